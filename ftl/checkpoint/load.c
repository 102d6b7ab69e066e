/* Loading a checkpoint: all of it but the map, whose pages are read when they are needed. */
#include "ftl/state.h"

static void get_heads(struct ftl *ftl, struct reader *body)
{
    const struct layout *layout = &ftl->layout;
    for (uint32_t number; (number = get_bounded(body, HEADS)) > 0;) {
        struct head head = {.block = get_bounded(body, layout->range.count - 1)};
        head.next = get_bounded(body, layout->data_end);
        body->failed |= log_head_of(ftl, head.block) < HEADS || head.next < layout->block_start;
        if (!body->failed)
            log_set_head(ftl, number - 1, head);
    }
}

static enum status get_body(struct ftl *ftl, struct reader *body)
{
    const struct layout *layout = &ftl->layout;
    table_get_counters(ftl, body);
    table_set_now(ftl, get_bounded(body, UINT32_MAX));
    ftl->checkpoint.used = get_bounded(body, layout->pages);
    map_set_used(ftl, ftl->checkpoint.used);
    get_heads(ftl, body);
    for (uint32_t index = 0; index < layout->first_block_page; index++)
        directory_load(ftl, index, table_ref_get(layout, body));
    uint32_t first = get_bounded(body, layout->journal_pages - 1),
             count = get_bounded(body, layout->journal_pages - 1);
    for (uint32_t nth = 0; nth < count; nth++)
        directory_load(ftl, layout->table_pages + (first + nth) % layout->journal_pages,
                       table_ref_get(layout, body));
    if (body->failed)
        return STATUS_CORRUPT;
    journal_load(ftl, first, count, body->at, (uint32_t)reader_left(body));
    return STATUS_OK;
}

/* While a checkpoint is loaded, this flag and FLAG_RECOUNTED tell what the journal has given. */
enum { FLAG_JOURNALED = FLAG_REFRESHED };

static void apply_journal_item(struct ftl *ftl, const struct item *item, uint32_t position, void *context)
{
    (void)context;
    journal_note_item(ftl, item, position);
    map_note_item(ftl, item);
    if (item->type == ITEM_MOVED || item->type == ITEM_FLUSHED)
        directory_load(ftl, item->index, item->ref);
    if (item->type == ITEM_BLOCK) {
        table_apply_entry(ftl, item->index, &item->block);
        block_flag(ftl, item->index, FLAG_JOURNALED);
    }
    if (item->type == ITEM_BLOCK || item->type == ITEM_LIVE)
        block_set_live(ftl, item->index, item->block.live);
}

/* The directory is read before the journal, and the block table after it. */
static enum status load_table_page(struct ftl *ftl, uint32_t index)
{
    struct reader items;
    TRY(directory_read(ftl, index, &items));
    for (struct item item; item_get(&ftl->layout, &items, &item);) {
        if (item_table_page(&ftl->layout, &item) != index)
            return STATUS_CORRUPT;
        if (item.type == ITEM_MOVED)
            directory_load(ftl, item.index, item.ref);
        if (item.type == ITEM_BLOCK && !block_has(ftl, item.index, FLAG_JOURNALED))
            table_apply_entry(ftl, item.index, &item.block);
        if (item.type == ITEM_BLOCK && !block_has(ftl, item.index, FLAG_RECOUNTED))
            block_set_live(ftl, item.index, item.block.live);
    }
    return items.failed ? STATUS_CORRUPT : STATUS_OK;
}

enum status checkpoint_load(struct ftl *ftl, struct reader *body)
{
    const struct layout *layout = &ftl->layout;
    TRY(get_body(ftl, body));
    for (uint32_t index = 1; index < layout->first_block_page; index++)
        TRY(load_table_page(ftl, index));
    TRY(journal_visit(ftl, 0, apply_journal_item, NULL));
    for (uint32_t index = layout->first_block_page; index < layout->first_map_page; index++)
        TRY(load_table_page(ftl, index));
    for (uint32_t block = 0; block < layout->range.count; block++)
        block_unflag(ftl, block, FLAG_UNSAVED | FLAG_RECOUNTED | FLAG_READ | FLAG_JOURNALED);
    for (uint32_t index = 0; index < directory_size(ftl); index++) {
        block_know_page(ftl, ftl->journal.pages[index].ref.copies[0]);
        block_know_page(ftl, ftl->journal.pages[index].ref.copies[1]);
    }
    table_note_saved(ftl);
    return STATUS_OK;
}
