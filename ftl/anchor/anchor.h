/* Anchors: the pages at the start of the volume from which a mount finds the checkpoint. A note is an anchor
 * without the checkpoint's part, which amends the one before it.
 *
 * 1. Each is written twice, to the two blocks of a pair, before anything relies on it.
 * 2. A new pair has a higher generation, and the pair with the highest is the one in force.
 * 3. A block that a cut may have touched is never appended to. While a new pair is made, one block with a
 * sound anchor is kept, and nothing is erased that its checkpoint needs.
 * 4. If the newest anchor may be torn, the one before it may come back into force, and what that one needs is
 * not known. So a new pair then begins in one of the three anchor blocks, or not at all. */
#ifndef FTL_ANCHOR_ANCHOR_H
#define FTL_ANCHOR_ANCHOR_H

#include "ftl/io/io.h"

enum { SPARE_ANCHOR = 2 };

struct anchors {
    /* The pair, then the spare. Any may be NO_BLOCK. */
    uint32_t blocks[ANCHOR_BLOCKS];
    uint32_t next[2];
    ppa_t copies[2]; /* of the newest anchor, or NO_PPA */
    uint32_t kept;   /* the block that the next new pair must leave alone */
    uint64_t generation;
    uint32_t revision;
    uint64_t epoch; /* the first sequence number after the checkpoint */
    uint32_t identity;
    bool unsure; /* some block has FLAG_UNSURE */
    bool appendable;
    bool inherited;    /* the pair was begun by an earlier mount */
    bool last_written; /* the mount found no sign that the newest anchor's program ended */
    bool after_cut;    /* a newer pair may have been begun that this mount did not see */
};

/* search.c. These run with the whole chip as the range, before there are tables. */

/* One block of the newest generation. */
struct anchor_block {
    uint32_t block;
    uint32_t copy; /* its index in the pair */
    uint32_t end;  /* the offset after its last page */
    uint32_t body; /* that of its copy of the newest anchor, or NO_PPA */
    uint32_t flips;
    bool ends_clean; /* in a sound note of an unmount */
    bool first_is_sound;
    bool first_is_followed; /* by anything, even a torn page */
};

struct anchor_search {
    uint32_t version; /* 0 if there is no anchor */
    struct layout layout;
    uint64_t generation;
    struct anchor_block found[4];
    uint32_t count;
    uint32_t newest; /* an index in `found` */
    uint32_t revision;
    uint32_t body_length, state_length;
    uint64_t
        unsure; /* a bit for each block, modulo 64, that may begin with an anchor that does not read now */
    uint64_t tagged; /* likewise for each that begins with any tag; only if no anchor was found */
};

/* Finds the newest generation in `area`, looking `slack` blocks beyond the window. On NOR, only anchors of
 * the volume `id` count. */
enum status anchor_search(struct ftl *ftl, struct block_range area, uint32_t slack, uint32_t id,
                          struct anchor_search *search);
/* Leaves the checkpoint's part in `scratch`, and the newest state at wbuf_space. STATUS_NOT_FOUND if
 * nothing reads, as when a torn anchor has read once and not again; STATUS_CORRUPT if a note is all that is
 * left. */
enum status anchor_read(struct ftl *ftl, struct anchor_search *search);

/* load.c */

/* The shifts, the conditions and the epoch. Leaves `state` at what anchor_adopt takes. */
enum status anchor_get_volume(struct ftl *ftl, struct reader *state);
/* The anchor blocks, the pool and the latest faults, once the block table is loaded. */
enum status anchor_adopt(struct ftl *ftl, struct reader *state, const struct anchor_search *search);
/* For a volume that has no anchors yet. */
void anchor_start(struct ftl *ftl, uint64_t generation, uint64_t epoch);
/* The block that holds that copy, by the state that anchor_get_volume left. */
uint32_t anchor_named(const struct ftl *ftl, struct reader state, uint32_t copy);
/* Gives up anchor blocks that have turned out to be bad. */
void anchor_drop_bad_blocks(struct ftl *ftl);
/* Only while the epoch is empty. */
void anchor_raise_epoch(struct ftl *ftl, uint64_t epoch);
/* The next anchor goes to a new pair. */
void anchor_distrust(struct ftl *ftl);
/* Reads both copies, and the oldest page of each block. `*damaged` is a block that failed, or NO_BLOCK. */
enum status anchor_patrol(struct ftl *ftl, uint32_t *damaged);

/* write.c */

/* Bytes that the anchor's own parts take beside the checkpoint's, at most. */
uint32_t anchor_overhead(const struct ftl *ftl);
/* For the checkpoint's part, in `scratch`. */
struct writer anchor_begin(struct ftl *ftl);
/* STATUS_NO_SPACE if the window has no block left for it. */
enum status anchor_write(struct ftl *ftl, const struct writer *body, uint64_t epoch);
/* Records the pool, the faults and the conditions as they are now. STATUS_NO_SPACE if it cannot. */
enum status anchor_write_note(struct ftl *ftl);
/* The same where the pair takes no note: it copies the checkpoint's part to a new pair. A failure must end
 * writing. */
enum status anchor_rewrite(struct ftl *ftl);
/* Says that the volume is unmounted. One copy is enough: without it the next mount only recovers needlessly.
 */
enum status anchor_write_clean(struct ftl *ftl);
/* NOR: takes that back, before any open block is appended to. It is the same bytes in every mount, so a cut
 * here leaves nothing that the next cannot program over. */
enum status anchor_reopen(struct ftl *ftl);
/* Finds a spare if there is none, or a less worn one. Returns a free block that the next pool must leave for
 * that, or NO_BLOCK. */
uint32_t anchor_provide_spare(struct ftl *ftl);
/* Takes the blocks for a first pair, before the pool does. */
void anchor_provide_all(struct ftl *ftl);
bool anchor_window_is_spent(const struct ftl *ftl);

#endif
