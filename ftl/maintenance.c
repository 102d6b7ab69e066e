#include "ftl/maintenance.h"

enum {
    /* Moves in one step, and more for each page that the host wrote since the last. */
    STEP_MOVES = 8,
    MOVES_PER_PAGE = 6,
    READS_PER_CHECKPOINT = 1 << 16,
};

enum status maintenance_check_writable(const struct ftl *ftl)
{
    return ftl->options.read_only ? STATUS_READ_ONLY : ftl->stopped;
}

static bool checkpoint_is_due(const struct ftl *ftl)
{
    return ftl->table.due & DUE_CHECKPOINT || ftl->table.unsaved_reads >= READS_PER_CHECKPOINT;
}

static enum status checkpoint_if_due(struct ftl *ftl)
{
    return checkpoint_is_due(ftl) ? checkpoint_write(ftl, CHECKPOINT_PLAIN) : STATUS_OK;
}

static enum status recover_unless_worn(struct ftl *ftl)
{
    return budget_is_worn_out(ftl) ? STATUS_NO_SPACE : recover_if_due(ftl);
}

/* Trims take no reserved page where they are recorded in bitmaps, so there is always room for those. */
static enum status make_room(struct ftl *ftl, uint32_t pages)
{
    return gc_make_room(ftl, pages + ftl->layout.bitmap_pages);
}

enum status maintenance_finish(struct ftl *ftl)
{
    TRY(recover_unless_worn(ftl));
    TRY(gc_finish_relocations(ftl));
    TRY(checkpoint_if_due(ftl));
    /* A reservation stands. Without checkpoints a close page may follow, which must not eat into the reserve.
     */
    return ftl->transaction.reserved > 0 || !ftl->layout.checkpoints
               ? make_room(ftl, ftl->transaction.reserved)
               : STATUS_OK;
}

static enum status step(struct ftl *ftl, uint32_t moves, uint32_t pages, bool *more)
{
    TRY(recover_unless_worn(ftl));
    /* Blocks that a damaged one's group needs cannot be collected until it is empty. */
    if (is_redundant(ftl) && ftl->table.groups.rescue_due) {
        groups_note_rescue(ftl);
        TRY(gc_finish_relocations(ftl));
    }
    if (budget_is_tight(ftl))
        TRY(gc_make_room(ftl, 0));
    TRY(gc_work(ftl, moves, more));
    TRY(budget_wants_refill(ftl) ? checkpoint_write(ftl, CHECKPOINT_PLAIN) : checkpoint_if_due(ftl));
    return make_room(ftl, pages);
}

enum status maintenance_for_transaction(struct ftl *ftl, uint32_t pages)
{
    uint32_t written = ftl->transaction.written;
    ftl->transaction.written = 0;
    bool more;
    return step(ftl, written ? STEP_MOVES + MOVES_PER_PAGE * written : 0, pages, &more);
}

bool ftl_needs_maintenance(const struct ftl *ftl)
{
    uint32_t found = ftl->recovery.due ? ftl->findings.found : 0;
    /* Neither an upgrade nor a salvage is begun unasked, unless data is at risk. */
    if (found & (FOUND_VERSION_1 | FOUND_DAMAGE))
        return maintenance_check_writable(ftl) == STATUS_OK && !(found & FOUND_DAMAGE) &&
               (ftl->table.due & DUE_RELOCATION || found & FOUND_CUT);
    return maintenance_check_writable(ftl) == STATUS_OK &&
           (ftl->table.due || checkpoint_is_due(ftl) || found ||
            (ftl->recovery.due && ftl->layout.checkpoints && !ftl->anchors.appendable));
}

static enum status extend_redundancy(struct ftl *ftl)
{
    TRY(redundancy_work(ftl));
    TRY(checkpoint_if_due(ftl));
    return make_room(ftl, ftl->transaction.reserved);
}

enum status ftl_maintain(struct ftl *ftl, bool *more)
{
    *more = false;
    TRY(maintenance_check_writable(ftl));
    if (ftl->transaction.open)
        return STATUS_COMMIT_FIRST;
    bool untouched = ftl->recovery.due && ftl->findings.found & (FOUND_VERSION_1 | FOUND_DAMAGE);
    if (!ftl_needs_maintenance(ftl) && (untouched || (!gc_has_work(ftl) && !redundancy_has_work(ftl))))
        return STATUS_OK;
    TRY(state_stop_on(ftl, step(ftl, STEP_MOVES, ftl->transaction.reserved, more)));
    if (CHIPFS_WITH_REDUNDANCY && !*more && redundancy_has_work(ftl))
        TRY(state_stop_on(ftl, extend_redundancy(ftl)));
    *more |= ftl_needs_maintenance(ftl) || redundancy_has_work(ftl);
    return STATUS_OK;
}
