/* All that ftl/ and fs/ take from the world around them. host/env.h has the one for POSIX. */
#ifndef BASE_ENV_H
#define BASE_ENV_H

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "base/config.h"
#include "base/status.h"

enum log_level { LEVEL_ERROR, LEVEL_WARNING, LEVEL_INFO };

struct timestamp {
    int64_t seconds; /* since 1970, negative before */
    uint32_t nanoseconds;
};

struct env {
    void *context;
    /* Zero-filled memory, or NULL. */
    void *(*allocate)(void *context, size_t size);
    /* Takes NULL too. */
    void (*release)(void *context, void *memory);
    struct timestamp (*now)(void *context);
    /* One line, with no newline. May be NULL. */
    void (*log)(void *context, enum log_level level, const char *format, va_list arguments);
    /* The CRC-32 of zlib and Ethernet, continued from `crc` (0 to begin). */
    uint32_t (*crc32)(uint32_t crc, const uint8_t *bytes, size_t length);
};

/* `count` zeroed items of `size` bytes, or NULL, also when the product overflows. */
void *env_allocate(const struct env *env, size_t count, size_t size);
void env_release(const struct env *env, void *memory);
/* Logs that this build lacks CHIPFS_WITH_`feature`, even one without messages, and gives STATUS_UNSUPPORTED.
 */
enum status env_refuse(const struct env *env, const char *feature);
#if CHIPFS_WITH_MESSAGES
void env_log(const struct env *env, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#else
__attribute__((always_inline)) static inline void env_log(const struct env *env, enum log_level level,
                                                          const char *format, ...)
{
    (void)env, (void)level, (void)format;
}
#endif

#endif
