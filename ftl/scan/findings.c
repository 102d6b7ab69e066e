/* What opening a volume found. */
#include "ftl/state.h"

void findings_note(struct ftl *ftl, uint32_t found)
{
    ftl->findings.found |= found;
}

void findings_clear(struct ftl *ftl, uint32_t found)
{
    ftl->findings.found &= ~found;
}

static const char *cause_of(uint32_t found)
{
    if (found & FOUND_UNFINISHED_REPAIR)
        return "its repair was interrupted";
    if (found & FOUND_ROLLBACK)
        return "a page written shortly before a power cut is gone";
    return found & FOUND_TABLES_LOST ? "both copies of one of its tables are gone"
                                     : "pages are gone, and it is not known which";
}

enum status findings_note_damage(struct ftl *ftl, uint32_t found, uint32_t block)
{
    struct findings *findings = &ftl->findings;
    if (!is_rebuilding(ftl)) {
        env_log(ftl->env, LEVEL_ERROR, "the volume is damaged: %s, so files could read as they were earlier",
                cause_of(found));
        return STATUS_LOST;
    }
    findings->found |= found;
    if (block != NO_BLOCK)
        findings->damaged_block = block;
    if (!findings->doubtful)
        findings->doubtful = env_allocate(ftl->env, DIV_ROUND_UP(ftl->layout.pages, 8), 1);
    return findings->doubtful ? STATUS_OK : STATUS_NO_MEMORY;
}

void findings_doubt(struct ftl *ftl, lpn_t page)
{
    if (is_rebuilding(ftl) && page < ftl->layout.pages)
        bit_set(ftl->findings.doubtful, page);
}
