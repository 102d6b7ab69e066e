/* One pass over the tags of a volume without checkpoints, for tag_scan.c. */
#ifndef FTL_SCAN_TAG_PASS_H
#define FTL_SCAN_TAG_PASS_H

#include "ftl/state.h"

enum { SEQUENCE_SIZE = 5 };

struct commit {
    ppa_t ppa; /* or NO_PPA */
    uint64_t sequence;
    uint32_t length;
};

struct scan {
    uint8_t *sequences; /* of each entry's copy */
    struct scanned_block *blocks;
    uint64_t fallback; /* the reference for a block without a header */
    uint64_t highest;
    uint64_t limit;
    bool careful;
    /* Of the last pass. */
    struct commit commit, witness;
    bool beyond; /* it took pages that are newer than that commit */
    ppa_t gap;   /* where garbage began, if it did just once */
    uint32_t gaps;
    uint64_t doubt_below;
    uint32_t digest; /* that the commit gives */
    uint64_t base;   /* that it names, or 0 */
};

static inline uint32_t scan_entry_count(const struct layout *layout)
{
    return layout->pages + layout->summary_pages;
}

static inline uint64_t scan_sequence_of(const struct scan *scan, lpn_t entry)
{
    return load_le(scan->sequences + (size_t)entry * SEQUENCE_SIZE, SEQUENCE_SIZE);
}

/* Before the first pass. It also gives the block table its erase counts. */
enum status scan_read_headers(struct ftl *ftl, struct scan *scan);
/* Maps the newest copy of each entry up to `limit`, and finds the newest commit among those pages. */
enum status scan_pass(struct ftl *ftl, struct scan *scan);
/* As a pass does with a page that counts. */
void scan_take_page(struct ftl *ftl, struct scan *scan, const struct slot *slot);

#endif
