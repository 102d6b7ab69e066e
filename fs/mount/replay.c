#include "fs/mount/replay.h"

#include "base/config.h"
#include "fs/commit/fold.h"
#include "fs/tree/overlay.h"
#include "fs/tree/path.h"
#include "fs/txn/tombstone.h"

/* A sound log dirties less than a transaction's worth of nodes. This many times that is damage. */
enum { DIRTY_FACTOR = 4 };

struct progress {
    struct fs *fs; /* first, for the ops of fold.h */
    bool scanned;
    bool ended; /* a page that is no part of the log has been seen */
    bool gap;   /* and after it, one that is */
};

static struct fs *fs_of(void *context)
{
    return ((struct progress *)context)->fs;
}

static enum status read_page(void *context, lpn_t page, struct reader *bytes)
{
    enum { USUAL_SIZE = 256 };
    struct ftl_read request = {.page = page, .data = fs_of(context)->partial, .length = USUAL_SIZE};
    TRY(crypt_read(fs_of(context)->crypt, fs_of(context)->ftl, &request, 1));
    *bytes = reader_over(request.data, request.length);
    return STATUS_OK;
}

static enum status begin_page(void *context, lpn_t page)
{
    struct progress *progress = context;
    progress->gap = progress->ended;
    if (progress->gap)
        return STATUS_LOST;
    progress->fs->journal.pages = page - FIRST_LOG_PAGE + 1;
    return STATUS_OK;
}

/* If its leaf is only out of reach, the record must stay in the log for fsck. */
static enum status pass_over(struct fs *fs, const struct record *record)
{
    struct path parent;
    enum status status = fs->repairing ? STATUS_OK : path_find(&fs->cache, &record->key, 1, &parent);
    if (!is_damage(status))
        return status;
    stop_on_lost_inner_node(fs, status);
    return STATUS_OK;
}

static enum status end_record(void *context, const struct record *record, enum status status)
{
    struct fs *fs = fs_of(context);
    if (status == STATUS_OK)
        status = cache_settle(&fs->cache);
    if (status == STATUS_OK)
        cache_keep(&fs->cache);
    else
        cache_undo(&fs->cache);
    if (cache_dirty(&fs->cache) > DIRTY_FACTOR * fs->transaction_pages)
        return STATUS_CORRUPT;
    return is_damage(status) ? pass_over(fs, record) : status;
}

/* A repair takes what is left of the log, and a mount stops where it ends. But a scan cannot tell a page that
 * was destroyed from one that was never written, so after a scan the later pages are read to rule out a gap.
 */
static enum status end_page(void *context, lpn_t page, enum status status)
{
    struct progress *progress = context;
    (void)page;
    if (progress->fs->repairing || (progress->ended && !progress->gap))
        return status == STATUS_NOT_FOUND || is_damage(status) ? STATUS_OK : status;
    progress->ended |= status == STATUS_NOT_FOUND;
    return status == STATUS_NOT_FOUND && progress->scanned ? STATUS_OK : status;
}

static enum status note_record(void *context, const struct record *record, enum status status)
{
    overlay_note(&fs_of(context)->cache.overlay, &record->key);
    return status;
}

static enum status run(struct fs *fs, const struct replay_ops *ops, bool scanned)
{
    struct progress progress = {.fs = fs, .scanned = scanned};
    struct replay replay = {.ops = ops,
                            .context = &progress,
                            .superblock = &fs->superblock,
                            .page_size = fs->layout.page_size,
                            .scratch = fs->value};
    enum status status = replay_intent_log(&replay);
    if (fs->repairing)
        fs->journal.pages = fs->superblock.log_pages;
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

enum status replay_log(struct fs *fs, bool scanned)
{
    static const struct replay_ops applying = {.read_page = read_page,
                                               .get = fold_get,
                                               .put = fold_put,
                                               .remove = fold_remove,
                                               .begin_page = begin_page,
                                               .end_record = end_record,
                                               .end_page = end_page};
    static const struct replay_ops noting = {
        .read_page = read_page, .begin_page = begin_page, .end_record = note_record, .end_page = end_page};
    if (CHIPFS_WITH_WRITE) {
        enum status status = run(fs, &applying, scanned);
        if (status != STATUS_NO_MEMORY || !cache_is_fixed(&fs->cache))
            return status;
        cache_clear(&fs->cache);
    }
    fs->cache.remembers_losses = false;
    TRY(run(fs, &noting, scanned));
    fs->cache.overlay.pages = fs->journal.pages;
    return STATUS_OK;
}
