/* Choosing, opening and closing the blocks that pages are appended to. */
#include "ftl/state.h"

enum {
    /* An open block is half empty on average, so a small volume has fewer. */
    BLOCKS_FOR_METADATA_HEAD = 32,
    BLOCKS_FOR_OLD_HEAD = 64,
    BLOCKS_FOR_ALL_HEADS = 128,
    SHARED_TWIN = 1,
    /* A NOR tag counts from its block's first sequence, and the table's count has 12 bits. */
    MAX_HEAD_AGE = 1 << (NOR_SEQUENCE_BITS - 1),
    MAX_PAGES_IN_BLOCK = MAX_LIVE - MEDIA_BATCH_MOST,
    POOL_EXTENSION = 4,
};

static uint32_t first_head_of(const struct ftl *ftl, uint32_t stream)
{
    uint32_t blocks = ftl->layout.range.count;
    if (stream == STREAM_AIMED)
        return HEADS - 1;
    if (!ftl->policies.placement)
        return 0;
    if (stream >= STREAM_MOVED)
        return 2 * HOST_STREAMS + (blocks >= BLOCKS_FOR_ALL_HEADS ? stream - STREAM_MOVED : 0);
    /* On NOR, pages that share a block also share programs. */
    uint32_t needed = ftl->layout.nor                    ? BLOCKS_FOR_ALL_HEADS
                      : stream == CHIPFS_STREAM_METADATA ? BLOCKS_FOR_METADATA_HEAD
                      : stream == CHIPFS_STREAM_OLD      ? BLOCKS_FOR_OLD_HEAD
                                                         : BLOCKS_FOR_ALL_HEADS;
    return blocks >= needed ? 2 * stream : 0;
}

bool log_fits(const struct ftl *ftl, uint32_t index, const struct placement *placement)
{
    const struct head *head = &ftl->log.heads[index];
    return head->block != NO_BLOCK && head->block != placement->avoid && !placement->fresh &&
           head->next + placement->extent <= ftl->layout.data_end &&
           (!ftl->layout.nor || ((uint32_t)ftl->log.sequence - head->opened < MAX_HEAD_AGE &&
                                 block_live(ftl, head->block) < MAX_PAGES_IN_BLOCK));
}

uint32_t log_choose(const struct ftl *ftl, const struct placement *placement)
{
    uint32_t wanted = first_head_of(ftl, placement->stream);
    if (placement->avoid != NO_BLOCK && ftl->log.heads[wanted].block == placement->avoid)
        wanted = ftl->layout.range.count >= BLOCKS_FOR_ALL_HEADS && wanted < 2 * HOST_STREAMS ? wanted + 1
                                                                                              : SHARED_TWIN;
    if (log_fits(ftl, wanted, placement) || !(placement->borrows || budget_is_short(ftl)))
        return wanted;
    for (uint32_t other = HEADS; other-- > 0;)
        if (log_fits(ftl, other, placement))
            return other;
    return wanted;
}

void log_set_head(struct ftl *ftl, uint32_t head, struct head value)
{
    ftl->log.room -= budget_head_room(ftl, head);
    ftl->log.heads[head] = value;
    ftl->log.room += budget_head_room(ftl, head);
}

static void drop(struct ftl *ftl, uint32_t head)
{
    uint32_t block = ftl->log.heads[head].block;
    if (block == NO_BLOCK)
        return;
    parity_drop(ftl, block);
    log_set_head(ftl, head, (struct head){.block = NO_BLOCK});
    if (block_state(ftl, block) == BLOCK_OPEN)
        block_set_state(ftl, block, BLOCK_USED);
}

void log_drop_heads(struct ftl *ftl)
{
    for (uint32_t head = 0; head < HEADS; head++)
        drop(ftl, head);
}

void log_note_failure(struct ftl *ftl, uint32_t block)
{
    media_retire(ftl, block, FAULT_PROGRAM);
    if (log_head_of(ftl, block) < HEADS)
        drop(ftl, log_head_of(ftl, block));
}

static enum status close_head(struct ftl *ftl, uint32_t index)
{
    struct head head = ftl->log.heads[index];
    enum status status = STATUS_OK;
    if (head.block != NO_BLOCK && ftl->layout.parity && head.next > 0)
        status = parity_write(ftl, ppa_at(ftl, head.block, head.next));
    if (status == STATUS_BAD_BLOCK)
        log_note_failure(ftl, head.block);
    else if (status == STATUS_LOST)
        block_relocate(ftl, head.block);
    else
        TRY(status);
    drop(ftl, index);
    return STATUS_OK;
}

enum status log_close(struct ftl *ftl, uint32_t block)
{
    uint32_t head = log_head_of(ftl, block);
    return head < HEADS ? close_head(ftl, head) : STATUS_OK;
}

enum status log_close_all(struct ftl *ftl)
{
    for (uint32_t head = 0; head < HEADS; head++)
        TRY(close_head(ftl, head));
    return STATUS_OK;
}

/* Blocks have failed where no checkpoint can be written, so a note lengthens the pool. A volume that is yet
 * to get its first anchor needs none. */
static enum status extend_pool(struct ftl *ftl)
{
    uint32_t added = pool_extend(ftl, POOL_EXTENSION);
    if (added == 0 || ftl->anchors.copies[0] == NO_PPA)
        return STATUS_OK;
    enum status status = anchor_write_note(ftl);
    if (status == STATUS_NO_SPACE && pool_left(ftl) == added && !ftl->recovery.due)
        return anchor_rewrite(ftl);
    for (; status != STATUS_OK && added > 0; added--) {
        uint32_t block = ftl->table.pool.blocks[ftl->table.pool.count - 1];
        pool_remove(ftl, block);
        block_set_state(ftl, block, BLOCK_FREE);
    }
    return status == STATUS_NO_SPACE ? STATUS_OK : status;
}

enum status log_take_block(struct ftl *ftl, const struct placement *placement, uint32_t *block)
{
    uint32_t kept = placement->for_host ? ftl->layout.checkpoint_blocks : 0;
    enum status status = STATUS_BAD_BLOCK;
    while (status == STATUS_BAD_BLOCK) {
        if (ftl->layout.checkpoints && pool_left(ftl) <= kept)
            TRY(extend_pool(ftl));
        /* A new pair of anchors may have taken what was added. */
        if (ftl->layout.checkpoints && pool_left(ftl) == 0)
            TRY(extend_pool(ftl));
        *block = pool_take(ftl, placement->cause == FTL_CAUSE_LEVELLING, ftl->log.witness,
                           ftl->log.newest_aborted);
        status = *block == NO_BLOCK ? STATUS_NO_SPACE : media_erase(ftl, *block);
    }
    return status;
}

enum status log_open(struct ftl *ftl, uint32_t head, const struct placement *placement)
{
    uint32_t block;
    TRY(close_head(ftl, head));
    TRY(log_take_block(ftl, placement, &block));
    block_note_open(ftl, block);
    if (head < 2 * HOST_STREAMS)
        decide_notify(ftl, CHIPFS_EVENT_OPENED, block, head / 2);
    else
        decide_notify(ftl, CHIPFS_EVENT_OPENED_FOR_MOVES, block, head - 2 * HOST_STREAMS);
    parity_begin(ftl, block);
    log_set_head(ftl, head, (struct head){block, ftl->layout.block_start, (uint32_t)ftl->log.sequence});
    return STATUS_OK;
}

ppa_t log_allocate(struct ftl *ftl, uint32_t index, uint32_t extent)
{
    struct head head = ftl->log.heads[index];
    ppa_t ppa = ppa_at(ftl, head.block, head.next);
    head.next += extent;
    log_set_head(ftl, index, head);
    return ppa;
}

uint64_t log_next_sequence(struct ftl *ftl, enum page_kind kind)
{
    bool numbered = !ftl->layout.checkpoints || kind == KIND_DATA || kind == KIND_TRIM;
    return numbered ? ftl->log.sequence++ : ftl->log.sequence;
}

static void note_commit(struct ftl *ftl, const struct buffered_page *commit, bool for_host)
{
    struct log *log = &ftl->log;
    uint32_t block = block_of(ftl, commit->ppa);
    log->committed = commit->tag.sequence;
    if (block != log->commit_block)
        log->witness = log->commit_block;
    log->commit_block = block;
    log->newest_aborted = NO_BLOCK;
    if (block != log->guarded)
        log->guarded = NO_BLOCK;
    if (for_host)
        log->guarded = block;
}

enum status log_note_programmed(struct ftl *ftl, bool for_host)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    uint32_t block = block_of(ftl, buffer->pages->ppa);
    for (const struct buffered_page *page = buffer->pages; page < buffer->pages + buffer->count; page++) {
        parity_add(ftl, page);
        if (page->tag.commit)
            note_commit(ftl, page, for_host);
        if (page->cause == FTL_CAUSE_REFRESH)
            block_flag(ftl, block, FLAG_REFRESHED);
    }
    bool is_full = !ftl->layout.nor && offset_of(ftl, buffer->pages->ppa) + 1 == ftl->layout.data_end;
    block_note_write(ftl, block);
    ftl->log.appended = true;
    wbuf_clear(ftl);
    return is_full ? log_close(ftl, block) : STATUS_OK;
}

void log_start(struct ftl *ftl, uint64_t sequence)
{
    ftl->log = (struct log){.sequence = sequence,
                            .guarded = NO_BLOCK,
                            .commit_block = NO_BLOCK,
                            .witness = NO_BLOCK,
                            .newest_aborted = NO_BLOCK};
    for (uint32_t head = 0; head < HEADS; head++)
        ftl->log.heads[head].block = NO_BLOCK;
}

void log_begin_epoch(struct ftl *ftl, uint64_t sequence)
{
    ftl->log.sequence = sequence;
    ftl->log.guarded = NO_BLOCK;
}

void log_set_commit(struct ftl *ftl, uint64_t sequence, uint32_t block, uint32_t witness,
                    uint32_t newest_aborted)
{
    ftl->log.committed = sequence;
    ftl->log.commit_block = block;
    ftl->log.witness = witness;
    ftl->log.newest_aborted = newest_aborted;
}

static enum status write_marker(struct ftl *ftl, uint32_t block)
{
    bool marked;
    TRY(media_is_marked_bad(ftl, block, &marked));
    /* The wish for a marker is stored, and may come from another way of reaching the chip. */
    if (marked || !ftl->flash->ops->mark_bad)
        return STATUS_OK;
    TRY(media_erase(ftl, block));
    return media_mark_bad(ftl, block);
}

enum status log_mark_bad_blocks(struct ftl *ftl)
{
    for (uint32_t block = 0; ftl->table.bad_blocks > 0 && block < ftl->layout.range.count; block++) {
        if (block_state(ftl, block) != BLOCK_BAD || !block_has(ftl, block, FLAG_UNMARKED) ||
            block_has(ftl, block, FLAG_UNSAVED | FLAG_RECOUNTED))
            continue;
        block_unflag(ftl, block, FLAG_UNMARKED);
        table_set_due(ftl, DUE_CHECKPOINT, true);
        enum status status = write_marker(ftl, block);
        if (status != STATUS_BAD_BLOCK)
            TRY(status);
    }
    return STATUS_OK;
}
