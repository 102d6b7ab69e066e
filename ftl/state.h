/* An open volume. The folders of ftl/ stand in the order of its members, and each calls only those before it.
 * A member belongs to the folder whose header defines its struct: any file may read it, but only that folder
 * writes it, once state.c has allocated it. Each header states its folder's contract and invariants, and
 * docs/ftl.md gives the reasons. */
#ifndef FTL_STATE_H
#define FTL_STATE_H

#include "ftl/recovery/recovery.h"

/* More than an epoch takes: a new volume begins this far above any number that it has seen. */
#define SEQUENCE_MARGIN ((uint64_t)1 << 16)

struct transaction {
    bool open;
    uint32_t reserved;
    uint32_t written; /* since the last maintenance, which paces itself by it */
    uint32_t trims;
};

struct ftl {
    /* Fixed when the volume is opened. */
    struct flash *flash;
    const struct env *env;
    struct ftl_options options;
    struct ftl_policies policies;
    void *tables;     /* the one allocation that the members below point into */
    uint8_t *scratch; /* a page with HEADROOM, for any folder to build or parse a record in */

    struct layout layout;         /* format/ */
    struct block_table table;     /* table/ */
    struct deciders deciders;     /* table/ */
    struct io io;                 /* io/ */
    struct anchors anchors;       /* anchor/ */
    struct log log;               /* log/ */
    struct journal journal;       /* journal/ */
    struct map map;               /* map/ */
    struct store store;           /* store/ */
    struct checkpoint checkpoint; /* checkpoint/ */
    struct gc gc;                 /* gc/ */
    struct findings findings;     /* scan/ */
    struct recovery recovery;     /* recovery/ */

    /* These belong to the files at the top, which hold the public calls. */
    struct transaction transaction;
    enum status stopped;
    uint32_t patrol;
    bool unplaced;
};

/* A volume with its buffers and no tables: enough to read tags, with the whole chip as its range.
 * STATUS_INVALID, logged, for a chip that can hold no volume. */
enum status state_create(struct flash *flash, const struct env *env, const struct ftl_options *options,
                         struct ftl **result);
/* Makes empty tables for `layout`, in place of any that there were. `whole_map` overrides `cache_bytes`. What
 * lies in `scratch` and at wbuf_space stays. */
enum status state_make_tables(struct ftl *ftl, const struct layout *layout, bool whole_map);
/* For a NOR volume of the kind that this build lacks: logs which. */
enum status state_refuse_kind(const struct ftl *ftl, const struct layout *layout);
/* Back to the whole chip, and no tables. */
void state_drop_tables(struct ftl *ftl);
/* Passes `status` on. Any failure ends writing for this mount. */
enum status state_stop_on(struct ftl *ftl, enum status status);

static inline void state_observe(const struct ftl *ftl, enum ftl_event event, lpn_t first, uint32_t count)
{
    if (ftl->options.observe)
        ftl->options.observe(ftl->options.observer_context, event, first, count);
}

/* These are constants in a build for one kind of volume, which then holds no code for the others. Only the
 * paths that a boot loader takes are worth the trouble. */

#define WITH_SCAN        (CHIPFS_WITH_NOR && CHIPFS_WITH_SCANNED_NOR)
#define WITH_CHECKPOINTS (CHIPFS_WITH_NAND || CHIPFS_WITH_CHECKPOINTED_NOR)

static inline bool is_nor(const struct layout *layout)
{
    return !CHIPFS_WITH_NAND || (CHIPFS_WITH_NOR && layout->nor);
}

/* Of a volume that state_make_tables has accepted. */
static inline bool has_checkpoints(const struct layout *layout)
{
    return WITH_CHECKPOINTS && (!WITH_SCAN || layout->checkpoints);
}

static inline bool lacks_kind_of_nor(const struct layout *layout)
{
    return (!CHIPFS_WITH_CHECKPOINTED_NOR && layout->checkpoints) ||
           (!CHIPFS_WITH_SCANNED_NOR && !layout->checkpoints);
}

/* Firmware leaves salvage to a PC. */
static inline bool is_rebuilding(const struct ftl *ftl)
{
    return !CHIPFS_FIRMWARE && ftl->options.rebuild;
}

static inline bool is_redundant(const struct ftl *ftl)
{
    return CHIPFS_WITH_REDUNDANCY && ftl->layout.redundant;
}

/* The parity block of the block's group, or NO_BLOCK. */
static inline uint32_t group_of(const struct ftl *ftl, uint32_t block)
{
    const struct group_entry *entries = ftl->table.groups.entries;
    return CHIPFS_WITH_REDUNDANCY && entries && entries[block].grouped ? entries[block].parity : NO_BLOCK;
}

static inline uint32_t block_of(const struct ftl *ftl, ppa_t ppa)
{
    return ppa / ftl->layout.block_span;
}

static inline uint32_t offset_of(const struct ftl *ftl, ppa_t ppa)
{
    return ppa % ftl->layout.block_span;
}

static inline ppa_t ppa_at(const struct ftl *ftl, uint32_t block, uint32_t offset)
{
    return block * ftl->layout.block_span + offset;
}

static inline bool block_has(const struct ftl *ftl, uint32_t block, uint32_t flags)
{
    return (ftl->table.blocks[block].status & flags) != 0;
}

static inline enum block_state block_state(const struct ftl *ftl, uint32_t block)
{
    return (enum block_state)(ftl->table.blocks[block].status >> STATE_AT);
}

/* Whether the block is in a group that is not dissolved. */
static inline bool group_covers(const struct ftl *ftl, uint32_t block)
{
    uint32_t parity = group_of(ftl, block);
    return parity != NO_BLOCK && block_state(ftl, parity) == BLOCK_PARITY;
}

static inline enum block_fault block_fault(const struct ftl *ftl, uint32_t block)
{
    return (enum block_fault)(ftl->table.blocks[block].status >> FAULT_AT & 3);
}

static inline uint32_t block_live(const struct ftl *ftl, uint32_t block)
{
    return ftl->table.blocks[block].live & MAX_LIVE;
}

static inline uint32_t block_erases(const struct ftl *ftl, uint32_t block)
{
    return (uint32_t)(ftl->table.blocks[block].live >> LIVE_BITS) << 16 | ftl->table.blocks[block].erases;
}

/* Whether it may hold live pages. */
static inline bool block_in_use(const struct ftl *ftl, uint32_t block)
{
    return block_state(ftl, block) <= BLOCK_OPEN;
}

/* Whether collecting it would gain a page. */
static inline bool block_is_candidate(const struct ftl *ftl, uint32_t block)
{
    return block_state(ftl, block) == BLOCK_USED && block_fault(ftl, block) == FAULT_NONE &&
           block_live(ftl, block) - 1 < ftl->layout.data_slots - 1;
}

static inline lpn_t map_first_of(const struct ftl *ftl, uint32_t index)
{
    return MIN(index * ftl->layout.entries_per_page, ftl->layout.pages + ftl->layout.summary_pages);
}

/* In the page of the map that has it. An entry is the address plus 1, or 0. */
static inline ppa_t map_entry(const struct ftl *ftl, const uint8_t *entries, lpn_t page)
{
    uint32_t size = ftl->layout.entry_size;
    return (ppa_t)load_le(entries + page % ftl->layout.entries_per_page * size, size) - 1;
}

static inline void map_store_entry(const struct ftl *ftl, uint8_t *entries, lpn_t page, ppa_t ppa)
{
    uint32_t size = ftl->layout.entry_size;
    store_le(entries + page % ftl->layout.entries_per_page * size, size, (ppa_t)(ppa + 1));
}

/* An entry's share of the digest. */
static inline uint32_t map_hash(lpn_t page, ppa_t ppa)
{
    uint32_t hash = page * 0x9e3779b1U + ppa;
    hash = (hash ^ hash >> 16) * 0x85ebca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2ae35U;
    return ppa == NO_PPA ? 0 : hash ^ hash >> 16;
}

#endif
