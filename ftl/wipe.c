#include "ftl/wipe.h"

#include "ftl/blocks.h"
#include "ftl/checkpoint.h"
#include "ftl/clean.h"
#include "ftl/descriptor.h"
#include "ftl/map.h"
#include "ftl/page.h"
#include "ftl/pool.h"
#include "ftl/upkeep.h"

static enum status write_again(struct ftl *ftl, lpn_t page)
{
    place_t place;
    TRY(upkeep_make_room(ftl, 1));
    TRY(map_get(ftl, page, &place));
    return place == NO_PLACE ? STATUS_OK : clean_move(ftl, place, FTL_CAUSE_REFRESH);
}

/* A bad block keeps its aborted pages for good, and a scan that has no table cannot know to pass it over. */
static enum status outrank_voided_pages(struct ftl *ftl, uint32_t block)
{
    for (uint32_t i = 0; i < ftl->layout.slots; i++) {
        struct slot slot = {.place = place_at(ftl, block, i)};
        TRY(page_read(ftl, &slot));
        if (slot.state == SLOT_BLANK)
            break;
        if (slot.state >= SLOT_NAMED && tag_is_logical(&slot.tag) && slot.tag.page < ftl->layout.pages &&
            descriptor_rules_out(&ftl->descriptor, slot.tag.sequence))
            TRY(write_again(ftl, slot.tag.page));
    }
    block_unflag(ftl, block, FLAG_TAINTED);
    return STATUS_OK;
}

enum status wipe_voided_pages(struct ftl *ftl)
{
    TRY(upkeep_finish_care(ftl));
    TRY(checkpoint_write(ftl));
    TRY(pool_wipe(ftl));
    for (uint32_t block = 0; !ftl->layout.nor && block < ftl->layout.range.count; block++)
        if (block_has(ftl, block, FLAG_TAINTED) && ftl->blocks[block].fault != FAULT_NONE)
            TRY(outrank_voided_pages(ftl, block));
    return checkpoint_write(ftl);
}
