/* A directory's entries, for the calls that make, remove and move them. */
#ifndef FS_OPS_DIRECTORY_H
#define FS_OPS_DIRECTORY_H

#include "fs/inode/name.h"

/* A name in a directory, whether or not it is in use. */
struct entry {
    const char *name;
    struct inode directory;
    struct name_slot slot;
    struct inode inode; /* if the slot is taken */
};

/* A directory that has been removed is STATUS_NOT_FOUND. */
enum status entry_find(struct fs *fs, inode_t directory, const char *name, struct entry *entry);

/* The rest are for within a change. */

/* Makes the name lead to `inode`, in place of what it led to. */
enum status entry_set(struct fs *fs, struct entry *entry, const struct inode *inode);
/* Saves the directory with new times, and so many more subdirectories. */
enum status directory_changed(struct fs *fs, struct inode *directory, int subdirectories);
/* Takes from the entry's inode the link that the name was. A directory must be empty. `*orphan` is
 * the inode to give orphan_reclaim afterwards, or 0. */
enum status entry_drop_link(struct fs *fs, struct entry *entry, inode_t *orphan);

#endif
