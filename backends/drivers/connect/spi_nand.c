/* Identifies and opens an SPI NAND. */
#include "backends/drivers/spi_nand.h"

#include <string.h>

#include "backends/drivers/connect/connection.h"
#include "backends/drivers/spi_nand/commands.h"

static const struct spi_command READ_SFDP = {.opcode = 0x5a, .address_bytes = 3, .dummy_bytes = 1};

static const struct chip *row_for(const uint8_t *id, bool at_once)
{
    const struct chip *row = chip_with_id(CHIP_SPI_NAND, id);
    return row && row->family->id_at_once == at_once ? row : NULL;
}

/* A flipped bit beyond a short id could turn it into a longer one, so every read must give the same row.
 * An id that is no NAND's is read only once here, since on some bridges each read takes a millisecond. */
static enum status read_row(struct connection *link, bool at_once, const struct chip **row)
{
    struct spi_command command = at_once ? READ_NOR_ID : READ_NAND_ID;
    uint8_t first[CHIP_ID_MAX];
    spi_add_query(&link->batch, command, 0, first, sizeof first);
    TRY(connection_check_bus(link, spi_run(&link->batch)));
    *row = row_for(first, at_once);
    if (!*row)
        return STATUS_OK;
    TRY(connection_read_spi_ids(link, command));
    memcpy(link->ids, first, sizeof first);
    for (uint32_t i = 1; i < link->repeats; i++)
        if (row_for(link->ids + i * CHIP_ID_MAX, at_once) != *row)
            return connection_check_ids(link, CHIP_ID_MAX);
    return STATUS_OK;
}

/* A NOR's second and third id bytes can pass for a NAND's id: 20 BA 21 is also the ZD35M1GA. But a NOR has
 * SFDP, or at least leaves a question for a feature register unanswered. */
enum status behaves_as_nand(struct connection *link, bool *is_nand)
{
    uint8_t signature[4], lock, config;
    spi_add_query(&link->batch, READ_SFDP, 0, signature, sizeof signature);
    spi_add_query(&link->batch, SPI_NAND_GET_FEATURE, FEATURE_LOCK, &lock, 1);
    spi_add_query(&link->batch, SPI_NAND_GET_FEATURE, FEATURE_CONFIG, &config, 1);
    TRY(connection_check_bus(link, spi_run(&link->batch)));
    *is_nand = memcmp(signature, "SFDP", sizeof signature) != 0 && (lock & config) != 0xff;
    return STATUS_OK;
}

static enum status choose_twin(struct connection *link, const struct chip **row)
{
    const struct chip *twin = chip_twin(*row), *named = link->options->named;
    if (twin && named != twin && named != *row)
        return FAIL(
            link->error, STATUS_INVALID,
            "the %s and the %s both have id %s; read the chip's marking, and add --chip %s or --chip %s",
            (*row)->name, twin->name, hex_text(twin->id, twin->id_length).text, (*row)->name, twin->name);
    *row = twin ? named : *row;
    return STATUS_OK;
}

enum status identify_spi_nand(struct connection *link)
{
    const struct chip *row;
    bool is_nand = false;
    TRY(read_row(link, false, &row));
    if (!row)
        TRY(read_row(link, true, &row));
    if (row)
        TRY(behaves_as_nand(link, &is_nand));
    if (!is_nand)
        return STATUS_NOT_FOUND;
    TRY(choose_twin(link, &row));
    link->chip = *row;
    return STATUS_OK;
}

enum status open_spi_nand(struct connection *link, struct driver **driver)
{
    struct driver *opened;
    TRY(spi_nand_open(link->spi, &link->chip, &link->options->driver, &opened, link->error));
    enum status status = link->options->driver.local ? STATUS_OK : spi_nand_check_link(opened);
    link->bus_failed = status != STATUS_OK && opened->bus_failed;
    return driver_opened(opened, status, driver, link->error);
}
