/* Finding out what kind of volume a chip holds, and loading it. */
#include "ftl/open.h"

#include "ftl/v1/v1.h"

/* A format that was cut before its first commit has begun no more blocks than this. */
enum { BLOCKS_OF_A_CUT_FORMAT = 4 };

static enum status open_v1(struct ftl *ftl, struct block_range area, const struct anchor_search *search,
                           const struct header_search *headers)
{
    struct layout layout;
    bool again = true;
    if (!CHIPFS_WITH_VERSION_1)
        return env_refuse(ftl->env, "VERSION_1");
    TRY(v1_find(ftl, area, search, &headers->v1, &layout));
    for (uint32_t tries = 0; tries < 2 && again; tries++) {
        TRY(state_make_tables(ftl, &layout, true));
        TRY(v1_load(ftl, &layout, &again));
    }
    if (again)
        return STATUS_CORRUPT;
    format_adopt_id(ftl, headers->blocks > 0
                             ? headers->newest.id + ID_STEP
                             : ftl->env->crc32((uint32_t)ftl->log.sequence, ftl->layout.uuid, FTL_UUID_SIZE));
    return STATUS_OK;
}

static enum status salvage(struct ftl *ftl, const struct layout *layout, uint64_t generation)
{
    TRY(state_make_tables(ftl, layout, is_rebuilding(ftl)));
    return salvage_volume(ftl, generation);
}

static enum status load_tables(struct ftl *ftl, const struct anchor_search *search, struct reader *state)
{
    struct reader body = reader_over(ftl->scratch, search->body_length);
    enum status status = checkpoint_load(ftl, &body);
    TRY(status == STATUS_LOST ? STATUS_CORRUPT : status);
    for (const struct head *head = ftl->log.heads; head < ftl->log.heads + HEADS; head++)
        if (head->block != NO_BLOCK)
            block_set_state(ftl, head->block, BLOCK_OPEN);
    TRY(anchor_adopt(ftl, state, search));
    table_classify(ftl);
    table_settle(ftl);
    return STATUS_OK;
}

/* Leaves the reader at the anchor's state. */
static enum status begin_at_anchor(struct ftl *ftl, struct anchor_search *search, struct reader *state)
{
    TRY(anchor_read(ftl, search));
    TRY(state_make_tables(ftl, &search->layout, is_rebuilding(ftl)));
    *state = reader_over(wbuf_space(ftl), search->state_length);
    return anchor_get_volume(ftl, state);
}

static bool is_copy(const struct ftl *ftl)
{
    return ftl->table.conditions & CONDITION_UNPLACED || ftl->anchors.identity != ftl->flash->identity;
}

/* STATUS_NOT_FOUND if the blocks may not be where the anchor says. */
static enum status load_in_place(struct ftl *ftl, struct anchor_search *search)
{
    struct reader state;
    bool in_place = true, shifted = false;
    TRY(begin_at_anchor(ftl, search, &state));
    if (!is_nor(&ftl->layout) && (is_copy(ftl) || is_rebuilding(ftl)))
        return STATUS_NOT_FOUND;
    TRY(load_tables(ftl, search, &state));
    if (!is_nor(&ftl->layout))
        TRY(shift_probe(ftl, &in_place));
    if (in_place)
        TRY(replay_epoch(ftl, &shifted));
    return in_place && !shifted ? STATUS_OK : STATUS_NOT_FOUND;
}

static enum status load_by_survey(struct ftl *ftl, struct anchor_search *search)
{
    struct reader state;
    struct survey survey;
    TRY(begin_at_anchor(ftl, search, &state));
    enum status status = shift_survey(ftl, search, &state, &survey);
    status = status == STATUS_OK ? load_tables(ftl, search, &state) : status;
    status = status == STATUS_OK ? shift_adopt(ftl, &survey, is_copy(ftl)) : status;
    env_release(ftl->env, survey.names);
    TRY(status);
    /* Behind a factory image may lie an earlier life of the same volume. */
    if (ftl->table.conditions & CONDITION_UNPLACED && ftl->table.conditions & CONDITION_CLEAN &&
        survey.highest >= ftl->anchors.epoch)
        anchor_raise_epoch(ftl, survey.highest + SEQUENCE_MARGIN);
    return replay_epoch(ftl, NULL);
}

static enum status open_at_anchor(struct ftl *ftl, struct block_range area, struct anchor_search *search)
{
    enum status status = load_in_place(ftl, search);
    if (!is_nor(&ftl->layout) &&
        (status == STATUS_NOT_FOUND || status == STATUS_CORRUPT || status == STATUS_LOST)) {
        state_drop_tables(ftl);
        TRY(anchor_search(ftl, area, ftl->flash->geometry.max_bad_blocks, 0, search));
        status = search->version == FTL_FORMAT_VERSION ? load_by_survey(ftl, search) : STATUS_NOT_FOUND;
    }
    bool differs = false;
    if (status == STATUS_OK && is_rebuilding(ftl)) {
        status = map_recount(ftl, &differs);
        status = status == STATUS_LOST ? STATUS_CORRUPT : status;
        findings_note(ftl, differs ? FOUND_WRONG_COUNTS : 0);
    }
    return status == STATUS_CORRUPT ? salvage(ftl, &search->layout, search->generation) : status;
}

/* STATUS_NOT_FOUND if a torn anchor has read once and not again. */
static enum status try_nand(struct ftl *ftl, struct block_range area)
{
    struct anchor_search search;
    state_drop_tables(ftl);
    TRY(anchor_search(ftl, area, 0, 0, &search));
    if (search.version == FTL_FORMAT_VERSION)
        return open_at_anchor(ftl, area, &search);
    uint32_t version = search.version;
    if (version == 0)
        TRY(salvage_find_layout(ftl, area, search.tagged, &search.layout, &version));
    if (version == FTL_FORMAT_VERSION)
        return salvage(ftl, &search.layout, 0);
    return version == 1 ? open_v1(ftl, area, &search, &(struct header_search){0}) : STATUS_UNFORMATTED;
}

/* STATUS_UNFORMATTED if that volume never got as far as a commit. */
static enum status try_nor(struct ftl *ftl, const struct header_search *headers)
{
    const struct header *header = &headers->newest;
    struct layout layout;
    bool possible = layout_for_chip(&layout, &ftl->flash->geometry, header->page_extra);
    layout.range = header->range;
    layout.id = header->id;
    layout.checkpoints = header->checkpoints;
    layout.redundant = header->redundant;
    if (!possible || !layout_plan(&layout, &ftl->flash->geometry))
        return STATUS_UNFORMATTED;
    bool was_finished = headers->blocks > BLOCKS_OF_A_CUT_FORMAT + layout.summary_pages / layout.slots;
    if (lacks_kind_of_nor(&layout))
        return state_refuse_kind(ftl, &layout);
    if (!layout.checkpoints) {
        TRY(state_make_tables(ftl, &layout, true));
        TRY(redundancy_find(ftl));
        enum status status = scan_volume(ftl);
        return status != STATUS_NOT_FOUND ? status : was_finished ? STATUS_CORRUPT : STATUS_UNFORMATTED;
    }
    struct anchor_search search;
    TRY(anchor_search(ftl, layout.range, 0, layout.id, &search));
    if (search.version == FTL_FORMAT_VERSION)
        return open_at_anchor(ftl, layout.range, &search);
    if (!was_finished)
        return STATUS_UNFORMATTED;
    uint64_t highest = 0;
    TRY(headers_highest(ftl, layout.range, &highest));
    return salvage(ftl, &layout, highest);
}

static enum status open_nor(struct ftl *ftl, struct block_range area)
{
    struct header_search newest, older;
    state_drop_tables(ftl);
    TRY(headers_search(ftl, area, INT32_MAX, &newest));
    for (older = newest; older.blocks > 0;) {
        enum status status = try_nor(ftl, &older);
        if (status != STATUS_UNFORMATTED)
            return status;
        state_drop_tables(ftl);
        TRY(headers_search(ftl, area, older.rank, &older));
    }
    return newest.v1.version == HEADER_V1 ? open_v1(ftl, area, NULL, &newest) : STATUS_UNFORMATTED;
}

enum status open_within(struct ftl *ftl, struct block_range area)
{
    enum { TRIES = 8 };
    enum status status = STATUS_NOT_FOUND;
    for (uint32_t try = 0; try < TRIES && status == STATUS_NOT_FOUND; try++)
        status = is_nor(&ftl->layout) ? open_nor(ftl, area) : try_nand(ftl, area);
    TRY(status == STATUS_NOT_FOUND ? STATUS_CORRUPT : status);
    if (ftl->table.conditions & CONDITION_DAMAGED)
        TRY(findings_note_damage(ftl, FOUND_UNFINISHED_REPAIR, NO_BLOCK));
    if (ftl->table.bad_blocks <= ftl->layout.allowance)
        table_set_condition(ftl, CONDITION_WORN_OUT, false);
    if (is_nor(&ftl->layout))
        table_set_condition(ftl, CONDITION_UNPLACED, false);
    TRY(redundancy_load(ftl));
    if (!CHIPFS_WITH_WRITE)
        return STATUS_OK;
    recovery_plan(ftl);
    gc_start(ftl);
    ftl->patrol = (uint32_t)(ftl->log.sequence * 2654435761U % ftl->layout.pages);
    return STATUS_OK;
}

enum status open_find_range(struct ftl *ftl, struct block_range area, struct block_range *range)
{
    *range = (struct block_range){0};
    if (is_nor(&ftl->layout)) {
        struct header_search headers;
        TRY(headers_search(ftl, area, INT32_MAX, &headers));
        *range = headers.blocks > 0 ? headers.newest.range : headers.v1.range;
        return STATUS_OK;
    }
    struct anchor_search search;
    TRY(anchor_search(ftl, area, 0, 0, &search));
    *range = search.version ? search.layout.range : *range;
    return STATUS_OK;
}

enum status ftl_find_range(struct flash *flash, const struct env *env, struct block_range *range)
{
    struct ftl *ftl;
    TRY(state_create(flash, env, &(struct ftl_options){.read_only = true}, &ftl));
    enum status status = open_find_range(ftl, ftl->layout.range, range);
    ftl_abandon(ftl);
    return status;
}

static enum status open_range(struct ftl *ftl, struct block_range wanted)
{
    struct block_range chip = ftl->layout.range;
    if (wanted.count == 0)
        return open_within(ftl, chip);
    if (wanted.first >= chip.count || wanted.count > chip.count - wanted.first) {
        env_log(ftl->env, LEVEL_ERROR, "the chip has only %u blocks", (unsigned)chip.count);
        return STATUS_INVALID;
    }
    TRY(open_within(ftl, wanted));
    struct block_range found = ftl->layout.range;
    if (found.first == wanted.first && found.count == wanted.count)
        return STATUS_OK;
    env_log(ftl->env, LEVEL_ERROR, "the volume there has the blocks %u:%u", (unsigned)found.first,
            (unsigned)found.count);
    return STATUS_UNFORMATTED;
}

enum status ftl_open(struct flash *flash, const struct env *env, const struct ftl_options *options,
                     struct ftl **result)
{
    struct ftl *ftl;
    TRY(state_create(flash, env, options, &ftl));
    enum status status = open_range(ftl, options->range);
    if (CHIPFS_WITH_WRITE && status == STATUS_OK)
        status = decide_start(ftl);
    if (status == STATUS_OK)
        *result = ftl;
    else
        ftl_abandon(ftl);
    return status;
}

void ftl_restore_uuid(struct ftl *ftl, const uint8_t uuid[FTL_UUID_SIZE])
{
    if (ftl->findings.found & FOUND_DAMAGE && bytes_all(ftl->layout.uuid, FTL_UUID_SIZE, 0))
        format_adopt_uuid(ftl, uuid);
}
