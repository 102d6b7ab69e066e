#include "backends/bridges/buffer.h"

#include <stdlib.h>
#include <string.h>

uint8_t *buffer_extend(struct buffer *buffer, size_t length)
{
    if (!buffer->bytes || length > buffer->capacity - buffer->length) {
        size_t capacity = 2 * (buffer->length + length) + 64;
        uint8_t *bytes = realloc(buffer->bytes, capacity);
        if (!bytes) {
            buffer->failed = true;
            return NULL;
        }
        buffer->bytes = bytes;
        buffer->capacity = capacity;
    }
    buffer->length += length;
    return buffer->bytes + buffer->length - length;
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
    uint8_t *room = length > 0 ? buffer_extend(buffer, length) : NULL;
    if (room)
        memcpy(room, bytes, length);
}

void buffer_clear(struct buffer *buffer)
{
    buffer->length = 0;
    buffer->failed = false;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
