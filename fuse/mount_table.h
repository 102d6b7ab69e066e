/* The chipfs mounts in the kernel's table. Nothing here sends a request to a mount, so it also works on
 * one whose process has died. */
#ifndef FUSE_MOUNT_TABLE_H
#define FUSE_MOUNT_TABLE_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct mount_entry {
    char source[PATH_MAX], directory[PATH_MAX];
    dev_t device;
    uid_t owner;
    bool read_only;
};

/* The topmost mount at `directory`, if that is a chipfs mount. */
bool mount_table_find_directory(const char *directory, struct mount_entry *entry);
/* A mount of this DEVICE. */
bool mount_table_find_source(const char *device, struct mount_entry *entry);
/* How the table names a DEVICE or a directory: a path is made absolute, and anything else stays. */
void mount_table_spell(const char *name, char spelled[PATH_MAX]);

#endif
