#include "fs/ops/directory.h"

#include <string.h>

#include "fs/commit/orphan.h"
#include "fs/inode/inode.h"
#include "fs/inode/segment.h"
#include "fs/tree/tree.h"
#include "fs/txn/journal.h"

/* "." and ".." have the cookies 1 and 2, and an entry its index plus FIRST_COOKIE. */
enum { FIRST_COOKIE = 3 };

/* The stored bytes are read into the entry itself, which spares the stack a second name. */
static enum status entry_load(struct fs *fs, struct key key, struct fs_entry *entry)
{
    uint8_t *value = (uint8_t *)entry;
    uint32_t length;
    _Static_assert(offsetof(struct fs_entry, name) == 0 && sizeof *entry >= ENTRY_VALUE_MAX, "it must fit");
    TRY(tree_read(&fs->cache, key, 0, value, ENTRY_VALUE_MAX, &length));
    bool sound = entry_decode(value, length, entry);
    entry->cookie = key.index + FIRST_COOKIE;
    return sound ? STATUS_OK : STATUS_CORRUPT;
}

/* An entry must agree with its inode. That gives each directory one parent, and the paths no loop. */
static enum status load_named_inode(struct fs *fs, struct key key, struct inode *inode)
{
    struct fs_entry stored;
    TRY(entry_load(fs, key, &stored));
    TRY(inode_load_named(fs, stored.inode, inode));
    bool agrees = inode->links && inode_type(inode) == stored.type &&
                  (!inode_is_directory(inode) || inode->parent == key.inode);
    return agrees ? STATUS_OK : STATUS_CORRUPT;
}

enum status entry_find(struct fs *fs, inode_t directory, const char *name, struct entry *entry)
{
    entry->name = name;
    TRY(inode_load_directory(fs, directory, &entry->directory));
    TRY(entry_name_check(name));
    if (!entry->directory.links)
        return STATUS_NOT_FOUND;
    TRY(segments_find(fs, &entry->directory, name, &entry->slot));
    return entry->slot.taken ? load_named_inode(fs, entry->slot.key, &entry->inode) : STATUS_OK;
}

enum status entry_set(struct fs *fs, struct entry *entry, const struct inode *inode)
{
    uint8_t value[ENTRY_VALUE_MAX];
    if (entry->slot.full)
        return STATUS_NO_SPACE;
    TRY(value_put(fs, entry->slot.key, value,
                  entry_encode(entry->name, inode->number, inode_type(inode), value)));
    return entry->slot.taken ? STATUS_OK : segments_review(fs, &entry->directory, entry->slot.key.index);
}

enum status directory_changed(struct fs *fs, struct inode *directory, int subdirectories)
{
    directory->links += (uint32_t)subdirectories;
    inode_mark_modified(fs, directory);
    return subdirectories ? inode_save(fs, directory) : inode_save_times(fs, directory);
}

enum status entry_drop_link(struct fs *fs, struct entry *entry, inode_t *orphan)
{
    struct inode *inode = &entry->inode;
    *orphan = 0;
    if (inode_is_directory(inode)) {
        struct key first;
        enum status status = name_next(fs, inode->number, KIND_ENTRY, 0, &first);
        if (status != STATUS_NOT_FOUND)
            return status == STATUS_OK ? STATUS_NOT_EMPTY : status;
        inode->links = 1;
    }
    inode->ctime = time_now(fs);
    if (--inode->links)
        return inode_save(fs, inode);
    bool orphaned;
    TRY(orphan_settle(fs, inode, &orphaned));
    *orphan = orphaned ? inode->number : 0;
    return STATUS_OK;
}

enum status fs_lookup(struct fs *fs, inode_t directory, const char *name, struct fs_attributes *result)
{
    struct entry entry;
    TRY(entry_find(fs, directory, name, &entry));
    if (!entry.slot.taken)
        return STATUS_NOT_FOUND;
    inode_describe(fs, &entry.inode, result);
    return STATUS_OK;
}

enum status fs_readdir(struct fs *fs, inode_t directory, uint64_t cookie, struct fs_entry *entry)
{
    struct inode inode;
    TRY(inode_load_directory(fs, directory, &inode));
    if (cookie < FIRST_COOKIE - 1) {
        *entry = (struct fs_entry){
            .inode = cookie ? inode.parent : directory, .type = FS_TYPE_DIRECTORY, .cookie = cookie + 1};
        memset(entry->name, '.', (size_t)entry->cookie);
        return STATUS_OK;
    }
    struct key key;
    enum status status = name_next(fs, directory, KIND_ENTRY, cookie - (FIRST_COOKIE - 1), &key);
    TRY(status == STATUS_NOT_FOUND ? STATUS_PAST_END : status);
    return entry_load(fs, key, entry);
}
