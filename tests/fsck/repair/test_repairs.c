/* Each repair of the files, on damage that was planted behind a valid CRC. */
#include "tests/fsck/repairs.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "fsck/passes/passes.h"

static const char *lost_path(const struct scene *scene, const char *path, const char *below)
{
    static char text[64];
    snprintf(text, sizeof text, "/lost+found/#%u%s", (unsigned)sound_inode(scene, path), below);
    return text;
}

static void a_sound_volume_is_counted_and_left_alone(void **state)
{
    struct scene *scene = fresh(state);
    uint64_t before = writes(scene);
    struct fsck_report report = rig_fsck(&scene->rig, FSCK_REPAIR);
    assert_int_equal(report.problems.total, 0);
    assert_int_equal(report.directories, 4 + MANY / 10);
    assert_int_equal(report.files, 8 + MANY - MANY / 10);
    assert_int_equal(writes(scene), before);
    fsck_report_release(&report);
}

static void an_unmapped_page_becomes_a_hole(void **state)
{
    struct scene *scene = fresh(state);
    plant_trim(scene, sound_extent(scene, "/other").first);
    assert_int_equal(expect_repair(scene, "lost-data", "/other", false).length, PAGE);
    expect_contents(scene, "/other", NOISE_PAGES * PAGE, 0, 1);
}

static void a_cluster_that_does_not_inflate(void **state)
{
    struct scene *scene = fresh(state);
    struct extent extent = sound_extent(scene, "/text");
    assert_int_equal(extent.type, EXTENT_COMPRESSED);
    plant_page(scene, extent.first, "\xff\xff\xff\xff", 4);
    assert_int_equal(expect_repair(scene, "lost-data", "/text", false).length, extent.span * PAGE);
}

static void a_lost_extent_is_named_by_its_range(void **state)
{
    struct scene *scene = fresh(state);
    plant_deletion(scene, key_of(sound_inode(scene, "/noise"), KIND_DATA, 0));
    assert_int_equal(expect_repair(scene, "lost-data", "/noise", false).length, NOISE_PAGES * PAGE);
    expect_contents(scene, "/noise", NOISE_PAGES * PAGE + 50, 0, NOISE_PAGES);
}

static void shared_pages(void **state)
{
    struct scene *scene = fresh(state);
    struct extent extent = sound_extent(scene, "/sparse");
    extent.first = sound_extent(scene, "/other").first + 1;
    plant_extent(scene, sound_inode(scene, "/sparse"), &extent);
    assert_int_equal(expect_repair(scene, "shared-pages", "/sparse", false).offset, SPARSE_PAGE * PAGE);
    expect_contents(scene, "/other", NOISE_PAGES * PAGE, 0, 0);
}

static void an_extent_on_a_node(void **state)
{
    struct scene *scene = fresh(state);
    struct extent extent = sound_extent(scene, "/sparse");
    extent.first = scene->sound.leaves.items[1].page;
    plant_extent(scene, sound_inode(scene, "/sparse"), &extent);
    expect_repair(scene, "shared-pages", "/sparse", false);
}

static void data_with_the_length_of_a_node(void **state)
{
    struct scene *scene = fresh(state);
    plant_page(scene, sound_extent(scene, "/other").first + 1, "odd", 3);
    assert_int_equal(expect_repair(scene, "lost-data", "/other", false).offset, PAGE);
    expect_contents(scene, "/other", NOISE_PAGES * PAGE, 1, 1);
}

static void extents_that_overlap(void **state)
{
    struct scene *scene = fresh(state);
    struct extent extent = sound_extent(scene, "/other");
    extent.index = 5;
    extent.first += 5;
    extent.pages = NOISE_PAGES - 5;
    plant_extent(scene, sound_inode(scene, "/other"), &extent);
    assert_int_equal(expect_repair(scene, "overlap", "/other", false).offset, 5 * PAGE);
    expect_all_as_before(scene);
}

static void an_extent_past_the_volume(void **state)
{
    struct scene *scene = fresh(state);
    struct extent extent = {.type = EXTENT_PLAIN, .first = scene->sound.layout.pages - 1, .pages = 2};
    plant_extent(scene, sound_inode(scene, "/empty"), &extent);
    expect_repair(scene, "bad-record", "/empty", false);
    expect_all_as_before(scene);
}

static void an_entry_under_a_file(void **state)
{
    struct scene *scene = fresh(state);
    plant_entry(scene, sound_inode(scene, "/empty"), "x", 0, sound_inode(scene, "/fifo"), FS_TYPE_FIFO);
    expect_repair(scene, "bad-record", "/empty", false);
    expect_all_as_before(scene);
}

static void wrong_fields_of_inodes(void **state)
{
    struct scene *scene = fresh(state);
    struct inode inode = sound_file(scene, "/noise")->inode;
    inode.links = 0;
    plant_inode(scene, &inode);
    expect_restored(scene, "link-count", "/noise");
    inode = sound_file(scene, "/dir")->inode;
    inode.links++;
    plant_inode(scene, &inode);
    expect_restored(scene, "link-count", "/dir");
    inode = sound_file(scene, "/dir/sub")->inode;
    inode.parent = inode.number;
    plant_inode(scene, &inode);
    expect_restored(scene, "parent", "/dir/sub");
}

static void wrong_sizes(void **state)
{
    static const char *const paths[] = {"/noise", "/link", "/text"};
    struct scene *scene = fresh(state);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct inode inode = sound_file(scene, paths[i])->inode;
        *(i < 2 ? &inode.size : &inode.stored) = 3;
        plant_inode(scene, &inode);
        expect_restored(scene, "size", paths[i]);
    }
}

static void an_entry_of_the_wrong_type(void **state)
{
    struct scene *scene = fresh(state);
    plant_entry(scene, FS_ROOT, "fifo", 0, sound_inode(scene, "/fifo"), FS_TYPE_DIRECTORY);
    expect_restored(scene, "entry", "/fifo");
}

static void an_entry_in_the_wrong_slot(void **state)
{
    struct scene *scene = fresh(state);
    plant_deletion(scene, sound_file(scene, "/other")->name);
    plant_entry(scene, FS_ROOT, "other", NAME_SLOTS, sound_inode(scene, "/other"), FS_TYPE_FILE);
    expect_restored(scene, "entry", "/other");
}

static void plant_in_segment(struct scene *scene, const char *name, uint32_t segment, inode_t inode)
{
    uint8_t bytes[ENTRY_VALUE_MAX];
    struct key key =
        key_of(FS_ROOT, KIND_ENTRY, segment * SEGMENT_INDEXES + name_index(&scene->rig.env, name));
    plant_value(scene, key, bytes, entry_encode(name, inode, FS_TYPE_FILE, bytes));
}

static void entries_in_the_wrong_segment(void **state)
{
    struct scene *scene = fresh(state);
    for (uint32_t segment = SEGMENTS - 1; segment <= SEGMENTS; segment++) {
        scene_reset(scene);
        plant_deletion(scene, sound_file(scene, "/other")->name);
        plant_in_segment(scene, "other", segment, sound_inode(scene, "/other"));
        expect_repair(scene, "entry", segment < SEGMENTS ? "/" : "/other", true);
        expect_contents(scene, "/other", NOISE_PAGES * PAGE, 0, 0);
    }
    plant_in_segment(scene, "other", 1, sound_inode(scene, "/other"));
    expect_repair(scene, "duplicate", "/other", false);
    expect_all_as_before(scene);
}

static void a_name_that_is_there_twice(void **state)
{
    struct scene *scene = fresh(state);
    plant_deletion(scene, sound_file(scene, "/other")->name);
    plant_entry(scene, FS_ROOT, "empty", 1, sound_inode(scene, "/other"), FS_TYPE_FILE);
    expect_repair(scene, "duplicate", "/empty", false);
    expect_contents(scene, lost_path(scene, "/other", ""), NOISE_PAGES * PAGE, 0, 0);
}

static void a_directory_with_two_names(void **state)
{
    struct scene *scene = fresh(state);
    plant_entry(scene, FS_ROOT, "again", 0, sound_inode(scene, "/dir/sub"), FS_TYPE_DIRECTORY);
    expect_repair(scene, "duplicate", "/again", false);
    expect_all_as_before(scene);
}

static void a_loop_of_directories(void **state)
{
    struct scene *scene = fresh(state);
    plant_deletion(scene, sound_file(scene, "/dir")->name);
    plant_entry(scene, sound_inode(scene, "/dir/sub"), "up", 0, sound_inode(scene, "/dir"),
                FS_TYPE_DIRECTORY);
    expect_repair(scene, "loop", lost_path(scene, "/dir", "/sub/up"), false);
    expect_contents(scene, lost_path(scene, "/dir", "/sub/tiny"), 20, 0, 0);
}

static void a_nameless_file_where_lost_and_found_is_taken(void **state)
{
    struct scene *scene = fresh(state);
    rig_mount(&scene->rig);
    sample_create(&scene->rig, FS_ROOT, "lost+found", FS_TYPE_SYMLINK | 0777);
    rig_unmount(&scene->rig);
    plant_deletion(scene, sound_file(scene, "/other")->name);
    char path[64];
    snprintf(path, sizeof path, "/lost+found.1/#%u", (unsigned)sound_inode(scene, "/other"));
    expect_repair(scene, "nameless", path, false);
    expect_contents(scene, path, NOISE_PAGES * PAGE, 0, 0);
}

static void lost_inodes_are_made_up(void **state)
{
    static const char *const paths[] = {"/", "/dir", "/noise", "/link"};
    struct scene *scene = fresh(state);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        plant_deletion(scene, key_of(sound_inode(scene, paths[i]), KIND_INODE, 0));
        expect_repair(scene, "lost-inode", paths[i], false);
    }
    expect_contents(scene, "/dir/hard", NOISE_PAGES * PAGE + 50, 0, 0);
}

static void names_of_nothing_are_removed(void **state)
{
    struct scene *scene = fresh(state);
    plant_entry(scene, FS_ROOT, "ghost", 0, 100000, FS_TYPE_FILE);
    expect_repair(scene, "lost-file", "/ghost", false);
    expect_all_as_before(scene);
    plant_deletion(scene, key_of(sound_inode(scene, "/link"), KIND_TARGET, 0));
    expect_repair(scene, "lost-file", "/link", false);
}

static void orphans(void **state)
{
    struct scene *scene = fresh(state);
    plant_value(scene, key_of(0, KIND_ORPHAN, 100000), NULL, 0);
    expect_restored(scene, "orphan", NULL);

    struct inode inode = sound_file(scene, "/other")->inode;
    inode.links = 0;
    plant_deletion(scene, sound_file(scene, "/other")->name);
    plant_inode(scene, &inode);
    assert_int_equal(expect_repair(scene, "orphan", NULL, true).inode, inode.number);
    rig_mount(&scene->rig);
    for (bool more = true; more;)
        assert_ok(fs_background(scene->rig.fs, &more));
    assert_int_equal(fs_info(scene->rig.fs).inodes, scene->sound.files.count - 1);
    rig_unmount(&scene->rig);
}

static void accounts(void **state)
{
    struct scene *scene = fresh(state);
    struct inode_counters sound = scene->sound.superblock.inodes;
    const struct inode_counters wrong[] = {{sound.next, sound.used + 1}, {sound.next - 1, sound.used}};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        rig_mount_raw(&scene->rig);
        assert_ok(fs_set_inode_counters(scene->rig.fs, wrong[i]));
        rig_unmount(&scene->rig);
        expect_restored(scene, "inode-count", NULL);
    }
    plant_page(scene, scene->sound.layout.pages - 1, "leak", 4);
    expect_restored(scene, "leak", NULL);
}

static void a_superblock_that_is_junk_or_old(void **state)
{
    struct scene *scene = fresh(state);
    uint8_t page[PAGE];
    plant_page(scene, SUPERBLOCK_PAGE, "junk", 4);
    expect_restored(scene, "superblock", NULL);
    struct superblock old = scene->sound.superblock;
    old.generation--;
    plant_page(scene, SUPERBLOCK_PAGE, page, superblock_encode(&old, page, PAGE));
    expect_restored(scene, "superblock", NULL);
}

static void a_newer_format_is_refused(void **state)
{
    struct scene *scene = fresh(state);
    uint8_t page[PAGE];
    struct superblock superblock = scene->sound.superblock;
    superblock.read_only = 1U << 20;
    plant_page(scene, SUPERBLOCK_PAGE, page, superblock_encode(&superblock, page, PAGE));
    struct fsck_report report;
    assert_status(
        fsck_run(scene->rig.flash, &scene->rig.env, &(struct fsck_options){.mode = FSCK_REPAIR}, &report),
        STATUS_TOO_NEW);
    assert_false(report.wrote);
    fsck_report_release(&report);
}

/* The root is made to point at one leaf twice, and then is gone; meanwhile a stale leaf lies about. */
static void the_tree_is_rebuilt_from_its_leaves(void **state)
{
    struct scene *scene = fresh(state);
    uint8_t page[PAGE];
    uint32_t length = read_page(scene, ROOT_PAGE, page);
    struct node_reader root;
    struct item first = {0}, second = {0};
    assert_true(node_open(&root, page, length, &scene->sound.layout) && root.header.level == 1);
    assert_true(node_next(&root, &first) && node_next(&root, &second));
    store_le(page + (second.value - page), CHILD_SIZE, item_child(&first));
    plant_page(scene, ROOT_PAGE, page, length);
    expect_restored(scene, "tree", NULL);

    struct node_header stale = {.high = KEY_END};
    plant_page(scene, scene->sound.layout.pages - 1, page, node_encode(&stale, NULL, 0, page, PAGE));
    plant_trim(scene, ROOT_PAGE);
    expect_restored(scene, "tree", NULL);
}

static void a_leaf_out_of_order_is_lost(void **state)
{
    struct scene *scene = fresh(state);
    const struct leaf *leaf = sound_leaf(scene, sound_file(scene, "/other")->name);
    const struct item twice[] = {{.key = key_of(FS_ROOT, KIND_ENTRY, 1)},
                                 {.key = key_of(FS_ROOT, KIND_ENTRY, 1)}};
    struct node_header header = {0, leaf->generation, leaf->low, leaf->high};
    uint8_t page[PAGE];
    plant_page(scene, leaf->page, page, node_encode(&header, twice, 2, page, PAGE));
    purge_old_copies(scene);
    struct fsck_report report = rig_fsck(&scene->rig, FSCK_CHECK);
    assert_non_null(find_problem(&report.problems, "lost-names", "/"));
    fsck_report_release(&report);
    assert_int_not_equal(expect_repair(scene, "lost-node", NULL, false).block, FTL_NO_BLOCK);
    expect_contents(scene, lost_path(scene, "/many/number-30", "/number-31"), 1 + 31 * 977 % (PAGE / 2), 0,
                    0);
}

static void lose_leaf_of_name(struct scene *scene, const char *path)
{
    plant_page(scene, sound_leaf(scene, sound_file(scene, path)->name)->page, "junk", 4);
}

/* /many has its inode in that leaf too. */
static void names_in_a_lost_leaf_come_back_from_an_old_copy(void **state)
{
    struct scene *scene = fresh(state);
    lose_leaf_of_name(scene, "/many");
    expect_repair(scene, "old-name", "/many", false);
    expect_contents(scene, "/many/number-30/number-31", 1 + 31 * 977 % (PAGE / 2), 0, 0);
}

/* The old copies have both names, and a file that is gone. */
static void a_lost_name_is_the_last_one_known(void **state)
{
    struct scene *scene = fresh(state);
    rig_mount(&scene->rig);
    assert_ok(fs_rename(scene->rig.fs, FS_ROOT, "many", FS_ROOT, "more", FS_RENAME_REPLACE));
    assert_ok(fs_unlink(scene->rig.fs, FS_ROOT, "sparse"));
    for (uint32_t i = 0; i < LOG_PAGES_MAX; i++) { /* until the log has gone into the leaves */
        assert_ok(
            fs_setxattr(scene->rig.fs, FS_ROOT, "user.count", (const uint8_t *)&i, sizeof i, FS_XATTR_ANY));
        assert_ok(fs_sync(scene->rig.fs));
    }
    rig_unmount(&scene->rig);
    lose_leaf_of_name(scene, "/many");
    expect_repair(scene, "old-name", "/more", false);
    rig_mount(&scene->rig);
    assert_int_equal(sample_lookup(&scene->rig, "/many"), 0);
    assert_int_equal(sample_lookup(&scene->rig, "/sparse"), 0);
    rig_unmount(&scene->rig);
}

/* As a scan leaves it when the block with a split's parent and left half is gone. */
static void an_old_branch_gives_way_to_a_newer_leaf(void **state)
{
    struct scene *scene = fresh(state);
    uint8_t page[PAGE];
    struct node_header old = {.generation = 1, .high = KEY_END};
    plant_page(scene, ROOT_PAGE, page, node_encode(&old, NULL, 0, page, scene->sound.layout.page_size));
    destroy_anchors(scene);
    expect_repair(scene, "unknown-page", NULL, false);
    expect_all_as_before(scene);
}

static void lost_attributes_are_named(void **state)
{
    struct scene *scene = fresh(state);
    inode_t inode = sound_inode(scene, "/empty");
    rig_mount(&scene->rig);
    static const uint8_t value[3 * PAGE] = {1};
    assert_ok(fs_setxattr(scene->rig.fs, inode, "user.long", value, sizeof value, FS_XATTR_ANY));
    rig_unmount(&scene->rig);
    plant_value(scene, key_of(0, KIND_ORPHAN, inode), NULL, 0); /* takes the log into the tree */

    struct survey now;
    assert_ok(
        survey_take(&now, scene->rig.flash, &scene->rig.env, &(struct survey_options){0}, &scene->none));
    const struct leaf *leaf = now.leaves.items;
    while (leaf->low.inode != inode || !key_same_value(&leaf->low, &leaf->high))
        leaf++;
    lpn_t middle = leaf->page;
    survey_release(&now);
    plant_trim(scene, middle);
    expect_repair(scene, "lost-xattrs", "/empty", false);
    expect_all_as_before(scene);
}

static void junk_in_the_log_of_nor(void **state)
{
    (void)state;
    struct rig rig = rig_on_chip("XT25W02E", 0);
    rig_format(&rig, true);
    sample_make(&rig, 10);
    struct scene scene;
    scene_open(&scene, rig);
    plant_page(&scene, scene.sound.layout.first_page - 1, "junk", 4);
    expect_restored(&scene, "leak", NULL);
    plant_page(&scene, FIRST_LOG_PAGE, "junk", 4);
    expect_repair(&scene, "lost-log", NULL, false);
    scene_close(&scene);
}

static void a_lost_log_page_costs_its_own_changes(void **state)
{
    struct scene *scene = fresh(state);
    rig_mount(&scene->rig);
    sample_create(&scene->rig, FS_ROOT, "first", FS_TYPE_FILE | 0644);
    assert_ok(fs_sync(scene->rig.fs));
    sample_write(&scene->rig, sample_create(&scene->rig, FS_ROOT, "second", FS_TYPE_FILE | 0644), 0, 100);
    assert_ok(fs_sync(scene->rig.fs));
    rig_cut(&scene->rig);
    rig_expect_clean(&scene->rig);
    plant_page(scene, FIRST_LOG_PAGE, "junk", 4);
    expect_repair(scene, "lost-log", NULL, false);
    expect_contents(scene, "/second", 100, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_volume_is_counted_and_left_alone),
        cmocka_unit_test(an_unmapped_page_becomes_a_hole),
        cmocka_unit_test(a_cluster_that_does_not_inflate),
        cmocka_unit_test(a_lost_extent_is_named_by_its_range),
        cmocka_unit_test(shared_pages),
        cmocka_unit_test(an_extent_on_a_node),
        cmocka_unit_test(data_with_the_length_of_a_node),
        cmocka_unit_test(extents_that_overlap),
        cmocka_unit_test(an_extent_past_the_volume),
        cmocka_unit_test(an_entry_under_a_file),
        cmocka_unit_test(wrong_fields_of_inodes),
        cmocka_unit_test(wrong_sizes),
        cmocka_unit_test(an_entry_of_the_wrong_type),
        cmocka_unit_test(an_entry_in_the_wrong_slot),
        cmocka_unit_test(entries_in_the_wrong_segment),
        cmocka_unit_test(a_name_that_is_there_twice),
        cmocka_unit_test(a_directory_with_two_names),
        cmocka_unit_test(a_loop_of_directories),
        cmocka_unit_test(a_nameless_file_where_lost_and_found_is_taken),
        cmocka_unit_test(lost_inodes_are_made_up),
        cmocka_unit_test(names_of_nothing_are_removed),
        cmocka_unit_test(orphans),
        cmocka_unit_test(accounts),
        cmocka_unit_test(a_superblock_that_is_junk_or_old),
        cmocka_unit_test(a_newer_format_is_refused),
        cmocka_unit_test(the_tree_is_rebuilt_from_its_leaves),
        cmocka_unit_test(a_leaf_out_of_order_is_lost),
        cmocka_unit_test(names_in_a_lost_leaf_come_back_from_an_old_copy),
        cmocka_unit_test(a_lost_name_is_the_last_one_known),
        cmocka_unit_test(an_old_branch_gives_way_to_a_newer_leaf),
        cmocka_unit_test(lost_attributes_are_named),
        cmocka_unit_test(junk_in_the_log_of_nor),
        cmocka_unit_test(a_lost_log_page_costs_its_own_changes),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
