/* The SPI NAND driver. */
#ifndef BACKENDS_DRIVERS_SPI_NAND_H
#define BACKENDS_DRIVERS_SPI_NAND_H

#include "backends/drivers/driver.h"
#include "backends/spi_bus.h"

/* Sets the chip up and reads its unique id. On failure `error` has the cause.
 * If all blocks are locked, as after power-up, they are unlocked until the driver closes. A lock on
 * fewer is somebody's choice, and stays. */
enum status spi_nand_open(struct spi_bus *bus, const struct chip *chip, const struct driver_options *options,
                          struct driver **driver, struct error *error);

/* Sends patterns to the chip's buffer and reads them back. STATUS_LINK if they differ. */
enum status spi_nand_check_link(struct driver *driver);

/* The one-time pages: as in struct flash_ops, with pages counted from 0 to the chip's otp_pages.
 * A program that the chip refuses, as it does once they are locked, is STATUS_BAD_BLOCK. */
enum status spi_nand_otp_read(struct driver *driver, struct flash_read *request);
enum status spi_nand_otp_program(struct driver *driver, const struct flash_program *request);
enum status spi_nand_otp_is_locked(struct driver *driver, bool *locked);
enum status spi_nand_otp_lock(struct driver *driver);

/* From the ONFI parameter page. The names are printable ASCII. */
struct spi_nand_parameters {
    char maker[13], model[21];
    uint32_t blocks, pages_per_block, page_size, spare_size;
};

/* Takes the first copy whose CRC holds; STATUS_CORRUPT if none does. */
enum status spi_nand_read_parameters(struct driver *driver, struct spi_nand_parameters *parameters);

#endif
