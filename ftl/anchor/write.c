/* Writing anchors and notes, and choosing their blocks. */
#include <assert.h>
#include <string.h>

#include "ftl/state.h"

enum {
    NOTES_PER_ANCHOR = 3, /* room that an anchor leaves behind it */
    FAULTS_IN_AN_ANCHOR = 12,
    FIXED_BYTES = 112, /* the descriptor and the state, without its lists */
    LIST_ENTRY_BYTES = 4,
    /* In generations. It outranks a torn anchor of the next checkpoint, which a mount may have missed. */
    STEP_AFTER_CUT = 64,
};

uint32_t anchor_overhead(const struct ftl *ftl)
{
    uint32_t pool = MAX(ftl->layout.pool_blocks + 1, pool_left(ftl) + 1);
    return FIXED_BYTES + pool * (ftl->layout.range.count > 16384 ? 3 : 2) +
           (FAULTS_IN_AN_ANCHOR + ftl->io.shift_count) * LIST_ENTRY_BYTES;
}

static uint32_t window_reach(const struct ftl *ftl)
{
    uint32_t reach = ftl->layout.window;
    for (uint32_t block = 0; ftl->io.shift_count > 0 && block < ftl->layout.window; block++)
        reach = MAX(reach, media_physical(ftl, block) + 1);
    return reach;
}

struct writer anchor_begin(struct ftl *ftl)
{
    struct writer writer = writer_over(ftl->scratch, ftl->layout.page_size);
    descriptor_put(&writer, &ftl->layout);
    put_varint(&writer, window_reach(ftl));
    put_le(&writer, 2, 0);
    return writer_over(writer.at, writer_left(&writer));
}

static bool is_listed(const struct ftl *ftl, uint32_t block, bool is_note)
{
    return block_fault(ftl, block) > FAULT_FACTORY && (is_note || block_has(ftl, block, FLAG_UNSAVED));
}

/* Those that the checkpoint may not have, as far as they fit. */
static void put_faults(const struct ftl *ftl, struct writer *writer, bool is_note)
{
    uint32_t count = 0, blocks = ftl->table.bad_blocks ? ftl->layout.range.count : 0;
    for (uint32_t block = 0; block < blocks; block++)
        count += is_listed(ftl, block, is_note);
    count = MIN(count, (uint32_t)(MAX(writer_left(writer), LIST_ENTRY_BYTES) / LIST_ENTRY_BYTES - 1));
    put_varint(writer, count);
    for (uint32_t block = 0; count > 0; block++)
        if (is_listed(ftl, block, is_note)) {
            put_varint(writer, block);
            put_varint(writer, block_fault(ftl, block));
            count--;
        }
}

static void put_state(const struct ftl *ftl, struct writer *writer, uint32_t conditions, bool is_note)
{
    put_varint(writer, ftl->anchors.epoch);
    put_varint(writer, conditions);
    put_le(writer, 4, ftl->flash->identity);
    put_varint(writer, ftl->io.shift_count);
    for (uint32_t i = 0; i < ftl->io.shift_count; i++) {
        put_varint(writer, ftl->io.shifts[i].block - (i ? ftl->io.shifts[i - 1].block : 0));
        put_varint(writer, (uint32_t)(ftl->io.shifts[i].by + (int32_t)ftl->layout.range.count));
    }
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++) {
        uint32_t block = ftl->anchors.blocks[i];
        put_varint(writer, (uint32_t)(block + 1));
        put_varint(writer, block == NO_BLOCK ? 0 : block_erases(ftl, block));
    }
    put_varint(writer, ftl->table.pool.count);
    for (uint32_t i = 0; i < ftl->table.pool.count; i++)
        put_varint(writer, ftl->table.pool.blocks[i]);
    put_faults(ftl, writer, is_note);
}

static bool has_room(const struct ftl *ftl, uint32_t copy, uint32_t pages)
{
    const struct anchors *anchors = &ftl->anchors;
    return anchors->blocks[copy] != NO_BLOCK &&
           anchors->next[copy] + pages * media_extent(ftl, ftl->layout.page_size) <= ftl->layout.block_span;
}

static void forget_block(struct ftl *ftl, uint32_t block)
{
    struct anchors *anchors = &ftl->anchors;
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++)
        if (anchors->blocks[i] == block)
            anchors->blocks[i] = NO_BLOCK;
    anchors->appendable = false;
}

static enum status append(struct ftl *ftl, uint32_t copy, struct tag tag)
{
    struct anchors *anchors = &ftl->anchors;
    uint32_t block = anchors->blocks[copy];
    tag.sequence = anchors->generation;
    struct buffered_page page = {
        .tag = tag, .ppa = ppa_at(ftl, block, anchors->next[copy]), .source = NO_PPA, .data = ftl->scratch};
    anchors->next[copy] += media_extent(ftl, tag.length);
    table_count(ftl, FTL_CAUSE_METADATA, 1);
    enum status status = media_program(ftl, &page, 1, false);
    if (status == STATUS_OK && tag.commit)
        anchors->copies[copy] = page.ppa;
    if (status == STATUS_BAD_BLOCK) {
        media_retire(ftl, block, FAULT_PROGRAM);
        forget_block(ftl, block);
    }
    return status;
}

/* With no body, it is a note. */
static enum status write_copy(struct ftl *ftl, uint32_t copy, const struct writer *body, uint32_t conditions)
{
    struct writer writer = body ? *body : anchor_begin(ftl);
    store_le(writer.start - 2, 2, writer_used(&writer));
    put_state(ftl, &writer, conditions, !body);
    put_le(&writer, 1, copy);
    if (writer.failed)
        return STATUS_NO_SPACE;
    return append(ftl, copy,
                  (struct tag){.kind = KIND_ANCHOR,
                               .page = ftl->anchors.revision,
                               .length = (uint16_t)(writer.at - ftl->scratch),
                               .commit = body != NULL});
}

static uint32_t conditions_in_use(const struct ftl *ftl)
{
    return ftl->table.conditions & ~(uint32_t)CONDITION_CLEAN;
}

/* Whether it may be erased now, whichever of the last two checkpoints a mount would find. */
static bool is_available(const struct ftl *ftl, uint32_t block)
{
    enum block_state state = block_state(ftl, block);
    return (state == BLOCK_FREE || state == BLOCK_POOLED) && !block_has(ftl, block, FLAG_RECENT);
}

static uint32_t claim(struct ftl *ftl, uint32_t block)
{
    pool_remove(ftl, block);
    block_set_state(ftl, block, BLOCK_ANCHOR);
    return block;
}

static uint32_t least_worn(const struct ftl *ftl, bool available)
{
    uint32_t best = NO_BLOCK;
    for (uint32_t block = 0; block < ftl->layout.window; block++) {
        bool fit = block_fault(ftl, block) == FAULT_NONE && block_state(ftl, block) != BLOCK_ANCHOR;
        if (fit && (!available || is_available(ftl, block)) &&
            (best == NO_BLOCK || block_erases(ftl, block) < block_erases(ftl, best)))
            best = block;
    }
    return best;
}

/* A commit of its epoch shows that it is whole. */
static bool may_be_torn(const struct ftl *ftl)
{
    return ftl->anchors.last_written && ftl->map.change_count == 0;
}

static uint32_t claim_any(struct ftl *ftl)
{
    uint32_t block = least_worn(ftl, true);
    return block == NO_BLOCK ? NO_BLOCK : claim(ftl, block);
}

/* Either block of the old pair may be kept, if both have the newest anchor and something came before it. The
 * kept one becomes the spare, and only the spare is ever replaced, so that should be the more worn. */
static uint32_t block_to_rest(const struct ftl *ftl)
{
    const struct anchors *anchors = &ftl->anchors;
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++)
        if (anchors->blocks[i] == NO_BLOCK || (i < 2 && anchors->copies[i] == NO_PPA))
            return anchors->kept;
    bool second = anchors->kept == anchors->blocks[0] && anchors->revision > 1 &&
                  block_erases(ftl, anchors->blocks[1]) > block_erases(ftl, anchors->blocks[0]);
    return second ? anchors->blocks[1] : anchors->kept;
}

/* A block of the pair in which no anchor was found comes first: it may hide a torn one of a higher
 * generation, which a later mount would trust. Then comes the spare, and the block that is kept becomes the
 * spare. Short of blocks, that one takes the second copy, since the first is safe by then. */
static void choose_pair(struct ftl *ftl)
{
    struct anchors *anchors = &ftl->anchors;
    uint32_t first = anchors->next[1] == 0 ? 1 : anchors->next[0] == 0 ? 0 : SPARE_ANCHOR;
    const uint32_t order[ANCHOR_BLOCKS] = {first, first == SPARE_ANCHOR ? 1 : SPARE_ANCHOR, first == 0};
    uint32_t pair[ANCHOR_BLOCKS] = {NO_BLOCK, NO_BLOCK, NO_BLOCK}, count = 0, kept = NO_BLOCK;
    anchors->kept = block_to_rest(ftl);
    if (anchors->blocks[SPARE_ANCHOR] == NO_BLOCK && !may_be_torn(ftl))
        anchors->blocks[SPARE_ANCHOR] = claim_any(ftl);
    for (uint32_t i = 0; i < ANCHOR_BLOCKS; i++) {
        uint32_t block = anchors->blocks[order[i]];
        if (block != NO_BLOCK && block == anchors->kept)
            kept = block;
        else if (block != NO_BLOCK)
            pair[count++] = block;
    }
    for (; count < 2; count++)
        pair[count] = claim_any(ftl);
    anchors->blocks[0] = pair[0];
    anchors->blocks[1] = pair[1] == NO_BLOCK ? kept : pair[1];
    anchors->blocks[SPARE_ANCHOR] = pair[1] == NO_BLOCK ? NO_BLOCK : kept == NO_BLOCK ? pair[2] : kept;
}

static enum status begin_block(struct ftl *ftl, uint32_t copy, const struct writer *body)
{
    struct anchors *anchors = &ftl->anchors;
    enum status status = media_erase(ftl, anchors->blocks[copy]);
    if (status == STATUS_BAD_BLOCK)
        forget_block(ftl, anchors->blocks[copy]);
    TRY(status);
    anchors->next[copy] = ftl->layout.block_start;
    TRY(write_copy(ftl, copy, body, conditions_in_use(ftl)));
    /* Once more, which shows a later mount that it is whole, before the block that was kept can be erased. */
    if (copy == 0)
        TRY(write_copy(ftl, copy, body, conditions_in_use(ftl)));
    anchors->kept = anchors->blocks[0];
    return STATUS_OK;
}

/* A block that fails is replaced by an unused one, so that the old pair stays whole for as long as it can. */
static enum status begin_first_block(struct ftl *ftl, const struct writer *body)
{
    struct anchors *anchors = &ftl->anchors;
    enum status status;
    do {
        anchors->generation += anchors->after_cut ? STEP_AFTER_CUT : 1;
        anchors->after_cut = false;
        status = begin_block(ftl, 0, body);
    } while (status == STATUS_BAD_BLOCK && !may_be_torn(ftl) &&
             (anchors->blocks[0] = claim_any(ftl)) != NO_BLOCK);
    return status;
}

static bool is_among(const uint32_t blocks[ANCHOR_BLOCKS], uint32_t block)
{
    return blocks[0] == block || blocks[1] == block || blocks[SPARE_ANCHOR] == block;
}

/* `named` are the blocks that the anchor in force names. */
static enum status write_new_pair(struct ftl *ftl, const struct writer *body,
                                  const uint32_t named[ANCHOR_BLOCKS])
{
    struct anchors *anchors = &ftl->anchors;
    uint32_t surest = anchors->kept;
    choose_pair(ftl);
    if (anchors->blocks[0] == NO_BLOCK || (may_be_torn(ftl) && !is_among(named, anchors->blocks[0])))
        return STATUS_NO_SPACE;
    anchors->revision = 0;
    anchors->copies[0] = anchors->copies[1] = NO_PPA;
    enum status status = begin_first_block(ftl, body);
    /* The next try may erase a block of the old pair first. A cut can leave that looking whole, so it must
     * not be the one that the next mount would keep. */
    if (status != STATUS_OK)
        anchors->kept = surest;
    TRY(status);
    anchors->last_written = false;
    if (anchors->blocks[1] != NO_BLOCK)
        TRY(begin_block(ftl, 1, body));
    anchors->inherited = false;
    anchors->appendable = true;
    return STATUS_OK;
}

static bool can_append(const struct ftl *ftl, uint32_t copy)
{
    return has_room(ftl, copy, 1 + NOTES_PER_ANCHOR) &&
           !block_has(ftl, ftl->anchors.blocks[copy], FLAG_RELOCATE | FLAG_WEAK);
}

static enum status write_pair(struct ftl *ftl, const struct writer *body, const uint32_t named[ANCHOR_BLOCKS])
{
    struct anchors *anchors = &ftl->anchors;
    bool alone = anchors->blocks[1] == NO_BLOCK && anchors->blocks[SPARE_ANCHOR] == NO_BLOCK;
    if (!anchors->appendable || !can_append(ftl, 0) || !(alone || can_append(ftl, 1)))
        return write_new_pair(ftl, body, named);
    anchors->kept = anchors->blocks[1];
    TRY(write_copy(ftl, 0, body, conditions_in_use(ftl)));
    anchors->kept = anchors->blocks[0];
    return alone ? STATUS_OK : write_copy(ftl, 1, body, conditions_in_use(ftl));
}

enum status anchor_write(struct ftl *ftl, const struct writer *body, uint64_t epoch)
{
    struct anchors *anchors = &ftl->anchors;
    anchors->epoch = epoch;
    anchors->identity = ftl->flash->identity;
    uint32_t named[ANCHOR_BLOCKS];
    memcpy(named, anchors->blocks, sizeof named);
    enum status status = body->failed ? STATUS_NO_SPACE : STATUS_BAD_BLOCK;
    while (status == STATUS_BAD_BLOCK)
        status = write_pair(ftl, body, named);
    anchors->revision++;
    anchors->appendable &= status == STATUS_OK;
    if (anchors->blocks[SPARE_ANCHOR] != NO_BLOCK)
        block_unflag(ftl, anchors->blocks[SPARE_ANCHOR], FLAG_RELOCATE | FLAG_WEAK);
    return status;
}

/* A block that fails is dropped, and the next anchor begins a new pair. */
static enum status write_notes(struct ftl *ftl, uint32_t conditions, uint32_t copies)
{
    struct anchors *anchors = &ftl->anchors;
    uint32_t written = 0;
    bool appendable = anchors->appendable;
    for (uint32_t copy = 0; appendable && copy < copies; copy++) {
        enum status status =
            has_room(ftl, copy, 1) ? write_copy(ftl, copy, NULL, conditions) : STATUS_BAD_BLOCK;
        if (status != STATUS_BAD_BLOCK)
            TRY(status);
        written += status == STATUS_OK;
    }
    anchors->revision++;
    if (anchors->blocks[0] == NO_BLOCK && appendable)
        anchors->kept = anchors->blocks[1];
    return written > 0 ? STATUS_OK : STATUS_NO_SPACE;
}

enum status anchor_write_note(struct ftl *ftl)
{
    return write_notes(ftl, conditions_in_use(ftl), 2);
}

/* The checkpoint's part of an anchor that is on the chip, into `body`, which is fresh from anchor_begin. */
static enum status fetch_body(struct ftl *ftl, ppa_t ppa, struct writer *body)
{
    struct slot slot = {.ppa = ppa};
    if (ppa != NO_PPA)
        TRY(retry_read(ftl, &slot, NO_REFERENCE));
    if (slot.state != SLOT_GOOD || slot.tag.kind != KIND_ANCHOR || !slot.tag.commit)
        return STATUS_NO_SPACE;
    struct reader reader = reader_over(slot.data, slot.tag.length);
    size_t head_length = (size_t)(body->start - ftl->scratch) - 2;
    const uint8_t *head = get_bytes(&reader, head_length);
    uint32_t length = (uint32_t)get_le(&reader, 2);
    const uint8_t *bytes = get_bytes(&reader, length);
    if (reader.failed || memcmp(head, ftl->scratch, head_length) != 0)
        return STATUS_NO_SPACE;
    put_bytes(body, bytes, length);
    return STATUS_OK;
}

enum status anchor_rewrite(struct ftl *ftl)
{
    struct writer body = anchor_begin(ftl);
    enum status status = STATUS_NO_SPACE;
    for (uint32_t copy = 0; copy < 2 && status == STATUS_NO_SPACE; copy++)
        status = fetch_body(ftl, ftl->anchors.copies[copy], &body);
    TRY(status);
    return anchor_write(ftl, &body, ftl->anchors.epoch);
}

enum status anchor_write_clean(struct ftl *ftl)
{
    enum status status = write_notes(ftl, ftl->table.conditions | CONDITION_CLEAN, 1);
    return status == STATUS_NO_SPACE ? STATUS_OK : status;
}

enum status anchor_reopen(struct ftl *ftl)
{
    assert(ftl->layout.nor);
    if (!ftl->anchors.appendable || !has_room(ftl, 0, 1))
        return STATUS_BAD_BLOCK;
    return append(ftl, 0, (struct tag){.kind = KIND_ANCHOR});
}

static bool should_replace_spare(const struct ftl *ftl, uint32_t block)
{
    uint32_t spare = ftl->anchors.blocks[SPARE_ANCHOR], lead = block_erases(ftl, spare);
    return ftl->policies.wear != FTL_WEAR_NONE && spare != ftl->anchors.kept &&
           block_erases(ftl, block) + pool_wear_gap(ftl, lead) / 2 < lead;
}

uint32_t anchor_provide_spare(struct ftl *ftl)
{
    uint32_t *spare = &ftl->anchors.blocks[SPARE_ANCHOR];
    if (*spare == NO_BLOCK)
        *spare = claim_any(ftl);
    uint32_t best = least_worn(ftl, false);
    if (best == NO_BLOCK)
        return NO_BLOCK;
    if (*spare != NO_BLOCK) {
        uint32_t at_hand = least_worn(ftl, true);
        if (at_hand != NO_BLOCK && should_replace_spare(ftl, at_hand)) {
            block_set_state(ftl, *spare, BLOCK_USED);
            *spare = claim(ftl, at_hand);
            return NO_BLOCK;
        }
        if (!should_replace_spare(ftl, best))
            return NO_BLOCK;
    }
    for (uint32_t block = 0; *spare == NO_BLOCK && block < ftl->layout.window; block++)
        best = block_state(ftl, block) == BLOCK_FREE ? block : best;
    block_relocate(ftl, best);
    return block_state(ftl, best) == BLOCK_FREE ? best : NO_BLOCK;
}

void anchor_provide_all(struct ftl *ftl)
{
    uint32_t *blocks = ftl->anchors.blocks;
    blocks[SPARE_ANCHOR] = claim_any(ftl);
    blocks[1] = claim_any(ftl);
}

bool anchor_window_is_spent(const struct ftl *ftl)
{
    uint32_t good = 0;
    for (uint32_t block = 0; block < ftl->layout.window; block++)
        good += block_fault(ftl, block) == FAULT_NONE;
    return ftl->layout.checkpoints && good < 2;
}
