/* Finding the anchor in force. */
#include <string.h>

#include "ftl/state.h"

enum { SLOTS_TO_TELL = 3 };

/* An anchor's payload, in its parts. */
struct parts {
    uint32_t version;
    struct layout layout;
    uint32_t reach; /* the blocks that the window covers, with its shifts */
    struct reader body, state;
    uint64_t epoch;
    uint32_t conditions, copy;
};

static bool is_anchor(const struct slot *slot)
{
    return slot->state == SLOT_GOOD && !slot->tag.parity && slot->tag.kind == KIND_ANCHOR;
}

/* Version 1 has flags and a UUID, and then the range, two more numbers and the window. */
static enum status parse_v1(const struct ftl *ftl, struct reader *reader, struct parts *parts)
{
    get_bytes(reader, 1 + FTL_UUID_SIZE);
    parts->layout = ftl->layout;
    parts->layout.range.first = get_bounded(reader, ftl->layout.range.count);
    parts->layout.range.count = get_bounded(reader, ftl->layout.range.count - parts->layout.range.first);
    get_varint(reader);
    get_varint(reader);
    parts->reach = parts->layout.window = get_bounded(reader, parts->layout.range.count);
    return reader->failed || is_nor(&ftl->layout) ? STATUS_CORRUPT : STATUS_OK;
}

static enum status parse(const struct ftl *ftl, const struct slot *slot, struct parts *parts)
{
    struct reader reader = reader_over(slot->data, slot->tag.length);
    parts->version = descriptor_get_version(&reader);
    if (parts->version == 1)
        return parse_v1(ftl, &reader, parts);
    if (parts->version != FTL_FORMAT_VERSION)
        return parts->version ? descriptor_refuse_version(ftl, parts->version) : STATUS_CORRUPT;
    TRY(descriptor_get(ftl, &reader, &parts->layout));
    parts->reach = get_bounded(&reader, parts->layout.range.count);
    uint32_t length = (uint32_t)get_le(&reader, 2);
    const uint8_t *body = get_bytes(&reader, length);
    if (reader.failed || reader_left(&reader) == 0)
        return STATUS_CORRUPT;
    parts->body = reader_over(body, length);
    parts->state = reader;
    parts->copy = reader.end[-1];
    parts->epoch = get_varint(&reader);
    parts->conditions = get_bounded(&reader, UINT32_MAX);
    return reader.failed || parts->copy > 1 ? STATUS_CORRUPT : STATUS_OK;
}

/* The tag of the block's first page that reads, if that is an anchor. Other pages are salted, so their own
 * check means nothing yet: one that the chip reads without complaint settles it. */
static enum status first_anchor(struct ftl *ftl, uint32_t block, struct slot *slot, bool *is_first)
{
    if (is_nor(&ftl->layout)) {
        struct header header;
        TRY(media_read_header(ftl, block, &header));
        *slot = (struct slot){.ppa = ppa_at(ftl, block, NOR_HEADER_SIZE)};
        TRY(media_read_tags(ftl, slot, 1, header.sequence));
        *is_first = slot->state == SLOT_BLANK || header.version == HEADER_V1 ||
                    (header.version == HEADER_V2 && (is_anchor(slot) || slot->tag.kind != KIND_ANCHOR));
        slot->state = header.version == HEADER_V2 ? slot->state : SLOT_GARBAGE;
        return STATUS_OK;
    }
    *is_first = true;
    for (uint32_t i = 0; i < SLOTS_TO_TELL; i++, *is_first = false) {
        *slot = (struct slot){.ppa = ppa_at(ftl, block, i)};
        TRY(media_read_tags(ftl, slot, 1, NO_REFERENCE));
        if (is_anchor(slot) || (!slot->uncorrectable && slot->tag.kind != KIND_ANCHOR) ||
            slot->state == SLOT_BLANK)
            break;
    }
    return STATUS_OK;
}

static enum status read_whole(struct ftl *ftl, struct slot *slot, uint64_t generation, struct parts *parts)
{
    slot->expected = slot->tag.length;
    TRY(retry_read(ftl, slot, generation));
    return is_anchor(slot) && slot->tag.sequence == generation ? parse(ftl, slot, parts) : STATUS_CORRUPT;
}

/* Any of its first anchors says whose the block is. */
static enum status identify(struct ftl *ftl, const struct slot *first, struct parts *parts)
{
    struct walk walk;
    walk_begin(&walk, block_of(ftl, first->ppa), offset_of(ftl, first->ppa), first->tag.sequence);
    struct slot slot = *first;
    enum status status = read_whole(ftl, &slot, first->tag.sequence, parts);
    for (uint32_t i = 0; i < SLOTS_TO_TELL && status == STATUS_CORRUPT; i++) {
        const struct slot *next;
        TRY(walk_next(ftl, &walk, &next));
        if (!next)
            break;
        slot = *next;
        status = read_whole(ftl, &slot, slot.tag.sequence, parts);
    }
    return status;
}

enum status anchor_search(struct ftl *ftl, struct block_range area, uint32_t slack, uint32_t id,
                          struct anchor_search *search)
{
    *search = (struct anchor_search){0};
    uint64_t unsure = 0;
    for (uint32_t block = area.first, end = area.first + area.count; block < end; block++) {
        struct slot slot;
        bool is_first;
        TRY(first_anchor(ftl, block, &slot, &is_first));
        uint64_t bit = (uint64_t)1 << block % 64;
        search->tagged |= slot.state == SLOT_BLANK && is_first ? 0 : bit;
        unsure = is_first ? unsure : unsure | bit;
        if (!is_anchor(&slot) || slot.tag.sequence < search->generation)
            continue;
        if (search->count == 0 || slot.tag.sequence > search->generation) {
            struct parts parts;
            enum status status = identify(ftl, &slot, &parts);
            if (status != STATUS_CORRUPT)
                TRY(status);
            if (status != STATUS_OK || (is_nor(&ftl->layout) && parts.layout.id != id) ||
                block - parts.layout.range.first >= parts.layout.range.count) {
                unsure |= bit;
                continue;
            }
            *search = (struct anchor_search){
                .version = parts.version, .layout = parts.layout, .generation = slot.tag.sequence};
            /* An anchor beyond its window shows that the volume was shifted. */
            uint32_t reach = MAX(parts.reach, block - parts.layout.range.first + ANCHOR_BLOCKS);
            end = parts.layout.range.first + MIN(reach + slack, parts.layout.range.count);
        }
        if (search->count < COUNT_OF(search->found))
            search->found[search->count++] = (struct anchor_block){
                .block = block, .body = NO_PPA, .flips = slot.flips, .first_is_sound = is_first};
    }
    search->unsure = unsure;
    return STATUS_OK;
}

/* The newest note or anchor so far, and the newest anchor. */
struct reading {
    struct anchor_search *search;
    bool has_state, has_body;
    uint32_t body_revision, body_page_length;
    uint64_t state_epoch, body_epoch;
};

static void keep(struct ftl *ftl, struct reading *reading, struct anchor_block *found,
                 const struct slot *slot, const struct parts *parts)
{
    struct anchor_search *search = reading->search;
    uint32_t revision = slot->tag.page;
    found->copy = parts->copy;
    /* The second copy knows of the erase of its own block. A torn first copy may share its generation with a
     * later attempt. */
    bool is_surer = found->first_is_followed && !search->found[search->newest].first_is_followed;
    if (!reading->has_state || revision + (parts->copy || is_surer) > search->revision) {
        search->state_length = (uint32_t)reader_left(&parts->state);
        memcpy(wbuf_space(ftl), parts->state.at, search->state_length);
        search->revision = revision;
        search->newest = (uint32_t)(found - search->found);
        reading->state_epoch = parts->epoch;
        reading->has_state = true;
    }
    if (!slot->tag.commit || (reading->has_body && revision < reading->body_revision))
        return;
    if (!reading->has_body || revision > reading->body_revision) {
        for (uint32_t i = 0; i < search->count; i++)
            search->found[i].body = NO_PPA;
        search->body_length = (uint32_t)reader_left(&parts->body);
        memcpy(ftl->scratch, parts->body.at, search->body_length);
        reading->body_revision = revision;
        reading->body_page_length = slot->tag.length;
        reading->body_epoch = parts->epoch;
        reading->has_body = true;
    }
    found->body = offset_of(ftl, slot->ppa);
}

/* `*done` once it has met an anchor, as all before that is outdated. */
static enum status consider(struct ftl *ftl, struct reading *reading, struct anchor_block *found,
                            struct slot slot, bool is_last, bool *done)
{
    struct parts parts;
    enum status status = read_whole(ftl, &slot, reading->search->generation, &parts);
    if (status != STATUS_OK || parts.version != FTL_FORMAT_VERSION)
        return status == STATUS_CORRUPT ? STATUS_OK : status;
    keep(ftl, reading, found, &slot, &parts);
    found->ends_clean |= is_last && parts.conditions & CONDITION_CLEAN;
    *done = slot.tag.commit;
    return STATUS_OK;
}

/* The second block of a pair ends a few pages before the first, so the search begins there. It
 * sets `*last_length` if it meets the last page's tag. */
static enum status find_nand_end(struct ftl *ftl, struct anchor_block *found, uint32_t hint,
                                 uint16_t *last_length)
{
    uint32_t low = 1, high = ftl->layout.slots;
    for (uint32_t probes = 0; low < high; probes++) {
        uint32_t middle = probes < 3 && hint > 2U << probes ? hint - (2U << probes) : (low + high) / 2;
        middle = middle < low || middle >= high ? (low + high) / 2 : middle;
        struct slot slot = {.ppa = ppa_at(ftl, found->block, middle)};
        TRY(media_read_tags(ftl, &slot, 1, NO_REFERENCE));
        if (slot.state == SLOT_BLANK) {
            high = middle;
        } else {
            low = middle + 1;
            *last_length = slot.tag.length;
        }
    }
    found->end = low;
    return STATUS_OK;
}

static enum status read_nand_block(struct ftl *ftl, struct reading *reading, struct anchor_block *found)
{
    uint16_t last_length = 0;
    TRY(find_nand_end(ftl, found, found == reading->search->found ? 0 : found[-1].end, &last_length));
    found->first_is_followed = found->end > 1;
    bool done = false;
    for (uint32_t offset = found->end; offset-- > 0 && !done;) {
        bool is_last = offset + 1 == found->end;
        uint32_t likely = reading->has_body ? reading->body_page_length : last_length;
        struct slot slot = {.ppa = ppa_at(ftl, found->block, offset),
                            .tag.length = is_last ? last_length : (uint16_t)likely};
        TRY(consider(ftl, reading, found, slot, is_last, &done));
    }
    return STATUS_OK;
}

/* The last two anchors are tried, as a cut may have torn one, and the same for notes. */
static enum status read_nor_block(struct ftl *ftl, struct reading *reading, struct anchor_block *found)
{
    struct slot notes[2] = {0}, anchors[2] = {0};
    ppa_t last = NO_PPA;
    struct walk walk;
    walk_begin(&walk, found->block, NOR_HEADER_SIZE, reading->search->generation);
    for (const struct slot *slot;;) {
        TRY(walk_next(ftl, &walk, &slot));
        if (!slot)
            break;
        struct slot *latest = slot->tag.commit ? anchors : notes;
        latest[1] = latest[0];
        latest[0] = *slot;
        last = slot->ppa;
    }
    found->end = walk.next;
    last = walk.skipped ? NO_PPA : last;
    found->first_is_followed = last != ppa_at(ftl, found->block, NOR_HEADER_SIZE);
    bool done = false;
    for (uint32_t i = 0; i < 2; i++)
        if (is_anchor(&notes[i]) && notes[i].ppa > anchors[0].ppa)
            TRY(consider(ftl, reading, found, notes[i], notes[i].ppa == last, &done));
    for (uint32_t i = 0; i < 2 && !done; i++)
        if (is_anchor(&anchors[i]))
            TRY(consider(ftl, reading, found, anchors[i], false, &done));
    return STATUS_OK;
}

enum status anchor_read(struct ftl *ftl, struct anchor_search *search)
{
    struct reading reading = {.search = search};
    for (uint32_t i = 0; i < search->count; i++)
        TRY((is_nor(&ftl->layout) ? read_nor_block : read_nand_block)(ftl, &reading, &search->found[i]));
    if (!reading.has_state)
        return STATUS_NOT_FOUND;
    return reading.has_body && reading.body_epoch == reading.state_epoch ? STATUS_OK : STATUS_CORRUPT;
}
