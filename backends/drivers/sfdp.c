#include "backends/drivers/sfdp.h"

#include <string.h>

#include "base/bytes.h"
#include "base/util.h"
#include "host/size.h"

static const struct spi_command READ_SFDP = {.opcode = 0x5a, .address_bytes = 3, .dummy_bytes = 1};

enum { HEADER_SIZE = 8, HEADERS_MAX = 16, DWORDS_MAX = 16, BASIC_DWORDS_MIN = 9, ERASE_TYPES = 4 };
enum { BASIC_TABLE = 0xff00, FOUR_BYTE_TABLE = 0xff84 };
enum { MIB = 1 << 20, SIZE_LIMIT = 32 * MIB, SECTOR = 4096, BLOCK = 65536, PAGE = 256 };

struct table {
    uint32_t dwords; /* 0 if the chip has no such table */
    uint8_t bytes[4 * DWORDS_MAX];
};

struct tables {
    uint8_t headers[HEADER_SIZE * (1 + HEADERS_MAX)];
    struct table basic, four_byte;
};

/* Bits `high` to `low` of a dword, counted from 1 as the standard does. 0 past the table's end. */
static uint32_t field(const struct table *table, uint32_t dword, uint32_t high, uint32_t low)
{
    if (dword > table->dwords)
        return 0;
    return (uint32_t)(load_le(table->bytes + 4 * (dword - 1), 4) >> low & ((2ULL << (high - low)) - 1));
}

/* Of several with the same id, the longest is the newest revision. */
static void add_table_read(struct spi_batch *batch, const uint8_t *headers, uint32_t id, struct table *table)
{
    uint32_t address = 0;
    for (uint32_t i = 1; i <= MIN(headers[6] + 1U, HEADERS_MAX); i++) {
        const uint8_t *header = headers + HEADER_SIZE * i;
        if (((uint32_t)header[7] << 8 | header[0]) == id && header[2] == 1 && header[3] > table->dwords) {
            table->dwords = MIN(header[3], DWORDS_MAX);
            address = (uint32_t)load_le(header + 4, 3);
        }
    }
    spi_add_read(batch, READ_SFDP, address, table->bytes, 4 * table->dwords);
}

static enum status read_tables(struct spi_batch *batch, struct tables *tables)
{
    *tables = (struct tables){0};
    spi_add_read(batch, READ_SFDP, 0, tables->headers, sizeof tables->headers);
    TRY(spi_run(batch));
    if (memcmp(tables->headers, "SFDP", 4) != 0)
        return STATUS_OK;
    add_table_read(batch, tables->headers, BASIC_TABLE, &tables->basic);
    add_table_read(batch, tables->headers, FOUR_BYTE_TABLE, &tables->four_byte);
    return spi_run(batch);
}

static uint64_t size_in_bytes(const struct table *basic)
{
    uint32_t density = field(basic, 2, 30, 0);
    if (field(basic, 2, 31, 31))
        return (1ULL << MIN(density, 63U)) / 8;
    return (density + 1ULL) / 8;
}

/* The index of the erase type of this size, or ERASE_TYPES. */
static uint32_t find_erase_type(const struct table *basic, uint32_t size)
{
    for (uint32_t type = 0; type < ERASE_TYPES; type++) {
        uint32_t exponent = field(basic, 8 + type / 2, type % 2 * 16 + 7, type % 2 * 16);
        if (exponent < 32 && 1U << exponent == size)
            return type;
    }
    return ERASE_TYPES;
}

static struct chip_time scaled_time(uint32_t typical_us, uint32_t multiplier)
{
    return (struct chip_time){.typical_us = typical_us, .max_us = typical_us * 2 * (multiplier + 1)};
}

/* The first revision gives no times, so those are a guess, with maxima beyond any datasheet's. */
static void take_times(const struct table *basic, uint32_t type, struct chip *chip)
{
    static const uint32_t erase_units[] = {1000, 16000, 128000, 1000000};
    if (basic->dwords < 11) {
        chip->program = (struct chip_time){.typical_us = 400, .max_us = 10000};
        chip->erase = (struct chip_time){.typical_us = 30000, .max_us = 4000000};
        return;
    }
    uint32_t erase = field(basic, 10, 7 * type + 10, 7 * type + 4), program = field(basic, 11, 13, 8);
    chip->erase = scaled_time(((erase & 31) + 1) * erase_units[erase >> 5], field(basic, 10, 3, 0));
    chip->program = scaled_time(((program & 31) + 1) * (program >> 5 ? 64 : 8), field(basic, 11, 3, 0));
}

/* Opcodes of their own are better than a mode, which a reset would drop. */
static enum status take_addressing(const struct tables *tables, uint32_t type, uint64_t size,
                                   struct chip *chip, struct error *error)
{
    enum { THREE_ONLY, THREE_OR_FOUR, FOUR_ONLY };
    const struct table *basic = &tables->basic, *four = &tables->four_byte;
    uint32_t widths = field(basic, 1, 18, 17);
    chip->read_opcode = 0x0b;
    chip->program_opcode = 0x02;
    chip->erase_opcode = (uint8_t)field(basic, 8 + type / 2, type % 2 * 16 + 15, type % 2 * 16 + 8);
    chip->address_bytes = widths == FOUR_ONLY || size > 16 * MIB ? 4 : 3;
    if (widths == FOUR_ONLY || chip->address_bytes == 3)
        return STATUS_OK;

    bool listed = four->dwords >= 2 && field(four, 1, 1, 1) && field(four, 1, 6, 6) &&
                  field(four, 1, 9 + type, 9 + type);
    bool has_mode = basic->dwords < 16 ? widths == THREE_OR_FOUR : field(basic, 16, 25, 24) != 0;
    if (listed || (!has_mode && field(basic, 16, 29, 29) && chip->erase_opcode == 0xd8)) {
        chip->read_opcode = 0x0c;
        chip->program_opcode = 0x12;
        chip->erase_opcode = listed ? (uint8_t)field(four, 2, 8 * type + 7, 8 * type) : 0xdc;
        return STATUS_OK;
    }
    chip->needs_4_byte_mode = true;
    return has_mode
               ? STATUS_OK
               : FAIL(error, STATUS_DEVICE, "this SPI NOR part takes 4-byte addresses in no way known here");
}

static enum status describe(const struct tables *tables, uint32_t block_size, struct chip *chip,
                            struct error *error)
{
    const struct table *basic = &tables->basic;
    if (basic->dwords < BASIC_DWORDS_MIN)
        return FAIL(error, STATUS_DEVICE, "this SPI NOR part's SFDP lacks the basic table");
    uint64_t size = size_in_bytes(basic);
    if (block_size == 0) {
        if (size < CHIP_MIN_BLOCKS * SECTOR || size > SIZE_LIMIT)
            return FAIL(error, STATUS_DEVICE, "this SPI NOR part has %s; from 64 KiB to 32 MiB is supported",
                        size_text(size).text);
        block_size = size > MIB ? BLOCK : SECTOR;
    }
    uint32_t type = find_erase_type(basic, block_size);
    if (type == ERASE_TYPES)
        return FAIL(error, STATUS_DEVICE, "this SPI NOR part cannot erase %u KiB at a time",
                    block_size / 1024);
    if (basic->dwords >= 11 ? 1U << field(basic, 11, 7, 4) < PAGE : !field(basic, 1, 2, 2))
        return FAIL(error, STATUS_DEVICE, "this SPI NOR part cannot program %d bytes at a time", PAGE);

    chip->blocks = (uint32_t)(size / block_size);
    chip->pages_per_block = block_size / PAGE;
    chip->page_size = PAGE;
    take_times(basic, type, chip);
    return take_addressing(tables, type, size, chip, error);
}

enum status sfdp_describe(struct spi_batch *batch, uint32_t block_size, struct chip *chip,
                          struct error *error)
{
    struct tables tables, again;
    if (read_tables(batch, &tables) != STATUS_OK || read_tables(batch, &again) != STATUS_OK)
        return FAIL(error, STATUS_LINK, "%s", batch->bus->error.text);
    if (memcmp(tables.headers, "SFDP", 4) != 0 && memcmp(again.headers, "SFDP", 4) != 0)
        return STATUS_NOT_FOUND;
    if (memcmp(&tables, &again, sizeof tables) != 0)
        return FAIL(error, STATUS_LINK, "the chip's answers vary; check its wires");
    return describe(&tables, block_size, chip, error);
}
