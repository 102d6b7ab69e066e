#include "fs/commit/orphan.h"

#include "base/util.h"
#include "fs/commit/commit.h"
#include "fs/commit/fold.h"
#include "fs/inode/extent.h"
#include "fs/inode/hold.h"
#include "fs/inode/inode.h"
#include "fs/tree/path.h"
#include "fs/tree/tree.h"
#include "fs/txn/journal.h"

static struct key orphan_key(inode_t inode)
{
    return key_of(0, KIND_ORPHAN, inode);
}

/* The last extent that reaches past the file's last page. STATUS_NOT_FOUND if none does. */
static enum status find_excess(struct fs *fs, const struct inode *inode, struct extent *extent)
{
    struct key key;
    TRY(tree_previous(&fs->cache, key_of(inode->number, KIND_DATA, 0),
                      key_of(inode->number, KIND_DATA, INDEX_LIMIT - 1), &key));
    TRY(extent_load(fs, inode->number, key.index, extent));
    bool excess = extent->index + extent->span > DIV_ROUND_UP(inode_reach(inode), fs->layout.page_size);
    return excess ? STATUS_OK : STATUS_NOT_FOUND;
}

/* These two free one value, and give STATUS_NOT_FOUND when there is none left. */

static enum status free_excess(struct fs *fs, struct inode *inode)
{
    struct extent extent;
    TRY(find_excess(fs, inode, &extent));
    return extent_remove(fs, inode, &extent, DIV_ROUND_UP(inode_reach(inode), fs->layout.page_size),
                         UINT64_MAX, EXTENT_PAGES_MAPPED);
}

/* An extent that makes no sense goes too. Its pages are then fsck's to find. */
static enum status free_any(struct fs *fs, struct inode *inode)
{
    struct key key;
    TRY(tree_next(&fs->cache, key_of(inode->number, KIND_XATTR, 0), key_of(inode->number + 1, KIND_INODE, 0),
                  &key));
    if (key.kind == KIND_DATA) {
        struct extent extent;
        enum status status = extent_load(fs, key.inode, key.index, &extent);
        if (status != STATUS_CORRUPT)
            return status == STATUS_OK ? extent_shorten(fs, inode, &extent, 0) : status;
    }
    return value_delete(fs, key);
}

/* `*finished` says whether all is done that can be while the inode's holds last. */
static enum status free_some(struct fs *fs, struct inode *inode, bool *finished)
{
    bool doomed = !inode->links && !hold_find(fs, inode->number);
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !change_is_large(fs))
        status = doomed ? free_any(fs, inode) : free_excess(fs, inode);
    *finished = status == STATUS_NOT_FOUND;
    if (status != STATUS_OK && !*finished)
        return status;
    if (!doomed || !*finished)
        return inode_save(fs, inode);
    fs->superblock.inodes.used -= MIN(fs->superblock.inodes.used, 1);
    return value_delete(fs, key_of(inode->number, KIND_INODE, 0));
}

enum status orphan_settle(struct fs *fs, struct inode *inode, bool *orphaned)
{
    bool finished;
    TRY(free_some(fs, inode, &finished));
    *orphaned = !finished || (!inode->links && hold_find(fs, inode->number));
    return *orphaned ? value_put(fs, orphan_key(inode->number), NULL, 0) : STATUS_OK;
}

struct reclaim {
    inode_t inode;
    bool finished; /* out */
};

static enum status reclaim_change(struct fs *fs, void *context)
{
    struct reclaim *reclaim = context;
    struct inode inode = {0};
    enum status status = inode_load(fs, reclaim->inode, &inode);
    reclaim->finished = true;
    if (status != STATUS_NOT_FOUND)
        TRY(status == STATUS_OK ? free_some(fs, &inode, &reclaim->finished) : status);
    bool stays = !reclaim->finished || (!inode.links && hold_find(fs, reclaim->inode));
    return stays ? STATUS_OK : value_delete(fs, orphan_key(reclaim->inode));
}

static void orphans_look_again(struct fs *fs)
{
    fs->orphans.pending = !fs->repairing;
    fs->orphans.next = 0;
}

void orphan_reclaim(struct fs *fs, inode_t inode)
{
    struct reclaim reclaim = {.inode = inode};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !reclaim.finished)
        status = change_run(fs, HEADROOM_FREE, reclaim_change, &reclaim);
    if (status != STATUS_OK)
        orphans_look_again(fs);
    struct hold *hold = hold_find(fs, inode);
    if (hold)
        hold->nameless = true;
}

static enum status find_next(struct fs *fs, struct key *key)
{
    return tree_next(&fs->cache, orphan_key(fs->orphans.next), key_of(0, KIND_ORPHAN + 1, 0), key);
}

enum status orphans_notice(struct fs *fs)
{
    struct key key;
    enum status status = find_next(fs, &key);
    if (status == STATUS_NOT_FOUND)
        return STATUS_OK;
    orphans_look_again(fs);
    return is_damage(status) ? STATUS_OK : status;
}

/* One that damage or a lack of space keeps from being freed is passed over, so that others can be. */
enum status orphans_step(struct fs *fs)
{
    struct orphans *orphans = &fs->orphans;
    struct key key;
    TRY(fold_log(fs));
    enum status status = find_next(fs, &key);
    if (status == STATUS_OK) {
        struct reclaim reclaim = {.inode = key.index};
        status = change_run(fs, HEADROOM_FREE, reclaim_change, &reclaim);
        TRY(fs->stopped);
        if (status == STATUS_OK ? reclaim.finished : is_damage(status) || status == STATUS_NO_SPACE)
            orphans->next = key.index + 1;
    } else if (status == STATUS_NOT_FOUND || is_damage(status)) {
        orphans->pending = false;
    }
    bool stuck = is_damage(status) || status == STATUS_NO_SPACE;
    orphans->stuck |= stuck;
    return stuck || status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

enum status prepare_to_change(struct fs *fs)
{
    TRY(change_allowed(fs));
    TRY(fold_log(fs));
    while (fs->orphans.pending)
        TRY(orphans_step(fs));
    return STATUS_OK;
}

/* A file must not grow over data that a truncation could not free. */
enum status prepare_to_change_file(struct fs *fs, inode_t inode, struct inode *file)
{
    TRY(prepare_to_change(fs));
    TRY(inode_load_file(fs, inode, file));
    struct extent extent;
    enum status status = fs->orphans.stuck ? find_excess(fs, file, &extent) : STATUS_NOT_FOUND;
    return status == STATUS_NOT_FOUND ? STATUS_OK : status == STATUS_OK ? STATUS_CORRUPT : status;
}

enum status fs_release(struct fs *fs, inode_t inode)
{
    struct hold *hold = hold_find(fs, inode);
    if (!hold)
        return STATUS_INVALID;
    if (--hold->count)
        return STATUS_OK;
    bool nameless = hold->nameless;
    hold_remove(fs, hold);
    if (nameless)
        orphan_reclaim(fs, inode);
    return STATUS_OK;
}

void orphans_release_all(struct fs *fs)
{
    for (size_t i = 0; i < fs->orphans.hold_count; i++)
        if (fs->orphans.holds[i].nameless)
            orphans_look_again(fs);
    fs->orphans.hold_count = 0;
}
