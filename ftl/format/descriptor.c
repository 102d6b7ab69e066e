#include <string.h>

#include "ftl/state.h"

static const uint8_t magic[] = {'c', 'h', 'i', 'p', 'f', 's'};

enum { HAS_PARITY = 1 << 0, IS_REDUNDANT = 1 << 1, KNOWN_FEATURES = HAS_PARITY | IS_REDUNDANT };

void descriptor_put(struct writer *writer, const struct layout *layout)
{
    put_bytes(writer, magic, sizeof magic);
    put_le(writer, 1, FTL_FORMAT_VERSION);
    put_varint(writer, (layout->parity ? HAS_PARITY : 0U) | (layout->redundant ? IS_REDUNDANT : 0U));
    put_bytes(writer, layout->uuid, FTL_UUID_SIZE);
    put_le(writer, 4, layout->id);
    const uint32_t fields[] = {layout->page_extra,  layout->range.first,  layout->range.count,
                               layout->pages,       layout->allowance,    layout->window,
                               layout->epoch_pages, layout->journal_pages};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        put_varint(writer, fields[i]);
}

uint32_t descriptor_get_version(struct reader *reader)
{
    const uint8_t *found = get_bytes(reader, sizeof magic);
    uint32_t version = (uint32_t)get_le(reader, 1);
    return !reader->failed && memcmp(found, magic, sizeof magic) == 0 ? version : 0;
}

enum status descriptor_refuse_version(const struct ftl *ftl, uint32_t version)
{
    if (version > FTL_FORMAT_VERSION)
        env_log(ftl->env, LEVEL_ERROR,
                "the volume has format version %u, and this chipfs knows up to version %u", (unsigned)version,
                (unsigned)FTL_FORMAT_VERSION);
    else
        env_log(ftl->env, LEVEL_ERROR, "the volume uses a feature that this chipfs does not know");
    return STATUS_TOO_NEW;
}

enum status descriptor_get(const struct ftl *ftl, struct reader *reader, struct layout *layout)
{
    const struct flash_geometry *geometry = &ftl->flash->geometry;
    uint64_t features = get_varint(reader);
    if (features & ~(uint64_t)KNOWN_FEATURES)
        return descriptor_refuse_version(ftl, FTL_FORMAT_VERSION);
    const uint8_t *uuid = get_bytes(reader, FTL_UUID_SIZE);
    uint32_t id = (uint32_t)get_le(reader, 4), page_extra = get_bounded(reader, MAX_PAGE_EXTRA);
    if (reader->failed || !layout_for_chip(layout, geometry, page_extra))
        return STATUS_CORRUPT;
    memcpy(layout->uuid, uuid, FTL_UUID_SIZE);
    layout->id = id;
    layout->parity = (features & HAS_PARITY) != 0;
    layout->redundant = (features & IS_REDUNDANT) != 0;
    uint32_t *fields[] = {&layout->range.first,  &layout->range.count, &layout->pages,
                          &layout->allowance,    &layout->window,      &layout->epoch_pages,
                          &layout->journal_pages};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = get_bounded(reader, UINT32_MAX);
    return !reader->failed && layout_derive(layout, geometry) ? STATUS_OK : STATUS_CORRUPT;
}

void format_adopt_uuid(struct ftl *ftl, const uint8_t uuid[FTL_UUID_SIZE])
{
    memcpy(ftl->layout.uuid, uuid, FTL_UUID_SIZE);
}

void format_adopt_id(struct ftl *ftl, uint32_t id)
{
    ftl->layout.id = id;
}
