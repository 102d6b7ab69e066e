/* Anchors, under failing blocks and cuts. */
#include "base/random.h"
#include "base/util.h"
#include "ftl/state.h"
#include "tests/ftl/trial.h"

static const struct trial_config small_nand = {.chip = {.chip = "XT26G01C", .blocks = 16}};
static const struct trial_config roomy_nand = {.chip = {.chip = "XT26G01C", .blocks = 48}};

/* The note that lengthens the pool fails in both blocks too, so the checkpoint is copied to a new pair. The
 * power is cut at each step of that. */
static void outlives_the_failure_of_its_pool_and_its_anchors(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 80}}, test_seed(1));
    assert_ok(trial_fill(&trial, 0, 20));
    trial_close(&trial);
    trial_save(&trial, &start);
    enum status status = STATUS_LINK;
    for (uint32_t cut = 1; status == STATUS_LINK; cut++) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        uint64_t generation = trial.ftl->anchors.generation;
        for (uint32_t i = 0; i < trial.ftl->table.pool.count; i++)
            emu_fail_block(trial.emu, EMU_PROGRAM, trial.ftl->table.pool.blocks[i]);
        for (uint32_t copy = 0; copy < 2; copy++)
            emu_fail_block(trial.emu, EMU_PROGRAM, trial.ftl->anchors.blocks[copy]);
        emu_cut_power(trial.emu, cut, EMU_TEAR_SEEDED, cut);
        status = trial_fill(&trial, 0, 3);
        assert_true(status == STATUS_LINK || trial.ftl->anchors.generation > generation);
        emu_cut_power(trial.emu, 0, EMU_TEAR_SEEDED, 0);
        trial_cut(&trial);
        trial_open(&trial);
        trial_verify(&trial);
    }
    assert_ok(status);
    snapshot_free(&start);
    trial_finish(&trial);
}

/* Whichever block of the pair is the more worn. A mount cannot tell a torn erase, and keeps that of copy 0.
 */
static void a_failed_spare_never_costs_the_anchor_that_a_mount_keeps(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 80}}, test_seed(1));
    assert_ok(trial_fill(&trial, 0, 20));
    trial_remount(&trial);
    assert_ok(trial_fill(&trial, 0, 20));
    trial_cut(&trial);
    trial_open(&trial);
    const struct anchors old = trial.ftl->anchors;
    block_set_erases(trial.ftl, old.blocks[1], block_erases(trial.ftl, old.blocks[0]) + 1);
    uint32_t erases = emu_get_block(trial.emu, old.blocks[0]).erases;
    emu_fail_block(trial.emu, EMU_ERASE, old.blocks[SPARE_ANCHOR]);
    emu_cut_power(trial.emu, 3, EMU_TEAR_SEEDED, 1);
    assert_status(trial_fill(&trial, 0, 1), STATUS_LINK);
    assert_int_equal(block_fault(trial.ftl, old.blocks[SPARE_ANCHOR]), FAULT_ERASE);
    assert_int_equal(emu_get_block(trial.emu, old.blocks[0]).erases, erases);
    trial_cut(&trial);
    trial_open(&trial);
    trial_verify(&trial);
    trial_finish(&trial);
}

/* The anchor before it may come back into force, and need any block that this one calls free. */
static void nothing_but_anchor_blocks_is_erased_on_the_word_of_a_torn_anchor(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    uint32_t torn = 0;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 80}}, test_seed(1));
    assert_ok(trial_fill(&trial, 0, 20));
    trial_cut(&trial);
    trial_save(&trial, &start);
    for (uint32_t cut = 1; cut < 16; cut++) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        emu_cut_power(trial.emu, cut, EMU_TEAR_COMPLETE, cut);
        assert_status(trial_fill(&trial, 0, 20), STATUS_LINK);
        trial_cut(&trial);
        trial_open(&trial);
        const struct anchors old = trial.ftl->anchors;
        if (old.last_written && trial.ftl->map.change_count == 0) {
            emu_fail_block(trial.emu, EMU_ERASE, old.blocks[SPARE_ANCHOR]);
            uint32_t erases = emu_get_block(trial.emu, old.blocks[1]).erases;
            emu_cut_power(trial.emu, 3, EMU_TEAR_COMPLETE, cut);
            assert_status(trial_fill(&trial, 0, 1), STATUS_LINK);
            assert_int_equal(emu_get_block(trial.emu, old.blocks[1]).erases, erases + 1);
            torn++;
        }
        trial_cut(&trial);
    }
    assert_true(torn > 0);
    snapshot_free(&start);
    trial_finish(&trial);
}

/* Each recovery's anchor is torn, and reads only now and then. */
static void survives_a_run_of_torn_anchors(void **state)
{
    (void)state;
    struct trial trial;
    struct snapshot start;
    trial_start_closed(&trial, small_nand, &start);
    for (uint32_t round = 0; round < 12; round++) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        assert_ok(trial_steps(&trial, 1 + round));
        trial_cut(&trial);
        for (uint32_t cut = 0; cut < 6; cut++) {
            trial_open(&trial);
            trial_expect_healthy(&trial);
            emu_cut_power(trial.emu, 4 + (round + cut) % 3, EMU_TEAR_WEAK, random_next(&trial.random));
            (void)trial_reserve(&trial, 0);
            trial_cut(&trial);
        }
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

/* Until the chip is worn out. Each cut comes within a recovery's first operations, or just after. */
static void storm_recoveries(uint64_t seed)
{
    struct trial trial;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 20}}, seed);
    trial.hot_pages = 40;
    enum status status = STATUS_OK;
    for (uint32_t cut = 0; cut < 60 && status != STATUS_READ_ONLY; cut++) {
        emu_cut_power(trial.emu, 1 + random_below(&trial.random, cut % 4 ? 6 : 30), EMU_TEAR_WEAK,
                      random_next(&trial.random));
        if (random_below(&trial.random, 6) == 0)
            emu_fail_after(trial.emu, EMU_PROGRAM, 1 + random_below(&trial.random, 3));
        status = trial_steps(&trial, 100);
        for (uint32_t look = 0; look < 2; look++) {
            trial_cut(&trial);
            trial_open(&trial);
        }
        trial_verify(&trial);
    }
    trial_cut(&trial);
    trial_finish(&trial);
}

static void some_anchor_outlives_failures_among_cuts(void **state)
{
    (void)state;
    uint64_t first = test_seed(1);
    for (uint64_t seed = first; seed < first + (getenv("CHIPFS_LONG") ? 3000 : 60); seed++)
        storm_recoveries(seed);
}

static void cuts_wear_no_anchor_block_alone(void **state)
{
    (void)state;
    enum { CUTS = 120 };
    struct trial trial;
    trial_start(&trial, roomy_nand, 1);
    for (uint32_t cut = 0; cut < CUTS; cut++) {
        assert_ok(trial_fill(&trial, 0, 1));
        trial_cut(&trial);
        trial_open(&trial);
    }
    for (uint32_t block = 0; block < trial.info.range.count; block++)
        assert_in_range(emu_get_block(trial.emu, block).erases, 0, CUTS / 3);
    trial_finish(&trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outlives_the_failure_of_its_pool_and_its_anchors),
        cmocka_unit_test(nothing_but_anchor_blocks_is_erased_on_the_word_of_a_torn_anchor),
        cmocka_unit_test(a_failed_spare_never_costs_the_anchor_that_a_mount_keeps),
        cmocka_unit_test(survives_a_run_of_torn_anchors),
        cmocka_unit_test(some_anchor_outlives_failures_among_cuts),
        cmocka_unit_test(cuts_wear_no_anchor_block_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
