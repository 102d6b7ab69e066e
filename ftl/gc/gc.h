/* Garbage collection, and the other reasons to move pages: relocation off failing or weak blocks, and static
 * wear levelling. All of them empty one block at a time, the victim.
 *
 * 1. Pages move only between transactions.
 * 2. With checkpoints, the next one makes the moves count. Without, a victim's moves are one transaction. So
 * a cut undoes them, and no run of cuts can use up the free blocks. */
#ifndef FTL_GC_GC_H
#define FTL_GC_GC_H

#include "ftl/checkpoint/checkpoint.h"

struct gc {
    uint32_t victim; /* or NO_BLOCK */
    enum ftl_cause cause;
    uint32_t next; /* the offset to go on from */
    uint64_t reference;
    lpn_t sought; /* past the block's end, the next entry of the map to look at */
    bool known;   /* the table has a bit for each of its live pages */
    uint32_t levelled_at;
};

/* move.c */

enum status gc_choose(struct ftl *ftl, uint32_t block, enum ftl_cause cause);
void gc_drop_victim(struct ftl *ftl);
/* Adds one of the victim's pages to the write buffer, and drops the victim once it is empty. */
enum status gc_move_next(struct ftl *ftl);
/* Adds that one to the write buffer, with no victim. */
enum status gc_move_page(struct ftl *ftl, lpn_t page);
/* Moves the page that wbuf_hold kept. */
enum status gc_move_held_page(struct ftl *ftl);
struct placement gc_placement(const struct ftl *ftl, enum ftl_cause cause);

/* collect.c */

void gc_start(struct ftl *ftl);
/* The candidate with the fewest live pages, or NO_BLOCK. */
uint32_t gc_emptiest_block(const struct ftl *ftl);
/* Moves all its pages now. */
enum status gc_empty_block(struct ftl *ftl, uint32_t block);
/* The pages that the host may write without a checkpoint or a move. */
int64_t gc_room_now(const struct ftl *ftl);
/* Collects and writes checkpoints until that is `pages`. STATUS_NO_SPACE if it cannot be. */
enum status gc_make_room(struct ftl *ftl, uint32_t pages);
/* Whether gc_work might find something that is not urgent. */
bool gc_has_work(const struct ftl *ftl);
/* Up to about `moves` moves. `*more` is false if it ran out of work. */
enum status gc_work(struct ftl *ftl, uint32_t moves, bool *more);
/* Empties every block that is waiting for it. */
enum status gc_finish_relocations(struct ftl *ftl);

#endif
