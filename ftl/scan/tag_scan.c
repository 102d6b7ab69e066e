/* Mounting a volume without checkpoints: each page is its newest copy up to the newest commit, and that
 * commit's digest says whether the result is the map that was committed. */
#include "ftl/scan/tag_pass.h"

enum {
    /* Numbers left unused after a cut, for pages that were programmed and do not read now. */
    SEQUENCES_AFTER_CUT = 1024,
    MAX_TRIES = 16,
};

size_t scan_memory(const struct layout *layout)
{
    return (size_t)scan_entry_count(layout) * SEQUENCE_SIZE +
           layout->range.count * sizeof(struct scanned_block);
}

/* The newest commit that reads, which is then held in the write buffer. */
static enum status find_commit(struct ftl *ftl, struct scan *scan)
{
    for (uint32_t tries = 0; tries < MAX_TRIES; tries++) {
        TRY(scan_pass(ftl, scan));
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
    if (scan_sequence_of(trimming->scan, page) < trimming->sequence)
        map_put(ftl, page, NO_PPA);
}

/* A torn commit may not read in a later pass, so the held page is put back each time. */
static enum status pass_up_to_commit(struct ftl *ftl, struct scan *scan)
{
    const struct buffered_page *held = ftl->io.buffer.pages;
    scan->limit = held->tag.sequence;
    TRY(scan_pass(ftl, scan));
    scan_take_page(ftl, scan, &(struct slot){.ppa = held->ppa, .tag = held->tag});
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
                         scan_sequence_of(scan, ftl->layout.pages + index), scan->blocks, &limited);
    }
    if (limited)
        TRY(pass_up_to_commit(ftl, scan));
    for (uint32_t index = 0; index < summary_first_list(ftl); index++) {
        TRY(read_summary(ftl, index, &contents));
        struct trimming trimming = {scan, scan_sequence_of(scan, ftl->layout.pages + index)};
        summary_get_bitmap(ftl, &contents, index, drop_if_older, &trimming);
    }
    return STATUS_OK;
}

static uint32_t digest_error(const struct ftl *ftl, const struct scan *scan)
{
    uint32_t digest = 0;
    for (lpn_t entry = 0; entry < scan_entry_count(&ftl->layout); entry++)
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
    for (lpn_t entry = 0; scan->gaps == 1 && entry < scan_entry_count(&ftl->layout); entry++)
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
        if (scan->gaps == 0 || scan_sequence_of(scan, page) < scan->doubt_below)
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
    TRY(scan_read_headers(ftl, scan));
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
        .sequences = env_allocate(ftl->env, scan_entry_count(&ftl->layout), SEQUENCE_SIZE),
        .blocks = env_allocate(ftl->env, ftl->layout.range.count, sizeof *scan.blocks),
    };
    enum status status = scan.sequences && scan.blocks ? run(ftl, &scan) : STATUS_NO_MEMORY;
    env_release(ftl->env, scan.blocks);
    env_release(ftl->env, scan.sequences);
    return status;
}
