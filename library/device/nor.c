/* NOR behind the caller's own driver. It has no fail bit, so every program and erase is read back. */
#include <string.h>

#include "base/bytes.h"
#include "base/util.h"
#include "library/device/link.h"

enum { PAGE = 256, SECTOR = 4096, BLOCK = 65536, SECTOR_CHIP_MAX = 1 << 20, ENDURANCE = 100000, PIECE = 64 };

struct nor_port {
    struct flash flash;
    const struct chipfs_nor *nor;
};

static const struct chipfs_nor *nor_of(const struct flash *flash)
{
    return ((const struct nor_port *)flash)->nor;
}

static enum status outcome_of(int result)
{
    return result == 0 ? STATUS_OK : STATUS_LINK;
}

static enum status read_ranges(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    const struct chipfs_nor *nor = nor_of(flash);
    for (struct flash_read *request = requests; request < requests + count; request++) {
        request->flips = 0;
        request->uncorrectable = false;
        if (request->length)
            TRY(outcome_of(nor->read(nor->context, request->page * PAGE + request->offset, request->data,
                                     request->length)));
    }
    return STATUS_OK;
}

/* Against `expected`, or if that is NULL, against erased bytes. */
static enum status verify(const struct chipfs_nor *nor, uint32_t address, const uint8_t *expected,
                          uint32_t length)
{
    for (uint32_t done = 0; done < length; done += PIECE) {
        uint8_t found[PIECE];
        uint32_t piece = MIN(length - done, (uint32_t)PIECE);
        TRY(outcome_of(nor->read(nor->context, address + done, found, piece)));
        if (expected ? memcmp(found, expected + done, piece) != 0 : !bytes_all(found, piece, 0xff))
            return STATUS_BAD_BLOCK;
    }
    return STATUS_OK;
}

static enum status program_ranges(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                  uint32_t *done)
{
    const struct chipfs_nor *nor = nor_of(flash);
    for (*done = 0; *done < count; ++*done) {
        const struct flash_program *request = &requests[*done];
        for (uint32_t at = 0, piece; at < request->length; at += piece) {
            uint32_t address = request->page * PAGE + request->offset + at;
            piece = MIN(request->length - at, PAGE - address % PAGE);
            TRY(outcome_of(nor->program(nor->context, address, request->data + at, piece)));
            TRY(verify(nor, address, request->data + at, piece));
        }
    }
    return STATUS_OK;
}

static enum status erase_block(struct flash *flash, uint32_t block)
{
    const struct chipfs_nor *nor = nor_of(flash);
    uint32_t size = flash_block_size(&flash->geometry);
    TRY(outcome_of(nor->erase(nor->context, block * size, size)));
    return verify(nor, block * size, NULL, size);
}

static enum status never_marked(struct flash *flash, uint32_t block, bool *marked)
{
    (void)flash, (void)block;
    *marked = false;
    return STATUS_OK;
}

static void release_port(struct link *link, const struct env *env)
{
    env_release(env, link->state);
}

enum status link_open_nor(const struct runtime *runtime, enum link_purpose purpose, struct link *link,
                          struct link_needs *needs)
{
    static const struct flash_ops ops = {.read = read_ranges,
                                         .program = IF_WRITING(program_ranges),
                                         .erase = IF_WRITING(erase_block),
                                         .is_marked_bad = never_marked};
    const struct chipfs_nor *nor = runtime->config.nor;
    uint32_t block_size = nor->size <= SECTOR_CHIP_MAX ? SECTOR : BLOCK;
    if (!nor->size || nor->size % block_size) {
        env_log(&runtime->env, LEVEL_ERROR, "the NOR's size must be a multiple of %u bytes",
                (unsigned)block_size);
        return STATUS_INVALID;
    }
    needs->geometry = (struct flash_geometry){.name = "NOR",
                                              .kind = FLASH_NOR,
                                              .blocks = nor->size / block_size,
                                              .pages_per_block = block_size / PAGE,
                                              .page_size = PAGE,
                                              .endurance = ENDURANCE,
                                              .endurance_assumed = true};
    needs->memory = sizeof(struct nor_port) + ARENA_OVERHEAD;
    if (purpose == LINK_MEASURE)
        return STATUS_OK;
    struct nor_port *port = env_allocate(&runtime->env, 1, sizeof *port);
    if (!port)
        return STATUS_NO_MEMORY;
    *port = (struct nor_port){.flash = {.ops = &ops, .geometry = needs->geometry}, .nor = nor};
    *link = (struct link){.flash = &port->flash, .state = port, .close = release_port};
    return STATUS_OK;
}
