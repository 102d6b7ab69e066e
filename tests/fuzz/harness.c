#include "tests/fuzz/harness.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "fsck/extract/extract.h"
#include "fsck/wear/wear.h"
#include "host/codec.h"

enum { MANY = 12, INODES = 32 };

struct rig rig_on_ram(struct ram_flash *ram)
{
    setenv("CMOCKA_TEST_ABORT", "1", 1); /* outside a test, a failed assertion would exit without a word */
    return (struct rig){.flash = &ram->flash, .env = rig_env()};
}

static void leave_unfinished(struct rig *rig)
{
    inode_t other = sample_lookup(rig, "/other"), tiny = sample_lookup(rig, "/dir/sub/tiny");
    assert_ok(fs_hold(rig->fs, other));
    assert_ok(fs_unlink(rig->fs, FS_ROOT, "other"));
    assert_ok(fs_sync(rig->fs));
    sample_write(rig, tiny, 20, 10);
    assert_ok(fs_rename(rig->fs, FS_ROOT, "fifo", FS_ROOT, "pipe", FS_RENAME_REPLACE));
    assert_ok(fs_sync(rig->fs));
    sample_write(rig, sample_create(rig, FS_ROOT, "new", FS_TYPE_FILE | 0644), 0, 700);
    assert_ok(fs_sync(rig->fs));
}

void make_base_volume(struct rig *rig, struct ram_flash *ram, uint32_t number)
{
    ram_flash_init(ram, (enum ram_kind)(number / 2));
    rig->flash = &ram->flash;
    rig->redundant = number / 2 >= RAM_LARGE_NAND;
    rig_format(rig, true);
    sample_make(rig, MANY);
    rig_unmount(rig);
    if (number % 2) {
        rig_mount(rig);
        leave_unfinished(rig);
        rig_cut(rig);
    }
    rig_expect_clean(rig);
}

static void read_inode(struct rig *rig, inode_t inode)
{
    uint32_t digest;
    sample_digest(rig, inode, &digest);
    struct fs_entry entry = {0};
    for (uint64_t cookie = 0; fs_readdir(rig->fs, inode, cookie, &entry) == STATUS_OK;
         cookie = entry.cookie) {
        assert_true(entry.cookie > cookie);
        fs_lookup(rig->fs, inode, entry.name, NULL);
    }
}

static void change_inode(struct fs *fs, inode_t inode)
{
    static const uint8_t bytes[600] = {1};
    struct fs_entry entry = {0};
    size_t done;
    switch (inode % 4) {
    case 0:
        fs_write(fs, inode, 300, bytes, sizeof bytes, &done);
        break;
    case 1:
        fs_punch(fs, inode, 100, 2000);
        fs_setxattr(fs, inode, "user.small", bytes, 100, FS_XATTR_ANY);
        break;
    default:
        fs_setattr(fs, inode, FS_SET_SIZE, &(struct fs_attributes){.size = 700}, NULL);
    }
    for (int i = 0; i < 8 && fs_readdir(fs, inode, entry.cookie, &entry) == STATUS_OK; i++) {
        if (i % 2)
            fs_rename(fs, inode, entry.name, inode + 1, "moved", FS_RENAME_REPLACE);
        if (fs_unlink(fs, inode, entry.name) != STATUS_OK)
            fs_rmdir(fs, inode, entry.name);
    }
    fs_create(fs, inode, "made", &(struct fs_new){.mode = FS_TYPE_DIRECTORY}, NULL);
}

void exercise_mount(struct rig *rig)
{
    if (ftl_open(rig->flash, &rig->env, &(struct ftl_options){0}, &rig->ftl) != STATUS_OK) {
        rig->ftl = NULL;
        return;
    }
    if (fs_open(rig->ftl, &rig->env, &(struct fs_options){.codec = host_codec()}, &rig->fs) == STATUS_OK) {
        for (inode_t inode = FS_ROOT; inode < INODES; inode++)
            read_inode(rig, inode);
        for (inode_t inode = INODES; inode >= FS_ROOT; inode--)
            change_inode(rig->fs, inode);
        for (bool more = true; more && fs_background(rig->fs, &more) == STATUS_OK;)
            fs_info(rig->fs);
        fs_close(rig->fs);
    }
    ftl_close(rig->ftl);
    rig->fs = NULL;
    rig->ftl = NULL;
}

static void remove_tree(int parent, const char *name)
{
    if (unlinkat(parent, name, 0) == 0 || fchmodat(parent, name, 0700, 0) != 0)
        return;
    DIR *directory = fdopendir(openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));
    assert_non_null(directory);
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (entry_name_check(entry->d_name) == STATUS_OK)
            remove_tree(dirfd(directory), entry->d_name);
    closedir(directory);
    assert_int_equal(unlinkat(parent, name, AT_REMOVEDIR), 0);
}

void exercise_salvage(struct rig *rig)
{
    char scratch[] = P_tmpdir "/chipfs-fuzz-XXXXXX", out[sizeof scratch + 4];
    struct extract_report report;
    struct error error;
    assert_non_null(mkdtemp(scratch));
    snprintf(out, sizeof out, "%s/out", scratch);
    extract_volume(rig->flash, "chip", &rig->env, &(struct extract_options){.salvage = true}, out, &report,
                   &error);
    problem_list_release(&report.incomplete);
    remove_tree(AT_FDCWD, out);
    assert_int_equal(rmdir(scratch), 0);
}

void exercise_wear(struct rig *rig)
{
    struct ftl *ftl;
    if (ftl_open(rig->flash, &rig->env, &(struct ftl_options){.read_only = true}, &ftl) != STATUS_OK)
        return;
    struct wear_snapshot *snapshot = wear_snapshot_take(ftl, &rig->flash->geometry, "");
    FILE *out = fopen("/dev/null", "w");
    assert_true(wear_snapshot_valid(snapshot, wear_snapshot_size(snapshot)));
    wear_write_text(snapshot, true, out);
    wear_write_html(snapshot, out);
    fclose(out);
    free(snapshot);
    ftl_abandon(ftl);
}
