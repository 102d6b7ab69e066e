/* Reading live pages only to see how well they read. They are numbered: the entries of the map, and then both
 * copies of each table page. */
#include "ftl/maintenance.h"

static uint32_t entry_count(const struct ftl *ftl)
{
    return ftl->layout.pages + ftl->layout.summary_pages;
}

static uint32_t number_count(const struct ftl *ftl)
{
    return entry_count(ftl) + 2 * directory_size(ftl);
}

static enum status address_of(struct ftl *ftl, uint32_t number, ppa_t *ppa)
{
    if (number < entry_count(ftl))
        return map_get(ftl, number, ppa);
    number -= entry_count(ftl);
    *ppa = ftl->journal.pages[number / 2].ref.copies[number % 2];
    return STATUS_OK;
}

/* The FTL's own pages are never lost: they are written anew from their other copy, or from memory. */
static enum status look_closer(struct ftl *ftl, struct slot *slot, bool is_logical,
                               struct ftl_scrub_report *report)
{
    if (slot->state != SLOT_GOOD) {
        TRY(page_read(ftl, slot, NO_REFERENCE));
        page_note_trouble(ftl, slot);
    }
    report->pages++;
    report->rebuilt += slot->rebuilt;
    report->lost += is_logical && (slot->state != SLOT_GOOD || slot->tag.kind == KIND_LOST);
    return STATUS_OK;
}

/* Up to `limit` live pages, and one batch at most, from `*number` to `end`. */
static enum status read_some(struct ftl *ftl, uint32_t *number, uint32_t end, uint32_t limit,
                             struct ftl_scrub_report *report)
{
    struct slot slots[MEDIA_BATCH];
    uint32_t count = 0, logical = 0;
    for (; *number < end && count < MIN(limit, ftl->io.batch); ++*number) {
        slots[count] = (struct slot){0};
        TRY(address_of(ftl, *number, &slots[count].ppa));
        count += slots[count].ppa != NO_PPA;
        logical = *number < ftl->layout.pages ? count : logical;
    }
    if (count > 0)
        TRY(media_read(ftl, slots, count, NO_REFERENCE));
    for (uint32_t i = 0; i < count; i++)
        TRY(look_closer(ftl, &slots[i], i < logical, report));
    return STATUS_OK;
}

enum status ftl_patrol(struct ftl *ftl, uint32_t pages)
{
    uint32_t damaged, start = ftl->patrol;
    struct ftl_scrub_report report = {0};
    TRY(anchor_patrol(ftl, &damaged));
    while (report.pages < pages && ftl->patrol < number_count(ftl))
        TRY(read_some(ftl, &ftl->patrol, number_count(ftl), pages - report.pages, &report));
    if (ftl->patrol == number_count(ftl))
        for (ftl->patrol = 0; report.pages < pages && ftl->patrol < start;)
            TRY(read_some(ftl, &ftl->patrol, start, pages - report.pages, &report));
    return STATUS_OK;
}

enum status ftl_scrub(struct ftl *ftl, const struct ftl_listener *listener, struct ftl_scrub_report *report)
{
    *report = (struct ftl_scrub_report){0};
    TRY(maintenance_check_writable(ftl));
    if (ftl->transaction.open)
        return STATUS_COMMIT_FIRST;
    uint32_t damaged;
    uint64_t flips = ftl->table.counters[COUNT_FLIPS];
    TRY(anchor_patrol(ftl, &damaged));
    for (uint32_t number = 0; number < number_count(ftl);) {
        TRY(read_some(ftl, &number, number_count(ftl), MEDIA_BATCH, report));
        if (listener && listener->progress &&
            !listener->progress(listener->context, number, number_count(ftl)))
            return STATUS_INTERRUPTED;
    }
    bool sound;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        TRY(redundancy_verify(ftl, block, &sound));
    /* The count is worth a checkpoint, though not an upgrade. */
    report->flips = (uint32_t)MIN(ftl->table.counters[COUNT_FLIPS] - flips, UINT32_MAX);
    if (report->flips > 0 && !(ftl->findings.found & FOUND_VERSION_1))
        table_set_due(ftl, DUE_CHECKPOINT, true);
    if (!ftl_needs_maintenance(ftl))
        return STATUS_OK;
    uint64_t before = ftl->table.counters[FTL_CAUSE_REFRESH];
    enum status status = state_stop_on(ftl, maintenance_finish(ftl));
    report->refreshed = (uint32_t)(ftl->table.counters[FTL_CAUSE_REFRESH] - before);
    return status;
}
