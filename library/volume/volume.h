/* A mounted volume, as the library's calls share it. */
#ifndef LIBRARY_VOLUME_VOLUME_H
#define LIBRARY_VOLUME_VOLUME_H

#include "fs/fs.h"
#include "library/device/link.h"
#include "library/volume/key.h"

/* An open file or directory. */
struct handle {
    inode_t inode;
    uint64_t position;            /* in a directory, the cookie of the last entry given */
    struct chipfs_volume *volume; /* NULL while the handle is free */
    uint8_t flags;                /* of enum chipfs_open_flag */
    bool changed;
};

struct chipfs_volume {
    struct runtime runtime;
    struct link link;
    struct ftl *ftl;
    struct encryption encryption;
    struct fs *fs;
    struct handle handles[];
};

/* These go around each call. The second passes on `status`, as an error. */
void volume_enter(const struct chipfs_volume *volume);
int volume_leave(const struct chipfs_volume *volume, enum status status);

/* Syncs, unless the volume is lazy. */
enum status volume_settle(struct chipfs_volume *volume);

/* NULL if none is free. */
struct handle *volume_free_handle(struct chipfs_volume *volume);

#endif
