/* A filesystem on an emulated chip, with a clock and a heap that the test controls. */
#ifndef TESTS_FS_FIXTURE_H
#define TESTS_FS_FIXTURE_H

#include "backends/device.h"
#include "backends/emu/emu.h"
#include "fs/crypt/crypt.h"
#include "fs/fs.h"
#include "tests/support/test.h"

struct fixture_config {
    struct emu_config chip;
    struct block_range range;
    bool least_memory; /* as in firmware: it may change between opens, and needs no_compress */
    bool in_band;      /* as on an MTD device with no usable spare */
    bool encrypted;
    bool no_parity, no_compress, redundant;
    size_t cache_bytes;
};

#define SMALL_NAND ((struct fixture_config){.chip = {.chip = "XT26G01C", .blocks = 16}})
#define LARGE_NAND ((struct fixture_config){.chip = {.chip = "XT26G01C", .blocks = 64}})
#define SMALL_NOR  ((struct fixture_config){.chip = {.chip = "XT25W02E"}})

/* What fs/ takes. The FTL has a heap of its own. */
struct heap {
    size_t used, peak;
    uint64_t fail_after; /* counts down to the allocation that fails; 0 for none */
    bool keeps_failing;
    bool failed;
    bool sealed; /* any allocation fails the test */
};

/* Must not move once made. */
struct fixture {
    struct fixture_config config;
    struct emu *emu;
    struct device *device;
    struct env env, ftl_env;
    struct heap heap;
    struct timestamp clock; /* moves on at each look */
    struct ftl_options ftl_options;
    struct fs_options options;
    struct key_source key;
    struct ftl *ftl;
    struct fs *fs;
    char last_error[200];
};

/* With an empty volume, open. */
void fixture_start(struct fixture *fixture, struct fixture_config config, uint64_t seed);
/* Demands that no memory is left and that the chip saw no violation. */
void fixture_finish(struct fixture *fixture);
/* Runs `test` on a small NAND and on a NOR, and then demands that fsck finds nothing. */
void on_both_chips(void (*test)(struct fixture *fixture));

/* After a failure nothing is open. */
enum status fixture_open(struct fixture *fixture);
enum status fixture_close(struct fixture *fixture);
void fixture_remount(struct fixture *fixture);
/* Drops whatever is open, and turns the chip off and on. */
void fixture_cut(struct fixture *fixture);
/* On a volume that is closed or synced. */
void fixture_expect_clean(struct fixture *fixture);

/* A name, good until the next call. */
const char *numbered(uint32_t number);

/* These demand success. */
inode_t make(struct fixture *fixture, inode_t directory, const char *name, uint32_t type);
struct fs_attributes attributes_of(struct fixture *fixture, inode_t inode);
void resize(struct fixture *fixture, inode_t inode, uint64_t size);

/* A pattern's byte follows from its offset in the file. */
enum pattern { PATTERN_ZEROS, PATTERN_NOISE, PATTERN_OTHER_NOISE, PATTERN_TEXT };

void pattern_fill(enum pattern pattern, uint64_t offset, uint8_t *data, size_t length);
/* Returns how much fitted. */
size_t write_some(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length,
                  enum pattern pattern);
void write_all(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length, enum pattern pattern);
void expect_data(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length,
                 enum pattern pattern);

#endif
