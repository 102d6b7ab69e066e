#include "fs/tree/overlay.h"

#include <assert.h>
#include <string.h>

#include "base/util.h"
#include "fs/format/log.h"
#include "fs/format/value.h"
#include "fs/tree/path.h"
#include "fs/tree/search.h"

void overlay_note(struct overlay *overlay, const struct key *key)
{
    bit_set(overlay->inodes, (uint8_t)key->inode);
}

static bool may_touch(const struct overlay *overlay, const struct key *first, const struct key *last)
{
    return overlay->pages && (first->inode != last->inode || bit_get(overlay->inodes, (uint8_t)first->inode));
}

struct scan {
    uint32_t pages; /* begun so far */
    struct reader records;
    struct record record;
    enum status status;
};

/* False at the end of the log, and on a failure. */
static bool next_record(struct cache *cache, struct scan *scan)
{
    while (!scan->pages || !get_record(&scan->records, &scan->record)) {
        if (scan->records.failed)
            scan->status = STATUS_CORRUPT;
        if (scan->records.failed || scan->pages == cache->overlay.pages)
            return false;
        scan->status = cache_get_log(cache, FIRST_LOG_PAGE + scan->pages++, &scan->records);
        if (scan->status != STATUS_OK)
            return false;
        get_log_header(&scan->records, &(struct log_header){0});
    }
    return true;
}

/* Adds what the record has for bytes [from, from + capacity) of the value to the `*length` that are there. */
static void copy_from(const struct record *record, uint32_t from, uint8_t *bytes, uint32_t capacity,
                      uint32_t *length)
{
    uint32_t start = MAX(record->offset, from), end = record->offset + record->length;
    if (end <= start || start - from >= capacity)
        return;
    uint32_t at = start - from, count = MIN(end - start, capacity - at);
    if (bytes && at > *length)
        memset(bytes + *length, 0, at - *length);
    if (bytes)
        memcpy(bytes + at, record->bytes + (start - record->offset), count);
    *length = MAX(*length, at + count);
}

enum status overlay_read(struct cache *cache, struct key key, uint32_t from, uint8_t *bytes,
                         uint32_t capacity, uint32_t *length)
{
    enum status status = search_read(cache, key, from, bytes, capacity, length);
    if (!may_touch(&cache->overlay, &key, &key) || (status != STATUS_OK && status != STATUS_NOT_FOUND))
        return status;
    assert(key.kind != KIND_INODE || (from == 0 && capacity >= INODE_VALUE_MAX));
    struct scan scan = {0};
    while (next_record(cache, &scan)) {
        if (!key_same_value(&scan.record.key, &key))
            continue;
        if (!record_amends(&scan.record)) {
            status = scan.record.type == RECORD_PUT ? STATUS_OK : STATUS_NOT_FOUND;
            *length = 0;
        }
        if (status == STATUS_OK && scan.record.type != RECORD_TOUCH)
            copy_from(&scan.record, from, bytes, capacity, length);
        else if (status == STATUS_OK && !touch_apply(scan.record.bytes, scan.record.length, bytes, length))
            status = STATUS_CORRUPT;
    }
    return scan.status == STATUS_OK ? status : scan.status;
}

/* A search for the key in [low, high) that is nearest to one end. */
struct nearest {
    struct key low, high;
    int direction; /* 1 for the first, and -1 for the last */
    struct key key;
    bool found, deleted;
};

/* Of the keys that the nodes have or the log ever puts; the log may delete it afterwards. */
static enum status find_candidate(struct cache *cache, struct nearest *nearest)
{
    enum status status = nearest->direction > 0
                             ? search_next(cache, nearest->low, &nearest->high, &nearest->key)
                             : search_previous(cache, &nearest->low, nearest->high, &nearest->key);
    nearest->found = status == STATUS_OK;
    nearest->deleted = false;
    if (!nearest->found && status != STATUS_NOT_FOUND)
        return status;
    struct scan scan = {0};
    while (may_touch(&cache->overlay, &nearest->low, &nearest->high) && next_record(cache, &scan)) {
        const struct key *key = &scan.record.key;
        if (record_amends(&scan.record) || key_compare(key, &nearest->low) < 0 ||
            key_compare(key, &nearest->high) >= 0)
            continue;
        int order = nearest->found ? key_compare(key, &nearest->key) * nearest->direction : -1;
        if (order == 0 || (order < 0 && scan.record.type == RECORD_PUT)) {
            nearest->key = *key;
            nearest->found = true;
            nearest->deleted = scan.record.type == RECORD_DELETE;
        }
    }
    return scan.status;
}

static enum status find_nearest(struct cache *cache, struct nearest *nearest, struct key *found)
{
    for (;;) {
        TRY(find_candidate(cache, nearest));
        if (!nearest->found)
            return STATUS_NOT_FOUND;
        *found = nearest->key;
        if (!nearest->deleted)
            return STATUS_OK;
        if (nearest->direction > 0) {
            nearest->low = nearest->key;
            nearest->low.position = 1;
        } else {
            nearest->high = nearest->key;
        }
    }
}

enum status overlay_next(struct cache *cache, struct key from, const struct key *end, struct key *found)
{
    return find_nearest(cache, &(struct nearest){.low = from, .high = *end, .direction = 1}, found);
}

enum status overlay_previous(struct cache *cache, const struct key *first, struct key until,
                             struct key *found)
{
    return find_nearest(cache, &(struct nearest){.low = *first, .high = until, .direction = -1}, found);
}
