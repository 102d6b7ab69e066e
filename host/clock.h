/* Time for deadlines and rates. */
#ifndef HOST_CLOCK_H
#define HOST_CLOCK_H

#include <time.h>

/* From an arbitrary start, and never backwards. */
static inline double monotonic_seconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

#endif
