#include "mkfs/import_file.h"

#include <errno.h>
#include <fts.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/util.h"
#include "host/timestamp.h"

enum { NAME_WORK = 64 };

struct linked_file {
    dev_t device;
    ino_t number;
    inode_t inode;
};

static int compare_linked(const void *left, const void *right)
{
    const struct linked_file *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

static int compare_names(const FTSENT **left, const FTSENT **right)
{
    return strcmp((*left)->fts_name, (*right)->fts_name);
}

static FTS *open_tree(const struct import_source *source)
{
    char *roots[] = {(char *)source->directory, NULL};
    return fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, compare_names);
}

static bool is_left_out(const struct import_source *source, const struct stat *status)
{
    const struct stat *image = source->leave_out;
    return image && image->st_dev == status->st_dev && image->st_ino == status->st_ino;
}

static bool is_unreadable(const FTSENT *entry)
{
    return entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR || entry->fts_info == FTS_NS;
}

/* The last step for an inode, since all the others change its times. */
static enum status copy_attributes(struct importer *importer, const FTSENT *entry, inode_t inode)
{
    const struct import_source *source = importer->source;
    const struct stat *status = entry->fts_statp;
    struct fs_attributes wanted = {.mode = status->st_mode,
                                   .uid = source->set_owner ? source->uid : status->st_uid,
                                   .gid = source->set_owner ? source->gid : status->st_gid,
                                   .size = (uint64_t)status->st_size,
                                   .atime = timestamp_of(status->st_atim),
                                   .mtime = timestamp_of(status->st_mtim)};
    if (source->clamp_times && wanted.mtime.seconds >= source->epoch)
        wanted.mtime = (struct timestamp){.seconds = source->epoch};
    if (source->clamp_times)
        wanted.atime = wanted.mtime;
    uint32_t fields = FS_SET_MODE | FS_SET_UID | FS_SET_GID | FS_SET_ATIME | FS_SET_MTIME;
    if (S_ISREG(status->st_mode))
        fields |= FS_SET_SIZE;
    TRY(import_xattrs(importer, entry->fts_path, inode));
    return fs_setattr(importer->fs, inode, fields, &wanted, NULL);
}

static enum status create(struct importer *importer, const FTSENT *entry, inode_t *inode)
{
    const struct stat *status = entry->fts_statp;
    char target[FS_SYMLINK_MAX + 1] = "";
    if (S_ISLNK(status->st_mode) && readlink(entry->fts_path, target, FS_SYMLINK_MAX) < 0)
        return import_host_error(importer, entry->fts_path);
    struct fs_new what = {.mode = status->st_mode, .target = S_ISLNK(status->st_mode) ? target : NULL};
    if (S_ISCHR(status->st_mode) || S_ISBLK(status->st_mode)) {
        what.device_major = major(status->st_rdev);
        what.device_minor = minor(status->st_rdev);
    }
    struct fs_attributes made;
    TRY(fs_create(importer->fs, (inode_t)entry->fts_parent->fts_number, entry->fts_name, &what, &made));
    *inode = made.inode;
    return import_account(importer, target, strlen(target), strlen(target));
}

static enum status remember_linked(struct importer *importer, struct linked_file file)
{
    struct linked_file *kept = malloc(sizeof *kept);
    if (!kept)
        return STATUS_NO_MEMORY;
    *kept = file;
    if (tsearch(kept, &importer->linked, compare_linked))
        return STATUS_OK;
    free(kept);
    return STATUS_NO_MEMORY;
}

static enum status copy_file(struct importer *importer, const FTSENT *entry)
{
    const struct stat *status = entry->fts_statp;
    struct linked_file file = {.device = status->st_dev, .number = status->st_ino};
    struct linked_file **seen = tfind(&file, &importer->linked, compare_linked);
    if (seen)
        return fs_link(importer->fs, (*seen)->inode, (inode_t)entry->fts_parent->fts_number, entry->fts_name,
                       NULL);
    TRY(create(importer, entry, &file.inode));
    if (S_ISREG(status->st_mode)) {
        TRY(import_data(importer, entry->fts_path, (uint64_t)status->st_size, file.inode));
        importer->report->bytes += (uint64_t)status->st_size;
    }
    importer->report->files++;
    TRY(copy_attributes(importer, entry, file.inode));
    return status->st_nlink > 1 ? remember_linked(importer, file) : STATUS_OK;
}

/* A directory's `fts_number` is its inode in the volume. */
static enum status enter_directory(struct importer *importer, FTSENT *entry)
{
    inode_t inode = FS_ROOT;
    if (entry->fts_level != FTS_ROOTLEVEL)
        TRY(create(importer, entry, &inode));
    entry->fts_number = (long)inode;
    importer->report->directories++;
    return STATUS_OK;
}

static enum status visit(struct importer *importer, FTSENT *entry)
{
    bool root = entry->fts_level == FTS_ROOTLEVEL;
    if (is_unreadable(entry) || entry->fts_info == FTS_DC) {
        errno = entry->fts_info == FTS_DC ? ELOOP : entry->fts_errno;
        return import_host_error(importer, entry->fts_path);
    }
    if (root && !S_ISDIR(entry->fts_statp->st_mode))
        return FAIL(importer->error, STATUS_NOT_DIRECTORY, "%s: not a directory", entry->fts_path);
    if (entry->fts_info == FTS_DP)
        return copy_attributes(importer, entry, (inode_t)entry->fts_number);
    if (is_left_out(importer->source, entry->fts_statp))
        return STATUS_OK;
    TRY(import_account(importer, entry->fts_name, root ? 0 : entry->fts_namelen, NAME_WORK));
    return entry->fts_info == FTS_D ? enter_directory(importer, entry) : copy_file(importer, entry);
}

/* Whether the volume refuses one file for what it is. */
static bool is_past_a_limit(enum status status)
{
    return status == STATUS_NAME_TOO_LONG || status == STATUS_FILE_TOO_BIG ||
           status == STATUS_TOO_MANY_LINKS || status == STATUS_VALUE_TOO_BIG;
}

static enum status walk(struct importer *importer, FTS *tree)
{
    for (;;) {
        errno = 0;
        FTSENT *entry = fts_read(tree);
        if (!entry)
            return errno ? import_host_error(importer, importer->source->directory) : STATUS_OK;
        enum status status = visit(importer, entry);
        if (is_past_a_limit(status))
            error_format(importer->error, "%s: the volume cannot hold it: %s", entry->fts_path,
                         status_text(status));
        TRY(status);
    }
}

enum status import_tree(struct fs *fs, const struct env *env, const struct import_source *source,
                        struct import_report *report, struct error *error)
{
    *report = (struct import_report){0};
    error->text[0] = '\0';
    struct importer importer = {.fs = fs, .env = env, .source = source, .report = report, .error = error};
    FTS *tree = open_tree(source);
    if (!tree)
        return import_host_error(&importer, source->directory);
    importer.chunk = malloc(IMPORT_CHUNK);
    enum status status = importer.chunk ? walk(&importer, tree) : STATUS_NO_MEMORY;
    free(importer.chunk);
    tdestroy(importer.linked, free);
    fts_close(tree);
    return status;
}

uint64_t import_estimate_work(const struct import_source *source)
{
    FTS *tree = open_tree(source);
    if (!tree)
        return 0;
    uint64_t work = 0;
    for (const FTSENT *entry; (entry = fts_read(tree));) {
        const struct stat *status = entry->fts_statp;
        work += entry->fts_info == FTS_DP ? 0 : NAME_WORK;
        if (entry->fts_info == FTS_F && !is_left_out(source, status))
            work += (uint64_t)MIN(status->st_size, status->st_blocks * 512) / MAX(status->st_nlink, 1);
    }
    fts_close(tree);
    return work;
}
