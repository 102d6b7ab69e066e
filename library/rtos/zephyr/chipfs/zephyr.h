/* chipfs behind Zephyr's fs_open, fs_read and the rest. Mount it with fs_mount, with `type` FS_CHIPFS and
 * `fs_data` pointing to a struct chipfs_zephyr. Unless the mount has FS_MOUNT_FLAG_NO_FORMAT, blocks that
 * hold no volume are formatted. fs_mkfs takes a struct chipfs_config as its `cfg`. */
#ifndef CHIPFS_ZEPHYR_H
#define CHIPFS_ZEPHYR_H

#include <chipfs/chipfs.h>
#include <zephyr/fs/fs.h>
#include <zephyr/kernel.h>

#define FS_CHIPFS (FS_TYPE_EXTERNAL_BASE + CONFIG_CHIPFS_FS_TYPE_OFFSET)

struct chipfs_zephyr {
    /* Fill this in, but for `context`, `lock` and `unlock`: the mount gives the volume a mutex. */
    struct chipfs_config config;
    /* While it is mounted: for chipfs_background and chipfs_health. */
    struct chipfs_volume *volume;
    struct k_mutex mutex;
};

#endif
