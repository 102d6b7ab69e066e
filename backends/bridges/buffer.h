/* Bytes that grow as a batch is encoded. All zero is empty. */
#ifndef BACKENDS_BRIDGES_BUFFER_H
#define BACKENDS_BRIDGES_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What finds no memory is left out and sets `failed`, so that an encoder checks once, at its end. */
struct buffer {
    uint8_t *bytes;
    size_t length, capacity;
    bool failed;
};

/* `length` more bytes, for the caller to fill; or NULL. */
uint8_t *buffer_extend(struct buffer *buffer, size_t length);
void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
/* Empties it, and keeps the memory. */
void buffer_clear(struct buffer *buffer);
void buffer_free(struct buffer *buffer);

/* BUFFER_ADD(&out, 0x80, levels, directions) */
#define BUFFER_ADD(buffer, ...)                                                                              \
    do {                                                                                                     \
        const uint8_t added_[] = {__VA_ARGS__};                                                              \
        buffer_add((buffer), added_, sizeof added_);                                                         \
    } while (0)

#endif
