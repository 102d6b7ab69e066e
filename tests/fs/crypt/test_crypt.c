/* Encrypted volumes: changed pages, nonces, and the key records under cuts and lost blocks. */
#include <stdlib.h>
#include <string.h>

#include "fs/crypt/keys.h"
#include "fs/inode/extent.h"
#include "fsck/fsck.h"
#include "ftl/inspect.h"
#include "host/cipher.h"
#include "tests/fs/fixture.h"

enum { PAGE_MAX = 2048 };

static const uint8_t other_key[CIPHER_KEY_SIZE] = {2};
static const struct secret other_secret = {other_key, sizeof other_key, true};

static void on_both_encrypted(void (*test)(struct fixture *fixture))
{
    if (!host_cipher())
        skip();
    for (int nor = 0; nor < 2; nor++) {
        struct fixture fixture;
        struct fixture_config config = nor ? SMALL_NOR : SMALL_NAND;
        config.encrypted = true;
        fixture_start(&fixture, config, 1);
        test(&fixture);
        fixture_finish(&fixture);
    }
}

static uint32_t read_stored(struct fixture *fixture, lpn_t page, uint8_t *bytes)
{
    struct ftl_read request = {.page = page, .data = bytes};
    assert_ok(ftl_read(fixture->ftl, &request, 1));
    return request.length;
}

static void write_stored(struct fixture *fixture, lpn_t page, const uint8_t *bytes, uint32_t length)
{
    assert_ok(ftl_reserve(fixture->ftl, 1));
    assert_ok(ftl_write(fixture->ftl, page, bytes, length, FTL_DATA));
    assert_ok(ftl_commit(fixture->ftl));
}

/* Of three pages, synced. Gives the first logical page. */
static lpn_t make_file(struct fixture *fixture, inode_t *file)
{
    struct extent extent;
    *file = make(fixture, FS_ROOT, "file", FS_TYPE_FILE);
    write_all(fixture, *file, 0, 3 * (size_t)fs_info(fixture->fs).page_size, PATTERN_NOISE);
    assert_ok(fs_sync(fixture->fs));
    assert_ok(extent_load(fixture->fs, *file, 0, &extent));
    assert_int_equal(extent.pages, 3);
    return extent.first;
}

static void change_and_swap(struct fixture *fixture)
{
    uint8_t bytes[PAGE_MAX];
    inode_t file;
    lpn_t first = make_file(fixture, &file);
    uint32_t length = read_stored(fixture, first, bytes), page_size = fs_info(fixture->fs).page_size;
    write_stored(fixture, first + 1, bytes, length);
    bytes[length / 2] ^= 1;
    write_stored(fixture, first, bytes, length);
    fixture_remount(fixture);
    size_t done;
    assert_int_equal(fs_read(fixture->fs, file, 0, bytes, 1, &done), STATUS_LOST);
    assert_int_equal(fs_read(fixture->fs, file, page_size, bytes, 1, &done), STATUS_LOST);
    expect_data(fixture, file, 2 * (uint64_t)page_size, page_size, PATTERN_NOISE);
}

static void a_changed_or_swapped_page_is_lost(void **state)
{
    (void)state;
    on_both_encrypted(change_and_swap);
}

static struct emu *snapshot(struct fixture *fixture)
{
    struct emu *image;
    assert_ok(fixture_close(fixture));
    assert_ok(emu_clone(fixture->emu, &image));
    return image;
}

static void start_from(struct fixture *fixture, const struct emu *image)
{
    fixture_cut(fixture);
    emu_restore(fixture->emu, image);
    fixture_cut(fixture);
    assert_ok(fixture_open(fixture));
}

static void write_on_two_boards(struct fixture *fixture)
{
    uint8_t bytes[2][PAGE_MAX];
    struct emu *image = snapshot(fixture);
    for (int board = 0; board < 2; board++) {
        inode_t file;
        start_from(fixture, image);
        read_stored(fixture, make_file(fixture, &file), bytes[board]);
    }
    assert_memory_not_equal(bytes[0], bytes[1], CIPHER_NONCE_SIZE);
    emu_close(image);
}

static void two_boards_of_one_image_draw_other_nonces(void **state)
{
    (void)state;
    on_both_encrypted(write_on_two_boards);
}

static bool chip_holds(struct fixture *fixture, const uint8_t *bytes, size_t length)
{
    struct flash *flash = fixture->device->flash;
    const struct flash_geometry *geometry = &flash->geometry;
    size_t pages = (size_t)geometry->blocks * geometry->pages_per_block;
    uint8_t *all = calloc(pages, geometry->page_size);
    for (uint32_t page = 0; page < pages; page++) {
        struct flash_read request = {
            .page = page, .data = all + (size_t)page * geometry->page_size, .length = geometry->page_size};
        assert_ok(flash->ops->read(flash, &request, 1));
    }
    bool found = memmem(all, pages * geometry->page_size, bytes, length) != NULL;
    free(all);
    return found;
}

static void cut_each_step_of_a_change(struct fixture *fixture)
{
    uint8_t record[PAGE_MAX];
    const uint8_t *nonce = record + ftl_info(fixture->ftl).page_size - CIPHER_NONCE_SIZE;
    inode_t file;
    make_file(fixture, &file);
    read_stored(fixture, ftl_info(fixture->ftl).pages - 1, record);
    struct secret old_secret = fixture->key.secret;
    struct emu *image = snapshot(fixture);
    enum status changed = STATUS_LINK;
    for (uint64_t step = 1; changed != STATUS_OK; step++) {
        fixture->key.secret = old_secret;
        start_from(fixture, image);
        emu_cut_power(fixture->emu, step, EMU_TEAR_SEEDED, step);
        changed = crypt_change_key(fixture->options.crypt, fixture->ftl, &other_secret);
        assert_true(changed == STATUS_OK || changed == STATUS_LINK);
        fixture_cut(fixture);
        bool is_old = fixture_open(fixture) == STATUS_OK;
        assert_false(is_old && changed == STATUS_OK);
        if (!is_old) {
            fixture->key.secret = other_secret;
            assert_ok(fixture_open(fixture));
        }
        expect_data(fixture, file, 0, 500, PATTERN_NOISE);
        assert_ok(fixture_close(fixture));
        assert_int_equal(chip_holds(fixture, nonce, CIPHER_NONCE_SIZE), is_old);
        fixture_expect_clean(fixture);
    }
    emu_close(image);
}

static void a_change_of_key_survives_any_cut_and_erases_the_old_wrapping(void **state)
{
    (void)state;
    on_both_encrypted(cut_each_step_of_a_change);
}

static void churn_and_lose_a_copy(struct fixture *fixture)
{
    inode_t file = make(fixture, FS_ROOT, "file", FS_TYPE_FILE);
    size_t size = (size_t)fs_info(fixture->fs).free_pages * fs_info(fixture->fs).page_size / 4 * 3;
    for (uint32_t round = 0; round < 4; round++) {
        write_all(fixture, file, 0, size, round % 2 ? PATTERN_NOISE : PATTERN_OTHER_NOISE);
        fixture_remount(fixture);
        assert_false(keys_share_a_block(fixture->ftl));
        write_stored(fixture, ftl_info(fixture->ftl).pages - 1 - round % 2, (const uint8_t *)"junk", 4);
        fixture_remount(fixture);
        assert_true(crypt_has_lost_a_copy(fixture->options.crypt));
        fixture_remount(fixture);
        assert_false(crypt_has_lost_a_copy(fixture->options.crypt));
        assert_false(keys_share_a_block(fixture->ftl));
    }
}

static void either_copy_of_the_key_will_do_and_is_kept_apart(void **state)
{
    (void)state;
    on_both_encrypted(churn_and_lose_a_copy);
}

/* Returns whether that cost a copy of the key. A small NOR that has lost a block needs fsck before it mounts.
 */
static bool lose_block(struct fixture *fixture, const struct emu *image, uint32_t block)
{
    uint32_t pages = emu_part(fixture->emu)->pages_per_block;
    struct fsck_report report;
    emu_restore(fixture->emu, image);
    for (uint32_t page = 0; page < pages; page++)
        emu_destroy(fixture->emu, block * pages + page);
    fixture_cut(fixture);
    struct fsck_options options = {.mode = FSCK_REPAIR, .key = &fixture->key};
    assert_ok(fsck_run(fixture->device->flash, &fixture->ftl_env, &options, &report));
    bool lost_a_copy = false;
    for (size_t i = 0; i < report.problems.count; i++)
        lost_a_copy |= strcmp(report.problems.items[i].kind, "key") == 0;
    fsck_report_release(&report);
    assert_ok(fixture_open(fixture));
    assert_false(crypt_has_lost_a_copy(fixture->options.crypt));
    fixture_cut(fixture);
    return lost_a_copy;
}

/* On a young volume, what the format wrote has no other copy yet. On an old one, cleaning has moved it. */
static void lose_each_block(struct fixture *fixture)
{
    inode_t file = make(fixture, FS_ROOT, "file", FS_TYPE_FILE);
    size_t size = (size_t)fs_info(fixture->fs).free_pages * fs_info(fixture->fs).page_size / 4 * 3;
    for (uint32_t age = 0; age < 2; age++) {
        for (uint32_t round = 0; round < 1 + age; round++)
            write_all(fixture, file, 0, age ? size : size / 8, round ? PATTERN_NOISE : PATTERN_OTHER_NOISE);
        struct emu *image = snapshot(fixture);
        uint32_t lost_copies = 0;
        for (uint32_t block = 0; block < emu_part(fixture->emu)->blocks; block++)
            lost_copies += lose_block(fixture, image, block);
        assert_in_range(lost_copies, 1, KEY_PAGES);
        start_from(fixture, image);
        emu_close(image);
    }
}

static void no_one_block_takes_the_key_with_it(void **state)
{
    (void)state;
    on_both_encrypted(lose_each_block);
}

/* Both copies are weak, so the unmount itself moves them, and to the same open block. */
static void no_unmount_leaves_both_copies_in_one_block(void **state)
{
    (void)state;
    struct fixture fixture;
    struct fixture_config config = SMALL_NAND;
    if (!host_cipher())
        skip();
    config.encrypted = true;
    fixture_start(&fixture, config, 1);
    fixture_remount(&fixture);
    const struct emu_part *part = emu_part(fixture.emu);
    for (lpn_t copy = 1; copy <= KEY_PAGES; copy++) {
        uint32_t block, page;
        assert_ok(ftl_locate(fixture.ftl, ftl_info(fixture.ftl).pages - copy, &block, &page));
        emu_flip(fixture.emu, block * part->pages_per_block + page, fixture.device->flash->geometry.ecc_bits);
    }
    fixture_remount(&fixture);
    fixture_remount(&fixture);
    assert_true(ftl_counters(fixture.ftl).refreshes >= KEY_PAGES);
    assert_false(keys_share_a_block(fixture.ftl));
    fixture_finish(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_changed_or_swapped_page_is_lost),
        cmocka_unit_test(two_boards_of_one_image_draw_other_nonces),
        cmocka_unit_test(a_change_of_key_survives_any_cut_and_erases_the_old_wrapping),
        cmocka_unit_test(either_copy_of_the_key_will_do_and_is_kept_apart),
        cmocka_unit_test(no_one_block_takes_the_key_with_it),
        cmocka_unit_test(no_unmount_leaves_both_copies_in_one_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
