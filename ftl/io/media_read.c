/* A NAND page's data ends where its tag begins, so that a short one crosses the bus as one run. On NOR each
 * page is a tag and then its data, straight after the one before. */
#include <assert.h>
#include <string.h>

#include "ftl/state.h"

/* The flip that looks like a marker may be one of many in the first page. */
enum { SLOTS_TO_CLEAR_A_MARKER = 2 };

static uint32_t stride(const struct ftl *ftl)
{
    return ftl->layout.page_size + WIDE_TAG_SIZE;
}

/* The most that a page at this address can hold. */
static uint32_t longest_at(const struct ftl *ftl, ppa_t ppa, const struct tag_code *code)
{
    if (!is_nor(&ftl->layout))
        return ftl->layout.page_size;
    uint32_t left = ftl->layout.block_span - offset_of(ftl, ppa);
    return MIN(ftl->layout.page_size, left - MIN(left, tag_size(ftl, code)));
}

/* For the tag, to `tag`, and `length` bytes of data beside it. */
static struct flash_read request_for(const struct ftl *ftl, ppa_t ppa, const struct tag_code *code,
                                     uint32_t length, uint8_t *tag)
{
    const struct layout *layout = &ftl->layout;
    struct flash_read request = media_locate(ftl, ppa);
    if (is_nor(layout)) {
        request.length = MIN(tag_size(ftl, code) + length, layout->block_span - offset_of(ftl, ppa));
        request.data = tag;
        return request;
    }
    request.offset = layout->page_size - length;
    request.length = length + (layout->in_band ? WIDE_TAG_SIZE : 0);
    request.data = tag - length;
    request.tag = layout->in_band ? NULL : tag;
    request.follows = tag_follows;
    return request;
}

static uint32_t expected_length(const struct ftl *ftl, const struct slot *slot)
{
    return slot->expected && slot->expected < ftl->layout.page_size ? slot->expected : ftl->layout.page_size;
}

static void classify(const struct ftl *ftl, struct slot *slot, const struct tag_code *code,
                     const uint8_t *bytes)
{
    bool named = tag_decode(ftl, code, bytes, &slot->tag) &&
                 tag_stored_length(ftl, &slot->tag) <= longest_at(ftl, slot->ppa, code);
    if (tag_is_blank(bytes))
        slot->state = slot->uncorrectable ? SLOT_GARBAGE : SLOT_BLANK;
    else
        slot->state = !named ? SLOT_GARBAGE : slot->uncorrectable ? SLOT_NAMED : SLOT_GOOD;
}

static enum status read_plain_bytes(struct ftl *ftl, ppa_t ppa, uint8_t *bytes, uint32_t length)
{
    struct flash_read request = media_locate(ftl, ppa);
    request.length = length;
    request.data = bytes;
    return ftl->flash->ops->read(ftl->flash, &request, 1);
}

enum status media_sum_bytes(struct ftl *ftl, uint32_t parity, uint32_t without, uint32_t offset, uint8_t *sum,
                            uint32_t length)
{
    const struct groups *groups = &ftl->table.groups;
    memset(sum, 0xff, length);
    for (uint32_t block = parity; block != NO_BLOCK; block = groups->entries[block].next) {
        uint32_t end = block == without ? 0 : MIN(offset + length, groups->entries[block].length);
        for (uint32_t at = offset, count; at < end; at += count) {
            count = MIN(end - at, ftl->layout.page_size);
            TRY(read_plain_bytes(ftl,
                                 block == parity ? group_parity_at(ftl, block, at) : ppa_at(ftl, block, at),
                                 ftl->io.summand, count));
            for (uint32_t i = 0; i < count; i++)
                sum[at - offset + i] ^= ftl->io.summand[i];
        }
    }
    return STATUS_OK;
}

static bool is_substituted(const struct ftl *ftl, ppa_t ppa)
{
    uint32_t block = block_of(ftl, ppa), at = offset_of(ftl, ppa);
    const struct group_entry *entries = ftl->table.groups.entries;
    return group_of(ftl, block) != NO_BLOCK && entries[block].substituted && at >= ftl->layout.block_start &&
           at < entries[block].length;
}

/* Replaces what was read from a lost NOR block with what its group says. */
static enum status substitute(struct ftl *ftl, ppa_t ppa, uint8_t *bytes, uint32_t length)
{
    uint32_t block = block_of(ftl, ppa), at = offset_of(ftl, ppa);
    const struct group_entry *entries = ftl->table.groups.entries;
    if (!is_substituted(ftl, ppa))
        return STATUS_OK;
    return media_sum_bytes(ftl, entries[block].parity, block, at, bytes,
                           MIN(length, entries[block].length - at));
}

/* A block is substituted for a header that a cut left weak, too. Its pages are then sound, and not rebuilt.
 */
static enum status substitute_page(struct ftl *ftl, struct slot *slot, const struct flash_read *request)
{
    slot->rebuilt = false;
    if (!is_substituted(ftl, slot->ppa))
        return STATUS_OK;
    uint32_t as_read = ftl->env->crc32(0, request->data, request->length);
    TRY(substitute(ftl, slot->ppa, request->data, request->length));
    slot->rebuilt = ftl->env->crc32(0, request->data, request->length) != as_read;
    return STATUS_OK;
}

/* Slot i has its tag at `tags + i * step`. */
static enum status fetch(struct ftl *ftl, struct slot *slots, uint32_t count, uint64_t reference,
                         uint8_t *tags, uint32_t step)
{
    assert(count > 0 && count <= MEDIA_BATCH);
    struct flash_read requests[MEDIA_BATCH];
    for (uint32_t i = 0; i < count; i++) {
        struct tag_code code = media_code(ftl, block_of(ftl, slots[i].ppa), reference);
        uint32_t length = step == WIDE_TAG_SIZE ? 0 : expected_length(ftl, &slots[i]);
        requests[i] = request_for(ftl, slots[i].ppa, &code, length, tags + i * step);
    }
    ftl->io.in_chip = NO_PPA;
    TRY(ftl->flash->ops->read(ftl->flash, requests, count));
    for (uint32_t i = 0; i < count; i++) {
        struct slot *slot = &slots[i];
        uint32_t block = block_of(ftl, slot->ppa);
        struct tag_code code = media_code(ftl, block, reference);
        TRY(substitute_page(ftl, slot, &requests[i]));
        slot->uncorrectable = requests[i].uncorrectable;
        classify(ftl, slot, &code, tags + i * step);
        bool counts = !slot->uncorrectable && slot->state != SLOT_BLANK;
        slot->flips = counts ? (uint8_t)MIN(requests[i].flips, UINT8_MAX) : 0;
        block_note_read(ftl, block, slot->flips);
    }
    return STATUS_OK;
}

enum status media_read_tags(struct ftl *ftl, struct slot *slots, uint32_t count, uint64_t reference)
{
    uint8_t tags[WALK_BATCH * WIDE_TAG_SIZE];
    assert(count <= WALK_BATCH);
    memset(tags, 0xff, sizeof tags);
    return fetch(ftl, slots, count, reference, tags, WIDE_TAG_SIZE);
}

/* Sets the slot's data and its salt. */
static bool crc_holds(const struct ftl *ftl, struct slot *slot, const struct tag_code *code,
                      const uint8_t *tag)
{
    uint32_t length = tag_stored_length(ftl, &slot->tag);
    slot->data = is_nor(&ftl->layout) ? tag + tag_size(ftl, code) : tag - length;
    slot->salt = tag_salt_found(ftl, code, tag, slot->data, length);
    return slot->salt == tag_salt_wanted(code, &slot->tag);
}

/* NOR has no ECC, and one flipped bit in a tag would otherwise cost the page its name. */
static void repair_tag(struct ftl *ftl, struct slot *slot, const struct tag_code *code, uint8_t *tag)
{
    for (uint32_t bit = 0; bit < 8 * tag_size(ftl, code); bit++) {
        struct slot repaired = *slot;
        tag[bit / 8] ^= (uint8_t)(1U << bit % 8);
        classify(ftl, &repaired, code, tag);
        if (repaired.state == SLOT_GOOD && crc_holds(ftl, &repaired, code, tag)) {
            *slot = repaired;
            block_relocate(ftl, block_of(ftl, slot->ppa));
            return;
        }
        tag[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
}

/* Its check fails here, but holds under the salt that its CRC gives. */
static bool is_foreign(const struct ftl *ftl, struct slot *slot, struct tag_code code, const uint8_t *tag)
{
    if (slot->uncorrectable || tag_stored_length(ftl, &slot->tag) > ftl->layout.page_size)
        return false;
    crc_holds(ftl, slot, &code, tag);
    code.salt = slot->salt;
    return tag_decode(ftl, &code, tag, &slot->tag);
}

/* The CRC has the last word: a page whose ECC failed in bytes that it does not use is good. */
static enum status verify(struct ftl *ftl, struct slot *slot, uint64_t reference, uint8_t *tag)
{
    struct tag_code code = media_code(ftl, block_of(ftl, slot->ppa), reference);
    for (;;) {
        bool whole = expected_length(ftl, slot) == ftl->layout.page_size;
        if (slot->state == SLOT_BLANK)
            return STATUS_OK;
        uint32_t length = slot->state >= SLOT_NAMED ? tag_stored_length(ftl, &slot->tag) : 0;
        bool cut_short = length > expected_length(ftl, slot);
        if (slot->state >= SLOT_NAMED && !cut_short && crc_holds(ftl, slot, &code, tag)) {
            if (slot->state == SLOT_NAMED)
                block_relocate(ftl, block_of(ftl, slot->ppa));
            slot->state = SLOT_GOOD;
            return STATUS_OK;
        }
        if (whole)
            break;
        slot->expected = cut_short ? length : 0;
        TRY(fetch(ftl, slot, 1, reference, tag, stride(ftl)));
    }
    slot->state = MIN(slot->state, SLOT_NAMED);
    if (is_nor(&ftl->layout))
        repair_tag(ftl, slot, &code, tag);
    else if (slot->state == SLOT_GARBAGE && is_foreign(ftl, slot, code, tag))
        slot->state = SLOT_FOREIGN;
    return STATUS_OK;
}

enum status media_read(struct ftl *ftl, struct slot *slots, uint32_t count, uint64_t reference)
{
    assert(count <= ftl->io.batch);
    uint8_t *tags = ftl->io.incoming + (is_nor(&ftl->layout) ? 0 : ftl->layout.page_size);
    TRY(fetch(ftl, slots, count, reference, tags, stride(ftl)));
    for (uint32_t i = 0; i < count; i++) {
        TRY(verify(ftl, &slots[i], reference, tags + i * stride(ftl)));
        slots[i].rebuilt &= slots[i].state == SLOT_GOOD;
    }
    if (count == 1 && slots->state == SLOT_GOOD && !slots->uncorrectable)
        ftl->io.in_chip = slots->ppa;
    return STATUS_OK;
}

enum status media_read_bytes(struct ftl *ftl, ppa_t ppa, uint8_t *bytes, uint32_t length)
{
    TRY(read_plain_bytes(ftl, ppa, bytes, length));
    return substitute(ftl, ppa, bytes, length);
}

enum status media_read_header(struct ftl *ftl, uint32_t block, struct header *header)
{
    uint8_t bytes[NOR_HEADER_SIZE];
    TRY(media_read_bytes(ftl, ppa_at(ftl, block, 0), bytes, sizeof bytes));
    *header = header_decode(ftl, bytes);
    return STATUS_OK;
}

/* The last bytes of a header are the same throughout a volume, and the CRC before them tells if they are its.
 */
enum status media_read_own_header(struct ftl *ftl, uint32_t block, struct header *header)
{
    uint8_t bytes[NOR_HEADER_SIZE];
    media_encode_header(ftl, block, 0, bytes);
    TRY(media_read_bytes(ftl, ppa_at(ftl, block, 0), bytes, V1_HEADER_SIZE + WIDE_TAG_SIZE));
    *header = header_decode(ftl, bytes);
    return header->version == HEADER_V2 ? STATUS_OK : media_read_header(ftl, block, header);
}

enum status media_is_marked_bad(struct ftl *ftl, uint32_t block, bool *marked)
{
    ftl->io.in_chip = NO_PPA;
    TRY(ftl->flash->ops->is_marked_bad(ftl->flash, media_chip_block(ftl, block), marked));
    for (uint32_t i = 0; *marked && i < SLOTS_TO_CLEAR_A_MARKER; i++) {
        struct slot slot = {.ppa = ppa_at(ftl, block, i)};
        TRY(media_read(ftl, &slot, 1, NO_REFERENCE));
        *marked = slot.state != SLOT_GOOD && slot.state != SLOT_FOREIGN;
    }
    return STATUS_OK;
}
