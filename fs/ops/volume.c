/* What an open volume reports, and its maintenance. */
#include <string.h>

#include "base/util.h"
#include "fs/commit/commit.h"
#include "fs/commit/orphan.h"
#include "fs/inode/inode.h"
#include "fs/ops/xattr.h"
#include "fs/txn/journal.h"
#include "fs/txn/space.h"

enum { INODE_COST = 64 /* bytes of the tree, with a short name */ };

struct fs_info fs_info(const struct fs *fs)
{
    const struct layout *layout = &fs->layout;
    struct fs_info info = {
        .format_version = fs->superblock.version,
        .compress = fs->superblock.compress,
        .encrypted = fs->crypt != NULL,
        .read_only = fs->read_only || ftl_info(fs->ftl).worn_out,
        .stopped = fs->stopped,
        .page_size = layout->page_size,
        .pages = space_usable(fs, layout->pages - layout->first_page),
        .inodes = fs->superblock.inodes.used,
        .io_size = layout->cluster_pages * layout->page_size,
        .atomic_write_size = MIN(MIN(fs->transaction_pages / 2, fs->write_pages - 1) * layout->page_size,
                                 (uint32_t)ATOMIC_WRITE_BYTES),
        .symlink_max = symlink_max(fs),
        .xattr_value_max = xattr_value_max(fs),
    };
    info.free_pages = MIN(space_usable(fs, space_left(fs)), info.pages);
    info.free_inodes = (uint64_t)info.free_pages * layout->page_size / INODE_COST;
    memcpy(info.label, fs->superblock.label, sizeof info.label);
    return info;
}

bool fs_compresses(const struct fs *fs)
{
    return fs->superblock.compress;
}

static bool can_write(const struct fs *fs)
{
    return change_allowed(fs) == STATUS_OK && !ftl_info(fs->ftl).worn_out;
}

enum status fs_flush(struct fs *fs)
{
    bool frozen = fs->read_only || ftl_info(fs->ftl).worn_out;
    return frozen && !fs->unsynced ? STATUS_OK : commit(fs, COMMIT_CHEAPEST);
}

enum status fs_sync(struct fs *fs)
{
    TRY(fs_flush(fs));
    return !fs->read_only && ftl_info(fs->ftl).unsettled && fs->unconfirmed ? STATUS_READ_ONLY : STATUS_OK;
}

bool fs_is_dirty(const struct fs *fs)
{
    return fs->unsynced ? fs->stopped == STATUS_OK : journal_is_overdue(fs) && can_write(fs);
}

bool fs_needs_background(const struct fs *fs)
{
    return (fs->orphans.pending || crypt_needs_maintenance(fs->crypt) || ftl_needs_maintenance(fs->ftl)) &&
           can_write(fs);
}

enum status fs_background(struct fs *fs, bool *more)
{
    *more = false;
    if (!can_write(fs))
        return fs->stopped;
    if (fs->orphans.pending) {
        *more = true;
        return orphans_step(fs);
    }
    TRY(commit(fs, COMMIT_CHEAPEST));
    /* A change that was refused may have left a reservation, with nothing in it. */
    TRY(ftl_commit(fs->ftl));
    TRY(crypt_maintain(fs->crypt, fs->ftl));
    return ftl_maintain(fs->ftl, more);
}

enum status fs_patrol(struct fs *fs, uint32_t pages)
{
    return ftl_patrol(fs->ftl, pages);
}
