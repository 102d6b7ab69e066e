#include "tests/fsck/miscount.h"

#include "ftl/state.h"

enum status miscount_live_pages(struct ftl *ftl, uint32_t block)
{
    TRY(ftl_reserve(ftl, 0));
    ftl->usage[block].live++;
    ftl->journal.base_due = ftl->changed = true;
    return STATUS_OK;
}
