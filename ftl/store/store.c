#include <assert.h>

#include "ftl/state.h"

/* The entry of the map that stands for the page, or FTL_NO_PAGE. */
static lpn_t entry_of(const struct ftl *ftl, const struct tag *tag)
{
    if (tag_is_logical(tag))
        return tag->page;
    return tag->kind == KIND_TABLE && !ftl->layout.checkpoints ? ftl->layout.pages + tag->page : FTL_NO_PAGE;
}

static enum status find_room(struct ftl *ftl, const struct placement *placement)
{
    ftl->store.head = log_choose(ftl, placement);
    return log_fits(ftl, ftl->store.head, placement) ? STATUS_OK : log_open(ftl, ftl->store.head, placement);
}

static enum status readdress(struct ftl *ftl, uint32_t index)
{
    struct buffered_page page = ftl->io.buffer.pages[index];
    ppa_t ppa = log_allocate(ftl, ftl->store.head, media_extent(ftl, page.tag.length));
    if (entry_of(ftl, &page.tag) != FTL_NO_PAGE) {
        TRY(map_readdress(ftl, entry_of(ftl, &page.tag), page.ppa, ppa));
    } else if (page.tag.kind == KIND_TABLE) {
        block_gain_page(ftl, ppa);
        block_lose_page(ftl, page.ppa);
    }
    changes_readdress(ftl, page.ppa, ppa);
    bool renumbered = !ftl->layout.checkpoints;
    wbuf_readdress(ftl, index, ppa, renumbered ? log_next_sequence(ftl, page.tag.kind) : page.tag.sequence);
    return STATUS_OK;
}

static enum status move_buffer(struct ftl *ftl)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    struct placement placement = ftl->store.placement;
    placement.extent = 0;
    placement.fresh = ftl->layout.checkpoints && placement.for_host;
    for (const struct buffered_page *page = buffer->pages; page < buffer->pages + buffer->count; page++)
        placement.extent += media_extent(ftl, page->tag.length);
    log_note_failure(ftl, block_of(ftl, buffer->pages->ppa));
    TRY(find_room(ftl, &placement));
    for (uint32_t i = 0; i < buffer->count; i++)
        TRY(readdress(ftl, i));
    return STATUS_OK;
}

enum status store_flush(struct ftl *ftl, ppa_t *last)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    if (buffer->count == 0)
        return STATUS_OK;
    for (;;) {
        for (uint32_t i = 0; i < buffer->count; i++)
            table_count(ftl, buffer->pages[i].cause, 1);
        wbuf_set_digest(ftl, ftl->map.digest);
        enum status status = wbuf_program(ftl, false);
        if (status != STATUS_BAD_BLOCK) {
            TRY(status);
            break;
        }
        TRY(move_buffer(ftl));
    }
    if (last)
        *last = buffer->pages[buffer->count - 1].ppa;
    return log_note_programmed(ftl, ftl->store.placement.for_host);
}

enum status store_prepare(struct ftl *ftl, struct placement placement, uint32_t length)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    placement.extent += media_extent(ftl, length);
    if (buffer->count > 0) {
        uint32_t head = wbuf_has_room(ftl) ? log_choose(ftl, &placement) : HEADS;
        if (head == HEADS || ftl->log.heads[head].block != block_of(ftl, buffer->pages->ppa) ||
            !log_fits(ftl, head, &placement))
            TRY(store_flush(ftl, NULL));
    }
    ftl->store.placement = placement;
    return find_room(ftl, &placement);
}

enum status store_add(struct ftl *ftl, struct tag tag, ppa_t source)
{
    tag.sequence = log_next_sequence(ftl, tag.kind);
    ppa_t ppa = log_allocate(ftl, ftl->store.head, media_extent(ftl, tag.length));
    wbuf_add(ftl, (struct buffered_page){
                      .tag = tag, .ppa = ppa, .source = source, .cause = ftl->store.placement.cause});
    if (tag.kind == KIND_TRIM)
        trims_note_written(ftl, ppa);
    return entry_of(ftl, &tag) == FTL_NO_PAGE ? STATUS_OK : map_set(ftl, entry_of(ftl, &tag), ppa);
}

static enum status move_to_end(struct ftl *ftl, uint32_t index)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    ppa_t ppa = buffer->pages[index].ppa;
    wbuf_move_to_end(ftl, index);
    for (; index < buffer->count; index++) {
        struct buffered_page page = buffer->pages[index];
        TRY(map_readdress(ftl, entry_of(ftl, &page.tag), page.ppa, ppa));
        wbuf_readdress(ftl, index, ppa, log_next_sequence(ftl, page.tag.kind));
        ppa += media_extent(ftl, page.tag.length);
    }
    return STATUS_OK;
}

/* Only a live page can be put behind others: an outdated one would outrank its successor, or its trim. */
enum status store_choose_commit_page(struct ftl *ftl)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    assert(!ftl->layout.checkpoints);
    if (!wbuf_needs_own_program(ftl, buffer->count - 1))
        return STATUS_OK;
    for (uint32_t index = buffer->count - 1; index-- > 0;) {
        const struct buffered_page *page = &buffer->pages[index];
        if (page->tag.kind == KIND_DATA && map_peek(ftl, page->tag.page) == page->ppa &&
            !wbuf_needs_own_program(ftl, index))
            return move_to_end(ftl, index);
    }
    return STATUS_OK;
}

enum status store_commit(struct ftl *ftl)
{
    wbuf_mark_commit(ftl);
    TRY(store_flush(ftl, NULL));
    if (!ftl->layout.checkpoints)
        table_settle(ftl);
    return STATUS_OK;
}

enum status store_trims(struct ftl *ftl)
{
    struct placement placement = {.stream = CHIPFS_STREAM_METADATA,
                                  .avoid = ftl->log.guarded,
                                  .cause = FTL_CAUSE_METADATA,
                                  .for_host = true};
    TRY(store_prepare(ftl, placement, ftl->map.trim_count * TRIM_SIZE));
    uint32_t length = trims_encode(ftl, wbuf_space(ftl));
    return store_add(ftl, (struct tag){.kind = KIND_TRIM, .length = (uint16_t)length}, NO_PPA);
}

enum status store_table_copy(struct ftl *ftl, uint32_t index, uint32_t length, uint32_t avoid,
                             enum ftl_cause cause, ppa_t *ppa)
{
    assert(ftl->io.buffer.count == 0);
    struct placement placement = {.stream = CHIPFS_STREAM_METADATA,
                                  .avoid = avoid,
                                  .extent = media_extent(ftl, length),
                                  .cause = cause};
    *ppa = NO_PPA;
    /* A map that is not stored yet needs room for all its first copies. */
    uint32_t kept = 1 + (ftl->map.adopted ? ftl->layout.table_pages / ftl->layout.data_slots : 0);
    if (avoid != NO_BLOCK && pool_left(ftl) <= kept &&
        !log_fits(ftl, log_choose(ftl, &placement), &placement))
        return STATUS_OK;
    placement.extent = 0;
    TRY(store_prepare(ftl, placement, length));
    TRY(store_add(ftl, (struct tag){.kind = KIND_TABLE, .page = index, .length = (uint16_t)length}, NO_PPA));
    block_gain_page(ftl, ftl->io.buffer.pages->ppa);
    return store_flush(ftl, ppa);
}
