/* A parallel x8 NAND bus with one chip on it: a bridge, or an emulated chip. */
#ifndef BACKENDS_NAND_BUS_H
#define BACKENDS_NAND_BUS_H

#include <stdint.h>

#include "host/error.h"

enum nand_step_kind {
    NAND_COMMAND,       /* `value`, with CLE high */
    NAND_ADDRESS,       /* `length` cycles from `value`, lowest byte first, with ALE high */
    NAND_WRITE,         /* `length` bytes from `out` */
    NAND_READ,          /* `length` bytes into `in` */
    NAND_WAIT_READY,    /* until R/B# is high; the datasheet promises that within `value` microseconds */
    NAND_WRITE_PROTECT, /* WP# low if `value`, else high, until the next such step. It starts low. */
};

struct nand_step {
    enum nand_step_kind kind;
    uint32_t value;
    uint32_t length;
    const uint8_t *out;
    uint8_t *in;
};

struct nand_bus;

struct nand_bus_ops {
    /* Runs the steps in order, in as few round trips as it can, and returns within a deadline.
     * Fails with STATUS_LINK and the cause in `bus->error`; any prefix of the steps may have run. */
    enum status (*run)(struct nand_bus *bus, const struct nand_step *steps, uint32_t count);
    /* Changes to the next slower timing, or gives STATUS_UNSUPPORTED. NULL where there is only one. */
    enum status (*slow_down)(struct nand_bus *bus);
    void (*close)(struct nand_bus *bus);
};

struct nand_bus {
    const struct nand_bus_ops *ops;
    struct error error;
};

#endif
