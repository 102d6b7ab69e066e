/* Making a volume. Its first state goes to blocks that the old one had free, and outranks that. Only then is
 * the rest erased. */
#include <string.h>

#include "ftl/open.h"

/* What the new volume takes over from one that was there. Each block has a word: its erases, and these. */
enum { FAULT_SHIFT = 24, IS_UNMARKED = 1 << 26, IS_NEEDED = 1 << 27, MARKER_MAY_BE_FALSE = 1 << 28 };

struct heritage {
    uint32_t *blocks;
    uint64_t counters[COUNTERS];
    uint64_t highest; /* sequence or generation */
    uint32_t id;
    bool estimated;
};

static enum status refuse_redundancy(const struct ftl *ftl, const struct layout *layout)
{
    uint32_t least = layout->nor ? FTL_REDUNDANT_NOR_BLOCKS : FTL_REDUNDANT_NAND_BLOCKS;
    if (layout->range.count < least)
        env_log(ftl->env, LEVEL_ERROR, "a redundant volume needs %u blocks, and this one would have %u",
                (unsigned)least, (unsigned)layout->range.count);
    else if (!layout->nor && !layout->parity)
        env_log(ftl->env, LEVEL_ERROR, "a redundant volume cannot do without the parity page of each block");
    else
        return STATUS_OK;
    return STATUS_INVALID;
}

static enum status plan(const struct ftl *ftl, const struct ftl_format_options *options,
                        struct layout *layout)
{
    const struct flash_geometry *geometry = &ftl->flash->geometry;
    struct block_range range = options->range.count ? options->range : ftl->layout.range;
    bool possible = layout_for_chip(layout, geometry, options->page_extra);
    layout->range = range;
    layout->parity = !options->no_parity;
    layout->redundant = options->redundant;
    if (possible && options->redundant)
        TRY(refuse_redundancy(ftl, layout));
    layout->checkpoints = layout_wants_checkpoints(layout, range.count);
    memcpy(layout->uuid, options->uuid, FTL_UUID_SIZE);
    if (possible && layout_plan(layout, geometry))
        return STATUS_OK;
    if (range.first >= geometry->blocks || range.count > geometry->blocks - range.first)
        env_log(ftl->env, LEVEL_ERROR, "the chip has only %u blocks", (unsigned)geometry->blocks);
    else
        env_log(ftl->env, LEVEL_ERROR, "%u blocks are too %s for a volume on this chip",
                (unsigned)range.count, range.count > UINT8_MAX ? "many" : "few");
    return STATUS_INVALID;
}

/* Such a volume would be found first, and cannot be ended without changing blocks outside the range. */
static enum status refuse_overlap(struct ftl *ftl, struct block_range range)
{
    struct block_range old = {0};
    for (uint32_t end = 0; end <= range.first; end = old.first + old.count) {
        TRY(open_find_range(ftl, (struct block_range){.first = end, .count = range.first - end}, &old));
        if (old.count == 0)
            return STATUS_OK;
    }
    env_log(ftl->env, LEVEL_ERROR,
            "a chipfs volume in blocks %u:%u begins before the range and reaches into it; erase it first",
            (unsigned)old.first, (unsigned)old.count);
    return STATUS_INVALID;
}

static void note_old_block(const struct ftl *old, uint32_t block, uint32_t *word)
{
    enum block_state state = block_state(old, block);
    bool unused = ((state == BLOCK_FREE || state == BLOCK_POOLED) &&
                   !block_has(old, block, FLAG_RECENT | FLAG_ABORTED)) ||
                  (block == old->anchors.blocks[SPARE_ANCHOR] && block != old->anchors.kept);
    *word = block_erases(old, block) | (uint32_t)block_fault(old, block) << FAULT_SHIFT |
            (block_has(old, block, FLAG_UNMARKED) ? IS_UNMARKED : 0U) | (unused ? 0U : IS_NEEDED) |
            (state == BLOCK_POOLED || state == BLOCK_ANCHOR ? MARKER_MAY_BE_FALSE : 0U);
}

static void note_old_volume(const struct ftl *old, struct block_range range, struct heritage *heritage)
{
    for (uint32_t block = 0; block < old->layout.range.count; block++) {
        uint32_t place = media_physical(old, block), at = old->layout.range.first + place - range.first;
        if (place != NO_BLOCK && at < range.count)
            note_old_block(old, block, &heritage->blocks[at]);
    }
    memcpy(heritage->counters, old->table.counters, sizeof heritage->counters);
    heritage->estimated = old->table.conditions & CONDITION_ESTIMATED;
    heritage->highest = MAX(old->log.sequence, old->anchors.generation);
}

static enum status inherit(struct ftl *ftl, const struct ftl_format_options *options,
                           struct block_range range, struct heritage *heritage)
{
    const struct env *env = ftl->env;
    struct env quiet = *env;
    quiet.log = NULL;
    ftl->env = &quiet;
    enum status status = open_within(ftl, range);
    if (status == STATUS_OK && ftl->findings.found & FOUND_UNTRIMMED && options->forget_unused) {
        options->forget_unused(ftl, &quiet);
        table_settle(ftl);
    }
    if (status == STATUS_OK)
        note_old_volume(ftl, range, heritage);
    state_drop_tables(ftl);
    ftl->env = env;
    /* A board that cannot hold version 1's map can still replace the volume. */
    return status == STATUS_LINK || (status == STATUS_NO_MEMORY && !options->cache_bytes) ? status
                                                                                          : STATUS_OK;
}

/* The id must differ from any on the chip, and the anchors outrank any there, whether or not they make a
 * volume. */
static enum status choose_identity(struct ftl *ftl, const struct layout *layout, struct heritage *heritage)
{
    struct block_range range = layout->range;
    heritage->id = ftl->env->crc32((uint32_t)heritage->highest, layout->uuid, FTL_UUID_SIZE);
    if (layout->nor) {
        struct header_search headers;
        enum status status = headers_search(ftl, range, INT32_MAX, &headers);
        TRY(headers_highest(ftl, range, &heritage->highest));
        heritage->id = headers.blocks > 0 ? headers.newest.id + ID_STEP : heritage->id;
        return status == STATUS_TOO_NEW ? STATUS_OK : status;
    }
    for (uint32_t block = range.first; block < range.first + range.count; block++) {
        struct slot first = {.ppa = ppa_at(ftl, block, 0)};
        TRY(media_read_tags(ftl, &first, 1, NO_REFERENCE));
        heritage->id += first.state == SLOT_BLANK ? 0 : map_hash(block, (uint32_t)first.tag.sequence);
        if (first.state == SLOT_GOOD && first.tag.kind == KIND_ANCHOR &&
            first.tag.sequence < TAG_MAX_SEQUENCE / 4)
            heritage->highest = MAX(heritage->highest, first.tag.sequence);
    }
    return STATUS_OK;
}

static enum status adopt_block(struct ftl *ftl, uint32_t block, uint32_t word)
{
    bool marked = false;
    enum block_fault fault = (enum block_fault)(word >> FAULT_SHIFT & 3);
    if (!ftl->layout.nor && fault == FAULT_NONE && !(word & MARKER_MAY_BE_FALSE))
        TRY(media_is_marked_bad(ftl, block, &marked));
    block_set_erases(ftl, block, word & MAX_ERASES);
    block_set_fault(ftl, block, marked ? FAULT_FACTORY : fault);
    block_flag(ftl, block, word & IS_UNMARKED ? FLAG_UNMARKED : 0);
    block_set_state(ftl, block, BLOCK_USED);
    if (!(word & IS_NEEDED))
        block_unflag(ftl, block, FLAG_RECENT);
    return STATUS_OK;
}

static enum status start_empty(struct ftl *ftl, const struct heritage *heritage)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        TRY(adopt_block(ftl, block, heritage->blocks[block]));
    if (budget_free_pages(ftl) < ftl->layout.transaction_pages &&
        ftl->table.bad_blocks > ftl->layout.allowance) {
        env_log(ftl->env, LEVEL_ERROR, "%u of the %u blocks are bad, which leaves no room for a volume",
                (unsigned)ftl->table.bad_blocks, (unsigned)ftl->layout.range.count);
        return STATUS_INVALID;
    }
    if (anchor_window_is_spent(ftl)) {
        env_log(ftl->env, LEVEL_ERROR, "a volume needs two good blocks among its first %u",
                (unsigned)ftl->layout.window);
        return STATUS_INVALID;
    }
    /* A smaller range may hold no block that the old volume can spare. */
    if (ftl->table.free_blocks - ftl->table.recent_blocks < 1U + 2 * ftl->layout.checkpoints)
        table_settle(ftl);
    for (uint32_t i = 0; i < COUNTERS; i++)
        table_count(ftl, i, heritage->counters[i]);
    table_set_condition(ftl, CONDITION_ESTIMATED, heritage->estimated);
    for (uint32_t index = 0; !ftl->layout.checkpoints && index < ftl->layout.map_pages; index++)
        map_adopt_empty(ftl, index);
    uint64_t first = heritage->highest + (heritage->highest ? SEQUENCE_MARGIN : 2);
    anchor_start(ftl, first, first);
    log_start(ftl, first);
    return STATUS_OK;
}

static enum status write_volume(struct ftl *ftl)
{
    TRY(recovery_write_first_state(ftl));
    return recovery_erase_leftovers(ftl, LEFTOVERS_ALL);
}

static enum status format(struct ftl *ftl, const struct ftl_format_options *options)
{
    struct layout layout;
    TRY(plan(ftl, options, &layout));
    TRY(refuse_overlap(ftl, layout.range));
    struct heritage heritage = {.blocks =
                                    env_allocate(ftl->env, layout.range.count, sizeof *heritage.blocks)};
    enum status status = heritage.blocks ? inherit(ftl, options, layout.range, &heritage) : STATUS_NO_MEMORY;
    status = status == STATUS_OK ? choose_identity(ftl, &layout, &heritage) : status;
    layout.id = heritage.id;
    ftl->options.read_only = false;
    status = status == STATUS_OK ? state_make_tables(ftl, &layout, false) : status;
    status = status == STATUS_OK ? start_empty(ftl, &heritage) : status;
    env_release(ftl->env, heritage.blocks);
    return status == STATUS_OK ? state_stop_on(ftl, write_volume(ftl)) : status;
}

enum status ftl_format(struct flash *flash, const struct env *env, const struct ftl_format_options *options)
{
    struct ftl *ftl;
    TRY(state_create(flash, env,
                     &(struct ftl_options){.read_only = true, .cache_bytes = options->cache_bytes}, &ftl));
    enum status status = format(ftl, options);
    if (status == STATUS_OK)
        return ftl_close(ftl);
    ftl_abandon(ftl);
    return status;
}
