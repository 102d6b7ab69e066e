#include "fs/txn/journal.h"

#include <string.h>

#include "base/util.h"
#include "fs/format/log.h"
#include "fs/format/value.h"
#include "fs/tree/tree.h"

enum { LAG_SECONDS = 60 };
/* Where pages are small every byte is dear, so times that could wait take this share of a page at most.
 * They may fill the log's first pages, since a close would otherwise add one for them. */
enum { CATCH_UP_SHARE = 32 };

/* Adds the record if it takes `room` bytes at most, and returns how many it took. */
static uint32_t try_record(struct journal *journal, const struct record *record, uint32_t room)
{
    uint32_t left = journal->capacity - journal->length;
    struct writer writer = writer_over(journal->batch + journal->length, MIN(left, room));
    put_record(&writer, record);
    uint32_t used = writer.failed ? 0 : (uint32_t)writer_used(&writer);
    journal->length += used;
    return used;
}

static enum status add_record(struct journal *journal, struct record record)
{
    if (!journal->incomplete && !try_record(journal, &record, UINT32_MAX))
        journal->incomplete = true;
    return STATUS_OK;
}

static struct record put_of(struct key key, const uint8_t *value, uint32_t length)
{
    return (struct record){.type = RECORD_PUT, .key = key, .bytes = value, .length = length};
}

enum status value_put(struct fs *fs, struct key key, const uint8_t *value, uint32_t length)
{
    bool reshaped;
    TRY(tree_put(&fs->cache, key, value, length, &reshaped));
    return add_record(&fs->journal, put_of(key, value, length));
}

enum status value_patch(struct fs *fs, struct key key, const uint8_t *value, uint32_t length, uint32_t from,
                        uint32_t to)
{
    bool reshaped;
    TRY(tree_put(&fs->cache, key, value, length, &reshaped));
    struct record patch = {
        .type = RECORD_PATCH, .key = key, .offset = from, .bytes = value + from, .length = to - from};
    return add_record(&fs->journal, patch);
}

static uint32_t find_lagging(const struct journal *journal, inode_t inode)
{
    uint32_t index = 0;
    while (index < journal->lagging_count && journal->lagging[index] != inode)
        index++;
    return index;
}

static void forget_lagging(struct journal *journal, inode_t inode)
{
    uint32_t index = find_lagging(journal, inode);
    if (index < journal->lagging_count)
        journal->lagging[index] = journal->lagging[--journal->lagging_count];
}

enum status value_put_lagging(struct fs *fs, struct key key, const uint8_t *value, uint32_t length)
{
    struct journal *journal = &fs->journal;
    bool reshaped;
    TRY(tree_put(&fs->cache, key, value, length, &reshaped));
    if (reshaped)
        return add_record(journal, put_of(key, value, length));
    if (!journal_lags(journal))
        journal->lagging_since = fs->env->now(fs->env->context).seconds;
    uint32_t index = find_lagging(journal, key.inode);
    if (index == LAGGING_MAX)
        journal->lagging_unlisted = true;
    else if (index == journal->lagging_count)
        journal->lagging[journal->lagging_count++] = key.inode;
    return STATUS_OK;
}

enum status value_delete(struct fs *fs, struct key key)
{
    TRY(tree_delete(&fs->cache, key));
    return add_record(&fs->journal, (struct record){.type = RECORD_DELETE, .key = key});
}

/* The last record for a key in the batch, and the bytes that it takes there. */
struct earlier {
    struct record record;
    uint8_t *start, *end;
};

/* Its type is RECORD_DELETE if there is none. */
static struct earlier find_last(const struct journal *journal, const struct key *key)
{
    struct reader kept = reader_over(journal->batch, journal->kept_length);
    struct earlier last = {.record.type = RECORD_DELETE};
    uint8_t *start = journal->batch;
    for (struct record record; get_record(&kept, &record);) {
        uint8_t *end = journal->batch + (kept.at - journal->batch);
        if (key_same_value(&record.key, key))
            last = (struct earlier){record, start, end};
        start = end;
    }
    return last;
}

/* Makes a touch of an inode's put, unless that can take the place of one in the batch. */
static void shorten(const struct journal *journal, const struct inode *inode, uint8_t touch[TOUCH_MAX],
                    struct record *put)
{
    uint32_t length = touch_encode(inode, touch);
    if (length && find_last(journal, &put->key).record.type != RECORD_PUT)
        *put = (struct record){.type = RECORD_TOUCH, .key = put->key, .bytes = touch, .length = length};
}

enum status value_touch(struct fs *fs, const struct inode *inode)
{
    uint8_t value[INODE_VALUE_MAX], touch[TOUCH_MAX];
    bool reshaped;
    struct record record = put_of(key_of(inode->number, KIND_INODE, 0), value, inode_encode(inode, value));
    TRY(tree_put(&fs->cache, record.key, value, record.length, &reshaped));
    shorten(&fs->journal, inode, touch, &record);
    return add_record(&fs->journal, record);
}

static void blank_out(struct journal *journal, struct earlier *put)
{
    struct writer writer = writer_over(put->start, (size_t)(put->end - put->start));
    put->record.bytes = blank_value;
    put_record(&writer, &put->record);
    memmove(writer.at, put->end, (size_t)(journal->batch + journal->kept_length - put->end));
    journal->kept_length -= (uint32_t)writer_left(&writer);
}

/* Of a put or touch that `newer` outdates, only the length matters. If they have the same, `newer` takes its
 * place, and the result is true. */
static bool fold(struct journal *journal, const struct record *newer)
{
    if (newer->type == RECORD_PATCH)
        return false;
    struct earlier last = find_last(journal, &newer->key);
    if (newer->type != RECORD_DELETE && newer->type == last.record.type &&
        newer->length == last.record.length) {
        memcpy(last.end - newer->length, newer->bytes, newer->length);
        return true;
    }
    if (last.record.type == RECORD_PUT && newer->type != RECORD_TOUCH && last.record.length <= BLANK_MAX)
        blank_out(journal, &last);
    return false;
}

void journal_keep(struct journal *journal)
{
    struct reader added =
        reader_over(journal->batch + journal->kept_length, journal->length - journal->kept_length);
    const uint8_t *start = added.at;
    for (struct record record; !journal->incomplete && get_record(&added, &record); start = added.at) {
        if (record.key.kind == KIND_INODE)
            forget_lagging(journal, record.key.inode);
        if (fold(journal, &record))
            continue;
        memmove(journal->batch + journal->kept_length, start, (size_t)(added.at - start));
        journal->kept_length += (uint32_t)(added.at - start);
    }
    journal->length = journal->kept_length;
    journal->kept_incomplete = journal->incomplete;
}

void journal_undo(struct journal *journal)
{
    journal->length = journal->kept_length;
    journal->incomplete = journal->kept_incomplete;
}

/* Builds a log page in fs->value from the next records that fit, and returns its length; 0 if none does. */
static uint32_t fill_page(struct fs *fs, struct reader *batch)
{
    struct writer page = writer_over(fs->value, fs->layout.page_size);
    put_log_header(&page, &(struct log_header){fs->superblock.generation, fs->superblock.inodes});
    const uint8_t *start = batch->at;
    struct reader ahead = *batch;
    for (struct record record;
         get_record(&ahead, &record) && (size_t)(ahead.at - start) <= writer_left(&page);)
        *batch = ahead;
    put_bytes(&page, start, (size_t)(batch->at - start));
    return batch->at == start ? 0 : (uint32_t)writer_used(&page);
}

static uint32_t count_pages(struct fs *fs, uint32_t *last_length)
{
    struct reader batch = reader_over(fs->journal.batch, fs->journal.length);
    uint32_t pages = 0;
    *last_length = fs->layout.page_size;
    for (; !fs->journal.incomplete && reader_left(&batch) && *last_length; pages++)
        *last_length = fill_page(fs, &batch);
    return fs->journal.incomplete || !*last_length ? UINT32_MAX : pages;
}

uint32_t journal_batch_pages(struct fs *fs)
{
    uint32_t last_length;
    return count_pages(fs, &last_length);
}

void journal_catch_up(struct fs *fs, bool all)
{
    struct journal *journal = &fs->journal;
    uint32_t last_length;
    if (!journal->lagging_count || count_pages(fs, &last_length) == UINT32_MAX)
        return;
    uint32_t page_size = fs->layout.page_size;
    uint32_t share = journal->pages < CLOSED_LOG_PAGES ? page_size : page_size / CATCH_UP_SHARE;
    uint32_t room = all ? journal->capacity : MIN(page_size - last_length, share);
    while (room && journal->lagging_count) {
        uint8_t value[INODE_VALUE_MAX], touch[TOUCH_MAX];
        struct inode inode;
        struct record record =
            put_of(key_of(journal->lagging[journal->lagging_count - 1], KIND_INODE, 0), value, 0);
        if (tree_read(&fs->cache, record.key, 0, value, sizeof value, &record.length) != STATUS_OK ||
            !inode_decode(record.key.inode, value, record.length, &inode))
            return;
        shorten(journal, &inode, touch, &record);
        if (!try_record(journal, &record, room))
            return;
        uint32_t before = journal->kept_length;
        journal_keep(journal);
        room -= journal->kept_length - before;
    }
}

bool journal_lags(const struct journal *journal)
{
    return journal->lagging_count || journal->lagging_unlisted;
}

bool journal_is_overdue(const struct fs *fs)
{
    if (!journal_lags(&fs->journal))
        return false;
    /* A clock that was set back counts as a long time. */
    return (uint64_t)fs->env->now(fs->env->context).seconds - (uint64_t)fs->journal.lagging_since >=
           LAG_SECONDS;
}

static void empty_batch(struct journal *journal)
{
    journal->length = journal->kept_length = 0;
    journal->incomplete = journal->kept_incomplete = false;
}

enum status journal_append(struct fs *fs)
{
    struct reader batch = reader_over(fs->journal.batch, fs->journal.length);
    for (uint32_t length; (length = fill_page(fs, &batch)); fs->journal.pages++)
        TRY(crypt_write(fs->crypt, fs->ftl, FIRST_LOG_PAGE + fs->journal.pages, fs->value, length,
                        FTL_SHORT_LIVED));
    empty_batch(&fs->journal);
    return STATUS_OK;
}

enum status journal_drop_folded(struct fs *fs)
{
    struct fold *fold = &fs->fold;
    for (uint32_t index = fold->emptied_pages; index <= fold->page; index++) {
        struct writer page = writer_over(fs->value, fs->layout.page_size);
        put_bytes(&page, fs->partial, fold->header_size);
        if (index == fold->page)
            put_bytes(&page, fold->rest.at, reader_left(&fold->rest));
        TRY(crypt_write(fs->crypt, fs->ftl, FIRST_LOG_PAGE + index, fs->value, (uint32_t)writer_used(&page),
                        FTL_SHORT_LIVED));
    }
    fold->emptied_pages = fold->page;
    return STATUS_OK;
}

enum status journal_clear(struct fs *fs)
{
    struct journal *journal = &fs->journal;
    if (journal->pages)
        TRY(ftl_trim(fs->ftl, FIRST_LOG_PAGE, journal->pages));
    empty_batch(journal);
    journal->pages = journal->lagging_count = 0;
    journal->lagging_unlisted = false;
    return STATUS_OK;
}
