#include "fs/format/log.h"

/* The first release wrote the long header, whose generation has a fixed width. */
enum { LONG_MARK = 'L', SHORT_MARK = 'l', STORED_BLANK = 4 };

const uint8_t blank_value[BLANK_MAX] = {0};

void put_log_header(struct writer *writer, const struct log_header *header)
{
    put_le(writer, 1, SHORT_MARK);
    put_varint(writer, header->generation);
    put_varint(writer, header->inodes.next);
    put_varint(writer, header->inodes.used);
}

bool get_log_header(struct reader *reader, struct log_header *header)
{
    uint64_t mark = get_le(reader, 1);
    header->generation = mark == LONG_MARK ? get_le(reader, GENERATION_SIZE) : get_varint(reader);
    header->inodes.next = get_varint(reader);
    header->inodes.used = get_varint(reader);
    if ((mark != LONG_MARK && mark != SHORT_MARK) || header->inodes.next <= FS_ROOT ||
        header->inodes.next > INODE_LIMIT)
        reader->failed = true;
    return !reader->failed;
}

void put_record(struct writer *writer, const struct record *record)
{
    bool blank = record->bytes == blank_value;
    put_le(writer, 1, blank ? STORED_BLANK : record->type);
    put_key(writer, &KEY_FIRST, &record->key, false);
    if (record->type == RECORD_PATCH)
        put_varint(writer, record->offset);
    if (record->type != RECORD_DELETE) {
        put_varint(writer, record->length);
        put_bytes(writer, record->bytes, blank ? 0 : record->length);
    }
}

bool get_record(struct reader *reader, struct record *record)
{
    if (!reader_left(reader))
        return false;
    bool unused;
    uint64_t type = get_le(reader, 1);
    bool blank = type == STORED_BLANK;
    record->type = blank ? RECORD_PUT : (enum record_type)type;
    record->key = get_key(reader, &KEY_FIRST, &unused);
    record->offset = type == RECORD_PATCH ? get_bounded(reader, VALUE_MAX) : 0;
    record->length = type == RECORD_DELETE ? 0 : get_bounded(reader, blank ? BLANK_MAX : VALUE_MAX);
    record->bytes = blank ? blank_value : get_bytes(reader, record->length);
    if (type < RECORD_PUT || type > RECORD_TOUCH || record->key.position ||
        record->key.inode >= INODE_LIMIT || (type == RECORD_TOUCH && record->key.kind != KIND_INODE))
        reader->failed = true;
    return !reader->failed;
}
