#include "host/size.h"

#include <stdio.h>

struct size_text size_text(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t unit = 0;
    while (bytes >> 10 * unit >= 1024)
        unit++;
    uint64_t scale = (uint64_t)1 << 10 * unit;
    struct size_text size;
    snprintf(size.text, sizeof size.text, "%.*f %s", bytes % scale != 0, (double)bytes / (double)scale,
             units[unit]);
    return size;
}
