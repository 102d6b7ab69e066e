#include "tests/fs/fixture.h"

#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "fsck/fsck.h"
#include "host/cipher.h"
#include "host/codec.h"
#include "host/env.h"

struct allocation {
    alignas(max_align_t) size_t size;
};

static void *allocate(void *context, size_t size)
{
    struct heap *heap = &((struct fixture *)context)->heap;
    assert_false(heap->sealed);
    if ((heap->fail_after && --heap->fail_after == 0) || (heap->failed && heap->keeps_failing)) {
        heap->failed = true;
        return NULL;
    }
    struct allocation *allocation = calloc(1, sizeof *allocation + size);
    if (!allocation)
        abort();
    allocation->size = size;
    heap->used += size;
    heap->peak = heap->used > heap->peak ? heap->used : heap->peak;
    return allocation + 1;
}

static void release(void *context, void *memory)
{
    if (!memory)
        return;
    struct allocation *allocation = (struct allocation *)memory - 1;
    ((struct fixture *)context)->heap.used -= allocation->size;
    free(allocation);
}

static struct timestamp now(void *context)
{
    struct timestamp *clock = &((struct fixture *)context)->clock;
    clock->nanoseconds += 12345677;
    clock->seconds += clock->nanoseconds / 1000000000;
    clock->nanoseconds %= 1000000000;
    return *clock;
}

static void log_line(void *context, enum log_level level, const char *format, va_list arguments)
{
    struct fixture *fixture = context;
    if (level != LEVEL_INFO)
        vsnprintf(fixture->last_error, sizeof fixture->last_error, format, arguments);
}

static void attach(struct fixture *fixture)
{
    struct error error;
    assert_ok(device_attach_emu(fixture->emu, NULL, &fixture->device, &error));
    fixture->device->flash->geometry.has_tag &= !fixture->config.in_band;
}

void fixture_start(struct fixture *fixture, struct fixture_config config, uint64_t seed)
{
    *fixture = (struct fixture){.config = config,
                                .env = {fixture, allocate, release, now, log_line, host_env().crc32},
                                .ftl_env = host_env(),
                                .clock = {.seconds = 1800000000},
                                .ftl_options = {.range = config.range, .cache_bytes = config.least_memory},
                                .options = {.cache_bytes = config.cache_bytes, .codec = host_codec()}};
    struct error error;
    config.chip.seed = seed;
    assert_ok(emu_create(&config.chip, &fixture->emu, &error));
    attach(fixture);
    struct flash *flash = fixture->device->flash;
    struct ftl *ftl;
    struct ftl_format_options format = {
        .range = config.range, .no_parity = config.no_parity, .redundant = config.redundant, .uuid = {1}};
    static const uint8_t key[CIPHER_KEY_SIZE] = {1};
    struct fs_format_options files = {.no_compress = config.no_compress};
    if (config.encrypted) {
        fixture->key = (struct key_source){.cipher = host_cipher(), .secret = {key, sizeof key, true}};
        format.page_extra = flash->geometry.kind == FLASH_NOR ? CRYPT_OVERHEAD : 0;
    }
    assert_ok(ftl_format(flash, &fixture->ftl_env, &format));
    assert_ok(ftl_open(flash, &fixture->ftl_env, &fixture->ftl_options, &ftl));
    if (config.encrypted)
        assert_ok(crypt_format(ftl, &fixture->ftl_env, &fixture->key, 1, &files.crypt));
    assert_ok(fs_format(ftl, &fixture->env, &files));
    crypt_close(files.crypt);
    assert_ok(ftl_close(ftl));
    assert_ok(fixture_open(fixture));
}

static void abandon(struct fixture *fixture)
{
    if (fixture->fs)
        fs_abandon(fixture->fs);
    if (fixture->ftl)
        ftl_abandon(fixture->ftl);
    fixture->fs = NULL;
    fixture->ftl = NULL;
}

void fixture_finish(struct fixture *fixture)
{
    abandon(fixture);
    crypt_close(fixture->options.crypt);
    assert_int_equal(fixture->heap.used, 0);
    device_close(fixture->device);
    struct emu_violation violation;
    if (emu_get_violation(fixture->emu, 0, &violation))
        fail_msg("violation at page %u: %s", violation.page, violation.text);
    emu_close(fixture->emu);
}

void on_both_chips(void (*test)(struct fixture *fixture))
{
    for (int nor = 0; nor < 2; nor++) {
        struct fixture fixture;
        fixture_start(&fixture, nor ? SMALL_NOR : SMALL_NAND, 1);
        test(&fixture);
        assert_ok(fixture_close(&fixture));
        fixture_expect_clean(&fixture);
        fixture_finish(&fixture);
    }
}

static enum status unlock(struct fixture *fixture)
{
    if (!fixture->config.encrypted)
        return STATUS_OK;
    crypt_close(fixture->options.crypt);
    return crypt_open(fixture->ftl, &fixture->ftl_env, &fixture->key, 3, &fixture->options.crypt);
}

enum status fixture_open(struct fixture *fixture)
{
    enum { HOLDS = 64 };
    fixture->ftl_options.read_only = fixture->options.read_only;
    TRY(ftl_open(fixture->device->flash, &fixture->ftl_env, &fixture->ftl_options, &fixture->ftl));
    enum status status = unlock(fixture);
    struct fs_options options = fixture->options;
    if (fixture->config.least_memory) {
        options.codec = NULL;
        options.holds = HOLDS;
        options.memory_bytes = fs_least_memory(ftl_info(fixture->ftl).page_size, HOLDS);
    }
    fixture->heap.sealed = false;
    if (status == STATUS_OK)
        status = fs_open(fixture->ftl, &fixture->env, &options, &fixture->fs);
    fixture->heap.sealed = fixture->config.least_memory;
    if (status != STATUS_OK)
        abandon(fixture);
    return status;
}

enum status fixture_close(struct fixture *fixture)
{
    enum status of_fs = fs_close(fixture->fs), of_ftl = ftl_close(fixture->ftl);
    fixture->fs = NULL;
    fixture->ftl = NULL;
    return of_fs != STATUS_OK ? of_fs : of_ftl;
}

void fixture_remount(struct fixture *fixture)
{
    assert_ok(fixture_close(fixture));
    assert_ok(fixture_open(fixture));
}

void fixture_cut(struct fixture *fixture)
{
    abandon(fixture);
    device_close(fixture->device);
    emu_cut_power(fixture->emu, 0, EMU_TEAR_SEEDED, 0);
    emu_power_cycle(fixture->emu);
    attach(fixture);
}

void fixture_expect_clean(struct fixture *fixture)
{
    struct fsck_report report;
    struct fsck_options options = {.key = &fixture->key, .range = fixture->config.range};
    assert_ok(fsck_run(fixture->device->flash, &fixture->ftl_env, &options, &report));
    for (size_t i = 0; i < report.problems.count; i++) {
        problem_print(&report.problems.items[i], stderr);
        fputc('\n', stderr);
    }
    assert_int_equal(report.problems.total, 0);
    fsck_report_release(&report);
}

const char *numbered(uint32_t number)
{
    static char name[16];
    snprintf(name, sizeof name, "%u", number);
    return name;
}

inode_t make(struct fixture *fixture, inode_t directory, const char *name, uint32_t type)
{
    struct fs_attributes made;
    struct fs_new what = {.mode = type | 0644, .target = "somewhere"};
    assert_ok(fs_create(fixture->fs, directory, name, &what, &made));
    return made.inode;
}

struct fs_attributes attributes_of(struct fixture *fixture, inode_t inode)
{
    struct fs_attributes attributes;
    assert_ok(fs_getattr(fixture->fs, inode, &attributes));
    return attributes;
}

void resize(struct fixture *fixture, inode_t inode, uint64_t size)
{
    assert_ok(fs_setattr(fixture->fs, inode, FS_SET_SIZE, &(struct fs_attributes){.size = size}, NULL));
}

void pattern_fill(enum pattern pattern, uint64_t offset, uint8_t *data, size_t length)
{
    uint64_t word = 0;
    for (size_t i = 0; i < length; i++, offset++) {
        if (i == 0 || offset % 8 == 0) {
            uint64_t state = offset / 8 + ((uint64_t)pattern << 60);
            word = pattern == PATTERN_ZEROS ? 0 : random_next(&state);
            word = pattern == PATTERN_TEXT ? (word & 0x0707) | 0x0a747865743d3030U : word;
        }
        data[i] = (uint8_t)(word >> offset % 8 * 8);
    }
}

size_t write_some(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length,
                  enum pattern pattern)
{
    uint8_t *data = test_malloc(length);
    size_t done;
    pattern_fill(pattern, offset, data, length);
    enum status status = fs_write(fixture->fs, inode, offset, data, length, &done);
    test_free(data);
    assert_status(status, done || !length ? STATUS_OK : STATUS_NO_SPACE);
    return done;
}

void write_all(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length, enum pattern pattern)
{
    assert_int_equal(write_some(fixture, inode, offset, length, pattern), length);
}

void expect_data(struct fixture *fixture, inode_t inode, uint64_t offset, size_t length, enum pattern pattern)
{
    uint8_t *wanted = test_malloc(length), *got = test_malloc(length);
    size_t done;
    pattern_fill(pattern, offset, wanted, length);
    assert_ok(fs_read(fixture->fs, inode, offset, got, length, &done));
    assert_int_equal(done, length);
    assert_true(memcmp(got, wanted, length) == 0);
    test_free(wanted);
    test_free(got);
}
