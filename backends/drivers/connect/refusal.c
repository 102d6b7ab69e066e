/* The lines for a chip that is not known. Firmware does without them. */
#include <stdio.h>
#include <string.h>

#include "backends/catalog/search.h"
#include "backends/drivers/connect/connection.h"
#include "backends/drivers/spi_nand.h"
#include "base/bytes.h"

/* STATUS_DEVICE, and the line for a chip that does answer. `told` is empty, or a clause on what else the chip
 * says of itself, and `size` is 0 or the size that it claims. */
static enum status refuse_unknown(struct connection *link, enum chip_kind kind, const uint8_t *id,
                                  size_t length, const char *told, uint64_t size)
{
    struct chip_names nearest = chip_nearest_to_id(kind, id, size);
    return FAIL(
        link->error, STATUS_DEVICE,
        "unknown chip id %s%s; check the wires and the voltage, or describe the part with --chip-file, "
        "starting from 'chipfs chips NAME --json' of a similar %s%s%s%s",
        hex_text(id, length).text, told, chip_kind_text(kind), nearest.text[0] ? " (the nearest are " : "",
        nearest.text, nearest.text[0] ? ")" : "");
}

enum status connection_refuse_id(struct connection *link, const uint8_t *id, size_t length)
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
    return refuse_unknown(link, link->spi ? CHIP_SPI_NOR : CHIP_PARALLEL_NAND, id, length, "", 0);
}

enum status refuse_spi_nand(struct connection *link)
{
    struct spi_nand_parameters page = {0};
    char told[160] = "";
    bool is_nand;
    TRY(behaves_as_nand(link, &is_nand));
    TRY(connection_read_spi_ids(link, READ_NAND_ID));
    if (!is_nand || id_is_silent(link->ids, CHIP_ID_MAX))
        return STATUS_NOT_FOUND;
    enum status status = spi_nand_find_parameters(&link->batch, link->ids[0], &page);
    if (status == STATUS_LINK)
        return connection_check_bus(link, status);
    if (status == STATUS_OK)
        snprintf(told, sizeof told, "; its ONFI page says %s %s, %u blocks of %u pages of %u+%u bytes",
                 page.maker, page.model, page.blocks, page.pages_per_block, page.page_size, page.spare_size);
    /* An id that is shorter than the bytes read starts again. */
    size_t length = memcmp(link->ids, link->ids + 2, CHIP_ID_MAX - 2) == 0 ? 2 : SPI_ID_SIZE;
    return refuse_unknown(link, CHIP_SPI_NAND, link->ids, length, told,
                          (uint64_t)page.blocks * page.pages_per_block * page.page_size);
}
