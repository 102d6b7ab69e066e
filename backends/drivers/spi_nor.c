#include "backends/drivers/spi_nor.h"

#include <assert.h>
#include <string.h>

#include "backends/drivers/spi_batch.h"
#include "base/bytes.h"
#include "base/util.h"

static const struct spi_command WRITE_ENABLE = {.opcode = 0x06};
static const struct spi_command WRITE_ENABLE_VOLATILE = {.opcode = 0x50};
static const struct spi_command WRITE_DISABLE = {.opcode = 0x04};
static const struct spi_command READ_STATUS = {.opcode = 0x05};
static const struct spi_command WRITE_STATUS = {.opcode = 0x01, .address_bytes = 1}; /* the value */
static const struct spi_command READ_ID = {.opcode = 0x9f};
static const struct spi_command READ_UNIQUE_ID = {.opcode = 0x4b, .dummy_bytes = 3};
static const struct spi_command ENTER_4_BYTE_MODE = {.opcode = 0xb7};
static const struct spi_command LEAVE_4_BYTE_MODE = {.opcode = 0xe9};

static const struct chip_time STATUS_WRITE_TIME = {.typical_us = 80000, .max_us = 400000};

enum { BUSY = 0x01, WRITE_ENABLED = 0x02 };
enum { ID_SIZE = 3, BLOCK_MAX = 65536, POWER_UP_US = 10000 };

struct spi_nor {
    struct driver driver;
    struct spi_batch batch;
    uint8_t status;  /* when the chip was last ready */
    uint8_t ignored; /* takes the replies that nobody reads */
    /* The latest operation was not seen under way, as when its own current has reset the chip. Such cells
     * can verify and yet be weak. On a slow bus no operation is ever seen, and this says nothing. */
    bool unseen, bus_is_slow;
    uint8_t echo[BLOCK_MAX];
};

static enum status send_batch(struct spi_nor *nor)
{
    return spi_run_for(&nor->batch, &nor->driver);
}

static struct spi_command addressed(const struct spi_nor *nor, uint8_t opcode)
{
    return (struct spi_command){.opcode = opcode, .address_bytes = nor->driver.chip.address_bytes};
}

/* Some parts change mode only with write-enable. */
static void add_mode(struct spi_nor *nor, struct spi_command command)
{
    if (!nor->driver.chip.needs_4_byte_mode)
        return;
    spi_add(&nor->batch, WRITE_ENABLE, 0);
    spi_add(&nor->batch, command, 0);
    spi_add(&nor->batch, WRITE_DISABLE, 0);
}

/* Before every batch with an address in it, since a reset drops the mode and leaves no other trace. */
static void add_address_mode(struct spi_nor *nor)
{
    add_mode(nor, ENTER_4_BYTE_MODE);
}

static void add_pause(struct spi_nor *nor, uint32_t microseconds)
{
    spi_add_query(&nor->batch, READ_STATUS, 0, &nor->ignored, 1)->wait_us = microseconds;
}

static void add_read(struct spi_nor *nor, uint32_t address, uint8_t *bytes, uint32_t length)
{
    struct spi_command command = addressed(nor, nor->driver.chip.read_opcode);
    command.dummy_bytes = 1;
    spi_add_read(&nor->batch, command, address, bytes, length);
}

/* Sends the batch, and polls for twice as long as the datasheet allows, until two reads in a row say
 * ready. `*late` is set if the first did not. */
static enum status finish(struct spi_nor *nor, const struct chip_time *time, bool *late)
{
    for (uint64_t waited = 0;;) {
        uint8_t status[2];
        spi_add_query(&nor->batch, READ_STATUS, 0, &status[0], 1);
        spi_add_query(&nor->batch, READ_STATUS, 0, &status[1], 1);
        TRY(send_batch(nor));
        *late = waited > 0;
        if (status[0] == status[1] && !(status[0] & BUSY)) {
            nor->status = status[0];
            return STATUS_OK;
        }
        if (bytes_all(status, sizeof status, 0xff) && *late)
            return DRIVER_DOUBT(&nor->driver, "the chip stopped answering, and reads as FF; check its wires");
        if (waited > 2 * (uint64_t)time->max_us)
            return DRIVER_DOUBT(&nor->driver, "the chip stays busy (status %02X); check its power and wires",
                                status[0]);
        uint32_t pause = driver_poll_pause(&nor->driver, time, waited);
        add_pause(nor, pause);
        waited += pause;
    }
}

/* Ends the batch with the id, which vouches for what was read before it, and sends it. */
static enum status send_vouched(struct spi_nor *nor)
{
    uint8_t id[ID_SIZE];
    spi_add_query(&nor->batch, READ_ID, 0, id, sizeof id);
    TRY(send_batch(nor));
    if (memcmp(id, nor->driver.chip.id, sizeof id) != 0)
        return DRIVER_DOUBT(&nor->driver, "the chip stopped answering, and its id reads %s; check its wires",
                            hex_text(id, sizeof id).text);
    return STATUS_OK;
}

static enum status settle(struct driver *driver)
{
    struct spi_nor *nor = (struct spi_nor *)driver;
    bool late;
    if (!driver->options.local)
        add_pause(nor, POWER_UP_US);
    TRY(finish(nor, &driver->chip.erase, &late));
    spi_add(&nor->batch, WRITE_DISABLE, 0);
    TRY(send_vouched(nor));
    driver->locked = chip_locked_blocks(&driver->chip, nor->status);
    return STATUS_OK;
}

/* A boot ROM sends three address bytes. */
static void leave(struct driver *driver)
{
    struct spi_nor *nor = (struct spi_nor *)driver;
    add_mode(nor, LEAVE_4_BYTE_MODE);
    (void)send_batch(nor);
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
    add_address_mode(nor);
    for (struct flash_read *request = requests; request < requests + count; request++) {
        uint32_t address = address_of(nor, request->page, request->offset, request->length);
        add_read(nor, address, request->data, request->length);
        request->flips = 0;
        request->uncorrectable = false;
    }
    return send_vouched(nor);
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

/* Runs a program or an erase. The latch must have been set before the command, and used up by it. */
static enum status execute(struct spi_nor *nor, uint8_t opcode, uint32_t address, const uint8_t *data,
                           uint32_t length)
{
    struct driver *driver = &nor->driver;
    const struct chip *chip = &driver->chip;
    /* One flipped bit makes this read a status write, and the latch is set. No part takes one this long. */
    uint8_t before[4], during;
    bool late;
    add_address_mode(nor);
    spi_add(&nor->batch, WRITE_ENABLE, 0);
    spi_add_query(&nor->batch, READ_STATUS, 0, before, sizeof before);
    struct spi_frame *frame = spi_add(&nor->batch, addressed(nor, opcode), address);
    frame->out = data;
    frame->out_length = length;
    spi_add_query(&nor->batch, READ_STATUS, 0, &during, 1)->wait_us =
        data ? driver_program_wait(driver) : chip->erase.typical_us;
    TRY(finish(nor, data ? &chip->program : &chip->erase, &late));
    if (data)
        driver_program_ended(driver, late);

    if (chip_locked_blocks(chip, nor->status).count != driver->locked.count)
        return DRIVER_DOUBT(driver, "the chip's protection changed, as after a brown-out; check its power");
    if ((before[0] & (WRITE_ENABLED | BUSY)) != WRITE_ENABLED || (nor->status & WRITE_ENABLED))
        return DRIVER_DOUBT(driver, "the chip missed a command (status %02X, then %02X); check its wires",
                            before[0], nor->status);
    nor->unseen |= !(during & BUSY) || during == 0xff;
    return STATUS_OK;
}

static enum status read_back(struct spi_nor *nor, uint32_t address, uint32_t length)
{
    add_address_mode(nor);
    add_read(nor, address, nor->echo, length);
    return send_vouched(nor);
}

/* For bytes that do not read back. Parts have ways of protection that their status does not show. */
static enum status blame(struct spi_nor *nor)
{
    if (nor->unseen && !nor->bus_is_slow)
        return DRIVER_DOUBT(&nor->driver,
                            "the chip ignores writes; check its power and its write protection");
    return STATUS_BAD_BLOCK;
}

static enum status send_programs(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length)
{
    struct driver *driver = &nor->driver;
    struct spi_command command = addressed(nor, driver->chip.program_opcode);
    for (uint32_t done = 0, piece; done < length; done += piece) {
        uint32_t to_page_end = driver->chip.page_size - (address + done) % driver->chip.page_size;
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

/* Gives STATUS_BAD_BLOCK if the bytes do not read back. */
static enum status program_once(struct spi_nor *nor, const struct flash_program *request)
{
    uint32_t address = address_of(nor, request->page, request->offset, request->length);
    TRY(driver_prepare_write(&nor->driver, request->page / nor->driver.chip.pages_per_block));
    TRY(send_programs(nor, address, request->data, request->length));
    TRY(read_back(nor, address, request->length));
    if (memcmp(nor->echo, request->data, request->length) == 0)
        return STATUS_OK;
    /* A worn cell fails to take a 0. One that took a 0 unasked was more likely sent it by a bad wire. */
    if (!nor->driver.options.local && has_stray_zero(nor->echo, request->data, request->length))
        return DRIVER_DOUBT(&nor->driver, "what was written at 0x%x reads back changed; check the wires",
                            address);
    return blame(nor);
}

static enum status erase_once(struct spi_nor *nor, uint32_t block)
{
    const struct chip *chip = &nor->driver.chip;
    uint32_t size = chip->pages_per_block * chip->page_size;
    TRY(driver_prepare_write(&nor->driver, block));
    TRY(execute(nor, chip->erase_opcode, block * size, NULL, 0));
    TRY(read_back(nor, block * size, size));
    return bytes_all(nor->echo, size, 0xff) ? STATUS_OK : blame(nor);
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
    if (status == STATUS_OK && unseen) {
        nor->bus_is_slow = ++tries->unseen == DRIVER_ATTEMPTS;
        return !nor->bus_is_slow;
    }
    if (status == STATUS_BAD_BLOCK)
        return ++tries->failures < 2;
    tries->failures = 0;
    return driver_should_retry(&nor->driver, status, &tries->doubts);
}

/* A block that became locked between two tries was locked by a reset, whose line is still in `error`. */
static enum status conclude(enum status status, const struct tries *tries)
{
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
        do
            status = program_once(nor, &requests[*done]);
        while (should_repeat(nor, status, &tries));
        TRY(conclude(status, &tries));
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
    return conclude(status, &tries);
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    (void)flash;
    (void)block;
    *marked = false;
    return STATUS_OK;
}

/* Protection. */

static enum status write_lock(struct spi_nor *nor, struct spi_command enable, uint8_t value)
{
    struct driver *driver = &nor->driver;
    uint8_t mask = chip_lock_mask(&driver->chip);
    bool late;
    TRY(driver_prepare(driver));
    spi_add(&nor->batch, enable, 0);
    spi_add(&nor->batch, WRITE_STATUS, (uint8_t)(nor->status & ~(mask | WRITE_ENABLED)) | value);
    TRY(finish(nor, &STATUS_WRITE_TIME, &late));
    TRY(settle(driver));
    return (nor->status & mask) == value ? STATUS_OK : STATUS_READ_ONLY;
}

static enum status set_lock(struct driver *driver, uint8_t value)
{
    return write_lock((struct spi_nor *)driver, WRITE_ENABLE, value);
}

enum status spi_nor_set_volatile_lock(struct driver *driver, uint8_t value)
{
    return write_lock((struct spi_nor *)driver, WRITE_ENABLE_VOLATILE, value);
}

static const struct driver_ops ops = {
    .flash = {.read = read_ranges,
              .program = program_ranges,
              .erase = erase_block,
              .is_marked_bad = is_marked_bad},
    .settle = settle,
    .set_lock = set_lock,
    .leave = leave,
};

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
