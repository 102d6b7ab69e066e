/* The project's own drivers, on the caller's SPI transfer. */
#include "backends/drivers/connect/connection.h"
#include "backends/drivers/spi_nand.h"
#include "backends/drivers/spi_nor.h"
#include "library/device/link.h"

struct spi_port {
    struct spi_bus bus;
    const struct chipfs_spi *spi;
    struct driver *driver;
    struct ecc_layer *ecc; /* its pages follow it */
};

static enum status run_frames(struct spi_bus *bus, const struct spi_frame *frames, uint32_t count)
{
    const struct chipfs_spi *spi = ((struct spi_port *)bus)->spi;
    for (const struct spi_frame *frame = frames; frame < frames + count; frame++) {
        struct chipfs_spi_segment segments[4] = {{.out = frame->head, .length = frame->head_length}};
        size_t used = frame->head_length ? 1 : 0;
        if (frame->out_length)
            segments[used++] = (struct chipfs_spi_segment){.out = frame->out, .length = frame->out_length};
        if (frame->tail_length)
            segments[used++] = (struct chipfs_spi_segment){.out = frame->tail, .length = frame->tail_length};
        if (frame->in_length)
            segments[used++] = (struct chipfs_spi_segment){.in = frame->in, .length = frame->in_length};
        if (used && spi->transfer(spi->context, segments, used) != 0)
            return FAIL(&bus->error, STATUS_LINK, "the SPI transfer failed");
        if (frame->wait_us)
            spi->delay(spi->context, frame->wait_us);
    }
    return STATUS_OK;
}

static struct spi_port port_over(const struct chipfs_spi *spi)
{
    enum { NOMINAL_HZ = 30000000, ANY_LENGTH = 1 << 30 };
    static const struct spi_bus_ops ops = {.run = run_frames, .takes_tail = true};
    uint32_t most = spi->max_transfer ? spi->max_transfer : ANY_LENGTH;
    return (struct spi_port){.bus = {.ops = &ops, .clock_hz = NOMINAL_HZ, .max_out = most, .max_in = most},
                             .spi = spi};
}

static enum status find_chip(struct connection *connection)
{
    TRY(wake_spi_chip(connection));
    enum status status = CHIPFS_WITH_NAND ? identify_spi_nand(connection) : STATUS_NOT_FOUND;
    return CHIPFS_WITH_NOR && status == STATUS_NOT_FOUND ? identify_spi_nor(connection) : status;
}

static enum status identify(const struct runtime *runtime, struct spi_bus *bus, struct chip *chip)
{
    const char *name = runtime->config.chip;
    struct connect_options options = {.named = name ? chip_named(name) : NULL};
    struct connection connection = {.options = &options, .spi = bus, .repeats = 2, .batch.bus = bus};
    enum status status = find_chip(&connection);
    *chip = connection.chip;
    if (status == STATUS_OK && chip->software_ecc && !CHIPFS_WITH_SOFTWARE_ECC)
        return env_refuse(&runtime->env, "SOFTWARE_ECC");
    if (status == STATUS_OK || connection.bus_failed)
        return status;
    const uint8_t *id = connection.ids;
    env_log(&runtime->env, LEVEL_ERROR, "id %02x %02x %02x: %s", id[0], id[1], id[2],
            status == STATUS_INVALID
                ? "two parts have it, so the configuration must name the chip"
                : "no chip of this build; check the wires, and the makers that are built in");
    return STATUS_DEVICE;
}

static size_t ecc_memory(const struct chip *chip)
{
    return chip->software_ecc
               ? sizeof(struct ecc_layer) + ECC_LAYER_MEMORY(chip->page_size, chip->spare_size, 1)
               : 0;
}

static void close_port(struct link *link, const struct env *env)
{
    struct spi_port *port = link->state;
    driver_close(port->driver);
    env_release(env, port->ecc);
    env_release(env, port);
}

static bool is_nand(const struct chip *chip)
{
    return CHIPFS_WITH_NAND && (!CHIPFS_WITH_NOR || chip->kind == CHIP_SPI_NAND);
}

static enum status open_driver(const struct runtime *runtime, struct spi_port *port, const struct chip *chip)
{
    /* A soldered chip has no wires to doubt. But it may just have got its power, and takes no write yet. */
    enum { POWER_UP_US = 10000 };
    struct driver_options options = {
        .env = &runtime->env, .read_only = runtime->config.flags & CHIPFS_READ_ONLY, .local = true};
    if (!options.read_only)
        port->spi->delay(port->spi->context, POWER_UP_US);
    TRY((is_nand(chip) ? spi_nand_open : spi_nor_open)(&port->bus, chip, &options, &port->driver, NULL));
    if (!CHIPFS_WITH_SOFTWARE_ECC || !chip->software_ecc)
        return STATUS_OK;
    port->ecc = env_allocate(&runtime->env, 1, ecc_memory(chip));
    if (!port->ecc)
        return STATUS_NO_MEMORY;
    driver_add_ecc(port->driver, port->ecc, port->ecc + 1, ecc_memory(chip) - sizeof *port->ecc);
    return port->driver->software_ecc ? STATUS_OK : STATUS_UNSUPPORTED;
}

enum status link_open_spi(const struct runtime *runtime, enum link_purpose purpose, struct link *link,
                          struct link_needs *needs)
{
    struct spi_port draft = port_over(runtime->config.spi);
    struct chip chip;
    TRY(identify(runtime, &draft.bus, &chip));
    needs->geometry = chip_geometry(&chip);
    struct ecc_layout layout;
    if (CHIPFS_WITH_SOFTWARE_ECC && chip.software_ecc && ecc_layout_for(&needs->geometry, &layout))
        needs->geometry.has_tag = layout.has_tag;
    needs->memory = sizeof draft + (is_nand(&chip) ? spi_nand_memory(&draft.bus, &chip) : spi_nor_memory()) +
                    ecc_memory(&chip) + (size_t)3 * ARENA_OVERHEAD;
    if (purpose == LINK_MEASURE)
        return STATUS_OK;
    struct spi_port *port = link->state = env_allocate(&runtime->env, 1, sizeof *port);
    if (!port)
        return STATUS_NO_MEMORY;
    *port = draft;
    link->close = close_port;
    TRY(open_driver(runtime, port, &chip));
    link->flash = driver_flash(port->driver);
    return STATUS_OK;
}
