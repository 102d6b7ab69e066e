/* A cut at every step of a repair, and a repair with no room to spare. */
#include "tests/fsck/damage.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

static void open_scene(struct scene *scene, const char *chip, uint32_t blocks)
{
    struct rig rig = rig_on_chip(chip, blocks);
    uint64_t random = test_seed(1);
    rig_format(&rig, true);
    sample_make(&rig, 30);
    sample_churn(&rig, &random, 100);
    scene_open(scene, rig);
}

/* Returns how many problems were losses. */
static uint64_t repair_all(struct scene *scene)
{
    struct fsck_report report = rig_repair(&scene->rig);
    uint64_t losses = report.problems.lossy;
    fsck_report_release(&report);
    return losses;
}

/* The digests of the files with contents, wherever they are: a second repair may choose other places. It
 * may no longer find the old names, and with them goes a directory that was made up only to hold them. */
static char *surviving_files(struct scene *scene)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    rig_mount(&scene->rig);
    FOR_FILES (file, &scene->sound) {
        uint32_t digest;
        struct fs_attributes now;
        if (fs_getattr(scene->rig.fs, file->inode.number, &now) == STATUS_OK &&
            now.mode != (FS_TYPE_DIRECTORY | 0700) &&
            sample_digest(&scene->rig, file->inode.number, &digest) == STATUS_OK)
            fprintf(out, "%u %08x\n", (unsigned)file->inode.number, digest);
    }
    rig_unmount(&scene->rig);
    assert_int_equal(fclose(out), 0);
    return text;
}

static void cut_each_step(struct scene *scene, uint64_t seed)
{
    struct emu *damaged;
    uint64_t step = 0;
    assert_ok(emu_clone(scene->rig.emu, &damaged));
    assert_true(repair_all(scene) > 0);
    char *expected = surviving_files(scene);
    for (bool cut = true; cut;) {
        struct fsck_report report;
        rig_restore(&scene->rig, damaged);
        step++;
        emu_cut_power(scene->rig.emu, step, EMU_TEAR_SEEDED, seed + step);
        enum status status =
            fsck_run(scene->rig.flash, &scene->rig.env, &(struct fsck_options){.mode = FSCK_REPAIR}, &report);
        fsck_report_release(&report);
        cut = !emu_has_power(scene->rig.emu);
        assert_status(status, cut ? STATUS_LINK : STATUS_OK);
        emu_cut_power(scene->rig.emu, 0, EMU_TEAR_SEEDED, 0);
        rig_cut(&scene->rig);
        repair_all(scene);
        char *files = surviving_files(scene);
        if (strcmp(files, expected) != 0)
            fail_msg("a cut at step %u changed what the repair saves", (unsigned)step);
        free(files);
    }
    print_message("%u steps\n", (unsigned)step - 1);
    assert_true(step > 10);
    free(expected);
    emu_close(damaged);
    scene_close(scene);
}

/* The superblock, the root, a directory's leaf, and a page in the middle of a file. */
static void wreck(struct scene *scene)
{
    const lpn_t pages[] = {SUPERBLOCK_PAGE, ROOT_PAGE,
                           sound_leaf(scene, sound_file(scene, "/many/number-20/number-21")->name)->page};
    plant_extent(scene, sound_inode(scene, "/empty"),
                 &(struct extent){.type = EXTENT_PLAIN, .first = scene->sound.layout.pages - 1, .pages = 1});
    plant_trim(scene, sound_extent(scene, "/other").first + 3);
    for (size_t i = 0; i < COUNT_OF(pages); i++)
        plant_page(scene, pages[i], "junk", 4);
}

static void cuts_in_a_repair_of_nand(void **state)
{
    (void)state;
    struct scene scene;
    open_scene(&scene, "XT26G01C", 24);
    wreck(&scene);
    cut_each_step(&scene, test_seed(1));
}

static void cuts_in_a_repair_after_a_scan(void **state)
{
    (void)state;
    struct scene scene;
    open_scene(&scene, "XT26G01C", 24);
    wreck(&scene);
    rig_open_ftl(&scene.rig);
    for (uint32_t block = 0; block < scene.rig.flash->geometry.blocks; block++)
        if (ftl_block_report(scene.rig.ftl, block).use == FTL_BLOCK_ANCHOR)
            rig_destroy_block(&scene.rig, block);
    rig_cut(&scene.rig);
    cut_each_step(&scene, test_seed(1));
}

static void cuts_in_a_repair_of_small_nor(void **state)
{
    (void)state;
    struct scene scene;
    open_scene(&scene, "XT25W02E", 0);
    wreck(&scene);
    cut_each_step(&scene, test_seed(1));
}

/* A repair has to find room for lost+found where there is none to spare. */
static void a_full_volume_is_repaired(void **state)
{
    (void)state;
    struct rig rig = rig_on_chip("XT25W02E", 0);
    rig_format(&rig, true);
    sample_make(&rig, 30);
    for (uint32_t i = 0;; i++) {
        char name[16];
        snprintf(name, sizeof name, "%u", i);
        enum status status = fs_create(rig.fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_FILE}, NULL);
        if (status == STATUS_NO_SPACE)
            break;
        assert_ok(status);
    }
    struct scene scene;
    scene_open(&scene, rig);
    plant_page(&scene, ROOT_PAGE, "junk", 4);
    for (size_t i = 1; i <= 8; i++)
        plant_page(&scene, scene.sound.leaves.items[i].page, "junk", 4);
    purge_old_copies(&scene);
    repair_all(&scene);
    rig_mount(&scene.rig);
    assert_int_equal(fs_info(scene.rig.fs).inodes, scene.sound.files.count + 1);
    scene_close(&scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cuts_in_a_repair_of_nand),
        cmocka_unit_test(cuts_in_a_repair_after_a_scan),
        cmocka_unit_test(cuts_in_a_repair_of_small_nor),
        cmocka_unit_test(a_full_volume_is_repaired),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
