/* For printf: "%u block%s". */
#ifndef HOST_PLURAL_H
#define HOST_PLURAL_H

#include <stdint.h>

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
