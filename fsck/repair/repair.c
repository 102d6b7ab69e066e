#include "fsck/repair/repair.h"

#include "fs/inspect.h"
#include "host/codec.h"

/* Lost pages go too: an extent that names an unmapped page is as lost as it was. */
static enum status free_needless_pages(struct survey *survey)
{
    struct ftl *ftl = survey->ftl;
    for (lpn_t first = 0, end = 0; first < survey->layout.pages; first = end + 1) {
        bool any = false;
        for (end = first; end < survey->layout.pages && !(survey->pages[end] & PAGE_NEEDED); end++)
            any |= survey->pages[end] & PAGE_MAPPED;
        if (any && survey->volume.scanned) {
            TRY(ftl_forget(ftl, first, end - first));
        } else if (any) {
            TRY(repair_reserve(ftl, ftl_trim_cost(ftl, 1)));
            TRY(ftl_trim(ftl, first, end - first));
        }
    }
    return ftl_in_transaction(ftl) ? ftl_commit(ftl) : STATUS_OK;
}

/* To trim one is not enough, since a scan would bring it back. It becomes a page of no generation's log. */
static enum status replace_junk_log_pages(struct survey *survey)
{
    struct writer writer = writer_over(survey->buffer, survey->layout.page_size);
    put_log_header(&writer, &(struct log_header){.inodes = survey->superblock.inodes});
    for (lpn_t page = FIRST_LOG_PAGE; page < survey->layout.first_page; page++) {
        if (!(survey->pages[page] & PAGE_JUNK))
            continue;
        TRY(repair_reserve(survey->ftl, 1));
        TRY(crypt_write(survey->crypt, survey->ftl, page, survey->buffer, (uint32_t)writer_used(&writer),
                        FTL_SHORT_LIVED));
    }
    return ftl_in_transaction(survey->ftl) ? ftl_commit(survey->ftl) : STATUS_OK;
}

/* New values go in before old ones go out, and from the last key down: so the later parts of an extent are
 * in place before it is shortened, and a name is never in neither of its places. */
static enum status store_values(const struct survey *survey, struct fs *fs)
{
    const struct value *values = survey->values.sorted.items;
    TRY(fs_set_inode_counters(fs, survey->superblock.inodes));
    for (size_t i = survey->values.sorted.count; i-- > 0;)
        if (values[i].changed && !values[i].dropped)
            TRY(fs_put_value(fs, values[i].key, values[i].bytes, values[i].length));
    for (size_t i = 0; i < survey->values.sorted.count; i++)
        if (values[i].changed && values[i].dropped)
            TRY(fs_delete_value(fs, values[i].key));
    return STATUS_OK;
}

static enum status repair_files(struct survey *survey)
{
    struct fs *fs;
    TRY(replace_junk_log_pages(survey));
    TRY(fs_open_for_repair(survey->ftl, survey->env,
                           &(struct fs_options){.codec = host_codec(), .crypt = survey->crypt}, &fs));
    enum status status = store_values(survey, fs);
    if (status == STATUS_OK)
        return fs_close(fs);
    fs_abandon(fs);
    return status;
}

enum status repair_volume(struct survey *survey, bool pages_only)
{
    if (!pages_only)
        TRY(free_needless_pages(survey));
    TRY(ftl_repair(survey->ftl));
    TRY(crypt_maintain(survey->crypt, survey->ftl));
    if (!pages_only && survey->rebuild_tree)
        TRY(repair_tree(survey));
    if (!pages_only && survey->problems->total > survey->page_problems)
        TRY(survey->is_disk ? disk_header_write(survey->ftl, &survey->disk) : repair_files(survey));
    TRY(crypt_finish(survey->crypt, survey->ftl));
    struct ftl *ftl = survey->ftl;
    survey->ftl = NULL;
    return ftl_close(ftl);
}
