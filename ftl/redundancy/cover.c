/* Giving a group to the blocks that have none. */
#include "ftl/state.h"

enum {
    STALLS_TO_GIVE_UP = 16, /* victims in a row that win no room */
    IDLE_SLACK_BLOCKS = 3,
};

/* The addresses that one sum takes in. */
static uint32_t row_size(const struct ftl *ftl)
{
    return ftl->layout.nor ? ftl->layout.page_size : 1;
}

/* `*failed` is a block that did not read, the parity block if the sum is not zero, or NO_BLOCK. */
static enum status compare_parity(struct ftl *ftl, uint32_t parity, uint32_t *failed)
{
    uint32_t end = ftl->table.groups.entries[parity].length;
    *failed = NO_BLOCK;
    for (uint32_t at = ftl->layout.block_start; at < end && *failed == NO_BLOCK; at += row_size(ftl)) {
        uint32_t length = ftl->layout.nor ? MIN(row_size(ftl), end - at) : ftl->layout.page_size;
        struct tag sum = {0};
        TRY(ftl->layout.nor ? media_sum_bytes(ftl, parity, NO_BLOCK, at, ftl->scratch, length)
                            : group_sum_pages(ftl, parity, NO_BLOCK, at, &sum, failed));
        if (*failed == NO_BLOCK &&
            (sum.page || sum.length || sum.kind || !bytes_all(ftl->scratch, length, 0)))
            *failed = parity;
    }
    return STATUS_OK;
}

enum status redundancy_verify(struct ftl *ftl, uint32_t block, bool *sound)
{
    uint32_t failed = NO_BLOCK;
    if (group_of(ftl, block) == block && group_covers(ftl, block) && !group_is_needed(ftl, block))
        TRY(compare_parity(ftl, block, &failed));
    *sound = failed == NO_BLOCK;
    if (failed == block)
        group_dissolve(ftl, block);
    else if (!*sound)
        group_note_damage(ftl, failed);
    if (!*sound)
        table_set_due(ftl, DUE_CHECKPOINT, true);
    return STATUS_OK;
}

static enum status write_list(struct ftl *ftl, uint32_t parity)
{
    const struct group_entry *entries = ftl->table.groups.entries;
    struct writer writer = writer_over(ftl->scratch, ftl->layout.page_size);
    FOR_MEMBERS (member, ftl, parity) {
        put_varint(&writer, member);
        put_varint(&writer, entries[member].length);
        put_varint(&writer, entries[member].opened);
    }
    struct buffered_page page = {.tag = {.kind = KIND_MARKER,
                                         .page = MARKER_OF_GROUP,
                                         .sequence = entries[parity].opened,
                                         .length = (uint16_t)writer_used(&writer)},
                                 .ppa = ppa_at(ftl, parity, ftl->layout.block_start),
                                 .source = NO_PPA,
                                 .data = ftl->scratch};
    table_count(ftl, FTL_CAUSE_PARITY, 1);
    return media_program(ftl, &page, 1, false);
}

static enum status write_row(struct ftl *ftl, uint32_t parity, uint32_t at, uint32_t length, uint32_t *failed)
{
    struct buffered_page page = {
        .ppa = group_parity_at(ftl, parity, at), .source = NO_PPA, .data = ftl->scratch};
    TRY(ftl->layout.nor ? media_sum_bytes(ftl, parity, parity, at, ftl->scratch, length)
                        : group_sum_pages(ftl, parity, parity, at, &page.tag, failed));
    if (*failed != NO_BLOCK)
        return STATUS_OK;
    page.tag = group_parity_tag(&page.tag);
    table_count(ftl, FTL_CAUSE_PARITY, 1);
    return ftl->layout.nor ? media_program_bytes(ftl, page.ppa, ftl->scratch, length)
                           : media_program(ftl, &page, 1, false);
}

static enum status write_parity(struct ftl *ftl, uint32_t parity, uint32_t *failed)
{
    uint32_t end = ftl->table.groups.entries[parity].length;
    *failed = NO_BLOCK;
    TRY(write_list(ftl, parity));
    for (uint32_t at = ftl->layout.block_start; at < end && *failed == NO_BLOCK; at += row_size(ftl))
        TRY(write_row(ftl, parity, at, MIN(row_size(ftl), end - at), failed));
    /* NOR is summed as plain bytes, so only a second reading shows a flip on the wire. */
    if (ftl->layout.nor)
        TRY(compare_parity(ftl, parity, failed));
    return *failed == NO_BLOCK && !ftl->layout.checkpoints ? media_set_group_flag(ftl, parity, GROUP_DONE)
                                                           : STATUS_OK;
}

/* A member ends with its last live page. What follows may be torn, and read differently each time. */
static enum status add_member(struct ftl *ftl, uint32_t parity, uint32_t block)
{
    uint32_t length = ftl->table.groups.entries[block].needed;
    uint64_t opened = 0;
    if (ftl->layout.nor) {
        struct slot last = {.ppa = ppa_at(ftl, block, length - 1)};
        TRY(walk_reference(ftl, block, NO_REFERENCE, &opened));
        TRY(retry_read(ftl, &last, NO_REFERENCE));
        if (opened == NO_REFERENCE || last.state != SLOT_GOOD) {
            block_relocate(ftl, block);
            return STATUS_OK;
        }
        length += media_extent(ftl, last.tag.length) - 1;
    }
    TRY(media_void_group(ftl, block));
    group_add(ftl, parity, block, length, opened);
    return STATUS_OK;
}

static bool may_join(const struct ftl *ftl, uint32_t block, bool open_too)
{
    return ftl->table.groups.entries[block].needed > 0 && !group_covers(ftl, block) &&
           !block_has(ftl, block, FLAG_RELOCATE | FLAG_WEAK) &&
           (block_state(ftl, block) == BLOCK_USED || (open_too && block_state(ftl, block) == BLOCK_OPEN));
}

static uint32_t count_joinable(const struct ftl *ftl, bool open_too)
{
    uint32_t count = 0;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        count += may_join(ftl, block, open_too);
    return count;
}

/* Nothing is uncommitted, so a volume without checkpoints needs none of its RECENT blocks. */
static enum status take_block(struct ftl *ftl, uint32_t *block)
{
    const struct layout *layout = &ftl->layout;
    if (!layout->checkpoints)
        table_settle(ftl);
    else if (pool_left(ftl) <= layout->checkpoint_blocks + layout->margin_blocks)
        TRY(checkpoint_write(ftl, CHECKPOINT_PLAIN));
    return log_take_block(ftl, &(struct placement){.cause = FTL_CAUSE_PARITY}, block);
}

static enum status write_group(struct ftl *ftl, uint32_t size, bool open_too)
{
    uint32_t parity, count = 0, failed = NO_BLOCK;
    TRY(take_block(ftl, &parity));
    block_set_state(ftl, parity, BLOCK_PARITY);
    /* A replay takes a block with so low a number for one that the epoch has not touched. */
    group_begin(ftl, parity, (ftl->layout.checkpoints ? ftl->anchors.epoch : ftl->log.sequence) - 1);
    for (uint32_t block = ftl->layout.range.count; count < size && block-- > 0;)
        if (may_join(ftl, block, open_too)) {
            TRY(add_member(ftl, parity, block));
            count += group_covers(ftl, block);
        }
    enum status status = count > 0 ? write_parity(ftl, parity, &failed) : STATUS_OK;
    if (status != STATUS_OK || failed != NO_BLOCK || count == 0) {
        group_dissolve(ftl, parity);
        group_forget(ftl, parity);
    }
    if (status == STATUS_BAD_BLOCK)
        media_retire(ftl, parity, FAULT_PROGRAM);
    if (failed != NO_BLOCK)
        block_relocate(ftl, failed);
    if (ftl->layout.checkpoints)
        table_set_due(ftl, DUE_CHECKPOINT, true);
    return status == STATUS_BAD_BLOCK ? STATUS_OK : status;
}

struct group_counts {
    uint32_t groups;
    uint32_t smallest;     /* a group that is not full, or NO_BLOCK */
    uint32_t closed, open; /* blocks that may need a group */
};

static struct group_counts count_groups(const struct ftl *ftl)
{
    struct group_counts counts = {.smallest = NO_BLOCK};
    for (uint32_t block = 0, fewest = GROUP_MEMBERS; block < ftl->layout.range.count; block++) {
        if (!group_covers(ftl, block)) {
            counts.open += block_state(ftl, block) == BLOCK_OPEN;
            counts.closed +=
                block_state(ftl, block) == BLOCK_USED && !ftl->table.groups.entries[block].holds_no_data;
        } else if (group_of(ftl, block) == block) {
            uint32_t members = 0;
            FOR_MEMBERS (member, ftl, block)
                members++;
            counts.groups++;
            if (members < fewest && !group_is_needed(ftl, block)) {
                counts.smallest = block;
                fewest = members;
            }
        }
    }
    return counts;
}

static enum status collect_emptiest(struct ftl *ftl)
{
    TRY(gc_make_room(ftl, 0));
    uint32_t victim = gc_emptiest_block(ftl);
    return victim == NO_BLOCK ? STATUS_OK : gc_empty_block(ftl, victim);
}

enum status redundancy_make_room(struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    if (!is_redundant(ftl))
        return STATUS_OK;
    TRY(redundancy_measure(ftl));
    int64_t best = INT64_MIN;
    for (uint32_t stalls = 0; stalls < STALLS_TO_GIVE_UP;) {
        struct group_counts counts = count_groups(ftl);
        uint32_t wanted = DIV_ROUND_UP(counts.closed + counts.open, GROUP_MEMBERS);
        /* One more is for the checkpoint or the close page. */
        int64_t spare = (int64_t)pool_free_blocks(ftl) - layout->reserve_blocks - wanted - 1;
        bool stuck = spare < 0 && gc_emptiest_block(ftl) == NO_BLOCK;
        if ((stuck || counts.groups + wanted > layout->parity_blocks) && counts.smallest != NO_BLOCK) {
            group_dissolve(ftl, counts.smallest);
            continue;
        }
        if (spare >= 0 || (stuck && spare == -1))
            break;
        int64_t room = (int64_t)pool_free_blocks(ftl) * layout->data_slots + ftl->log.room;
        stalls = room > best ? 0 : stalls + 1;
        best = MAX(best, room);
        TRY(stuck ? log_close_all(ftl) : collect_emptiest(ftl));
    }
    return gc_make_room(ftl, layout->bitmap_pages);
}

/* Where blocks are short, the groups are made larger. */
enum status redundancy_cover(struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    if (!is_redundant(ftl))
        return STATUS_OK;
    TRY(redundancy_measure(ftl));
    for (uint32_t waiting, tries = 0; (waiting = count_joinable(ftl, true)) > 0; tries++) {
        int64_t at_hand = MIN((int64_t)pool_free_blocks(ftl) - layout->reserve_blocks,
                              (int64_t)layout->parity_blocks - count_groups(ftl).groups);
        if (at_hand <= 0 || tries > 2 * layout->parity_blocks) {
            if (!(ftl->table.due & DUE_RELOCATION))
                env_log(ftl->env, LEVEL_WARNING,
                        "too few good blocks are left for parity: %u blocks have none", (unsigned)waiting);
            break;
        }
        uint32_t size = DIV_ROUND_UP(waiting, (uint32_t)at_hand);
        TRY(write_group(ftl, MIN(MAX(size, (uint32_t)GROUP_MEMBERS), (uint32_t)MAX_GROUP_MEMBERS), true));
    }
    return STATUS_OK;
}

bool redundancy_is_incomplete(const struct ftl *ftl)
{
    for (uint32_t block = 0; is_redundant(ftl) && block < ftl->layout.range.count; block++)
        if (ftl->table.groups.entries[block].needed > 0 && !group_covers(ftl, block))
            return true;
    return false;
}

static bool has_spare_block(const struct ftl *ftl)
{
    return pool_free_blocks(ftl) > budget_target_blocks(ftl);
}

bool redundancy_has_work(const struct ftl *ftl)
{
    const struct layout *layout = &ftl->layout;
    if (!is_redundant(ftl) || ftl->table.groups.rested_at == ftl->table.now + 1)
        return false;
    struct group_counts counts = count_groups(ftl);
    uint32_t slack = budget_target_blocks(ftl) + IDLE_SLACK_BLOCKS - layout->reserve_blocks;
    return counts.closed >= GROUP_MEMBERS &&
           (counts.groups < layout->parity_blocks || counts.smallest != NO_BLOCK) &&
           (has_spare_block(ftl) || budget_after_collection(ftl) >= (int64_t)slack * layout->data_slots);
}

enum status redundancy_work(struct ftl *ftl)
{
    struct group_counts counts = count_groups(ftl);
    if (counts.groups >= ftl->layout.parity_blocks && counts.smallest != NO_BLOCK)
        group_dissolve(ftl, counts.smallest);
    if (!has_spare_block(ftl) && gc_emptiest_block(ftl) != NO_BLOCK)
        return collect_emptiest(ftl);
    TRY(redundancy_measure(ftl));
    if (has_spare_block(ftl) && count_joinable(ftl, false) >= GROUP_MEMBERS)
        return write_group(ftl, GROUP_MEMBERS, false);
    groups_note_rest(ftl);
    return STATUS_OK;
}
