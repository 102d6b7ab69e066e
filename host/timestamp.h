/* Between the system's times and the volume's. */
#ifndef HOST_TIMESTAMP_H
#define HOST_TIMESTAMP_H

#include <time.h>

#include "base/env.h"

static inline struct timestamp timestamp_of(struct timespec time)
{
    return (struct timestamp){.seconds = time.tv_sec, .nanoseconds = (uint32_t)time.tv_nsec};
}

static inline struct timespec timespec_of(struct timestamp time)
{
    return (struct timespec){.tv_sec = (time_t)time.seconds, .tv_nsec = (long)time.nanoseconds};
}

#endif
