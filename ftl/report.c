/* What a volume tells of itself. Nothing here changes it. */
#include <string.h>

#include "ftl/state.h"

struct ftl_info ftl_info(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    uint32_t found = ftl->findings.found;
    struct ftl_info info = {
        .page_size = layout->page_size,
        .pages = layout->pages,
        .used_pages = ftl->map.used,
        .free_pages = budget_free_pages(ftl),
        .transaction_pages = layout->transaction_pages,
        .max_transaction_pages = budget_largest_transaction(ftl),
        .range = layout->range,
        .format_version = found & FOUND_VERSION_1 ? 1 : FTL_FORMAT_VERSION,
        .parity = layout->parity,
        .redundant = layout->redundant,
        .worn_out = ftl->stopped == STATUS_READ_ONLY || budget_is_worn_out(ftl),
        .recovered = (found & FOUND_CUT) != 0,
        .unsettled = ftl->recovery.due && found & (FOUND_CUT | FOUND_TORN_PAGE),
        .scanned = (found & FOUND_UNTRIMMED) != 0,
        .damaged = found & FOUND_DAMAGE && ftl->recovery.due,
    };
    memcpy(info.uuid, layout->uuid, FTL_UUID_SIZE);
    return info;
}

struct ftl_counters ftl_counters(const struct ftl *ftl)
{
    const uint64_t *counts = ftl->table.counters;
    struct ftl_counters counters = {.host_bytes = counts[COUNT_HOST_BYTES],
                                    .corrected_flips = counts[COUNT_FLIPS],
                                    .refreshes = counts[COUNT_REFRESHES],
                                    .rebuilt = counts[COUNT_REBUILT],
                                    .lost = counts[COUNT_LOST]};
    memcpy(counters.programs, counts, sizeof counters.programs);
    return counters;
}

static enum ftl_block_use use_of(const struct ftl *ftl, uint32_t block)
{
    static const enum ftl_block_use by_fault[] = {
        [FAULT_FACTORY] = FTL_BLOCK_BAD_FACTORY,
        [FAULT_PROGRAM] = FTL_BLOCK_BAD_PROGRAM,
        [FAULT_ERASE] = FTL_BLOCK_BAD_ERASE,
    };
    if (block_fault(ftl, block) != FAULT_NONE)
        return by_fault[block_fault(ftl, block)];
    if (block_state(ftl, block) == BLOCK_ANCHOR)
        return FTL_BLOCK_ANCHOR;
    if (block_state(ftl, block) == BLOCK_OPEN && log_head_of(ftl, block) < HEADS)
        return FTL_BLOCK_OPEN;
    return block_live(ftl, block) > 0 || block_state(ftl, block) == BLOCK_PARITY ? FTL_BLOCK_USED
                                                                                 : FTL_BLOCK_FREE;
}

/* The block that lies in that place, or NO_BLOCK if a programmer skipped it. */
static uint32_t block_at(const struct ftl *ftl, uint32_t place)
{
    for (uint32_t i = 0; i <= ftl->io.shift_count; i++) {
        uint32_t block = place - (i > 0 ? (uint32_t)ftl->io.shifts[i - 1].by : 0);
        if (block < ftl->layout.range.count && media_physical(ftl, block) == place)
            return block;
    }
    return NO_BLOCK;
}

struct ftl_block_report ftl_block_report(const struct ftl *ftl, uint32_t block)
{
    block = block_at(ftl, block - ftl->layout.range.first);
    if (block == NO_BLOCK)
        return (struct ftl_block_report){.use = FTL_BLOCK_BAD_FACTORY};
    return (struct ftl_block_report){.use = use_of(ftl, block),
                                     .erases = block_erases(ftl, block),
                                     .reads = ftl->table.usage ? ftl->table.usage[block].reads : 0,
                                     .live_pages = block_live(ftl, block)};
}

struct ftl_layout_report ftl_layout_report(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    uint32_t own_pages = 0, open = 0;
    for (uint32_t i = 0; i < 2 * directory_size(ftl); i++)
        own_pages += ftl->journal.pages[i / 2].ref.copies[i % 2] != NO_PPA;
    for (uint32_t index = 0; index < layout->summary_pages; index++)
        own_pages += map_peek(ftl, layout->pages + index) != NO_PPA;
    for (uint32_t head = 0; head < HEADS; head++)
        open += ftl->log.heads[head].block != NO_BLOCK;
    return (struct ftl_layout_report){
        .pages_per_block = layout->slots,
        .data_pages_per_block = layout->data_slots,
        .allowance = layout->allowance,
        .idle_blocks = layout->anchor_blocks + budget_target_blocks(ftl) + open / 2,
        .own_pages = own_pages,
        .erases_estimated = (ftl->table.conditions & CONDITION_ESTIMATED) != 0,
    };
}

enum status ftl_locate(struct ftl *ftl, lpn_t page, uint32_t *block, uint32_t *page_in_block)
{
    ppa_t ppa = NO_PPA;
    if (page < ftl->layout.pages)
        TRY(map_get(ftl, page, &ppa));
    if (ppa == NO_PPA || media_physical(ftl, block_of(ftl, ppa)) == NO_BLOCK)
        return STATUS_NOT_FOUND;
    *block = ftl->layout.range.first + media_physical(ftl, block_of(ftl, ppa));
    *page_in_block = offset_of(ftl, ppa) / (ftl->layout.nor ? ftl->flash->geometry.page_size : 1);
    return STATUS_OK;
}
