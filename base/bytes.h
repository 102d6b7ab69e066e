/* Little-endian fields and variable-length integers, so that no struct is cast over stored bytes. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { VARINT_MAX = 10 };

static inline uint64_t load_le(const uint8_t *bytes, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

static inline void store_le(uint8_t *bytes, size_t width, uint64_t value)
{
    for (size_t i = 0; i < width; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}

bool bytes_all(const uint8_t *bytes, size_t length, uint8_t value);

/* A cursor over untrusted bytes. A read that fails gives 0 or NULL and sets `failed` for good, so
 * that a parser checks once, at its end. */
struct reader {
    const uint8_t *at, *end;
    bool failed;
};

struct reader reader_over(const uint8_t *bytes, size_t length);
size_t reader_left(const struct reader *reader);
uint64_t get_le(struct reader *reader, size_t width);
/* LEB128: seven bits a byte, lowest first; the top bit says that more follow. */
uint64_t get_varint(struct reader *reader);
/* Also fails on a value above `limit`. */
uint32_t get_bounded(struct reader *reader, uint32_t limit);
const uint8_t *get_bytes(struct reader *reader, size_t length);

/* The same for output: what does not fit is left out, and sets `failed`. */
struct writer {
    uint8_t *start, *at, *end;
    bool failed;
};

struct writer writer_over(uint8_t *bytes, size_t capacity);
size_t writer_used(const struct writer *writer);
size_t writer_left(const struct writer *writer);
void put_le(struct writer *writer, size_t width, uint64_t value);
void put_varint(struct writer *writer, uint64_t value);
void put_bytes(struct writer *writer, const void *bytes, size_t length);

#endif
