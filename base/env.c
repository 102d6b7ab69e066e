#include "base/env.h"

void *env_allocate(const struct env *env, size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    return env->allocate(env->context, bytes ? bytes : 1);
}

void env_release(const struct env *env, void *memory)
{
    env->release(env->context, memory);
}

__attribute__((format(printf, 2, 3))) static void log_error(const struct env *env, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    env->log(env->context, LEVEL_ERROR, format, arguments);
    va_end(arguments);
}

enum status env_refuse(const struct env *env, const char *feature)
{
    if (env->log)
        log_error(env, "this needs a build with CHIPFS_WITH_%s", feature);
    return STATUS_UNSUPPORTED;
}

#if CHIPFS_WITH_MESSAGES
void env_log(const struct env *env, enum log_level level, const char *format, ...)
{
    if (!env->log)
        return;
    va_list arguments;
    va_start(arguments, format);
    env->log(env->context, level, format, arguments);
    va_end(arguments);
}
#endif
