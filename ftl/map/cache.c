/* Bringing pages of the map into memory. */
#include <string.h>

#include "ftl/state.h"

/* A page that is being put together. */
struct loading {
    uint32_t index;
    uint8_t *entries;
    bool counted; /* changes go to the counts too */
};

static bool is_whole(const struct ftl *ftl)
{
    return ftl->map.cache_pages == ftl->layout.map_pages;
}

void map_assign(struct ftl *ftl, uint8_t *entries, lpn_t page, ppa_t ppa)
{
    struct map *map = &ftl->map;
    ppa_t old = map_entry(ftl, entries, page);
    if (old == ppa)
        return;
    map_store_entry(ftl, entries, page, ppa);
    block_gain_page(ftl, ppa);
    block_lose_page(ftl, old);
    if (page < ftl->layout.pages)
        map->used += (uint32_t)(ppa != NO_PPA) - (uint32_t)(old != NO_PPA && map->used > 0);
    if (!has_checkpoints(&ftl->layout))
        map->digest += map_hash(page, ppa) - map_hash(page, old);
    uint8_t *flags = &map->flags[page / ftl->layout.entries_per_page];
    *flags = (uint8_t)((*flags | MAP_CHANGED) & ~(ppa == NO_PPA ? MAP_FULL : 0));
}

static enum status apply_run(struct ftl *ftl, lpn_t first, uint32_t count, ppa_t ppa, void *context)
{
    const struct loading *loading = context;
    lpn_t low = map_first_of(ftl, loading->index), high = map_first_of(ftl, loading->index + 1);
    uint32_t extent = media_extent(ftl, ftl->layout.page_size);
    for (lpn_t page = MAX(first, low); page < MIN(first + count, high); page++) {
        ppa_t its = ppa == NO_PPA ? NO_PPA : ppa + (page - first) * extent;
        if (loading->counted)
            map_assign(ftl, loading->entries, page, its);
        else
            map_store_entry(ftl, loading->entries, page, its);
    }
    return STATUS_OK;
}

static void apply_item(struct ftl *ftl, const struct item *item, uint32_t position, void *context)
{
    (void)position;
    if (item->type == ITEM_RUN || item->type == ITEM_TRIM)
        apply_run(ftl, item->index, item->run.count, item->run.ppa, context);
}

void map_note_item(struct ftl *ftl, const struct item *item)
{
    struct map *map = &ftl->map;
    uint32_t first_map_page = ftl->layout.first_map_page;
    if (!is_whole(ftl))
        return;
    if (item->type == ITEM_RUN || item->type == ITEM_TRIM) {
        uint32_t index = item->index / ftl->layout.entries_per_page;
        apply_item(ftl, item, 0,
                   &(struct loading){index, map->cache + (size_t)index * ftl->layout.page_size, false});
        for (lpn_t page = item->index; page < item->index + item->run.count; page++)
            bit_set(map->journaled, page);
    } else if (item->type == ITEM_FLUSHED && item->index >= first_map_page) {
        uint32_t index = item->index - first_map_page;
        for (lpn_t page = map_first_of(ftl, index); page < map_first_of(ftl, index + 1); page++)
            bit_clear(map->journaled, page);
    }
}

/* The page as the checkpoint has it. */
static enum status read_saved(struct ftl *ftl, struct loading *loading)
{
    const struct layout *layout = &ftl->layout;
    uint32_t table_index = layout->first_map_page + loading->index;
    struct reader stored;
    TRY(directory_read(ftl, table_index, &stored));
    for (lpn_t page = map_first_of(ftl, loading->index); page < map_first_of(ftl, loading->index + 1);
         page++) {
        uint32_t entry = reader_left(&stored) ? (uint32_t)get_le(&stored, layout->entry_size) : 0;
        if (stored.failed || entry > layout->range.count * layout->block_span)
            return STATUS_CORRUPT;
        if (!is_whole(ftl) || !bit_get(ftl->map.journaled, page))
            map_store_entry(ftl, loading->entries, page, entry - 1);
    }
    return is_whole(ftl) ? STATUS_OK
                         : journal_visit(ftl, ftl->journal.pages[table_index].since, apply_item, loading);
}

static uint32_t make_place(struct ftl *ftl, uint32_t index)
{
    struct map *map = &ftl->map;
    if (is_whole(ftl))
        return index;
    uint32_t place = map->next_victim, holder = map->holders[place];
    map->next_victim = (place + 1) % map->cache_pages;
    if (holder > 0)
        map->flags[holder - 1] &= (uint8_t)~MAP_CACHED;
    map->holders[place] = 0;
    return place;
}

static enum status load(struct ftl *ftl, uint32_t index, bool replaying, uint8_t **entries)
{
    struct map *map = &ftl->map;
    uint32_t place = make_place(ftl, index);
    struct loading loading = {index, map->cache + (size_t)place * ftl->layout.page_size, false};
    TRY(read_saved(ftl, &loading));
    loading.counted = replaying;
    if (map->flags[index] & MAP_CHANGED)
        TRY(changes_visit(ftl, index, apply_run, &loading));
    for (lpn_t page = map_first_of(ftl, index); ftl->table.live && page < map_first_of(ftl, index + 1);
         page++)
        block_know_page(ftl, map_entry(ftl, loading.entries, page));
    map->flags[index] |= MAP_CACHED;
    if (!is_whole(ftl))
        map->holders[place] = index + 1;
    *entries = loading.entries;
    return STATUS_OK;
}

enum status map_load(struct ftl *ftl, uint32_t index, uint8_t **entries)
{
    const struct map *map = &ftl->map;
    if (WITH_CHECKPOINTS && !(map->flags[index] & MAP_CACHED)) {
        enum status status = load(ftl, index, false, entries);
        return status == STATUS_CORRUPT ? STATUS_LOST : status;
    }
    uint32_t place = is_whole(ftl) ? index : 0;
    while (!is_whole(ftl) && map->holders[place] != index + 1)
        place++;
    *entries = map->cache + (size_t)place * ftl->layout.page_size;
    return STATUS_OK;
}

static enum status mark_changed(struct ftl *ftl, lpn_t first, uint32_t count, ppa_t ppa, void *context)
{
    (void)ppa;
    (void)context;
    uint32_t per_page = ftl->layout.entries_per_page;
    for (uint32_t index = first / per_page; index <= (first + count - 1) / per_page; index++)
        ftl->map.flags[index] = MAP_CHANGED;
    return STATUS_OK;
}

enum status map_replay(struct ftl *ftl)
{
    struct map *map = &ftl->map;
    for (uint32_t place = 0; !is_whole(ftl) && place < map->cache_pages; place++)
        make_place(ftl, 0);
    TRY(changes_visit(ftl, ALL_MAP_PAGES, mark_changed, NULL));
    for (uint32_t index = 0; index < ftl->layout.map_pages; index++) {
        uint8_t *entries;
        if (map->flags[index] & MAP_CHANGED)
            TRY(load(ftl, index, true, &entries));
    }
    return STATUS_OK;
}

void map_note_flushed(struct ftl *ftl, uint32_t index)
{
    ftl->map.flags[index] &= (uint8_t) ~(MAP_CHANGED | MAP_UNSTORED);
}

void map_note_saved(struct ftl *ftl)
{
    struct map *map = &ftl->map;
    for (uint32_t index = 0; index < ftl->layout.map_pages; index++)
        map->flags[index] &= (uint8_t)~MAP_CHANGED;
    map->change_count = map->trim_count = 0;
    map->adopted = false;
}

void map_set_used(struct ftl *ftl, uint32_t used)
{
    ftl->map.used = used;
}
