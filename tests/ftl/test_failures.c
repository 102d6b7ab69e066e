/* Programs and erases that fail, and the end of a chip's life. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"
#include "ftl/state.h"
#include "tests/ftl/trial.h"

static const struct trial_config small_nand = {.chip = {.chip = "XT26G01C", .blocks = 16}};
static const struct trial_config roomy_nand = {.chip = {.chip = "XT26G01C", .blocks = 48}};
static const struct trial_config nor = {.chip = {.chip = "XT25W02E"}, .format = {.range = {0, 16}}};

static uint32_t grown_bad(const struct trial *trial)
{
    return trial_count_blocks(trial, FTL_BLOCK_BAD_PROGRAM) + trial_count_blocks(trial, FTL_BLOCK_BAD_ERASE);
}

/* `burst` operations in a row fail, from the `first`th on. False if there were not so many. */
static bool fail_and_go_on(struct trial *trial, enum emu_operation operation, uint32_t first, uint32_t burst)
{
    for (uint32_t i = 0; i < burst; i++)
        assert_true(emu_fail_after(trial->emu, operation, first + i));
    trial_open(trial);
    assert_ok(trial_steps(trial, operation == EMU_ERASE ? 120 : 15));
    trial_remount(trial);
    trial_expect_healthy(trial);
    uint32_t fired = burst;
    for (uint32_t i = 0; i < EMU_MAX_ARMED; i++)
        fired -= emu_get_armed(trial->emu).failures[operation][i] != 0;
    /* NOR has no fail bit, and a program that changes no bit verifies. */
    bool may_pass = emu_part(trial->emu)->kind == EMU_SPI_NOR && operation == EMU_PROGRAM;
    assert_in_range(grown_bad(trial), may_pass ? 0 : fired, fired);
    return fired > 0;
}

static void sweep_failures(struct trial_config config, uint32_t burst, uint32_t stride)
{
    struct trial trial;
    struct snapshot start;
    trial_start_closed(&trial, config, &start);
    for (enum emu_operation operation = EMU_PROGRAM; operation <= EMU_ERASE; operation++) {
        uint32_t first = 1;
        for (bool fired = true; fired; first += operation == EMU_ERASE ? 1 : stride) {
            trial_restore(&trial, &start);
            fired = fail_and_go_on(&trial, operation, first, burst);
        }
        assert_true(first > 3);
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

static void any_one_failure_goes_unnoticed(void **state)
{
    (void)state;
    sweep_failures(small_nand, 1, 1);
    sweep_failures(nor, 1, 1);
}

static void a_failure_in_the_rescue_of_another_goes_unnoticed(void **state)
{
    (void)state;
    sweep_failures(roomy_nand, 2, 1);
}

static void so_does_a_run_of_failures(void **state)
{
    (void)state;
    /* Large enough to have a free block for each of them, whatever the seed. A run that begins at an anchor
     * can only go on to the spare and the few blocks of the window that are kept free: see the next test. */
    sweep_failures((struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 80}}, 4, 3);
}

/* It may use up the blocks that anchors can go to, and the volume is then read-only. */
static void a_longer_run_of_failures_loses_nothing(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    uint32_t survived = 0, cases = 0;
    trial_start_closed(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 80}}, &start);
    for (uint32_t first = 1; first < 60; first += 3, cases++) {
        trial_restore(&trial, &start);
        for (uint32_t i = 0; i < EMU_MAX_ARMED; i++)
            assert_true(emu_fail_after(trial.emu, EMU_PROGRAM, first + i));
        trial_open(&trial);
        enum status status = trial_steps(&trial, 15);
        const uint32_t *blocks = trial.ftl->anchors.blocks;
        assert_true(status == STATUS_OK || (status == STATUS_READ_ONLY && blocks[0] == NO_BLOCK &&
                                            blocks[SPARE_ANCHOR] == NO_BLOCK));
        survived += status == STATUS_OK;
        /* A transaction that stopped half way cannot be closed. */
        (ftl_in_transaction(trial.ftl) ? trial_cut : trial_close)(&trial);
        trial_open(&trial);
        trial_verify(&trial);
    }
    assert_true(survived > cases / 2);
    snapshot_free(&start);
    trial_finish(&trial);
}

/* The pool is then spent in the middle of a transaction, where no checkpoint can name another. */
static void outlives_the_failure_of_its_whole_pool(void **state)
{
    (void)state;
    for (uint32_t cut = 0; cut < 2; cut++) {
        struct trial trial;
        trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 64}}, 1);
        assert_ok(trial_fill(&trial, 0, 10));
        uint32_t open = trial_find_block(&trial, FTL_BLOCK_OPEN);
        for (uint32_t block = open + 2; block < open + 24; block++)
            emu_fail_block(trial.emu, EMU_ERASE, block);
        assert_ok(trial_fill(&trial, 0, trial.info.transaction_pages));
        assert_ok(trial_fill(&trial, 0, trial.info.transaction_pages));
        (cut ? trial_cut : trial_close)(&trial);
        trial_open(&trial);
        trial_expect_healthy(&trial);
        assert_ok(trial_fill(&trial, 0, 300));
        trial_remount(&trial);
        trial_expect_healthy(&trial);
        assert_in_range(grown_bad(&trial), 16, 22);
        trial_finish(&trial);
    }
}

static void keeps_its_capacity_within_the_allowance(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 128}}, 1);
    uint32_t allowance = ftl_layout_report(trial.ftl).allowance;
    for (uint32_t i = 0; i < allowance; i++)
        assert_true(emu_fail_after(trial.emu, EMU_PROGRAM, 1 + 500 * i));
    assert_ok(trial_fill(&trial, 0, trial.info.pages));
    assert_int_equal(grown_bad(&trial), allowance);
    assert_false(ftl_info(trial.ftl).worn_out);
    assert_ok(trial_steps(&trial, 50));
    trial_expect_healthy(&trial);
    trial_finish(&trial);
}

static void wear_out(struct trial_config config)
{
    struct trial trial;
    config.chip.endurance = 12;
    trial_start(&trial, config, test_seed(1));
    trial.hot_pages = trial.info.pages / 2;
    assert_ok(trial_fill(&trial, 0, trial.hot_pages));
    enum status status = STATUS_OK;
    while (status == STATUS_OK)
        status = trial_step(&trial);
    assert_status(status, STATUS_READ_ONLY);
    assert_true(ftl_info(trial.ftl).worn_out);
    assert_non_null(strstr(trial.last_error, "worn out"));
    assert_status(ftl_reserve(trial.ftl, 1), STATUS_READ_ONLY);
    (void)ftl_close(trial.ftl);
    trial_open(&trial);
    trial_verify(&trial);
    trial_finish(&trial);
}

static void a_mark_that_is_owed_is_dropped_where_none_can_be_written(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, roomy_nand, test_seed(1));
    assert_ok(trial_reserve(&trial, 1));
    assert_true(emu_fail_after(trial.emu, EMU_PROGRAM, 1));
    assert_ok(trial_write(&trial, 1));
    assert_ok(trial_commit(&trial));
    struct flash_ops unmarking = *trial.device->flash->ops;
    unmarking.mark_bad = NULL;
    trial.device->flash->ops = &unmarking;
    trial_remount(&trial);
    assert_int_equal(grown_bad(&trial), 1);
    trial_expect_healthy(&trial);
    trial_cut(&trial);
    trial_finish(&trial);
}

/* There would be room enough, if only a block were free to clean into. */
static void stays_worn_out_once_every_free_block_has_failed(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, roomy_nand, test_seed(1));
    trial.hot_pages = trial.info.pages / 4;
    assert_ok(trial_fill(&trial, 0, trial.hot_pages));
    assert_ok(trial_steps(&trial, 2000));
    assert_ok(trial_reserve(&trial, trial.info.transaction_pages));
    for (uint32_t block = 0; block < roomy_nand.chip.blocks; block++)
        if (ftl_block_report(trial.ftl, block).use != FTL_BLOCK_ANCHOR)
            emu_fail_block(trial.emu, EMU_PROGRAM, block);
    assert_ok(trial_write(&trial, 1));
    assert_status(trial_write(&trial, 2), STATUS_READ_ONLY);
    trial_cut(&trial);
    trial_open(&trial);
    assert_true(trial.info.worn_out);
    trial_verify(&trial);
    trial_finish(&trial);
}

static void dies_read_only_and_whole(void **state)
{
    (void)state;
    wear_out(small_nand);
    wear_out(roomy_nand);
    wear_out(nor);
}

/* Each cut leaves a torn page, and comes before the blocks that hold the earlier ones have been emptied. */
static void no_run_of_cuts_brings_a_torn_page_back(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    trial_start_closed(&trial, roomy_nand, &start);
    trial_open(&trial);
    assert_ok(trial_fill(&trial, 0, 60));
    for (uint32_t cut = 0; cut < 80; cut++) {
        emu_cut_power(trial.emu, cut ? 7 + cut % 4 : 1, EMU_TEAR_SEEDED, random_next(&trial.random));
        assert_status(trial_steps(&trial, 100), STATUS_LINK);
        trial_cut(&trial);
        trial.options = (struct ftl_options){.read_only = true, .rebuild = true};
        trial_open(&trial);
        trial_verify(&trial);
        trial_close(&trial);
        trial.options = (struct ftl_options){0};
        trial_open(&trial);
    }
    assert_ok(trial_steps(&trial, 20));
    trial_remount(&trial);
    trial_expect_healthy(&trial);
    snapshot_free(&start);
    trial_finish(&trial);
}

/* Pages 7 and 8 go to different blocks. The commit flag reads now and then, also after the second cut. */
static void a_torn_commit_on_nor_never_commits_half_a_transaction(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    trial_start_closed(&trial, (struct trial_config){.chip = {.chip = "XT25W02E", .blocks = 32}}, &start);
    for (uint32_t round = 0; round < 64; round++) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        assert_ok(trial_fill(&trial, 0, 1 + round / 8));
        assert_ok(trial_reserve(&trial, 2));
        assert_ok(trial_write(&trial, 7 + round % 2));
        assert_ok(trial_write(&trial, 8 - round % 2));
        emu_cut_power(trial.emu, 2 + round / 2 % 4, EMU_TEAR_WEAK, round);
        (void)trial_commit(&trial);
        for (uint32_t mount = 0; mount < 20; mount++) {
            trial_cut(&trial);
            trial_open(&trial);
            assert_ok(trial_read(&trial, 7));
            assert_ok(trial_read(&trial, 8));
            emu_cut_power(trial.emu, 2 + mount % 3, EMU_TEAR_COMPLETE, 0);
            if (trial.model.pending[7] == trial.model.committed[7])
                (void)trial_reserve(&trial, 0);
        }
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

static bool lies_in_failed_block(struct trial *trial, lpn_t page)
{
    uint32_t block, slot;
    assert_ok(ftl_locate(trial->ftl, page, &block, &slot));
    return emu_get_block(trial->emu, block).fails_program;
}

static void fail_and_cut(struct trial *trial, uint32_t failing, bool rebuild)
{
    enum { PAGES = 6 };
    trial_open(trial);
    assert_ok(trial_steps(trial, failing));
    assert_ok(trial_reserve(trial, PAGES));
    assert_true(emu_fail_after(trial->emu, EMU_PROGRAM, 1 + failing % (PAGES - 2)));
    for (lpn_t page = 1; page <= PAGES; page++)
        assert_ok(trial_write(trial, page));
    assert_ok(trial_commit(trial));
    bool stayed[PAGES + 1];
    for (lpn_t page = 1; page <= PAGES; page++)
        stayed[page] = lies_in_failed_block(trial, page);
    trial_cut(trial);
    trial->options.rebuild = rebuild;
    trial_open(trial);
    trial->options.rebuild = false;
    for (lpn_t page = 1; page <= PAGES; page++)
        assert_int_equal(lies_in_failed_block(trial, page), stayed[page]);
    trial_expect_healthy(trial);
}

/* What a failed program leaves may read well at the mount, and not later. */
static void the_repeat_of_a_failed_program_outranks_it(void **state)
{
    (void)state;
    const struct trial_config configs[] = {small_nand, nor};
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct trial trial;
        struct snapshot start;
        trial_start_closed(&trial, configs[i], &start);
        for (uint32_t round = 0; round < 80; round++) {
            trial_restore(&trial, &start);
            fail_and_cut(&trial, round / 2, round % 2);
        }
        snapshot_free(&start);
        trial_finish(&trial);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_one_failure_goes_unnoticed),
        cmocka_unit_test(a_failure_in_the_rescue_of_another_goes_unnoticed),
        cmocka_unit_test(so_does_a_run_of_failures),
        cmocka_unit_test(a_longer_run_of_failures_loses_nothing),
        cmocka_unit_test(outlives_the_failure_of_its_whole_pool),
        cmocka_unit_test(keeps_its_capacity_within_the_allowance),
        cmocka_unit_test(a_mark_that_is_owed_is_dropped_where_none_can_be_written),
        cmocka_unit_test(stays_worn_out_once_every_free_block_has_failed),
        cmocka_unit_test(dies_read_only_and_whole),
        cmocka_unit_test(no_run_of_cuts_brings_a_torn_page_back),
        cmocka_unit_test(a_torn_commit_on_nor_never_commits_half_a_transaction),
        cmocka_unit_test(the_repeat_of_a_failed_program_outranks_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
