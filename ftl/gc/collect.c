/* Which block to empty, and when. */
#include "ftl/state.h"

enum {
    LEVELLING_INTERVAL = 4, /* blocks opened for each that levelling may move */
    /* Victims in a row that win no room, before the policy is overruled, and before giving up. */
    STALLS_TO_OVERRULE = 8,
    STALLS_TO_GIVE_UP = 128,
};

/* Short mounts get their share of levelling too: a step is due after the first block. */
void gc_start(struct ftl *ftl)
{
    ftl->gc = (struct gc){.victim = NO_BLOCK, .levelled_at = ftl->table.now + 1 - LEVELLING_INTERVAL};
}

uint32_t gc_emptiest_block(const struct ftl *ftl)
{
    uint32_t best = NO_BLOCK;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_is_candidate(ftl, block) &&
            (best == NO_BLOCK || block_live(ftl, block) < block_live(ftl, best)))
            best = block;
    return best;
}

static int64_t changes_left(const struct ftl *ftl)
{
    return ftl->layout.checkpoints ? (int64_t)ftl->layout.epoch_pages - ftl->map.change_count : INT32_MAX;
}

int64_t gc_room_now(const struct ftl *ftl)
{
    int64_t room = budget_now(ftl), overall = budget_after_checkpoint(ftl), left = changes_left(ftl);
    return MIN(MIN(room, overall), left);
}

/* Moves go into the blocks that the host must leave only if a checkpoint would not bring more. */
static enum status make_room_for_move(struct ftl *ftl)
{
    struct placement placement = gc_placement(ftl, ftl->gc.cause);
    placement.extent = media_extent(ftl, ftl->layout.page_size);
    if (changes_left(ftl) <= 0)
        TRY(checkpoint_write(ftl, CHECKPOINT_PLAIN));
    if (log_fits(ftl, log_choose(ftl, &placement), &placement))
        return STATUS_OK;
    if (ftl->gc.cause == FTL_CAUSE_LEVELLING && ftl->table.pool.wanted != POOL_ANY &&
        !ftl->table.pool.worn_first)
        return checkpoint_write(ftl, CHECKPOINT_FOR_LEVELLING);
    bool low = pool_left(ftl) <= ftl->layout.checkpoint_blocks + ftl->layout.margin_blocks;
    return low && ftl->table.free_blocks > 0 ? checkpoint_write(ftl, CHECKPOINT_PLAIN) : STATUS_OK;
}

/* A commit that has taken the last free block may be erased in a recovery before any other stands. It then
 * names the one before it, so that a mount can fall back on that. */
static enum status move_all_and_commit(struct ftl *ftl)
{
    while (ftl->gc.victim != NO_BLOCK)
        TRY(gc_move_next(ftl));
    if (ftl->io.buffer.count > 0)
        return pool_blocks_at_hand(ftl) == 0 ? summary_commit(ftl, ftl->log.committed) : store_commit(ftl);
    table_settle(ftl);
    return STATUS_OK;
}

/* One page, or with no checkpoints the whole victim. */
static enum status move_some(struct ftl *ftl)
{
    if (!ftl->layout.checkpoints)
        return move_all_and_commit(ftl);
    TRY(make_room_for_move(ftl));
    TRY(gc_move_next(ftl));
    return ftl->layout.nor && ftl->gc.victim != NO_BLOCK ? STATUS_OK : store_flush(ftl, NULL);
}

static enum status empty_victim(struct ftl *ftl)
{
    while (ftl->gc.victim != NO_BLOCK)
        TRY(move_some(ftl));
    return STATUS_OK;
}

enum status gc_empty_block(struct ftl *ftl, uint32_t block)
{
    TRY(gc_choose(ftl, block, FTL_CAUSE_CLEANING));
    TRY(empty_victim(ftl));
    return store_flush(ftl, NULL);
}

static enum status choose_by_policy(struct ftl *ftl)
{
    uint32_t block = 0;
    while (block < ftl->layout.range.count && !block_is_candidate(ftl, block))
        block++;
    if (block == ftl->layout.range.count)
        return STATUS_OK;
    if (!decide_has_cleaning(ftl))
        return gc_choose(ftl, gc_emptiest_block(ftl), FTL_CAUSE_CLEANING);
    TRY(decide_victim(ftl, &block));
    return gc_choose(ftl, block, FTL_CAUSE_CLEANING);
}

/* When all the garbage there is lies in open blocks. The room that the host may not use counts as such. */
static enum status choose_dirtiest_head(struct ftl *ftl)
{
    uint32_t best = NO_BLOCK;
    int64_t most = 0;
    for (uint32_t head = 0; head < HEADS; head++) {
        uint32_t block = ftl->log.heads[head].block;
        if (block == NO_BLOCK)
            continue;
        bool usable = block != ftl->log.guarded && !budget_is_tight(ftl);
        int64_t garbage = (int64_t)ftl->layout.data_slots - block_live(ftl, block) -
                          (usable ? budget_head_room(ftl, head) : 0);
        if (garbage > most) {
            best = block;
            most = garbage;
        }
    }
    return best == NO_BLOCK ? STATUS_NO_SPACE : gc_choose(ftl, best, FTL_CAUSE_CLEANING);
}

static enum status collect_a_block(struct ftl *ftl, bool cheapest)
{
    uint32_t emptiest = cheapest ? gc_emptiest_block(ftl) : NO_BLOCK;
    if (emptiest != NO_BLOCK)
        TRY(gc_choose(ftl, emptiest, FTL_CAUSE_CLEANING));
    else if (ftl->gc.victim == NO_BLOCK)
        TRY(choose_by_policy(ftl));
    if (ftl->gc.victim == NO_BLOCK)
        TRY(choose_dirtiest_head(ftl));
    return empty_victim(ftl);
}

/* The host may have emptied it, and it may even be in use again. */
static void check_victim(struct ftl *ftl)
{
    if (ftl->gc.victim != NO_BLOCK && block_state(ftl, ftl->gc.victim) != BLOCK_USED)
        gc_drop_victim(ftl);
}

enum status gc_make_room(struct ftl *ftl, uint32_t pages)
{
    check_victim(ftl);
    int64_t best = INT64_MIN;
    for (uint32_t stalls = 0; stalls < STALLS_TO_GIVE_UP; stalls++) {
        if (gc_room_now(ftl) >= pages)
            return store_flush(ftl, NULL);
        int64_t room = budget_after_checkpoint(ftl);
        if (room > best) {
            best = room;
            stalls = 0;
        }
        TRY(room >= pages ? checkpoint_write(ftl, CHECKPOINT_PLAIN)
                          : collect_a_block(ftl, budget_is_tight(ftl) || stalls >= STALLS_TO_OVERRULE));
    }
    return STATUS_NO_SPACE;
}

/* Failing blocks come first, and then the quickest. Anchors move with the next checkpoint. */
static uint32_t most_urgent_block(struct ftl *ftl)
{
    uint32_t best = NO_BLOCK, best_cost = UINT32_MAX;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        if (!block_has(ftl, block, FLAG_RELOCATE | FLAG_WEAK))
            continue;
        if (block_state(ftl, block) == BLOCK_ANCHOR)
            table_set_due(ftl, DUE_CHECKPOINT, true);
        uint32_t cost = block_live(ftl, block) + (block_fault(ftl, block) == FAULT_NONE ? MAX_LIVE : 0);
        if (block_in_use(ftl, block) && cost < best_cost) {
            best = block;
            best_cost = cost;
        }
    }
    return best;
}

static enum status choose_for_relocation(struct ftl *ftl)
{
    uint32_t block = most_urgent_block(ftl);
    table_set_due(ftl, DUE_RELOCATION, block != NO_BLOCK);
    if (block == NO_BLOCK)
        return STATUS_OK;
    if (block_has(ftl, block, FLAG_WEAK)) {
        table_count(ftl, COUNT_REFRESHES, 1);
        block_unflag(ftl, block, FLAG_WEAK);
        block_flag(ftl, block, FLAG_RELOCATE);
    }
    return gc_choose(ftl, block, FTL_CAUSE_REFRESH);
}

static bool levelling_is_due(const struct ftl *ftl)
{
    return (ftl->policies.wear == FTL_WEAR_STATIC || decide_has_levelling(ftl)) &&
           ftl->table.now - ftl->gc.levelled_at >= LEVELLING_INTERVAL;
}

static enum status choose_for_levelling(struct ftl *ftl)
{
    struct chipfs_levelling step = {.target = CHIPFS_NO_BLOCK};
    bool by_policy = decide_has_levelling(ftl);
    ftl->gc.levelled_at = ftl->table.now;
    if (by_policy)
        TRY(decide_levelling(ftl, &step));
    else
        step.source = pool_lagging_block(ftl);
    if (step.source == NO_BLOCK)
        return STATUS_OK;
    pool_want(ftl, !by_policy ? POOL_MOST_WORN : step.target == CHIPFS_NO_BLOCK ? POOL_ANY : step.target);
    TRY(gc_choose(ftl, step.source, FTL_CAUSE_LEVELLING));
    /* What is left of the last target would take the first pages. */
    uint32_t last = ftl->log.heads[HEADS - 1].block;
    return step.target != CHIPFS_NO_BLOCK && last != NO_BLOCK ? log_close(ftl, last) : STATUS_OK;
}

bool gc_has_work(const struct ftl *ftl)
{
    return ftl->gc.victim != NO_BLOCK || levelling_is_due(ftl) || budget_wants_collection(ftl);
}

static enum status choose_work(struct ftl *ftl)
{
    if (ftl->gc.victim == NO_BLOCK && ftl->table.due & DUE_RELOCATION)
        TRY(choose_for_relocation(ftl));
    if (ftl->gc.victim == NO_BLOCK && levelling_is_due(ftl))
        TRY(choose_for_levelling(ftl));
    return ftl->gc.victim == NO_BLOCK && budget_wants_collection(ftl) ? choose_by_policy(ftl) : STATUS_OK;
}

enum status gc_work(struct ftl *ftl, uint32_t moves, bool *more)
{
    check_victim(ftl);
    *more = true;
    for (uint32_t done = 0; done < moves && (done == 0 || !budget_is_tight(ftl));) {
        TRY(choose_work(ftl));
        *more = ftl->gc.victim != NO_BLOCK;
        if (!*more)
            break;
        done += ftl->layout.checkpoints ? 1 : MAX(block_live(ftl, ftl->gc.victim), 1U);
        TRY(move_some(ftl));
    }
    return store_flush(ftl, NULL);
}

enum status gc_finish_relocations(struct ftl *ftl)
{
    while (ftl->table.due & DUE_RELOCATION) {
        TRY(gc_make_room(ftl, 0));
        TRY(choose_for_relocation(ftl));
        if (ftl->table.due & DUE_RELOCATION)
            TRY(empty_victim(ftl));
    }
    return STATUS_OK;
}
