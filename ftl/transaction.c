/* The host's writes, trims and commits. */
#include <string.h>

#include "ftl/maintenance.h"

bool ftl_in_transaction(const struct ftl *ftl)
{
    return ftl->transaction.open;
}

enum status ftl_reserve(struct ftl *ftl, uint32_t pages)
{
    struct transaction *transaction = &ftl->transaction;
    TRY(maintenance_check_writable(ftl));
    if (pages > budget_largest_transaction(ftl))
        return STATUS_NO_SPACE;
    if (transaction->open) {
        uint32_t waiting = (ftl->map.trim_count > 0) + ftl->layout.bitmap_pages;
        if (pages > transaction->reserved && gc_room_now(ftl) < pages + waiting)
            return STATUS_COMMIT_FIRST;
    } else {
        if (pages > MAX(ftl->layout.transaction_pages, transaction->reserved) &&
            pages > budget_after_collection(ftl))
            return STATUS_NO_SPACE;
        TRY(state_stop_on(ftl, maintenance_for_transaction(ftl, MAX(pages, transaction->reserved))));
    }
    transaction->reserved = MAX(pages, transaction->reserved);
    return STATUS_OK;
}

static enum status use_reserved_page(struct ftl *ftl)
{
    if (ftl->transaction.reserved == 0) {
        env_log(ftl->env, LEVEL_ERROR, "a write to the FTL went past its reservation");
        return STATUS_INVALID;
    }
    ftl->transaction.reserved--;
    return STATUS_OK;
}

static enum status choose_stream(struct ftl *ftl, lpn_t page, enum ftl_lifetime lifetime, uint32_t *stream)
{
    ppa_t old;
    TRY(map_get(ftl, page, &old));
    return decide_stream(ftl, page, lifetime == FTL_SHORT_LIVED,
                         old == NO_PPA ? NO_BLOCK : block_of(ftl, old), stream);
}

static enum status write_page(struct ftl *ftl, lpn_t page, const uint8_t *data, uint32_t length,
                              enum ftl_lifetime lifetime)
{
    struct placement placement = {.avoid = ftl->log.guarded, .cause = FTL_CAUSE_HOST, .for_host = true};
    TRY(choose_stream(ftl, page, lifetime, &placement.stream));
    TRY(store_prepare(ftl, placement, length));
    if (length > 0)
        memcpy(wbuf_space(ftl), data, length);
    ftl->transaction.written++;
    table_count(ftl, COUNT_HOST_BYTES, length);
    return store_add(ftl, (struct tag){.kind = KIND_DATA, .page = page, .length = (uint16_t)length}, NO_PPA);
}

enum status ftl_write(struct ftl *ftl, lpn_t page, const uint8_t *data, uint32_t length,
                      enum ftl_lifetime lifetime)
{
    TRY(maintenance_check_writable(ftl));
    if (page >= ftl->layout.pages || length > ftl->layout.page_size)
        return STATUS_INVALID;
    TRY(use_reserved_page(ftl));
    state_observe(ftl, FTL_EVENT_WRITE, page, 1);
    ftl->transaction.open = true;
    return state_stop_on(ftl, write_page(ftl, page, data, length, lifetime));
}

/* A page holds more, but each trim also takes room in the next checkpoint. */
uint32_t ftl_trim_cost(const struct ftl *ftl, uint32_t calls)
{
    return ftl->layout.checkpoints && calls > 0 ? (calls - 1) / TRIMS_PER_RESERVED_PAGE + 1 : 0;
}

static enum status trim_pages(struct ftl *ftl, lpn_t first, uint32_t count)
{
    struct transaction *transaction = &ftl->transaction;
    bool any;
    if (!transaction->open && transaction->reserved == 0 && !ftl->layout.checkpoints)
        TRY(maintenance_for_transaction(ftl, 0));
    if (ftl->recovery.due)
        return use_reserved_page(ftl);
    TRY(map_trim(ftl, first, count, &any));
    transaction->open |= any;
    if (any && !ftl->layout.checkpoints)
        summary_note_trim(ftl, first, count);
    if (!any || !ftl->layout.checkpoints)
        return STATUS_OK;
    if (transaction->trims++ % TRIMS_PER_RESERVED_PAGE == 0)
        TRY(use_reserved_page(ftl));
    return ftl->map.trim_count == trims_capacity(ftl) ? store_trims(ftl) : STATUS_OK;
}

static bool in_range(const struct ftl *ftl, lpn_t first, uint32_t count)
{
    return first <= ftl->layout.pages && count <= ftl->layout.pages - first;
}

enum status ftl_trim(struct ftl *ftl, lpn_t first, uint32_t count)
{
    TRY(maintenance_check_writable(ftl));
    if (!in_range(ftl, first, count))
        return STATUS_INVALID;
    state_observe(ftl, FTL_EVENT_TRIM, first, count);
    return state_stop_on(ftl, trim_pages(ftl, first, count));
}

enum status ftl_forget(struct ftl *ftl, lpn_t first, uint32_t count)
{
    if (!(ftl->findings.found & FOUND_UNTRIMMED) || !in_range(ftl, first, count))
        return STATUS_INVALID;
    bool any;
    return map_trim(ftl, first, count, &any);
}

static enum status commit(struct ftl *ftl)
{
    if (ftl->map.trim_count > 0)
        TRY(store_trims(ftl));
    if (!ftl->layout.checkpoints) {
        TRY(summary_write_bitmaps(ftl));
        TRY(store_choose_commit_page(ftl));
    }
    TRY(store_commit(ftl));
    ftl->transaction.open = false;
    ftl->transaction.trims = 0;
    return STATUS_OK;
}

enum status ftl_commit(struct ftl *ftl)
{
    ftl->transaction.reserved = 0;
    if (!ftl->transaction.open)
        return ftl->stopped;
    TRY(maintenance_check_writable(ftl));
    state_observe(ftl, FTL_EVENT_COMMIT, 0, 0);
    return state_stop_on(ftl, commit(ftl));
}
