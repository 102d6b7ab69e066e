/* What time, reads, a full volume and wear do to the files. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"
#include "tests/cuts/subject.h"

static const char *const nand_chips[] = {"XT26G01C", "XT27G01B", "XT26G02C", "XT26Q02D", "W25N01GV"};

static size_t nand_chips_to_try(void)
{
    return runs_long() ? COUNT_OF(nand_chips) : 1;
}

static void start_with_files(struct subject *subject, const char *chip, uint32_t worn_percent)
{
    subject_start(subject, (struct fixture_config){.chip = {.chip = chip, .blocks = runs_long() ? 24 : 16}},
                  70, test_seed(1));
    emu_age(subject->fixture.emu, emu_part(subject->fixture.emu)->endurance / 100 * worn_percent, 0, 0);
    expect_ok(subject, subject_steps(subject, 300));
    expect_ok(subject, subject_unmount(subject));
}

static void set_refresh(struct subject *subject, bool by_ecc, bool by_reads)
{
    subject->policies.refresh_percent *= by_ecc;
    subject->policies.refresh_reads *= by_reads;
}

/* Whether the chip itself has a programmed page that its ECC cannot correct. */
static bool has_faded_page(const struct subject *subject)
{
    struct flash *flash = subject->fixture.device->flash;
    for (uint32_t page = 0; page < flash->geometry.blocks * flash->geometry.pages_per_block; page++) {
        uint8_t byte;
        struct flash_read request = {.page = page, .length = 1, .data = &byte};
        assert_ok(flash->ops->read(flash, &request, 1));
        if (request.uncorrectable && emu_is_programmed(subject->fixture.emu, page))
            return true;
    }
    return false;
}

/* The month in which a file was first unreadable, or 0. A wrong byte fails the test. */
static uint32_t keep_ten_years(const char *chip, uint32_t worn_percent, bool refresh)
{
    struct subject subject;
    start_with_files(&subject, chip, worn_percent);
    set_refresh(&subject, refresh, refresh);
    uint32_t lost_in = 0, refreshed = 0;
    for (uint32_t month = 1; month <= 120 && !lost_in; month++) {
        describe_case("%s, %u%% worn, month %u", chip, worn_percent, month);
        emu_age(subject.fixture.emu, 0, month % 2 ? 31 : 30, 0);
        enum status status = subject_mount(&subject);
        if (status != STATUS_OK) {
            expect_status(&subject, status, STATUS_LOST);
            assert_true(has_faded_page(&subject));
            lost_in = month;
            continue;
        }
        struct ftl_scrub_report report;
        expect_ok(&subject, subject_scrub(&subject, &report));
        refreshed += report.refreshed;
        expect_ok(&subject, subject_unmount(&subject));
    }
    if (refresh)
        subject_recover(&subject);
    print_message("%s, %u%% worn, refresh %s: %u pages refreshed, %s month %u\n", chip, worn_percent,
                  refresh ? "on" : "off", refreshed, lost_in ? "first loss in" : "whole after",
                  lost_in ? lost_in : 120);
    subject_finish(&subject);
    return lost_in;
}

static void ten_years_lose_nothing_but_without_refresh(void **state)
{
    (void)state;
    for (size_t i = 0; i < nand_chips_to_try(); i++)
        for (uint32_t worn = 0; worn <= 90; worn += 90) {
            assert_int_equal(keep_ten_years(nand_chips[i], worn, true), 0);
            assert_int_not_equal(keep_ten_years(nand_chips[i], worn, false), 0);
        }
    if (runs_long())
        assert_int_equal(keep_ten_years("XT25W02E", 0, true), 0);
}

/* One page of a file, over and over, so that its neighbours take the harm unseen. */
static enum status read_often(struct subject *subject, inode_t file, uint32_t reads)
{
    struct fixture *fixture = &subject->fixture;
    uint8_t wanted[2048], got[sizeof wanted];
    pattern_fill(PATTERN_NOISE, 0, wanted, sizeof wanted);
    TRY(fixture_open(fixture));
    uint64_t before = emu_get_stats(fixture->emu).reads;
    for (uint32_t i = 0; i < reads; i++) {
        size_t done;
        TRY(fs_read(fixture->fs, file, 0, got, sizeof got, &done));
        assert_true(memcmp(got, wanted, sizeof got) == 0);
        TRY(subject_maintain(subject));
    }
    assert_true(emu_get_stats(fixture->emu).reads - before >= reads);
    return fixture_close(fixture);
}

/* The reads after which the file was found unreadable, or 0. Each mount is too short to matter by itself. */
static uint32_t read_one_file(const char *chip, bool worn, bool by_ecc, bool by_reads)
{
    enum { FILE_SIZE = 100000, READS_PER_MOUNT = 10000 };
    uint32_t goal = worn ? 90000 : 10000000, reads = 0;
    struct subject subject;
    struct fixture *fixture = &subject.fixture;
    subject_start(&subject, (struct fixture_config){.chip = {.chip = chip, .blocks = runs_long() ? 24 : 16}},
                  70, test_seed(1));
    describe_case("%s, refresh by ECC %d and by reads %d", chip, by_ecc, by_reads);
    /* A worn block gives way after a tenth of the reads. */
    emu_age(fixture->emu, worn ? emu_part(fixture->emu)->endurance / 100 * 99 : 0, 0, 0);
    inode_t file = make(fixture, FS_ROOT, "file", FS_TYPE_FILE);
    write_all(fixture, file, 0, FILE_SIZE, PATTERN_NOISE);
    assert_ok(fixture_close(fixture));
    set_refresh(&subject, by_ecc, by_reads);
    enum status status = STATUS_OK;
    for (; reads < goal && status == STATUS_OK; reads += READS_PER_MOUNT)
        status = read_often(&subject, file, READS_PER_MOUNT);
    uint64_t refreshes = 0;
    if (status == STATUS_OK) {
        fixture_expect_clean(fixture);
        assert_ok(fixture_open(fixture));
        expect_data(fixture, file, 0, FILE_SIZE, PATTERN_NOISE);
        refreshes = ftl_counters(fixture->ftl).refreshes;
    }
    print_message("%s, refresh by%s%s%s: %s after %u reads and %llu refreshes\n", chip, by_ecc ? " ECC" : "",
                  by_reads ? " count" : "", by_ecc || by_reads ? "" : " nothing",
                  status == STATUS_OK ? "whole" : "lost", reads, (unsigned long long)refreshes);
    subject_finish(&subject);
    return status == STATUS_OK ? 0 : reads;
}

static void reads_lose_nothing_but_without_refresh(void **state)
{
    (void)state;
    assert_int_equal(read_one_file("XT26G01C", true, true, false), 0);
    assert_int_equal(read_one_file("XT26G01C", true, false, true), 0);
    assert_int_not_equal(read_one_file("XT26G01C", true, false, false), 0);
    for (size_t i = 0; runs_long() && i < 2; i++) {
        assert_int_equal(read_one_file(nand_chips[i], false, true, true), 0);
        assert_int_not_equal(read_one_file(nand_chips[i], false, false, false), 0);
    }
}

static const struct fixture_config small_volumes[] = {
    {.chip = {.chip = "XT26G01C", .blocks = 16}},
    {.chip = {.chip = "XT27G01B", .blocks = 20}, .no_parity = true},
    {.chip = {.chip = "XT25W02E"}},
};

/* Rewrites pages with the bytes that they have, so that any state after a cut is the same. */
static enum status rewrite_for_ever(struct subject *subject, inode_t file, uint32_t pages)
{
    struct fs *fs = subject->fixture.fs;
    uint32_t page_size = fs_info(fs).page_size;
    for (;;) {
        uint8_t data[4096];
        size_t done;
        uint64_t offset = (uint64_t)random_below(&subject->random, pages) * page_size;
        pattern_fill(PATTERN_NOISE, offset, data, page_size);
        TRY(fs_write(fs, file, offset, data, page_size, &done));
        assert_int_equal(done, page_size);
        if (random_below(&subject->random, 4) == 0)
            TRY(fs_sync(fs));
    }
}

static void fill_rewrite_and_free(struct fixture_config config)
{
    struct subject subject;
    struct fixture *fixture = &subject.fixture;
    subject_start(&subject, config, 100, test_seed(1));
    struct fs_info empty = fs_info(fixture->fs);
    inode_t file = make(fixture, FS_ROOT, "file", FS_TYPE_FILE);
    size_t size = 0;
    for (size_t done = 1; done > 0; size += done)
        done = write_some(fixture, file, size, 8 * empty.page_size, PATTERN_NOISE);
    assert_true(size >= (size_t)empty.free_pages * empty.page_size);
    assert_ok(fs_sync(fixture->fs));
    for (uint32_t cut = 0; cut < (runs_long() ? 500 : 12); cut++) {
        describe_case("%s, full, cut %u", config.chip.chip, cut);
        emu_cut_power(fixture->emu, 1 + random_below(&subject.random, cut % 3 ? 20 : 600), EMU_TEAR_SEEDED,
                      cut);
        expect_status(&subject, rewrite_for_ever(&subject, file, (uint32_t)(size / empty.page_size)),
                      STATUS_LINK);
        fixture_cut(fixture);
        fixture_expect_clean(fixture);
        assert_ok(fixture_open(fixture));
        expect_data(fixture, file, 0, size, PATTERN_NOISE);
    }
    assert_ok(fs_rename(fixture->fs, FS_ROOT, "file", FS_ROOT, "renamed", FS_RENAME_REPLACE));
    resize(fixture, file, size - 1);
    assert_ok(fs_unlink(fixture->fs, FS_ROOT, "renamed"));
    fixture_remount(fixture);
    assert_int_equal(fs_info(fixture->fs).free_pages, empty.free_pages);
    subject_finish(&subject);
}

static void a_full_volume_is_rewritten_through_cuts_and_then_freed(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(small_volumes); i++)
        fill_rewrite_and_free(small_volumes[i]);
}

static void wear_out(struct fixture_config config, uint64_t seed)
{
    struct subject subject;
    struct fixture *fixture = &subject.fixture;
    config.chip.endurance = 8;
    subject_start(&subject, config, 60, seed);
    describe_case("%s, wearing out with seed %llu", config.chip.chip, (unsigned long long)seed);
    fixture->env.log = NULL; /* leaves the last word to the FTL */
    expect_status(&subject, subject_steps(&subject, UINT32_MAX), STATUS_READ_ONLY);
    assert_non_null(strstr(fixture->last_error, "worn out"));
    assert_true(fs_info(fixture->fs).read_only);
    expect_ok(&subject, oracle_verify(subject.oracle, fixture->fs));
    fixture_close(fixture);
    subject_recover(&subject);
    subject_finish(&subject);
}

static void a_worn_out_chip_turns_read_only_with_every_file(void **state)
{
    (void)state;
    uint64_t first = test_seed(1);
    for (uint64_t seed = first; seed < first + (runs_long() ? 50 : 1); seed++)
        for (size_t i = 0; i < COUNT_OF(small_volumes); i++)
            wear_out(small_volumes[i], seed);
}

/* The last commit may be torn and yet read, and only a write could make it certain. */
static void a_worn_out_chip_vouches_for_nothing_that_a_cut_left(void **state)
{
    (void)state;
    struct subject subject;
    struct fixture *fixture = &subject.fixture;
    struct fixture_config config = small_volumes[0];
    config.chip.endurance = 8;
    subject_start(&subject, config, 60, test_seed(1));
    expect_status(&subject, subject_steps(&subject, UINT32_MAX), STATUS_READ_ONLY);
    fixture_cut(fixture);
    assert_ok(fixture_open(fixture));
    assert_true(ftl_info(fixture->ftl).unsettled);
    expect_status(&subject, fs_sync(fixture->fs), STATUS_READ_ONLY);
    expect_status(&subject, fs_sync(fixture->fs), STATUS_READ_ONLY);
    expect_ok(&subject, fs_flush(fixture->fs));
    expect_ok(&subject, fixture_close(fixture));
    subject_recover(&subject);
    subject_finish(&subject);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(ten_years_lose_nothing_but_without_refresh, report_case),
        cmocka_unit_test_teardown(reads_lose_nothing_but_without_refresh, report_case),
        cmocka_unit_test_teardown(a_full_volume_is_rewritten_through_cuts_and_then_freed, report_case),
        cmocka_unit_test_teardown(a_worn_out_chip_turns_read_only_with_every_file, report_case),
        cmocka_unit_test_teardown(a_worn_out_chip_vouches_for_nothing_that_a_cut_left, report_case),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
