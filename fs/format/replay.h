/* Replaying the intent log. A mount replays it over the cached tree, and fsck over its copy of the values.
 * A repair stores only the differences between the two, so they must agree: both use this, and differ only
 * in where the values are and in what they do about damage. */
#ifndef FS_FORMAT_REPLAY_H
#define FS_FORMAT_REPLAY_H

#include "fs/format/log.h"

struct replay_ops {
    /* A page of the log. STATUS_NOT_FOUND if it is unmapped. */
    enum status (*read_page)(void *context, lpn_t page, struct reader *bytes);

    /* Copies a value out. STATUS_NOT_FOUND if there is none, and STATUS_CORRUPT if it is over `capacity`. */
    enum status (*get)(void *context, struct key key, uint8_t *bytes, uint32_t capacity, uint32_t *length);
    /* NULL if the records are only to be seen by end_record. */
    enum status (*put)(void *context, struct key key, const uint8_t *bytes, uint32_t length);
    /* A value that is not there is no error. */
    enum status (*remove)(void *context, struct key key);

    /* The page belongs to the log, and its records come next. A failure skips them. */
    enum status (*begin_page)(void *context, lpn_t page);
    /* `status` is STATUS_CORRUPT for a patch or touch that does not fit its value. A failure ends the page.
     */
    enum status (*end_record)(void *context, const struct record *record, enum status status);
    /* For every page, begun or not. `status` is STATUS_NOT_FOUND if it is no part of the log, and
     * STATUS_CORRUPT if it does not decode. A failure ends the replay, and is its result. */
    enum status (*end_page)(void *context, lpn_t page, enum status status);
};

struct replay {
    const struct replay_ops *ops;
    void *context;
    struct superblock *superblock; /* takes the inode counters of each page */
    uint32_t page_size;
    uint8_t *scratch; /* a page, apart from that which read_page gives */
};

enum status replay_intent_log(const struct replay *replay);
/* Applies one record. It needs only get, put and remove of the ops. */
enum status replay_record(const struct replay *replay, const struct record *record);

#endif
