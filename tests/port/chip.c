/* The struct flash, in memory. */
#include "tests/port/board.h"

#include <string.h>

enum { BLOCKS_MAX = 2048, PAGES_MAX = BLOCKS_MAX * 64, PAGE_SIZE_MAX = 4096 };

/* Inverted, so that memory which was never touched is erased flash. */
static uint8_t cells[PAGES_MAX * PAGE_SIZE_MAX], tags[PAGES_MAX][FLASH_TAG_SIZE];
static bool programmed[BLOCKS_MAX];

static uint8_t *cells_at(const struct flash *flash, uint32_t page)
{
    return cells + page * flash->geometry.page_size;
}

static void sense(uint8_t *bytes, const uint8_t *from, size_t length)
{
    for (size_t i = 0; bytes && i < length; i++)
        bytes[i] = (uint8_t)~from[i];
}

static void charge(uint8_t *to, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; bytes && i < length; i++)
        to[i] |= (uint8_t)~bytes[i];
}

static enum status read_pages(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    for (struct flash_read *request = requests; request < requests + count; request++) {
        sense(request->data, cells_at(flash, request->page) + request->offset, request->length);
        sense(request->tag, tags[request->page], FLASH_TAG_SIZE);
        request->flips = 0;
        request->uncorrectable = false;
    }
    return STATUS_OK;
}

static enum status program_pages(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                 uint32_t *done)
{
    for (const struct flash_program *request = requests; request < requests + count; request++) {
        charge(cells_at(flash, request->page) + request->offset, request->data, request->length);
        charge(tags[request->page], request->tag, FLASH_TAG_SIZE);
        programmed[request->page / flash->geometry.pages_per_block] = true;
    }
    *done = count;
    return STATUS_OK;
}

static enum status erase_block(struct flash *flash, uint32_t block)
{
    uint32_t pages = flash->geometry.pages_per_block;
    if (programmed[block]) {
        memset(cells_at(flash, block * pages), 0, flash_block_size(&flash->geometry));
        memset(tags[block * pages], 0, pages * sizeof *tags);
    }
    programmed[block] = false;
    return STATUS_OK;
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    (void)flash, (void)block;
    *marked = false;
    return STATUS_OK;
}

struct flash *chip_insert(const struct flash_geometry *geometry)
{
    static const struct flash_ops ops = {
        .read = read_pages, .program = program_pages, .erase = erase_block, .is_marked_bad = is_marked_bad};
    static struct flash flash = {.ops = &ops};
    for (uint32_t block = 0; block < flash.geometry.blocks; block++)
        erase_block(&flash, block);
    flash.geometry = *geometry;
    return &flash;
}
