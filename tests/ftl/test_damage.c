/* Pages and blocks that go bad where they lie. */
#include <string.h>

#include "base/util.h"
#include "ftl/state.h"
#include "tests/ftl/trial.h"

enum { RAW_PAGE_MAX = 4352, NAND_PAGE = 2048, NAND_TAG_AT = NAND_PAGE + 2, NAND_SLOTS = 64 };

static const struct trial_config nand = {.chip = {.chip = "XT26G01C", .blocks = 32}};
static const struct trial_config nand_without_parity = {.chip = {.chip = "XT26G01C", .blocks = 32},
                                                        .format = {.no_parity = true}};
static const struct trial_config nor = {.chip = {.chip = "XT25W02E"}};

/* Two thirds full, overwritten enough to have a stored map, and just mounted. */
static void start_used(struct trial *trial, struct trial_config config)
{
    trial_start(trial, config, test_seed(1));
    trial->hot_pages = trial->info.pages * 2 / 3;
    assert_ok(trial_fill(trial, 0, trial->hot_pages));
    assert_ok(trial_steps(trial, 600));
    assert_ok(trial_fill(trial, 0, 40));
    trial_remount(trial);
}

static void expect_only(struct trial *trial, enum ftl_problem_kind kind, uint32_t count)
{
    uint32_t counts[TRIAL_PROBLEM_KINDS];
    assert_int_equal(trial_check(trial, counts), count);
    assert_int_equal(counts[kind], count);
}

static void repair_and_expect_health(struct trial *trial)
{
    assert_ok(ftl_repair(trial->ftl));
    trial_remount(trial);
    assert_false(trial->info.scanned);
    trial_expect_healthy(trial);
}

static void flip_under_ecc(struct trial *trial, uint32_t page, uint32_t offset)
{
    uint8_t raw[RAW_PAGE_MAX];
    emu_peek(trial->emu, page, raw);
    raw[offset] ^= 0x10;
    emu_poke(trial->emu, page, raw);
}

static void rebuilds_a_page_from_parity_and_moves_it(void **state)
{
    (void)state;
    struct trial trial;
    start_used(&trial, nand);
    uint32_t page = trial_page_of(&trial, 39);
    emu_destroy(trial.emu, page);
    assert_ok(trial_read(&trial, 39));
    assert_true(ftl_needs_maintenance(trial.ftl));
    expect_only(&trial, FTL_PROBLEM_PAGE_WEAK, 1);
    repair_and_expect_health(&trial);
    assert_int_not_equal(trial_page_of(&trial, 39), page);
    assert_int_equal(ftl_counters(trial.ftl).rebuilt, 1);
    trial_finish(&trial);
}

static void rebuilds_a_page_of_an_open_block(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nand, 1);
    assert_ok(trial_fill(&trial, 0, 10));
    emu_destroy(trial.emu, trial_page_of(&trial, 4));
    trial_verify(&trial);
    trial_remount(&trial);
    trial_expect_healthy(&trial);
    trial_finish(&trial);
}

static void catches_wrong_bytes_that_the_ecc_passed(void **state)
{
    (void)state;
    struct trial trial;
    start_used(&trial, nand_without_parity);
    flip_under_ecc(&trial, trial_page_of(&trial, 5), NAND_PAGE - 1);
    assert_status(trial_read(&trial, 5), STATUS_LOST);
    trial_finish(&trial);
}

static void a_lost_page_stays_lost_until_it_is_written(void **state)
{
    (void)state;
    struct trial trial;
    start_used(&trial, nand);
    lpn_t first = 1;
    while (trial_page_of(&trial, first) / NAND_SLOTS != trial_page_of(&trial, first + 1) / NAND_SLOTS)
        first++;
    emu_destroy(trial.emu, trial_page_of(&trial, first));
    emu_destroy(trial.emu, trial_page_of(&trial, first + 1));
    struct ftl_scrub_report report;
    assert_ok(ftl_scrub(trial.ftl, NULL, &report));
    assert_int_equal(report.lost, 2);
    trial_remount(&trial);
    assert_status(trial_read(&trial, first), STATUS_LOST);
    expect_only(&trial, FTL_PROBLEM_PAGE_LOST, 2);
    assert_int_equal(ftl_counters(trial.ftl).lost, 2);
    assert_ok(trial_fill(&trial, first, 2));
    trial_expect_healthy(&trial);
    trial_finish(&trial);
}

static void replaces_a_lost_parity_page(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nand, 1);
    assert_ok(trial_fill(&trial, 0, 200));
    trial_remount(&trial);
    emu_destroy(trial.emu, trial_page_of(&trial, 1) | (NAND_SLOTS - 1));
    expect_only(&trial, FTL_PROBLEM_PARITY, 1);
    repair_and_expect_health(&trial);
    trial_finish(&trial);
}

static void flip_in_nor(struct trial *trial, ppa_t ppa)
{
    flip_under_ecc(trial, ppa / 256, ppa % 256);
}

static ppa_t address_of(struct trial *trial, lpn_t page)
{
    ppa_t ppa;
    assert_ok(map_get(trial->ftl, page, &ppa));
    return ppa;
}

static void expect_refusal(struct trial *trial)
{
    assert_status(ftl_open(trial->device->flash, &trial->env, &trial->options, &trial->ftl), STATUS_LOST);
    assert_non_null(strstr(trial->last_error, "damaged"));
}

static void open_for_salvage(struct trial *trial)
{
    trial->options.rebuild = true;
    trial_open(trial);
    trial->options.rebuild = false;
    assert_true(trial->info.damaged);
}

/* Scattered enough that pages of the map are stored. Returns where the first is. */
static struct table_ref start_with_stored_map(struct trial *trial)
{
    start_used(trial, nand_without_parity);
    for (uint32_t round = 0; round < 2; round++)
        for (lpn_t page = round; page < trial->info.pages; page += 2)
            assert_ok(trial_fill(trial, page, 1));
    trial_remount(trial);
    struct table_ref ref = trial->ftl->journal.pages[trial->ftl->layout.first_map_page].ref;
    assert_int_not_equal(ref.copies[0] / NAND_SLOTS, ref.copies[1] / NAND_SLOTS);
    trial_close(trial);
    return ref;
}

static void a_page_of_the_map_has_a_second_copy(void **state)
{
    (void)state;
    struct trial trial;
    struct table_ref ref = start_with_stored_map(&trial);
    emu_destroy(trial.emu, ref.copies[0]);
    trial_open(&trial);
    trial_verify(&trial);
    expect_only(&trial, FTL_PROBLEM_PAGE_WEAK, 1);
    repair_and_expect_health(&trial);
    trial_finish(&trial);
}

static void only_a_salvage_does_without_both(void **state)
{
    (void)state;
    struct trial trial;
    struct table_ref ref = start_with_stored_map(&trial);
    emu_destroy(trial.emu, ref.copies[0]);
    emu_destroy(trial.emu, ref.copies[1]);
    trial_open(&trial);
    assert_status(trial_read(&trial, 1), STATUS_LOST);
    trial_cut(&trial);
    open_for_salvage(&trial);
    uint32_t counts[TRIAL_PROBLEM_KINDS];
    trial_check(&trial, counts);
    assert_int_equal(counts[FTL_PROBLEM_STALE], trial.info.used_pages);
    repair_and_expect_health(&trial);
    trial_finish(&trial);
}

static void a_salvage_keeps_the_wear_without_any_anchor(void **state)
{
    (void)state;
    struct trial trial;
    start_used(&trial, nand);
    struct anchors anchors = trial.ftl->anchors;
    trial_close(&trial);
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++)
        trial_destroy_block(&trial, anchors.blocks[i]);
    expect_refusal(&trial);
    open_for_salvage(&trial);
    trial_verify(&trial);
    repair_and_expect_health(&trial);
    assert_true(ftl_layout_report(trial.ftl).erases_estimated);
    assert_in_range(trial_erase_error(&trial), 0, 3); /* the journal's tail went with the anchors */
    trial_finish(&trial);
}

static void a_page_lost_with_the_cut_is_a_rollback_that_must_be_asked_for(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nand, 1);
    assert_ok(trial_fill(&trial, 1, 5));
    assert_ok(trial_fill(&trial, 9, 3));
    assert_ok(trial_fill(&trial, 1, 3));
    uint32_t page = trial_page_of(&trial, 10), counts[TRIAL_PROBLEM_KINDS];
    trial_cut(&trial);
    emu_destroy(trial.emu, page);
    expect_refusal(&trial);
    for (lpn_t lpn = 1; lpn < 12; lpn++)
        trial.model.committed[lpn] = lpn <= 5 ? lpn : 0;
    open_for_salvage(&trial);
    trial_verify(&trial);
    trial_check(&trial, counts);
    assert_int_equal(counts[FTL_PROBLEM_ROLLBACK], 1);
    assert_int_equal(counts[FTL_PROBLEM_STALE], 3);

    /* Until the repair has been seen to its end, the volume goes on asking for one. */
    assert_ok(ftl_repair(trial.ftl));
    trial_cut(&trial);
    expect_refusal(&trial);
    open_for_salvage(&trial);
    repair_and_expect_health(&trial);
    trial_finish(&trial);
}

static void refuses_a_newer_version(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nand, 1);
    struct anchors anchors = trial.ftl->anchors;
    for (uint32_t copy = 0; copy < 2; copy++) {
        uint8_t raw[RAW_PAGE_MAX];
        struct tag tag;
        const struct tag_code code = {.wide = true};
        emu_peek(trial.emu, anchors.blocks[copy] * NAND_SLOTS, raw);
        assert_true(tag_decode(trial.ftl, &code, raw + NAND_TAG_AT, &tag));
        uint8_t *payload = raw + NAND_PAGE - tag.length;
        payload[strlen("chipfs")]++;
        tag_encode(trial.ftl, &code, &tag, payload, raw + NAND_TAG_AT);
        emu_poke(trial.emu, anchors.blocks[copy] * NAND_SLOTS, raw);
    }
    trial_cut(&trial);
    assert_status(ftl_open(trial.device->flash, &trial.env, &trial.options, &trial.ftl), STATUS_TOO_NEW);
    assert_non_null(strstr(trial.last_error, "version 3"));
    assert_non_null(strstr(trial.last_error, "version 2"));
    trial_finish(&trial);
}

static void avoids_a_free_block_that_gained_a_mark(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, (struct trial_config){.chip = {.chip = "XT26G01C", .blocks = 64}}, 1);
    flip_under_ecc(&trial, 63 * NAND_SLOTS, NAND_PAGE);
    expect_only(&trial, FTL_PROBLEM_MARK, 1);
    repair_and_expect_health(&trial);
    assert_int_equal(trial_find_block(&trial, FTL_BLOCK_BAD_FACTORY), 63);
    trial_finish(&trial);
}

/* With no ECC, a flip in a tag must not let an older copy stand in for the page. */
static void nor_keeps_a_page_whose_tag_flipped(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nor, 1);
    assert_ok(trial_fill(&trial, 0, 20));
    assert_ok(trial_fill(&trial, 0, 20));
    ppa_t ppa = address_of(&trial, 3);
    uint32_t tag_size = trial.ftl->layout.tag_size;
    trial_close(&trial);
    for (uint32_t byte = 0; byte < tag_size; byte++) {
        flip_in_nor(&trial, ppa + byte);
        trial_open(&trial);
        trial_verify(&trial);
        trial_cut(&trial);
        flip_in_nor(&trial, ppa + byte);
    }
    flip_in_nor(&trial, ppa);
    trial_open(&trial);
    repair_and_expect_health(&trial);
    trial_finish(&trial);
}

/* Stops in mid-transaction leave aborted copies behind the pages that count. */
static void nor_keeps_the_pages_behind_a_flipped_header(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nor, 1);
    assert_ok(trial_fill(&trial, 0, 40));
    ppa_t header = ppa_at(trial.ftl, block_of(trial.ftl, address_of(&trial, 3)), 0);
    trial_close(&trial);
    for (uint32_t byte = 0; byte < NOR_HEADER_SIZE; byte++) {
        flip_in_nor(&trial, header + byte);
        trial_open(&trial);
        trial_verify(&trial);
        trial_cut(&trial);
        flip_in_nor(&trial, header + byte);
    }
    trial_finish(&trial);
}

static void nor_never_serves_an_older_copy_for_a_flipped_page(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, (struct trial_config){.chip = nor.chip, .format = {.range = {0, 24}}}, 1);
    trial.hot_pages = trial.info.pages / 2;
    assert_ok(trial_fill(&trial, 0, trial.hot_pages));
    for (uint32_t round = 0; round < 16; round++) {
        assert_ok(trial_reserve(&trial, 20));
        for (lpn_t page = 0; page < 20; page++)
            assert_ok(trial_write(&trial, page));
        trial_cut(&trial);
        trial_open(&trial);
        assert_ok(trial_fill(&trial, 4 * round, 2 + round % 4));
    }
    trial_close(&trial);
    struct snapshot start;
    trial_save(&trial, &start);
    for (lpn_t page = 0; page < trial.hot_pages; page++) {
        trial_restore(&trial, &start);
        trial_open(&trial);
        ppa_t data = address_of(&trial, page) + trial.ftl->layout.tag_size;
        trial_cut(&trial);
        flip_in_nor(&trial, data);
        trial_open(&trial);
        assert_status(trial_read(&trial, page), STATUS_LOST);
    }
    snapshot_free(&start);
    trial_finish(&trial);
}

static void a_scan_takes_no_damaged_first_page_for_a_mark(void **state)
{
    (void)state;
    struct trial trial;
    start_used(&trial, nand);
    uint32_t first = trial_page_of(&trial, 39) / NAND_SLOTS * NAND_SLOTS;
    trial_close(&trial);
    flip_under_ecc(&trial, first, NAND_PAGE);
    emu_destroy(trial.emu, first);
    trial.options.rebuild = true;
    trial_open(&trial);
    trial_verify(&trial);
    assert_int_equal(trial_count_blocks(&trial, FTL_BLOCK_BAD_FACTORY), 0);
    trial_finish(&trial);
}

/* Replay cannot get past a page without a name, so the era must end once the loss is known. */
static void a_known_loss_takes_no_later_commit_with_it(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, nand, 1);
    assert_ok(trial_fill(&trial, 0, 100));
    emu_destroy(trial.emu, trial_page_of(&trial, 1));
    emu_destroy(trial.emu, trial_page_of(&trial, 2));
    assert_status(trial_read(&trial, 1), STATUS_LOST);
    assert_ok(trial_fill(&trial, 100, 10));
    trial_cut(&trial);
    trial_open(&trial);
    for (lpn_t page = 0; page < 110; page++)
        assert_status(trial_read(&trial, page), page == 1 || page == 2 ? STATUS_LOST : STATUS_OK);
    trial_finish(&trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rebuilds_a_page_from_parity_and_moves_it),
        cmocka_unit_test(rebuilds_a_page_of_an_open_block),
        cmocka_unit_test(catches_wrong_bytes_that_the_ecc_passed),
        cmocka_unit_test(a_lost_page_stays_lost_until_it_is_written),
        cmocka_unit_test(replaces_a_lost_parity_page),
        cmocka_unit_test(a_page_of_the_map_has_a_second_copy),
        cmocka_unit_test(only_a_salvage_does_without_both),
        cmocka_unit_test(a_salvage_keeps_the_wear_without_any_anchor),
        cmocka_unit_test(a_page_lost_with_the_cut_is_a_rollback_that_must_be_asked_for),
        cmocka_unit_test(refuses_a_newer_version),
        cmocka_unit_test(avoids_a_free_block_that_gained_a_mark),
        cmocka_unit_test(nor_keeps_a_page_whose_tag_flipped),
        cmocka_unit_test(nor_keeps_the_pages_behind_a_flipped_header),
        cmocka_unit_test(nor_never_serves_an_older_copy_for_a_flipped_page),
        cmocka_unit_test(a_scan_takes_no_damaged_first_page_for_a_mark),
        cmocka_unit_test(a_known_loss_takes_no_later_commit_with_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
