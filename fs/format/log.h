/* A page of the intent log as it is stored. See docs/format.md, part 2.
 *
 * The log lists the changes to the tree's values since its nodes were last written. It runs from
 * FIRST_LOG_PAGE to the first page that is unmapped or of another generation than the superblock. */
#ifndef FS_FORMAT_LOG_H
#define FS_FORMAT_LOG_H

#include "fs/format/key.h"
#include "fs/format/superblock.h"

struct log_header {
    uint64_t generation;
    struct inode_counters inodes;
};

enum record_type {
    RECORD_PUT = 1, /* the bytes become the value */
    RECORD_DELETE,
    /* The bytes go at `offset`, which is within the value or at its end, and may lengthen it to one page. */
    RECORD_PATCH,
    RECORD_TOUCH = 5, /* the bytes are a touch of the inode: see value.h */
};

struct record {
    enum record_type type;
    struct key key; /* its position is 0 */
    uint32_t offset, length;
    const uint8_t *bytes;
};

/* Whether it changes a part of a value that must be there already. */
static inline bool record_amends(const struct record *record)
{
    return record->type == RECORD_PATCH || record->type == RECORD_TOUCH;
}

/* A put of these bytes is stored as its length alone. It stands for a value that the same commit replaces,
 * and that a replay needs only to split the same nodes. */
enum { BLANK_MAX = 255 };
extern const uint8_t blank_value[BLANK_MAX];

void put_log_header(struct writer *writer, const struct log_header *header);
void put_record(struct writer *writer, const struct record *record);

/* Both give false, and fail the reader, on damage. Records follow the header to the stored length. */
bool get_log_header(struct reader *reader, struct log_header *header);
/* Also false, with the reader sound, after the last. */
bool get_record(struct reader *reader, struct record *record);

#endif
