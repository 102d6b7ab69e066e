/* A volume's memory. */
#include <stdalign.h>

#include "ftl/state.h"

enum {
    NOR_BUFFERED_PAGES = 16,
    SHORT_JOURNAL_PAGES = 3,
    MAX_SHIFTS = 96,
    POOL_SLACK = 16,
    LEAN_PARITIES = 4,
};

/* Carves one allocation up. With no `base`, it only adds up the sizes. */
struct arena {
    uint8_t *base;
    size_t size;
};

static void *carve(struct arena *arena, size_t count, size_t size)
{
    size_t at = DIV_ROUND_UP(arena->size, alignof(uint64_t)) * alignof(uint64_t);
    arena->size = at + count * size;
    return arena->base && count > 0 ? arena->base + at : NULL;
}

static uint8_t *carve_page(struct arena *arena, uint32_t page_size)
{
    uint8_t *bytes = carve(arena, 1, HEADROOM + page_size + WIDE_TAG_SIZE);
    return bytes ? bytes + HEADROOM : NULL;
}

/* The buffers follow the struct. They are there before the volume's own page size is known. */
static void carve_buffers(struct ftl *ftl, struct arena *arena, bool lean)
{
    const struct layout *layout = &ftl->layout;
    struct io *io = &ftl->io;
    uint32_t page_size = layout->page_size + (layout->nor ? MAX_PAGE_EXTRA : 0),
             stride = page_size + WIDE_TAG_SIZE;
    carve(arena, 1, sizeof *ftl);
    io->batch = lean ? 1 : MEDIA_BATCH;
    io->incoming = carve(arena, io->batch, stride);
    /* On NOR it must take a close page and the marker behind it. */
    io->buffer.capacity = !layout->nor ? 1 : lean ? 2 : NOR_BUFFERED_PAGES;
    io->buffer.pages = carve(arena, io->buffer.capacity, sizeof *io->buffer.pages);
    io->buffer.size = (lean ? 1 : io->buffer.capacity) * stride + WIDE_TAG_SIZE;
    io->buffer.bytes = carve(arena, 1, HEADROOM + io->buffer.size);
    ftl->scratch = carve_page(arena, page_size);
}

/* How much of what only buys speed there is. */
struct comfort {
    uint32_t parities, map_pages;
    bool history;
};

static void carve_checkpoint_tables(struct ftl *ftl, struct arena *arena)
{
    const struct layout *layout = &ftl->layout;
    ftl->table.pool.capacity =
        layout->pool_blocks + POOL_SLACK + 2 * layout->table_pages / layout->data_slots;
    ftl->table.pool.blocks = carve(arena, ftl->table.pool.capacity, sizeof(uint32_t));
    ftl->io.shift_capacity =
        layout->nor ? 0 : MIN(2 * ftl->flash->geometry.max_bad_blocks + 8, (uint32_t)MAX_SHIFTS);
    ftl->io.shifts = carve(arena, ftl->io.shift_capacity, sizeof *ftl->io.shifts);
    ftl->journal.pages = carve(arena, directory_size(ftl), sizeof *ftl->journal.pages);
    ftl->journal.unsaved = carve(arena, DIV_ROUND_UP(layout->table_pages, 8), 1);
    ftl->journal.flushed = carve(arena, DIV_ROUND_UP(layout->table_pages, 8), 1);
    ftl->journal.tail = carve(arena, 1, layout->page_size);
    ftl->map.changes = carve(arena, layout->epoch_pages + 1, sizeof *ftl->map.changes);
    ftl->map.trims = carve(arena, trims_capacity(ftl), sizeof *ftl->map.trims);
}

static void carve_tables(struct ftl *ftl, struct arena *arena, struct comfort comfort)
{
    const struct layout *layout = &ftl->layout;
    uint32_t blocks = layout->range.count;
    if (!CHIPFS_WITH_WRITE)
        comfort = (struct comfort){.map_pages = comfort.map_pages};
    bool whole = comfort.map_pages == layout->map_pages;
    ftl->table.blocks = carve(arena, blocks, sizeof *ftl->table.blocks);
    ftl->table.usage = carve(arena, comfort.history ? blocks : 0, sizeof *ftl->table.usage);
    ftl->table.live =
        carve(arena, comfort.history && !layout->nor ? DIV_ROUND_UP(blocks * layout->slots, 8) : 0, 1);
    ftl->table.groups.entries = carve(arena, layout->redundant ? blocks : 0, sizeof(struct group_entry));
    ftl->io.summand = carve(arena, layout->redundant && layout->nor, layout->page_size);
    ftl->io.parity_count = comfort.parities;
    ftl->io.parities = carve(arena, comfort.parities, sizeof *ftl->io.parities);
    for (uint32_t i = 0; i < comfort.parities; i++) {
        uint8_t *data = carve(arena, 1, layout->page_size + WIDE_TAG_SIZE);
        if (data)
            ftl->io.parities[i] = (struct parity){.block = NO_BLOCK, .data = data};
    }
    ftl->map.cache_pages = comfort.map_pages;
    ftl->map.cache = carve(arena, comfort.map_pages, layout->page_size);
    ftl->map.holders = carve(arena, whole ? 0 : comfort.map_pages, sizeof *ftl->map.holders);
    ftl->map.flags = carve(arena, layout->map_pages, 1);
    ftl->map.journaled = carve(arena, whole && layout->checkpoints ? DIV_ROUND_UP(layout->pages, 8) : 0, 1);
    ftl->checkpoint.journal_goal =
        whole ? layout->journal_pages : MIN(layout->journal_pages, (uint32_t)SHORT_JOURNAL_PAGES);
    ftl->checkpoint.limits = carve(arena, layout->checkpoints ? 0 : blocks, summary_limit_size(layout));
    ftl->checkpoint.unsaved = carve(arena, DIV_ROUND_UP(layout->summary_pages, 8), 1);
    if (has_checkpoints(layout))
        carve_checkpoint_tables(ftl, arena);
}

static size_t tables_size(struct ftl *ftl, struct comfort comfort)
{
    struct arena arena = {0};
    carve_tables(ftl, &arena, comfort);
    return arena.size;
}

static struct comfort least_comfort(const struct layout *layout)
{
    return (struct comfort){.map_pages = layout->checkpoints ? 1 : layout->map_pages};
}

/* Without its parity in memory, a block is read once more when it is closed, so those come first. */
static struct comfort choose_comfort(struct ftl *ftl, bool whole_map)
{
    const struct layout *layout = &ftl->layout;
    struct comfort least = least_comfort(layout), all = {layout->parity ? HEADS : 0, layout->map_pages, true};
    size_t spare = ftl->options.cache_bytes;
    /* Whoever mounts may not know that the volume is redundant, so that comes out of the cache if it can. */
    if (spare > 0 && is_redundant(ftl))
        spare -= MIN(spare - 1, layout->range.count * sizeof(struct group_entry) + layout->page_size +
                                    2 * alignof(uint64_t));
    if (spare == 0 || spare >= tables_size(ftl, all) - tables_size(ftl, least))
        return all;
    size_t pages = spare / (layout->page_size + sizeof(struct parity) + WIDE_TAG_SIZE + alignof(uint64_t));
    least.parities = (uint32_t)MIN(pages, layout->parity ? LEAN_PARITIES : 0U);
    pages -= least.parities;
    /* The last page of the map would bring a bitmap with it. */
    if (least.map_pages < layout->map_pages)
        least.map_pages = whole_map ? layout->map_pages : (uint32_t)MIN(1 + pages, layout->map_pages - 1);
    return least;
}

void state_drop_tables(struct ftl *ftl)
{
    if (CHIPFS_WITH_WRITE)
        decide_release(ftl);
    env_release(ftl->env, ftl->findings.doubtful);
    env_release(ftl->env, ftl->tables);
    struct io io = {
        .incoming = ftl->io.incoming, .batch = ftl->io.batch, .buffer = ftl->io.buffer, .in_chip = NO_PPA};
    io.buffer.count = 0;
    *ftl = (struct ftl){.flash = ftl->flash,
                        .env = ftl->env,
                        .options = ftl->options,
                        .policies = ftl->policies,
                        .scratch = ftl->scratch,
                        .io = io,
                        .findings = {.damaged_block = NO_BLOCK, .lost_page = FTL_NO_PAGE}};
    layout_for_chip(&ftl->layout, &ftl->flash->geometry, 0);
}

enum status state_refuse_kind(const struct ftl *ftl, const struct layout *layout)
{
    return env_refuse(ftl->env, layout->checkpoints ? "CHECKPOINTED_NOR" : "SCANNED_NOR");
}

enum status state_make_tables(struct ftl *ftl, const struct layout *layout, bool whole_map)
{
    struct layout wanted = *layout;
    if (!CHIPFS_WITH_REDUNDANCY && wanted.redundant)
        return env_refuse(ftl->env, "REDUNDANCY");
    if (is_nor(layout) && lacks_kind_of_nor(layout))
        return state_refuse_kind(ftl, layout);
    state_drop_tables(ftl);
    ftl->layout = wanted;
    struct comfort comfort = choose_comfort(ftl, whole_map);
    struct arena arena = {ftl->tables = env_allocate(ftl->env, 1, tables_size(ftl, comfort)), 0};
    if (!arena.base)
        return STATUS_NO_MEMORY;
    carve_tables(ftl, &arena, comfort);
    table_set_now(ftl, 0);
    anchor_start(ftl, 0, 0);
    log_start(ftl, 0);
    directory_start(ftl);
    if (CHIPFS_WITH_WRITE)
        gc_start(ftl);
    return STATUS_OK;
}

/* A large cache is taken to mean a PC. */
static bool is_lean(const struct ftl *ftl)
{
    return CHIPFS_FIRMWARE || ftl->options.cache_bytes - 1 < (size_t)8 * MEDIA_BATCH * ftl->layout.page_size;
}

static struct ftl_policies policies_of(const struct ftl_options *options)
{
    struct ftl_policies policies = options->policies ? *options->policies : ftl_default_policies();
    if (!policies.cleaning || !policies.cleaning->pick_victim)
        policies.cleaning = ftl_default_policies().cleaning;
    const struct chipfs_policy *placement = policies.placement;
    if (placement && !placement->pick_stream && !(placement->version >= 2 && placement->pick_moved_stream)) {
        policies.placement = ftl_default_policies().placement;
        policies.placement_parameter = ftl_default_policies().placement_parameter;
    }
    return policies;
}

enum status state_create(struct flash *flash, const struct env *env, const struct ftl_options *options,
                         struct ftl **result)
{
    struct ftl draft = {.flash = flash, .env = env, .options = *options};
    if (CHIPFS_WITH_WRITE)
        draft.policies = policies_of(options);
    if (!layout_for_chip(&draft.layout, &flash->geometry, 0)) {
        env_log(env, LEVEL_ERROR, "chipfs cannot make a volume on a chip with pages and blocks of this size");
        return STATUS_INVALID;
    }
    struct arena arena = {0};
    carve_buffers(&draft, &arena, is_lean(&draft));
    struct ftl *ftl = *result = env_allocate(env, 1, arena.size);
    if (!ftl)
        return STATUS_NO_MEMORY;
    *ftl = draft;
    carve_buffers(ftl, &(struct arena){(uint8_t *)ftl, 0}, is_lean(ftl));
    state_drop_tables(ftl);
    return STATUS_OK;
}

struct ftl_footprint ftl_footprint(const struct flash_geometry *geometry,
                                   const struct ftl_format_options *options)
{
    struct ftl draft = {.flash = &(struct flash){.geometry = *geometry}};
    struct layout *layout = &draft.layout;
    if (!layout_for_chip(layout, geometry, 0))
        return (struct ftl_footprint){0};
    struct arena arena = {0};
    carve_buffers(&draft, &arena, true);
    if (options->page_extra && !layout_for_chip(layout, geometry, options->page_extra))
        return (struct ftl_footprint){0};
    layout->range.count = options->range.count ? options->range.count : geometry->blocks;
    layout->checkpoints = layout_wants_checkpoints(layout, layout->range.count);
    layout->parity = true;
    layout->redundant = options->redundant;
    if (!layout_plan(layout, geometry))
        return (struct ftl_footprint){0};
    /* A format keeps a word for each block of the old volume while it opens that, and so does a survey. */
    size_t passing = layout->range.count * sizeof(uint32_t) * (layout->nor ? 1 : 2);
    size_t resident = arena.size + tables_size(&draft, least_comfort(layout));
    return (struct ftl_footprint){.peak =
                                      resident + passing + (layout->checkpoints ? 0 : scan_memory(layout)),
                                  .resident = resident,
                                  .page_size = layout->page_size};
}

enum status state_stop_on(struct ftl *ftl, enum status status)
{
    if (status == STATUS_NO_SPACE) {
        env_log(ftl->env, LEVEL_ERROR,
                "the chip is worn out: %u blocks are bad and no spare is left, so the volume is read-only",
                (unsigned)ftl->table.bad_blocks);
        status = STATUS_READ_ONLY;
        /* At once, since a cut may come before the unmount. */
        table_set_condition(ftl, CONDITION_WORN_OUT, ftl->table.bad_blocks > ftl->layout.allowance);
        if (ftl->layout.checkpoints && !ftl->recovery.due && ftl->stopped == STATUS_OK &&
            anchor_write_note(ftl) == STATUS_LINK)
            status = STATUS_LINK;
    }
    if (ftl->stopped == STATUS_OK)
        ftl->stopped = status;
    return status;
}

void ftl_abandon(struct ftl *ftl)
{
    if (!ftl)
        return;
    state_drop_tables(ftl);
    env_release(ftl->env, ftl);
}
