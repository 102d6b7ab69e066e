#include "backends/bridges/bridge.h"

#include <string.h>

#include "base/util.h"

static const char *const names[] = {"ftdi", "ftdi-nand", "serprog", "ch341a"};

bool bridge_is_spelling(const char *device)
{
    size_t length = strcspn(device, ":");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strlen(names[i]) == length && strncmp(device, names[i], length) == 0)
            return true;
    return strncmp(device, "/dev/spidev", 11) == 0 || strncmp(device, "/dev/mtd", 8) == 0;
}

enum status bridge_open(const char *device, bool writable, struct bridge *bridge, struct error *error)
{
    (void)writable;
    *bridge = (struct bridge){0};
    return FAIL(error, STATUS_UNSUPPORTED, "%s: this build has no such bridge", device);
}
