/* Mounting a volume without checkpoints: each page is its newest copy up to the newest commit, and that
 * commit's digest says whether the result is the map that was committed. */
#include <string.h>

#include "ftl/state.h"

enum {
    SEQUENCE_SIZE = 5,
    /* Numbers left unused after a cut, for pages that were programmed and do not read now. */
    SEQUENCES_AFTER_CUT = 1024,
    MAX_TRIES = 16,
};

struct commit {
    ppa_t ppa; /* or NO_PPA */
    uint64_t sequence;
    uint32_t length;
};

struct scan {
    uint8_t *sequences; /* of each entry's copy */
    struct scanned_block *blocks;
    uint64_t fallback; /* the reference for a block without a header */
    uint64_t highest;
    uint64_t limit;
    bool careful;
    /* Of the last pass. */
    struct commit commit, witness;
    bool beyond; /* it took pages that are newer than that commit */
    ppa_t gap;   /* where garbage began, if it did just once */
    uint32_t gaps;
    uint64_t doubt_below;
    uint32_t digest; /* that the commit gives */
    uint64_t base;   /* that it names, or 0 */
};

static uint32_t entry_count(const struct layout *layout)
{
    return layout->pages + layout->summary_pages;
}

size_t scan_memory(const struct layout *layout)
{
    return (size_t)entry_count(layout) * SEQUENCE_SIZE + layout->range.count * sizeof(struct scanned_block);
}

static uint64_t sequence_of(const struct scan *scan, lpn_t entry)
{
    return load_le(scan->sequences + (size_t)entry * SEQUENCE_SIZE, SEQUENCE_SIZE);
}

/* A block with no header was being erased. The newest total holds its count, from before that erase. */
static enum status read_headers(struct ftl *ftl, struct scan *scan)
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
    if (map_peek(ftl, entry) != NO_PPA && sequence_of(scan, entry) >= sequence)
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

static void take_page(struct ftl *ftl, struct scan *scan, const struct slot *slot)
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
    return sequence_of(scan, ftl->layout.pages + summary_first_list(ftl) + block / BLOCKS_PER_SUMMARY_PAGE);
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
        take_page(ftl, scan, slot);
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

static enum status pass(struct ftl *ftl, struct scan *scan)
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

/* The newest commit that reads, which is then held in the write buffer. */
static enum status find_commit(struct ftl *ftl, struct scan *scan)
{
    for (uint32_t tries = 0; tries < MAX_TRIES; tries++) {
        TRY(pass(ftl, scan));
        if (scan->commit.ppa == NO_PPA)
            return STATUS_NOT_FOUND;
        struct slot slot = {.ppa = scan->commit.ppa, .expected = scan->commit.length};
        TRY(page_read(ftl, &slot, scan->commit.sequence));
        if (slot.state == SLOT_GOOD && slot.tag.commit) {
            struct reader payload = reader_over(slot.data, slot.tag.length);
            bool names_base = slot.tag.kind == KIND_TABLE && slot.tag.page == summary_first_list(ftl);
            scan->base = names_base ? get_varint(&payload) : 0;
            scan->digest = slot.tag.digest;
            wbuf_hold(ftl, &slot);
            return STATUS_OK;
        }
        scan->limit = scan->commit.sequence - 1;
    }
    return STATUS_NOT_FOUND;
}

/* A page that does not read is empty, and failed. */
static enum status read_summary(struct ftl *ftl, uint32_t index, struct reader *contents)
{
    enum { USUAL_SIZE = 32 };
    struct slot slot = {.ppa = map_peek(ftl, ftl->layout.pages + index), .expected = USUAL_SIZE};
    enum status status = slot.ppa == NO_PPA ? STATUS_LOST : page_fetch(ftl, &slot, KIND_TABLE, index);
    *contents = reader_over(status == STATUS_OK ? slot.data : ftl->scratch,
                            status == STATUS_OK ? slot.tag.length : 0);
    contents->failed = status != STATUS_OK;
    return status == STATUS_LOST ? STATUS_OK : status;
}

struct trimming {
    const struct scan *scan;
    uint64_t sequence;
};

static void drop_if_older(struct ftl *ftl, lpn_t page, void *context)
{
    const struct trimming *trimming = context;
    if (sequence_of(trimming->scan, page) < trimming->sequence)
        map_put(ftl, page, NO_PPA);
}

/* A torn commit may not read in a later pass, so the held page is put back each time. */
static enum status pass_up_to_commit(struct ftl *ftl, struct scan *scan)
{
    const struct buffered_page *held = ftl->io.buffer.pages;
    scan->limit = held->tag.sequence;
    TRY(pass(ftl, scan));
    take_page(ftl, scan, &(struct slot){.ppa = held->ppa, .tag = held->tag});
    struct scanned_block *found = &scan->blocks[block_of(ftl, held->ppa)];
    uint32_t end = offset_of(ftl, held->ppa) + media_extent(ftl, held->tag.length);
    found->end = MAX((uint32_t)found->end, end) & SCANNED_END_MASK;
    return STATUS_OK;
}

static enum status apply_summary(struct ftl *ftl, struct scan *scan)
{
    struct reader contents;
    bool limited = false;
    for (uint32_t index = summary_first_list(ftl); index < summary_close_page(ftl); index++) {
        TRY(read_summary(ftl, index, &contents));
        summary_get_list(ftl, &contents, index - summary_first_list(ftl),
                         sequence_of(scan, ftl->layout.pages + index), scan->blocks, &limited);
    }
    if (limited)
        TRY(pass_up_to_commit(ftl, scan));
    for (uint32_t index = 0; index < summary_first_list(ftl); index++) {
        TRY(read_summary(ftl, index, &contents));
        struct trimming trimming = {scan, sequence_of(scan, ftl->layout.pages + index)};
        summary_get_bitmap(ftl, &contents, index, drop_if_older, &trimming);
    }
    return STATUS_OK;
}

static uint32_t digest_error(const struct ftl *ftl, const struct scan *scan)
{
    uint32_t digest = 0;
    for (lpn_t entry = 0; entry < entry_count(&ftl->layout); entry++)
        digest += map_hash(entry, map_peek(ftl, entry));
    return (scan->digest - digest) & tag_digest_mask(ftl);
}

static enum status attempt(struct ftl *ftl, struct scan *scan, uint64_t limit, bool careful, bool *vouched)
{
    scan->limit = limit;
    scan->careful = careful;
    wbuf_clear(ftl);
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        summary_set_limit(ftl, block, 0, 0);
    TRY(find_commit(ftl, scan));
    if (scan->beyond)
        TRY(pass_up_to_commit(ftl, scan));
    TRY(apply_summary(ftl, scan));
    *vouched = digest_error(ftl, scan) == 0;
    return STATUS_OK;
}

/* Tags alone are quick, but garbage can pass for one. And a commit that changed nothing of the host's may
 * have been half erased, by a recovery that did not see it. */
static enum status find_state(struct ftl *ftl, struct scan *scan, bool *vouched)
{
    uint64_t limit = TAG_MAX_SEQUENCE, base = 0;
    for (uint32_t tries = 0; tries < MAX_TRIES; tries++) {
        enum status status = attempt(ftl, scan, limit, false, vouched);
        if (status == STATUS_OK && !*vouched)
            status = attempt(ftl, scan, limit, true, vouched);
        if (status == STATUS_NOT_FOUND && base == BASE_VERSION_1)
            return STATUS_UNFORMATTED;
        if (status == STATUS_NOT_FOUND && tries > 0)
            break;
        TRY(status);
        *vouched &= scan->commit.sequence >= base;
        if (*vouched || scan->base == 0 || scan->commit.sequence <= base)
            break;
        base = MAX(base, scan->base);
        limit = scan->commit.sequence - 1;
    }
    return STATUS_OK;
}

/* If one tag is gone, the digest tells whose it was. */
static lpn_t name_lost_page(const struct ftl *ftl, const struct scan *scan)
{
    uint32_t error = digest_error(ftl, scan);
    for (lpn_t entry = 0; scan->gaps == 1 && entry < entry_count(&ftl->layout); entry++)
        if (((map_hash(entry, scan->gap) - map_hash(entry, map_peek(ftl, entry))) & tag_digest_mask(ftl)) ==
            error)
            return entry;
    return FTL_NO_PAGE;
}

static enum status salvage(struct ftl *ftl, struct scan *scan)
{
    bool vouched;
    TRY(findings_note_damage(ftl, 0, NO_BLOCK));
    if (CHIPFS_FIRMWARE)
        return STATUS_LOST;
    TRY(attempt(ftl, scan, TAG_MAX_SEQUENCE, false, &vouched));
    lpn_t lost = ftl->findings.lost_page = name_lost_page(ftl, scan);
    if (lost != FTL_NO_PAGE) {
        map_put(ftl, lost, scan->gap);
        return findings_note_damage(ftl, FOUND_NAMELESS, block_of(ftl, scan->gap));
    }
    for (lpn_t page = 0; page < ftl->layout.pages; page++)
        if (scan->gaps == 0 || sequence_of(scan, page) < scan->doubt_below)
            findings_doubt(ftl, page);
    return findings_note_damage(ftl, FOUND_NAMELESS | FOUND_UNTRIMMED,
                                scan->gaps > 0 ? block_of(ftl, scan->gap) : NO_BLOCK);
}

/* Returns the block with a tail that was opened last, or NO_BLOCK. */
static uint32_t cut_off_tails(struct ftl *ftl, const struct scan *scan)
{
    uint32_t newest = NO_BLOCK;
    uint64_t opened = 0;
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        const struct scanned_block *found = &scan->blocks[block];
        if (found->is_newer ||
            (found->header == HEADER_NONE && found->end == 0 && !block_has(ftl, block, FLAG_V1)))
            block_flag(ftl, block, FLAG_UNSURE);
        if (!found->has_tail && !found->is_newer)
            continue;
        summary_set_limit(ftl, block, FLAG_ABORTED, found->end);
        summary_set_unsaved(ftl, summary_first_list(ftl) + block / BLOCKS_PER_SUMMARY_PAGE);
        uint64_t its = found->header == HEADER_V2 ? found->opened : UINT64_MAX;
        if (its >= opened) {
            newest = block;
            opened = its;
        }
    }
    return newest;
}

static enum status settle(struct ftl *ftl, const struct scan *scan)
{
    const struct buffered_page *held = ftl->io.buffer.pages;
    uint32_t newest_aborted = cut_off_tails(ftl, scan);
    bool is_last = newest_aborted == NO_BLOCK && !(ftl->findings.found & FOUND_DAMAGE) &&
                   held->tag.kind == KIND_TABLE && held->tag.page == summary_close_page(ftl);
    struct reader contents;
    log_start(ftl, held->tag.sequence + 1);
    TRY(read_summary(ftl, summary_close_page(ftl), &contents));
    bool clean =
        !contents.failed && summary_get_close_page(ftl, &contents, is_last ? scan->blocks : NULL) && is_last;
    if (!clean) {
        findings_note(ftl, FOUND_CUT);
        log_begin_epoch(ftl, scan->highest + SEQUENCES_AFTER_CUT);
    }
    log_set_commit(ftl, held->tag.sequence, block_of(ftl, held->ppa),
                   scan->witness.ppa == NO_PPA ? NO_BLOCK : block_of(ftl, scan->witness.ppa), newest_aborted);
    bool differs;
    TRY(map_recount(ftl, &differs));
    table_classify(ftl);
    table_settle(ftl);
    for (uint32_t block = 0; block < ftl->layout.range.count; block++) {
        /* The header still has the count from before. */
        block_set_erases(ftl, block, block_erases(ftl, block) + (block_fault(ftl, block) == FAULT_ERASE));
        block_unflag(ftl, block, FLAG_UNSAVED | FLAG_RECOUNTED);
        if (scan->blocks[block].header == HEADER_NONE ||
            (scan->blocks[block].has_gap && !scan->blocks[block].has_tail))
            block_relocate(ftl, block);
    }
    return STATUS_OK;
}

static enum status run(struct ftl *ftl, struct scan *scan)
{
    bool vouched;
    TRY(read_headers(ftl, scan));
    TRY(find_state(ftl, scan, &vouched));
    if (!vouched && scan->gaps > 0 && group_covers(ftl, block_of(ftl, scan->gap))) {
        group_substitute(ftl, block_of(ftl, scan->gap));
        TRY(find_state(ftl, scan, &vouched));
    }
    if (!vouched)
        TRY(salvage(ftl, scan));
    return settle(ftl, scan);
}

enum status scan_volume(struct ftl *ftl)
{
    struct scan scan = {
        .sequences = env_allocate(ftl->env, entry_count(&ftl->layout), SEQUENCE_SIZE),
        .blocks = env_allocate(ftl->env, ftl->layout.range.count, sizeof *scan.blocks),
    };
    enum status status = scan.sequences && scan.blocks ? run(ftl, &scan) : STATUS_NO_MEMORY;
    env_release(ftl->env, scan.blocks);
    env_release(ftl->env, scan.sequences);
    return status;
}
