/* How a volume divides its blocks, and how much it keeps back. */
#include "ftl/state.h"

enum {
    MIN_PAGE_SIZE = 256,
    MAX_PAGE_SIZE = 16384,
    MIN_SLOTS = 8,
    MAX_SLOTS = 1024,
    MIN_PAGES = 32,
    MAX_NAND_PAGES = 1 << 25,
    MIN_WINDOW = 16,
    MAX_WINDOW = 64,
    MAX_NOR_BLOCKS = 0xffff, /* a header names its range in 16 bits */
    MAX_NOR_BLOCK_SIZE = 1 << 18,
    MAX_NOR_PAGES = 1 << 18,
    NOR_BLOCKS_FOR_CHECKPOINTS = 96,
    /* A mount after a cut reads a tag for each page of the epoch, and a board holds 8 bytes for each. */
    NAND_EPOCH_PAGES = 768,
    NOR_EPOCH_PAGES = 256,
    MAX_JOURNAL_PAGES = 256,
    FLUSHES_PER_JOURNAL_PAGE = 2,
    /* Bytes that an item can take. */
    BLOCK_ITEM_SIZE = 24,
    REF_ITEM_SIZE = 16,
    RUN_ITEM_SIZE = 8,
    /* An anchor's bytes: without the journal's list, and for each page of that. */
    ANCHOR_SIZE = 400,
    USUAL_REF_SIZE = 10,
};

static uint32_t clamp(uint32_t value, uint32_t low, uint32_t high)
{
    return MAX(low, MIN(value, high));
}

static bool divide_nor_block(struct layout *layout, uint32_t block_size)
{
    if (block_size < 4096 || block_size > MAX_NOR_BLOCK_SIZE || layout->page_extra > MAX_PAGE_EXTRA)
        return false;
    bool small = block_size < 32 * 1024;
    uint32_t plain = small ? 256 : 1024;
    layout->page_size = plain + layout->page_extra;
    layout->tag_size = small ? 14 : 15;
    layout->block_span = block_size;
    layout->block_start = NOR_HEADER_SIZE;
    /* No more than version 1 had, so that an upgraded volume has the same number of pages. */
    layout->slots = MIN((block_size - NOR_HEADER_SIZE) / (layout->tag_size + layout->page_size),
                        (block_size - V1_HEADER_SIZE) / (WIDE_TAG_SIZE + plain));
    return true;
}

bool layout_for_chip(struct layout *layout, const struct flash_geometry *geometry, uint32_t page_extra)
{
    bool nor = !CHIPFS_WITH_NAND || (CHIPFS_WITH_NOR && geometry->kind == FLASH_NOR);
    *layout = (struct layout){.nor = nor,
                              .in_band = nor || !geometry->has_tag,
                              .range.count = geometry->blocks,
                              .page_extra = nor ? page_extra : 0,
                              .checkpoints = true};
    if (nor && !divide_nor_block(layout, geometry->pages_per_block * geometry->page_size))
        return false;
    if (!nor) {
        layout->tag_size = WIDE_TAG_SIZE;
        layout->page_size = geometry->page_size - (layout->in_band ? WIDE_TAG_SIZE : 0);
        layout->block_span = layout->slots = geometry->pages_per_block;
    }
    return layout->page_size >= MIN_PAGE_SIZE && layout->page_size <= MAX_PAGE_SIZE &&
           layout->slots >= MIN_SLOTS && layout->slots <= MAX_SLOTS &&
           (uint64_t)geometry->blocks * layout->block_span < NO_PPA;
}

bool layout_wants_checkpoints(const struct layout *layout, uint32_t blocks)
{
    return !layout->nor || (layout->page_size >= 1024 && blocks >= NOR_BLOCKS_FOR_CHECKPOINTS);
}

uint32_t layout_blocks_per_page(const struct layout *layout)
{
    return layout->page_size / BLOCK_ITEM_SIZE;
}

uint32_t layout_refs_per_page(const struct layout *layout)
{
    return layout->page_size / REF_ITEM_SIZE;
}

/* A group's parity block is as long as a member and the list of members. On NAND that list takes the place of
 * the member's own parity page. */
static void count_data_slots(struct layout *layout)
{
    bool leaves_slot = layout->nor && layout->redundant;
    layout->data_slots = layout->slots - layout->parity - leaves_slot;
    layout->data_end =
        layout->block_span - layout->parity - (leaves_slot ? layout->tag_size + layout->page_size : 0);
}

static bool range_is_possible(const struct layout *layout, const struct flash_geometry *geometry)
{
    struct block_range range = layout->range;
    if (range.count == 0 || range.first >= geometry->blocks || range.count > geometry->blocks - range.first)
        return false;
    if (!layout->nor)
        return layout->checkpoints && (layout->parity || !layout->redundant) &&
               range.count <= MAX_NAND_PAGES / layout->slots;
    return !layout->parity && range.first + range.count <= MAX_NOR_BLOCKS &&
           range.count <= MAX_NOR_PAGES / (layout->slots + 1);
}

/* For a volume of so many logical pages. */
static void number_tables(struct layout *layout, uint32_t pages)
{
    uint32_t blocks = layout->range.count;
    /* An entry is an address plus 1, and no data lies in a block's parity page. */
    uint32_t largest_entry = blocks * layout->block_span - layout->parity - layout->nor;
    layout->entry_size = largest_entry >> 16 == 0 ? 2 : largest_entry >> 24 == 0 ? 3 : 4;
    layout->entries_per_page = layout->page_size / layout->entry_size;
    layout->bitmap_pages = layout->summary_pages = 0;
    if (!layout->checkpoints) {
        layout->bitmap_pages = DIV_ROUND_UP(pages, 8 * layout->page_size);
        layout->summary_pages = layout->bitmap_pages + DIV_ROUND_UP(blocks, BLOCKS_PER_SUMMARY_PAGE) + 1;
    }
    layout->map_pages = DIV_ROUND_UP(pages + layout->summary_pages, layout->entries_per_page);
    uint32_t block_pages = DIV_ROUND_UP(blocks, layout_blocks_per_page(layout));
    layout->first_block_page =
        1 + DIV_ROUND_UP(block_pages + layout->map_pages, layout_refs_per_page(layout));
    layout->first_map_page = layout->first_block_page + block_pages;
    layout->table_pages = layout->first_map_page + layout->map_pages;
}

static void choose_journal(struct layout *layout)
{
    if (!layout->checkpoints)
        return;
    uint32_t room = layout->page_size - MIN(layout->page_size, (uint32_t)ANCHOR_SIZE);
    uint32_t listed = MIN(room / USUAL_REF_SIZE / 2, (uint32_t)MAX_JOURNAL_PAGES);
    layout->journal_pages = MAX(2, MIN(layout->table_pages / FLUSHES_PER_JOURNAL_PAGE + 2, listed));
    layout->epoch_pages = layout->nor ? NOR_EPOCH_PAGES : NAND_EPOCH_PAGES;
}

/* Each journal page that a checkpoint fills has it flush some table pages, but none of the map's twice. */
static uint32_t largest_checkpoint(const struct layout *layout, uint32_t places)
{
    uint32_t runs = MIN(layout->epoch_pages * TRIMS_PER_RESERVED_PAGE, places + layout->epoch_pages);
    uint32_t bytes = runs * RUN_ITEM_SIZE + MIN(layout->range.count, runs) * RUN_ITEM_SIZE;
    uint32_t journal = 1 + DIV_ROUND_UP(bytes, layout->page_size);
    uint32_t flushes = journal * DIV_ROUND_UP(layout->table_pages, layout->journal_pages);
    return journal + MIN(flushes, layout->table_pages);
}

static void size_reserves(struct layout *layout)
{
    uint32_t blocks = layout->range.count, slots = layout->data_slots, places = blocks * slots;
    layout->transaction_pages = places >= 3000 ? 128 : places >= 1500 ? 64 : 32;
    layout->parity_blocks = layout->redundant ? blocks / (GROUP_MEMBERS + 1) + 1 + layout->nor : 0;
    layout->ahead_blocks = clamp(blocks / 64, 1, 2);
    if (!layout->checkpoints) {
        layout->own_pages = 1; /* the summary pages are short, and the garbage covers the others */
        layout->garbage_pages = MAX(2 * slots, places / 32);
        layout->margin_blocks = 1;
        layout->reserve_blocks = 2;
        return;
    }
    layout->own_pages = 2 * (layout->table_pages + layout->journal_pages);
    layout->garbage_pages = MAX(slots, places / 40);
    layout->anchor_blocks = ANCHOR_BLOCKS;
    layout->checkpoint_blocks = 2 * DIV_ROUND_UP(largest_checkpoint(layout, places), slots);
    layout->margin_blocks = 2;
    layout->reserve_blocks = layout->checkpoint_blocks + layout->margin_blocks + MIN(blocks / 256, 2U);
    layout->pool_blocks =
        layout->checkpoint_blocks + layout->margin_blocks + DIV_ROUND_UP(layout->epoch_pages, slots) + 2;
}

bool layout_derive(struct layout *layout, const struct flash_geometry *geometry)
{
    count_data_slots(layout);
    if (!range_is_possible(layout, geometry) || layout->pages == 0 ||
        layout->pages > layout->range.count * layout->data_slots || layout->allowance > layout->range.count ||
        layout->window > layout->range.count)
        return false;
    if (layout->checkpoints &&
        (layout->journal_pages < 2 || layout->journal_pages > MAX_JOURNAL_PAGES ||
         layout->epoch_pages < NOR_EPOCH_PAGES || layout->epoch_pages > MAX_EPOCH_PAGES))
        return false;
    number_tables(layout, layout->pages);
    size_reserves(layout);
    return true;
}

bool layout_plan(struct layout *layout, const struct flash_geometry *geometry)
{
    layout->parity &= !layout->nor;
    count_data_slots(layout);
    if (!range_is_possible(layout, geometry))
        return false;
    uint32_t blocks = layout->range.count;
    number_tables(layout, blocks * layout->data_slots);
    choose_journal(layout);
    size_reserves(layout);
    uint64_t share = layout->nor ? 0 : (uint64_t)geometry->max_bad_blocks * blocks;
    layout->allowance = (uint32_t)MIN(DIV_ROUND_UP(share, geometry->blocks), blocks);
    /* Bad blocks can crowd into a part of the chip, so the window allows for more than the range's share. */
    uint32_t window = clamp(geometry->max_bad_blocks + 1 + ANCHOR_BLOCKS, MIN_WINDOW, MAX_WINDOW);
    layout->window = layout->checkpoints ? MIN(window, blocks) : 0;

    uint32_t idle =
        layout->allowance + layout->anchor_blocks + layout->parity_blocks + layout->reserve_blocks;
    uint32_t kept = layout->own_pages + layout->garbage_pages + layout->transaction_pages;
    if (blocks <= idle || (blocks - idle) * layout->data_slots < kept + MIN_PAGES)
        return false;
    layout->pages = (blocks - idle) * layout->data_slots - kept;
    return layout_derive(layout, geometry);
}

/* Version 1 kept too little back on NOR for checkpoints, so an upgraded NOR is scanned whatever its size. */
bool layout_plan_upgrade(struct layout *layout, const struct flash_geometry *geometry)
{
    uint32_t pages = layout->pages;
    layout->checkpoints = !layout->nor;
    if (layout->nor)
        return layout_plan(layout, geometry) && pages <= layout->pages;
    count_data_slots(layout);
    if (!range_is_possible(layout, geometry) || pages > MAX_NAND_PAGES)
        return false;
    number_tables(layout, pages);
    choose_journal(layout);
    return layout_derive(layout, geometry);
}

bool layout_is_same(const struct layout *a, const struct layout *b)
{
    return a->range.first == b->range.first && a->range.count == b->range.count && a->parity == b->parity &&
           a->pages == b->pages && a->allowance == b->allowance && a->window == b->window;
}
