/* Reading one page by all the means that there are. */
#include "ftl/state.h"

enum status page_read(struct ftl *ftl, struct slot *slot, uint64_t reference)
{
    if (wbuf_serve(ftl, slot))
        return STATUS_OK;
    TRY(retry_read(ftl, slot, reference));
    bool damaged = slot->state != SLOT_GOOD && slot->state != SLOT_FOREIGN;
    if (CHIPFS_WITH_NAND && damaged && ftl->layout.parity)
        TRY(parity_rebuild(ftl, slot));
    return slot->state != SLOT_GOOD && is_redundant(ftl) ? group_rebuild(ftl, slot, reference) : STATUS_OK;
}

bool page_is(const struct slot *slot, enum page_kind kind, uint32_t number)
{
    const struct tag *tag = &slot->tag;
    bool of_kind = kind == KIND_DATA ? tag_is_logical(tag) : !tag->parity && tag->kind == kind;
    return slot->state == SLOT_GOOD && of_kind && tag->page == number;
}

void page_note_trouble(struct ftl *ftl, const struct slot *slot)
{
    uint32_t block = block_of(ftl, slot->ppa);
    if (slot->rebuilt && !block_has(ftl, block, FLAG_REBUILT)) {
        env_log(ftl->env, LEVEL_WARNING, "a page of block %u was rebuilt from parity",
                (unsigned)(ftl->layout.range.first + media_physical(ftl, block)));
        block_flag(ftl, block, FLAG_REBUILT);
        table_count(ftl, COUNT_REBUILT, 1);
    }
    if (slot->rebuilt || slot->state != SLOT_GOOD)
        block_relocate(ftl, block);
}

enum status page_fetch(struct ftl *ftl, struct slot *slot, enum page_kind kind, uint32_t number)
{
    TRY(page_read(ftl, slot, NO_REFERENCE));
    /* A bit flipped in the address, on the wire, fetches another page that is sound. */
    if (slot->state == SLOT_GOOD && !page_is(slot, kind, number))
        TRY(page_read(ftl, slot, NO_REFERENCE));
    page_note_trouble(ftl, slot);
    return page_is(slot, kind, number) ? STATUS_OK : STATUS_LOST;
}
