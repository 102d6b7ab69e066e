/* The raw array, below any filesystem: dumping, restoring and erasing ranges of blocks.
 *
 * No job changes a block outside its range, or erases one that carries a bad-block mark. Each stops, when
 * asked to, between two blocks. On failure `error` has one line, without the device's name. */
#ifndef BACKENDS_RAW_RAW_H
#define BACKENDS_RAW_RAW_H

#include <stdio.h>

#include "backends/device.h"

struct raw_job {
    struct device *device;
    struct chip_blocks blocks; /* on the chip */
    bool no_spare;             /* the file holds data alone, as it always does for NOR */
    /* Told of the bytes done in each stage, such as "writing". Gives false to stop the job, which then
     * ends with STATUS_INTERRUPTED. */
    bool (*progress)(void *context, const char *stage, uint64_t done, uint64_t total);
    void *context;
    struct error error;
};

struct raw_result {
    uint32_t blocks;                      /* dumped, written or erased */
    uint32_t bad_blocks;                  /* of the chip, met on the way */
    uint32_t lost_pages, first_lost;      /* beyond ECC, outside bad blocks */
    uint32_t failed_blocks, first_failed; /* failed in this job, and carry no mark */
    uint32_t newly_marked;                /* failed in this job, and were marked bad */
    uint32_t left_out;                    /* marked bad in the file that was restored */
    bool changed;                         /* a restore has begun to write */
};

struct raw_dump_options {
    bool verify;   /* read everything twice */
    bool skip_bad; /* leave marked blocks out of the file */
};

enum status raw_dump(struct raw_job *job, struct raw_dump_options options, FILE *file,
                     struct raw_result *result);

/* Writes the file's blocks, in order, to the range's good blocks, and reads each back. Blocks that are
 * marked bad in the file are left out, blank pages are not programmed, and blank blocks at the file's
 * end need no room. A block that fails is marked, and its data goes to the next.
 *
 * `file` is a regular file of `size` bytes, and `name` is for messages. Nothing is changed unless it
 * fits and, without `force`, the blocks that it takes are blank (STATUS_EXISTS). */
enum status raw_restore(struct raw_job *job, int file, const char *name, uint64_t size, bool force,
                        struct raw_result *result);

/* Goes on past a block that fails. */
enum status raw_erase(struct raw_job *job, struct raw_result *result);

#endif
