/* Compression, as fs/ takes it from the world around it. host/codec.h has the one built on zlib. */
#ifndef BASE_CODEC_H
#define BASE_CODEC_H

#include <stddef.h>
#include <stdint.h>

#include "base/env.h"
#include "base/status.h"

/* The stored form is a raw deflate stream (RFC 1951). Working memory comes from `env`, and both
 * functions may give STATUS_NO_MEMORY. */
struct codec {
    /* `*packed_length` is the room at `packed`, and then what was used. STATUS_NO_SPACE if too little. */
    enum status (*deflate)(const struct env *env, const uint8_t *plain, size_t plain_length, uint8_t *packed,
                           size_t *packed_length);
    /* STATUS_CORRUPT unless the stream holds exactly `plain_length` bytes. Never writes more. */
    enum status (*inflate)(const struct env *env, const uint8_t *packed, size_t packed_length, uint8_t *plain,
                           size_t plain_length);
};

#endif
