#include "stress/run/rig.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/random.h"
#include "base/util.h"
#include "host/env.h"
#include "stress/workload/workload.h"

/* A length that the FTL's own pages seldom have, so that they are seldom charged for. */
enum { STAMP_LENGTH = 19 };
/* For the estimate of memory: a page in the emulator, the map and the ledger; and one page in so many is the
 * FTL's own, and full. */
enum { BYTES_PER_STAMP = 96, METADATA_SHARE = 128 };

static struct flash *driver(struct flash *flash)
{
    return ((struct rig *)flash)->device->flash;
}

static void charge(struct flash *flash, uint32_t length)
{
    struct rig *rig = (struct rig *)flash;
    if (length == STAMP_LENGTH && rig->length == STAMP_LENGTH)
        rig->unsent_bytes += flash->geometry.page_size - length;
}

static enum status read_pages(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        charge(flash, requests[i].length);
    return driver(flash)->ops->read(driver(flash), requests, count);
}

/* The FTL counts a page just before it programs it. */
static void note_metadata(struct rig *rig, uint32_t page)
{
    if (!rig->ftl)
        return;
    uint64_t counted = ftl_counters(rig->ftl).programs[FTL_CAUSE_METADATA];
    rig->metadata[page / rig->flash.geometry.pages_per_block] += counted == rig->metadata_counted + 1;
    rig->metadata_counted = counted;
}

static enum status program_pages(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                 uint32_t *done)
{
    for (uint32_t i = 0; i < count; i++)
        charge(flash, requests[i].length);
    note_metadata((struct rig *)flash, requests[0].page);
    return driver(flash)->ops->program(driver(flash), requests, count, done);
}

static enum status program_buffer(struct flash *flash, uint32_t page, const uint8_t *tag)
{
    return driver(flash)->ops->program_buffer(driver(flash), page, tag);
}

static enum status erase(struct flash *flash, uint32_t block)
{
    struct rig *rig = (struct rig *)flash;
    if (random_fraction(&rig->random) < rig->fail_rate) {
        if (random_below(&rig->random, 2))
            emu_fail_block(rig->emu, EMU_ERASE, block);
        else
            emu_fail_after(rig->emu, EMU_PROGRAM,
                           1 + random_below(&rig->random, flash->geometry.pages_per_block));
    }
    rig->metadata[block] = 0;
    return driver(flash)->ops->erase(driver(flash), block);
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    return driver(flash)->ops->is_marked_bad(driver(flash), block, marked);
}

static enum status mark_bad(struct flash *flash, uint32_t block)
{
    return driver(flash)->ops->mark_bad(driver(flash), block);
}

static enum status attach(struct rig *rig, struct error *error)
{
    TRY(device_attach_emu(rig->emu, NULL, &rig->device, error));
    const struct flash_ops *real = rig->device->flash->ops;
    rig->ops = (struct flash_ops){
        .read = read_pages,
        .program = program_pages,
        .program_buffer = real->program_buffer ? program_buffer : NULL,
        .erase = erase,
        .is_marked_bad = is_marked_bad,
        .mark_bad = real->mark_bad ? mark_bad : NULL,
    };
    rig->flash = *rig->device->flash;
    rig->flash.ops = &rig->ops;
    return STATUS_OK;
}

static uint64_t time_to_read(struct rig *rig, uint32_t length)
{
    uint8_t data[CHIP_PAGE_MAX];
    uint64_t start = emu_now(rig->emu);
    read_pages(&rig->flash, &(struct flash_read){.length = length, .data = data}, 1);
    return emu_now(rig->emu) - start;
}

static double time_one_byte(struct rig *rig)
{
    uint32_t half = rig->flash.geometry.page_size / 2;
    time_to_read(rig, half); /* a driver's first read may do more than later ones */
    return ((double)time_to_read(rig, 2 * half) - (double)time_to_read(rig, half)) / half;
}

static void keep_error(void *context, enum log_level level, const char *format, va_list arguments)
{
    struct error *log = context;
    if (level == LEVEL_ERROR)
        vsnprintf(log->text, sizeof log->text, format, arguments);
}

static enum status open_volume(struct rig *rig)
{
    TRY(ftl_open(&rig->flash, &rig->env, &(struct ftl_options){.policies = &rig->policies}, &rig->ftl));
    rig->at_open = ftl_counters(rig->ftl);
    return STATUS_OK;
}

enum status rig_create(struct rig *rig, const struct rig_config *config, const struct ftl_policies *policies,
                       struct error *error)
{
    *rig = (struct rig){.env = host_env(), .policies = *policies, .random = ~config->chip.seed};
    rig->env.context = &rig->log;
    rig->env.log = keep_error;
    struct emu_config chip = config->chip;
    chip.packed = !config->full_pages;
    TRY(emu_create(&chip, &rig->emu, error));
    TRY(attach(rig, error));
    rig->metadata = calloc(rig->flash.geometry.blocks, sizeof *rig->metadata);
    if (!rig->metadata)
        return FAIL(error, STATUS_NO_MEMORY, "out of memory");
    rig->byte_time = time_one_byte(rig);
    struct ftl_format_options format = {
        .no_parity = config->no_parity, .redundant = config->redundant, .uuid = {1}};
    enum status status = ftl_format(&rig->flash, &rig->env, &format);
    if (status == STATUS_OK)
        status = open_volume(rig);
    if (status != STATUS_OK)
        return FAIL(error, status, "%s: cannot be formatted: %s", rig->flash.geometry.name,
                    rig->log.text[0] ? rig->log.text : status_text(status));
    bool stamps = rig->flash.geometry.has_tag && !config->full_pages;
    rig->length = stamps ? STAMP_LENGTH : ftl_info(rig->ftl).page_size;
    return STATUS_OK;
}

void rig_destroy(struct rig *rig)
{
    if (rig->ftl)
        ftl_abandon(rig->ftl);
    device_close(rig->device);
    emu_close(rig->emu);
    free(rig->metadata);
}

enum status rig_reopen(struct rig *rig)
{
    rig->earlier = rig_counters(rig);
    /* A worn-out volume cannot be closed, and must come back all the same. */
    if (emu_has_power(rig->emu))
        ftl_close(rig->ftl);
    else
        ftl_abandon(rig->ftl);
    rig->ftl = NULL;
    device_close(rig->device);
    rig->device = NULL;
    emu_power_cycle(rig->emu);
    TRY(attach(rig, &rig->log));
    return open_volume(rig);
}

static uint64_t chip_time(const struct rig *rig)
{
    return emu_now(rig->emu) + (uint64_t)((double)rig->unsent_bytes * rig->byte_time);
}

uint64_t rig_now(const struct rig *rig)
{
    return chip_time(rig) - rig->paused;
}

void rig_pause(struct rig *rig)
{
    rig->paused_at = chip_time(rig);
}

void rig_resume(struct rig *rig)
{
    rig->paused += chip_time(rig) - rig->paused_at;
}

struct ftl_counters counters_since(struct ftl_counters now, const struct ftl_counters *before)
{
    for (size_t cause = 0; cause < FTL_CAUSES; cause++)
        now.programs[cause] -= before->programs[cause];
    now.host_bytes -= before->host_bytes;
    now.corrected_flips -= before->corrected_flips;
    now.refreshes -= before->refreshes;
    now.rebuilt -= before->rebuilt;
    now.lost -= before->lost;
    return now;
}

struct ftl_counters rig_counters(const struct rig *rig)
{
    if (!rig->ftl)
        return rig->earlier;
    /* now - (at_open - earlier), in arithmetic that may wrap on the way. */
    struct ftl_counters origin = counters_since(rig->at_open, &rig->earlier);
    return counters_since(ftl_counters(rig->ftl), &origin);
}

uint64_t counted_programs(const struct ftl_counters *counters)
{
    uint64_t sum = 0;
    for (size_t cause = 0; cause < FTL_CAUSES; cause++)
        sum += counters->programs[cause];
    return sum;
}

uint64_t rig_programs(const struct rig *rig)
{
    struct ftl_counters counters = rig_counters(rig);
    return counted_programs(&counters);
}

uint64_t rig_memory(const struct rig *rig)
{
    const struct emu_part *part = emu_part(rig->emu);
    uint64_t pages = (uint64_t)part->blocks * part->pages_per_block,
             raw_size = part->page_size + part->spare_size;
    return pages * (BYTES_PER_STAMP + (rig->length == STAMP_LENGTH ? raw_size / METADATA_SHARE : raw_size));
}

uint32_t rig_good_pages(const struct rig *rig)
{
    uint32_t good = 0;
    for (uint32_t block = 0; block < rig->flash.geometry.blocks; block++)
        good += !emu_get_block(rig->emu, block).factory_bad;
    return good * ftl_layout_report(rig->ftl).pages_per_block;
}

uint32_t rig_usable_pages(const struct rig *rig)
{
    struct ftl_layout_report layout = ftl_layout_report(rig->ftl);
    int64_t pages = -(int64_t)layout.idle_blocks * layout.data_pages_per_block;
    for (uint32_t block = 0; block < rig->flash.geometry.blocks; block++) {
        enum ftl_block_use use = ftl_block_report(rig->ftl, block).use;
        pages += use < FTL_BLOCK_BAD_FACTORY ? layout.data_pages_per_block : 0;
        pages -= use == FTL_BLOCK_USED || use == FTL_BLOCK_OPEN ? rig->metadata[block] : 0;
    }
    return (uint32_t)MAX(pages, 0);
}
