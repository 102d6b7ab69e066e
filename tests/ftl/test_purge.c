/* After ftl_purge, nothing on the chip has the end of what a page held before. */
#include <string.h>

#include "base/util.h"
#include "ftl/state.h"
#include "tests/ftl/trial.h"

enum { RAW_PAGE_MAX = 4352, SECRET_PAGE = 0 };

static const char secret[FTL_PURGED_END] = {"the key's nonce."};

static const struct trial_config nand = {.chip = {.chip = "XT26G01C", .blocks = 24}},
                                 nor = {.chip = {.chip = "XT25W02E"}},
                                 redundant = {.chip = {.chip = "XT26G01C", .blocks = 48},
                                              .format.redundant = true};

static bool block_has_secret(const struct trial *trial, uint32_t block)
{
    const struct emu_part *part = emu_part(trial->emu);
    uint8_t raw[2 * RAW_PAGE_MAX] = {0};
    for (uint32_t page = 0; page < part->pages_per_block; page++) {
        memcpy(raw, raw + part->page_size, part->page_size);
        emu_peek(trial->emu, block * part->pages_per_block + page, raw + part->page_size);
        if (memmem(raw, 2 * (size_t)part->page_size, secret, sizeof secret))
            return true;
    }
    return false;
}

static uint32_t blocks_with_secret(const struct trial *trial)
{
    uint32_t count = 0;
    for (uint32_t block = 0; block < trial->info.range.count; block++)
        count += block_has_secret(trial, block);
    return count;
}

static void write_secret(struct trial *trial)
{
    uint8_t page[TRIAL_PAGE_MAX] = {0};
    memcpy(page + trial->info.page_size - sizeof secret, secret, sizeof secret);
    assert_ok(trial_reserve(trial, 1));
    assert_ok(ftl_write(trial->ftl, SECRET_PAGE, page, trial->info.page_size, FTL_DATA));
    assert_ok(ftl_commit(trial->ftl));
}

/* The model has never heard of the secret, so these go round it. */
static void reopen(struct trial *trial)
{
    assert_ok(ftl_open(trial->device->flash, &trial->env, &trial->options, &trial->ftl));
}

static void remount(struct trial *trial)
{
    assert_ok(ftl_close(trial->ftl));
    reopen(trial);
}

static void replace_and_purge(struct trial *trial)
{
    assert_ok(trial_fill(trial, SECRET_PAGE, 1));
    assert_true(blocks_with_secret(trial) > 0);
    assert_ok(ftl_purge(trial->ftl, SECRET_PAGE, 1));
    assert_int_equal(blocks_with_secret(trial), 0);
    trial_remount(trial);
    trial_expect_healthy(trial);
    trial_finish(trial);
}

static void leaves_no_outdated_copy(void **state)
{
    (void)state;
    const struct trial_config configs[] = {nand, nor};
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct trial trial;
        trial_start(&trial, configs[i], test_seed(1));
        trial.hot_pages = trial.info.pages * 2 / 3;
        assert_ok(trial_fill(&trial, 0, trial.hot_pages));
        assert_ok(trial_steps(&trial, 200));
        write_secret(&trial);
        write_secret(&trial);
        assert_ok(trial_fill(&trial, 1, 20));
        replace_and_purge(&trial);
    }
}

/* The parity of one member is a copy of it. */
static void leaves_none_in_a_parity_block(void **state)
{
    (void)state;
    struct trial trial;
    trial_start(&trial, redundant, test_seed(1));
    write_secret(&trial);
    remount(&trial);
    assert_int_equal(blocks_with_secret(&trial), 2);
    replace_and_purge(&trial);
}

/* Cuts wear the anchors' blocks, until one that held data becomes the spare. */
static void leaves_none_in_the_spare_anchor_block(void **state)
{
    (void)state;
    struct ftl_policies policies = ftl_default_policies();
    struct trial trial;
    policies.wear_gap = 2;
    trial_start(&trial, nand, test_seed(1));
    trial.options.policies = &policies;
    for (uint32_t round = 0; !block_has_secret(&trial, trial.ftl->anchors.blocks[SPARE_ANCHOR]); round++) {
        assert_in_range(round, 0, 100);
        trial_cut(&trial);
        reopen(&trial);
        write_secret(&trial);
        assert_ok(checkpoint_write(trial.ftl, CHECKPOINT_PLAIN));
    }
    replace_and_purge(&trial);
}

/* The XT26G01C programs what its cache still holds wherever a load brings nothing new. A mount whose first
 * work is a checkpoint begins it with an empty page. */
static void leaves_none_in_front_of_a_short_page(void **state)
{
    (void)state;
    struct trial trial;
    uint8_t page[TRIAL_PAGE_MAX];
    trial_start(&trial, nand, test_seed(1));
    write_secret(&trial);
    remount(&trial);
    assert_ok(ftl_read(trial.ftl, &(struct ftl_read){.page = SECRET_PAGE, .data = page}, 1));
    assert_ok(checkpoint_write(trial.ftl, CHECKPOINT_PLAIN));
    replace_and_purge(&trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(leaves_no_outdated_copy),
        cmocka_unit_test(leaves_none_in_a_parity_block),
        cmocka_unit_test(leaves_none_in_the_spare_anchor_block),
        cmocka_unit_test(leaves_none_in_front_of_a_short_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
