/* The pins of a parallel x8 NAND, and the bus over them. */
#include <inttypes.h>

#include "backends/emu/state.h"
#include "base/bytes.h"
#include "base/random.h"
#include "base/util.h"

enum { CYCLE_NS = 25, COLUMN_CYCLES = 2 };
enum { FAILED = 0x01, REWRITE_ADVISED = 0x08, ARRAY_READY = 0x20, READY = 0x40, WRITABLE = 0x80 };
enum { ONFI_SIGNATURE_ADDRESS = 0x20, ECC_FEATURE = 0x90, ECC_ON = 0x08, FEATURE_BYTES = 4 };

static bool corrects(const struct emu *emu)
{
    enum emu_parallel_ecc ecc = emu->model->parallel.ecc;
    return ecc == PARALLEL_ECC_OPTIONAL ? emu->live.parallel_ecc_on : ecc != PARALLEL_ECC_NONE;
}

/* The read command is latched at power-up, and the buffer holds anything. */
static void power_up(struct emu *emu)
{
    uint64_t random = emu_hash(emu, UINT64_MAX, 0);
    for (size_t at = 0; at < emu->store.layout.raw_size; at += 8)
        store_le(emu->live.buffer + at, 8, random_next(&random));
    emu->live.parallel.input = INPUT_READ;
}

static uint32_t power_of_two_from(uint32_t count)
{
    uint32_t power = 1;
    while (power < count)
        power *= 2;
    return power;
}

/* A row has whole bits for the page, for the block and for the logical unit. UINT32_MAX if there is no such
 * page. */
static uint32_t page_at(const struct emu *emu, uint32_t row)
{
    uint32_t pages = emu->part.pages_per_block, lun_blocks = emu->model->parallel.lun_blocks;
    uint32_t page = row % power_of_two_from(pages), block = row / power_of_two_from(pages);
    uint32_t blocks = lun_blocks ? lun_blocks : emu->part.blocks, lun = block / power_of_two_from(blocks);
    block %= power_of_two_from(blocks);
    return page < pages && block < blocks ? (lun * blocks + block) * pages + page : UINT32_MAX;
}

static uint32_t row_cycles(const struct emu *emu)
{
    bool is_wide = emu->address_mask > 0xffff || page_at(emu, 0x10000) < emu->store.layout.pages;
    return is_wide ? 3 : 2;
}

static bool is_loading(const struct emu_parallel *parallel)
{
    return parallel->input == INPUT_LOAD || parallel->input == INPUT_LOAD_COLUMN;
}

static bool out_of_sequence(struct emu *emu, enum emu_rule rule)
{
    emu_violate(emu, rule, EMU_NO_PAGE);
    emu->live.parallel.input = INPUT_NONE;
    return false;
}

/* Takes the address cycles of the open command, once. Cycles beyond those are ignored. */
static bool latch_address(struct emu *emu)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (parallel->latched)
        return true;
    uint32_t columns = parallel->input == INPUT_ERASE ? 0 : COLUMN_CYCLES;
    uint32_t rows =
        parallel->input == INPUT_COLUMN || parallel->input == INPUT_LOAD_COLUMN ? 0 : row_cycles(emu);
    if (parallel->address_count < columns + rows)
        return out_of_sequence(emu, RULE_SEQUENCE);
    uint32_t column = (uint32_t)load_le(parallel->address, columns);
    uint32_t row = rows ? page_at(emu, (uint32_t)load_le(parallel->address + columns, rows)) : parallel->row;
    if (column >= emu->store.layout.raw_size)
        return out_of_sequence(emu, RULE_COLUMN);
    if (row >= emu->store.layout.pages)
        return out_of_sequence(emu, RULE_ADDRESS);
    parallel->first_column = parallel->column = column;
    parallel->row = row;
    return parallel->latched = true;
}

static void open_command(struct emu *emu, enum parallel_input input, enum parallel_output output)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    parallel->input = input;
    parallel->output = output;
    parallel->address_count = parallel->position = 0;
    parallel->latched = false;
}

/* The second cycle of a command: false unless the first and its address came before it. */
static bool close_command(struct emu *emu, bool is_open, enum parallel_output output)
{
    if (!is_open)
        return out_of_sequence(emu, RULE_SEQUENCE);
    if (!latch_address(emu))
        return false;
    open_command(emu, INPUT_NONE, output);
    return true;
}

static void start_read(struct emu *emu, bool for_copy_back)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (!close_command(emu, parallel->input == INPUT_READ, OUTPUT_DATA))
        return;
    parallel->may_copy_back = for_copy_back;
    parallel->reported = BUSY_READ;
    emu_start_read(emu, parallel->row, corrects(emu), emu->model->timing->read);
}

/* With WP# low nothing happens, and only the status's top bit tells. */
static void start_write(struct emu *emu, enum emu_busy kind)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (!close_command(emu, kind == BUSY_PROGRAM ? is_loading(parallel) : parallel->input == INPUT_ERASE,
                       OUTPUT_NONE))
        return;
    uint32_t row = parallel->row, pages = emu->part.pages_per_block;
    parallel->may_copy_back = false;
    parallel->reported = emu->bench.write_protect ? BUSY_NOT : kind;
    if (emu->bench.write_protect)
        return;
    if (kind == BUSY_PROGRAM)
        emu_start_program(emu, row, emu->store.layout.raw_size, corrects(emu));
    else
        emu_start_erase(emu, row - row % pages, pages, emu->model->timing->erase);
}

/* 85h moves the column within a program, and otherwise opens the program of a copy-back. */
static void change_load_column(struct emu *emu)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (!is_loading(parallel) && parallel->may_copy_back)
        open_command(emu, INPUT_LOAD, OUTPUT_NONE);
    else if (close_command(emu, is_loading(parallel), OUTPUT_NONE))
        open_command(emu, INPUT_LOAD_COLUMN, OUTPUT_NONE);
}

/* The commands that only some parts have. */
static void decode_optional(struct emu *emu, uint8_t opcode)
{
    const struct emu_parallel_part *part = &emu->model->parallel;
    bool is_micron = part->ecc == PARALLEL_ECC_OPTIONAL || part->ecc == PARALLEL_ECC_ALWAYS;
    if (opcode == 0x7a && part->ecc == PARALLEL_ECC_BENAND)
        open_command(emu, INPUT_NONE, OUTPUT_ECC);
    else if (opcode == 0xec && part->has_onfi)
        open_command(emu, INPUT_PARAMETERS, OUTPUT_NONE);
    else if (opcode == 0xef && is_micron)
        open_command(emu, INPUT_FEATURE, OUTPUT_NONE);
    else
        out_of_sequence(emu, RULE_OPCODE);
}

static void decode(struct emu *emu, uint8_t opcode)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    switch (opcode) {
    case 0x00: /* with no address, it returns from a status to the data */
        open_command(emu, INPUT_READ, parallel->reported == BUSY_READ ? OUTPUT_DATA : OUTPUT_NONE);
        parallel->column = parallel->first_column;
        break;
    case 0x30:
    case 0x35:
        start_read(emu, opcode == 0x35);
        break;
    case 0x05:
        open_command(emu, INPUT_COLUMN, OUTPUT_NONE);
        break;
    case 0xe0:
        close_command(emu, parallel->input == INPUT_COLUMN, OUTPUT_DATA);
        break;
    case 0x80: /* the sheet does not promise that this clears the buffer */
        open_command(emu, INPUT_LOAD, OUTPUT_NONE);
        parallel->may_copy_back = false;
        if (emu->store.packed) /* which would have to store the leftovers with every short page */
            memset(emu->live.buffer, 0xff, emu->store.layout.raw_size);
        break;
    case 0x85:
        change_load_column(emu);
        break;
    case 0x10:
        start_write(emu, BUSY_PROGRAM);
        break;
    case 0x60:
        open_command(emu, INPUT_ERASE, OUTPUT_NONE);
        break;
    case 0xd0:
        start_write(emu, BUSY_ERASE);
        break;
    case 0x90:
        open_command(emu, INPUT_ID, OUTPUT_NONE);
        break;
    case 0x70:
        open_command(emu, INPUT_NONE, OUTPUT_STATUS);
        break;
    case 0xff:
        emu_start_reset(emu);
        *parallel = (struct emu_parallel){.input = INPUT_READ};
        break;
    default:
        decode_optional(emu, opcode);
    }
}

/* Lets `cycles` pass. False if the chip had no power, or was busy when it should not have been. */
static bool take_cycles(struct emu *emu, size_t cycles, bool while_busy)
{
    assert(emu->part.kind == EMU_PARALLEL_NAND);
    bool too_early = emu_is_busy(emu) && !while_busy;
    if (too_early)
        emu_violate(emu, RULE_BUSY, EMU_NO_PAGE);
    emu_advance(emu, (uint64_t)cycles * CYCLE_NS);
    return !too_early && !emu->live.dead;
}

void emu_nand_command(struct emu *emu, uint8_t opcode)
{
    emu->live.opcode = opcode;
    if (!take_cycles(emu, 1, opcode == 0x70 || opcode == 0xff))
        return;
    if (is_loading(&emu->live.parallel) && opcode != 0x85 && opcode != 0x10 && opcode != 0xff)
        out_of_sequence(emu, RULE_SEQUENCE);
    decode(emu, opcode);
}

/* The copies go to the buffer, and are read as a page is. */
static void load_parameters(struct emu *emu)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    emu_build_parameter_pages(emu->model, emu->live.buffer);
    open_command(emu, INPUT_NONE, OUTPUT_PARAMETERS);
    parallel->may_copy_back = false;
    parallel->reported = BUSY_NOT;
    emu_go_busy(emu, BUSY_REGISTER, emu->model->timing->read);
}

static void take_feature(struct emu *emu, const uint8_t *out, size_t length)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (parallel->address_count != 1 || parallel->position + length > FEATURE_BYTES) {
        out_of_sequence(emu, RULE_SEQUENCE);
        return;
    }
    if (parallel->position == 0 && parallel->address[0] == ECC_FEATURE)
        emu->live.parallel_ecc_on = (out[0] & ECC_ON) != 0;
    parallel->position += (uint32_t)length;
    if (parallel->position < FEATURE_BYTES)
        return;
    open_command(emu, INPUT_NONE, OUTPUT_NONE);
    emu_go_busy(emu, BUSY_REGISTER, (struct emu_time){1, 1});
}

void emu_nand_address(struct emu *emu, uint8_t cycle)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (!take_cycles(emu, 1, false))
        return;
    if (parallel->input == INPUT_NONE || parallel->latched) {
        out_of_sequence(emu, RULE_SEQUENCE);
        return;
    }
    parallel->output = parallel->input == INPUT_ID ? OUTPUT_ID : OUTPUT_NONE;
    if (parallel->address_count < sizeof parallel->address)
        parallel->address[parallel->address_count++] = cycle;
    if (parallel->input == INPUT_PARAMETERS)
        load_parameters(emu);
}

/* Moves the column on by as many of `length` bytes as lie within the page, and returns how many. */
static size_t take_columns(struct emu *emu, size_t length)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    size_t inside = MIN(length, emu->store.layout.raw_size - parallel->column);
    if (inside < length)
        emu_violate(emu, RULE_COLUMN, parallel->row);
    add64(&emu_counters(emu)->data_bytes, inside);
    parallel->column += (uint32_t)inside;
    return inside;
}

void emu_nand_write(struct emu *emu, const uint8_t *out, size_t length)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (length == 0 || !take_cycles(emu, length, false))
        return;
    if (parallel->input == INPUT_FEATURE) {
        take_feature(emu, out, length);
    } else if (!is_loading(parallel)) {
        out_of_sequence(emu, RULE_SEQUENCE);
    } else if (latch_address(emu)) {
        uint8_t *place = emu->live.buffer + parallel->column;
        memcpy(place, out, take_columns(emu, length));
    }
}

static uint8_t graded_flips(uint32_t flips)
{
    return flips > 6 ? 0x18 : flips > 3 ? 0x08 : flips > 0 ? 0x10 : 0;
}

/* The sheet does not say when a rewrite is advised. Here it is from three quarters of the ECC's strength. */
static uint8_t result_bits(const struct emu *emu)
{
    switch (emu->live.parallel.reported) {
    case BUSY_PROGRAM:
        return emu->live.program_failed ? FAILED : 0;
    case BUSY_ERASE:
        return emu->live.erase_failed ? FAILED : 0;
    case BUSY_READ:
        if (!corrects(emu)) /* the fail bit is still that of the last write */
            return emu->live.program_failed ? FAILED : 0;
        if (emu_worst_sector(emu) == SECTOR_LOST)
            return FAILED;
        if (emu->model->parallel.ecc == PARALLEL_ECC_ALWAYS)
            return graded_flips(emu_worst_sector(emu));
        return emu_worst_sector(emu) >= emu->part.ecc_bits * 3 / 4 ? REWRITE_ADVISED : 0;
    default:
        return 0;
    }
}

/* Micron's parts show in the fifth byte whether their ECC is on. */
static uint8_t id_byte(const struct emu *emu, uint32_t position)
{
    const struct emu_model *model = emu->model;
    if (model->parallel.has_onfi && emu->live.parallel.address[0] == ONFI_SIGNATURE_ADDRESS)
        return (uint8_t) "ONFI"[position % 4];
    position %= model->id_length;
    bool shows_ecc = position == 4 && corrects(emu) && model->parallel.ecc != PARALLEL_ECC_BENAND;
    return model->id[position] | (shows_ecc ? 0x80 : 0);
}

static uint8_t next_register_byte(struct emu *emu)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (parallel->output == OUTPUT_ID)
        return id_byte(emu, parallel->position++);
    if (parallel->output == OUTPUT_PARAMETERS)
        return emu->live.buffer[parallel->position++ % PARAMETER_PAGES_SIZE];
    if (parallel->output == OUTPUT_ECC) {
        uint32_t sector = parallel->position++ % emu->sectors;
        return (uint8_t)(sector << 4 | (emu->live.errors[sector] & 0x0fU));
    }
    int ready = emu->model->parallel.has_one_ready_bit ? READY : READY | ARRAY_READY;
    return (uint8_t)((emu->bench.write_protect ? 0 : WRITABLE) |
                     (emu_is_busy(emu) ? 0 : ready | result_bits(emu)));
}

void emu_nand_read(struct emu *emu, uint8_t *in, size_t length)
{
    struct emu_parallel *parallel = &emu->live.parallel;
    if (length == 0)
        return;
    memset(in, 0xff, length);
    if (parallel->output != OUTPUT_DATA && parallel->output != OUTPUT_NONE) {
        for (size_t i = 0; i < length && take_cycles(emu, 1, parallel->output != OUTPUT_PARAMETERS); i++)
            in[i] = next_register_byte(emu);
    } else if (take_cycles(emu, length, false)) {
        const uint8_t *place = emu->live.buffer + parallel->column;
        if (parallel->output == OUTPUT_DATA)
            memcpy(in, place, take_columns(emu, length));
        else
            out_of_sequence(emu, RULE_SEQUENCE);
    }
}

/* The bus. */

static enum status wait_ready(struct emu *emu, uint32_t limit_us)
{
    if (emu_is_busy(emu)) {
        uint64_t left = emu->live.operation.until - emu_now(emu);
        emu_advance(emu, MIN(left, 1000ULL * limit_us));
    }
    if (emu_is_busy(emu))
        return FAIL(&emu->nand_bus.error, STATUS_LINK, "the chip is still busy after %" PRIu32 " us",
                    limit_us);
    return STATUS_OK;
}

static enum status run_step(struct emu *emu, const struct nand_step *step)
{
    switch (step->kind) {
    case NAND_COMMAND:
        emu_nand_command(emu, (uint8_t)step->value);
        break;
    case NAND_ADDRESS:
        for (uint32_t i = 0, cycles = step->value; i < step->length; i++, cycles >>= 8)
            emu_nand_address(emu, (uint8_t)cycles);
        break;
    case NAND_WRITE:
        emu_nand_write(emu, step->out, step->length);
        break;
    case NAND_READ:
        emu_nand_read(emu, step->in, step->length);
        break;
    case NAND_WAIT_READY:
        TRY(wait_ready(emu, step->value));
        break;
    case NAND_WRITE_PROTECT:
        emu_write_protect(emu, step->value != 0);
        break;
    }
    return emu_bus_result(emu, &emu->nand_bus.error);
}

static enum status bus_run(struct nand_bus *bus, const struct nand_step *steps, uint32_t count)
{
    struct emu *emu = (struct emu *)((char *)bus - offsetof(struct emu, nand_bus));
    for (uint32_t i = 0; i < count; i++)
        TRY(run_step(emu, &steps[i]));
    return STATUS_OK;
}

static void bus_close(struct nand_bus *bus)
{
    (void)bus;
}

void emu_parallel_attach(struct emu *emu)
{
    static const struct nand_bus_ops ops = {.run = bus_run, .close = bus_close};
    emu->nand_bus.ops = &ops;
    emu->power_up = power_up;
    emu->bench.write_protect = true;
}

struct nand_bus *emu_nand_bus(struct emu *emu)
{
    return emu->nand_bus.ops ? &emu->nand_bus : NULL;
}
