/* The table as a whole. */
#include "ftl/state.h"

enum { FAULT_BITS = 2, ENTRY_IS_PARITY = 1 << 5 };

struct block_entry table_entry(const struct ftl *ftl, uint32_t block)
{
    uint32_t flags = (ftl->table.blocks[block].status & STORED_FLAGS) |
                     (block_has(ftl, block, FLAG_WEAK) ? FLAG_RELOCATE : 0U);
    struct block_entry entry = {.status = flags << FAULT_BITS | block_fault(ftl, block),
                                .erases = block_erases(ftl, block),
                                .live = block_live(ftl, block)};
    entry.status |= block_state(ftl, block) == BLOCK_PARITY ? ENTRY_IS_PARITY : 0U;
    if (ftl->table.usage && block_in_use(ftl, block)) {
        entry.reads = ftl->table.usage[block].reads;
        entry.written_at = ftl->table.usage[block].written_at;
    }
    return entry;
}

void table_apply_entry(struct ftl *ftl, uint32_t block, const struct block_entry *entry)
{
    block_set_fault(ftl, block, (enum block_fault)(entry->status & ((1U << FAULT_BITS) - 1)));
    block_set_erases(ftl, block, entry->erases);
    block_unflag(ftl, block, STORED_FLAGS);
    block_flag(ftl, block, entry->status >> FAULT_BITS & STORED_FLAGS);
    block_mark_parity(ftl, block, is_redundant(ftl) && entry->status & ENTRY_IS_PARITY);
    block_set_history(ftl, block, entry->reads, entry->written_at);
}

void table_classify(struct ftl *ftl)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        if (block_state(ftl, block) != BLOCK_USED)
            continue;
        block_set_state(ftl, block, BLOCK_USED);
        if (block_fault(ftl, block) != FAULT_NONE || block_has(ftl, block, FLAG_RELOCATE))
            block_relocate(ftl, block);
    }
}

void table_settle(struct ftl *ftl)
{
    for (uint32_t block = 0; ftl->table.recent_blocks > 0; block++)
        if (block_has(ftl, block, FLAG_RECENT))
            block_unflag(ftl, block, FLAG_RECENT);
}

void table_put_counters(const struct ftl *ftl, struct writer *writer)
{
    for (uint32_t i = 0; i < COUNTERS; i++)
        put_varint(writer, ftl->table.counters[i]);
}

void table_get_counters(struct ftl *ftl, struct reader *reader)
{
    for (uint32_t i = 0; i < COUNTERS; i++)
        ftl->table.counters[i] = get_varint(reader);
}

void table_set_now(struct ftl *ftl, uint32_t now)
{
    ftl->table.now = now;
    ftl->table.cursor = now % ftl->layout.range.count;
    ftl->table.random = ftl->policies.seed + now;
}

void table_set_condition(struct ftl *ftl, uint32_t conditions, bool on)
{
    ftl->table.conditions = on ? ftl->table.conditions | conditions : ftl->table.conditions & ~conditions;
}

void table_note_saved(struct ftl *ftl)
{
    ftl->table.unsaved_reads = 0;
    table_set_due(ftl, DUE_CHECKPOINT, false);
}
