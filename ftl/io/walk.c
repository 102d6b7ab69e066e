/* Going through a block's tags. */
#include "ftl/state.h"

void walk_begin(struct walk *walk, uint32_t block, uint32_t from, uint64_t reference)
{
    *walk = (struct walk){.block = block, .next = from, .reference = reference, .width = 1};
}

uint32_t walk_start(const struct ftl *ftl, uint32_t block)
{
    return is_nor(&ftl->layout) && block_has(ftl, block, FLAG_V1) ? V1_HEADER_SIZE : ftl->layout.block_start;
}

enum status walk_reference(struct ftl *ftl, uint32_t block, uint64_t otherwise, uint64_t *reference)
{
    struct header header = {.version = HEADER_NONE};
    if (is_nor(&ftl->layout))
        TRY(media_read_header(ftl, block, &header));
    *reference = header.version == HEADER_V2 ? header.sequence : otherwise;
    return STATUS_OK;
}

/* Whether pages lie where the one before them ends, and not at fixed places. */
static bool is_packed(const struct ftl *ftl, const struct walk *walk)
{
    return CHIPFS_WITH_NOR && !media_code(ftl, walk->block, 0).wide;
}

static uint32_t full_extent(const struct ftl *ftl, const struct walk *walk)
{
    return is_nor(&ftl->layout) && !is_packed(ftl, walk) ? WIDE_TAG_SIZE + ftl->layout.page_size
                                                         : media_extent(ftl, ftl->layout.page_size);
}

static bool can_begin_at(const struct ftl *ftl, const struct walk *walk, uint32_t offset)
{
    uint32_t least = is_packed(ftl, walk) ? ftl->layout.tag_size : full_extent(ftl, walk);
    return offset + least <= ftl->layout.block_span;
}

/* A round trip on USB costs more than a tag, so this reads ahead for as long as pages turn out to be full. */
static enum status read_next_tag(struct ftl *ftl, struct walk *walk, struct slot **slot)
{
    ppa_t ppa = ppa_at(ftl, walk->block, walk->next);
    if (walk->at == walk->count || walk->ahead[walk->at].ppa != ppa) {
        bool guessed_right = walk->count > 0 && walk->at == walk->count &&
                             walk->ahead[walk->at - 1].ppa + full_extent(ftl, walk) == ppa;
        walk->width = guessed_right ? (uint8_t)MIN(2 * walk->width, WALK_BATCH) : 1;
        walk->at = walk->count = 0;
        for (uint32_t offset = walk->next; walk->count < walk->width && can_begin_at(ftl, walk, offset);
             offset += full_extent(ftl, walk))
            walk->ahead[walk->count++] = (struct slot){.ppa = ppa_at(ftl, walk->block, offset)};
        TRY(media_read_tags(ftl, walk->ahead, walk->count, walk->reference));
    }
    *slot = &walk->ahead[walk->at++];
    return STATUS_OK;
}

/* The first offset from `*offset` on where a tag passes its check, or the block's end. A page's worth of
 * blank bytes is the end too, since any page has a tag in it. */
static enum status find_tag(struct ftl *ftl, const struct walk *walk, uint32_t *offset)
{
    const struct layout *layout = &ftl->layout;
    struct tag_code code = media_code(ftl, walk->block, walk->reference);
    while (can_begin_at(ftl, walk, *offset)) {
        uint32_t length = MIN(full_extent(ftl, walk), layout->block_span - *offset);
        uint8_t *bytes = ftl->io.incoming;
        TRY(media_read_bytes(ftl, ppa_at(ftl, walk->block, *offset), bytes, length));
        bool blank = bytes_all(bytes, length, 0xff);
        if (blank && !walk->careful)
            break;
        for (uint32_t at = 0; at + layout->tag_size <= length; at++, ++*offset) {
            struct tag tag;
            if (!blank && tag_decode(ftl, &code, bytes + at, &tag))
                return STATUS_OK;
        }
    }
    *offset = layout->block_span;
    return STATUS_OK;
}

static enum status read_whole(struct ftl *ftl, const struct walk *walk, struct slot *slot)
{
    struct slot whole = {.ppa = slot->ppa, .expected = slot->state == SLOT_GOOD ? slot->tag.length : 0};
    TRY(page_read(ftl, &whole, walk->reference));
    if (whole.state != SLOT_BLANK)
        *slot = whole;
    return STATUS_OK;
}

/* Where pages are packed, garbage hides where the next begins. One that is searched for must prove itself. */
static enum status step(struct ftl *ftl, struct walk *walk, struct slot *slot, bool searched, bool *found)
{
    bool packed = is_packed(ftl, walk);
    if (slot->state != SLOT_BLANK && (slot->state != SLOT_GOOD || searched || walk->careful))
        TRY(read_whole(ftl, walk, slot));
    *found = packed ? slot->state == SLOT_GOOD : slot->state >= SLOT_FOREIGN;
    if (!*found && slot->state != SLOT_BLANK && !walk->skipped) {
        walk->skipped = true;
        walk->gap = slot->ppa;
    }
    if (!packed || *found) {
        walk->next += packed ? media_extent(ftl, slot->tag.length) : full_extent(ftl, walk);
        return STATUS_OK;
    }
    walk->next++;
    return find_tag(ftl, walk, &walk->next);
}

enum status walk_next(struct ftl *ftl, struct walk *walk, const struct slot **result)
{
    *result = NULL;
    walk->skipped = false;
    for (bool searched = false; can_begin_at(ftl, walk, walk->next); searched = is_packed(ftl, walk)) {
        struct slot *slot;
        TRY(read_next_tag(ftl, walk, &slot));
        if (slot->state == SLOT_BLANK && !walk->careful && !searched)
            break;
        bool found;
        TRY(step(ftl, walk, slot, searched, &found));
        if (found) {
            *result = slot;
            break;
        }
    }
    return STATUS_OK;
}
