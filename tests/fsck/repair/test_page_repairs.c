/* Each repair of the FTL's pages and tables. */
#include "tests/fsck/repairs.h"

#include "tests/fsck/miscount.h"

enum { BLOCK_PAGES = 64 };

static uint32_t place_of(struct scene *scene, lpn_t page)
{
    rig_open_ftl(&scene->rig);
    uint32_t place = rig_locate(&scene->rig, page);
    rig_unmount(&scene->rig);
    return place;
}

/* Returns its block. */
static uint32_t destroy_page(struct scene *scene, lpn_t page)
{
    uint32_t place = place_of(scene, page);
    emu_destroy(scene->rig.emu, place);
    return place / BLOCK_PAGES;
}

/* With its tag, so that its CRC holds. */
static void copy_page(struct scene *scene, uint32_t from, uint32_t to)
{
    uint8_t bytes[2 * CHIP_PAGE_MAX];
    emu_peek(scene->rig.emu, from, bytes);
    emu_poke(scene->rig.emu, to, bytes);
}

static void parity_rebuilds_a_page(void **state)
{
    struct scene *scene = fresh(state);
    uint32_t block = destroy_page(scene, sound_extent(scene, "/other").first + 2);
    struct problem problem = expect_restored(scene, "weak-page", "/other");
    assert_true(problem.block == block && problem.offset == 2 * PAGE && problem.length == PAGE);
}

static void lost_pages_become_a_hole(void **state)
{
    struct scene *scene = fresh(state);
    lpn_t first = sound_extent(scene, "/other").first;
    uint32_t block = destroy_page(scene, first + 3);
    assert_int_equal(destroy_page(scene, first + 4), block);
    struct problem problem = expect_repair(scene, "lost-data", "/other", false);
    assert_true(problem.block == block && problem.offset == 3 * PAGE && problem.length == 2 * PAGE);
    expect_contents(scene, "/other", NOISE_PAGES * PAGE, 3, 2);
}

/* That is more than one block, so nothing vouches for what the tags give. */
static void lost_anchors_are_rebuilt(void **state)
{
    struct scene *scene = fresh(state);
    destroy_anchors(scene);
    expect_repair(scene, "unknown-page", NULL, false);
    expect_all_as_before(scene);
}

static void preen_mends_pages_beside_a_loss(void **state)
{
    struct scene *scene = fresh(state);
    plant_trim(scene, sound_extent(scene, "/sparse").first);
    destroy_page(scene, sound_extent(scene, "/other").first);
    struct fsck_report report = rig_fsck(&scene->rig, FSCK_PREEN);
    assert_true(report.problems.total == 2 && report.problems.repaired == 1);
    fsck_report_release(&report);
    report = rig_fsck(&scene->rig, FSCK_CHECK);
    assert_true(report.problems.total == 1 && find_problem(&report.problems, "lost-data", "/sparse"));
    fsck_report_release(&report);
}

static void a_sound_page_in_the_wrong_place(void **state)
{
    struct scene *scene = fresh(state);
    lpn_t first = sound_extent(scene, "/other").first;
    uint32_t place = place_of(scene, first + 2);
    copy_page(scene, place_of(scene, first), place);
    struct problem problem = expect_repair(scene, "lost-data", "/other", false);
    assert_true(problem.block == place / BLOCK_PAGES && problem.offset == 2 * PAGE && problem.length == PAGE);
    expect_contents(scene, "/other", NOISE_PAGES * PAGE, 2, 1);
}

static uint32_t last_page_of(const struct scene *scene, uint32_t block)
{
    return block * BLOCK_PAGES + emu_get_block(scene->rig.emu, block).programmed_pages - 1;
}

static void parity_of_other_pages(void **state)
{
    struct scene *scene = fresh(state);
    uint32_t block = place_of(scene, sound_extent(scene, "/other").first) / BLOCK_PAGES;
    uint8_t page[PAGE];
    plant_page(scene, SUPERBLOCK_PAGE, page, read_page(scene, SUPERBLOCK_PAGE, page));
    uint32_t other = place_of(scene, SUPERBLOCK_PAGE) / BLOCK_PAGES;
    assert_int_not_equal(block, other);
    copy_page(scene, last_page_of(scene, other), last_page_of(scene, block));
    assert_int_equal(expect_restored(scene, "parity", NULL).block, block);
}

static void counts_that_disagree_with_the_map(void **state)
{
    struct scene *scene = fresh(state);
    uint32_t block = place_of(scene, sound_extent(scene, "/other").first) / BLOCK_PAGES;
    rig_open_ftl(&scene->rig);
    assert_ok(miscount_live_pages(scene->rig.ftl, block));
    rig_unmount(&scene->rig);
    expect_restored(scene, "page-counts", NULL);
}

/* On a larger chip, since a cut may leave what looks like a mark in any of the next blocks to be used. */
static void a_mark_that_the_table_lacks(void **state)
{
    (void)state;
    enum { MARKED = 63 };
    struct rig rig = rig_on_chip("XT26G01C", MARKED + 1);
    rig_format(&rig, true);
    sample_make(&rig, 0);
    struct scene scene;
    scene_open(&scene, rig);
    uint8_t bytes[2 * CHIP_PAGE_MAX];
    emu_peek(scene.rig.emu, MARKED * BLOCK_PAGES, bytes);
    bytes[PAGE] = 0;
    emu_poke(scene.rig.emu, MARKED * BLOCK_PAGES, bytes);
    assert_int_equal(expect_restored(&scene, "bad-mark", NULL).block, MARKED);
    rig_open_ftl(&scene.rig);
    assert_int_equal(ftl_block_report(scene.rig.ftl, MARKED).use, FTL_BLOCK_BAD_FACTORY);
    scene_close(&scene);
}

/* The block is erased whole, so that nothing in it shows the loss. The digest does, but not where, so fsck
 * can name the file and not the block. */
static void an_older_copy_is_no_secret(void **state)
{
    (void)state;
    struct rig rig = rig_on_chip("XT25W02E", 0);
    rig_format(&rig, true);
    inode_t inode = sample_create(&rig, FS_ROOT, "file", FS_TYPE_FILE | 0644);
    size_t size = 60 * (size_t)fs_info(rig.fs).page_size;
    for (int copy = 0; copy < 2; copy++) {
        sample_write(&rig, inode, 0, size);
        rig_unmount(&rig);
        rig_mount(&rig);
    }
    struct scene scene;
    scene_open(&scene, rig);
    uint32_t block = place_of(&scene, sound_extent(&scene, "/file").first + 30) /
                     scene.rig.flash->geometry.pages_per_block;
    assert_ok(scene.rig.flash->ops->erase(scene.rig.flash, block));
    expect_repair(&scene, "old-data", "/file", false);
    scene_close(&scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parity_rebuilds_a_page),
        cmocka_unit_test(lost_pages_become_a_hole),
        cmocka_unit_test(lost_anchors_are_rebuilt),
        cmocka_unit_test(preen_mends_pages_beside_a_loss),
        cmocka_unit_test(a_sound_page_in_the_wrong_place),
        cmocka_unit_test(parity_of_other_pages),
        cmocka_unit_test(counts_that_disagree_with_the_map),
        cmocka_unit_test(a_mark_that_the_table_lacks),
        cmocka_unit_test(an_older_copy_is_no_secret),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
