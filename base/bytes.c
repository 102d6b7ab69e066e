#include "base/bytes.h"

#include <string.h>

bool bytes_all(const uint8_t *bytes, size_t length, uint8_t value)
{
    return length == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, length - 1) == 0);
}

struct reader reader_over(const uint8_t *bytes, size_t length)
{
    static const uint8_t nothing[1]; /* C allows no arithmetic on NULL, not even with 0 */
    bytes = bytes ? bytes : nothing;
    return (struct reader){.at = bytes, .end = bytes + length};
}

size_t reader_left(const struct reader *reader)
{
    return reader->failed ? 0 : (size_t)(reader->end - reader->at);
}

const uint8_t *get_bytes(struct reader *reader, size_t length)
{
    if (reader->failed || length > reader_left(reader)) {
        reader->failed = true;
        return NULL;
    }
    reader->at += length;
    return reader->at - length;
}

uint64_t get_le(struct reader *reader, size_t width)
{
    const uint8_t *bytes = get_bytes(reader, width);
    return bytes ? load_le(bytes, width) : 0;
}

uint64_t get_varint(struct reader *reader)
{
    uint64_t value = 0;
    for (uint32_t shift = 0; shift < 64 && reader_left(reader); shift += 7) {
        uint8_t byte = *reader->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    reader->failed = true;
    return 0;
}

uint32_t get_bounded(struct reader *reader, uint32_t limit)
{
    uint64_t value = get_varint(reader);
    if (value <= limit)
        return (uint32_t)value;
    reader->failed = true;
    return 0;
}

struct writer writer_over(uint8_t *bytes, size_t capacity)
{
    return (struct writer){.start = bytes, .at = bytes, .end = bytes + capacity};
}

size_t writer_used(const struct writer *writer)
{
    return (size_t)(writer->at - writer->start);
}

size_t writer_left(const struct writer *writer)
{
    return writer->failed ? 0 : (size_t)(writer->end - writer->at);
}

void put_bytes(struct writer *writer, const void *bytes, size_t length)
{
    if (length > writer_left(writer)) {
        writer->failed = true;
    } else if (length) {
        memcpy(writer->at, bytes, length);
        writer->at += length;
    }
}

void put_le(struct writer *writer, size_t width, uint64_t value)
{
    uint8_t bytes[sizeof value];
    store_le(bytes, width, value);
    put_bytes(writer, bytes, width);
}

void put_varint(struct writer *writer, uint64_t value)
{
    uint8_t bytes[VARINT_MAX];
    size_t length = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[length++] = (uint8_t)(value | 0x80);
    bytes[length++] = (uint8_t)value;
    put_bytes(writer, bytes, length);
}
