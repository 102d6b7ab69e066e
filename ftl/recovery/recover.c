/* What a mount writes before anything else. */
#include "ftl/state.h"

void recovery_plan(struct ftl *ftl)
{
    ftl->recovery.due =
        ftl->findings.found != 0 || ftl->layout.nor || !ftl->anchors.appendable || ftl->anchors.unsure;
}

static enum status move_held_page(struct ftl *ftl)
{
    if (ftl->io.buffer.count == 0)
        return STATUS_OK;
    const struct buffered_page *held = ftl->io.buffer.pages;
    bool is_v1 = block_has(ftl, block_of(ftl, held->ppa), FLAG_V1);
    if (is_v1 ? held->tag.kind <= KIND_LOST : tag_is_logical(&held->tag) || held->tag.kind == KIND_TABLE)
        return gc_move_held_page(ftl);
    wbuf_clear(ftl);
    return STATUS_OK;
}

/* NOR cells can be programmed twice, which makes a torn page whole. After an unmount a marker goes behind it.
 * It is the same bytes in every mount, so a cut here leaves nothing that the next cannot program over. */
static enum status program_held_page_again(struct ftl *ftl, bool with_marker)
{
    if (ftl->io.buffer.count == 0)
        return STATUS_OK;
    struct buffered_page held = ftl->io.buffer.pages[0];
    uint32_t block = block_of(ftl, held.ppa);
    if (is_redundant(ftl) && ftl->table.groups.entries[block].damaged)
        return STATUS_BAD_BLOCK;
    if (with_marker)
        wbuf_add(ftl, (struct buffered_page){
                          .tag = {.kind = KIND_MARKER, .sequence = log_next_sequence(ftl, KIND_MARKER)},
                          .ppa = log_allocate(ftl, log_head_of(ftl, block), media_extent(ftl, 0))});
    enum status status = wbuf_program(ftl, true);
    wbuf_clear(ftl);
    if (status == STATUS_OK)
        return STATUS_OK;
    /* A bit that has flipped to 0 fails it too, and that is no reason to retire the block. One that flipped
     * on the wire has spoilt a page that was sound, and the only copy is in memory. */
    struct slot slot = {.ppa = held.ppa};
    if (status == STATUS_LINK && media_read(ftl, &slot, 1, NO_REFERENCE) == STATUS_OK &&
        slot.state != SLOT_GOOD)
        status = STATUS_BAD_BLOCK;
    wbuf_add(ftl, held);
    block_relocate(ftl, block);
    return status;
}

/* The new epoch needs a block. If that is one of the last, it frees another in the same transaction. */
static enum status commit_epoch(struct ftl *ftl)
{
    uint32_t needed = 1, victim = gc_emptiest_block(ftl), at_hand = pool_blocks_at_hand(ftl);
    for (uint32_t index = 0; index < ftl->layout.summary_pages; index++)
        needed += index != summary_first_list(ftl) && bit_get(ftl->checkpoint.unsaved, index);
    bool fits = victim != NO_BLOCK &&
                block_live(ftl, victim) + needed + ftl->io.buffer.count <= ftl->layout.data_slots;
    TRY(move_held_page(ftl));
    if (ftl->findings.lost_page != FTL_NO_PAGE)
        TRY(gc_move_page(ftl, ftl->findings.lost_page));
    if (at_hand <= ftl->layout.reserve_blocks && victim != NO_BLOCK && (fits || at_hand > 1)) {
        TRY(gc_choose(ftl, victim, FTL_CAUSE_CLEANING));
        while (ftl->gc.victim != NO_BLOCK)
            TRY(gc_move_next(ftl));
    }
    return summary_commit(ftl, ftl->findings.found & FOUND_DAMAGE ? 0 : ftl->log.committed);
}

/* Which slots of version 1 are live is recorded, so that no later scan needs its rules. */
static void list_v1_pages(struct ftl *ftl)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_has(ftl, block, FLAG_V1))
            summary_set_limit(ftl, block, FLAG_V1, 0);
    for (lpn_t page = 0; page < ftl->layout.pages; page++) {
        ppa_t ppa = map_peek(ftl, page);
        if (ppa == NO_PPA)
            continue;
        uint32_t block = block_of(ftl, ppa),
                 slot = offset_of(ftl, ppa) / (WIDE_TAG_SIZE + ftl->layout.page_size);
        summary_set_limit(ftl, block, FLAG_V1, summary_limit(ftl, block) | (uint64_t)1 << slot);
    }
}

/* Those that only the state before needed become RECENT. */
static void release_kept_blocks(struct ftl *ftl)
{
    table_settle(ftl);
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_state(ftl, block) == BLOCK_OPEN || block_state(ftl, block) == BLOCK_ANCHOR)
            block_set_state(ftl, block, BLOCK_USED);
    table_classify(ftl);
}

static void save_all_summary_pages(struct ftl *ftl)
{
    for (uint32_t index = 0; index < ftl->layout.summary_pages; index++)
        summary_set_unsaved(ftl, index);
}

/* With no block of the window free, one that the state before can do without has to go: an old anchor. */
static void free_a_window_block(struct ftl *ftl)
{
    for (uint32_t block = 0; ftl->anchors.blocks[SPARE_ANCHOR] == NO_BLOCK && block < ftl->layout.window;
         block++)
        if (block_state(ftl, block) == BLOCK_FREE) {
            block_unflag(ftl, block, FLAG_RECENT);
            anchor_provide_all(ftl);
        }
}

enum status recovery_write_first_state(struct ftl *ftl)
{
    enum { ROOM_FOR_EXTENSIONS = 8 };
    if (!ftl->layout.checkpoints) {
        save_all_summary_pages(ftl);
        return commit_epoch(ftl);
    }
    anchor_provide_all(ftl);
    free_a_window_block(ftl);
    pool_extend(ftl, ftl->table.pool.capacity - ROOM_FOR_EXTENSIONS);
    TRY(move_held_page(ftl));
    TRY(checkpoint_write(ftl, CHECKPOINT_PLAIN));
    return checkpoint_write(ftl, CHECKPOINT_PLAIN);
}

/* A torn anchor or commit that this mount could not read may be read by the next, and outrank what this one
 * writes. */
static enum status holds_leftovers(struct ftl *ftl, uint32_t block, enum leftovers which, bool *holds)
{
    struct slot first = {.ppa = ppa_at(ftl, block, 0)};
    if (which == LEFTOVERS_UNSURE)
        *holds = block_has(ftl, block, FLAG_UNSURE);
    else
        *holds = which == LEFTOVERS_ALL || block < ftl->layout.window;
    if (!*holds || ftl->layout.nor || which == LEFTOVERS_UNSURE)
        return STATUS_OK;
    TRY(media_read_tags(ftl, &first, 1, NO_REFERENCE));
    *holds = first.state != SLOT_BLANK &&
             (which == LEFTOVERS_ALL || first.uncorrectable || first.tag.kind == KIND_ANCHOR);
    return STATUS_OK;
}

enum status recovery_erase_block(struct ftl *ftl, uint32_t block)
{
    enum status status = media_erase(ftl, block);
    /* The header keeps the erase count. */
    if (status == STATUS_OK && ftl->layout.nor)
        status = media_program_header(ftl, block, ftl->log.sequence - 1);
    if (status != STATUS_BAD_BLOCK)
        return status;
    if (block_fault(ftl, block) == FAULT_NONE)
        media_retire(ftl, block, FAULT_PROGRAM);
    pool_remove(ftl, block);
    anchor_drop_bad_blocks(ftl);
    return STATUS_OK;
}

enum status recovery_erase_leftovers(struct ftl *ftl, enum leftovers which)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        enum block_state state = block_state(ftl, block);
        bool holds = false;
        if (state == BLOCK_FREE || state == BLOCK_POOLED || block == ftl->anchors.blocks[SPARE_ANCHOR])
            TRY(holds_leftovers(ftl, block, which, &holds));
        if (holds)
            TRY(recovery_erase_block(ftl, block));
    }
    return STATUS_OK;
}

static enum status start_over(struct ftl *ftl)
{
    bool is_v1 = ftl->findings.found & FOUND_VERSION_1;
    if (!ftl->layout.checkpoints) {
        enum status status = program_held_page_again(ftl, false);
        if (status != STATUS_BAD_BLOCK)
            TRY(status);
    }
    release_kept_blocks(ftl);
    if (!ftl->layout.checkpoints)
        list_v1_pages(ftl);
    TRY(recovery_write_first_state(ftl));
    if (is_v1)
        env_log(ftl->env, LEVEL_WARNING,
                "upgraded the volume from format version 1 to 2, which chipfs 1.0 and firmware built from it "
                "cannot read");
    return recovery_erase_leftovers(ftl, LEFTOVERS_OF_ANCHORS);
}

static enum status recover_by_summary(struct ftl *ftl)
{
    const struct buffered_page *held = ftl->io.buffer.pages;
    uint32_t block = block_of(ftl, held->ppa),
             end = offset_of(ftl, held->ppa) + media_extent(ftl, held->tag.length);
    bool resumes = !ftl->findings.found && log_head_of(ftl, block) < HEADS &&
                   end + media_extent(ftl, 0) <= ftl->layout.data_end;
    enum status status = program_held_page_again(ftl, resumes);
    if (status != STATUS_BAD_BLOCK && (status != STATUS_OK || resumes))
        return status;
    if (resumes) {
        summary_set_limit(ftl, block, FLAG_ABORTED, end);
        summary_set_unsaved(ftl, summary_first_list(ftl) + block / BLOCKS_PER_SUMMARY_PAGE);
    }
    log_drop_heads(ftl);
    table_settle(ftl);
    if (ftl->findings.found & FOUND_DAMAGE)
        save_all_summary_pages(ftl);
    return commit_epoch(ftl);
}

/* A torn anchor that this mount could not read may have any generation, and name any block as safe. So it
 * must be gone before another is written. */
static enum status erase_hidden_anchors(struct ftl *ftl)
{
    for (uint32_t block = 0; ftl->anchors.unsure && block < ftl->layout.window; block++) {
        bool unused = block_state(ftl, block) == BLOCK_FREE || block_state(ftl, block) == BLOCK_POOLED ||
                      (block == ftl->anchors.blocks[SPARE_ANCHOR] && block != ftl->anchors.kept);
        if (unused && block_has(ftl, block, FLAG_UNSURE) && !block_has(ftl, block, FLAG_RECENT))
            TRY(recovery_erase_block(ftl, block));
    }
    return STATUS_OK;
}

static enum status recover_by_checkpoint(struct ftl *ftl)
{
    if (ftl->layout.nor && !ftl->findings.found && !ftl->anchors.unsure) {
        enum status status = anchor_reopen(ftl);
        if (status != STATUS_BAD_BLOCK)
            return status;
    }
    TRY(erase_hidden_anchors(ftl));
    /* Only the checkpoint will have this chip's bad blocks, so until then each mount must look for them. */
    table_set_condition(ftl, CONDITION_UNPLACED, ftl->findings.found & FOUND_COPY);
    TRY(checkpoint_repeat_anchor(ftl));
    table_set_condition(ftl, CONDITION_UNPLACED, false);
    log_drop_heads(ftl);
    TRY(move_held_page(ftl));
    return checkpoint_write(ftl, CHECKPOINT_PLAIN);
}

enum status recover_if_due(struct ftl *ftl)
{
    if (!ftl->recovery.due)
        return STATUS_OK;
    table_set_condition(ftl, CONDITION_CLEAN, false);
    table_set_condition(ftl, CONDITION_DAMAGED, ftl->findings.found & FOUND_DAMAGE);
    if (ftl->findings.found & FOUND_VERSION_1 || (ftl->layout.checkpoints && ftl->map.adopted))
        TRY(start_over(ftl));
    else
        TRY(ftl->layout.checkpoints ? recover_by_checkpoint(ftl) : recover_by_summary(ftl));
    TRY(recovery_erase_leftovers(ftl, LEFTOVERS_UNSURE));
    findings_clear(ftl, FOUND_VERSION_1 | FOUND_UNTRIMMED | FOUND_COPY);
    ftl->recovery.due = false;
    return STATUS_OK;
}
