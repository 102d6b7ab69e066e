#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backends/contents.h"
#include "backends/drivers/nand.h"
#include "backends/raw/block.h"
#include "base/bytes.h"
#include "base/util.h"
#include "host/size.h"

struct restore {
    struct raw_job *job;
    struct raw_result *result;
    struct flash *flash;
    int file;
    const char *name;
    uint64_t size;
    bool force;

    struct raw_block source, echo;
    uint8_t *blank_spare; /* NULL on NOR */
    uint32_t file_blocks;
    uint32_t needed; /* the file's good blocks, up to the last that is not blank */
    uint32_t span;   /* the blocks of the range that are known to be ours to overwrite */
    uint32_t next;   /* within the range */
};

/* The file. */

/* Past the file's end the block is blank. */
static enum status load(struct restore *self, uint32_t index)
{
    struct raw_block *block = &self->source;
    uint64_t start = (uint64_t)index * block->size;
    size_t length = (size_t)MIN(self->size - start, block->size);
    memset(block->bytes + length, 0xff, block->size - length);
    ssize_t got = pread(self->file, block->bytes, length, (off_t)start);
    if (got != (ssize_t)length)
        return FAIL(&self->job->error, STATUS_DEVICE, "cannot read %s: %s", self->name,
                    got < 0 ? strerror(errno) : "it has shrunk");
    return STATUS_OK;
}

static bool source_is_marked(const struct restore *self)
{
    const struct chip *chip = self->job->device->chip;
    const uint8_t *mark = self->source.bytes + self->flash->geometry.page_size;
    for (uint32_t page = 0; self->source.spare_size > 0 && page < (chip ? chip->mark_pages : 1); page++)
        if (mark[page * self->source.page_stride] != 0xff)
            return true;
    return false;
}

static enum status check_size(struct restore *self)
{
    struct error *error = &self->job->error;
    uint64_t blocks = DIV_ROUND_UP(self->size, self->source.size);
    if (self->size == 0)
        return FAIL(error, STATUS_INVALID, "%s is empty", self->name);
    if (self->source.spare_size > 0 && self->size % self->source.size != 0)
        return FAIL(
            error, STATUS_INVALID,
            "%s is not whole blocks of %zu bytes, as a dump with spare bytes is; use --no-spare for a "
            "plain binary, and 'chipfs dump' on an emulator image",
            self->name, self->source.size);
    if (blocks > self->job->blocks.count)
        return FAIL(error, STATUS_NO_SPACE, "%s does not fit: it has %llu blocks, and there is room for %u",
                    self->name, (unsigned long long)blocks, self->job->blocks.count);
    self->file_blocks = (uint32_t)blocks;
    return STATUS_OK;
}

static enum status survey_file(struct restore *self)
{
    uint32_t good = 0;
    TRY(check_size(self));
    for (uint32_t index = 0; index < self->file_blocks; index++) {
        TRY(raw_step(self->job, "reading", index, self->file_blocks));
        TRY(load(self, index));
        if (source_is_marked(self))
            continue;
        good++;
        if (!bytes_all(self->source.bytes, self->source.size, 0xff))
            self->needed = good;
    }
    /* A plain binary has data where the marks would be, and would be left out nearly whole. */
    uint32_t marked = self->file_blocks - good;
    self->result->left_out = marked;
    if (marked > good && (self->needed == 0 || marked > self->flash->geometry.max_bad_blocks))
        return FAIL(&self->job->error, STATUS_INVALID,
                    "%u of the %u blocks in %s are marked bad; if it has no spare bytes, use --no-spare",
                    marked, self->file_blocks, self->name);
    return STATUS_OK;
}

/* The chip. */

/* Adds the range's next block to the span. */
static enum status claim(struct restore *self)
{
    struct raw_job *job = self->job;
    uint32_t number = job->blocks.first + self->span++, where;
    bool found = false;
    TRY(device_check_unlocked(job->device, number, 1, &job->error));
    if (!self->force)
        TRY(raw_explain(job, contents_find_data(self->flash, number, 1, &found, &where)));
    if (!found)
        return STATUS_OK;
    enum contents contents;
    TRY(raw_explain(job, contents_identify(self->flash, number, 1, &contents, &where)));
    return FAIL(&job->error, STATUS_EXISTS, "block %u holds %s; --force overwrites it", number,
                contents_text(contents == CONTENTS_BLANK ? CONTENTS_OTHER : contents));
}

/* The span is at least as long as the file, so that a whole dump leaves nothing older on the chip. */
static enum status survey_chip(struct restore *self)
{
    struct raw_job *job = self->job;
    uint32_t good = 0, length = 0;
    for (; length < job->blocks.count && (good < self->needed || length < self->file_blocks); length++) {
        bool marked;
        TRY(raw_step(job, "scanning", length, MAX(self->file_blocks, length + 1)));
        TRY(raw_is_marked_bad(job, job->blocks.first + length, &marked));
        good += !marked;
    }
    if (good < self->needed)
        return FAIL(
            &job->error, STATUS_NO_SPACE, "%s does not fit, by %s: it needs %u good blocks, and there are %u",
            self->name,
            size_text((uint64_t)(self->needed - good) * flash_block_size(&self->flash->geometry)).text,
            self->needed, good);
    while (self->span < length) {
        TRY(raw_step(job, "checking", self->span, length));
        TRY(claim(self));
    }
    return STATUS_OK;
}

static enum status program_source(struct restore *self, uint32_t number)
{
    const struct flash_geometry *geometry = &self->flash->geometry;
    for (uint32_t page = 0, done; page < geometry->pages_per_block; page++) {
        const uint8_t *bytes = self->source.bytes + page * self->source.page_stride;
        struct flash_program request = {.page = number * geometry->pages_per_block + page,
                                        .length = geometry->page_size,
                                        .data = bytes,
                                        .spare = self->source.spare_size > 0 ? bytes + geometry->page_size
                                                                             : self->blank_spare};
        if (!bytes_all(bytes, self->source.page_stride, 0xff))
            TRY(self->flash->ops->program(self->flash, &request, 1, &done));
    }
    return STATUS_OK;
}

static bool echo_matches(const struct restore *self)
{
    const struct chip *chip = self->job->device->chip;
    uint32_t page_size = self->flash->geometry.page_size;
    for (uint32_t page = 0; page < self->flash->geometry.pages_per_block; page++) {
        const uint8_t *wanted = self->source.bytes + page * self->source.page_stride;
        const struct flash_read *read = &self->echo.reads[page];
        if (self->blank_spare && bytes_all(wanted, self->source.page_stride, 0xff) &&
            nand_is_nearly_blank(read->data, self->source.page_stride))
            continue;
        if (read->uncorrectable || memcmp(read->data, wanted, page_size) != 0 ||
            (read->spare && chip && !chip_spares_equal(chip, read->spare, wanted + page_size)))
            return false;
    }
    return true;
}

static enum status write_block(struct restore *self, uint32_t number)
{
    TRY(raw_explain(self->job, self->flash->ops->erase(self->flash, number)));
    TRY(raw_explain(self->job, program_source(self, number)));
    for (int reads = 0; reads < 2; reads++) {
        TRY(raw_block_read(self->job, number, &self->echo));
        if (echo_matches(self))
            return STATUS_OK;
    }
    return FAIL(&self->job->error, STATUS_LINK,
                "block %u does not read back as written; check the wires and the power", number);
}

/* A mark can go only on an erased block, and a failing one may take neither the erase nor the mark. */
static enum status retire(struct restore *self, uint32_t number)
{
    struct flash *flash = self->flash;
    bool marked = false;
    if (!flash->ops->mark_bad)
        return FAIL(&self->job->error, STATUS_BAD_BLOCK, "block %u is worn out, and NOR cannot skip a block",
                    number);
    enum status status = flash->ops->erase(flash, number);
    if (status == STATUS_OK)
        status = flash->ops->mark_bad(flash, number);
    if (status != STATUS_BAD_BLOCK)
        TRY(raw_explain(self->job, status));
    TRY(raw_is_marked_bad(self->job, number, &marked));
    if (marked)
        self->result->newly_marked++;
    else if (self->result->failed_blocks++ == 0)
        self->result->first_failed = number;
    return STATUS_OK;
}

/* Moves on by one block of the chip. `*placed` is set if that took the source. */
static enum status try_next(struct restore *self, bool *placed)
{
    struct raw_job *job = self->job;
    uint32_t number = job->blocks.first + self->next;
    bool marked;
    TRY(raw_step(job, "writing", self->next, MAX(self->span, self->next + 1)));
    if (self->next == job->blocks.count)
        return FAIL(&job->error, STATUS_NO_SPACE, "blocks failed on the way, and %s no longer fits",
                    self->name);
    if (self->next++ == self->span)
        TRY(claim(self));
    TRY(raw_is_marked_bad(job, number, &marked));
    self->result->bad_blocks += marked;
    if (marked)
        return STATUS_OK;
    self->result->changed = true;
    enum status status = write_block(self, number);
    *placed = status == STATUS_OK;
    self->result->blocks += *placed;
    return status == STATUS_BAD_BLOCK ? retire(self, number) : status;
}

static enum status write_file(struct restore *self)
{
    bool placed;
    for (uint32_t index = 0; self->result->blocks < self->needed && index < self->file_blocks; index++) {
        TRY(load(self, index));
        for (placed = source_is_marked(self); !placed;)
            TRY(try_next(self, &placed));
    }
    memset(self->source.bytes, 0xff, self->source.size);
    while (self->next < self->span)
        TRY(try_next(self, &placed));
    return STATUS_OK;
}

static enum status run(struct restore *self)
{
    uint32_t spare_size = self->flash->geometry.spare_size;
    TRY(raw_block_init(self->job, &self->source));
    TRY(raw_block_init(self->job, &self->echo));
    if (spare_size > 0) {
        self->blank_spare = malloc(spare_size);
        if (!self->blank_spare)
            return raw_explain(self->job, STATUS_NO_MEMORY);
        memset(self->blank_spare, 0xff, spare_size);
    }
    TRY(survey_file(self));
    TRY(survey_chip(self));
    return write_file(self);
}

enum status raw_restore(struct raw_job *job, int file, const char *name, uint64_t size, bool force,
                        struct raw_result *result)
{
    struct restore self = {.job = job,
                           .result = result,
                           .flash = job->device->flash,
                           .file = file,
                           .name = name,
                           .size = size,
                           .force = force};
    *result = (struct raw_result){0};
    enum status status = run(&self);
    raw_block_free(&self.source);
    raw_block_free(&self.echo);
    free(self.blank_spare);
    return status;
}
