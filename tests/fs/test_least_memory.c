/* A volume goes back and forth between a PC and firmware that has the least memory.
 * CHIPFS_ROUNDS=N runs N seeds in place of one. */
#include <stdlib.h>

#include "base/random.h"
#include "base/util.h"
#include "fs/state.h"
#include "tests/fs/fixture.h"
#include "tests/fs/oracle.h"

static const struct fixture_config volumes[] = {
    {.chip = {.chip = "XT26G01C", .blocks = 16}, .no_compress = true},
    {.chip = {.chip = "XT25W02E"}, .no_compress = true},
    {.chip = {.chip = "SFDP-NOR", .blocks = 16}, .no_compress = true},
};

static void expect(const struct oracle *oracle, enum status status, enum status expected)
{
    if (oracle_fault(oracle))
        fail_msg("%s", oracle_fault(oracle));
    assert_status(status, expected);
}

static void cut_and_open(struct fixture *fixture, bool least_memory)
{
    fixture_cut(fixture);
    fixture->config.least_memory = least_memory;
    assert_ok(fixture_open(fixture));
}

static bool is_overlaid(const struct fixture *fixture)
{
    return fixture->fs->cache.overlay.pages > 0;
}

/* Returns how many of the logs did not fit. */
static uint32_t go_back_and_forth(struct fixture_config config, uint64_t random)
{
    struct fixture fixture;
    fixture_start(&fixture, config, random_next(&random));
    struct oracle *oracle = oracle_create(fixture.fs, random_next(&random), random % 2 ? 100 : 60);
    uint32_t overlaid = 0;
    for (int round = 0; round < 24; round++) {
        bool least_memory = round % 3 != 2;
        uint32_t reach = round % 3 == 1 ? 20 : 300;
        emu_cut_power(fixture.emu, 1 + random_below(&random, reach), EMU_TEAR_SEEDED, random_next(&random));
        expect(oracle, oracle_steps(oracle, fixture.fs, UINT32_MAX), STATUS_LINK);
        cut_and_open(&fixture, least_memory);
        overlaid += is_overlaid(&fixture);
        expect(oracle, oracle_match(oracle, fixture.fs), STATUS_OK);
    }
    assert_ok(fixture_close(&fixture));
    fixture_expect_clean(&fixture);
    oracle_free(oracle);
    fixture_finish(&fixture);
    return overlaid;
}

static void the_oracle_agrees_across_cuts(void **state)
{
    (void)state;
    const char *rounds = getenv("CHIPFS_ROUNDS");
    uint64_t first = test_seed(1), end = first + (rounds ? strtoull(rounds, NULL, 10) : 1);
    for (uint64_t seed = first; seed < end; seed++)
        for (size_t i = 0; i < COUNT_OF(volumes); i++)
            print_message("seed %llu, %s: %u logs did not fit\n", (unsigned long long)seed,
                          volumes[i].chip.chip, go_back_and_forth(volumes[i], seed));
}

enum { FILES = 120, STRIDE = 12 };

/* Inodes are numbered in order, after the root. */
static inode_t file(uint32_t number)
{
    return FS_ROOT + 1 + number;
}

static uint32_t file_size(const struct fixture *fixture)
{
    return fs_info(fixture->fs).page_size / 3;
}

/* Changes files that lie in different leaves, and syncs after each. */
static void leave_a_long_log(struct fixture *fixture)
{
    for (uint32_t i = 0; i < FILES; i++)
        write_all(fixture, make(fixture, FS_ROOT, numbered(i), FS_TYPE_FILE), 0, file_size(fixture),
                  PATTERN_NOISE);
    fixture_remount(fixture);
    for (uint32_t i = 0; i < FILES; i += STRIDE) {
        write_all(fixture, file(i), 3, 20, PATTERN_TEXT);
        if (i % (3 * STRIDE) == 0)
            assert_ok(fs_unlink(fixture->fs, FS_ROOT, numbered(i + 1)));
        assert_ok(fs_sync(fixture->fs));
    }
}

static void expect_files(struct fixture *fixture)
{
    uint32_t listed = 0, present = 0;
    for (struct fs_entry entry = {.cookie = 2};
         fs_readdir(fixture->fs, FS_ROOT, entry.cookie, &entry) == STATUS_OK;)
        listed++;
    for (uint32_t i = 0; i < FILES; i++) {
        bool gone = i % (3 * STRIDE) == 1;
        assert_status(fs_lookup(fixture->fs, FS_ROOT, numbered(i), NULL),
                      gone ? STATUS_NOT_FOUND : STATUS_OK);
        if (gone)
            continue;
        present++;
        expect_data(fixture, file(i), 3, 20, i % STRIDE ? PATTERN_NOISE : PATTERN_TEXT);
        expect_data(fixture, file(i), 23, file_size(fixture) - 23, PATTERN_NOISE);
    }
    assert_int_equal(listed, present);
}

static enum status touch(struct fixture *fixture)
{
    TRY(fs_setattr(fixture->fs, FS_ROOT, FS_SET_MTIME_NOW, &(struct fs_attributes){0}, NULL));
    return fs_sync(fixture->fs);
}

/* The power is cut at each step of moving the log into the nodes. */
static void a_long_log_is_read_and_folded(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(volumes); i++) {
        struct fixture fixture;
        struct emu *start;
        fixture_start(&fixture, volumes[i], 1);
        leave_a_long_log(&fixture);
        assert_ok(emu_clone(fixture.emu, &start));
        enum status status = STATUS_LINK;
        for (uint32_t step = 1; status == STATUS_LINK; step += 1 + step / 8) {
            emu_restore(fixture.emu, start);
            cut_and_open(&fixture, true);
            assert_true(is_overlaid(&fixture));
            emu_cut_power(fixture.emu, step, EMU_TEAR_SEEDED, step);
            status = touch(&fixture);
            cut_and_open(&fixture, step % 2);
            expect_files(&fixture);
            fixture_expect_clean(&fixture);
        }
        assert_ok(status);
        emu_close(start);
        fixture_finish(&fixture);
    }
}

static void expect_attributes(struct fixture *fixture, const struct fs_attributes *expected)
{
    struct fs_attributes found = attributes_of(fixture, expected->inode);
    assert_int_equal(found.size, expected->size);
    assert_int_equal(found.mode, expected->mode);
    assert_int_equal(found.atime.nanoseconds, expected->atime.nanoseconds);
    assert_int_equal(found.mtime.nanoseconds, expected->mtime.nanoseconds);
    assert_int_equal(found.ctime.nanoseconds, expected->ctime.nanoseconds);
}

/* An append logs only a part of its inode, which is read over the node, replayed, or folded. */
static void appends_keep_their_sizes_and_times(void **state)
{
    enum { MORE_NODES_THAN_FIT = 12 };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(volumes); i++) {
        struct fixture fixture;
        struct fs_attributes expected[FILES / STRIDE];
        uint32_t count = 0;
        fixture_start(&fixture, volumes[i], 1);
        for (uint32_t n = 0; n < FILES; n++)
            write_all(&fixture, make(&fixture, FS_ROOT, numbered(n), FS_TYPE_FILE), 0, file_size(&fixture),
                      PATTERN_NOISE);
        fixture_remount(&fixture);
        for (uint32_t n = 0; cache_dirty(&fixture.fs->cache) < MORE_NODES_THAN_FIT; count = ++n) {
            assert_true(n < COUNT_OF(expected));
            for (uint32_t append = 0; append <= n % 3; append++)
                write_all(&fixture, file(n * STRIDE), file_size(&fixture) + append * 10, 10, PATTERN_TEXT);
            assert_ok(fs_sync(fixture.fs));
            expected[n] = attributes_of(&fixture, file(n * STRIDE));
        }
        for (uint32_t round = 0; round < 3; round++) {
            cut_and_open(&fixture, round > 0);
            assert_int_equal(is_overlaid(&fixture), round == 1);
            for (uint32_t n = 0; n < count; n++)
                expect_attributes(&fixture, &expected[n]);
            assert_ok(round == 1 ? touch(&fixture) : STATUS_OK);
        }
        assert_ok(fixture_close(&fixture));
        fixture_expect_clean(&fixture);
        fixture_finish(&fixture);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_oracle_agrees_across_cuts),
        cmocka_unit_test(a_long_log_is_read_and_folded),
        cmocka_unit_test(appends_keep_their_sizes_and_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
