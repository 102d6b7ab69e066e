/* Any one block of a redundant volume may be lost. Each is, in turn, on volumes that are aged and full.
 * CHIPFS_LONG=1 restores the redundancy after every one and tries every cut, where CI takes a sample. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"
#include "ftl/state.h"
#include "tests/ftl/trial.h"

static const struct trial_config nand = {.chip = {.chip = "XT26G01C", .blocks = 48},
                                         .format.redundant = true},
                                 small_nor = {.chip = {.chip = "XT25W02E"}, .format.redundant = true},
                                 large_nor = {.chip = {.chip = "W25Q64", .blocks = 96},
                                              .format.redundant = true};

static bool runs_long(void)
{
    return getenv("CHIPFS_LONG") != NULL;
}

static void destroy_block(struct trial *trial, uint32_t block)
{
    uint32_t pages = emu_part(trial->emu)->pages_per_block;
    for (uint32_t page = block * pages; page < (block + 1) * pages; page++)
        emu_destroy(trial->emu, page);
}

static void erase_block(struct trial *trial, uint32_t block)
{
    assert_ok(trial->device->flash->ops->erase(trial->device->flash, block));
}

static void expect_every_byte(struct trial *trial)
{
    trial->options.read_only = true;
    trial_open(trial);
    trial->options.read_only = false;
    trial_verify(trial);
    trial_close(trial);
}

/* Over several mounts, one of which ends in a cut. */
static void age(struct trial *trial, struct trial_config config, uint32_t percent)
{
    trial_start(trial, config, test_seed(1));
    assert_true(trial->info.redundant);
    trial->hot_pages = trial->info.pages * percent / 100;
    assert_ok(trial_fill(trial, 0, trial->hot_pages));
    for (uint32_t mount = 0; mount < 4; mount++) {
        assert_ok(trial_steps(trial, mount < 2 ? 40 : 3));
        (mount == 1 ? trial_cut : trial_close)(trial);
        trial_open(trial);
    }
    trial_expect_healthy(trial);
    trial_close(trial);
}

/* A block that holds data. */
static uint32_t draw_block(struct trial *trial)
{
    uint32_t block, unused;
    while (ftl_locate(trial->ftl, random_below(&trial->random, trial->hot_pages), &block, &unused) !=
           STATUS_OK)
        continue;
    return block;
}

/* The mount reads no page of its own accord. Then a neighbour goes, which most likely shared the group. */
static void restore_and_lose_another(struct trial *trial, uint32_t block)
{
    trial_open(trial);
    if (block % 3 == 0)
        assert_ok(trial_steps(trial, 3));
    trial_close(trial);
    destroy_block(trial, (block + 1) % trial->info.range.count);
    expect_every_byte(trial);
}

static void sweep(struct trial_config config, uint32_t percent, uint32_t stride)
{
    struct trial trial;
    struct snapshot start;
    age(&trial, config, percent);
    trial_save(&trial, &start);
    for (uint32_t block = 0; block < trial.info.range.count; block += runs_long() ? 1 : stride)
        for (uint32_t way = 0; way < (runs_long() ? 2U : 1U); way++) {
            trial_restore(&trial, &start);
            ((block / stride + way) % 4 == 1 ? erase_block : destroy_block)(&trial, block);
            expect_every_byte(&trial);
            if (runs_long() || block / stride % 7 == 3)
                restore_and_lose_another(&trial, block);
        }
    snapshot_free(&start);
    trial_finish(&trial);
}

static void each_block_of_nand(void **state)
{
    (void)state;
    sweep(nand, 100, 1);
    if (!runs_long())
        return;
    struct trial_config lean = nand;
    lean.in_band = true;
    lean.format.cache_bytes = 1;
    sweep(lean, 50, 1);
}

static void each_block_of_small_nor(void **state)
{
    (void)state;
    sweep(small_nor, 100, 1);
    sweep(small_nor, 40, 3);
}

static void each_block_of_large_nor(void **state)
{
    (void)state;
    sweep(large_nor, runs_long() ? 100 : 25, 5);
    if (!runs_long())
        return;
    struct trial_config scanned = large_nor;
    scanned.chip.blocks = 64;
    sweep(scanned, 50, 1);
}

/* While a lost block's pages are moved, its group must outlast every cut. */
static void cut_the_rescue(struct trial_config config, uint32_t percent, uint32_t stride)
{
    struct trial trial;
    struct snapshot start;
    age(&trial, config, percent);
    trial_open(&trial);
    uint32_t block = draw_block(&trial);
    trial_close(&trial);
    destroy_block(&trial, block);
    trial_save(&trial, &start);
    enum status status = STATUS_LINK;
    for (uint32_t cut = 1; status != STATUS_OK; cut += runs_long() ? 1 : stride) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        emu_cut_power(trial.emu, cut, EMU_TEAR_SEEDED, cut);
        status = ftl_close(trial.ftl);
        trial.ftl = NULL;
        trial_cut(&trial);
        trial_open(&trial);
        trial_remount(&trial);
        trial_expect_healthy(&trial);
        block = draw_block(&trial);
        trial_close(&trial);
        destroy_block(&trial, block);
        expect_every_byte(&trial);
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

static void cuts_in_the_rescue(void **state)
{
    (void)state;
    cut_the_rescue(nand, runs_long() ? 100 : 30, 23);
    cut_the_rescue(small_nor, 100, 11);
}

/* Only the blocks that idle time has not reached can cost anything after a cut, and never a wrong byte. */
static void lose_blocks_after_a_cut(struct trial_config config)
{
    struct trial trial;
    struct snapshot start;
    trial_start(&trial, config, test_seed(1));
    assert_ok(trial_fill(&trial, 0, trial.info.pages * 3 / 5));
    for (bool more = true; more;)
        assert_ok(ftl_maintain(trial.ftl, &more));
    bool covered[64] = {0};
    uint32_t uncovered = 0;
    for (uint32_t block = 0; block < trial.info.range.count; block++) {
        covered[block] = group_covers(trial.ftl, block);
        uncovered += !covered[block] && block_state(trial.ftl, block) == BLOCK_USED;
    }
    assert_in_range(uncovered, 0, GROUP_MEMBERS);
    trial_cut(&trial);
    trial_save(&trial, &start);
    for (uint32_t block = 0; block < trial.info.range.count; block += runs_long() ? 1 : 3) {
        if (!covered[block])
            continue;
        trial_restore(&trial, &start);
        destroy_block(&trial, block);
        expect_every_byte(&trial);
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

static void idle_time_covers_closed_blocks(void **state)
{
    (void)state;
    lose_blocks_after_a_cut(nand);
    lose_blocks_after_a_cut(small_nor);
}

static void two_blocks_of_a_group_give_no_wrong_byte(void **state)
{
    (void)state;
    struct trial trial;
    age(&trial, nand, 50);
    trial_open(&trial);
    uint32_t block = draw_block(&trial), parity = group_of(trial.ftl, block), lost = 0;
    trial_close(&trial);
    destroy_block(&trial, block);
    destroy_block(&trial, parity);
    trial_open(&trial);
    for (lpn_t page = 0; page < trial.info.pages; page++) {
        enum status status = trial_read(&trial, page);
        assert_true(status == STATUS_OK || status == STATUS_LOST);
        lost += status == STATUS_LOST;
    }
    assert_in_range(lost, 1, 63);
    trial_finish(&trial);
}

static void scrub_replaces_damaged_parity(void **state)
{
    (void)state;
    const struct trial_config *configs[] = {&nand, &small_nor};
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct trial trial;
        uint32_t counts[TRIAL_PROBLEM_KINDS];
        age(&trial, *configs[i], 50);
        trial_open(&trial);
        uint32_t block = draw_block(&trial);
        emu_destroy(trial.emu, group_of(trial.ftl, block) * emu_part(trial.emu)->pages_per_block + 2);
        trial_check(&trial, counts);
        assert_int_equal(counts[FTL_PROBLEM_PARITY], 1);
        trial_cut(&trial);
        trial_open(&trial);
        assert_ok(ftl_scrub(trial.ftl, NULL, &(struct ftl_scrub_report){0}));
        trial_close(&trial);
        destroy_block(&trial, block);
        expect_every_byte(&trial);
        trial_finish(&trial);
    }
}

/* As a cut in its program can leave it. */
static void a_spoilt_header_alone_is_no_problem(void **state)
{
    (void)state;
    struct trial trial;
    uint8_t raw[TRIAL_PAGE_MAX];
    age(&trial, small_nor, 50);
    trial_open(&trial);
    uint32_t page = draw_block(&trial) * emu_part(trial.emu)->pages_per_block;
    trial_close(&trial);
    emu_peek(trial.emu, page, raw);
    raw[0] ^= 1;
    emu_poke(trial.emu, page, raw);
    trial_open(&trial);
    trial_expect_healthy(&trial);
    trial_finish(&trial);
}

static void refuses_what_it_cannot_protect(void **state)
{
    (void)state;
    struct trial_config configs[] = {nand, small_nor, nand};
    configs[0].format.range.count = FTL_REDUNDANT_NAND_BLOCKS - 1;
    configs[1].format.range.count = FTL_REDUNDANT_NOR_BLOCKS - 1;
    configs[2].format.no_parity = true;
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct trial trial;
        trial_create(&trial, configs[i], 1);
        assert_int_equal(trial_format(&trial), STATUS_INVALID);
        assert_non_null(strstr(trial.last_error, "redundant"));
        trial_finish(&trial);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_block_of_nand),
        cmocka_unit_test(each_block_of_small_nor),
        cmocka_unit_test(each_block_of_large_nor),
        cmocka_unit_test(cuts_in_the_rescue),
        cmocka_unit_test(idle_time_covers_closed_blocks),
        cmocka_unit_test(two_blocks_of_a_group_give_no_wrong_byte),
        cmocka_unit_test(scrub_replaces_damaged_parity),
        cmocka_unit_test(a_spoilt_header_alone_is_no_problem),
        cmocka_unit_test(refuses_what_it_cannot_protect),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
