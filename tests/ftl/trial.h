/* A volume on an emulated chip, beside a model of what it must hold. */
#ifndef TESTS_FTL_TRIAL_H
#define TESTS_FTL_TRIAL_H

#include "backends/device.h"
#include "backends/emu/emu.h"
#include "ftl/inspect.h"
#include "tests/support/test.h"

enum { TRIAL_PAGE_MAX = 4096, TRIAL_PROBLEM_KINDS = FTL_PROBLEM_STALE + 1 };

struct trial_config {
    struct emu_config chip;
    struct ftl_format_options format;
    bool in_band; /* as on an MTD device with no usable spare */
};

/* A page's contents follow from its number and its version. Version 0 is unmapped. */
struct model {
    uint32_t *committed, *pending;
    /* A commit that was cut. Each mount may find it done or not, until one has written. */
    uint32_t *doubtful;
    bool in_doubt;
    uint32_t next_version;
};

/* Must not move once made. */
struct trial {
    struct trial_config config;
    struct emu *emu;
    struct device *device;
    struct env env;
    struct ftl_options options;
    struct ftl *ftl;
    struct ftl_info info;
    struct model model;
    uint64_t random;
    uint32_t hot_pages; /* random work stays below this */
    char last_error[200];
};

/* A chip, and nothing on it. */
void trial_create(struct trial *trial, struct trial_config config, uint64_t seed);
/* With an empty volume, open. */
void trial_start(struct trial *trial, struct trial_config config, uint64_t seed);
/* Also demands that the chip saw no violation. */
void trial_finish(struct trial *trial);

enum status trial_format(struct trial *trial);
/* Takes whichever of the model's states the volume has, and forgets what a scan brought back. */
void trial_open(struct trial *trial);
void trial_close(struct trial *trial);
void trial_remount(struct trial *trial);
/* Drops the volume, and turns the chip off and on. */
void trial_cut(struct trial *trial);

/* These fail only by a fault that the test has set up. */
enum status trial_reserve(struct trial *trial, uint32_t pages);
enum status trial_write(struct trial *trial, lpn_t page);
enum status trial_trim(struct trial *trial, lpn_t first, uint32_t count);
enum status trial_commit(struct trial *trial);
/* Writes and commits these pages, in transactions of a size that is always granted. */
enum status trial_fill(struct trial *trial, lpn_t first, uint32_t count);
/* One random transaction, or a step of maintenance. */
enum status trial_step(struct trial *trial);
enum status trial_steps(struct trial *trial, uint32_t count);

/* STATUS_CORRUPT for wrong contents. */
enum status trial_read(struct trial *trial, lpn_t page);
/* Every page is as the model says. */
void trial_verify(struct trial *trial);
/* Counts ftl_check's problems by kind, and returns their sum. `counts` may be NULL. */
uint32_t trial_check(struct trial *trial, uint32_t counts[TRIAL_PROBLEM_KINDS]);
/* Both, and there must be no problem. */
void trial_expect_healthy(struct trial *trial);

/* The chip's page that holds a logical one. NAND only. */
uint32_t trial_page_of(struct trial *trial, lpn_t page);
uint32_t trial_count_blocks(const struct trial *trial, enum ftl_block_use use);
uint32_t trial_find_block(const struct trial *trial, enum ftl_block_use use);
/* A block that holds the anchors in force. */
uint32_t trial_find_anchor(const struct trial *trial);
void trial_destroy_block(struct trial *trial, uint32_t block);
/* The most by which the volume's erase count of a block differs from the chip's. */
uint32_t trial_erase_error(const struct trial *trial);

/* A closed volume and its model, to start from again and again. */
struct snapshot {
    struct emu *emu;
    struct model model;
    uint64_t random;
};

void trial_save(const struct trial *trial, struct snapshot *snapshot);
void trial_restore(struct trial *trial, const struct snapshot *snapshot);
void snapshot_free(struct snapshot *snapshot);

/* Starts a volume, uses it until it cleans, closes it and saves it. */
void trial_start_closed(struct trial *trial, struct trial_config config, struct snapshot *snapshot);

#endif
