/* The space budget. */
#include "ftl/state.h"

static int64_t pages_above(const struct ftl *ftl, uint32_t blocks, uint32_t kept)
{
    return ((int64_t)blocks - kept) * ftl->layout.data_slots;
}

uint32_t log_head_of(const struct ftl *ftl, uint32_t block)
{
    uint32_t head = 0;
    while (head < HEADS && ftl->log.heads[head].block != block)
        head++;
    return head;
}

uint32_t budget_head_room(const struct ftl *ftl, uint32_t index)
{
    const struct layout *layout = &ftl->layout;
    if (index >= HEADS || ftl->log.heads[index].block == NO_BLOCK)
        return 0;
    uint32_t left = layout->data_end - ftl->log.heads[index].next;
    return layout->nor ? left / (layout->tag_size + layout->page_size) : left;
}

static int64_t host_room_in_heads(const struct ftl *ftl)
{
    uint32_t guarded = ftl->log.guarded;
    return ftl->log.room - (guarded == NO_BLOCK ? 0 : budget_head_room(ftl, log_head_of(ftl, guarded)));
}

/* Of the blocks at hand. */
static uint32_t kept_from_host(const struct layout *layout)
{
    return layout->checkpoints ? layout->checkpoint_blocks + layout->margin_blocks : layout->reserve_blocks;
}

int64_t budget_after_checkpoint(const struct ftl *ftl)
{
    int64_t in_blocks = pages_above(ftl, pool_free_blocks(ftl), ftl->layout.reserve_blocks);
    return in_blocks < 0 ? in_blocks + MIN(ftl->log.room, -in_blocks - 1)
                         : in_blocks + host_room_in_heads(ftl);
}

int64_t budget_now(const struct ftl *ftl)
{
    int64_t at_hand = pages_above(ftl, pool_blocks_at_hand(ftl), kept_from_host(&ftl->layout));
    return at_hand < 0 ? at_hand : at_hand + host_room_in_heads(ftl);
}

int64_t budget_after_collection(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    uint32_t idle =
        ftl->table.bad_blocks + layout->anchor_blocks + layout->parity_blocks + layout->reserve_blocks;
    return pages_above(ftl, layout->range.count, idle) - ftl->map.used - layout->own_pages -
           layout->garbage_pages;
}

bool budget_is_short(const struct ftl *ftl)
{
    return pool_free_blocks(ftl) <= ftl->layout.reserve_blocks ||
           pool_blocks_at_hand(ftl) <= kept_from_host(&ftl->layout);
}

bool budget_wants_refill(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    return layout->checkpoints && pool_left(ftl) <= kept_from_host(layout) &&
           ftl->table.free_blocks > layout->margin_blocks && pool_left(ftl) < layout->pool_blocks;
}

bool budget_is_tight(const struct ftl *ftl)
{
    return pool_free_blocks(ftl) < ftl->layout.reserve_blocks;
}

/* Streams share open blocks when free ones are short, so a policy with more streams needs more of those. */
static uint32_t blocks_for_further_streams(const struct ftl *ftl)
{
    enum { BLOCKS_PER_STREAM = 4, VOLUME_SHARE = 32 };
    uint32_t blocks = 0;
    for (uint32_t streams = ftl->deciders.further_streams; streams; streams &= streams - 1)
        blocks += BLOCKS_PER_STREAM;
    return MIN(blocks, ftl->layout.range.count / VOLUME_SHARE);
}

uint32_t budget_target_blocks(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    return layout->reserve_blocks + DIV_ROUND_UP(layout->transaction_pages, layout->data_slots) +
           layout->ahead_blocks + blocks_for_further_streams(ftl);
}

bool budget_wants_collection(const struct ftl *ftl)
{
    uint32_t target = budget_target_blocks(ftl);
    return pool_free_blocks(ftl) < target &&
           budget_after_collection(ftl) >= pages_above(ftl, target + 2, ftl->layout.reserve_blocks);
}

bool budget_is_worn_out(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    return ftl->table.bad_blocks > layout->allowance &&
           (ftl->table.conditions & CONDITION_WORN_OUT ||
            budget_after_collection(ftl) + layout->garbage_pages / 2 < layout->transaction_pages ||
            anchor_window_is_spent(ftl));
}

uint32_t budget_free_pages(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    int64_t lost = MAX(pages_above(ftl, ftl->table.bad_blocks, layout->allowance), 0);
    return (uint32_t)MAX((int64_t)layout->pages - ftl->map.used - lost, 0);
}

uint32_t budget_largest_transaction(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    uint32_t epoch = layout->checkpoints ? layout->epoch_pages : 768;
    return MAX(layout->transaction_pages, MIN(epoch - 1, layout->pages / 2));
}
