#include "tests/fsck/sample.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"

enum { CHUNK = 32768, XATTR_ROOM = 65536, FILES_PER_DIRECTORY = 10, CHURN_NAMES = 80 };

inode_t sample_create(struct rig *rig, inode_t directory, const char *name, uint32_t mode)
{
    struct fs_attributes made;
    struct fs_new what = {.mode = mode,
                          .target = (mode & FS_TYPE_MASK) == FS_TYPE_SYMLINK ? "dir/sub/tiny" : NULL};
    assert_ok(fs_create(rig->fs, directory, name, &what, &made));
    return made.inode;
}

uint8_t sample_byte(inode_t inode, uint64_t offset)
{
    uint64_t state = inode << 40 ^ offset;
    return (uint8_t)random_next(&state);
}

static void write_all(struct rig *rig, inode_t inode, uint64_t offset, uint8_t *bytes, size_t length)
{
    size_t done;
    assert_ok(fs_write(rig->fs, inode, offset, bytes, length, &done));
    assert_int_equal(done, length);
    free(bytes);
}

void sample_write(struct rig *rig, inode_t inode, uint64_t offset, size_t length)
{
    uint8_t *bytes = malloc(length);
    for (size_t i = 0; i < length; i++)
        bytes[i] = sample_byte(inode, offset + i);
    write_all(rig, inode, offset, bytes, length);
}

static void write_text(struct rig *rig, inode_t inode, size_t length)
{
    uint8_t *bytes = malloc(length);
    for (size_t i = 0; i < length; i++)
        bytes[i] = i % 16 ? 'a' : sample_byte(inode, i);
    write_all(rig, inode, 0, bytes, length);
}

static void make_many(struct rig *rig, uint32_t many, uint32_t page)
{
    inode_t top = sample_create(rig, FS_ROOT, "many", FS_TYPE_DIRECTORY | 0755), directory = top;
    for (uint32_t i = 0; i < many; i++) {
        char name[32];
        snprintf(name, sizeof name, "number-%u", i);
        if (i % FILES_PER_DIRECTORY == 0)
            directory = sample_create(rig, top, name, FS_TYPE_DIRECTORY | 0750);
        else
            sample_write(rig, sample_create(rig, directory, name, FS_TYPE_FILE | 0640), 0,
                         1 + i * 977 % (i % 3 ? page / 2 : 3 * page));
    }
}

void sample_make(struct rig *rig, uint32_t many)
{
    size_t page = fs_info(rig->fs).page_size;
    inode_t noise = sample_create(rig, FS_ROOT, "noise", FS_TYPE_FILE | 0644);
    sample_write(rig, noise, 0, NOISE_PAGES * page + 50);
    assert_ok(fs_sync(rig->fs));
    sample_write(rig, sample_create(rig, FS_ROOT, "other", FS_TYPE_FILE | 0444), 0, NOISE_PAGES * page);
    write_text(rig, sample_create(rig, FS_ROOT, "text", FS_TYPE_FILE | 0600), TEXT_PAGES * page);
    sample_write(rig, sample_create(rig, FS_ROOT, "sparse", FS_TYPE_FILE | 0644), SPARSE_PAGE * page, page);
    inode_t directory = sample_create(rig, FS_ROOT, "dir", FS_TYPE_DIRECTORY | 0755);
    inode_t sub = sample_create(rig, directory, "sub", FS_TYPE_DIRECTORY | 0500);
    inode_t tiny = sample_create(rig, sub, "tiny", FS_TYPE_FILE | 0751);
    sample_write(rig, tiny, 0, 20);
    static const uint8_t large[600] = {1, 2, 3};
    assert_ok(fs_setxattr(rig->fs, tiny, "user.small", "value", 5, FS_XATTR_ANY));
    assert_ok(fs_setxattr(rig->fs, tiny, "user.large", large, sizeof large, FS_XATTR_ANY));
    assert_ok(fs_link(rig->fs, noise, directory, "hard", NULL));
    sample_create(rig, FS_ROOT, "link", FS_TYPE_SYMLINK | 0777);
    sample_create(rig, FS_ROOT, "fifo", FS_TYPE_FIFO | 0620);
    sample_create(rig, FS_ROOT, "empty", FS_TYPE_FILE | 0644);
    make_many(rig, many, (uint32_t)page);
}

static enum status write_at_random(struct rig *rig, inode_t inode, uint64_t *random)
{
    static uint8_t bytes[4 * CHIP_PAGE_MAX];
    size_t page = fs_info(rig->fs).page_size, length = 1 + random_below(random, 4 * page), done;
    for (size_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)random_next(random);
    return fs_write(rig->fs, inode, random_below(random, 2) * random_below(random, 3 * page), bytes, length,
                    &done);
}

static enum status change_at_random(struct rig *rig, inode_t directory, uint64_t *random)
{
    char name[16], other[16];
    snprintf(name, sizeof name, "file-%u", (unsigned)random_below(random, CHURN_NAMES));
    snprintf(other, sizeof other, "file-%u", (unsigned)random_below(random, CHURN_NAMES));
    struct fs_attributes file;
    if (fs_lookup(rig->fs, directory, name, &file) != STATUS_OK) {
        TRY(fs_create(rig->fs, directory, name, &(struct fs_new){.mode = FS_TYPE_FILE | 0644}, &file));
        return write_at_random(rig, file.inode, random);
    }
    switch (random_below(random, 8)) {
    case 0:
    case 1:
        return fs_unlink(rig->fs, directory, name);
    case 2:
        return fs_rename(rig->fs, directory, name, directory, other, FS_RENAME_REPLACE);
    case 3:
        return fs_setattr(rig->fs, file.inode, FS_SET_SIZE, &(struct fs_attributes){.size = file.size / 2},
                          NULL);
    default:
        return write_at_random(rig, file.inode, random);
    }
}

void sample_churn(struct rig *rig, uint64_t *random, uint32_t changes)
{
    inode_t directory = sample_create(rig, FS_ROOT, "churn", FS_TYPE_DIRECTORY | 0755);
    for (uint32_t i = 0; i < changes; i++) {
        assert_ok(change_at_random(rig, directory, random));
        uint64_t pause = random_below(random, 100);
        if (pause < 20)
            assert_ok(fs_sync(rig->fs));
        if (pause == 0) {
            rig_unmount(rig);
            rig_mount(rig);
        }
    }
}

inode_t sample_lookup(struct rig *rig, const char *path)
{
    struct fs_attributes found = {.inode = FS_ROOT};
    while (*path == '/' && path[1]) {
        char name[FS_NAME_MAX + 1];
        size_t length = strcspn(++path, "/");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        if (fs_lookup(rig->fs, found.inode, name, &found) != STATUS_OK)
            return 0;
        path += length;
    }
    return found.inode;
}

static void mix(const struct rig *rig, uint32_t *digest, const void *bytes, size_t length)
{
    *digest = rig->env.crc32(*digest, bytes, length);
}

/* Holes are skipped, since a damaged size can be terabytes. */
static enum status digest_contents(struct rig *rig, inode_t inode, uint32_t *digest)
{
    static uint8_t bytes[CHUNK];
    for (uint64_t at = 0;;) {
        uint64_t end;
        enum status status = fs_seek(rig->fs, inode, at, FS_SEEK_DATA, &at);
        if (status != STATUS_OK)
            return status == STATUS_PAST_END ? STATUS_OK : status;
        TRY(fs_seek(rig->fs, inode, at, FS_SEEK_HOLE, &end));
        if (end <= at)
            return STATUS_CORRUPT;
        mix(rig, digest, &at, sizeof at);
        for (size_t done; at < end; at += done) {
            TRY(fs_read(rig->fs, inode, at, bytes, MIN(CHUNK, end - at), &done));
            if (done == 0)
                return STATUS_CORRUPT;
            mix(rig, digest, bytes, done);
        }
    }
}

static enum status digest_xattrs(struct rig *rig, inode_t inode, uint32_t *digest)
{
    static char names[XATTR_ROOM], value[XATTR_ROOM];
    size_t total, length;
    TRY(fs_listxattr(rig->fs, inode, names, sizeof names, &total));
    mix(rig, digest, names, total);
    for (size_t at = 0; at < total; at += strlen(names + at) + 1) {
        TRY(fs_getxattr(rig->fs, inode, names + at, value, sizeof value, &length));
        mix(rig, digest, value, length);
    }
    return STATUS_OK;
}

enum status sample_digest(struct rig *rig, inode_t inode, uint32_t *digest)
{
    struct fs_attributes attributes;
    TRY(fs_getattr(rig->fs, inode, &attributes));
    *digest = attributes.mode ^ attributes.mtime.nanoseconds;
    if ((attributes.mode & FS_TYPE_MASK) == FS_TYPE_FILE) {
        mix(rig, digest, &attributes.size, sizeof attributes.size);
        TRY(digest_contents(rig, inode, digest));
    } else if ((attributes.mode & FS_TYPE_MASK) == FS_TYPE_SYMLINK) {
        char target[FS_SYMLINK_MAX + 1];
        TRY(fs_readlink(rig->fs, inode, target));
        mix(rig, digest, target, strlen(target));
    }
    return digest_xattrs(rig, inode, digest);
}

static void list_directory(struct rig *rig, inode_t directory, const char *path, FILE *out)
{
    struct fs_entry entry = {0};
    enum status status;
    while ((status = fs_readdir(rig->fs, directory, entry.cookie, &entry)) == STATUS_OK) {
        if (entry_name_check(entry.name) != STATUS_OK)
            continue;
        char *below;
        uint32_t digest = 0;
        struct fs_attributes found;
        assert_true(asprintf(&below, "%s/%s", path, entry.name) > 0);
        assert_ok(fs_lookup(rig->fs, directory, entry.name, &found));
        if ((status = sample_digest(rig, found.inode, &digest)) != STATUS_OK)
            fail_msg("%s: %s", below, status_text(status));
        fprintf(out, "%s %u %08x\n", below, found.links, digest);
        if (entry.type == FS_TYPE_DIRECTORY)
            list_directory(rig, entry.inode, below, out);
        free(below);
    }
    assert_status(status, STATUS_PAST_END);
}

char *sample_listing(struct rig *rig)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    list_directory(rig, FS_ROOT, "", out);
    assert_int_equal(fclose(out), 0);
    return text;
}
