#include "backends/raw/block.h"

static enum status erase_block(struct raw_job *job, uint32_t number, struct raw_result *result)
{
    struct flash *flash = job->device->flash;
    bool marked;
    TRY(raw_is_marked_bad(job, number, &marked));
    if (marked) {
        result->bad_blocks++;
        return STATUS_OK;
    }
    enum status status = flash->ops->erase(flash, number);
    result->blocks += status == STATUS_OK;
    if (status != STATUS_BAD_BLOCK)
        return raw_explain(job, status);
    if (result->failed_blocks++ == 0)
        result->first_failed = number;
    return STATUS_OK;
}

enum status raw_erase(struct raw_job *job, struct raw_result *result)
{
    *result = (struct raw_result){0};
    TRY(device_check_unlocked(job->device, job->blocks.first, job->blocks.count, &job->error));
    for (uint32_t i = 0; i < job->blocks.count; i++) {
        TRY(raw_step(job, "erasing", i, job->blocks.count));
        TRY(erase_block(job, job->blocks.first + i, result));
    }
    return STATUS_OK;
}
