/* Records a bus as a Value Change Dump, for PulseView or sigrok-cli. The bytes are those that
 * crossed the bus; the times are drawn from the clock and the waits, and are not measured. */
#ifndef BACKENDS_BRIDGES_VCD_H
#define BACKENDS_BRIDGES_VCD_H

#include "backends/nand_bus.h"
#include "backends/spi_bus.h"

/* Creates `path` and replaces `*bus` with one that records each batch as it passes it on; closing
 * that closes both. On failure `*bus` is unchanged. A recording that cannot be written stops, with
 * one line on stderr, and the bus carries on. */
enum status vcd_record_spi(struct spi_bus **bus, const char *path, struct error *error);
enum status vcd_record_nand(struct nand_bus **bus, const char *path, struct error *error);

#endif
