/* Reading the outdated copies of pages, for a repair. */
#include <string.h>

#include "ftl/state.h"

struct search {
    lpn_t below;
    ftl_copy_visitor *visit;
    void *context;
};

static enum status offer(struct ftl *ftl, const struct search *search, const struct slot *found)
{
    const struct tag *tag = &found->tag;
    if (found->state != SLOT_GOOD || !tag_is_logical(tag) || tag->kind == KIND_LOST ||
        tag->page >= ftl->layout.pages || (tag->page >= search->below && tag->length % 2 == 0))
        return STATUS_OK;
    ppa_t current = NO_PPA;
    enum status status = map_get(ftl, tag->page, &current);
    TRY(status == STATUS_LOST ? STATUS_OK : status);
    if (current == found->ppa)
        return STATUS_OK;
    struct slot slot = {.ppa = found->ppa, .expected = tag->length};
    TRY(retry_read(ftl, &slot, NO_REFERENCE));
    if (!page_is(&slot, KIND_DATA, tag->page))
        return STATUS_OK;
    memcpy(ftl->scratch, slot.data, slot.tag.length);
    struct ftl_read copy = {.page = tag->page, .data = ftl->scratch, .length = slot.tag.length};
    return search->visit(search->context, &copy, tag->sequence);
}

static enum status search_block(struct ftl *ftl, const struct search *search, uint32_t block)
{
    struct walk walk;
    uint64_t reference;
    TRY(walk_reference(ftl, block, NO_REFERENCE, &reference));
    if (ftl->layout.nor && reference == NO_REFERENCE)
        return STATUS_OK;
    walk_begin(&walk, block, walk_start(ftl, block), reference);
    for (;;) {
        const struct slot *slot;
        TRY(walk_next(ftl, &walk, &slot));
        if (!slot || slot->state == SLOT_FOREIGN)
            return STATUS_OK;
        TRY(offer(ftl, search, slot));
    }
}

/* The pages of version 1 have no salt, and so may be of an earlier volume. */
enum status ftl_visit_outdated(struct ftl *ftl, lpn_t below, ftl_copy_visitor *visit, void *context)
{
    for (uint32_t block = 0; block < ftl->layout.range.count; block++)
        if (block_fault(ftl, block) != FAULT_FACTORY && !block_has(ftl, block, FLAG_V1))
            TRY(search_block(ftl, &(struct search){below, visit, context}, block));
    return STATUS_OK;
}
