/* Programming pages and erasing blocks. */
#include <assert.h>
#include <string.h>

#include "backends/drivers/nand.h"
#include "backends/drivers/spi_nand/state.h"

/* No datasheet promises that a load clears the cache, so what is not loaded may be left from the page that
 * was there before. A load stops after the tag only if that page was one like it, whose other spare bytes
 * are FF. Returns how many bytes of `nand->spare` go out. */
static uint32_t lay_spare(struct spi_nand *nand, const struct flash_program *request)
{
    const struct chip *chip = &nand->driver.chip;
    uint32_t used = nand_lay_spare(chip, request, nand->spare);
    bool has_one_cache = !chip->two_planes && chip->dies <= 1;
    bool may_stop = request->tag && !request->spare && has_one_cache && nand->cache_spare == SPARE_BLANK;
    nand->cache_spare = request->spare ? SPARE_FOREIGN : SPARE_BLANK;
    return may_stop ? used : chip->spare_size;
}

static void add_load(struct spi_nand *nand, uint32_t address, const struct flash_program *request,
                     uint32_t spare_length)
{
    struct spi_frame *frame = spi_add(&nand->batch, SPI_NAND_LOAD, address);
    if (nand->batch.bus->ops->takes_tail) {
        frame->out = request->data;
        frame->out_length = request->length;
        frame->tail = nand->spare;
        frame->tail_length = spare_length;
        return;
    }
    uint8_t *joined = nand->spare - request->length;
    if (request->length > 0)
        memcpy(joined, request->data, request->length);
    frame->out = joined;
    frame->out_length = request->length + spare_length;
}

/* Write-enable comes first, since Winbond parts take no load without it. A page that is too long for one
 * frame needs 84h, which the XT26 datasheets allow only in an internal data move: so the blank page is
 * read first, and "moved" onto itself. */
static enum status load_page(struct spi_nand *nand, uint32_t row, const struct flash_program *request)
{
    uint32_t spare_length = lay_spare(nand, request), address = spi_nand_column(nand, row, request->offset);
    assert(request->offset + request->length == nand->driver.chip.page_size);
    if (request->length + spare_length <= spi_room(&nand->batch, SPI_NAND_LOAD)) {
        spi_add(&nand->batch, SPI_NAND_WRITE_ENABLE, 0);
        add_load(nand, address, request, spare_length);
        return STATUS_OK;
    }
    struct look look;
    TRY(spi_nand_fill_cache(nand, row, &look));
    spi_add(&nand->batch, SPI_NAND_WRITE_ENABLE, 0);
    spi_nand_add_cache_update(nand, address, request->data, request->length);
    spi_nand_add_cache_update(nand, address + request->length, nand->spare, spare_length);
    return STATUS_OK;
}

/* Without write-enable the chip ignores a command and reports nothing, so the latch must have been set
 * before the command, and used up by it. */
static enum status judge(struct spi_nand *nand, uint8_t before, uint8_t after, uint8_t failed)
{
    if ((before & (NAND_WRITE_ENABLED | NAND_BUSY)) != NAND_WRITE_ENABLED || (after & NAND_WRITE_ENABLED))
        return DRIVER_DOUBT(&nand->driver,
                            "the chip missed a command (status %02X, then %02X); check its wires", before,
                            after);
    return after & failed ? STATUS_BAD_BLOCK : STATUS_OK;
}

/* `*untouched` is set if the chip had been reset and locked beforehand, so that it refused the row. */
static enum status execute(struct spi_nand *nand, uint32_t row, bool *untouched)
{
    struct driver *driver = &nand->driver;
    struct look before, after;
    spi_nand_add_get(nand, FEATURE_STATUS, &before.status[0]);
    spi_nand_add_get(nand, FEATURE_LOCK, &before.lock);
    spi_nand_add_row_command(nand, SPI_NAND_EXECUTE, row)->wait_us = driver_program_wait(driver);
    *untouched = false;
    TRY(spi_nand_look(nand, &after));
    driver_program_ended(driver, after.status[0] & NAND_BUSY);
    *untouched = before.lock != nand->lock && before.lock == after.lock && spi_nand_is_ready(&after) &&
                 (after.status[0] & NAND_PROGRAM_FAILED) &&
                 chip_locked_blocks(&driver->chip, after.lock).count == driver->chip.blocks;
    TRY(spi_nand_confirm(nand, &driver->chip.program, &after));
    return judge(nand, before.status[0], after.status[0], NAND_PROGRAM_FAILED);
}

static enum status program_once(struct spi_nand *nand, uint32_t page, const struct flash_program *request,
                                bool *untouched)
{
    uint32_t row = spi_nand_add_locate(nand, page);
    *untouched = true;
    if (request)
        TRY(load_page(nand, row, request));
    else
        spi_add(&nand->batch, SPI_NAND_WRITE_ENABLE, 0);
    return execute(nand, row, untouched);
}

enum status spi_nand_program_page(struct spi_nand *nand, uint32_t page, const struct flash_program *request)
{
    enum status status;
    uint32_t attempts = 0;
    bool untouched;
    do {
        TRY(driver_prepare(&nand->driver));
        status = program_once(nand, page, request, &untouched);
    } while (untouched && driver_should_retry(&nand->driver, status, &attempts));
    return status;
}

enum status spi_nand_program(struct flash *flash, const struct flash_program *requests, uint32_t count,
                             uint32_t *done)
{
    struct spi_nand *nand = (struct spi_nand *)flash;
    for (*done = 0; *done < count; ++*done) {
        const struct flash_program *request = &requests[*done];
        TRY(driver_prepare_write(&nand->driver, request->page / flash->geometry.pages_per_block));
        TRY(spi_nand_program_page(nand, request->page, request));
    }
    return STATUS_OK;
}

enum status spi_nand_read_and_program(struct driver *driver, struct flash_read *read, bool *was_read,
                                      const struct flash_program *program)
{
    struct spi_nand *nand = (struct spi_nand *)driver;
    struct look look = {.status = {NAND_BUSY}};
    *was_read = false;
    TRY(driver_prepare_write(driver, program->page / driver->chip.pages_per_block));
    spi_nand_add_read(nand, read, &look);
    nand->cache_spare = SPARE_BLANK;
    TRY(spi_nand_program_page(nand, program->page, program));
    *was_read = spi_nand_is_ready(&look);
    spi_nand_take_result(nand, &look, read);
    nand->cache_spare = SPARE_BLANK; /* the load came after the read */
    return STATUS_OK;
}

/* Never repeated: a reset has emptied the cache. */
enum status spi_nand_program_buffer(struct flash *flash, uint32_t page, const uint8_t *tag)
{
    struct spi_nand *nand = (struct spi_nand *)flash;
    const struct chip *chip = &nand->driver.chip;
    bool untouched;
    TRY(driver_prepare_write(&nand->driver, page / chip->pages_per_block));
    uint32_t length = nand_lay_spare(chip, &(struct flash_program){.tag = tag}, nand->spare);
    spi_add(&nand->batch, SPI_NAND_WRITE_ENABLE, 0);
    spi_nand_add_cache_update(nand, chip->page_size, nand->spare, length);
    return execute(nand, page, &untouched);
}

enum status spi_nand_mark_bad(struct flash *flash, uint32_t block)
{
    struct spi_nand *nand = (struct spi_nand *)flash;
    const struct chip *chip = &nand->driver.chip;
    struct flash_program request = {
        .page = block * chip->pages_per_block, .offset = chip->page_size, .spare = nand->spare};
    uint32_t done;
    nand_lay_mark(chip->spare_size, nand->spare);
    return spi_nand_program(flash, &request, 1, &done);
}

static enum status erase_once(struct spi_nand *nand, uint32_t block)
{
    const struct chip *chip = &nand->driver.chip;
    struct look before, after;
    TRY(driver_prepare_write(&nand->driver, block));
    uint32_t row = spi_nand_add_locate(nand, block * chip->pages_per_block);
    spi_add(&nand->batch, SPI_NAND_WRITE_ENABLE, 0);
    spi_nand_add_get(nand, FEATURE_STATUS, &before.status[0]);
    spi_nand_add_row_command(nand, SPI_NAND_ERASE, row)->wait_us = chip->erase.typical_us;
    TRY(spi_nand_finish(nand, &chip->erase, &after));
    return judge(nand, before.status[0], after.status[0], NAND_ERASE_FAILED);
}

enum status spi_nand_erase(struct flash *flash, uint32_t block)
{
    struct spi_nand *nand = (struct spi_nand *)flash;
    enum status status;
    uint32_t attempts = 0;
    do
        status = erase_once(nand, block);
    while (driver_should_retry(&nand->driver, status, &attempts));
    return status;
}
