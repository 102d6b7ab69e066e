/* The host's pages since the checkpoint are numbered without a gap. So the newest commit that reads vouches
 * for all before it: if one of those is missing, it was lost, and the mount refuses. */
#include "ftl/state.h"

struct replay {
    uint8_t commits[DIV_ROUND_UP(MAX_EPOCH_PAGES, 8)];
    uint32_t newest_block; /* that of the highest sequence */
    uint64_t newest;
    uint32_t garbage_block;
    bool *shifted;
};

/* What one block holds of the epoch. */
struct visit {
    bool written, by_host;
    bool ends_by_host;
    /* Full, with its parity. After any other page than the host's, nothing shows that the parity is whole. */
    bool sealed;
};

static enum status note_page(struct ftl *ftl, struct replay *replay, struct visit *visit,
                             const struct slot *slot)
{
    const struct tag *tag = &slot->tag;
    uint64_t position = tag->sequence - ftl->anchors.epoch;
    if (position > ftl->layout.epoch_pages)
        return STATUS_CORRUPT;
    visit->written = true;
    visit->ends_by_host = tag->kind == KIND_DATA || tag->kind == KIND_TRIM;
    if (!visit->ends_by_host)
        return STATUS_OK;
    if (position == ftl->layout.epoch_pages || (tag->kind == KIND_DATA && tag->page >= ftl->layout.pages))
        return STATUS_CORRUPT;
    visit->by_host = true;
    changes_put(ftl, (uint32_t)position,
                (struct change){tag->kind == KIND_TRIM ? UINT32_MAX : tag->page, slot->ppa});
    if (tag->commit)
        bit_set(replay->commits, (uint32_t)position);
    if (tag->sequence >= replay->newest) {
        replay->newest = tag->sequence;
        replay->newest_block = block_of(ftl, slot->ppa);
    }
    return STATUS_OK;
}

/* Another block's pages, or a marker, where a block of the pool should be. */
static enum status check_for_shift(struct ftl *ftl, const struct replay *replay, const struct walk *walk,
                                   const struct slot *slot)
{
    if (!replay->shifted || is_nor(&ftl->layout) || *replay->shifted ||
        block_fault(ftl, walk->block) != FAULT_NONE)
        return STATUS_OK;
    if (slot && slot->state == SLOT_FOREIGN)
        *replay->shifted = slot->salt - ftl->layout.id < ftl->layout.range.count;
    return !slot && walk->skipped ? media_is_marked_bad(ftl, walk->block, replay->shifted) : STATUS_OK;
}

static enum status read_block(struct ftl *ftl, struct replay *replay, struct walk *walk, struct visit *visit)
{
    *visit = (struct visit){0};
    for (;;) {
        const struct slot *slot;
        TRY(walk_next(ftl, walk, &slot));
        if (walk->skipped || (slot && slot->state == SLOT_NAMED))
            replay->garbage_block = walk->block;
        if (!visit->written)
            TRY(check_for_shift(ftl, replay, walk, slot));
        if (!slot || slot->state == SLOT_FOREIGN)
            return STATUS_OK;
        if (slot->state != SLOT_GOOD)
            continue;
        if (slot->tag.parity)
            visit->sealed = visit->ends_by_host && offset_of(ftl, slot->ppa) + 1 == ftl->layout.slots;
        else if (slot->tag.sequence < ftl->anchors.epoch || slot->tag.kind == KIND_ANCHOR)
            return STATUS_OK;
        else
            TRY(note_page(ftl, replay, visit, slot));
    }
}

static enum status read_head(struct ftl *ftl, struct replay *replay, uint32_t index)
{
    struct head head = ftl->log.heads[index];
    struct walk walk;
    struct visit visit;
    uint64_t opened;
    TRY(walk_reference(ftl, head.block, 0, &opened));
    head.opened = (uint32_t)opened;
    log_set_head(ftl, index, head);
    walk_begin(&walk, head.block, head.next, ftl->anchors.epoch);
    TRY(read_block(ftl, replay, &walk, &visit));
    if (visit.written || walk.next != head.next)
        findings_note(ftl, FOUND_CUT);
    if (ftl->layout.parity && !visit.sealed)
        block_flag(ftl, head.block, FLAG_RELOCATE);
    return STATUS_OK;
}

/* The blocks after the last with a page of the host's stay in the pool, so that cuts in recoveries cannot use
 * it up. The order stays too: a page whose program failed may still read, and its later copy must win. */
static enum status read_pooled(struct ftl *ftl, struct replay *replay, uint32_t block)
{
    struct walk walk;
    struct visit visit;
    uint64_t reference;
    TRY(walk_reference(ftl, block, ftl->anchors.epoch, &reference));
    if (reference < ftl->anchors.epoch)
        return STATUS_OK;
    walk_begin(&walk, block, ftl->layout.block_start, reference);
    TRY(read_block(ftl, replay, &walk, &visit));
    if (!visit.written && replay->garbage_block == block && ftl->table.conditions & CONDITION_CLEAN) {
        findings_note(ftl, FOUND_TORN_PAGE);
        block_flag(ftl, block, FLAG_UNSURE);
    }
    if (visit.written) {
        findings_note(ftl, FOUND_CUT);
        block_note_erase(ftl, block);
    }
    if (visit.by_host) {
        pool_mark_opened(ftl, block);
        block_note_open(ftl, block);
        block_flag(ftl, block, ftl->layout.parity && !visit.sealed ? FLAG_RELOCATE : 0);
    }
    return STATUS_OK;
}

static uint32_t last_commit_before(const struct replay *replay, uint32_t end)
{
    while (end > 0 && !bit_get(replay->commits, end - 1))
        end--;
    return end;
}

/* Goes back to the last commit before the gap. The pool rule has kept all that it needs. */
static enum status roll_back(struct ftl *ftl, const struct replay *replay, uint32_t gap, uint32_t *count)
{
    uint32_t kept = last_commit_before(replay, gap);
    TRY(findings_note_damage(ftl, FOUND_ROLLBACK, replay->garbage_block));
    for (const struct change *change = ftl->map.changes + kept; change < ftl->map.changes + *count; change++)
        if (change->ppa != NO_PPA)
            findings_doubt(ftl, change->page);
    *count = kept;
    return STATUS_OK;
}

/* Only the very last page can be torn. `last` is that page, if it is the commit and reads. */
static enum status find_commit(struct ftl *ftl, const struct replay *replay, struct slot *last)
{
    const struct map *map = &ftl->map;
    uint32_t count = last_commit_before(replay, map->change_count), gap = 0;
    if (count > 0 && count == map->change_count) {
        last->ppa = map->changes[count - 1].ppa;
        TRY(page_read(ftl, last, NO_REFERENCE));
        count = last->state == SLOT_GOOD ? count : last_commit_before(replay, count - 1);
    }
    while (gap < count && map->changes[gap].ppa != NO_PPA)
        gap++;
    if (gap < count) {
        last->state = SLOT_BLANK;
        TRY(roll_back(ftl, replay, gap, &count));
    }
    changes_cut(ftl, count);
    log_begin_epoch(ftl, ftl->anchors.epoch + count);
    return STATUS_OK;
}

static enum status hold_last_page(struct ftl *ftl, const struct slot *last)
{
    if (last->state != SLOT_GOOD)
        return STATUS_OK;
    if (last->tag.kind != KIND_TRIM) {
        wbuf_hold(ftl, last);
        return STATUS_OK;
    }
    changes_cut(ftl, ftl->map.change_count - 1);
    return trims_restore(ftl, last);
}

/* The heads stay as the anchor has them, until the recovery has repeated it. */
static void close_blocks(struct ftl *ftl, const struct replay *replay)
{
    /* The parity that follows the newest page may itself be torn. */
    if (replay->newest_block != NO_BLOCK && ftl->layout.parity)
        block_flag(ftl, replay->newest_block, FLAG_RELOCATE);
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        bool failed = block_state(ftl, block) == BLOCK_POOLED && block_fault(ftl, block) != FAULT_NONE;
        if (failed)
            pool_remove(ftl, block);
        if (failed || (block_state(ftl, block) == BLOCK_OPEN && ftl->findings.found & FOUND_CUT))
            block_set_state(ftl, block, BLOCK_USED);
    }
    table_classify(ftl);
}

enum status replay_epoch(struct ftl *ftl, bool *shifted)
{
    struct replay replay = {.newest_block = NO_BLOCK, .garbage_block = NO_BLOCK, .shifted = shifted};
    const struct pool *pool = &ftl->table.pool;
    bool clean = ftl->table.conditions & CONDITION_CLEAN;
    findings_note(ftl, clean ? 0 : FOUND_CUT);
    /* A factory image has nothing after its checkpoint, but the blocks behind it may hold anything. */
    bool is_image = clean && ftl->table.conditions & CONDITION_UNPLACED;
    for (uint32_t head = 0; head < HEADS; head++)
        if (ftl->log.heads[head].block != NO_BLOCK)
            TRY(read_head(ftl, &replay, head));
    for (uint32_t i = 0; !is_image && i < pool->count; i++)
        TRY(read_pooled(ftl, &replay, pool->blocks[i]));
    if (shifted && *shifted)
        return STATUS_OK;
    struct slot last = {.state = SLOT_BLANK};
    TRY(find_commit(ftl, &replay, &last));
    TRY(hold_last_page(ftl, &last));
    enum status status = map_replay(ftl);
    if (CHIPFS_WITH_WRITE || is_redundant(ftl))
        close_blocks(ftl, &replay);
    return status == STATUS_LOST ? STATUS_CORRUPT : status;
}
