/* A chip's whole state, and what the emulator's files offer each other.
 *
 *     spi.c ─ spi_nand.c, spi_nor.c ─┬─ operation.c ─ cells.c, tear.c ─┬─ store.c
 *                         parallel.c ┘                sense.c, wear.c ─┘
 *
 * Invariants:
 *  1. What a power cycle keeps is in `store`, and what it loses is in `live`.
 *  2. The cells change only when an operation ends or is torn. An operation ends as soon as the clock
 *     reaches its time, so a chip is busy exactly while `live.operation.kind` is not BUSY_NOT.
 *  3. The footer names a program or erase from before it changes anything until after it has ended, and
 *     each step in between leaves a state that a power cut could have left.
 *  4. Every random choice comes from the chip's seed or from a fault's. */
#ifndef BACKENDS_EMU_STATE_H
#define BACKENDS_EMU_STATE_H

#include "backends/emu/image/store.h"
#include "backends/emu/rules.h"

enum emu_busy { BUSY_NOT, BUSY_READ, BUSY_PROGRAM, BUSY_ERASE, BUSY_REGISTER, BUSY_RESET };

struct emu_pending {
    enum emu_busy kind;
    uint64_t until;
    uint32_t first_page, pages;
    uint8_t sectors; /* those that a NAND program writes */
    bool without_ecc;
    bool fails;
};

struct spi_command;

/* The CS# period under way. */
struct emu_frame {
    bool selected, has_opcode;
    const struct spi_command *command; /* NULL if the chip is ignoring the frame */
    uint32_t head_left;                /* address and dummy bytes */
    uint32_t address;
    uint64_t count;   /* data bytes so far */
    uint8_t first[2]; /* the first of those that were sent */
    uint8_t previous; /* the opcode of the frame before */
};

struct emu_spi_nand {
    uint8_t lock, feature, drive_strength;
    struct emu_ecc_report ecc;
    uint8_t filled_plane; /* whose cache the last read or load went to */
    uint32_t buffered_page;
};

struct emu_parked_die {
    struct emu_spi_nand nand;
    bool write_enabled, program_failed, erase_failed;
};

struct emu_spi_nor {
    uint8_t status[3]; /* with separate dies, each one's first register */
    uint8_t errors;    /* Micron's flag bits, or Spansion's status bits */
    uint8_t top_byte;  /* of a 3-byte address */
    uint8_t die, busy_die;
    bool four_byte, asleep;
    bool all_locked;         /* Winbond's bits for each block, which count with WPS */
    uint8_t sst26_locks[18]; /* as 72h sends them */
};

enum parallel_input {
    INPUT_NONE,
    INPUT_READ,
    INPUT_COLUMN,
    INPUT_LOAD,
    INPUT_LOAD_COLUMN,
    INPUT_ERASE,
    INPUT_ID,
    INPUT_PARAMETERS,
    INPUT_FEATURE,
};
enum parallel_output { OUTPUT_NONE, OUTPUT_DATA, OUTPUT_STATUS, OUTPUT_ECC, OUTPUT_ID, OUTPUT_PARAMETERS };

struct emu_parallel {
    enum parallel_input input; /* the command whose address, data or second cycle is awaited */
    enum parallel_output output;
    uint8_t address[5];
    uint32_t address_count;
    bool latched; /* the address has been taken into `column` and `row` */
    uint32_t first_column, column, row;
    uint32_t position; /* in the id or the ECC status */
    bool may_copy_back;
    enum emu_busy reported; /* the operation that the status describes */
};

struct emu_live {
    struct emu_pending operation;
    bool dead; /* the power is off */
    bool write_enabled, program_failed, erase_failed;
    uint8_t opcode;
    uint8_t errors[MAX_SECTORS]; /* of the last NAND read: corrected bits, or SECTOR_LOST */
    struct emu_frame frame;
    struct emu_spi_nand nand;
    uint8_t die, plane; /* whose registers and cache are these */
    struct emu_parked_die parked_dies[MAX_DIES];
    struct emu_spi_nor nor;
    struct emu_parallel parallel;
    bool parallel_ecc_on; /* a feature, which outlasts a reset */
    uint8_t buffer[MAX_RAW_PAGE];
};

/* What the host has set up around the chip. */
struct emu_bench {
    bool write_protect, slowest;
    uint32_t picoseconds; /* of bus time, too few to have moved the clock */
};

struct emu {
    const struct emu_model *model;
    struct emu_part part;
    uint32_t sectors;
    uint32_t sector_main;   /* main bytes in each */
    uint8_t *parked_caches; /* NULL on a chip with one cache */
    uint32_t address_mask;  /* the bits that count, of a NAND row or a NOR address */
    struct emu_store store;
    struct emu_live live;
    struct emu_bench bench;
    int fd;                      /* holds the lock; -1 in memory */
    struct output_file *unnamed; /* until emu_publish */
    bool read_only, bare_dump;
    bool refused; /* a write has reached a read-only chip, and the bus has yet to say so */
    struct spi_bus spi_bus;
    struct nand_bus nand_bus;
    const struct spi_command *commands[256];
    /* Gives the protocol's registers their first values. It is a hook because the recursion is real: the pins
     * start a program, and a brown-out in it resets the pins. */
    void (*power_up)(struct emu *emu);
};

static inline bool emu_has(const struct emu *emu, uint64_t traits)
{
    return (emu->model->traits & traits) != 0;
}

static inline bool emu_is_nor(const struct emu *emu)
{
    return emu->part.kind == EMU_SPI_NOR;
}

static inline uint32_t emu_nand_planes(const struct emu *emu)
{
    return emu_has(emu, TRAIT_TWO_PLANES) ? 2 : 1;
}

/* Those that have to be selected. */
static inline uint32_t emu_nand_dies(const struct emu *emu)
{
    return emu_has(emu, TRAIT_DIE_COMMAND | TRAIT_DIE_FEATURE) ? emu->model->dies : 1;
}

static inline size_t emu_parked_size(const struct emu *emu)
{
    size_t caches = (size_t)emu_nand_dies(emu) * emu_nand_planes(emu);
    return caches > 1 ? caches * (emu->part.page_size + emu->part.spare_size) : 0;
}

static inline bool emu_is_busy(const struct emu *emu)
{
    return emu->live.operation.kind != BUSY_NOT;
}

static inline struct counter_record *emu_counters(const struct emu *emu)
{
    return &emu->store.footer->counters;
}

static inline struct block_record *emu_block_of(const struct emu *emu, uint32_t page)
{
    return &emu->store.blocks[page / emu->part.pages_per_block];
}

/* emu.c */

/* A chip with no store yet; NULL without memory. */
struct emu *emu_allocate(const struct emu_model *model, uint32_t blocks, uint32_t endurance);

/* random.c */

/* The next number of the chip's own sequence. */
uint64_t emu_draw(struct emu *emu);
/* A number that is always the same for this chip and these two. */
uint64_t emu_hash(const struct emu *emu, uint64_t first, uint64_t second);

/* recognise.c */

uint32_t emu_identity_crc(const struct identity_record *identity);
uint32_t emu_description_crc(const struct description_record *description);

/* factory.c */

/* Checks `config`, and allocates the chip that it describes. */
enum status emu_plan(const struct emu_config *config, struct emu **emu, struct error *error);
/* Turns a blank array and a zeroed trailer into a new chip. */
void emu_manufacture(struct emu *emu, const struct emu_config *config);
/* Makes up the zeroed trailer of a dump from what its array holds. */
void emu_adopt_dump(struct emu *emu);

/* factory_pages.c and sfdp.c */

void emu_write_factory_pages(struct emu *emu);
/* Three copies of the ONFI page. */
enum { PARAMETER_PAGES_SIZE = 768 };
void emu_build_parameter_pages(const struct emu_model *model, uint8_t *pages);
enum { SFDP_SIZE = 256 };
void emu_build_sfdp(const struct emu_model *model, uint8_t table[SFDP_SIZE]);

/* operation.c: none of these may be called while the chip is busy, but the last five. */

void emu_go_busy(struct emu *emu, enum emu_busy kind, struct emu_time time);
/* From a NAND page to the buffer and `live.errors`. */
void emu_start_read(struct emu *emu, uint32_t page, bool with_ecc, struct emu_time time);
/* From the buffer, of which `length` bytes are counted as programmed. */
void emu_start_program(struct emu *emu, uint32_t page, uint32_t length, bool with_ecc);
void emu_start_erase(struct emu *emu, uint32_t first_page, uint32_t pages, struct emu_time time);
/* False on a read-only chip, whose bus then fails. */
bool emu_may_write(struct emu *emu);
/* Stops the operation under way, tearing a program or an erase. */
void emu_abort(struct emu *emu);
/* The same for a reset command, which keeps the chip busy in its turn. */
void emu_start_reset(struct emu *emu);
/* Deals with the operation that a killed process left under way. */
void emu_recover(struct emu *emu);
void emu_power_up(struct emu *emu);
/* The result of a bus's step: STATUS_LINK without power, STATUS_READ_ONLY after a refused write. */
enum status emu_bus_result(struct emu *emu, struct error *error);

/* cells.c */

enum { MARK_SIZE = 2 }; /* the spare bytes in which a bad block is marked */

/* A bit for each ECC sector of a raw page that is not all FF. */
uint8_t emu_used_sectors(const struct emu *emu, const uint8_t *bytes);
/* The column of a sector's `index`th byte: its main bytes come first, then the spare ones that it covers. */
uint32_t emu_sector_column(const struct emu *emu, uint32_t sector, uint32_t index);
uint32_t emu_sector_size(const struct emu *emu);
/* Blanks the buffer's parity bytes if the ECC is on, and logs the rules that the program breaks. */
void emu_prepare_program(struct emu *emu, struct emu_pending *program);
/* Programs `bytes`, which is the buffer or a part of its 0 bits. `spoiled` sectors miss their code. */
void emu_program_cells(struct emu *emu, const struct emu_pending *program, const uint8_t *bytes,
                       uint8_t spoiled);
void emu_erase_page(struct emu *emu, uint32_t page);
void emu_erase_cells(struct emu *emu, uint32_t first_page, uint32_t pages);
/* Brings a NAND block's `top` in line with its pages. */
void emu_find_top(struct emu *emu, uint32_t block);

/* tear.c: `tear` is BLANK, PARTIAL or WEAK. */

void emu_tear_program(struct emu *emu, const struct emu_pending *program, enum emu_tear tear,
                      uint64_t random);
void emu_tear_erase(struct emu *emu, const struct emu_pending *erase, enum emu_tear tear, uint64_t random);
void emu_fail_program(struct emu *emu, const struct emu_pending *program);
void emu_fail_erase(struct emu *emu, const struct emu_pending *erase);
/* Leaves the page as it looks, but unfit to be programmed. */
void emu_taint(struct emu *emu, uint32_t page, uint64_t *random);

/* sense.c */

/* Reads a page into the buffer with all its faults, and fills `live.errors`. It counts nothing. */
void emu_sense(struct emu *emu, uint32_t page, bool with_ecc);
/* The most corrected bits in a sector of the last read, or SECTOR_LOST. */
uint8_t emu_worst_sector(const struct emu *emu);

/* wear.c */

bool emu_block_fails(const struct emu *emu, uint32_t block, enum emu_operation operation);
/* The errors that wear, time and reads have put in each sector of a page. False if there are none. */
bool emu_aged_errors(const struct emu *emu, uint32_t page, uint32_t errors[MAX_SECTORS]);

/* stats.c */

/* Logs a broken rule against the current opcode. */
void emu_violate(struct emu *emu, enum emu_rule rule, uint32_t page);

/* The protocols. */

void emu_spi_attach(struct emu *emu);
void emu_parallel_attach(struct emu *emu);
void emu_spi_nand_power_up(struct emu *emu);
void emu_spi_nor_power_up(struct emu *emu);

#endif
