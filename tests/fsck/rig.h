/* A volume to damage and to check. Whatever goes wrong in here fails the test. */
#ifndef TESTS_FSCK_RIG_H
#define TESTS_FSCK_RIG_H

#include "tests/support/test.h"

#include "backends/device.h"
#include "backends/emu/emu.h"
#include "fs/inspect.h"
#include "fsck/fsck.h"

struct rig {
    struct flash *flash;
    struct env env;
    struct emu *emu; /* NULL if `flash` is the caller's */
    struct device *device;
    struct ftl *ftl; /* NULL while closed */
    struct fs *fs;
    bool redundant; /* for rig_format */
};

/* Its time is fixed, so that two runs make the same volume. */
struct env rig_env(void);
/* A blank emulated chip; 0 blocks for its own size. */
struct rig rig_on_chip(const char *chip, uint32_t blocks);
/* Demands that no rule of the datasheet was broken. */
void rig_destroy(struct rig *rig);
/* Makes the chip the same as a clone of it. */
void rig_restore(struct rig *rig, const struct emu *clone);

/* Leaves it mounted. */
void rig_format(struct rig *rig, bool parity);
void rig_open_ftl(struct rig *rig);
void rig_mount(struct rig *rig);
/* For fs/inspect.h. */
void rig_mount_raw(struct rig *rig);
/* Closes what is open. */
void rig_unmount(struct rig *rig);
/* Abandons what is open, and turns an emulated chip off and on. */
void rig_cut(struct rig *rig);

/* Release the report. */
struct fsck_report rig_fsck(struct rig *rig, enum fsck_mode mode);
/* The same with -y, after which it demands that all is clean. */
struct fsck_report rig_repair(struct rig *rig);
void rig_expect_clean(struct rig *rig);
void print_problems(const struct problem_list *problems);
/* The first of that kind, and with that path unless it is NULL. NULL if there is none. */
const struct problem *find_problem(const struct problem_list *problems, const char *kind, const char *path);

/* With the FTL open: the page of the chip, on NAND, that holds a logical page. */
uint32_t rig_locate(struct rig *rig, lpn_t page);
void rig_destroy_block(struct rig *rig, uint32_t block);

#endif
