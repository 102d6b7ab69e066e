#include "backends/drivers/spi_nor.h"

#include <assert.h>
#include <string.h>

#include "backends/drivers/spi_nor/core.h"
#include "base/bytes.h"
#include "base/util.h"

static const struct spi_command READ_UNIQUE_ID = {.opcode = 0x4b, .dummy_bytes = 3};

enum { SECTOR = 4096, POWER_UP_US = 10000 };

static enum status settle(struct driver *driver)
{
    struct spi_nor *nor = (struct spi_nor *)driver;
    if (!driver->options.local)
        nor_add_pause(nor, POWER_UP_US);
    TRY(nor_finish_all(nor, &driver->chip.erase));
    spi_add(&nor->batch, NOR_WRITE_DISABLE, 0);
    nor_add_leave(nor);
    TRY(nor_send_vouched(nor));
    return CHIPFS_WITH_WRITE ? nor_find_locks(nor) : STATUS_OK;
}

static void leave(struct driver *driver)
{
    struct spi_nor *nor = (struct spi_nor *)driver;
    if (CHIPFS_WITH_WRITE)
        nor_add_relock(nor);
    (void)nor_send(nor);
}

static uint32_t address_of(const struct spi_nor *nor, uint32_t page, uint32_t offset, uint32_t length)
{
    const struct chip *chip = &nor->driver.chip;
    assert(page / chip->pages_per_block < chip->blocks);
    assert(page % chip->pages_per_block * chip->page_size + offset + length <=
           chip->pages_per_block * chip->page_size);
    return page * chip->page_size + offset;
}

static enum status read_once(struct spi_nor *nor, struct flash_read *requests, uint32_t count)
{
    TRY(driver_prepare(&nor->driver));
    nor_add_enter(nor);
    uint32_t joined = 0; /* the bytes of earlier requests that wait to be read with this one */
    for (struct flash_read *request = requests; request < requests + count; request++) {
        uint32_t address = address_of(nor, request->page, request->offset, request->length);
        bool goes_on =
            request + 1 < requests + count && driver_reads_join(&nor->driver, request, request + 1);
        if (!goes_on && joined + request->length > 0)
            nor_add_read(nor, address - joined, request->data - joined, joined + request->length);
        joined = goes_on ? joined + request->length : 0;
        request->flips = 0;
        request->uncorrectable = false;
    }
    nor_add_leave(nor);
    return nor_send_vouched(nor);
}

static enum status read_ranges(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    struct spi_nor *nor = (struct spi_nor *)flash;
    enum status status;
    uint32_t attempts = 0;
    do
        status = read_once(nor, requests, count);
    while (driver_should_retry(&nor->driver, status, &attempts));
    return status;
}

/* Programming and erasing. */

/* Parts have ways of protection that their status does not show. It is no fault of the block's. */
static enum status blame_protection(struct spi_nor *nor, uint32_t address)
{
    return DRIVER_DOUBT(
        &nor->driver,
        "the chip ignores writes to block %u and leaves it unchanged, so it is write-protected "
        "there, or loses power when it writes; try 'chipfs lock DEVICE none'",
        address / flash_block_size(&nor->driver.flash.geometry));
}

/* Sends the batch, which ends with a program or an erase. `*during` is the status just after that. */
static enum status await_end(struct spi_nor *nor, bool is_program, uint8_t *during)
{
    struct driver *driver = &nor->driver;
    const struct chip_time *time = is_program ? &driver->chip.program : &driver->chip.erase;
    bool late;
    if (nor->brisk)
        return nor_finish_briskly(nor, time, during);
    spi_add_query(&nor->batch, NOR_READ_STATUS, 0, during, 1)->wait_us =
        is_program ? driver_program_wait(driver) : time->typical_us;
    TRY(nor_finish(nor, time, &late));
    if (is_program)
        driver_program_ended(driver, late);
    return STATUS_OK;
}

/* Runs a program or an erase. The latch must have been set before the command, and used up by it. */
static enum status execute(struct spi_nor *nor, uint8_t opcode, uint32_t address, const uint8_t *data,
                           uint32_t length)
{
    struct driver *driver = &nor->driver;
    const struct chip *chip = &driver->chip;
    struct spi_command command = {.opcode = opcode, .address_bytes = chip->address_bytes};
    /* One flipped bit makes this read a status write, and the latch is set. No part takes one this long. */
    uint8_t before[4] = {NOR_WRITE_ENABLED}, during;
    nor_add_enter(nor);
    uint32_t within_die = nor_add_seek(nor, address);
    spi_add(&nor->batch, NOR_WRITE_ENABLE, 0);
    if (!nor->brisk)
        spi_add_query(&nor->batch, NOR_READ_STATUS, 0, before, sizeof before);
    struct spi_frame *frame = spi_add(&nor->batch, command, within_die);
    frame->out = data;
    frame->out_length = length;
    TRY(await_end(nor, data != NULL, &during));

    if (!nor_locks_are_as_found(nor, address))
        return DRIVER_DOUBT(driver, "the chip's protection changed, as after a brown-out; check its power");
    if ((before[0] & (NOR_WRITE_ENABLED | NOR_BUSY)) != NOR_WRITE_ENABLED)
        return DRIVER_DOUBT(driver, "the chip missed a command (status %02X, then %02X); check its wires",
                            before[0], nor->status);
    bool failed_at_once = (chip->nor_quirks & NOR_ERRORS_HOLD_BUSY) && (during & NOR_STATUS_ERRORS);
    if ((nor->status & NOR_WRITE_ENABLED) || nor->report == NOR_REPORTS_PROTECTION || failed_at_once)
        return blame_protection(nor, address);
    nor->unseen |= !(during & NOR_BUSY) || during == 0xff;
    return nor->report == NOR_REPORTS_FAILURE ? STATUS_BAD_BLOCK : STATUS_OK;
}

static void add_read_back(struct spi_nor *nor, uint32_t address, uint32_t length)
{
    nor_add_enter(nor);
    nor_add_read(nor, address, nor->echo, length);
    nor_add_leave(nor);
}

static enum status send_programs(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length)
{
    const struct chip *chip = &nor->driver.chip;
    struct spi_command command = {.opcode = chip->program_opcode, .address_bytes = chip->address_bytes};
    for (uint32_t done = 0, piece; done < length; done += piece) {
        uint32_t to_page_end = chip->page_size - (address + done) % chip->page_size;
        piece = MIN(MIN(length - done, to_page_end), spi_room(&nor->batch, command));
        TRY(execute(nor, command.opcode, address + done, data + done, piece));
    }
    return STATUS_OK;
}

static bool has_stray_zero(const uint8_t *read, const uint8_t *wanted, uint32_t length)
{
    for (uint32_t i = 0; i < length; i++)
        if (wanted[i] & ~read[i])
            return true;
    return false;
}

/* Worn cells are few. If a page lacks a quarter of its 0 bits, its program did not take place. */
static bool shows_a_page_unchanged(const struct spi_nor *nor, uint32_t address, const uint8_t *wanted,
                                   uint32_t length)
{
    int asked = 0, missing = 0;
    for (uint32_t i = 0; i < length; i++) {
        asked += 8 - __builtin_popcount(wanted[i]);
        missing += __builtin_popcount(nor->echo[i] & ~wanted[i] & 0xffU);
        if (i + 1 < length && (address + i + 1) % nor->driver.chip.page_size != 0)
            continue;
        if (missing > 0 && 4 * missing >= asked)
            return true;
        asked = missing = 0;
    }
    return false;
}

/* Gives STATUS_BAD_BLOCK if the bytes do not read back. */
static enum status check_programmed(struct spi_nor *nor, uint32_t address, const uint8_t *data,
                                    uint32_t length)
{
    /* No stuck wire gives bytes that differ, so if those come back right they vouch for themselves. */
    bool is_own_witness = nor->brisk && !bytes_all(data, length, data[0]);
    add_read_back(nor, address, length);
    TRY(is_own_witness ? nor_send(nor) : nor_send_vouched(nor));
    if (memcmp(nor->echo, data, length) == 0)
        return STATUS_OK;
    if (is_own_witness)
        TRY(nor_send_vouched(nor));
    /* A worn cell fails to take a 0. One that took a 0 unasked was more likely sent it by a bad wire. */
    if (!nor->driver.options.local && has_stray_zero(nor->echo, data, length))
        return DRIVER_DOUBT(&nor->driver, "what was written at 0x%x reads back changed; check the wires",
                            address);
    bool ignored = nor->unseen && shows_a_page_unchanged(nor, address, data, length);
    return ignored ? blame_protection(nor, address) : STATUS_BAD_BLOCK;
}

static enum status program_once(struct spi_nor *nor, const struct flash_program *request)
{
    uint32_t address = address_of(nor, request->page, request->offset, request->length);
    TRY(driver_prepare_write(&nor->driver, request->page / nor->driver.chip.pages_per_block));
    TRY(send_programs(nor, address, request->data, request->length));
    for (uint32_t done = 0; done < request->length; done += SPI_NOR_ECHO_SIZE)
        TRY(check_programmed(nor, address + done, request->data + done,
                             MIN(request->length - done, SPI_NOR_ECHO_SIZE)));
    return STATUS_OK;
}

/* An erase ends with its region, since small sectors may lie over a part of a large one. */
static enum status erase_by_map(struct spi_nor *nor, uint32_t address, uint32_t end)
{
    const struct chip_erase_region *map = nor->driver.chip.erase_map;
    if (map[0].shift == 0)
        return DRIVER_DOUBT(&nor->driver, "the chip's sector map does not say how much an erase would take; "
                                          "describe the part with --chip-file");
    for (uint32_t i = 0; i < CHIP_ERASE_REGIONS && map[i].shift > 0; i++) {
        bool is_last = i + 1 == CHIP_ERASE_REGIONS || map[i + 1].shift == 0;
        uint32_t limit = is_last ? end : MIN(end, map[i + 1].first_sector * (uint32_t)SECTOR);
        while (address < limit) {
            TRY(execute(nor, map[i].opcode, address, NULL, 0));
            address = MIN(limit, ((address >> map[i].shift) + 1) << map[i].shift);
        }
    }
    return STATUS_OK;
}

/* An erase lasts long enough for any bus to see it, so one that was not seen and did not work was ignored. */
static enum status erase_once(struct spi_nor *nor, uint32_t block)
{
    const struct chip *chip = &nor->driver.chip;
    uint32_t size = chip->pages_per_block * chip->page_size, start = block * size;
    TRY(driver_prepare_write(&nor->driver, block));
    TRY(chip->erase_opcode ? execute(nor, chip->erase_opcode, start, NULL, 0)
                           : erase_by_map(nor, start, start + size));
    for (uint32_t done = 0, piece; done < size; done += piece) {
        piece = MIN(size - done, SPI_NOR_ECHO_SIZE);
        add_read_back(nor, start + done, piece);
        TRY(nor_send_vouched(nor));
        if (!bytes_all(nor->echo, piece, 0xff))
            return nor->unseen ? blame_protection(nor, start) : STATUS_BAD_BLOCK;
    }
    return STATUS_OK;
}

/* Both operations are safe to repeat, and one that does not verify may only have met a brown-out. So a
 * block is bad only if it fails twice in a row. */
struct tries {
    uint32_t doubts, failures, unseen;
};

static bool should_repeat(struct spi_nor *nor, enum status status, struct tries *tries)
{
    bool unseen = nor->unseen && !nor->bus_is_slow;
    nor->unseen = false;
    if (status == STATUS_OK && unseen)
        return ++tries->unseen < DRIVER_ATTEMPTS;
    if (status == STATUS_BAD_BLOCK) {
        nor->driver.unsettled = true; /* a reset may have brought a lock back */
        return ++tries->failures < 2;
    }
    tries->failures = 0;
    return driver_should_retry(&nor->driver, status, &tries->doubts);
}

/* A block that became locked between two tries was locked by a reset, whose line is still in `error`. */
static enum status conclude(struct spi_nor *nor, enum status status, const struct tries *tries)
{
    /* It may have stopped in 4-byte mode, or on another die. */
    if ((status == STATUS_BAD_BLOCK || status == STATUS_LINK) && !nor->driver.bus_failed) {
        nor_add_leave(nor);
        TRY(nor_send(nor));
    }
    return status == STATUS_READ_ONLY && tries->doubts > 0 ? STATUS_LINK : status;
}

static enum status program_ranges(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                  uint32_t *done)
{
    struct spi_nor *nor = (struct spi_nor *)flash;
    for (*done = 0; *done < count; ++*done) {
        enum status status;
        struct tries tries = {0};
        if (requests[*done].length == 0)
            continue;
        /* The checks that stop at the first missed page, and tell why, can wait for the second try. */
        nor->brisk = requests[*done].in_bulk && nor->batch.bus->unbatched &&
                     !(nor->driver.chip.nor_quirks & NOR_FLAG_STATUS);
        do {
            status = program_once(nor, &requests[*done]);
            nor->brisk = false;
        } while (should_repeat(nor, status, &tries));
        /* Never learnt from an erase: on a blank block, an ignored one verifies too. */
        nor->bus_is_slow |= tries.unseen == DRIVER_ATTEMPTS;
        TRY(conclude(nor, status, &tries));
    }
    return STATUS_OK;
}

static enum status erase_block(struct flash *flash, uint32_t block)
{
    struct spi_nor *nor = (struct spi_nor *)flash;
    enum status status;
    struct tries tries = {0};
    do
        status = erase_once(nor, block);
    while (should_repeat(nor, status, &tries));
    return conclude(nor, status, &tries);
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    (void)flash;
    (void)block;
    *marked = false;
    return STATUS_OK;
}

/* Protection. */

static enum status write_lock(struct driver *driver, uint8_t value, bool until_reset)
{
    TRY(driver_prepare(driver));
    enum status status = nor_write_locks((struct spi_nor *)driver, value, until_reset);
    if (status != STATUS_LINK)
        TRY(settle(driver));
    return status;
}

static enum status set_lock(struct driver *driver, uint8_t value)
{
    return write_lock(driver, value, false);
}

enum status spi_nor_set_volatile_lock(struct driver *driver, uint8_t value)
{
    return write_lock(driver, value, true);
}

static const struct driver_ops ops = {
    .flash = {.read = read_ranges,
              .program = IF_WRITING(program_ranges),
              .erase = IF_WRITING(erase_block),
              .is_marked_bad = is_marked_bad},
    .settle = settle,
    .set_lock = IF_WRITING(set_lock),
    .leave = leave,
};

size_t spi_nor_memory(void)
{
    return sizeof(struct spi_nor);
}

enum status spi_nor_open(struct spi_bus *bus, const struct chip *chip, const struct driver_options *options,
                         struct driver **driver, struct error *error)
{
    struct spi_nor *nor = driver_create(sizeof *nor, &ops, chip, options);
    if (!nor)
        return FAIL(error, STATUS_NO_MEMORY, "out of memory");
    nor->batch.bus = bus;
    enum status status = driver_prepare(&nor->driver);
    if (status == STATUS_OK && chip->unique_id == CHIP_UNIQUE_ID_COMMAND)
        status = spi_read_unique_id(&nor->batch, READ_UNIQUE_ID, &nor->driver);
    return driver_opened(&nor->driver, status, driver, error);
}
