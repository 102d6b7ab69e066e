#include "host/codec.h"

#include <stdbool.h>

#define ZLIB_CONST
#include <zlib.h>

enum { RAW_DEFLATE = -MAX_WBITS, MEMORY_LEVEL = 8 };

static voidpf allocate(voidpf env, uInt count, uInt size)
{
    return env_allocate(env, count, size);
}

static void release(voidpf env, voidpf memory)
{
    env_release(env, memory);
}

static z_stream stream_over(const struct env *env, const uint8_t *in, size_t in_length, uint8_t *out,
                            size_t out_length)
{
    return (z_stream){.next_in = in,
                      .avail_in = (uInt)in_length,
                      .next_out = out,
                      .avail_out = (uInt)out_length,
                      .zalloc = allocate,
                      .zfree = release,
                      .opaque = (voidpf)env};
}

static enum status pack(const struct env *env, const uint8_t *plain, size_t plain_length, uint8_t *packed,
                        size_t *packed_length)
{
    z_stream stream = stream_over(env, plain, plain_length, packed, *packed_length);
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, RAW_DEFLATE, MEMORY_LEVEL,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        return STATUS_NO_MEMORY;
    int result = deflate(&stream, Z_FINISH);
    *packed_length = stream.total_out;
    deflateEnd(&stream);
    return result == Z_STREAM_END ? STATUS_OK : STATUS_NO_SPACE;
}

static enum status unpack(const struct env *env, const uint8_t *packed, size_t packed_length, uint8_t *plain,
                          size_t plain_length)
{
    z_stream stream = stream_over(env, packed, packed_length, plain, plain_length);
    if (inflateInit2(&stream, RAW_DEFLATE) != Z_OK)
        return STATUS_NO_MEMORY;
    int result = inflate(&stream, Z_FINISH);
    bool filled = stream.avail_out == 0;
    inflateEnd(&stream);
    if (result == Z_MEM_ERROR)
        return STATUS_NO_MEMORY;
    return result == Z_STREAM_END && filled ? STATUS_OK : STATUS_CORRUPT;
}

const struct codec *host_codec(void)
{
    static const struct codec codec = {.deflate = pack, .inflate = unpack};
    return &codec;
}
