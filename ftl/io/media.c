/* Where a page lies on the chip, and how its tag is coded. */
#include "ftl/state.h"

struct tag_code media_code(const struct ftl *ftl, uint32_t block, uint64_t reference)
{
    if (!ftl->table.blocks)
        return (struct tag_code){.wide = !is_nor(&ftl->layout), .reference = reference};
    bool v1 = block_has(ftl, block, FLAG_V1);
    return (struct tag_code){
        .salt = v1 ? 0 : ftl->layout.id + block, .wide = v1 || !is_nor(&ftl->layout), .reference = reference};
}

uint32_t media_extent(const struct ftl *ftl, uint32_t length)
{
    return is_nor(&ftl->layout) ? ftl->layout.tag_size + length : 1;
}

uint32_t media_physical(const struct ftl *ftl, uint32_t block)
{
    int64_t place = block, end = ftl->layout.range.count;
    for (uint32_t i = 0; i < ftl->io.shift_count; i++) {
        const struct shift *shift = &ftl->io.shifts[i];
        if (shift->block > block) {
            end = MIN(end, (int64_t)shift->block + shift->by);
            break;
        }
        place = (int64_t)block + shift->by;
    }
    return place >= 0 && place < end ? (uint32_t)place : NO_BLOCK;
}

bool media_add_shift(struct ftl *ftl, struct shift shift)
{
    if (ftl->io.shift_count == ftl->io.shift_capacity)
        return false;
    ftl->io.shifts[ftl->io.shift_count++] = shift;
    return true;
}

void media_clear_shifts(struct ftl *ftl)
{
    ftl->io.shift_count = 0;
}

/* A block with no place has a fault, so it is only ever read, and any other block fails its salt. */
uint32_t media_chip_block(const struct ftl *ftl, uint32_t block)
{
    uint32_t physical = ftl->io.shift_count ? media_physical(ftl, block) : block;
    return ftl->layout.range.first + (physical == NO_BLOCK ? 0 : physical);
}

struct flash_read media_locate(const struct ftl *ftl, ppa_t ppa)
{
    const struct flash_geometry *geometry = &ftl->flash->geometry;
    uint32_t first = media_chip_block(ftl, block_of(ftl, ppa)) * geometry->pages_per_block,
             at = offset_of(ftl, ppa);
    if (!is_nor(&ftl->layout))
        return (struct flash_read){.page = first + at};
    return (struct flash_read){.page = first + at / geometry->page_size, .offset = at % geometry->page_size};
}

ppa_t group_parity_at(const struct ftl *ftl, uint32_t parity, uint32_t offset)
{
    return ppa_at(ftl, parity, offset + media_extent(ftl, ftl->layout.page_size));
}

ppa_t group_flag_at(const struct ftl *ftl, uint32_t parity, enum group_flag flag)
{
    return group_parity_at(ftl, parity, ftl->layout.block_start) - 2 + flag;
}

void media_encode_header(const struct ftl *ftl, uint32_t block, uint64_t sequence, uint8_t *bytes)
{
    struct header header = {.range = ftl->layout.range,
                            .erases = block_erases(ftl, block),
                            .erase_total = ftl->table.erase_total,
                            .sequence = sequence,
                            .id = ftl->layout.id,
                            .page_extra = ftl->layout.page_extra,
                            .checkpoints = ftl->layout.checkpoints,
                            .redundant = ftl->layout.redundant};
    header_encode(ftl, &header, bytes);
}
