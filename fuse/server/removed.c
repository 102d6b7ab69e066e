#include "fuse/server/removed.h"

#include <search.h>
#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    inode_t a = *(const inode_t *)left, b = *(const inode_t *)right;
    return (a > b) - (a < b);
}

static bool is_last_name(const struct fs_attributes *attributes)
{
    return attributes->links == 1 || (attributes->mode & FS_TYPE_MASK) == FS_TYPE_DIRECTORY;
}

/* A failure here only means that the inode goes with its name: the removal itself reports any damage. */
inode_t removed_add(struct removed *removed, struct fs *fs, inode_t directory, const char *name)
{
    struct fs_attributes victim;
    if (fs_lookup(fs, directory, name, &victim) != STATUS_OK || !is_last_name(&victim) ||
        tfind(&victim.inode, &removed->tree, compare) || fs_hold(fs, victim.inode) != STATUS_OK)
        return 0;
    inode_t *key = malloc(sizeof *key);
    if (key)
        *key = victim.inode;
    if (key && tsearch(key, &removed->tree, compare))
        return victim.inode;
    free(key);
    fs_release(fs, victim.inode);
    return 0;
}

enum status removed_drop(struct removed *removed, struct fs *fs, inode_t inode)
{
    inode_t **found = tfind(&inode, &removed->tree, compare);
    if (!found)
        return STATUS_OK;
    inode_t *key = *found;
    tdelete(key, &removed->tree, compare);
    free(key);
    return fs_release(fs, inode);
}

bool removed_any(const struct removed *removed)
{
    return removed->tree != NULL;
}

void removed_free(struct removed *removed)
{
    tdestroy(removed->tree, free);
    removed->tree = NULL;
}
