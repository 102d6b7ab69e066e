#include "backends/drivers/connect.h"

#include <string.h>

#include "backends/drivers/parallel_nand.h"
#include "backends/drivers/sfdp.h"
#include "backends/drivers/spi_nand.h"
#include "backends/drivers/spi_nor.h"
#include "base/bytes.h"

/* NAND wants an address byte after the opcode; NOR sends its id at once, and ignores what it is sent. */
static const struct spi_command READ_NAND_ID = {.opcode = 0x9f, .address_bytes = 1};
static const struct spi_command READ_NOR_ID = {.opcode = 0x9f};
static const struct spi_command READ_NOR_STATUS = {.opcode = 0x05};

enum { SPI_ID_SIZE = 3, ID_REPEATS = 32, SLOWEST_HZ = 1000000 };
enum { WAKE_STEP_US = 12000, WAKE_STEPS = 250 };

struct connection {
    const struct connect_options *options;
    struct spi_bus *spi;
    struct nand_bus *nand;
    struct error *error;
    bool bus_failed;
    struct chip chip;
    uint32_t repeats;
    uint8_t ids[ID_REPEATS * CHIP_ID_MAX];
    struct spi_batch batch;
};

static enum status check_bus(struct connection *link, enum status status)
{
    if (status == STATUS_OK)
        return STATUS_OK;
    link->bus_failed = true;
    return FAIL(link->error, STATUS_LINK, "%s", link->spi ? link->spi->error.text : link->nand->error.text);
}

/* The id. */

static enum status check_ids_agree(struct connection *link, size_t length)
{
    for (const uint8_t *id = link->ids; id < link->ids + link->repeats * CHIP_ID_MAX; id += CHIP_ID_MAX)
        if (memcmp(id, link->ids, length) != 0)
            return FAIL(link->error, STATUS_LINK, "the chip's id varies (%s, then %s); check its wires",
                        hex_text(link->ids, length).text, hex_text(id, length).text);
    return STATUS_OK;
}

static bool is_silent(const uint8_t *id, size_t length)
{
    return bytes_all(id, length, 0x00) || bytes_all(id, length, 0xff);
}

static enum status refuse_id(struct connection *link, const uint8_t *id, size_t length)
{
    struct hex_text hex = hex_text(id, length);
    if (bytes_all(id, length, 0x00))
        return FAIL(
            link->error, STATUS_DEVICE,
            "no chip answers: the data line is stuck at 00 (id %s); check the chip's power, and for a "
            "short from its output to ground",
            hex.text);
    if (bytes_all(id, length, 0xff))
        return FAIL(
            link->error, STATUS_DEVICE,
            "no chip answers: the data line is stuck at FF (id %s); check the clip, pin 1, and the %s "
            "wires",
            hex.text, link->spi ? "CS#, clock, HOLD# and data" : "CE#, RE#, WE#, CLE and ALE");
    return FAIL(
        link->error, STATUS_DEVICE,
        "unknown chip id %s; check the wires and the voltage, and see 'chipfs chips' for the known parts",
        hex.text);
}

static enum status read_spi_ids(struct connection *link, struct spi_command command)
{
    memset(link->ids, 0, sizeof link->ids);
    for (uint32_t i = 0; i < link->repeats; i++)
        spi_add_query(&link->batch, command, 0, link->ids + i * CHIP_ID_MAX, SPI_ID_SIZE);
    return check_bus(link, spi_run(&link->batch));
}

/* A chip that is powering up, or still erasing for a process that was killed, gives no id. The first step
 * outlasts any NAND operation; NOR says when it has finished. */
static enum status wake_spi_chip(struct connection *link)
{
    spi_add_query(&link->batch, READ_NAND_ID, 0, link->ids, SPI_ID_SIZE);
    TRY(check_bus(link, spi_run(&link->batch)));
    bool busy = is_silent(link->ids, SPI_ID_SIZE);
    for (uint32_t step = 0; busy && step < WAKE_STEPS; step++) {
        uint8_t status;
        spi_add_query(&link->batch, READ_NOR_STATUS, 0, &status, 1)->wait_us = WAKE_STEP_US;
        TRY(check_bus(link, spi_run(&link->batch)));
        busy = status != 0xff && (status & 1);
    }
    return STATUS_OK;
}

static enum status identify_by_sfdp(struct connection *link, const uint8_t *nand_id)
{
    link->chip = *chip_any_sfdp();
    link->chip.id_length = SPI_ID_SIZE;
    memcpy(link->chip.id, link->ids, SPI_ID_SIZE);
    if (is_silent(link->ids, SPI_ID_SIZE))
        return refuse_id(link, link->ids, SPI_ID_SIZE);
    enum status status = sfdp_describe(&link->batch, link->options->block_size, &link->chip, link->error);
    if (status != STATUS_NOT_FOUND)
        return status;
    /* All that follows 9Fh: on NAND the first byte means nothing. */
    uint8_t raw[1 + SPI_ID_SIZE] = {link->ids[0]};
    memcpy(raw + 1, nand_id, SPI_ID_SIZE);
    return refuse_id(link, raw, sizeof raw);
}

static enum status identify_spi(struct connection *link)
{
    uint8_t nand_id[SPI_ID_SIZE];
    TRY(read_spi_ids(link, READ_NAND_ID));
    memcpy(nand_id, link->ids, sizeof nand_id);
    const struct chip *row = chip_with_id(CHIP_SPI_NAND, link->ids);
    if (!row) {
        TRY(read_spi_ids(link, READ_NOR_ID));
        row = chip_with_id(CHIP_SPI_NOR, link->ids);
    }
    TRY(check_ids_agree(link, row ? row->id_length : SPI_ID_SIZE));
    if (!row)
        return identify_by_sfdp(link, nand_id);
    link->chip = *row;
    return STATUS_OK;
}

static enum status identify_parallel(struct connection *link)
{
    TRY(check_bus(link, parallel_nand_read_ids(link->nand, link->ids, link->repeats)));
    TRY(check_ids_agree(link, CHIP_ID_MAX));
    const struct chip *row = chip_with_id(CHIP_PARALLEL_NAND, link->ids);
    if (!row)
        return refuse_id(link, link->ids, CHIP_ID_MAX);
    link->chip = *row;
    return STATUS_OK;
}

/* The driver. */

static enum status open_spi_nand(struct connection *link, struct driver **driver)
{
    struct driver *opened;
    TRY(spi_nand_open(link->spi, &link->chip, &link->options->driver, &opened, link->error));
    enum status status = link->options->driver.local ? STATUS_OK : spi_nand_check_link(opened);
    link->bus_failed = status != STATUS_OK && opened->bus_failed;
    return driver_opened(opened, status, driver, link->error);
}

static enum status connect_once(struct connection *link, struct driver **driver)
{
    const struct connect_options *options = link->options;
    struct spi_bus *spi = link->spi;
    TRY(spi ? identify_spi(link) : identify_parallel(link));
    if (options->blocks > 0 && options->blocks != link->chip.blocks)
        TRY(chip_resize(&link->chip, options->blocks, link->error));
    if (!spi)
        return parallel_nand_open(link->nand, &link->chip, &options->driver, driver, link->error);
    if (spi->clock_hz > link->chip.max_clock_hz && spi->ops->set_clock && !options->keep_clock)
        TRY(check_bus(link, spi->ops->set_clock(spi, link->chip.max_clock_hz)));
    if (link->chip.kind == CHIP_SPI_NOR)
        return spi_nor_open(spi, &link->chip, &options->driver, driver, link->error);
    return open_spi_nand(link, driver);
}

/* Says so in `notice`, if it did. */
static bool slow_down(struct connection *link, uint32_t first_hz, struct error *notice)
{
    struct spi_bus *spi = link->spi;
    if (link->options->keep_clock)
        return false;
    if (!spi) {
        if (!link->nand->ops->slow_down || link->nand->ops->slow_down(link->nand) != STATUS_OK)
            return false;
        error_format(notice, "the link was not clean at full speed; using slower timing");
        return true;
    }
    uint32_t hertz = spi->clock_hz;
    if (!spi->ops->set_clock || hertz <= SLOWEST_HZ ||
        spi->ops->set_clock(spi, hertz - hertz / 3) != STATUS_OK || spi->clock_hz >= hertz)
        return false;
    error_format(notice, "the link was not clean at %.3g MHz; using %.3g MHz", first_hz / 1e6,
                 spi->clock_hz / 1e6);
    return true;
}

/* A clock that is too fast can make a known chip look unknown or absent, so those are tried slower too. */
static enum status connect_cleanly(struct connection *link, struct driver **driver, struct error *notice)
{
    bool local = link->options->driver.local;
    uint32_t first_hz = link->spi ? link->spi->clock_hz : 0;
    if (link->spi && !local)
        TRY(wake_spi_chip(link));
    for (uint32_t attempts = 0;;) {
        enum status status = connect_once(link, driver);
        if ((status != STATUS_LINK && status != STATUS_DEVICE) || link->bus_failed || local)
            return status;
        if (!slow_down(link, first_hz, notice) && ++attempts == DRIVER_ATTEMPTS)
            return STATUS_DEVICE;
    }
}

enum status driver_connect(struct spi_bus *spi, struct nand_bus *nand, const struct connect_options *options,
                           struct driver **driver, struct error *notice, struct error *error)
{
    struct connection link = {.options = options,
                              .spi = spi,
                              .nand = nand,
                              .error = error,
                              .repeats = options->driver.local ? 1 : ID_REPEATS,
                              .batch = {.bus = spi}};
    return connect_cleanly(&link, driver, notice);
}
