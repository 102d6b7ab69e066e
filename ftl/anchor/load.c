/* Taking over what an anchor says, and watching over it afterwards. */
#include "ftl/state.h"

enum status anchor_get_volume(struct ftl *ftl, struct reader *state)
{
    uint32_t blocks = ftl->layout.range.count;
    ftl->anchors.epoch = get_varint(state);
    table_set_condition(ftl, get_bounded(state, UINT32_MAX), true);
    ftl->anchors.identity = (uint32_t)get_le(state, 4);
    media_clear_shifts(ftl);
    for (uint32_t count = get_bounded(state, blocks), block = 0; count > 0 && !state->failed; count--) {
        block += get_bounded(state, blocks - block);
        int32_t by = (int32_t)get_bounded(state, 2 * blocks) - (int32_t)blocks;
        state->failed |= !media_add_shift(ftl, (struct shift){block, by});
    }
    return state->failed || ftl->anchors.epoch > TAG_MAX_SEQUENCE / 2 ? STATUS_CORRUPT : STATUS_OK;
}

/* A block that holds no data, and that the anchor has given no other part. */
static bool is_unused(const struct ftl *ftl, uint32_t block)
{
    return block_state(ftl, block) == BLOCK_USED && block_live(ftl, block) == 0;
}

static void get_anchor_blocks(struct ftl *ftl, struct reader *state)
{
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++) {
        uint32_t block = get_bounded(state, ftl->layout.window) - 1, erases = get_bounded(state, UINT32_MAX);
        state->failed |= block != NO_BLOCK && !is_unused(ftl, block);
        if (block == NO_BLOCK || state->failed)
            continue;
        ftl->anchors.blocks[i] = block;
        block_set_erases(ftl, block, erases);
        block_unflag(ftl, block, STORED_FLAGS);
        block_set_state(ftl, block, BLOCK_ANCHOR);
    }
}

static void get_pool(struct ftl *ftl, struct reader *state)
{
    for (uint32_t count = get_bounded(state, ftl->layout.range.count); count > 0 && !state->failed; count--) {
        uint32_t block = get_bounded(state, ftl->layout.range.count - 1);
        state->failed |= !is_unused(ftl, block) || !pool_append(ftl, block);
        block_unflag(ftl, block, FLAG_V1);
    }
}

static void get_faults(struct ftl *ftl, struct reader *state)
{
    for (uint32_t count = get_bounded(state, ftl->layout.range.count); count > 0 && !state->failed; count--) {
        uint32_t block = get_bounded(state, ftl->layout.range.count - 1);
        enum block_fault fault = (enum block_fault)get_bounded(state, FAULT_ERASE);
        if (state->failed || block_fault(ftl, block) != FAULT_NONE)
            continue;
        block_set_fault(ftl, block, fault);
        if (fault == FAULT_PROGRAM && !ftl->layout.nor)
            block_flag(ftl, block, FLAG_UNMARKED);
    }
}

static void adopt_pair(struct ftl *ftl, const struct anchor_search *search)
{
    struct anchors *anchors = &ftl->anchors;
    bool clean = false;
    bool certain = false; /* no cut can have torn the anchor, since something was programmed after it */
    for (const struct anchor_block *found = search->found; found < search->found + search->count; found++) {
        uint32_t block = anchors->blocks[found->copy];
        if (block == NO_BLOCK || media_physical(ftl, block) != found->block - ftl->layout.range.first)
            continue;
        anchors->next[found->copy] = found->end;
        anchors->copies[found->copy] = found->body == NO_PPA ? NO_PPA : ppa_at(ftl, block, found->body);
        clean |= found->ends_clean && found == search->found + search->newest;
        certain |= found->copy == 1 || found->first_is_followed;
        block_note_read(ftl, block, found->flips);
        if (!found->first_is_sound)
            block_relocate(ftl, block);
    }
    uint32_t older = anchors->blocks[anchors->blocks[SPARE_ANCHOR] == NO_BLOCK ? 1 : SPARE_ANCHOR];
    anchors->kept = !certain && older != NO_BLOCK ? older : anchors->blocks[anchors->copies[0] == NO_PPA];
    table_set_condition(ftl, CONDITION_CLEAN, clean);
    anchors->appendable = clean && anchors->copies[0] != NO_PPA && anchors->copies[1] != NO_PPA;
    anchors->inherited = true;
    /* A pair's first anchor is written twice to copy 0's block. */
    anchors->last_written = anchors->copies[1] == NO_PPA && !clean && !(certain && search->revision == 0);
}

enum status anchor_adopt(struct ftl *ftl, struct reader *state, const struct anchor_search *search)
{
    uint32_t identity = ftl->anchors.identity;
    anchor_start(ftl, search->generation, ftl->anchors.epoch);
    ftl->anchors.identity = identity;
    ftl->anchors.revision = search->revision + 1;
    get_anchor_blocks(ftl, state);
    get_pool(ftl, state);
    get_faults(ftl, state);
    if (state->failed)
        return STATUS_CORRUPT;
    adopt_pair(ftl, search);
    for (uint32_t block = 0; CHIPFS_WITH_WRITE && block < ftl->layout.window; block++)
        if (search->unsure >> (ftl->layout.range.first + media_physical(ftl, block)) % 64 & 1 &&
            block_live(ftl, block) == 0 && block_fault(ftl, block) == FAULT_NONE &&
            block_state(ftl, block) != BLOCK_OPEN && block != ftl->anchors.blocks[0] &&
            block != ftl->anchors.blocks[1]) {
            block_flag(ftl, block, FLAG_UNSURE);
            ftl->anchors.unsure = true;
        }
    return STATUS_OK;
}

void anchor_start(struct ftl *ftl, uint64_t generation, uint64_t epoch)
{
    ftl->anchors = (struct anchors){.blocks = {NO_BLOCK, NO_BLOCK, NO_BLOCK},
                                    .copies = {NO_PPA, NO_PPA},
                                    .kept = NO_BLOCK,
                                    .generation = generation,
                                    .epoch = epoch,
                                    .identity = ftl->flash->identity};
}

void anchor_distrust(struct ftl *ftl)
{
    ftl->anchors.appendable = false;
    ftl->anchors.after_cut = true;
}

uint32_t anchor_named(const struct ftl *ftl, struct reader state, uint32_t copy)
{
    for (uint32_t skipped = 0; skipped < 2 * copy; skipped++)
        get_varint(&state);
    return get_bounded(&state, ftl->layout.window) - 1;
}

void anchor_drop_bad_blocks(struct ftl *ftl)
{
    for (uint32_t *block = ftl->anchors.blocks; block < ftl->anchors.blocks + ANCHOR_BLOCKS; block++)
        if (*block != NO_BLOCK && block_fault(ftl, *block) != FAULT_NONE) {
            block_set_state(ftl, *block, BLOCK_USED);
            *block = NO_BLOCK;
            ftl->anchors.appendable = false;
        }
}

void anchor_raise_epoch(struct ftl *ftl, uint64_t epoch)
{
    ftl->anchors.epoch = MAX(ftl->anchors.epoch, epoch);
}

static enum status reads_well(struct ftl *ftl, ppa_t ppa, bool *good)
{
    struct slot slot = {.ppa = ppa};
    if (ppa != NO_PPA)
        TRY(retry_read(ftl, &slot, NO_REFERENCE));
    *good = slot.state == SLOT_GOOD;
    return STATUS_OK;
}

enum status anchor_patrol(struct ftl *ftl, uint32_t *damaged)
{
    const struct anchors *anchors = &ftl->anchors;
    *damaged = NO_BLOCK;
    /* Otherwise a cut may have caught either block in an erase, and the next write replaces the pair anyway.
     */
    for (uint32_t i = 0; anchors->appendable && i < 2; i++) {
        uint32_t block = anchors->blocks[i];
        if (block == NO_BLOCK || block_fault(ftl, block) != FAULT_NONE)
            continue;
        bool newest, oldest;
        TRY(reads_well(ftl, anchors->copies[i], &newest));
        TRY(reads_well(ftl, ppa_at(ftl, block, ftl->layout.block_start), &oldest));
        if (!newest || !oldest) {
            block_relocate(ftl, block);
            *damaged = block;
        }
    }
    return STATUS_OK;
}
