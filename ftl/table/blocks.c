/* One block's entry in the table. */
#include "base/random.h"
#include "ftl/state.h"

enum {
    MAX_READS = (1 << 28) - 1,
    READS_WORTH_A_CHECKPOINT_ENTRY = 256,
    /* A flip in a block that a refresh has just filled is a stuck bit. Where one flip is enough to ask for
     * a refresh, it is let be for this many reads, or the data would move for ever. */
    STUCK_BIT_READS = 4096,
    /* Without read counts, a read asks for a refresh by chance, this many times as often. */
    CHANCE_FACTOR = 2,
};

static void set_bits(struct ftl *ftl, uint32_t block, uint32_t mask, uint32_t bits)
{
    uint16_t *status = &ftl->table.blocks[block].status;
    *status = (uint16_t)((*status & ~mask) | bits);
}

void table_count(struct ftl *ftl, uint32_t counter, uint64_t amount)
{
    ftl->table.counters[counter] += amount;
}

void table_set_due(struct ftl *ftl, enum due due, bool on)
{
    ftl->table.due = on ? ftl->table.due | due : ftl->table.due & ~(uint32_t)due;
}

void block_flag(struct ftl *ftl, uint32_t block, uint32_t flags)
{
    uint32_t fresh = flags & ~(uint32_t)ftl->table.blocks[block].status;
    ftl->table.recent_blocks += (fresh & FLAG_RECENT) != 0;
    set_bits(ftl, block, 0, flags | (fresh & (STORED_FLAGS | FLAG_WEAK) ? FLAG_UNSAVED : 0U));
}

void block_unflag(struct ftl *ftl, uint32_t block, uint32_t flags)
{
    uint32_t present = flags & ftl->table.blocks[block].status;
    ftl->table.recent_blocks -= (present & FLAG_RECENT) != 0;
    set_bits(ftl, block, flags, present & STORED_FLAGS ? FLAG_UNSAVED : 0U);
}

static void update_usage(struct ftl *ftl, uint32_t block)
{
    if (!CHIPFS_WITH_WRITE || !ftl->table.usage)
        return;
    ftl->table.usage[block].live = (uint16_t)block_live(ftl, block);
    ftl->table.usage[block].candidate = block_is_candidate(ftl, block);
}

static void set_state(struct ftl *ftl, uint32_t block, enum block_state state)
{
    if (state == BLOCK_USED && block_live(ftl, block) == 0) {
        state = block_fault(ftl, block) == FAULT_NONE ? BLOCK_FREE : BLOCK_BAD;
        block_unflag(ftl, block, FLAG_RELOCATE | FLAG_WEAK | FLAG_V1);
        if (state == BLOCK_FREE)
            block_flag(ftl, block, FLAG_RECENT);
        else if (block_has(ftl, block, FLAG_UNMARKED))
            table_set_due(ftl, DUE_CHECKPOINT, true);
    }
    if (state != BLOCK_FREE && state != BLOCK_POOLED)
        block_unflag(ftl, block, FLAG_RECENT);
    bool freed = state == BLOCK_FREE && block_in_use(ftl, block);
    if ((state == BLOCK_PARITY) != (block_state(ftl, block) == BLOCK_PARITY))
        block_flag(ftl, block, FLAG_UNSAVED);
    ftl->table.free_blocks -= block_state(ftl, block) == BLOCK_FREE;
    ftl->table.free_blocks += state == BLOCK_FREE;
    set_bits(ftl, block, 7U << STATE_AT, (uint32_t)state << STATE_AT);
    update_usage(ftl, block);
    if (CHIPFS_WITH_WRITE && freed)
        decide_notify(ftl, CHIPFS_EVENT_FREED, block, 0);
}

void group_dissolve(struct ftl *ftl, uint32_t parity)
{
    if (block_state(ftl, parity) != BLOCK_PARITY || group_is_needed(ftl, parity))
        return;
    set_state(ftl, parity, BLOCK_USED);
    FOR_MEMBERS (member, ftl, parity)
        if (block_state(ftl, member) == BLOCK_PARITY)
            set_state(ftl, member, BLOCK_USED);
}

void group_review(struct ftl *ftl, uint32_t parity)
{
    bool has_empty_member = false;
    FOR_MEMBERS (member, ftl, parity) {
        has_empty_member |= !block_in_use(ftl, member);
        if (block_state(ftl, member) == BLOCK_FREE || block_state(ftl, member) == BLOCK_BAD)
            set_state(ftl, member, BLOCK_PARITY);
    }
    if (has_empty_member)
        group_dissolve(ftl, parity);
}

void block_set_state(struct ftl *ftl, uint32_t block, enum block_state state)
{
    set_state(ftl, block, state);
    if (!block_in_use(ftl, block) && group_covers(ftl, block))
        group_review(ftl, group_of(ftl, block));
}

void block_mark_parity(struct ftl *ftl, uint32_t block, bool is_parity)
{
    if (is_parity || block_state(ftl, block) == BLOCK_PARITY)
        set_bits(ftl, block, 7U << STATE_AT, (uint32_t)(is_parity ? BLOCK_PARITY : BLOCK_USED) << STATE_AT);
}

void block_set_fault(struct ftl *ftl, uint32_t block, enum block_fault fault)
{
    if (fault == block_fault(ftl, block))
        return;
    ftl->table.bad_blocks -= block_fault(ftl, block) != FAULT_NONE;
    ftl->table.bad_blocks += fault != FAULT_NONE;
    set_bits(ftl, block, 3U << FAULT_AT, (uint32_t)fault << FAULT_AT | FLAG_UNSAVED);
    update_usage(ftl, block);
}

void block_set_erases(struct ftl *ftl, uint32_t block, uint32_t erases)
{
    struct block *entry = &ftl->table.blocks[block];
    erases = MIN(erases, (uint32_t)MAX_ERASES);
    if (erases == block_erases(ftl, block))
        return;
    ftl->table.erase_total += erases - block_erases(ftl, block);
    entry->erases = (uint16_t)erases;
    entry->live = (uint16_t)(block_live(ftl, block) | erases >> 16 << LIVE_BITS);
    if (ftl->table.usage)
        ftl->table.usage[block].erases = erases;
    block_flag(ftl, block, FLAG_UNSAVED);
}

void block_set_live(struct ftl *ftl, uint32_t block, uint32_t live)
{
    struct block *entry = &ftl->table.blocks[block];
    entry->live = (uint16_t)((entry->live & ~(uint32_t)MAX_LIVE) | MIN(live, (uint32_t)MAX_LIVE));
    entry->status |= FLAG_RECOUNTED;
    update_usage(ftl, block);
}

void block_set_history(struct ftl *ftl, uint32_t block, uint32_t reads, uint32_t written_at)
{
    if (!ftl->table.usage)
        return;
    ftl->table.usage[block].reads = MIN(reads, (uint32_t)MAX_READS);
    ftl->table.usage[block].written_at = written_at;
}

void block_know_page(struct ftl *ftl, ppa_t ppa)
{
    if (ppa != NO_PPA && ftl->table.live)
        bit_set(ftl->table.live, ppa);
}

void block_gain_page(struct ftl *ftl, ppa_t ppa)
{
    if (ppa == NO_PPA)
        return;
    uint32_t block = block_of(ftl, ppa);
    block_know_page(ftl, ppa);
    block_set_live(ftl, block, block_live(ftl, block) + 1);
}

void block_lose_page(struct ftl *ftl, ppa_t ppa)
{
    if (ppa == NO_PPA)
        return;
    uint32_t block = block_of(ftl, ppa), live = block_live(ftl, block);
    if (ftl->table.live)
        bit_clear(ftl->table.live, ppa);
    /* The count came from flash, and may be wrong. */
    block_set_live(ftl, block, live - (live > 0));
    if (live <= 1 && block_state(ftl, block) == BLOCK_USED)
        block_set_state(ftl, block, BLOCK_USED);
}

bool block_is_known(const struct ftl *ftl, uint32_t block)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; ftl->table.live && slot < ftl->layout.slots; slot++)
        count += bit_get(ftl->table.live, ppa_at(ftl, block, slot));
    return ftl->table.live && count >= block_live(ftl, block);
}

void block_note_erase(struct ftl *ftl, uint32_t block)
{
    block_set_erases(ftl, block, block_erases(ftl, block) + 1);
    block_set_history(ftl, block, 0, ftl->table.now);
    if (is_redundant(ftl))
        ftl->table.groups.entries[block].holds_no_data = false;
    block_unflag(ftl, block,
                 FLAG_RELOCATE | FLAG_V1 | FLAG_WEAK | FLAG_REFRESHED | FLAG_REBUILT | FLAG_ABORTED);
}

void block_note_open(struct ftl *ftl, uint32_t block)
{
    ftl->table.now++;
    block_note_write(ftl, block);
    block_set_state(ftl, block, BLOCK_OPEN);
}

void block_note_write(struct ftl *ftl, uint32_t block)
{
    if (ftl->table.usage)
        ftl->table.usage[block].written_at = ftl->table.now;
    block_flag(ftl, block, FLAG_UNSAVED);
}

static bool holds_pages(const struct ftl *ftl, uint32_t block)
{
    return block_in_use(ftl, block) || block_state(ftl, block) == BLOCK_ANCHOR;
}

static bool count_read(struct ftl *ftl, uint32_t block)
{
    uint32_t limit = ftl->policies.refresh_reads;
    if (!ftl->table.usage)
        return limit && random_below(&ftl->table.random, limit) < CHANCE_FACTOR;
    uint32_t *reads = &ftl->table.usage[block].reads;
    *reads += *reads < MAX_READS;
    ftl->table.unsaved_reads++;
    block_flag(ftl, block, *reads % READS_WORTH_A_CHECKPOINT_ENTRY ? FLAG_READ : FLAG_UNSAVED);
    return limit && *reads >= limit;
}

static bool has_too_many_flips(const struct ftl *ftl, uint32_t block, uint32_t flips)
{
    if (flips == 0 || ftl->policies.refresh_percent == 0)
        return false;
    uint32_t threshold = DIV_ROUND_UP(ftl->flash->geometry.ecc_bits * ftl->policies.refresh_percent, 100);
    bool stuck = threshold <= 1 && block_has(ftl, block, FLAG_REFRESHED) &&
                 (!ftl->table.usage || ftl->table.usage[block].reads < STUCK_BIT_READS);
    return flips >= threshold && !stuck;
}

void block_note_read(struct ftl *ftl, uint32_t block, uint32_t flips)
{
    if (!CHIPFS_WITH_WRITE || !ftl->table.blocks || ftl->layout.nor || !holds_pages(ftl, block))
        return;
    table_count(ftl, COUNT_FLIPS, flips);
    bool weak = count_read(ftl, block) || has_too_many_flips(ftl, block, flips);
    if (decide_refresh(ftl, block, flips, weak)) {
        block_flag(ftl, block, FLAG_WEAK);
        table_set_due(ftl, DUE_RELOCATION, true);
    }
}

void block_relocate(struct ftl *ftl, uint32_t block)
{
    if (!CHIPFS_WITH_WRITE || !ftl->table.blocks || !holds_pages(ftl, block))
        return;
    block_flag(ftl, block, FLAG_RELOCATE);
    table_set_due(ftl, DUE_RELOCATION, true);
}

void group_note_damage(struct ftl *ftl, uint32_t block)
{
    ftl->table.groups.entries[block].damaged = group_of(ftl, block) != NO_BLOCK;
    ftl->table.groups.rescue_due = true;
    block_relocate(ftl, block);
}

void block_retire(struct ftl *ftl, uint32_t block, enum block_fault fault)
{
    block_set_fault(ftl, block, fault);
    if (fault == FAULT_PROGRAM && ftl->flash->ops->mark_bad && !ftl->layout.nor)
        block_flag(ftl, block, FLAG_UNMARKED);
    block_set_state(ftl, block, BLOCK_USED);
    block_relocate(ftl, block);
    table_set_due(ftl, DUE_CHECKPOINT, true);
}
