/* One block in memory, in the order of a dump: each page's data, then its spare if the job has that. */
#ifndef BACKENDS_RAW_BLOCK_H
#define BACKENDS_RAW_BLOCK_H

#include "backends/raw/raw.h"

struct raw_block {
    size_t page_stride, size;
    uint32_t spare_size; /* 0 if left out */
    uint8_t *bytes;
    struct flash_read *reads; /* one a page, with the results of raw_block_read */
};

/* Free it even after a failure. */
enum status raw_block_init(struct raw_job *job, struct raw_block *block);
void raw_block_free(struct raw_block *block);
enum status raw_block_read(struct raw_job *job, uint32_t number, struct raw_block *block);

/* Gives back `status`, which came from the job's flash. If it is a failure, fills the job's error. */
enum status raw_explain(struct raw_job *job, enum status status);
enum status raw_is_marked_bad(struct raw_job *job, uint32_t number, bool *marked);
/* Reports progress in blocks. STATUS_INTERRUPTED if the job is to stop. */
enum status raw_step(struct raw_job *job, const char *stage, uint32_t done, uint32_t total);

#endif
