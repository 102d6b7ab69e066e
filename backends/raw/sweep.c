#include "backends/raw/sweep.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

enum { AHEAD_BYTES = 512 << 10, AHEAD_BLOCKS = 128 };

static enum status read_ahead(struct raw_job *job, struct raw_sweep *sweep, uint32_t first, uint32_t end)
{
    struct flash *flash = job->device->flash;
    struct flash_read requests[AHEAD_BLOCKS];
    uint32_t size = flash_block_size(&flash->geometry);
    uint32_t count = MIN(MIN(end - first, AHEAD_BYTES / size), AHEAD_BLOCKS);
    if (!sweep->bytes && !(sweep->bytes = malloc(AHEAD_BYTES)))
        return STATUS_NO_MEMORY;
    for (uint32_t i = 0; i < count; i++)
        requests[i] = (struct flash_read){.page = (first + i) * flash->geometry.pages_per_block,
                                          .length = size,
                                          .data = sweep->bytes + (size_t)i * size,
                                          .in_bulk = true};
    enum status status = flash->ops->read(flash, requests, count);
    sweep->held = (struct chip_blocks){first, status == STATUS_OK ? count : 0};
    return status;
}

enum status raw_sweep_read(struct raw_job *job, struct raw_sweep *sweep, uint32_t number, uint32_t end,
                           struct raw_block *block)
{
    if (job->device->flash->geometry.kind != FLASH_NOR || block->size > AHEAD_BYTES)
        return raw_block_read(job, number, block);
    if (number - sweep->held.first >= sweep->held.count)
        TRY(raw_explain(job, read_ahead(job, sweep, number, end)));
    raw_block_aim(block, number);
    memcpy(block->bytes, sweep->bytes + (number - sweep->held.first) * block->size, block->size);
    return STATUS_OK;
}

void raw_sweep_free(struct raw_sweep *sweep)
{
    free(sweep->bytes);
}
