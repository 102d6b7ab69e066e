/* A chip's life: making, copying, power and closing. */
#include <stdlib.h>
#include <unistd.h>

#include "backends/emu/state.h"
#include "base/random.h"
#include "base/util.h"

static uint32_t address_mask(const struct emu_model *model, uint32_t blocks)
{
    const struct emu_part *part = &model->part;
    uint64_t size = (uint64_t)MAX(blocks, part->blocks) * part->pages_per_block;
    if (part->kind == EMU_SPI_NOR)
        size *= part->page_size;
    uint32_t mask = 0;
    while (mask < size - 1)
        mask = mask << 1 | 1;
    return mask;
}

struct emu *emu_allocate(const struct emu_model *model, uint32_t blocks, uint32_t endurance)
{
    struct emu *emu = calloc(1, sizeof *emu);
    if (!emu)
        return NULL;
    emu->model = model;
    emu->part = model->part;
    emu->part.blocks = blocks;
    emu->part.endurance = endurance;
    emu->sectors = emu_is_nor(emu) ? 1 : emu->part.page_size / SECTOR_SIZE;
    emu->address_mask = address_mask(model, blocks);
    emu->fd = -1;
    if (emu->part.kind == EMU_PARALLEL_NAND)
        emu_parallel_attach(emu);
    else
        emu_spi_attach(emu);
    return emu;
}

enum status emu_create(const struct emu_config *config, struct emu **emu, struct error *error)
{
    struct emu *made = NULL;
    TRY(emu_plan(config, &made, error));
    if (!emu_store_in_memory(&made->store, &made->part)) {
        emu_close(made);
        return FAIL(error, STATUS_NO_MEMORY, "not enough memory for an emulated %s", config->chip);
    }
    emu_manufacture(made, config);
    emu_power_up(made);
    *emu = made;
    return STATUS_OK;
}

void emu_close(struct emu *emu)
{
    if (!emu)
        return;
    emu_wait_ready(emu);
    emu_store_release(&emu->store);
    if (emu->fd >= 0)
        close(emu->fd);
    free(emu);
}

enum status emu_clone(const struct emu *emu, struct emu **copy)
{
    struct emu *made = emu_allocate(emu->model, emu->part.blocks, emu->part.endurance);
    if (!made || !emu_store_in_memory(&made->store, &made->part)) {
        emu_close(made);
        return STATUS_NO_MEMORY;
    }
    made->spi_bus = emu->spi_bus;
    emu_restore(made, emu);
    *copy = made;
    return STATUS_OK;
}

void emu_restore(struct emu *emu, const struct emu *snapshot)
{
    assert(emu->model == snapshot->model && emu->part.blocks == snapshot->part.blocks);
    emu_store_copy(&emu->store, &snapshot->store);
    emu->part = snapshot->part;
    emu->live = snapshot->live;
    emu->bench = snapshot->bench;
}

const struct emu_part *emu_part(const struct emu *emu)
{
    return &emu->part;
}

bool emu_is_read_only(const struct emu *emu)
{
    return emu->read_only;
}

bool emu_is_bare_dump(const struct emu *emu)
{
    return emu->bare_dump;
}

void emu_power_up(struct emu *emu)
{
    memset(&emu->live, 0, sizeof emu->live);
    if (emu->part.kind == EMU_SPI_NAND)
        emu_spi_nand_power_up(emu);
    else if (emu->part.kind == EMU_SPI_NOR)
        emu_spi_nor_power_up(emu);
    else
        emu_parallel_power_up(emu);
}

bool emu_has_power(const struct emu *emu)
{
    return !emu->live.dead;
}

void emu_power_cycle(struct emu *emu)
{
    emu_abort(emu);
    emu_power_up(emu);
}

void emu_write_protect(struct emu *emu, bool protect)
{
    const struct emu_pending *operation = &emu->live.operation;
    emu->bench.write_protect = protect;
    if (protect && emu->part.kind == EMU_PARALLEL_NAND &&
        (operation->kind == BUSY_PROGRAM || operation->kind == BUSY_ERASE)) {
        emu_violate(emu, RULE_WRITE_PROTECT, operation->first_page);
        emu_start_reset(emu);
    }
}

enum status emu_bus_result(struct emu *emu, struct error *error)
{
    if (emu->live.dead)
        return FAIL(error, STATUS_LINK, "the emulated chip lost power");
    if (!emu->refused)
        return STATUS_OK;
    emu->refused = false;
    return FAIL(error, STATUS_READ_ONLY, "the image is read-only");
}

uint64_t emu_draw(struct emu *emu)
{
    uint64_t state = get64(&emu->store.footer->random);
    uint64_t value = random_next(&state);
    set64(&emu->store.footer->random, state);
    return value;
}

uint64_t emu_hash(const struct emu *emu, uint64_t first, uint64_t second)
{
    uint64_t state = get64(&emu->store.footer->identity.seed);
    state = random_next(&state) ^ first;
    state = random_next(&state) ^ second;
    return random_next(&state);
}
