/* Which blocks of a redundant volume share a parity block. */
#include "ftl/state.h"

bool group_is_needed(const struct ftl *ftl, uint32_t parity)
{
    FOR_MEMBERS (member, ftl, parity)
        if (ftl->table.groups.entries[member].damaged && block_live(ftl, member) > 0)
            return true;
    return false;
}

void group_begin(struct ftl *ftl, uint32_t parity, uint64_t sequence)
{
    ftl->table.groups.entries[parity] = (struct group_entry){
        .grouped = true, .parity = parity, .next = NO_BLOCK, .opened = sequence, .holds_no_data = true};
}

void group_add(struct ftl *ftl, uint32_t parity, uint32_t block, uint32_t length, uint64_t opened)
{
    struct group_entry *entries = ftl->table.groups.entries;
    entries[block] = (struct group_entry){.grouped = true,
                                          .parity = parity,
                                          .next = entries[parity].next,
                                          .length = length,
                                          .needed = entries[block].needed,
                                          .opened = opened};
    entries[parity].next = block;
    entries[parity].length = MAX(entries[parity].length, length);
}

void group_forget(struct ftl *ftl, uint32_t block)
{
    for (uint32_t next = group_of(ftl, block); next != NO_BLOCK;) {
        struct group_entry *entry = &ftl->table.groups.entries[next];
        entry->grouped = entry->damaged = entry->substituted = false;
        next = entry->next;
    }
}

void group_set_substituted(struct ftl *ftl, uint32_t block, bool on)
{
    ftl->table.groups.entries[block].substituted = on;
}

void group_substitute(struct ftl *ftl, uint32_t block)
{
    struct group_entry *entry = &ftl->table.groups.entries[block];
    entry->damaged = entry->substituted = true;
}

void group_set_needed(struct ftl *ftl, uint32_t block, uint32_t needed)
{
    ftl->table.groups.entries[block].needed = needed;
}

void group_set_holds_no_data(struct ftl *ftl, uint32_t block, bool on)
{
    ftl->table.groups.entries[block].holds_no_data = on;
}

void groups_note_rest(struct ftl *ftl)
{
    ftl->table.groups.rested_at = ftl->table.now + 1;
}

void groups_note_rescue(struct ftl *ftl)
{
    ftl->table.groups.rescue_due = false;
}
