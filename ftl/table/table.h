/* The block table: what each block is used for, how worn it is, and how many live pages it holds. With it
 * go the pool, the volume's counters, and what is due. All in memory; nothing here touches the chip.
 *
 * 1. A page is live while the map, the directory or the journal points at it.
 * 2. A closed block with no live page is free, or bad if it has a fault. It is also RECENT until
 *    table_settle: the state on flash may still need what it holds, so it must not be erased.
 * 3. With checkpoints, the pool lists the only blocks that the epoch may erase, in the order of their use.
 * 4. A group is dissolved when a member is emptied, so none of its blocks is erased while it counts. While a
 *    damaged member has live pages it stands all the same, and its empty members are BLOCK_PARITY too. */
#ifndef FTL_TABLE_TABLE_H
#define FTL_TABLE_TABLE_H

#include "ftl/format/format.h"
#include "ftl/table/decide.h"

enum block_state { BLOCK_USED, BLOCK_OPEN, BLOCK_FREE, BLOCK_POOLED, BLOCK_ANCHOR, BLOCK_BAD, BLOCK_PARITY };

/* A block with a fault stays BLOCK_USED until its pages have moved. */
enum block_fault { FAULT_NONE, FAULT_FACTORY, FAULT_PROGRAM, FAULT_ERASE };

enum block_flag {
    FLAG_RELOCATE = 1 << 0, /* its pages are at risk */
    FLAG_UNMARKED = 1 << 1, /* bad, and yet to be given its bad-block marker */
    FLAG_V1 = 1 << 2,       /* its pages were written by version 1 */
    STORED_FLAGS = FLAG_RELOCATE | FLAG_UNMARKED | FLAG_V1,

    FLAG_WEAK = 1 << 3,      /* due for refresh */
    FLAG_REFRESHED = 1 << 4, /* took refreshed pages during this mount */
    FLAG_REBUILT = 1 << 5,   /* its one rebuilt page has been counted */
    FLAG_RECENT = 1 << 6,
    FLAG_UNSAVED = 1 << 7,   /* changed since the last checkpoint */
    FLAG_RECOUNTED = 1 << 8, /* the same, in its live count alone */
    FLAG_READ = 1 << 9,      /* the same, in its read count alone */
    FLAG_ABORTED = 1 << 10,  /* no checkpoints: it ends in pages that a cut left uncommitted */
    /* Unused, but it may hold a torn anchor or a new volume's torn commit. No such block has a page to
       rebuild. */
    FLAG_UNSURE = FLAG_REBUILT,
};

enum { MAX_LIVE = (1 << 12) - 1, MAX_ERASES = (1 << 20) - 1 };

/* Packed, since a board holds one for each block. */
struct block {
    uint16_t erases; /* the low 16 bits */
    uint16_t live;   /* 12 bits, under the erase count's high 4 */
    uint16_t status; /* 11 bits of flags, 2 of fault, 3 of state */
};

enum { LIVE_BITS = 12, FAULT_AT = 11, STATE_AT = 13 };

/* The first FTL_CAUSES count programs. */
enum counter {
    COUNT_HOST_BYTES = FTL_CAUSES,
    COUNT_FLIPS,
    COUNT_REFRESHES,
    COUNT_REBUILT,
    COUNT_LOST,
    COUNTERS
};

/* Stored with the volume. */
enum condition {
    CONDITION_CLEAN = 1 << 0,     /* unmounted */
    CONDITION_ESTIMATED = 1 << 1, /* the erase counts were lost once */
    CONDITION_UNPLACED = 1 << 2,  /* a factory image */
    CONDITION_WORN_OUT = 1 << 3,
    CONDITION_DAMAGED = 1 << 4, /* a repair began, and has not finished */
};

enum due { DUE_RELOCATION = 1 << 0, DUE_CHECKPOINT = 1 << 1 };

#define POOL_MOST_WORN NO_BLOCK
#define POOL_ANY       (NO_BLOCK - 1)

struct pool {
    uint32_t *blocks;
    uint32_t count, capacity;
    uint32_t next;   /* those before it have been opened */
    uint32_t wanted; /* by levelling: a free block, or one of the two below */
    bool worn_first;
};

/* A block's part in a group: a parity block, and the members whose XOR it holds. A dissolved group can still
 * rebuild, until it is forgotten. */
struct group_entry {
    uint64_t opened; /* NOR: the sequence in its header */
    uint32_t parity; /* the group's parity block, which may be this one */
    uint32_t next;   /* member, or NO_BLOCK */
    uint32_t length; /* the offset up to which the parity covers it; for a parity block, the highest */
    uint32_t needed; /* 1 + the offset of its last live page in the map, when that was last measured */
    bool grouped;    /* else the first four say nothing */
    bool damaged;
    bool substituted; /* NOR: its bytes are read from the rest of the group */
    bool holds_no_data;
};

struct groups {
    struct group_entry *entries; /* NULL unless the volume is redundant */
    uint32_t rested_at;          /* 1 + `now`, when idle work last found nothing that it could do */
    bool rescue_due;
};

// NOLINTBEGIN(bugprone-macro-parentheses)
#define FOR_MEMBERS(member, ftl, parity)                                                                     \
    for (uint32_t member = (ftl)->table.groups.entries[parity].next; member != NO_BLOCK;                     \
         member = (ftl)->table.groups.entries[member].next)
// NOLINTEND(bugprone-macro-parentheses)

struct block_table {
    struct block *blocks;
    /* These two are NULL where memory is short. Ages and read counts are then not kept. */
    struct chipfs_block *usage;
    uint8_t *live; /* NAND: a bit for each page that is known to be live */

    struct pool pool;
    struct groups groups;
    uint32_t free_blocks, recent_blocks, bad_blocks; /* the first counts the second, and not the pool */
    uint32_t erase_total;
    uint32_t now;    /* blocks opened so far */
    uint32_t cursor; /* with no wear levelling, blocks are taken in turn from here */
    uint32_t unsaved_reads;
    uint32_t conditions, due;
    uint64_t counters[COUNTERS];
    uint64_t random;
};

/* groups.c */

/* Whether a damaged member still has live pages. */
bool group_is_needed(const struct ftl *ftl, uint32_t parity);
void group_begin(struct ftl *ftl, uint32_t parity, uint64_t sequence);
/* It becomes the first member. */
void group_add(struct ftl *ftl, uint32_t parity, uint32_t block, uint32_t length, uint64_t opened);
/* The whole group of that block, if it has one. */
void group_forget(struct ftl *ftl, uint32_t block);
void group_set_substituted(struct ftl *ftl, uint32_t block, bool on);
/* The same for good, with the block taken as damaged. */
void group_substitute(struct ftl *ftl, uint32_t block);
void group_set_needed(struct ftl *ftl, uint32_t block, uint32_t needed);
void group_set_holds_no_data(struct ftl *ftl, uint32_t block, bool on);
/* Idle work has found nothing that it could do. */
void groups_note_rest(struct ftl *ftl);
/* The damaged blocks are about to be emptied. */
void groups_note_rescue(struct ftl *ftl);

/* blocks.c */

void table_count(struct ftl *ftl, uint32_t counter, uint64_t amount);
void table_set_due(struct ftl *ftl, enum due due, bool on);
void block_flag(struct ftl *ftl, uint32_t block, uint32_t flags);
void block_unflag(struct ftl *ftl, uint32_t block, uint32_t flags);
/* BLOCK_USED gives a free or a bad block if there is no live page. */
void block_set_state(struct ftl *ftl, uint32_t block, enum block_state state);
void block_set_fault(struct ftl *ftl, uint32_t block, enum block_fault fault);
void block_set_erases(struct ftl *ftl, uint32_t block, uint32_t erases);
void block_set_live(struct ftl *ftl, uint32_t block, uint32_t live);
void block_set_history(struct ftl *ftl, uint32_t block, uint32_t reads, uint32_t written_at);
/* Each of these three takes NO_PPA too. The last is for a page that the count already includes. */
void block_gain_page(struct ftl *ftl, ppa_t ppa);
void block_lose_page(struct ftl *ftl, ppa_t ppa);
void block_know_page(struct ftl *ftl, ppa_t ppa);
/* Whether `live` has a bit for each of the block's live pages. */
bool block_is_known(const struct ftl *ftl, uint32_t block);
void block_note_erase(struct ftl *ftl, uint32_t block);
void block_note_open(struct ftl *ftl, uint32_t block);
void block_note_write(struct ftl *ftl, uint32_t block);
/* Asks for a refresh if the flips or the reads call for one. */
void block_note_read(struct ftl *ftl, uint32_t block, uint32_t flips);
/* Asks for the block's pages to be moved. */
void block_relocate(struct ftl *ftl, uint32_t block);
/* Records that the chip failed an operation on it. */
void block_retire(struct ftl *ftl, uint32_t block, enum block_fault fault);
/* While a volume is loaded: BLOCK_PARITY, or else BLOCK_USED whatever its count. */
void block_mark_parity(struct ftl *ftl, uint32_t block, bool is_parity);
/* Frees the group's parity block, unless the group is needed. */
void group_dissolve(struct ftl *ftl, uint32_t parity);
/* Applies rule 4. */
void group_review(struct ftl *ftl, uint32_t parity);
/* Asks for the block's pages to be moved before the host writes again, and keeps its group until then. */
void group_note_damage(struct ftl *ftl, uint32_t block);

/* table.c */

struct block_entry table_entry(const struct ftl *ftl, uint32_t block);
/* Sets all that is stored of a block but its live count. */
void table_apply_entry(struct ftl *ftl, uint32_t block, const struct block_entry *entry);
/* Gives each BLOCK_USED block the state that its count calls for, once the counts are complete. */
void table_classify(struct ftl *ftl);
/* The state on flash no longer needs the RECENT blocks. */
void table_settle(struct ftl *ftl);
void table_put_counters(const struct ftl *ftl, struct writer *writer);
void table_get_counters(struct ftl *ftl, struct reader *reader);
void table_set_now(struct ftl *ftl, uint32_t now);
void table_set_condition(struct ftl *ftl, uint32_t conditions, bool on);
void table_note_saved(struct ftl *ftl);

/* pool.c: which free block comes next. */

uint32_t pool_left(const struct ftl *ftl);
/* Free and pooled, RECENT or not. */
uint32_t pool_free_blocks(const struct ftl *ftl);
/* Those that may be erased now. */
uint32_t pool_blocks_at_hand(const struct ftl *ftl);
/* Makes the next epoch's pool from what is left of this one, and free blocks other than `withheld`. */
void pool_refill(struct ftl *ftl, uint32_t size, bool worn_first, uint32_t withheld);
/* Adds up to `count` blocks that are not RECENT to this epoch's. Returns how many. */
uint32_t pool_extend(struct ftl *ftl, uint32_t count);
/* False if there is no room for it. */
bool pool_append(struct ftl *ftl, uint32_t block);
void pool_remove(struct ftl *ftl, uint32_t block);
/* Takes the block, and those before it, out of the pool. */
void pool_mark_opened(struct ftl *ftl, uint32_t block);
/* The next of the pool, or with no checkpoints the best free block; NO_BLOCK if there is none. `worn` asks
 * for the most worn. `shunned` and blocks with aborted pages come last, and of those `newest_aborted` first.
 */
uint32_t pool_take(struct ftl *ftl, bool worn, uint32_t shunned, uint32_t newest_aborted);
/* Says which block is meant by `worn_first` and `worn` from now on. */
void pool_want(struct ftl *ftl, uint32_t block);
/* The erases by which a block may lag behind one that has `lead`. */
uint32_t pool_wear_gap(const struct ftl *ftl, uint32_t lead);
/* The least worn block with data, if it lags the most worn free block by the gap; else NO_BLOCK. */
uint32_t pool_lagging_block(const struct ftl *ftl);

#endif
