#include "tests/ftl/trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"
#include "ftl/state.h"
#include "host/env.h"

static void log_line(void *context, enum log_level level, const char *format, va_list arguments)
{
    struct trial *trial = context;
    char line[sizeof trial->last_error];
    vsnprintf(line, sizeof line, format, arguments);
    if (level == LEVEL_ERROR)
        memcpy(trial->last_error, line, sizeof line);
    if (getenv("CHIPFS_VERBOSE"))
        fprintf(stderr, "%s\n", line);
}

static void attach(struct trial *trial)
{
    struct error error;
    assert_ok(device_attach_emu(trial->emu, NULL, &trial->device, &error));
    trial->device->flash->geometry.has_tag &= !trial->config.in_band;
}

void trial_create(struct trial *trial, struct trial_config config, uint64_t seed)
{
    *trial = (struct trial){.config = config, .env = host_env(), .random = seed};
    trial->config.chip.seed = seed;
    trial->options.cache_bytes = config.format.cache_bytes;
    trial->env.context = trial;
    trial->env.log = log_line;
    struct error error;
    assert_ok(emu_create(&trial->config.chip, &trial->emu, &error));
    attach(trial);
}

static void model_free(struct model *model)
{
    free(model->committed);
    free(model->pending);
    free(model->doubtful);
    *model = (struct model){.next_version = model->next_version};
}

enum status trial_format(struct trial *trial)
{
    TRY(ftl_format(trial->device->flash, &trial->env, &trial->config.format));
    model_free(&trial->model);
    return STATUS_OK;
}

void trial_start(struct trial *trial, struct trial_config config, uint64_t seed)
{
    trial_create(trial, config, seed);
    assert_ok(trial_format(trial));
    trial_open(trial);
}

void trial_finish(struct trial *trial)
{
    ftl_abandon(trial->ftl);
    device_close(trial->device);
    struct emu_violation violation;
    if (emu_get_violation(trial->emu, 0, &violation))
        fail_msg("violation at page %u: %s", violation.page, violation.text);
    emu_close(trial->emu);
    model_free(&trial->model);
}

/* Most pages are full, as a file's are. */
static uint32_t contents(const struct trial *trial, lpn_t page, uint32_t version, uint8_t *data)
{
    uint64_t state = (uint64_t)page << 32 | version;
    uint32_t size = trial->info.page_size;
    uint32_t length = random_below(&state, 3) ? size : 8 + random_below(&state, size - 7);
    uint64_t word = random_next(&state);
    for (uint32_t at = 0; at < size; at += sizeof word, word += state)
        memcpy(data + at, &word, sizeof word);
    memset(data + length, 0, size - length);
    return length;
}

static enum status read_version(struct trial *trial, lpn_t page, uint32_t version)
{
    uint8_t got[TRIAL_PAGE_MAX], wanted[TRIAL_PAGE_MAX];
    struct ftl_read request = {.page = page, .data = got, .length = page % 3 * 100};
    enum status status = ftl_read(trial->ftl, &request, 1);
    if (version == 0)
        return status == STATUS_NOT_FOUND ? STATUS_OK : STATUS_CORRUPT;
    TRY(status);
    bool same = request.length == contents(trial, page, version, wanted) &&
                memcmp(got, wanted, trial->info.page_size) == 0;
    return same ? STATUS_OK : STATUS_CORRUPT;
}

enum status trial_read(struct trial *trial, lpn_t page)
{
    return read_version(trial, page, trial->model.pending[page]);
}

static void copy_versions(const struct trial *trial, uint32_t *to, const uint32_t *from)
{
    memcpy(to, from, trial->info.pages * sizeof *to);
}

/* A scan does not show trims, so there only the writes tell. */
static bool commit_happened(struct trial *trial)
{
    const struct model *model = &trial->model;
    for (lpn_t page = 0; page < trial->info.pages; page++) {
        uint32_t version = model->doubtful[page];
        if (version != model->committed[page] && (version || !trial->info.scanned) &&
            read_version(trial, page, version) != STATUS_OK)
            return false;
    }
    return true;
}

static void model_allocate(struct model *model, uint32_t pages)
{
    model->committed = calloc(pages, sizeof(uint32_t));
    model->pending = calloc(pages, sizeof(uint32_t));
    model->doubtful = calloc(pages, sizeof(uint32_t));
}

void trial_open(struct trial *trial)
{
    struct model *model = &trial->model;
    assert_ok(ftl_open(trial->device->flash, &trial->env, &trial->options, &trial->ftl));
    trial->info = ftl_info(trial->ftl);
    if (!model->committed) {
        model_allocate(model, trial->info.pages);
        trial->hot_pages = trial->info.pages;
    }
    copy_versions(trial, model->pending,
                  model->in_doubt && commit_happened(trial) ? model->doubtful : model->committed);
    for (lpn_t page = 0; trial->info.scanned && page < trial->info.pages; page++)
        if (model->pending[page] == 0)
            assert_ok(ftl_forget(trial->ftl, page, 1));
}

enum status trial_reserve(struct trial *trial, uint32_t pages)
{
    TRY(ftl_reserve(trial->ftl, pages));
    if (trial->model.in_doubt)
        copy_versions(trial, trial->model.committed, trial->model.pending);
    trial->model.in_doubt = false;
    return STATUS_OK;
}

void trial_close(struct trial *trial)
{
    struct ftl *ftl = trial->ftl;
    trial->ftl = NULL;
    assert_ok(ftl_close(ftl));
}

void trial_remount(struct trial *trial)
{
    trial_close(trial);
    trial_open(trial);
}

void trial_cut(struct trial *trial)
{
    ftl_abandon(trial->ftl);
    trial->ftl = NULL;
    device_close(trial->device);
    emu_cut_power(trial->emu, 0, EMU_TEAR_SEEDED, 0);
    emu_power_cycle(trial->emu);
    attach(trial);
}

enum status trial_write(struct trial *trial, lpn_t page)
{
    uint8_t data[TRIAL_PAGE_MAX];
    trial->model.pending[page] = ++trial->model.next_version;
    uint32_t length = contents(trial, page, trial->model.pending[page], data);
    return ftl_write(trial->ftl, page, data, length, page % 8 == 0 ? FTL_SHORT_LIVED : FTL_DATA);
}

enum status trial_trim(struct trial *trial, lpn_t first, uint32_t count)
{
    memset(trial->model.pending + first, 0, count * sizeof(uint32_t));
    return ftl_trim(trial->ftl, first, count);
}

enum status trial_commit(struct trial *trial)
{
    enum status status = ftl_commit(trial->ftl);
    struct model *model = &trial->model;
    model->in_doubt = status != STATUS_OK;
    copy_versions(trial, model->in_doubt ? model->doubtful : model->committed, model->pending);
    return status;
}

enum status trial_fill(struct trial *trial, lpn_t first, uint32_t count)
{
    for (lpn_t page = first; page < first + count;) {
        uint32_t batch = MIN(trial->info.transaction_pages, first + count - page);
        TRY(trial_reserve(trial, batch));
        for (; batch > 0; batch--)
            TRY(trial_write(trial, page++));
        TRY(trial_commit(trial));
    }
    return STATUS_OK;
}

static enum status random_change(struct trial *trial, lpn_t near)
{
    uint64_t *random = &trial->random;
    lpn_t page = random_below(random, 2) ? random_below(random, trial->hot_pages)
                                         : (near + random_below(random, 4)) % trial->hot_pages;
    if (random_below(random, 40) == 0) {
        uint32_t count = 1 + random_below(random, 4);
        TRY(trial_trim(trial, page, MIN(count, trial->info.pages - page)));
    } else if (trial->model.pending[page] || ftl_info(trial->ftl).free_pages > 0) {
        TRY(trial_write(trial, page));
    }
    return random_below(random, 4) ? STATUS_OK : trial_read(trial, page);
}

enum status trial_step(struct trial *trial)
{
    uint64_t *random = &trial->random;
    bool more;
    if (random_below(random, 8) == 0)
        return ftl_maintain(trial->ftl, &more);
    uint32_t changes = 1 + random_below(random, random_below(random, 8) ? 3 : trial->info.transaction_pages);
    TRY(trial_reserve(trial, changes));
    for (lpn_t near = random_below(random, trial->hot_pages); changes > 0; changes--)
        TRY(random_change(trial, near));
    return trial_commit(trial);
}

enum status trial_steps(struct trial *trial, uint32_t count)
{
    for (; count > 0; count--)
        TRY(trial_step(trial));
    return STATUS_OK;
}

void trial_verify(struct trial *trial)
{
    uint32_t used = 0;
    for (lpn_t page = 0; page < trial->info.pages; page++) {
        enum status status = trial_read(trial, page);
        if (status != STATUS_OK)
            fail_msg("page %u, version %u: %s", page, trial->model.pending[page], status_text(status));
        used += trial->model.pending[page] != 0;
    }
    assert_int_equal(ftl_info(trial->ftl).used_pages, used);
}

static void count_problem(void *context, const struct ftl_problem *problem)
{
    ((uint32_t *)context)[problem->kind]++;
    if (getenv("CHIPFS_VERBOSE"))
        fprintf(stderr, "problem %d, page %u, block %u\n", problem->kind, problem->page, problem->block);
}

uint32_t trial_check(struct trial *trial, uint32_t counts[TRIAL_PROBLEM_KINDS])
{
    uint32_t found[TRIAL_PROBLEM_KINDS] = {0}, total = 0;
    assert_ok(ftl_check(trial->ftl, &(struct ftl_listener){.context = found, .problem = count_problem}));
    for (uint32_t kind = 0; kind < TRIAL_PROBLEM_KINDS; kind++)
        total += found[kind];
    if (counts)
        memcpy(counts, found, sizeof found);
    return total;
}

void trial_expect_healthy(struct trial *trial)
{
    trial_verify(trial);
    assert_int_equal(trial_check(trial, NULL), 0);
}

uint32_t trial_page_of(struct trial *trial, lpn_t page)
{
    uint32_t block, index;
    assert_ok(ftl_locate(trial->ftl, page, &block, &index));
    return block * emu_part(trial->emu)->pages_per_block + index;
}

uint32_t trial_count_blocks(const struct trial *trial, enum ftl_block_use use)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < trial->info.range.count; i++)
        count += ftl_block_report(trial->ftl, trial->info.range.first + i).use == use;
    return count;
}

uint32_t trial_find_block(const struct trial *trial, enum ftl_block_use use)
{
    assert_int_not_equal(trial_count_blocks(trial, use), 0);
    uint32_t block = trial->info.range.first;
    while (ftl_block_report(trial->ftl, block).use != use)
        block++;
    return block;
}

uint32_t trial_find_anchor(const struct trial *trial)
{
    return trial->info.range.first + trial->ftl->anchors.blocks[0];
}

void trial_destroy_block(struct trial *trial, uint32_t block)
{
    uint32_t pages = emu_part(trial->emu)->pages_per_block;
    for (uint32_t page = block * pages; page < (block + 1) * pages; page++)
        if (emu_is_programmed(trial->emu, page))
            emu_destroy(trial->emu, page);
}

uint32_t trial_erase_error(const struct trial *trial)
{
    uint32_t worst = 0;
    for (uint32_t i = 0, block = trial->info.range.first; i < trial->info.range.count; i++, block++) {
        uint32_t ours = ftl_block_report(trial->ftl, block).erases,
                 its = emu_get_block(trial->emu, block).erases;
        worst = MAX(worst, ours > its ? ours - its : its - ours);
    }
    return worst;
}

static void model_copy(const struct trial *trial, struct model *to, const struct model *from)
{
    model_free(to);
    *to = *from;
    model_allocate(to, trial->info.pages);
    copy_versions(trial, to->committed, from->committed);
    copy_versions(trial, to->pending, from->pending);
    copy_versions(trial, to->doubtful, from->doubtful);
}

void trial_save(const struct trial *trial, struct snapshot *snapshot)
{
    *snapshot = (struct snapshot){.random = trial->random};
    assert_ok(emu_clone(trial->emu, &snapshot->emu));
    model_copy(trial, &snapshot->model, &trial->model);
}

void trial_restore(struct trial *trial, const struct snapshot *snapshot)
{
    assert_int_equal(emu_get_stats(trial->emu).violations, 0);
    ftl_abandon(trial->ftl);
    trial->ftl = NULL;
    device_close(trial->device);
    emu_restore(trial->emu, snapshot->emu);
    attach(trial);
    model_copy(trial, &trial->model, &snapshot->model);
    trial->random = snapshot->random;
}

void snapshot_free(struct snapshot *snapshot)
{
    emu_close(snapshot->emu);
    model_free(&snapshot->model);
}

void trial_start_closed(struct trial *trial, struct trial_config config, struct snapshot *snapshot)
{
    trial_start(trial, config, test_seed(1));
    trial->hot_pages = MIN(trial->info.pages * 2 / 3, 300);
    assert_ok(trial_fill(trial, 0, trial->hot_pages));
    assert_ok(trial_steps(trial, 200));
    trial_close(trial);
    trial_save(trial, snapshot);
}
