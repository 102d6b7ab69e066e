#include "tests/mount/calls.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <zlib.h>

#include "base/random.h"
#include "base/util.h"

/* Times that a call sets are before OLD_TIMES. Later ones come from a clock, and only count as recent. */
enum { DATA_MAX = 300000, OLD_TIMES = 1000000000 };

/* What a call may use, all drawn before it is made. */
struct draw {
    char path[64], other[64], target[16];
    int *file;
    off_t offset;
    size_t length;
    uint32_t choice;
};

static uint8_t data[DATA_MAX];

static void see(struct side *side, const void *bytes, int64_t length)
{
    if (length > 0)
        side->seen = (uint32_t)crc32(side->seen, bytes, (unsigned)length);
}

static void see_status(struct side *side, const struct stat *status)
{
    bool directory = S_ISDIR(status->st_mode), old = status->st_mtime < OLD_TIMES;
    int64_t facts[] = {status->st_mode,
                       status->st_uid,
                       status->st_gid,
                       directory ? 0 : (int64_t)status->st_nlink,
                       directory ? 0 : status->st_size,
                       old ? status->st_mtim.tv_sec : -1,
                       old ? status->st_mtim.tv_nsec : -1};
    see(side, facts, sizeof facts);
}

/* Noise, or text that compresses. */
static const uint8_t *fill(const struct draw *draw)
{
    uint64_t state = draw->choice;
    for (size_t i = 0; i < draw->length; i++)
        data[i] =
            draw->choice % 2 ? (uint8_t)random_next(&state) : (uint8_t)('a' + (i / 7 + draw->choice) % 5);
    return data;
}

static int64_t call_open(struct side *side, const struct draw *draw)
{
    static const int flags[] = {O_RDONLY,
                                O_RDWR,
                                O_RDWR | O_CREAT,
                                O_RDWR | O_CREAT,
                                O_RDWR | O_CREAT | O_EXCL,
                                O_WRONLY | O_CREAT | O_TRUNC,
                                O_RDWR | O_CREAT | O_APPEND,
                                O_RDWR | O_CREAT | O_NOFOLLOW,
                                O_RDONLY | O_DIRECTORY};
    int fd = open(draw->path, flags[draw->choice % COUNT_OF(flags)] | O_NONBLOCK | O_CLOEXEC, 0666);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return -1;
    see_status(side, &status);
    if (!S_ISREG(status.st_mode))
        return close(fd);
    if (*draw->file >= 0)
        close(*draw->file);
    *draw->file = fd;
    return 0;
}

static int64_t call_write(struct side *side, const struct draw *draw)
{
    (void)side;
    return draw->choice % 3 ? pwrite(*draw->file, fill(draw), draw->length, draw->offset)
                            : write(*draw->file, fill(draw), draw->length);
}

static int64_t call_read(struct side *side, const struct draw *draw)
{
    /* Else the kernel would answer from its cache. */
    posix_fadvise(*draw->file, 0, 0, POSIX_FADV_DONTNEED);
    ssize_t got = pread(*draw->file, data, draw->length, draw->offset);
    see(side, data, got);
    return got;
}

/* Each change of data ends with this, where filesystems may differ on whether it was one. */
static int64_t then_touch(int fd, int64_t result)
{
    return result < 0 ? result : futimens(fd, NULL);
}

static int64_t call_mmap(struct side *side, const struct draw *draw)
{
    struct stat status;
    if (fstat(*draw->file, &status) != 0)
        return -1;
    size_t size = (size_t)status.st_size;
    uint8_t *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, *draw->file, 0);
    if (map == MAP_FAILED)
        return -1;
    size_t offset = (size_t)draw->offset % size, length = MIN(draw->length, size - offset);
    see(side, map + offset, (int64_t)length);
    memcpy(map + offset, fill(draw), length);
    int synced = msync(map, size, MS_SYNC);
    munmap(map, size);
    return then_touch(*draw->file, synced);
}

static int64_t call_truncate(struct side *side, const struct draw *draw)
{
    (void)side;
    return ftruncate(*draw->file, draw->offset);
}

static int64_t call_punch(struct side *side, const struct draw *draw)
{
    (void)side;
    int mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    return then_touch(*draw->file, fallocate(*draw->file, mode, draw->offset, (off_t)draw->length));
}

static int64_t call_fsync(struct side *side, const struct draw *draw)
{
    (void)side;
    return fsync(*draw->file);
}

static int64_t call_stat(struct side *side, const struct draw *draw)
{
    struct stat status;
    int flags = draw->choice % 2 ? AT_SYMLINK_NOFOLLOW : 0;
    if ((draw->choice % 3 ? fstatat(AT_FDCWD, draw->path, &status, flags) : fstat(*draw->file, &status)) != 0)
        return -1;
    see_status(side, &status);
    return 0;
}

static int64_t call_make(struct side *side, const struct draw *draw)
{
    (void)side;
    switch (draw->choice % 8) {
    case 0:
        return symlink(draw->target, draw->path);
    case 1:
        return mkfifo(draw->path, 0666);
    case 2:
    case 3:
        return link(draw->other, draw->path);
    default:
        return mkdir(draw->path, 0777);
    }
}

static int64_t call_remove(struct side *side, const struct draw *draw)
{
    (void)side;
    return draw->choice % 3 ? unlink(draw->path) : rmdir(draw->path);
}

static int64_t call_rename(struct side *side, const struct draw *draw)
{
    static const unsigned flags[] = {0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE};
    (void)side;
    return renameat2(AT_FDCWD, draw->path, AT_FDCWD, draw->other, flags[draw->choice % COUNT_OF(flags)]);
}

/* The owner keeps every right, so that a user who is not root can still look at the whole tree. */
static int64_t call_setattr(struct side *side, const struct draw *draw)
{
    (void)side;
    struct timespec time = {(time_t)(draw->choice % OLD_TIMES) - OLD_TIMES / 2, draw->choice % 999999937};
    if (draw->choice % 3 == 0)
        return chmod(draw->path, (draw->choice >> 4 & 07777) | 0700);
    if (draw->choice % 3 == 1)
        return lchown(draw->path, draw->choice >> 4 & 3, draw->choice >> 6 & 3);
    return utimensat(AT_FDCWD, draw->path, (struct timespec[]){time, time}, AT_SYMLINK_NOFOLLOW);
}

static const char *const xattr_names[] = {"user.a", "user.b", "user.longer name"};

static int64_t see_xattr(struct side *side, const char *path, const char *name, size_t room)
{
    ssize_t got = lgetxattr(path, name, data, room);
    see(side, data, room ? got : 0);
    return got;
}

static int64_t call_xattr(struct side *side, const struct draw *draw)
{
    const char *name = xattr_names[draw->choice % COUNT_OF(xattr_names)];
    uint32_t kind = (draw->choice >> 4) % 6;
    if (!side->has_xattrs)
        return 0;
    if (kind <= XATTR_REPLACE)
        return lsetxattr(draw->path, name, fill(draw), draw->length % 900, (int)kind);
    return kind == 3 ? lremovexattr(draw->path, name)
                     : see_xattr(side, draw->path, name, draw->length % 1500);
}

static int64_t call_list(struct side *side, const struct draw *draw)
{
    struct dirent **entries;
    int count = scandir(draw->path, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        see(side, entries[i]->d_name, (int64_t)strlen(entries[i]->d_name));
        see(side, &entries[i]->d_type, 1);
        free(entries[i]);
    }
    if (count >= 0)
        free(entries);
    return count;
}

#define CALL(name)                                                                                           \
    {                                                                                                        \
#name, call_##name                                                                                   \
    }
static const struct {
    const char *name;
    int64_t (*make)(struct side *side, const struct draw *draw);
} calls[] = {CALL(open),   CALL(open),   CALL(open),    CALL(write),    CALL(write),  CALL(write),
             CALL(read),   CALL(read),   CALL(mmap),    CALL(truncate), CALL(punch),  CALL(fsync),
             CALL(stat),   CALL(stat),   CALL(make),    CALL(make),     CALL(remove), CALL(remove),
             CALL(rename), CALL(rename), CALL(setattr), CALL(xattr),    CALL(xattr),  CALL(list)};

/* Few names, so that calls meet. With no ".." in it, no path or link leads out of the root. */
static void draw_name(uint64_t *random, char *name)
{
    for (uint32_t depth = 1 + random_below(random, 5) / 2; depth > 0; depth--) {
        *name++ = (char)('a' + random_below(random, 5));
        *name++ = depth > 1 ? '/' : '\0';
    }
}

/* Of any order of size, and often at the edge of a page or a cluster. */
static uint32_t draw_size(uint64_t *random)
{
    uint32_t size = random_below(random, (uint32_t)DATA_MAX >> random_below(random, 12));
    return random_below(random, 3) ? size : size & ~2047U;
}

int64_t side_call(struct side *side)
{
    uint64_t *random = &side->random;
    struct draw draw = {.file = &side->files[random_below(random, SIDE_FILES)]};
    draw.offset = draw_size(random);
    draw.length = draw_size(random);
    draw.choice = (uint32_t)random_next(random);
    draw_name(random, draw.path + sprintf(draw.path, "%s/", side->root));
    draw_name(random, draw.other + sprintf(draw.other, "%s/", side->root));
    draw_name(random, draw.target);
    uint32_t which = random_below(random, COUNT_OF(calls));
    snprintf(side->log, sizeof side->log, "%s %s %s, offset %jd, length %zu, choice %u", calls[which].name,
             draw.path, draw.other, (intmax_t)draw.offset, draw.length, draw.choice);
    int64_t result = calls[which].make(side, &draw);
    return result < 0 ? -errno : result;
}

void side_close_files(struct side *side)
{
    for (int *file = side->files; file < side->files + SIDE_FILES; *file++ = -1)
        if (*file >= 0)
            close(*file);
}

static void see_contents(struct side *side, const FTSENT *entry)
{
    for (size_t i = 0; side->has_xattrs && i < COUNT_OF(xattr_names); i++)
        see_xattr(side, entry->fts_path, xattr_names[i], sizeof data);
    see(side, data, readlink(entry->fts_path, (char *)data, sizeof data));
    int fd = entry->fts_info == FTS_F ? open(entry->fts_path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0)
        return;
    for (ssize_t got; (got = read(fd, data, sizeof data)) > 0;)
        see(side, data, got);
    close(fd);
}

static int compare_names(const FTSENT **left, const FTSENT **right)
{
    return strcmp((*left)->fts_name, (*right)->fts_name);
}

uint32_t side_look_at_tree(struct side *side)
{
    uint32_t names = 0;
    FTS *tree = fts_open((char *[]){(char *)side->root, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, compare_names);
    for (const FTSENT *entry; tree && (entry = fts_read(tree));) {
        if (entry->fts_level == FTS_ROOTLEVEL || entry->fts_info == FTS_DP)
            continue;
        const char *path = entry->fts_path + strlen(side->root);
        see(side, path, (int64_t)strlen(path));
        see_status(side, entry->fts_statp);
        see_contents(side, entry);
        names++;
    }
    if (tree)
        fts_close(tree);
    return names;
}
