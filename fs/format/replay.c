#include "fs/format/replay.h"

#include <string.h>

#include "base/util.h"
#include "fs/format/value.h"

static bool apply_patch(const struct replay *replay, const struct record *patch, uint32_t *length)
{
    if (patch->offset > *length || patch->length > replay->page_size - patch->offset)
        return false;
    memcpy(replay->scratch + patch->offset, patch->bytes, patch->length);
    *length = MAX(*length, patch->offset + patch->length);
    return true;
}

static enum status amend_value(const struct replay *replay, const struct record *record)
{
    uint32_t length;
    enum status status =
        replay->ops->get(replay->context, record->key, replay->scratch, replay->page_size, &length);
    TRY(status == STATUS_NOT_FOUND ? STATUS_CORRUPT : status);
    bool fits = record->type == RECORD_PATCH
                    ? apply_patch(replay, record, &length)
                    : touch_apply(record->bytes, record->length, replay->scratch, &length);
    return fits ? replay->ops->put(replay->context, record->key, replay->scratch, length) : STATUS_CORRUPT;
}

enum status replay_record(const struct replay *replay, const struct record *record)
{
    if (record_amends(record))
        return amend_value(replay, record);
    if (record->type == RECORD_DELETE)
        return replay->ops->remove(replay->context, record->key);
    return replay->ops->put(replay->context, record->key, record->bytes, record->length);
}

static enum status replay_page(const struct replay *replay, lpn_t page)
{
    struct reader records;
    struct log_header header;
    TRY(replay->ops->read_page(replay->context, page, &records));
    if (!get_log_header(&records, &header))
        return STATUS_CORRUPT;
    if (header.generation != replay->superblock->generation)
        return STATUS_NOT_FOUND;
    TRY(replay->ops->begin_page(replay->context, page));
    replay->superblock->inodes = header.inodes;
    for (struct record record; get_record(&records, &record);)
        TRY(replay->ops->end_record(replay->context, &record,
                                    replay->ops->put ? replay_record(replay, &record) : STATUS_OK));
    return records.failed ? STATUS_CORRUPT : STATUS_OK;
}

enum status replay_intent_log(const struct replay *replay)
{
    for (lpn_t page = FIRST_LOG_PAGE; page < FIRST_LOG_PAGE + replay->superblock->log_pages; page++)
        TRY(replay->ops->end_page(replay->context, page, replay_page(replay, page)));
    return STATUS_OK;
}
