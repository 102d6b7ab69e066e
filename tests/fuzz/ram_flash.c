#include "tests/fuzz/ram_flash.h"

#include <assert.h>
#include <string.h>

/* Stops at any access that struct flash does not allow. */
static uint8_t *bytes_at(struct flash *flash, uint32_t page, uint32_t offset, uint32_t length)
{
    const struct flash_geometry *geometry = &flash->geometry;
    uint64_t pages =
        geometry->kind == FLASH_NOR ? geometry->pages_per_block - page % geometry->pages_per_block : 1;
    assert(page < geometry->blocks * geometry->pages_per_block);
    assert((uint64_t)offset + length <= pages * geometry->page_size);
    return ((struct ram_flash *)flash)->data + (size_t)page * geometry->page_size + offset;
}

static enum status read_pages(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    struct ram_flash *ram = (struct ram_flash *)flash;
    for (struct flash_read *request = requests; request < requests + count; request++) {
        const uint8_t *bytes = bytes_at(flash, request->page, request->offset, request->length);
        if (request->length)
            memcpy(request->data, bytes, request->length);
        if (request->tag)
            memcpy(request->tag, ram->tags[request->page], FLASH_TAG_SIZE);
        if (request->spare)
            memcpy(request->spare, ram->tags[request->page], flash->geometry.spare_size);
        request->flips = 0;
        request->uncorrectable = flash->geometry.kind == FLASH_NAND && ram->uncorrectable[request->page];
    }
    return STATUS_OK;
}

static enum status program_pages(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                 uint32_t *done)
{
    struct ram_flash *ram = (struct ram_flash *)flash;
    for (const struct flash_program *request = requests; request < requests + count; request++) {
        uint8_t *bytes = bytes_at(flash, request->page, request->offset, request->length);
        if (request->length)
            memcpy(bytes, request->data, request->length);
        if (request->tag)
            memcpy(ram->tags[request->page], request->tag, FLASH_TAG_SIZE);
    }
    *done = count;
    return STATUS_OK;
}

static enum status erase_block(struct flash *flash, uint32_t block)
{
    struct ram_flash *ram = (struct ram_flash *)flash;
    size_t pages = flash->geometry.pages_per_block, first = block * pages;
    memset(bytes_at(flash, (uint32_t)first, 0, 0), 0xff, flash_block_size(&flash->geometry));
    memset(ram->tags[first], 0xff, pages * FLASH_TAG_SIZE);
    memset(&ram->uncorrectable[first], 0, pages);
    return STATUS_OK;
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    assert(block < flash->geometry.blocks);
    *marked = flash->geometry.kind == FLASH_NAND && ((struct ram_flash *)flash)->marked[block];
    return STATUS_OK;
}

void ram_flash_init(struct ram_flash *ram, enum ram_kind kind)
{
    static const struct flash_ops ops = {
        .read = read_pages, .program = program_pages, .erase = erase_block, .is_marked_bad = is_marked_bad};
    struct flash_geometry nand = {.kind = FLASH_NAND,
                                  .blocks = kind == RAM_LARGE_NAND ? 48 : 32,
                                  .pages_per_block = 16,
                                  .page_size = RAM_PAGE_SIZE,
                                  .spare_size = FLASH_TAG_SIZE,
                                  .has_tag = kind != RAM_NAND_WITHOUT_TAG,
                                  .ecc_bits = 4,
                                  .max_bad_blocks = 1};
    struct flash_geometry nor = {.kind = FLASH_NOR,
                                 .blocks = kind == RAM_LARGE_NOR ? 64 : 24,
                                 .pages_per_block = 16,
                                 .page_size = 256};
    memset(ram, 0, sizeof *ram);
    ram->flash =
        (struct flash){.ops = &ops, .geometry = kind == RAM_NOR || kind == RAM_LARGE_NOR ? nor : nand};
    ram->flash.geometry.name = "RAM";
    ram->flash.geometry.endurance = 1000;
    for (uint32_t block = 0; block < ram->flash.geometry.blocks; block++)
        erase_block(&ram->flash, block);
}
