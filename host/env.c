#include "host/env.h"

#include <stdlib.h>
#include <time.h>
#include <zlib.h>

#include "host/timestamp.h"

static void *allocate(void *context, size_t size)
{
    (void)context;
    return calloc(1, size);
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static struct timestamp now(void *context)
{
    (void)context;
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return timestamp_of(time);
}

static uint32_t checksum(uint32_t crc, const uint8_t *bytes, size_t length)
{
    /* zlib restarts the CRC when handed NULL. */
    return length ? (uint32_t)crc32_z(crc, bytes, length) : crc;
}

struct env host_env(void)
{
    return (struct env){.allocate = allocate, .release = release, .now = now, .crc32 = checksum};
}
