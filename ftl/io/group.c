/* Rebuilding a page from the other blocks of its group. */
#include <string.h>

#include "ftl/state.h"

/* A block's own parity page would rebuild a page of the parity block from its neighbour. What comes of that
 * must not pass for data, so the sum of the kinds is kept where the sequence would be. */
struct tag group_parity_tag(const struct tag *sum)
{
    return (struct tag){.parity = true, .page = sum->page, .length = sum->length, .sequence = sum->kind};
}

static void add_page(struct ftl *ftl, const struct slot *slot, struct tag *sum)
{
    enum { KIND_MASK = 7 };
    struct tag tag = {.parity = slot->tag.parity,
                      .page = slot->tag.page,
                      .length = slot->tag.length,
                      .kind = slot->tag.parity ? (uint8_t)(slot->tag.sequence & KIND_MASK) : slot->tag.kind};
    parity_xor(ftl, ftl->scratch, sum, &tag, slot->data);
}

/* The good ones come first, since a second try reuses the buffer. */
static enum status add_batch(struct ftl *ftl, struct slot *slots, uint32_t count, struct tag *sum,
                             uint32_t *failed)
{
    TRY(media_read(ftl, slots, count, NO_REFERENCE));
    for (struct slot *slot = slots; slot < slots + count; slot++)
        if (slot->state == SLOT_GOOD)
            add_page(ftl, slot, sum);
    for (struct slot *slot = slots; slot < slots + count && *failed == NO_BLOCK; slot++) {
        if (slot->state == SLOT_GOOD)
            continue;
        TRY(retry_read(ftl, slot, NO_REFERENCE));
        if (slot->state == SLOT_GOOD)
            add_page(ftl, slot, sum);
        else
            *failed = block_of(ftl, slot->ppa);
    }
    return STATUS_OK;
}

enum status group_sum_pages(struct ftl *ftl, uint32_t parity, uint32_t without, uint32_t offset,
                            struct tag *sum, uint32_t *failed)
{
    const struct group_entry *entries = ftl->table.groups.entries;
    struct slot slots[WALK_BATCH];
    uint32_t count = 0;
    *sum = (struct tag){0};
    *failed = NO_BLOCK;
    memset(ftl->scratch, 0, ftl->layout.page_size);
    for (uint32_t block = parity; block != NO_BLOCK && *failed == NO_BLOCK; block = entries[block].next) {
        if (block != without && offset < entries[block].length)
            slots[count++] = (struct slot){.ppa = block == parity ? group_parity_at(ftl, block, offset)
                                                                  : ppa_at(ftl, block, offset)};
        if (count == MIN(ftl->io.batch, (uint32_t)WALK_BATCH) ||
            (count > 0 && entries[block].next == NO_BLOCK)) {
            TRY(add_batch(ftl, slots, count, sum, failed));
            count = 0;
        }
    }
    return STATUS_OK;
}

static enum status rebuild_on_nand(struct ftl *ftl, struct slot *slot)
{
    uint32_t block = block_of(ftl, slot->ppa), failed;
    struct tag sum;
    TRY(group_sum_pages(ftl, group_of(ftl, block), block, offset_of(ftl, slot->ppa), &sum, &failed));
    if (failed == NO_BLOCK && sum.kind != KIND_NONE && sum.length <= ftl->layout.page_size)
        *slot = (struct slot){.ppa = slot->ppa, .tag = sum, .data = ftl->scratch, .state = SLOT_GOOD};
    return STATUS_OK;
}

/* The page's own CRC judges the result. */
static enum status rebuild_on_nor(struct ftl *ftl, struct slot *slot, uint64_t reference)
{
    uint32_t block = block_of(ftl, slot->ppa);
    struct slot rebuilt = {.ppa = slot->ppa};
    bool was_substituted = ftl->table.groups.entries[block].substituted;
    group_set_substituted(ftl, block, true);
    enum status status = retry_read(ftl, &rebuilt, reference);
    group_set_substituted(ftl, block, was_substituted);
    if (status == STATUS_OK && rebuilt.state == SLOT_GOOD)
        *slot = rebuilt;
    return status;
}

enum status group_rebuild(struct ftl *ftl, struct slot *slot, uint64_t reference)
{
    uint32_t block = block_of(ftl, slot->ppa), parity = group_of(ftl, block);
    if (parity == NO_BLOCK || parity == block ||
        offset_of(ftl, slot->ppa) >= ftl->table.groups.entries[block].length)
        return STATUS_OK;
    TRY(ftl->layout.nor ? rebuild_on_nor(ftl, slot, reference) : rebuild_on_nand(ftl, slot));
    slot->rebuilt = slot->state == SLOT_GOOD;
    if (slot->rebuilt)
        group_note_damage(ftl, block);
    return STATUS_OK;
}
