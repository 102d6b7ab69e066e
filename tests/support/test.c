#include "tests/support/test.h"

#include <inttypes.h>
#include <stdlib.h>

uint64_t test_seed(uint64_t fallback)
{
    const char *given = getenv("CHIPFS_SEED");
    uint64_t seed = given ? strtoull(given, NULL, 0) : fallback;
    print_message("CHIPFS_SEED=%" PRIu64 "\n", seed);
    return seed;
}
