#include "fs/commit/commit.h"

#include "base/util.h"
#include "fs/inode/compress.h"
#include "fs/tree/flush.h"
#include "fs/txn/journal.h"
#include "fs/txn/space.h"
#include "fs/txn/tombstone.h"

/* What an open may have to read and replay: after a cut, and after a close. */
enum { REPLAY_NODES = 48, CLOSED_NODES = 3 };

static enum status write_superblock(struct fs *fs)
{
    TRY(journal_clear(fs));
    uint32_t length = superblock_encode(&fs->superblock, fs->value, fs->layout.page_size);
    return crypt_write(fs->crypt, fs->ftl, SUPERBLOCK_PAGE, fs->value, length, FTL_SHORT_LIVED);
}

static enum status write_checkpoint(struct fs *fs)
{
    fs->superblock.generation += fs->fold.under_way ? 0 : 1;
    TRY(flush_write(&fs->cache, (struct page_source){space_place_node, fs}, fs->superblock.generation,
                    fs->value));
    TRY(fs->fold.under_way ? journal_drop_folded(fs) : write_superblock(fs));
    TRY(ftl_commit(fs->ftl));
    flush_done(&fs->cache);
    return STATUS_OK;
}

static enum status write_log(struct fs *fs)
{
    TRY(journal_append(fs));
    return ftl_commit(fs->ftl);
}

static bool log_will_do(struct fs *fs, enum commit_kind kind, bool with_times)
{
    const struct journal *journal = &fs->journal;
    uint32_t dirty = cache_dirty(&fs->cache);
    if (kind == COMMIT_CHECKPOINT || fs->fold.under_way || dirty > REPLAY_NODES ||
        checkpoint_cost(fs, 0) > fs->transaction_pages / 4 * 3 || space_left(fs) < 0)
        return false;
    journal_catch_up(fs, with_times);
    uint32_t pages = journal_batch_pages(fs);
    if (pages > MIN(dirty, fs->superblock.log_pages - journal->pages) ||
        (with_times && journal_lags(journal)))
        return false;
    return kind != COMMIT_LAST || (dirty <= CLOSED_NODES && journal->pages + pages <= CLOSED_LOG_PAGES);
}

static enum status confirm(struct fs *fs)
{
    if (fs->unconfirmed)
        TRY(stop_on_failure(fs, write_tombstones(fs)));
    fs->unconfirmed = false;
    return STATUS_OK;
}

enum status commit(struct fs *fs, enum commit_kind kind)
{
    TRY(fs->stopped);
    TRY(confirm(fs));
    bool overdue = journal_is_overdue(fs);
    if (!fs->unsynced && !overdue && (kind == COMMIT_CHEAPEST || !cache_dirty(&fs->cache)))
        return STATUS_OK;
    TRY(stage_flush(fs));
    bool logged = log_will_do(fs, kind, overdue || kind == COMMIT_LAST);
    if (logged && !fs->unsynced && !fs->journal.length)
        return STATUS_OK;
    if (!fs->unsynced)
        TRY(ftl_reserve(fs->ftl, checkpoint_cost(fs, 0)));
    TRY(stop_on_failure(fs, logged ? write_log(fs) : write_checkpoint(fs)));
    fs->unsynced = false;
    fs->trim_calls = 0;
    return STATUS_OK;
}

enum status commit_checkpoint_next(struct fs *fs)
{
    if (!fs->unsynced)
        TRY(ftl_reserve(fs->ftl, checkpoint_cost(fs, 0)));
    fs->journal.incomplete = fs->journal.kept_incomplete = true;
    fs->unsynced = fs->changed = true;
    return STATUS_OK;
}

/* A transaction that ran out of room is likely to be followed by another that is large. */
static enum status commit_for_room(struct fs *fs)
{
    TRY(commit(fs, COMMIT_CHEAPEST));
    enum status status = ftl_reserve(fs->ftl, fs->transaction_pages);
    return status == STATUS_NO_SPACE ? STATUS_OK : status;
}

/* For a change that does not fit a fixed cache even when that is empty. The transaction holds this change
 * alone, and is committed at once, so that swap never outlasts it. */
static enum status try_swapping(struct fs *fs, enum headroom headroom, change_function *function,
                                void *context)
{
    struct cache *cache = &fs->cache;
    TRY(ftl_commit(fs->ftl));
    TRY(ftl_reserve(fs->ftl, fs->transaction_pages));
    cache_clear(cache);
    cache->swap = (struct page_source){space_take_swap, fs};
    cache->swap_writes = fs->transaction_pages / 2;
    enum status status = change_try(fs, headroom, function, context);
    cache->swap = (struct page_source){0};
    if (!cache->swap_pages)
        return status;
    /* A fold must first count the record as used up, and commits then. */
    if (status == STATUS_OK)
        return fs->fold.under_way ? STATUS_OK : commit(fs, COMMIT_CHECKPOINT);
    TRY(stop_on_failure(fs, flush_drop_swap(cache)));
    TRY(stop_on_failure(fs, ftl_commit(fs->ftl)));
    return status;
}

static bool outgrew_cache(const struct fs *fs, enum status status)
{
    return status == STATUS_NO_MEMORY && cache_is_fixed(&fs->cache);
}

enum status change_run_staged(struct fs *fs, enum headroom headroom, change_function *function, void *context)
{
    TRY(change_allowed(fs));
    TRY(confirm(fs));
    if (cache_is_crowded(&fs->cache))
        TRY(commit(fs, COMMIT_CHECKPOINT));
    enum status status = change_try(fs, headroom, function, context);
    if (status == STATUS_COMMIT_FIRST && fs->unsynced) {
        TRY(commit_for_room(fs));
        status = change_try(fs, headroom, function, context);
    }
    bool nodes_hold_pages = status == STATUS_NO_SPACE && cache_freed(&fs->cache) > fs->cache.unplaced;
    if (status == STATUS_COMMIT_FIRST || nodes_hold_pages ||
        (outgrew_cache(fs, status) && cache_dirty(&fs->cache))) {
        TRY(commit(fs, COMMIT_CHECKPOINT));
        status = change_try(fs, headroom, function, context);
    }
    if (outgrew_cache(fs, status)) {
        TRY(commit(fs, COMMIT_CHEAPEST));
        status = try_swapping(fs, headroom, function, context);
    }
    return status == STATUS_COMMIT_FIRST ? STATUS_NO_SPACE : status;
}

enum status change_run(struct fs *fs, enum headroom headroom, change_function *function, void *context)
{
    TRY(change_allowed(fs));
    TRY(stage_flush(fs));
    return change_run_staged(fs, headroom, function, context);
}
