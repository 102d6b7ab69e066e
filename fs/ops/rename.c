/* fs_rename. Its errors come in the order that Linux gives them. */
#include "fs/commit/commit.h"
#include "fs/commit/orphan.h"
#include "fs/inode/inode.h"
#include "fs/ops/directory.h"
#include "fs/txn/journal.h"

struct request {
    inode_t from_directory, to_directory;
    const char *from_name, *to_name;
    enum fs_rename_mode mode;
    inode_t orphan; /* out */
};

static bool names_directory(const struct entry *entry)
{
    return entry->slot.taken && inode_is_directory(&entry->inode);
}

/* Gives `refusal` if the entry names `start` or a directory above it. A damaged chain of parents may be
 * a loop, which shows as a return to the landmark; that is moved on at every power of two. */
static enum status refuse_ancestor(struct fs *fs, const struct entry *entry, const struct inode *start,
                                   enum status refusal)
{
    if (!names_directory(entry) || entry->directory.number == start->number)
        return STATUS_OK;
    struct inode at = *start;
    inode_t landmark = 0;
    for (uint64_t steps = 1; at.number != FS_ROOT; steps++) {
        if (at.number == entry->inode.number)
            return refusal;
        if (at.number == landmark)
            return STATUS_CORRUPT;
        if ((steps & (steps - 1)) == 0)
            landmark = at.number;
        TRY(inode_load_named(fs, at.parent, &at));
    }
    return STATUS_OK;
}

static enum status check(struct fs *fs, const struct entry *from, const struct entry *to,
                         enum fs_rename_mode mode)
{
    bool exchange = mode == FS_RENAME_EXCHANGE;
    if (!from->slot.taken || (exchange && !to->slot.taken))
        return STATUS_NOT_FOUND;
    if (mode == FS_RENAME_NOREPLACE && to->slot.taken)
        return STATUS_EXISTS;
    TRY(refuse_ancestor(fs, from, &to->directory, STATUS_INVALID));
    TRY(refuse_ancestor(fs, to, &from->directory, exchange ? STATUS_INVALID : STATUS_NOT_EMPTY));
    if (exchange || !to->slot.taken || names_directory(from) == names_directory(to))
        return STATUS_OK;
    return names_directory(from) ? STATUS_NOT_DIRECTORY : STATUS_IS_DIRECTORY;
}

static enum status move(struct fs *fs, struct inode *inode, struct entry *to)
{
    TRY(entry_set(fs, to, inode));
    inode->ctime = time_now(fs);
    if (!inode_is_directory(inode) || inode->parent == to->directory.number)
        return inode_save_times(fs, inode);
    inode->parent = to->directory.number;
    return inode_save(fs, inode);
}

static enum status rename_change(struct fs *fs, void *context)
{
    struct request *request = context;
    struct entry from, to;
    TRY(entry_find(fs, request->from_directory, request->from_name, &from));
    TRY(entry_find(fs, request->to_directory, request->to_name, &to));
    TRY(check(fs, &from, &to, request->mode));
    if (to.slot.taken && to.inode.number == from.inode.number)
        return STATUS_OK;
    bool exchange = request->mode == FS_RENAME_EXCHANGE;
    int gained_by_to = names_directory(&from) - names_directory(&to);
    int gained_by_from = exchange ? -gained_by_to : -names_directory(&from);
    TRY(exchange ? move(fs, &to.inode, &from) : value_delete(fs, from.slot.key));
    TRY(move(fs, &from.inode, &to));
    if (request->from_directory == request->to_directory)
        gained_by_to += gained_by_from;
    else
        TRY(directory_changed(fs, &from.directory, gained_by_from));
    TRY(directory_changed(fs, &to.directory, gained_by_to));
    return to.slot.taken && !exchange ? entry_drop_link(fs, &to, &request->orphan) : STATUS_OK;
}

enum status fs_rename(struct fs *fs, inode_t from_directory, const char *from_name, inode_t to_directory,
                      const char *to_name, enum fs_rename_mode mode)
{
    struct request request = {from_directory, to_directory, from_name, to_name, mode, 0};
    TRY(prepare_to_change(fs));
    TRY(change_run(fs, HEADROOM_EDIT, rename_change, &request));
    if (request.orphan)
        orphan_reclaim(fs, request.orphan);
    return STATUS_OK;
}
