#include "library/runtime/runtime.h"

#include <string.h>

#include "base/bytes.h"
#include "base/util.h"

#if !CHIPFS_FIRMWARE
#include "host/env.h"
#endif

enum { MAX_OPEN_IN_MEMORY = 4, MAX_OPEN_ON_HEAP = 256, MAX_OPEN_LIMIT = 1 << 20, LEAST_TRANSFER = 64 };
enum {
    KNOWN_FLAGS =
        CHIPFS_READ_ONLY | CHIPFS_LAZY | CHIPFS_FORCE | CHIPFS_COMPRESS | CHIPFS_PASSPHRASE | CHIPFS_REDUNDANT
};

#if CHIPFS_FIRMWARE
static struct timestamp no_time(void *context)
{
    (void)context;
    return (struct timestamp){0};
}

/* Four bits at a time: the table takes 64 bytes. */
static uint32_t crc32_by_nibbles(uint32_t crc, const uint8_t *bytes, size_t length)
{
    static const uint32_t remainders[16] = {
        0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
        0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c};
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ remainders[crc & 15];
        crc = crc >> 4 ^ remainders[crc & 15];
    }
    return ~crc;
}
#endif

static struct env default_env(void)
{
#if CHIPFS_FIRMWARE
    return (struct env){.now = no_time, .crc32 = crc32_by_nibbles};
#else
    return host_env();
#endif
}

static void *take(void *context, size_t size)
{
    return arena_take(&((struct runtime *)context)->arena, size);
}

static void give_back(void *context, void *memory)
{
    (void)context;
    arena_give_back(memory);
}

static struct timestamp callers_time(void *context)
{
    enum { LAST_NANOSECOND = 999999999 };
    const struct chipfs_config *config = &((struct runtime *)context)->config;
    struct chipfs_time time = config->now(config->context);
    return (struct timestamp){time.seconds, MIN(time.nanoseconds, (uint32_t)LAST_NANOSECOND)};
}

static void callers_log(void *context, enum log_level level, const char *format, va_list arguments)
{
    const struct chipfs_config *config = &((struct runtime *)context)->config;
    config->log(config->context,
                level == LEVEL_ERROR     ? CHIPFS_LOG_ERROR
                : level == LEVEL_WARNING ? CHIPFS_LOG_WARNING
                                         : CHIPFS_LOG_INFO,
                format, arguments);
}

static bool is_complete(const struct chipfs_config *config)
{
    const struct chipfs_spi *spi = config->spi;
    const struct chipfs_nor *nor = config->nor;
    if (spi && (!spi->transfer || !spi->delay || (spi->max_transfer && spi->max_transfer < LEAST_TRANSFER)))
        return false;
    return !!config->device + !!spi + !!nor == 1 &&
           (!nor || (nor->read && (config->flags & CHIPFS_READ_ONLY || (nor->program && nor->erase)))) &&
           !config->lock == !config->unlock && config->max_open <= MAX_OPEN_LIMIT;
}

/* A caller that was built for a later release may have more fields, so long as it leaves them zero. */
static bool asks_for_more(const struct chipfs_config *given, const struct chipfs_config *known)
{
    return (known->flags & ~(uint32_t)KNOWN_FLAGS) ||
           (given->struct_size > sizeof *known &&
            !bytes_all((const uint8_t *)given + sizeof *known, given->struct_size - sizeof *known, 0));
}

enum status runtime_init(struct runtime *runtime, const struct chipfs_config *config)
{
    *runtime = (struct runtime){.env = default_env()};
    struct chipfs_config *copy = &runtime->config;
    struct env *env = &runtime->env;
    if (!config)
        return STATUS_INVALID;
    memcpy(copy, config, MIN(config->struct_size, sizeof *copy));
    env->context = runtime;
    env->now = copy->now ? callers_time : env->now;
    env->log = copy->log ? callers_log : NULL;
    if (copy->memory || CHIPFS_FIRMWARE) {
        runtime->arena = arena_over(copy->memory, copy->memory ? copy->memory_size : 0);
        env->allocate = take;
        env->release = give_back;
    }
    if (!copy->max_open)
        copy->max_open = env->allocate == take ? MAX_OPEN_IN_MEMORY : MAX_OPEN_ON_HEAP;
    if (!CHIPFS_WITH_WRITE)
        copy->flags |= CHIPFS_READ_ONLY;
    if (!is_complete(copy)) {
        env_log(env, LEVEL_ERROR,
                "the configuration needs exactly one of device, spi and nor, and all its functions");
        return STATUS_INVALID;
    }
    if (!asks_for_more(config, copy))
        return STATUS_OK;
    env_log(env, LEVEL_ERROR, "the configuration has a flag or a field that this library does not take");
    return STATUS_UNSUPPORTED;
}
