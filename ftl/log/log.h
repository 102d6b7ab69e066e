/* The log: the open blocks, called heads, and the sequence numbers of what is appended to them.
 *
 * 1. A block is erased just before it is opened, since an erase that a cut tore can look complete.
 * 2. Two commits of the host in a row never lie in one block, unless a commit or a checkpoint elsewhere came
 *    between them. So whichever block is lost, the newest commit that is left is the last or the one before.
 * 3. With checkpoints, the host's pages are numbered without a gap, and never take the blocks of the pool
 * that a recovery needs. Moved pages and tables take no number: only the next checkpoint makes them count.
 * 4. A NAND block is never appended to in a later mount. A NOR block is, after an unmount. */
#ifndef FTL_LOG_LOG_H
#define FTL_LOG_LOG_H

#include "ftl/anchor/anchor.h"

/* The host's streams have two heads each, for rule 2. Moved pages have streams of their own, with one each.
 */
enum {
    HOST_STREAMS = CHIPFS_STREAMS,
    MOVED_STREAMS = CHIPFS_STREAMS,
    STREAM_MOVED = HOST_STREAMS,
    STREAM_AIMED = STREAM_MOVED + MOVED_STREAMS - 1, /* for levelling into a block that a policy named */
    HEADS = 2 * HOST_STREAMS + MOVED_STREAMS,
};

struct head {
    uint32_t block;  /* or NO_BLOCK */
    uint32_t next;   /* an offset */
    uint32_t opened; /* the low bits of the sequence at that time */
};

struct log {
    struct head heads[HEADS];
    uint32_t room;     /* full pages that fit in the heads */
    uint64_t sequence; /* the next */
    uint32_t guarded;  /* the block that the host must keep out of, or NO_BLOCK */
    /* No checkpoints: the block of the newest commit, and that of the newest in any other. The second is
     * erased last, so that the loss of the first would show. */
    uint32_t commit_block, witness;
    uint64_t committed;      /* the sequence of the newest commit */
    uint32_t newest_aborted; /* see pool_take */
    bool appended;           /* in this mount */
};

/* Where a page wants to go. */
struct placement {
    uint32_t stream;
    uint32_t avoid; /* a block, or NO_BLOCK */
    uint32_t extent;
    enum ftl_cause cause;
    bool for_host; /* it is part of the host's transaction */
    bool borrows;  /* any open block is better than an erase */
    bool fresh;    /* only a block that is yet to be opened will do */
};

/* heads.c */

/* A head with room, or else the one to open. */
uint32_t log_choose(const struct ftl *ftl, const struct placement *placement);
bool log_fits(const struct ftl *ftl, uint32_t head, const struct placement *placement);
/* The next block, erased. Its state is for the caller to set. */
enum status log_take_block(struct ftl *ftl, const struct placement *placement, uint32_t *block);
/* Closes what the head had, and gives it an erased block. STATUS_NO_SPACE if there is none. */
enum status log_open(struct ftl *ftl, uint32_t head, const struct placement *placement);
/* The address for a page of that extent. */
ppa_t log_allocate(struct ftl *ftl, uint32_t index, uint32_t extent);
uint64_t log_next_sequence(struct ftl *ftl, enum page_kind kind);
/* The write buffer has reached the chip. Closes a NAND block that it filled. */
enum status log_note_programmed(struct ftl *ftl, bool for_host);
/* Retires the block in which a program failed. */
void log_note_failure(struct ftl *ftl, uint32_t block);
/* Closes the block if it is open, with its parity. The write buffer is empty. */
enum status log_close(struct ftl *ftl, uint32_t block);
enum status log_close_all(struct ftl *ftl);
/* Gives up all heads without writing, as after a cut. */
void log_drop_heads(struct ftl *ftl);
void log_set_head(struct ftl *ftl, uint32_t head, struct head value);
void log_start(struct ftl *ftl, uint64_t sequence);
/* A checkpoint has vouched for all so far. */
void log_begin_epoch(struct ftl *ftl, uint64_t sequence);
void log_set_commit(struct ftl *ftl, uint64_t sequence, uint32_t block, uint32_t witness,
                    uint32_t newest_aborted);
/* Gives their markers to the bad blocks that lack them, once a checkpoint knows that they are bad. */
enum status log_mark_bad_blocks(struct ftl *ftl);

/* budget.c: how many pages may be written. A result below 0 is a debt. */

/* The head that has the block open, or HEADS. */
uint32_t log_head_of(const struct ftl *ftl, uint32_t block);
uint32_t budget_head_room(const struct ftl *ftl, uint32_t index);
/* For the host, with no more collection, once a checkpoint has refilled the pool. */
int64_t budget_after_checkpoint(const struct ftl *ftl);
/* For the host, in the blocks that may be opened now. */
int64_t budget_now(const struct ftl *ftl);
/* With all the garbage collected that can be. */
int64_t budget_after_collection(const struct ftl *ftl);
/* Free blocks are so few that pages should share the open ones. */
bool budget_is_short(const struct ftl *ftl);
/* Only the pool is short, so a checkpoint would spare the streams from being mixed. */
bool budget_wants_refill(const struct ftl *ftl);
/* Free blocks are fewer than the reserve, and only the cheapest collection may run. */
bool budget_is_tight(const struct ftl *ftl);
uint32_t budget_target_blocks(const struct ftl *ftl);
bool budget_wants_collection(const struct ftl *ftl);
bool budget_is_worn_out(const struct ftl *ftl);
uint32_t budget_free_pages(const struct ftl *ftl);
uint32_t budget_largest_transaction(const struct ftl *ftl);

#endif
