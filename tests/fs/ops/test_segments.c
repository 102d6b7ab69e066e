/* Directories that are large enough to be divided into segments. */
#include <stdio.h>
#include <string.h>

#include "fs/inode/inode.h"
#include "tests/fs/fixture.h"

/* With these, a segment on NOR holds about 400 names. */
enum { LONG_NAME = 200 };

#define MIDDLE_NOR ((struct fixture_config){.chip = {.chip = "W25Q80"}})

static const char *padded(uint32_t number, int length)
{
    static char names[2][FS_NAME_MAX + 1];
    static uint32_t turn;
    char *name = names[turn++ % 2];
    snprintf(name, sizeof names[0], "%0*u", length, number);
    return name;
}

static struct inode root_of(struct fixture *fixture)
{
    struct inode root;
    assert_ok(inode_load(fixture->fs, FS_ROOT, &root));
    return root;
}

static uint32_t delete_as_listed(struct fixture *fixture)
{
    uint32_t count = 0;
    enum status status;
    for (struct fs_entry entry = {.cookie = 2};
         (status = fs_readdir(fixture->fs, FS_ROOT, entry.cookie, &entry)) == STATUS_OK; count++)
        assert_ok(fs_unlink(fixture->fs, FS_ROOT, entry.name));
    assert_status(status, STATUS_PAST_END);
    return count;
}

/* Names are added until one opens the segment, and none is in it yet. Returns the next number. */
static uint32_t fill_until_open(struct fixture *fixture, uint32_t number, uint32_t segment)
{
    while (root_of(fixture).open_segment != segment)
        make(fixture, FS_ROOT, padded(number++, LONG_NAME), FS_TYPE_FILE);
    return number;
}

/* The tree has 1,000 leaves, three times what the cache holds. In one segment this takes 20,000 programs. */
static void writes_each_leaf_of_a_large_directory_about_once(void **state)
{
    (void)state;
    enum { FILES = 35000, CACHE_BYTES = 1 << 20 };
    struct fixture fixture;
    struct fixture_config config = LARGE_NAND;
    config.cache_bytes = CACHE_BYTES;
    fixture_start(&fixture, config, 1);
    uint64_t before = emu_get_stats(fixture.emu).programs;
    for (uint32_t i = 0; i < FILES; i++)
        make(&fixture, FS_ROOT, numbered(i), FS_TYPE_FILE);
    fixture_remount(&fixture);
    assert_int_equal(delete_as_listed(&fixture), FILES);
    fixture_remount(&fixture);
    assert_in_range(emu_get_stats(fixture.emu).programs - before, 1, FILES / 10);
    fixture_expect_clean(&fixture);
    fixture_finish(&fixture);
}

static void keeps_names_unique_across_segments(void **state)
{
    (void)state;
    struct fixture fixture;
    fixture_start(&fixture, MIDDLE_NOR, 1);
    uint32_t count = fill_until_open(&fixture, 0, 2);
    struct fs *fs = fixture.fs;
    assert_status(fs_create(fs, FS_ROOT, padded(0, LONG_NAME), &(struct fs_new){.mode = FS_TYPE_FILE}, NULL),
                  STATUS_EXISTS);
    inode_t newest = make(&fixture, FS_ROOT, "newest", FS_TYPE_FILE);
    assert_ok(fs_rename(fs, FS_ROOT, "newest", FS_ROOT, padded(0, LONG_NAME), FS_RENAME_REPLACE));
    assert_ok(
        fs_rename(fs, FS_ROOT, padded(1, LONG_NAME), FS_ROOT, padded(count, LONG_NAME), FS_RENAME_NOREPLACE));
    fixture_remount(&fixture);
    fixture_expect_clean(&fixture);
    for (uint32_t i = 0; i <= count; i++) {
        struct fs_attributes found;
        assert_status(fs_lookup(fixture.fs, FS_ROOT, padded(i, LONG_NAME), &found),
                      i == 1 ? STATUS_NOT_FOUND : STATUS_OK);
        assert_true(i > 0 || found.inode == newest);
    }
    assert_int_equal(delete_as_listed(&fixture), count);

    /* The segments that were emptied are used again. */
    fill_until_open(&fixture, 0, 0);
    assert_int_equal(root_of(&fixture).last_segment, 2);
    fixture_finish(&fixture);
}

/* Each name is synced, so the intent log alone holds the change of segment when the power is cut. */
static void finds_a_name_in_a_new_segment_after_a_cut(void **state)
{
    (void)state;
    struct fixture fixture;
    fixture_start(&fixture, MIDDLE_NOR, 1);
    uint32_t number = 0;
    make(&fixture, FS_ROOT, "moving", FS_TYPE_FILE);
    for (uint32_t segment = 1; segment <= 2; segment++) {
        while (root_of(&fixture).open_segment != segment) {
            assert_ok(fs_rename(fixture.fs, FS_ROOT, "moving", FS_ROOT, padded(number++, LONG_NAME),
                                FS_RENAME_NOREPLACE));
            make(&fixture, FS_ROOT, "moving", FS_TYPE_FILE);
            assert_ok(fs_sync(fixture.fs));
        }
        fixture_cut(&fixture);
        assert_ok(fixture_open(&fixture));
        assert_ok(fs_lookup(fixture.fs, FS_ROOT, "moving", NULL));
        fixture_expect_clean(&fixture);
    }
    fixture_finish(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_each_leaf_of_a_large_directory_about_once),
        cmocka_unit_test(keeps_names_unique_across_segments),
        cmocka_unit_test(finds_a_name_in_a_new_segment_after_a_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
