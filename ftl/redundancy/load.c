/* Finding the groups of a volume, and what they leave uncovered. */
#include "ftl/state.h"

struct listed_member {
    uint64_t opened;
    uint32_t block, length;
};

struct member_list {
    struct listed_member members[MAX_GROUP_MEMBERS];
    uint32_t count;
    uint64_t sequence;
};

/* `count` is 0 if the block does not begin with a sound list. */
static enum status read_list(struct ftl *ftl, uint32_t parity, struct member_list *list)
{
    const struct layout *layout = &ftl->layout;
    struct slot slot = {.ppa = ppa_at(ftl, parity, layout->block_start)};
    list->count = 0;
    TRY(retry_read(ftl, &slot, NO_REFERENCE));
    if (!page_is(&slot, KIND_MARKER, MARKER_OF_GROUP))
        return STATUS_OK;
    struct reader reader = reader_over(slot.data, slot.tag.length);
    uint32_t count = 0;
    for (uint32_t least = 0; reader_left(&reader) > 0 && !reader.failed && count < MAX_GROUP_MEMBERS;) {
        struct listed_member *member = &list->members[count++];
        member->block = get_bounded(&reader, layout->range.count - 1);
        member->length = get_bounded(&reader, layout->data_end);
        member->opened = get_varint(&reader);
        reader.failed |= member->block < least || member->block == parity;
        least = member->block + 1;
    }
    list->count = reader.failed || reader_left(&reader) > 0 ? 0 : count;
    return STATUS_OK;
}

/* A block is in one group at most. Two name it only if the older one's block failed as it was voided. */
static bool adopt(struct ftl *ftl, uint32_t parity, const struct member_list *list)
{
    const struct group_entry *entries = ftl->table.groups.entries;
    for (const struct listed_member *member = list->members; member < list->members + list->count; member++) {
        uint32_t other = group_of(ftl, member->block);
        if (other == member->block || (other != NO_BLOCK && entries[other].opened >= list->sequence))
            return false;
    }
    if (list->count == 0 || group_of(ftl, parity) != NO_BLOCK)
        return false;
    group_begin(ftl, parity, list->sequence);
    for (const struct listed_member *member = list->members; member < list->members + list->count; member++) {
        if (group_of(ftl, member->block) != NO_BLOCK) {
            block_mark_parity(ftl, group_of(ftl, member->block), false);
            group_forget(ftl, member->block);
        }
        group_add(ftl, parity, member->block, member->length, member->opened);
    }
    return true;
}

/* `*lost` is the one member without a header, if there is one. The list is emptied if it cannot be used. */
static enum status compare_headers(struct ftl *ftl, struct member_list *list, uint32_t *lost)
{
    *lost = NO_BLOCK;
    for (uint32_t i = 0; i < list->count; i++) {
        uint64_t opened;
        TRY(walk_reference(ftl, list->members[i].block, NO_REFERENCE, &opened));
        if (opened == NO_REFERENCE && *lost == NO_BLOCK)
            *lost = list->members[i].block;
        else if (opened != list->members[i].opened)
            list->count = 0;
    }
    return STATUS_OK;
}

static enum status find_group(struct ftl *ftl, uint32_t block)
{
    struct member_list list;
    TRY(walk_reference(ftl, block, NO_REFERENCE, &list.sequence));
    struct slot first = {.ppa = ppa_at(ftl, block, ftl->layout.block_start)};
    TRY(media_read_tags(ftl, &first, 1, list.sequence));
    if (list.sequence == NO_REFERENCE || (first.state == SLOT_GOOD && first.tag.kind != KIND_MARKER) ||
        first.state == SLOT_BLANK)
        return STATUS_OK;
    TRY(read_list(ftl, block, &list));
    if (list.count == 0)
        return STATUS_OK;
    group_set_holds_no_data(ftl, block, true);
    uint8_t flags[2];
    TRY(media_read_bytes(ftl, group_flag_at(ftl, block, GROUP_DONE), flags, sizeof flags));
    if (flags[GROUP_DONE] == 0xff || flags[GROUP_VOID] != 0xff)
        return STATUS_OK;
    uint32_t lost;
    TRY(compare_headers(ftl, &list, &lost));
    if (!adopt(ftl, block, &list))
        return STATUS_OK;
    block_mark_parity(ftl, block, true);
    if (lost != NO_BLOCK)
        group_substitute(ftl, lost);
    return STATUS_OK;
}

enum status redundancy_find(struct ftl *ftl)
{
    for (uint32_t block = 0; is_redundant(ftl) && block < ftl->layout.range.count; block++)
        TRY(find_group(ftl, block));
    return STATUS_OK;
}

static bool may_write(const struct ftl *ftl)
{
    return CHIPFS_WITH_WRITE && !ftl->options.read_only;
}

/* A lost block must be noticed though nobody reads its files. */
static enum status probe(struct ftl *ftl, uint32_t block)
{
    struct slot first = {.ppa = ppa_at(ftl, block, ftl->layout.block_start)};
    TRY(media_read_tags(ftl, &first, 1, NO_REFERENCE));
    if (first.state != SLOT_GOOD || ftl->layout.nor)
        TRY(retry_read(ftl, &first, NO_REFERENCE));
    if (first.state != SLOT_GOOD)
        group_note_damage(ftl, block);
    return STATUS_OK;
}

static enum status load_listed_groups(struct ftl *ftl)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        struct member_list list = {0};
        if (block_state(ftl, block) == BLOCK_PARITY)
            TRY(read_list(ftl, block, &list));
        adopt(ftl, block, &list);
    }
    if (!may_write(ftl))
        return STATUS_OK;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_in_use(ftl, block) && block_live(ftl, block) > 0)
            TRY(probe(ftl, block));
    uint32_t damaged;
    return ftl->anchors.copies[0] == NO_PPA ? STATUS_OK : anchor_patrol(ftl, &damaged);
}

/* A short page or a header can survive in a NOR block that is ruined. The sum of a page's worth cannot. If it
 * is wrong, the live pages tell whether a member is to blame. */
static enum status probe_nor_group(struct ftl *ftl, uint32_t parity)
{
    const struct layout *layout = &ftl->layout;
    uint32_t end = MAX(ftl->table.groups.entries[parity].length, layout->block_start),
             length = MIN(layout->page_size, end - layout->block_start);
    TRY(media_sum_bytes(ftl, parity, NO_BLOCK, layout->block_start, ftl->scratch, length));
    if (bytes_all(ftl->scratch, length, 0))
        return STATUS_OK;
    for (lpn_t page = 0; page < layout->pages + layout->summary_pages; page++) {
        struct slot slot = {.ppa = NO_PPA};
        enum status status = map_get(ftl, page, &slot.ppa);
        TRY(status == STATUS_LOST ? STATUS_OK : status);
        if (slot.ppa != NO_PPA && group_of(ftl, block_of(ftl, slot.ppa)) == parity)
            TRY(page_read(ftl, &slot, NO_REFERENCE));
    }
    group_dissolve(ftl, parity);
    return STATUS_OK;
}

enum status redundancy_load(struct ftl *ftl)
{
    if (!is_redundant(ftl))
        return STATUS_OK;
    if (ftl->layout.checkpoints)
        TRY(load_listed_groups(ftl));
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        if (ftl->table.groups.entries[block].substituted)
            group_note_damage(ftl, block);
        if (ftl->layout.nor && may_write(ftl) && group_of(ftl, block) == block)
            TRY(probe_nor_group(ftl, block));
        if (block_state(ftl, block) != BLOCK_PARITY)
            continue;
        if (group_of(ftl, block) == NO_BLOCK)
            block_set_state(ftl, block, BLOCK_USED);
        else if (block_fault(ftl, block) != FAULT_NONE)
            group_dissolve(ftl, group_of(ftl, block));
        else
            group_review(ftl, group_of(ftl, block));
    }
    /* Nothing may be appended to a damaged block. As after a cut, the recovery gives up the open ones. */
    for (const struct head *head = ftl->log.heads; head < ftl->log.heads + HEADS; head++)
        if (ftl->table.groups.rescue_due && head->block != NO_BLOCK &&
            block_has(ftl, head->block, FLAG_RELOCATE))
            findings_note(ftl, FOUND_CUT);
    return may_write(ftl) ? redundancy_measure(ftl) : STATUS_OK;
}

enum status redundancy_measure(struct ftl *ftl)
{
    if (!is_redundant(ftl))
        return STATUS_OK;
    const struct group_entry *entries = ftl->table.groups.entries;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        group_set_needed(ftl, block, 0);
    for (lpn_t page = 0; page < ftl->layout.pages + ftl->layout.summary_pages; page++) {
        ppa_t ppa = NO_PPA;
        enum status status = map_get(ftl, page, &ppa);
        TRY(status == STATUS_LOST ? STATUS_OK : status);
        if (ppa != NO_PPA && offset_of(ftl, ppa) >= entries[block_of(ftl, ppa)].needed)
            group_set_needed(ftl, block_of(ftl, ppa), offset_of(ftl, ppa) + 1);
    }
    /* A member with only tables left could be emptied by the very checkpoint that ends the mount. */
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        const struct group_entry *entry = &entries[block];
        if (block_state(ftl, block) == BLOCK_USED)
            group_set_holds_no_data(ftl, block, entry->needed == 0);
        if (block_in_use(ftl, block) && group_covers(ftl, block) &&
            (entry->needed == 0 || entry->needed > entry->length))
            group_dissolve(ftl, entry->parity);
    }
    return STATUS_OK;
}
