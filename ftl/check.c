/* The FTL's part of fsck. */
#include <assert.h>
#include <string.h>

#include "ftl/maintenance.h"

struct check {
    struct ftl *ftl;
    const struct ftl_listener *listener;
    uint8_t *seen; /* a bit for each logical page that has been judged */
    uint8_t *sum;
};

/* The parity of one block, as its pages are read. */
struct tally {
    struct tag sum;
    bool has_parity, damaged, live_damage;
};

static void report(const struct check *check, enum ftl_problem_kind kind, lpn_t page, uint32_t block)
{
    const struct ftl *ftl = check->ftl;
    uint32_t place = block == NO_BLOCK ? NO_BLOCK : media_physical(ftl, block);
    struct ftl_problem problem = {kind, page, place == NO_BLOCK ? NO_BLOCK : ftl->layout.range.first + place};
    if (check->listener && check->listener->problem)
        check->listener->problem(check->listener->context, &problem);
}

static void judge_page(const struct check *check, lpn_t page, const struct slot *slot)
{
    const struct ftl_listener *listener = check->listener;
    uint32_t block = block_of(check->ftl, slot->ppa);
    bit_set(check->seen, page);
    if (slot->state == SLOT_GOOD && !page_is(slot, KIND_DATA, page)) {
        report(check, FTL_PROBLEM_MAP, page, block);
    } else if (slot->state != SLOT_GOOD || slot->tag.kind == KIND_LOST) {
        report(check, FTL_PROBLEM_PAGE_LOST, page, block);
    } else {
        if (slot->rebuilt)
            report(check, FTL_PROBLEM_PAGE_WEAK, page, block);
        if (listener && listener->length)
            listener->length(listener->context, page, slot->tag.length);
    }
}

static bool holds_table_page(const struct ftl *ftl, ppa_t ppa)
{
    for (uint32_t i = 0; i < 2 * directory_size(ftl); i++)
        if (ftl->journal.pages[i / 2].ref.copies[i % 2] == ppa)
            return true;
    return false;
}

static enum status look_at(const struct check *check, struct slot *slot, struct tally *tally)
{
    struct ftl *ftl = check->ftl;
    TRY(page_read(ftl, slot, NO_REFERENCE));
    bool good = slot->state == SLOT_GOOD, sound = good && !slot->rebuilt;
    tally->damaged |= !sound;
    if (good) {
        parity_xor(ftl, check->sum, &tally->sum, &slot->tag, slot->data);
        tally->has_parity = slot->tag.parity;
    }
    ppa_t current = NO_PPA;
    if (good && tag_is_logical(&slot->tag) && slot->tag.page < ftl->layout.pages)
        TRY(map_get(ftl, slot->tag.page, &current));
    if (current == slot->ppa) {
        page_note_trouble(ftl, slot);
        judge_page(check, slot->tag.page, slot);
    }
    tally->live_damage |= !sound && (current == slot->ppa || holds_table_page(ftl, slot->ppa) ||
                                     (ftl->table.live && bit_get(ftl->table.live, slot->ppa)));
    return STATUS_OK;
}

static bool parity_holds(const struct check *check, const struct tally *tally)
{
    const struct tag *sum = &tally->sum;
    return tally->has_parity && !tally->damaged && !sum->sequence && !sum->page && !sum->length &&
           !sum->kind && !sum->commit && bytes_all(check->sum, check->ftl->layout.page_size, 0);
}

/* A block that was open at a cut has no parity, and is already waiting to be emptied. */
static enum status check_parity(const struct check *check, uint32_t block)
{
    struct ftl *ftl = check->ftl;
    if (!ftl->layout.parity || block_state(ftl, block) != BLOCK_USED || block_has(ftl, block, FLAG_RELOCATE))
        return STATUS_OK;
    struct tally tally = {0};
    memset(check->sum, 0, ftl->layout.page_size);
    for (uint32_t offset = 0; offset < ftl->layout.slots && !tally.has_parity; offset++) {
        struct slot slot = {.ppa = ppa_at(ftl, block, offset)};
        TRY(look_at(check, &slot, &tally));
        if (slot.state == SLOT_BLANK)
            break;
    }
    if (!tally.live_damage && !parity_holds(check, &tally)) {
        report(check, FTL_PROBLEM_PARITY, FTL_NO_PAGE, block);
        block_relocate(ftl, block);
    }
    return STATUS_OK;
}

static enum status check_marker(const struct check *check, uint32_t block)
{
    struct ftl *ftl = check->ftl;
    bool marked = false;
    if (block_state(ftl, block) == BLOCK_FREE && !ftl->layout.nor && !(ftl->findings.found & FOUND_VERSION_1))
        TRY(media_is_marked_bad(ftl, block, &marked));
    if (marked) {
        report(check, FTL_PROBLEM_MARK, FTL_NO_PAGE, block);
        block_retire(ftl, block, FAULT_FACTORY);
    }
    return STATUS_OK;
}

/* Those that check_parity has not met. */
static enum status check_logical_pages(const struct check *check, lpn_t first, lpn_t end)
{
    struct ftl *ftl = check->ftl;
    for (lpn_t page = first; page < end; page++) {
        struct slot slot = {0};
        TRY(map_get(ftl, page, &slot.ppa));
        if (slot.ppa == NO_PPA)
            continue;
        if (!bit_get(check->seen, page)) {
            enum status status = page_fetch(ftl, &slot, KIND_DATA, page);
            TRY(status == STATUS_LOST ? STATUS_OK : status);
            judge_page(check, page, &slot);
        }
        if (ftl->findings.doubtful && bit_get(ftl->findings.doubtful, page) && ftl->recovery.due)
            report(check, FTL_PROBLEM_STALE, page, block_of(ftl, slot.ppa));
    }
    return STATUS_OK;
}

/* All of these can be written anew, from their other copy or from memory. */
static enum status check_own_page(const struct check *check, ppa_t ppa, uint32_t index)
{
    struct slot slot = {.ppa = ppa};
    enum status status = ppa == NO_PPA ? STATUS_OK : page_fetch(check->ftl, &slot, KIND_TABLE, index);
    if (status == STATUS_LOST || slot.rebuilt)
        report(check, FTL_PROBLEM_PAGE_WEAK, FTL_NO_PAGE, block_of(check->ftl, ppa));
    return status == STATUS_LOST ? STATUS_OK : status;
}

static enum status check_own_pages(const struct check *check)
{
    struct ftl *ftl = check->ftl;
    for (uint32_t i = 0; i < 2 * directory_size(ftl); i++)
        TRY(check_own_page(check, ftl->journal.pages[i / 2].ref.copies[i % 2], i / 2));
    for (uint32_t index = 0; index < ftl->layout.summary_pages; index++)
        TRY(check_own_page(check, map_peek(ftl, ftl->layout.pages + index), index));
    uint32_t damaged;
    TRY(anchor_patrol(ftl, &damaged));
    if (damaged != NO_BLOCK)
        report(check, FTL_PROBLEM_PAGE_WEAK, FTL_NO_PAGE, damaged);
    return STATUS_OK;
}

/* A cut leaves blocks without a group, and so does a chip that is wearing out. Without checkpoints the
 * groups follow the close page, so a cut among them does not show. */
static enum status check_groups(const struct check *check)
{
    struct ftl *ftl = check->ftl;
    bool excused = !ftl->layout.checkpoints || ftl->findings.found || ftl->io.changed ||
                   ftl->table.bad_blocks > ftl->layout.allowance;
    TRY(redundancy_measure(ftl));
    for (uint32_t block = 0; is_redundant(ftl) && block < ftl->layout.range.count; block++)
        if (!excused && ftl->table.groups.entries[block].needed > 0 && !group_covers(ftl, block))
            report(check, FTL_PROBLEM_PARITY, FTL_NO_PAGE, block);
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        bool sound;
        TRY(redundancy_verify(ftl, block, &sound));
        if (!sound)
            report(check, FTL_PROBLEM_PARITY, FTL_NO_PAGE, block);
    }
    return STATUS_OK;
}

static void report_findings(const struct check *check, uint32_t found)
{
    uint32_t block = check->ftl->findings.damaged_block;
    if (found & FOUND_TABLES_LOST)
        report(check, FTL_PROBLEM_CHECKPOINT, FTL_NO_PAGE, NO_BLOCK);
    if (found & FOUND_WRONG_COUNTS)
        report(check, FTL_PROBLEM_COUNTS, FTL_NO_PAGE, NO_BLOCK);
    if (found & FOUND_ROLLBACK)
        report(check, FTL_PROBLEM_ROLLBACK, FTL_NO_PAGE, block);
    if (found & (FOUND_NAMELESS | FOUND_UNFINISHED_REPAIR))
        report(check, FTL_PROBLEM_UNKNOWN_PAGE, FTL_NO_PAGE, block);
}

static enum status check_volume(const struct check *check)
{
    struct ftl *ftl = check->ftl;
    const struct ftl_listener *listener = check->listener;
    uint32_t blocks = ftl->layout.range.count;
    bool differs;
    TRY(map_recount(ftl, &differs));
    if (differs)
        table_set_due(ftl, DUE_CHECKPOINT, true);
    report_findings(check,
                    (ftl->recovery.due ? ftl->findings.found : 0) | (differs ? FOUND_WRONG_COUNTS : 0U));
    assert(blocks > 0);
    for (uint32_t done = 0; done < 2 * blocks; done++) {
        uint64_t share = done - MIN(done, blocks), pages = ftl->layout.pages;
        if (done < blocks) {
            TRY(check_marker(check, done));
            TRY(check_parity(check, done));
        } else {
            TRY(check_logical_pages(check, (lpn_t)(share * pages / blocks),
                                    (lpn_t)((share + 1) * pages / blocks)));
        }
        if (listener && listener->progress && !listener->progress(listener->context, done + 1, 2 * blocks))
            return STATUS_INTERRUPTED;
    }
    TRY(check_groups(check));
    return check_own_pages(check);
}

enum status ftl_check(struct ftl *ftl, const struct ftl_listener *listener)
{
    struct check check = {
        .ftl = ftl,
        .listener = listener,
        .seen = env_allocate(ftl->env, DIV_ROUND_UP(ftl->layout.pages, 8), 1),
        .sum = env_allocate(ftl->env, 1, ftl->layout.page_size),
    };
    enum status status = check.seen && check.sum ? check_volume(&check) : STATUS_NO_MEMORY;
    env_release(ftl->env, check.sum);
    env_release(ftl->env, check.seen);
    return status;
}

enum status ftl_repair(struct ftl *ftl)
{
    TRY(maintenance_check_writable(ftl));
    if (ftl->transaction.open)
        return STATUS_COMMIT_FIRST;
    return state_stop_on(ftl, maintenance_finish(ftl));
}
