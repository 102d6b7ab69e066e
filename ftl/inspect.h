/* What fsck, scrub, the wear report and the stress lab may see of a volume. */
#ifndef FTL_INSPECT_H
#define FTL_INSPECT_H

#include "ftl/ftl.h"

/* Where the first volume on the chip says that it lies, whether or not it would open; a count of 0 if none
 * does. */
enum status ftl_find_range(struct flash *flash, const struct env *env, struct block_range *range);

/* Over the volume's life, and those formatted before it. A cut loses the latest few. */
struct ftl_counters {
    uint64_t programs[FTL_CAUSES]; /* pages */
    uint64_t host_bytes;
    uint64_t corrected_flips;
    uint64_t refreshes; /* blocks */
    uint64_t rebuilt;   /* pages */
    uint64_t lost;      /* pages */
};

struct ftl_counters ftl_counters(const struct ftl *ftl);

enum ftl_block_use {
    FTL_BLOCK_FREE,
    FTL_BLOCK_USED,
    FTL_BLOCK_OPEN,
    FTL_BLOCK_ANCHOR,
    FTL_BLOCK_BAD_FACTORY,
    FTL_BLOCK_BAD_PROGRAM,
    FTL_BLOCK_BAD_ERASE,
};

struct ftl_block_report {
    enum ftl_block_use use;
    uint32_t erases, reads, live_pages;
};

/* `block` counts from the start of the chip, here as everywhere in this header, and is in the range. */
struct ftl_block_report ftl_block_report(const struct ftl *ftl, uint32_t block);

struct ftl_layout_report {
    uint32_t pages_per_block; /* the FTL's own pages, parity included; on NOR not the chip's */
    uint32_t data_pages_per_block;
    uint32_t allowance;    /* bad blocks that cost no capacity */
    uint32_t idle_blocks;  /* in the steady state: anchors, free blocks, and half of the open ones */
    uint32_t own_pages;    /* live pages that hold the FTL's tables */
    bool erases_estimated; /* the block table was lost once */
};

struct ftl_layout_report ftl_layout_report(const struct ftl *ftl);

/* The page of the chip where a logical page begins. STATUS_NOT_FOUND if it is unmapped. */
enum status ftl_locate(struct ftl *ftl, lpn_t page, uint32_t *block, uint32_t *page_in_block);

enum ftl_problem_kind {
    FTL_PROBLEM_CHECKPOINT,   /* anchors, checkpoint or map unusable: the state came from a scan */
    FTL_PROBLEM_PAGE_WEAK,    /* `page` is unreadable where it is, but parity rebuilds it */
    FTL_PROBLEM_PAGE_LOST,    /* `page` cannot be read or rebuilt */
    FTL_PROBLEM_MAP,          /* the map sends `page` to a place that holds another */
    FTL_PROBLEM_PARITY,       /* the parity of `block` is unreadable or wrong */
    FTL_PROBLEM_COUNTS,       /* live or free counts disagree with the map */
    FTL_PROBLEM_MARK,         /* `block` carries a bad-block marker that the table lacks */
    FTL_PROBLEM_UNKNOWN_PAGE, /* pages are damaged past naming, in `block` if that is known */
    FTL_PROBLEM_ROLLBACK,     /* a page was lost since the checkpoint, so the commits after it are undone */
    FTL_PROBLEM_STALE, /* through one of those two, `page` is, or may be, older than what was committed */
};

#define FTL_NO_PAGE  UINT32_MAX /* none, or one of the FTL's own */
#define FTL_NO_BLOCK UINT32_MAX

struct ftl_problem {
    enum ftl_problem_kind kind;
    lpn_t page;
    uint32_t block;
};

/* Any function may be NULL. */
struct ftl_listener {
    void *context;
    void (*problem)(void *context, const struct ftl_problem *problem);
    /* ftl_check tells it the stored length of each logical page that reads. */
    void (*length)(void *context, lpn_t page, uint32_t length);
    /* Returning false stops the work with STATUS_INTERRUPTED. */
    bool (*progress)(void *context, uint32_t done, uint32_t total);
};

/* Checks the tables, and reads every live page and its block's parity. Writes nothing, but notes in
 * memory what ftl_repair is to do. What a cut leaves is no problem. */
enum status ftl_check(struct ftl *ftl, const struct ftl_listener *listener);
/* After ftl_check, between transactions: mends all but lost pages, and loses nothing. Those, and the
 * pages of FTL_PROBLEM_MAP, stay STATUS_LOST until their owner writes or trims them. */
enum status ftl_repair(struct ftl *ftl);

/* Gives a damaged volume its UUID back, if that was lost with a block. The repair then stores it. */
void ftl_restore_uuid(struct ftl *ftl, const uint8_t uuid[FTL_UUID_SIZE]);

struct ftl_scrub_report {
    uint32_t pages, refreshed, rebuilt, lost; /* all in pages */
    uint32_t flips;                           /* corrected, in the worst sector of each */
};

/* Between transactions: reads every live page, and rewrites weak blocks as the refresh policy says. */
enum status ftl_scrub(struct ftl *ftl, const struct ftl_listener *listener, struct ftl_scrub_report *report);

/* Takes a sound copy of a logical page, which lasts until it returns. The higher `sequence` was written
 * later. */
typedef enum status ftl_copy_visitor(void *context, const struct ftl_read *copy, uint64_t sequence);

/* Visits the outdated copies that the chip still has: those of the pages below `below`, and all of odd
 * length. Some may be of a transaction that was never committed. It reads every tag. */
enum status ftl_visit_outdated(struct ftl *ftl, lpn_t below, ftl_copy_visitor *visit, void *context);

/* Some NAND fills the start of a short page with what it last read or programmed, where no purge looks. So at
 * least this many bytes at the end of each page are always programmed anew. */
enum { FTL_PURGED_END = 16 };

/* Between transactions: empties and erases every block that holds an outdated copy of one of these pages, so
 * that it, or at least its last FTL_PURGED_END bytes, can no longer be read off the chip. It reads every tag.
 * A bad block keeps its copy. */
enum status ftl_purge(struct ftl *ftl, lpn_t first, uint32_t count);

#endif
