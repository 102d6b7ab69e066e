/* On NAND a recovery is itself atomic. It writes only to blocks of the old pool, under numbers that replay
 * passes over, so that after another cut the next one starts from the same state and the same pool. */
#include "ftl/recover.h"

#include "ftl/anchor.h"
#include "ftl/append.h"
#include "ftl/blocks.h"
#include "ftl/checkpoint.h"
#include "ftl/clean.h"
#include "ftl/descriptor.h"
#include "ftl/mend.h"
#include "ftl/pool.h"

static enum status rewrite_suspect(struct ftl *ftl)
{
    place_t suspect = ftl->findings.suspect;
    if (suspect != NO_PLACE && bit_get(ftl->live, suspect))
        TRY(clean_move(ftl, suspect, FTL_CAUSE_REFRESH));
    return STATUS_OK;
}

static uint32_t free_after_checkpoint(const struct ftl *ftl)
{
    uint32_t count = pool_free_blocks(ftl);
    for (uint32_t i = 0; i < ftl->emptied.count; i++)
        count += ftl->usage[ftl->emptied.items[i]].live == 0;
    return count;
}

static enum status empty_block(struct ftl *ftl, uint32_t block, enum ftl_cause cause)
{
    clean_choose(ftl, block, cause);
    while (ftl->victim.block != NO_BLOCK)
        TRY(clean_move_next(ftl));
    return STATUS_OK;
}

/* Each recovery takes a block. It wins one back where that is cheap, or cuts in a row would leave none. */
static enum status win_back_blocks(struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    while (free_after_checkpoint(ftl) <= layout->reserve_blocks) {
        uint32_t block = clean_emptiest_block(ftl);
        uint32_t room =
            append_open_room(ftl) + MIN(ftl->pool.count, layout->recovery_blocks) * layout->data_slots;
        if (block == NO_BLOCK || 2U * ftl->usage[block].live > layout->slots ||
            ftl->usage[block].live + layout->checkpoint_pages > room)
            break;
        TRY(empty_block(ftl, block, FTL_CAUSE_CLEANING));
    }
    return STATUS_OK;
}

/* After a scan the old pool binds no longer, and an anchor that still looks valid would mislead the next
 * mount if this recovery were cut. So would the torn move of an earlier recovery, if it finds no void range.
 */
static enum status erase_misleading_blocks(struct ftl *ftl)
{
    if (ftl->anchor.block != NO_BLOCK) {
        block_flag(ftl, ftl->anchor.block, FLAG_MISLEADS);
        pool_claim(ftl, ftl->anchor.block);
    }
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        if (!block_has(ftl, block, FLAG_MISLEADS) || ftl->usage[block].live > 0 ||
            ftl->blocks[block].fault != FAULT_NONE)
            continue;
        enum status status = block_erase(ftl, block);
        if (status != STATUS_BAD_BLOCK)
            TRY(status);
    }
    return STATUS_OK;
}

static enum status recover_nand(struct ftl *ftl)
{
    if (ftl->findings.scanned) {
        if (!ftl->findings.stale && ftl->findings.has_volume_page)
            TRY(erase_misleading_blocks(ftl));
        pool_begin(ftl);
    }
    ftl->recovering = ftl->anchor.tainted = ftl->journal.base_due = true;
    ftl->sequence = recovery_sequence(ftl);
    descriptor_drop_spent_voids(ftl);
    if (ftl->findings.aborted)
        descriptor_add_void(ftl);
    /* First, as the spare may hold the torn anchor of an earlier recovery, whose pages are about to go.
     * After a scan the spares are new, and must wait until the old anchor shows as stale. */
    if (!ftl->findings.scanned)
        TRY(anchor_prepare(ftl, 1));
    TRY(rewrite_suspect(ftl));
    TRY(win_back_blocks(ftl));
    return checkpoint_write(ftl);
}

/* NO_BLOCK if none has as few as `most` live pages. */
static uint32_t find_tainted_block(const struct ftl *ftl, uint32_t most)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_has(ftl, block, FLAG_TAINTED) && ftl->usage[block].live > 0 &&
            ftl->usage[block].live <= most)
            return block;
    return NO_BLOCK;
}

/* The moves fill one fresh block at most: the first of the pool, which the next recovery erases first. */
static enum status empty_some_tainted_blocks(struct ftl *ftl)
{
    TRY(append_seal_all(ftl));
    ftl->recovering = ftl->journal.base_due = true;
    ftl->sequence = recovery_sequence(ftl);
    for (uint32_t room = ftl->layout.data_slots, block;
         (block = find_tainted_block(ftl, room)) != NO_BLOCK;) {
        room -= ftl->usage[block].live;
        TRY(empty_block(ftl, block, FTL_CAUSE_REFRESH));
    }
    return checkpoint_write(ftl);
}

/* With no room for another void range, an ordinary move that a cut tore would outrank its original in a scan.
 * So the list is emptied by further recoveries, which need none. */
static enum status make_room_for_voids(struct ftl *ftl)
{
    while (ftl->descriptor.void_count == MAX_VOIDS) {
        TRY(pool_wipe(ftl));
        if (find_tainted_block(ftl, ftl->layout.data_slots) == NO_BLOCK ||
            ftl->pool.count <= ftl->layout.recovery_blocks)
            return checkpoint_write(ftl);
        TRY(empty_some_tainted_blocks(ftl));
    }
    return STATUS_OK;
}

enum status recover_if_due(struct ftl *ftl)
{
    if (!ftl->recovery_due)
        return STATUS_OK;
    TRY(ftl->layout.nor ? mend_volume(ftl) : recover_nand(ftl));
    ftl->recovery_due = false;
    return ftl->layout.nor ? STATUS_OK : make_room_for_voids(ftl);
}
