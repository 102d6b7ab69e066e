#include "backends/raw/otp.h"

#include <stdlib.h>
#include <string.h>

#include "backends/drivers/spi_nand.h"
#include "base/bytes.h"
#include "base/util.h"

static enum status explain(const struct device *device, enum status status, struct error *error)
{
    return status == STATUS_OK ? STATUS_OK : FAIL(error, status, "%s", device_status_text(device, status));
}

enum status otp_read(struct device *device, struct otp_area *area, struct error *error)
{
    const struct chip *chip = device->chip;
    *area = (struct otp_area){.pages = chip->otp_pages, .page_size = chip->page_size};
    area->bytes = calloc(area->pages, area->page_size);
    if (!area->bytes)
        return explain(device, STATUS_NO_MEMORY, error);
    TRY(explain(device, spi_nand_otp_is_locked(device->driver, &area->locked), error));
    for (uint32_t page = 0; page < area->pages; page++) {
        uint8_t spare[CHIP_SPARE_MAX];
        struct flash_read request = {.page = page,
                                     .length = area->page_size,
                                     .data = area->bytes + page * area->page_size,
                                     .spare = spare};
        TRY(explain(device, spi_nand_otp_read(device->driver, &request), error));
        area->lost_pages += request.uncorrectable;
        if (!bytes_all(request.data, request.length, 0xff) || !bytes_all(spare, chip->spare_size, 0xff))
            area->used_pages = page + 1;
    }
    return STATUS_OK;
}

static enum status write_page(struct device *device, uint32_t page, const uint8_t *bytes, size_t length,
                              struct error *error)
{
    uint32_t size = device->chip->page_size;
    uint8_t padded[CHIP_PAGE_MAX + CHIP_SPARE_MAX], echo[CHIP_PAGE_MAX];
    memset(padded, 0xff, sizeof padded);
    memcpy(padded, bytes, length);
    struct flash_program program = {.page = page, .length = size, .data = padded, .spare = padded + size};
    struct flash_read read = {.page = page, .length = size, .data = echo};
    TRY(explain(device, spi_nand_otp_program(device->driver, &program), error));
    TRY(explain(device, spi_nand_otp_read(device->driver, &read), error));
    if (read.uncorrectable || memcmp(echo, padded, size) != 0)
        return FAIL(error, STATUS_LINK, "one-time page %u does not read back as written; check the wires",
                    page);
    return STATUS_OK;
}

enum status otp_append(struct device *device, const struct otp_area *area, const uint8_t *bytes,
                       size_t length, struct error *error)
{
    size_t room = (size_t)(area->pages - area->used_pages) * area->page_size;
    if (area->locked)
        return FAIL(error, STATUS_READ_ONLY, "the one-time pages are locked for good");
    if (length > room)
        return FAIL(error, STATUS_NO_SPACE, "the data does not fit: the unused one-time pages hold %zu bytes",
                    room);
    /* A last page of FF would look unused, and be programmed a second time. */
    while (length > 0 && bytes[length - 1] == 0xff)
        length--;
    if (length == 0)
        return FAIL(error, STATUS_INVALID, "there is nothing to write: the data is empty or all FF");
    uint32_t page = area->used_pages;
    for (size_t done = 0; done < length; done += area->page_size)
        TRY(write_page(device, page++, bytes + done, MIN(length - done, area->page_size), error));
    return STATUS_OK;
}

enum status otp_lock(struct device *device, struct error *error)
{
    enum status status = spi_nand_otp_lock(device->driver);
    if (status == STATUS_BAD_BLOCK)
        return FAIL(error, status, "the chip did not lock its one-time pages");
    return explain(device, status, error);
}
