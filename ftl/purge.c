/* Taking outdated copies of a page off the chip. */
#include "ftl/maintenance.h"

/* A page of another block or volume counts too, as does what was torn: either may be an earlier copy. */
static enum status holds_old_copy(struct ftl *ftl, uint32_t block, lpn_t first, uint32_t count, bool *holds)
{
    struct walk walk;
    uint64_t reference;
    TRY(walk_reference(ftl, block, NO_REFERENCE, &reference));
    *holds = ftl->layout.nor && reference == NO_REFERENCE && !block_has(ftl, block, FLAG_V1);
    walk_begin(&walk, block, walk_start(ftl, block), reference);
    while (!*holds) {
        const struct slot *slot;
        TRY(walk_next(ftl, &walk, &slot));
        *holds = walk.skipped ||
                 (slot && (slot->state != SLOT_GOOD || page_is(slot, KIND_MARKER, MARKER_OF_GROUP)));
        if (!slot || *holds)
            break;
        ppa_t current = slot->ppa;
        if (tag_is_logical(&slot->tag) && slot->tag.page - first < count)
            TRY(map_get(ftl, slot->tag.page, &current));
        *holds = current != slot->ppa;
    }
    return STATUS_OK;
}

/* The spare anchor block is erased only when it comes into use, so it may still hold what it held before. */
static bool is_spare_anchor(const struct ftl *ftl, uint32_t block)
{
    return block_state(ftl, block) == BLOCK_ANCHOR && block == ftl->anchors.blocks[SPARE_ANCHOR] &&
           block != ftl->anchors.kept;
}

/* Emptying a block may move a current copy, and so leave an outdated one in that block, but in no other. */
static enum status purge(struct ftl *ftl, lpn_t first, uint32_t count)
{
    TRY(maintenance_finish(ftl));
    /* Any parity may have an old copy in its sum. The groups are written anew later. */
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (group_covers(ftl, block))
            group_dissolve(ftl, group_of(ftl, block));
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        bool holds = false;
        if ((block_state(ftl, block) != BLOCK_ANCHOR || is_spare_anchor(ftl, block)) &&
            block_fault(ftl, block) == FAULT_NONE)
            TRY(holds_old_copy(ftl, block, first, count, &holds));
        if (!holds)
            continue;
        if (block_in_use(ftl, block))
            block_relocate(ftl, block);
        TRY(maintenance_finish(ftl));
        if (block_has(ftl, block, FLAG_RECENT))
            TRY(checkpoint_write(ftl, CHECKPOINT_PLAIN));
        /* If it is in use again, it was erased for that. */
        if (block_state(ftl, block) == BLOCK_FREE || block_state(ftl, block) == BLOCK_POOLED ||
            is_spare_anchor(ftl, block))
            TRY(recovery_erase_block(ftl, block));
    }
    return maintenance_finish(ftl);
}

enum status ftl_purge(struct ftl *ftl, lpn_t first, uint32_t count)
{
    TRY(maintenance_check_writable(ftl));
    if (first > ftl->layout.pages || count > ftl->layout.pages - first)
        return STATUS_INVALID;
    return ftl->transaction.open ? STATUS_COMMIT_FIRST : state_stop_on(ftl, purge(ftl, first, count));
}
