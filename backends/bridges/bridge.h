/* The ways to reach a real chip, chosen by the spelling of DEVICE. docs/bridges.md lists them. */
#ifndef BACKENDS_BRIDGES_BRIDGE_H
#define BACKENDS_BRIDGES_BRIDGE_H

#include <stdbool.h>

#include "backends/flash.h"
#include "backends/nand_bus.h"
#include "backends/spi_bus.h"

/* What an open bridge gives: exactly one of `spi`, `nand` and `flash`. A bus is released by its own
 * `close`, a flash by `close_flash`. */
struct bridge {
    struct spi_bus *spi;
    struct nand_bus *nand;
    /* The user chose the clock, so do not step it down. Otherwise the bus starts at its fastest. */
    bool clock_fixed;

    struct flash *flash;             /* the kernel drives the chip, and there is no bus */
    const struct error *flash_error; /* why the last call on `flash` gave STATUS_LINK */
    void (*close_flash)(struct flash *flash);
};

/* Whether `device` names a bridge, well spelled or not, rather than an image file. Opens nothing. */
bool bridge_is_spelling(const char *device);

/* Takes the bridge for this process alone, and sends nothing to the chip. Do not fork afterwards.
 * Fails with STATUS_INVALID (the spelling), STATUS_BUSY, STATUS_UNSUPPORTED (left out of this
 * build), STATUS_NO_MEMORY or STATUS_DEVICE. `error` then begins with `device`; the errors of an
 * open bus give only the cause. */
enum status bridge_open(const char *device, bool writable, struct bridge *bridge, struct error *error);

#endif
