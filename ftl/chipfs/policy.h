/* The chipfs policy interface, installed as <chipfs/policy.h>.
 *
 * A plug-in is a shared object that defines `const struct chipfs_policy chipfs_policy`. Built-in
 * policies have the same form. Later versions only add fields at the end of a struct, except for
 * struct chipfs_block, which never changes. */
#ifndef CHIPFS_POLICY_H
#define CHIPFS_POLICY_H

#include <stdint.h>

#define CHIPFS_POLICY_VERSION 1

struct chipfs_block {
    uint32_t erases;
    uint32_t reads;      /* since the last erase */
    uint32_t written_at; /* the view's `now` when the block was last written */
    uint16_t live;       /* pages that cleaning would have to move */
    uint16_t candidate;  /* 1 if the block may be cleaned now */
};

struct chipfs_view {
    const struct chipfs_block *blocks;
    uint32_t block_count;
    uint32_t pages_per_block; /* not counting parity */
    uint32_t now;             /* blocks opened so far; `now - written_at` is an age, also across a wrap */
    uint32_t parameter;       /* the number after the policy's name, or its default */
    uint64_t random;          /* fresh seeded bits for each call */
};

/* The open blocks that the host's pages can go to. Moved pages have one more. */
enum chipfs_stream { CHIPFS_STREAM_FRESH, CHIPFS_STREAM_OLD, CHIPFS_STREAM_METADATA };

struct chipfs_write {
    uint32_t page;                       /* logical */
    uint32_t is_metadata;                /* the filesystem expects it to be rewritten soon */
    const struct chipfs_block *replaces; /* where the previous copy is; NULL for a new page */
};

/* A function left NULL keeps the policy that is otherwise in force. An impossible answer stops
 * the volume with an error before anything is written. */
struct chipfs_policy {
    uint32_t version; /* CHIPFS_POLICY_VERSION */
    const char *name;
    uint32_t default_parameter;
    /* Cleaning: the index of a candidate. There is at least one. */
    uint32_t (*pick_victim)(const struct chipfs_view *view);
    /* Placement: an enum chipfs_stream. */
    uint32_t (*pick_stream)(const struct chipfs_view *view, const struct chipfs_write *write);
};

#endif
