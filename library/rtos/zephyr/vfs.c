/* Registers chipfs with Zephyr's VFS. */
#include <chipfs/zephyr.h>
#include <string.h>
#include <zephyr/fs/fs_sys.h>
#include <zephyr/init.h>

#include "../errno_of.h"

#ifndef FS_O_TRUNC /* an older Zephyr has none */
#define FS_O_TRUNC 0
#endif

static int result_of(int result)
{
    return result < 0 ? -errno_of(result) : result;
}

static struct chipfs_volume *volume_of(const struct fs_mount_t *mount)
{
    return ((struct chipfs_zephyr *)mount->fs_data)->volume;
}

/* Zephyr's paths begin with the mount point. */
static const char *within(const struct fs_mount_t *mount, const char *path)
{
    return path + mount->mountp_len;
}

/* Zephyr truncates after the open, and if that fails it forgets the file without closing it. So the open
 * truncates, and leaves it nothing to do. */
static int open_file(struct fs_file_t *file, const char *path, fs_mode_t mode)
{
    uint32_t flags = mode & FS_O_CREATE ? CHIPFS_O_CREATE : 0;
    if (mode & FS_O_READ || !(mode & FS_O_WRITE))
        flags |= CHIPFS_O_READ;
    if (mode & FS_O_WRITE)
        flags |= CHIPFS_O_WRITE | (mode & FS_O_APPEND ? CHIPFS_O_APPEND : 0) |
                 (mode & FS_O_TRUNC ? CHIPFS_O_TRUNCATE : 0);
    struct chipfs_file *opened;
    int error = chipfs_open(volume_of(file->mp), within(file->mp, path), flags, &opened);
    file->filep = opened;
    return result_of(error);
}

/* Zephyr keeps a file whose close failed, and passes on any call for it. */
static int check(const struct fs_file_t *file, fs_mode_t needed)
{
    return !file->filep ? -EBADF : (file->flags & needed) != needed ? -EACCES : 0;
}

static ssize_t read_file(struct fs_file_t *file, void *bytes, size_t size)
{
    int error = check(file, FS_O_READ);
    return error ? error : result_of((int)chipfs_read(file->filep, bytes, size));
}

static ssize_t write_file(struct fs_file_t *file, const void *bytes, size_t size)
{
    int error = check(file, FS_O_WRITE);
    return error ? error : result_of((int)chipfs_write(file->filep, bytes, size));
}

static int seek_file(struct fs_file_t *file, off_t offset, int whence)
{
    if (!file->filep)
        return -EBADF;
    if (whence != FS_SEEK_SET && whence != FS_SEEK_CUR && whence != FS_SEEK_END)
        return -EINVAL;
    int64_t position = chipfs_seek(file->filep, offset,
                                   whence == FS_SEEK_SET   ? CHIPFS_SEEK_SET
                                   : whence == FS_SEEK_CUR ? CHIPFS_SEEK_CUR
                                                           : CHIPFS_SEEK_END);
    return position < 0 ? result_of((int)position) : 0;
}

static off_t tell_file(struct fs_file_t *file)
{
    return file->filep ? (off_t)chipfs_seek(file->filep, 0, CHIPFS_SEEK_CUR) : -EBADF;
}

static int truncate_file(struct fs_file_t *file, off_t size)
{
    struct chipfs_stat stat;
    int error = size < 0 ? -EINVAL : check(file, FS_O_WRITE);
    if (error || (chipfs_fstat(file->filep, &stat) == 0 && stat.size == (uint64_t)size))
        return error;
    return result_of(chipfs_truncate(file->filep, (uint64_t)size));
}

static int sync_file(struct fs_file_t *file)
{
    return file->filep ? result_of(chipfs_fsync(file->filep)) : -EBADF;
}

static int close_file(struct fs_file_t *file)
{
    struct chipfs_file *opened = file->filep;
    file->filep = NULL;
    return opened ? result_of(chipfs_close(opened)) : 0;
}

static int open_directory(struct fs_dir_t *directory, const char *path)
{
    struct chipfs_dir *opened;
    int error = chipfs_opendir(volume_of(directory->mp), within(directory->mp, path), &opened);
    directory->dirp = opened;
    return result_of(error);
}

/* A name that is longer than Zephyr was built for is cut short. */
static void describe(const char *name, const struct chipfs_stat *stat, struct fs_dirent *entry)
{
    size_t length = MIN(strlen(name), sizeof entry->name - 1);
    memcpy(entry->name, name, length);
    entry->name[length] = '\0';
    entry->type = stat->type == CHIPFS_TYPE_DIRECTORY ? FS_DIR_ENTRY_DIR : FS_DIR_ENTRY_FILE;
    entry->size = stat->type == CHIPFS_TYPE_DIRECTORY ? 0 : (size_t)stat->size;
}

static int read_directory(struct fs_dir_t *directory, struct fs_dirent *entry)
{
    struct chipfs_entry found;
    int result = chipfs_readdir(directory->dirp, &found);
    entry->name[0] = '\0';
    if (result > 0)
        describe(found.name, &found.stat, entry);
    return result_of(MIN(result, 0));
}

static int close_directory(struct fs_dir_t *directory)
{
    return result_of(chipfs_closedir(directory->dirp));
}

static void lock_volume(void *mutex)
{
    k_mutex_lock(mutex, K_FOREVER);
}

static void unlock_volume(void *mutex)
{
    k_mutex_unlock(mutex);
}

static int mount_volume(struct fs_mount_t *mount)
{
    struct chipfs_zephyr *data = mount->fs_data;
    if (mount->flags & FS_MOUNT_FLAG_USE_DISK_ACCESS)
        return -ENOTSUP;
    struct chipfs_config config = data->config;
    k_mutex_init(&data->mutex);
    config.context = &data->mutex;
    config.lock = lock_volume;
    config.unlock = unlock_volume;
    if (mount->flags & FS_MOUNT_FLAG_READ_ONLY)
        config.flags |= CHIPFS_READ_ONLY;
    int error = chipfs_mount(&config, &data->volume);
    if (error == CHIPFS_ERR_UNFORMATTED && !(mount->flags & FS_MOUNT_FLAG_NO_FORMAT)) {
        error = chipfs_format(&config);
        error = error ? error : chipfs_mount(&config, &data->volume);
    }
    return result_of(error);
}

/* Zephyr keeps a volume whose unmount failed, so whatever can fail is tried first. */
static int unmount_volume(struct fs_mount_t *mount)
{
    struct chipfs_zephyr *data = mount->fs_data;
    struct chipfs_health health;
    chipfs_health(data->volume, &health);
    int error = health.stopped || health.worn_out ? 0 : chipfs_sync(data->volume);
    if (error)
        return result_of(error);
    chipfs_unmount(data->volume);
    data->volume = NULL;
    return 0;
}

static int remove_path(struct fs_mount_t *mount, const char *path)
{
    return result_of(chipfs_remove(volume_of(mount), within(mount, path)));
}

static int rename_path(struct fs_mount_t *mount, const char *from, const char *to)
{
    return result_of(chipfs_rename(volume_of(mount), within(mount, from), within(mount, to)));
}

static int make_directory(struct fs_mount_t *mount, const char *path)
{
    return result_of(chipfs_mkdir(volume_of(mount), within(mount, path)));
}

static int stat_path(struct fs_mount_t *mount, const char *path, struct fs_dirent *entry)
{
    struct chipfs_stat stat;
    int error = chipfs_stat(volume_of(mount), within(mount, path), &stat);
    if (!error)
        describe(strrchr(path, '/') + 1, &stat, entry);
    return result_of(error);
}

static int stat_volume(struct fs_mount_t *mount, const char *path, struct fs_statvfs *stat)
{
    struct chipfs_statfs space;
    (void)path;
    chipfs_statfs(volume_of(mount), &space);
    stat->f_bsize = stat->f_frsize = space.page_size;
    stat->f_blocks = (unsigned long)(space.total_bytes / space.page_size);
    stat->f_bfree = (unsigned long)(space.free_bytes / space.page_size);
    return 0;
}

#ifdef CONFIG_FILE_SYSTEM_MKFS
static int format_volume(uintptr_t device, void *config, int flags)
{
    (void)device, (void)flags;
    return result_of(chipfs_format(config));
}
#endif

#ifdef CONFIG_FILE_SYSTEM_GC
static int collect(struct fs_mount_t *mount)
{
    int result = chipfs_background(volume_of(mount));
    return result < 0 ? result_of(result) : 0;
}
#endif

static int register_chipfs(void)
{
    static const struct fs_file_system_t operations = {
        .open = open_file,
        .read = read_file,
        .write = write_file,
        .lseek = seek_file,
        .tell = tell_file,
        .truncate = truncate_file,
        .sync = sync_file,
        .close = close_file,
        .opendir = open_directory,
        .readdir = read_directory,
        .closedir = close_directory,
        .mount = mount_volume,
        .unmount = unmount_volume,
        .unlink = remove_path,
        .rename = rename_path,
        .mkdir = make_directory,
        .stat = stat_path,
        .statvfs = stat_volume,
#ifdef CONFIG_FILE_SYSTEM_MKFS
        .mkfs = format_volume,
#endif
#ifdef CONFIG_FILE_SYSTEM_GC
        .gc = collect,
#endif
    };
    return fs_register(FS_CHIPFS, &operations);
}

SYS_INIT(register_chipfs, POST_KERNEL, CONFIG_APPLICATION_INIT_PRIORITY);
