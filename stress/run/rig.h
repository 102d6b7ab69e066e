/* The test rig: a volume on an emulated chip behind its real driver, and the clock that times it. */
#ifndef STRESS_RUN_RIG_H
#define STRESS_RUN_RIG_H

#include "backends/device.h"
#include "backends/emu/emu.h"
#include "ftl/inspect.h"

struct rig_config {
    struct emu_config chip;
    bool no_parity;
    bool redundant;
    bool full_pages;
};

struct rig {
    struct flash flash; /* the driver's, with the three duties below. First, so that it finds the rig */
    struct flash_ops ops;
    struct emu *emu;
    struct device *device;
    struct ftl *ftl; /* NULL if it could not be opened again */
    struct env env;
    struct ftl_policies policies;

    /* What a host page holds. When that is a short stamp, the clock is charged for the bytes that a full
     * page would have put on the bus. */
    uint32_t length;
    uint64_t unsent_bytes;
    double byte_time; /* nanoseconds */
    /* The chance that a block goes bad in one erase cycle. */
    double fail_rate;
    uint64_t random;
    /* The FTL's own pages in each block, live or stale. */
    uint32_t *metadata;
    uint64_t metadata_counted;

    uint64_t paused_at, paused;
    struct ftl_counters earlier, at_open;
    struct error log; /* the volume's latest error */
};

/* A new chip with an empty volume. `rig` must not move, and is to be destroyed whatever the result. */
enum status rig_create(struct rig *rig, const struct rig_config *config, const struct ftl_policies *policies,
                       struct error *error);
void rig_destroy(struct rig *rig);

/* Closes the volume, or after a cut drops it and powers the chip up; then opens it again. */
enum status rig_reopen(struct rig *rig);

/* Nanoseconds of the chip's time, without those that passed while the rig was paused. */
uint64_t rig_now(const struct rig *rig);
void rig_pause(struct rig *rig);
void rig_resume(struct rig *rig);

/* Since the format, with nothing lost to cuts. */
struct ftl_counters rig_counters(const struct rig *rig);
struct ftl_counters counters_since(struct ftl_counters now, const struct ftl_counters *before);
uint64_t counted_programs(const struct ftl_counters *counters);
uint64_t rig_programs(const struct rig *rig);

/* About how many bytes a run on this rig takes. */
uint64_t rig_memory(const struct rig *rig);
/* The FTL's pages, parity included, in the blocks that left the factory good. */
uint32_t rig_good_pages(const struct rig *rig);
/* What the closed forms call physical: good pages less parity, reserve, and those that metadata fills. */
uint32_t rig_usable_pages(const struct rig *rig);

#endif
