/* Opening the driver. */
#include "backends/drivers/spi_nand/state.h"

#define SPI_NAND_OPS(move)                                                                                   \
    {                                                                                                        \
        .flash = {.read = spi_nand_read,                                                                     \
                  .program = IF_WRITING(spi_nand_program),                                                   \
                  .program_buffer = (move),                                                                  \
                  .erase = IF_WRITING(spi_nand_erase),                                                       \
                  .is_marked_bad = spi_nand_is_marked_bad,                                                   \
                  .mark_bad = IF_WRITING(spi_nand_mark_bad)},                                                \
        .settle = spi_nand_settle, .set_lock = IF_WRITING(spi_nand_set_lock),                                \
        .set_ecc = IF_WRITING(spi_nand_set_ecc), .read_and_program = IF_WRITING(spi_nand_read_and_program),  \
        .leave = spi_nand_leave,                                                                             \
    }

static const struct driver_ops plain_ops = SPI_NAND_OPS(NULL);
static const struct driver_ops moving_ops = SPI_NAND_OPS(spi_nand_program_buffer);

size_t spi_nand_memory(const struct spi_bus *bus, const struct chip *chip)
{
    return sizeof(struct spi_nand) + (bus->ops->takes_tail ? 0 : chip->page_size) + chip->spare_size;
}

enum status spi_nand_open(struct spi_bus *bus, const struct chip *chip, const struct driver_options *options,
                          struct driver **driver, struct error *error)
{
    /* A page that is moved cannot leave its plane or its die. */
    bool moves = CHIPFS_WITH_WRITE && chip->has_data_move && !chip->two_planes && chip->dies <= 1 &&
                 !chip->software_ecc;
    struct spi_nand *nand =
        driver_create(spi_nand_memory(bus, chip), moves ? &moving_ops : &plain_ops, chip, options);
    if (!nand)
        return FAIL(error, STATUS_NO_MEMORY, "out of memory");
    nand->batch.bus = bus;
    nand->spare = nand->buffer + (bus->ops->takes_tail ? 0 : chip->page_size);
    enum status status = driver_prepare(&nand->driver);
    if (status == STATUS_OK)
        status = spi_nand_read_unique_id(nand);
    return driver_opened(&nand->driver, status, driver, error);
}
