/* Identifies and opens an SPI NOR. */
#include "backends/drivers/spi_nor.h"

#include "backends/drivers/connect/connection.h"
#include "backends/drivers/spi_nor/describe.h"

static const struct spi_command READ_NOR_STATUS = {.opcode = 0x05};
static const struct spi_command RELEASE_POWER_DOWN = {.opcode = 0xab};

enum { WAKE_STEP_US = 12000, WAKE_STEPS = 250, RELEASE_US = 1000, BATCHED_ID_ROUNDS = 8 };

/* A chip that is powering up, or still erasing for a process that was killed, gives no id. The first step
 * outlasts any NAND operation; NOR says when it has finished. Nor does one that an FPGA has left in deep
 * power-down, where it hears only one command. */
enum status wake_spi_chip(struct connection *link)
{
    spi_add_query(&link->batch, READ_NAND_ID, 0, link->ids, SPI_ID_SIZE);
    TRY(connection_check_bus(link, spi_run(&link->batch)));
    if (!id_is_silent(link->ids, SPI_ID_SIZE))
        return STATUS_OK;
    bool busy = true;
    for (uint32_t step = 0; busy && step < WAKE_STEPS; step++) {
        uint8_t status;
        spi_add_query(&link->batch, READ_NOR_STATUS, 0, &status, 1)->wait_us = WAKE_STEP_US;
        TRY(connection_check_bus(link, spi_run(&link->batch)));
        busy = status != 0xff && (status & 1);
    }
    spi_add(&link->batch, RELEASE_POWER_DOWN, 0)->wait_us = RELEASE_US;
    return connection_check_bus(link, spi_run(&link->batch));
}

/* A NOR has no buffer to echo a pattern, so its id is the whole test of the link. Where frames are cheap it
 * is read many times more. */
static enum status read_row(struct connection *link, const struct chip **row)
{
    uint32_t rounds = link->options->driver.local || link->spi->unbatched ? 1 : BATCHED_ID_ROUNDS;
    for (uint32_t round = 0; round < rounds; round++) {
        TRY(connection_read_spi_ids(link, READ_NOR_ID));
        *row = chip_with_id(CHIP_SPI_NOR, link->ids);
        TRY(connection_check_ids(link, *row ? (*row)->id_length : SPI_ID_SIZE));
    }
    return STATUS_OK;
}

enum status identify_spi_nor(struct connection *link)
{
    const struct chip *row = NULL;
    TRY(read_row(link, &row));
    if (row) {
        link->chip = *row;
        return STATUS_OK;
    }
    if (id_is_silent(link->ids, SPI_ID_SIZE))
        return STATUS_NOT_FOUND;
    return spi_nor_describe(&link->batch, link->ids, link->options->blocks, link->options->block_size,
                            &link->chip, link->error);
}

enum status open_spi_nor(struct connection *link, struct driver **driver)
{
    return spi_nor_open(link->spi, &link->chip, &link->options->driver, driver, link->error);
}
