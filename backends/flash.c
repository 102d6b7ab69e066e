#include "backends/flash.h"

uint32_t flash_block_size(const struct flash_geometry *geometry)
{
    return geometry->pages_per_block * geometry->page_size;
}
