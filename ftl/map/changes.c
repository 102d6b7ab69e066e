/* The changes of the map since the last checkpoint, in order. */
#include <assert.h>
#include <string.h>

#include "ftl/state.h"

enum { FILTER_BITS = 31 };

void changes_append(struct ftl *ftl, struct change change)
{
    assert(ftl->map.change_count <= ftl->layout.epoch_pages);
    ftl->map.changes[ftl->map.change_count++] = change;
}

void changes_put(struct ftl *ftl, uint32_t position, struct change change)
{
    while (ftl->map.change_count <= position)
        changes_append(ftl, (struct change){.ppa = NO_PPA});
    ftl->map.changes[position] = change;
}

void changes_cut(struct ftl *ftl, uint32_t count)
{
    ftl->map.change_count = count;
}

void changes_readdress(struct ftl *ftl, ppa_t from, ppa_t to)
{
    struct map *map = &ftl->map;
    for (uint32_t i = map->change_count - MIN(map->change_count, ftl->io.buffer.count); i < map->change_count;
         i++)
        if (map->changes[i].ppa == from)
            map->changes[i].ppa = to;
}

uint32_t trims_capacity(const struct ftl *ftl)
{
    return MIN((uint32_t)MAX_TRIMS, ftl->layout.page_size / TRIM_SIZE);
}

void trims_add(struct ftl *ftl, lpn_t first, uint32_t count, bool lengthen)
{
    struct map *map = &ftl->map;
    assert(lengthen ? map->trim_count > 0 : map->trim_count < trims_capacity(ftl));
    if (!lengthen)
        map->trims[map->trim_count++] = (struct trim){.first = first, .position = map->change_count};
    struct trim *trim = &map->trims[map->trim_count - 1];
    trim->count = first + count - trim->first;
}

uint32_t trims_encode(const struct ftl *ftl, uint8_t *page)
{
    const struct map *map = &ftl->map;
    struct writer writer = writer_over(page, ftl->layout.page_size);
    for (const struct trim *trim = map->trims; trim < map->trims + map->trim_count; trim++) {
        put_le(&writer, 4, trim->first);
        put_le(&writer, 4, trim->count);
        put_le(&writer, 2, map->change_count - trim->position);
    }
    return (uint32_t)writer_used(&writer);
}

void trims_note_written(struct ftl *ftl, ppa_t ppa)
{
    struct map *map = &ftl->map;
    uint32_t filter = 0, per_page = ftl->layout.entries_per_page;
    for (const struct trim *trim = map->trims; trim < map->trims + map->trim_count; trim++) {
        uint32_t first = trim->first / per_page, last = (trim->first + trim->count - 1) / per_page;
        for (uint32_t index = first; index <= MIN(last, first + FILTER_BITS); index++)
            filter |= 1U << index % FILTER_BITS;
    }
    changes_append(ftl, (struct change){CHANGE_TRIMS | filter, ppa});
    map->trim_count = 0;
}

/* For a page of trims that is change number `position`. */
static bool get_trim(const struct ftl *ftl, struct reader *reader, uint32_t position, struct trim *trim)
{
    if (reader_left(reader) == 0)
        return false;
    trim->first = (lpn_t)get_le(reader, 4);
    trim->count = (uint32_t)get_le(reader, 4);
    uint32_t back = (uint32_t)get_le(reader, 2);
    trim->position = position - back;
    reader->failed |= back > position || trim->count == 0 || trim->first >= ftl->layout.pages ||
                      trim->count > ftl->layout.pages - trim->first;
    return !reader->failed;
}

enum status trims_restore(struct ftl *ftl, const struct slot *slot)
{
    struct map *map = &ftl->map;
    struct reader reader = reader_over(slot->data, MIN(slot->tag.length, trims_capacity(ftl) * TRIM_SIZE));
    for (struct trim trim; get_trim(ftl, &reader, map->change_count, &trim);)
        map->trims[map->trim_count++] = trim;
    return reader.failed ? STATUS_CORRUPT : STATUS_OK;
}

struct visit {
    change_visitor *visit;
    void *context;
};

/* It is listed after the writes that came after it, so those of them that it covers are told again. */
static enum status visit_trim(struct ftl *ftl, const struct visit *visit, const struct trim *trim,
                              uint32_t end)
{
    TRY(visit->visit(ftl, trim->first, trim->count, NO_PPA, visit->context));
    for (const struct change *change = ftl->map.changes + trim->position; change < ftl->map.changes + end;
         change++)
        if (change->page - trim->first < trim->count)
            TRY(visit->visit(ftl, change->page, 1, change->ppa, visit->context));
    return STATUS_OK;
}

/* The visitor may read other pages, so this one is copied. Not inlined, or the copy would lie under the fetch
 * too, which is as deep as the stack gets. */
__attribute__((noinline)) static enum status visit_trim_page(struct ftl *ftl, const struct visit *visit,
                                                             uint32_t position, const struct slot *slot)
{
    uint8_t bytes[MAX_TRIMS * TRIM_SIZE];
    size_t length = MIN(slot->tag.length, sizeof bytes);
    memcpy(bytes, slot->data, length);
    struct reader reader = reader_over(bytes, length);
    for (struct trim trim; get_trim(ftl, &reader, position, &trim);)
        TRY(visit_trim(ftl, visit, &trim, position));
    return reader.failed ? STATUS_CORRUPT : STATUS_OK;
}

static enum status visit_stored_trims(struct ftl *ftl, const struct visit *visit, uint32_t position)
{
    struct slot slot = {.ppa = ftl->map.changes[position].ppa, .expected = MAX_TRIMS * TRIM_SIZE};
    TRY(page_fetch(ftl, &slot, KIND_TRIM, 0));
    return visit_trim_page(ftl, visit, position, &slot);
}

static uint32_t run_length(const struct ftl *ftl, uint32_t position)
{
    const struct change *first = ftl->map.changes + position, *end = ftl->map.changes + ftl->map.change_count;
    uint32_t extent = media_extent(ftl, ftl->layout.page_size), count = 1;
    while (first + count < end && first[count].page == first->page + count &&
           first[count].ppa == first->ppa + count * extent &&
           block_of(ftl, first[count].ppa) == block_of(ftl, first->ppa))
        count++;
    return count;
}

enum status changes_visit(struct ftl *ftl, uint32_t index, change_visitor *visitor, void *context)
{
    const struct map *map = &ftl->map;
    const struct visit visit = {visitor, context};
    uint32_t filter = index == ALL_MAP_PAGES ? ~CHANGE_TRIMS : 1U << index % FILTER_BITS;
    for (uint32_t position = 0, count; position < map->change_count; position += count) {
        struct change change = map->changes[position];
        count = change.page & CHANGE_TRIMS ? 1 : run_length(ftl, position);
        if (!(change.page & CHANGE_TRIMS))
            TRY(visitor(ftl, change.page, count, change.ppa, context));
        else if (change.page & filter)
            TRY(visit_stored_trims(ftl, &visit, position));
    }
    for (uint32_t i = 0; i < map->trim_count; i++)
        TRY(visit_trim(ftl, &visit, &map->trims[i], map->change_count));
    return STATUS_OK;
}
