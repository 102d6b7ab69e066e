#include "ftl/scan/tag_pass.h"

/* A block with no header was being erased. The newest total holds its count, from before that erase. */
enum status scan_read_headers(struct ftl *ftl, struct scan *scan)
{
    const struct layout *layout = &ftl->layout;
    uint32_t total = 0, unknown = 0;
    for (uint32_t block = 0; block < layout->range.count; block++) {
        struct header header;
        TRY(media_read_own_header(ftl, block, &header));
        bool ours = header.version == HEADER_V2 && header.id == layout->id;
        scan->blocks[block].header = ours                            ? HEADER_V2
                                     : header.version == HEADER_NONE ? HEADER_NONE
                                                                     : HEADER_V1;
        scan->blocks[block].opened = header.sequence & TAG_MAX_SEQUENCE;
        scan->blocks[block].is_newer = header.version == HEADER_V2 && (int32_t)(header.id - layout->id) > 0 &&
                                       (header.id - layout->id) % ID_STEP == 0;
        scan->highest = MAX(scan->highest, header.sequence);
        block_set_erases(ftl, block, header.erases);
        block_set_history(ftl, block, 0, header.erase_total);
        total = MAX(total, header.erase_total);
        unknown += header.version == HEADER_NONE;
    }
    uint32_t share =
        unknown > 0 && total > ftl->table.erase_total ? (total - ftl->table.erase_total) / unknown : 0;
    for (uint32_t block = 0; block < layout->range.count; block++)
        if (scan->blocks[block].header == HEADER_NONE)
            block_set_erases(ftl, block, share + 1);
    table_set_now(ftl, total);
    scan->fallback = scan->highest - MIN(scan->highest, 1U << (NOR_SEQUENCE_BITS - 1));
    return STATUS_OK;
}

static void offer(struct ftl *ftl, struct scan *scan, lpn_t entry, ppa_t ppa, uint64_t sequence)
{
    if (map_peek(ftl, entry) != NO_PPA && scan_sequence_of(scan, entry) >= sequence)
        return;
    map_put(ftl, entry, ppa);
    store_le(scan->sequences + (size_t)entry * SEQUENCE_SIZE, SEQUENCE_SIZE, sequence);
}

static void note_commit(const struct ftl *ftl, struct scan *scan, const struct slot *slot)
{
    struct commit commit = {slot->ppa, slot->tag.sequence, slot->tag.length};
    bool same_block =
        scan->commit.ppa != NO_PPA && block_of(ftl, scan->commit.ppa) == block_of(ftl, commit.ppa);
    if (commit.sequence > scan->commit.sequence) {
        scan->witness = same_block ? scan->witness : scan->commit;
        scan->commit = commit;
    } else if (commit.sequence > scan->witness.sequence && !same_block) {
        scan->witness = commit;
    }
}

void scan_take_page(struct ftl *ftl, struct scan *scan, const struct slot *slot)
{
    const struct tag *tag = &slot->tag;
    if (tag_is_logical(tag) && tag->page < ftl->layout.pages)
        offer(ftl, scan, tag->page, slot->ppa, tag->sequence);
    if (tag->kind == KIND_TABLE && tag->page < ftl->layout.summary_pages)
        offer(ftl, scan, ftl->layout.pages + tag->page, slot->ppa, tag->sequence);
    if (tag->commit)
        note_commit(ftl, scan, slot);
}

/* Whatever lay there is older than `before`. */
static void note_gap(struct scan *scan, const struct walk *walk, uint64_t before)
{
    scan->blocks[walk->block].has_gap = true;
    scan->gap = walk->gap;
    scan->gaps++;
    scan->doubt_below = MAX(scan->doubt_below, before);
}

static uint64_t list_sequence(const struct ftl *ftl, const struct scan *scan, uint32_t block)
{
    return scan_sequence_of(scan,
                            ftl->layout.pages + summary_first_list(ftl) + block / BLOCKS_PER_SUMMARY_PAGE);
}

static enum status walk_block(struct ftl *ftl, struct scan *scan, uint32_t block, uint64_t listed_at,
                              uint64_t *newest)
{
    struct scanned_block *found = &scan->blocks[block];
    uint64_t end = block_has(ftl, block, FLAG_ABORTED) ? summary_limit(ftl, block) : UINT64_MAX;
    struct walk walk;
    walk_begin(&walk, block, NOR_HEADER_SIZE, found->header == HEADER_V2 ? found->opened : scan->fallback);
    walk.careful = scan->careful;
    /* Without a header, only a page's own number says whether it is newer than the list. */
    while (walk.next < end || found->header == HEADER_NONE) {
        const struct slot *slot;
        TRY(walk_next(ftl, &walk, &slot));
        if (walk.skipped && offset_of(ftl, walk.gap) < end)
            note_gap(scan, &walk, slot ? slot->tag.sequence : UINT64_MAX);
        found->has_tail |= !slot && walk.skipped && offset_of(ftl, walk.gap) < end;
        if (!slot)
            break;
        if (offset_of(ftl, slot->ppa) >= end &&
            (found->header == HEADER_V2 || slot->tag.sequence < listed_at))
            continue;
        if (offset_of(ftl, slot->ppa) >= end) {
            block_unflag(ftl, block, FLAG_ABORTED);
            end = UINT64_MAX;
        }
        scan->highest = MAX(scan->highest, slot->tag.sequence);
        if (slot->tag.sequence > scan->limit) {
            found->has_tail = true;
            if (slot->tag.kind == KIND_TABLE && slot->tag.page < ftl->layout.summary_pages)
                summary_set_unsaved(ftl, slot->tag.page);
            continue;
        }
        scan_take_page(ftl, scan, slot);
        found->end = walk.next & SCANNED_END_MASK;
        *newest = MAX(*newest, slot->tag.sequence);
    }
    return STATUS_OK;
}

/* The list names the slots that were live at the upgrade. Any newer copy outranks them. */
static enum status take_v1_pages(struct ftl *ftl, struct scan *scan, uint32_t block)
{
    for (uint32_t index = 0; index < ftl->layout.slots; index++) {
        struct slot slot = {
            .ppa = ppa_at(ftl, block, V1_HEADER_SIZE + index * (WIDE_TAG_SIZE + ftl->layout.page_size))};
        if (!(summary_limit(ftl, block) >> index & 1))
            continue;
        TRY(media_read_tags(ftl, &slot, 1, NO_REFERENCE));
        if (slot.state != SLOT_GOOD || scan->careful)
            TRY(page_read(ftl, &slot, NO_REFERENCE));
        if (slot.state >= (scan->careful ? SLOT_GOOD : SLOT_NAMED) && tag_is_logical(&slot.tag) &&
            slot.tag.page < ftl->layout.pages)
            offer(ftl, scan, slot.tag.page, slot.ppa, 0);
    }
    return STATUS_OK;
}

static enum status scan_block(struct ftl *ftl, struct scan *scan, uint32_t block, uint64_t listed_at,
                              uint64_t *newest)
{
    struct scanned_block *found = &scan->blocks[block];
    *found =
        (struct scanned_block){.opened = found->opened, .header = found->header, .is_newer = found->is_newer};
    bool is_v1 = block_has(ftl, block, FLAG_V1);
    if (is_v1)
        TRY(take_v1_pages(ftl, scan, block));
    const struct group_entry *entry = is_redundant(ftl) ? &ftl->table.groups.entries[block] : NULL;
    if (entry && entry->substituted)
        *found = (struct scanned_block){
            .opened = entry->opened & TAG_MAX_SEQUENCE, .header = HEADER_V2, .has_gap = true};
    if (found->header == HEADER_V1 || (entry && entry->holds_no_data))
        return STATUS_OK;
    block_unflag(ftl, block, FLAG_V1);
    TRY(walk_block(ftl, scan, block, listed_at, newest));
    if (is_v1 && found->end == 0) {
        block_flag(ftl, block, FLAG_V1);
        found->has_tail = false;
    }
    return STATUS_OK;
}

enum status scan_pass(struct ftl *ftl, struct scan *scan)
{
    /* Entries keep their numbers until they are replaced, and the lists' are needed meanwhile. */
    uint64_t newest = 0, listed_at = 0;
    for (uint32_t block = 0; block < ftl->layout.range.count; block += BLOCKS_PER_SUMMARY_PAGE)
        listed_at = MAX(listed_at, list_sequence(ftl, scan, block));
    for (uint32_t index = 0; index < ftl->layout.map_pages; index++)
        map_adopt_empty(ftl, index);
    scan->commit = scan->witness = (struct commit){.ppa = NO_PPA};
    scan->gaps = 0;
    scan->doubt_below = 0;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        TRY(scan_block(ftl, scan, block, listed_at, &newest));
    scan->beyond = newest > scan->commit.sequence;
    return STATUS_OK;
}
