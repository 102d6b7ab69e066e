/* Leaving a volume so that every page has parity, and the next mount has nothing to recover. */
#include "ftl/maintenance.h"

enum {
    READS_WORTH_SAVING = 256,
    MAX_ROUNDS = 8, /* a block may fail under the last checkpoint itself */
};

static bool has_news(const struct ftl *ftl)
{
    /* Only the caller's first write says that it has dealt with what a scan brought back. */
    if (ftl->recovery.due && ftl->findings.found & (FOUND_VERSION_1 | FOUND_DAMAGE))
        return false;
    return ftl->io.changed || redundancy_is_incomplete(ftl) || ftl_needs_maintenance(ftl) ||
           ftl->table.unsaved_reads >= READS_WORTH_SAVING;
}

static enum status save(struct ftl *ftl, bool unplaced)
{
    for (uint32_t round = 0; round < MAX_ROUNDS; round++) {
        TRY(maintenance_finish(ftl));
        TRY(redundancy_make_room(ftl));
        /* A checkpoint makes the groups count. A close page is among what they must cover. */
        if (ftl->layout.checkpoints)
            TRY(redundancy_cover(ftl));
        if (ftl->table.conditions & CONDITION_DAMAGED)
            table_set_due(ftl, DUE_CHECKPOINT, true);
        table_set_condition(ftl, CONDITION_DAMAGED, false);
        table_set_condition(ftl, CONDITION_UNPLACED, unplaced && !ftl->layout.nor);
        TRY(checkpoint_write(ftl, CHECKPOINT_LAST));
        if (!ftl->layout.checkpoints)
            TRY(redundancy_cover(ftl));
        if (!ftl->table.due)
            break;
    }
    return STATUS_OK;
}

static enum status finish(struct ftl *ftl)
{
    if (ftl->options.read_only || ftl->transaction.open)
        return ftl->stopped;
    if (ftl->stopped == STATUS_OK && (has_news(ftl) || ftl->unplaced))
        state_stop_on(ftl, save(ftl, ftl->unplaced));
    if (ftl->stopped != STATUS_READ_ONLY)
        return ftl->stopped;
    /* Worn out. What was committed is safe, and parity and the record of the bad blocks are worth a try. */
    if (!ftl->io.changed || ftl->recovery.due || ftl->io.buffer.count > 0 ||
        (ftl->layout.checkpoints && !ftl->anchors.appendable))
        return STATUS_OK;
    table_set_due(ftl, DUE_CHECKPOINT, true);
    enum status status = checkpoint_write(ftl, CHECKPOINT_LAST);
    return status == STATUS_NO_SPACE ? STATUS_OK : status;
}

enum status ftl_prepare_close(struct ftl *ftl)
{
    if (maintenance_check_writable(ftl) != STATUS_OK || ftl->transaction.open || !has_news(ftl))
        return STATUS_OK;
    enum status status = state_stop_on(ftl, maintenance_finish(ftl));
    return status == STATUS_READ_ONLY ? STATUS_OK : status;
}

enum status ftl_close(struct ftl *ftl)
{
    enum status status = finish(ftl);
    ftl_abandon(ftl);
    return status;
}

void ftl_mark_unplaced(struct ftl *ftl)
{
    ftl->unplaced = true;
}
