#include "fs/inode/compress.h"

#include <string.h>

#include "base/config.h"
#include "base/util.h"
#include "fs/inode/entropy.h"
#include "fs/inode/extent.h"
#include "fs/inode/inode.h"
#include "fs/txn/change.h"
#include "fs/txn/pages.h"

/* Fewer are left plain: they are what a database adds between two syncs, and would soon overwrite. */
enum { LEAST_COMPRESSED_PAGES = 4 };

static enum status replace_with_compressed(struct fs *fs, void *context)
{
    const struct extent *packed = context;
    struct inode inode;
    TRY(inode_load(fs, fs->stage.inode, &inode));
    for (uint64_t index = packed->index, end = index + packed->span; index < end;) {
        struct extent plain;
        TRY(extent_find(fs, inode.number, index, end, &plain));
        TRY(extent_remove(fs, &inode, &plain, index, end, EXTENT_PAGES_UNWRITTEN));
        index = plain.index + plain.span;
    }
    TRY(extent_add_compressed(fs, &inode, packed));
    fs->change.unstaged_pages = packed->span;
    fs->change.new_pages = packed->pages;
    change_write(fs, (struct page_write){.run = {packed->first, packed->pages}, .data = fs->packed});
    return inode_save(fs, &inode);
}

/* The stream goes into some of the pages that the plain data was given. */
static bool find_home(const struct stage *stage, struct extent *packed)
{
    for (uint32_t i = 0, run = 0; i < packed->span; i++) {
        run = i && stage->pages[i] == stage->pages[i - 1] + 1 ? run + 1 : 1;
        if (run == packed->pages) {
            packed->first = stage->pages[i] + 1 - run;
            return true;
        }
    }
    return false;
}

static bool write_compressed(struct fs *fs, uint32_t count)
{
    const struct stage *stage = &fs->stage;
    uint32_t page_size = fs->layout.page_size, length = count * page_size;
    size_t packed_length = length - page_size;
    if (count < LEAST_COMPRESSED_PAGES || looks_random(stage->data, length) ||
        fs->codec->deflate(fs->env, stage->data, length, fs->packed, &packed_length) != STATUS_OK)
        return false;
    struct extent packed = {.type = EXTENT_COMPRESSED,
                            .index = stage->index,
                            .span = count,
                            .pages = DIV_ROUND_UP((uint32_t)packed_length, page_size),
                            .length = length,
                            .packed_length = (uint32_t)packed_length,
                            .plain_length = length};
    memset(fs->packed + packed_length, 0, packed.pages * page_size - packed_length);
    if (!find_home(stage, &packed) ||
        change_try(fs, HEADROOM_EDIT, replace_with_compressed, &packed) != STATUS_OK)
        return false;
    if (count == stage->count)
        fs->superblock.next_page = packed.first + packed.pages;
    return true;
}

static enum status write_front(struct fs *fs, uint32_t count)
{
    struct stage *stage = &fs->stage;
    size_t page_size = fs->layout.page_size;
    if (!write_compressed(fs, count)) {
        TRY(fs->stopped);
        for (uint32_t i = 0; i < count; i++)
            TRY(stop_on_failure(
                fs, pages_write(fs, (struct page_run){stage->pages[i], 1}, stage->data + i * page_size)));
    }
    stage->count -= count;
    stage->index += count;
    memmove(stage->data, stage->data + count * page_size, stage->count * page_size);
    memmove(stage->pages, stage->pages + count, stage->count * sizeof *stage->pages);
    return STATUS_OK;
}

/* Firmware has no codec, so nothing is ever staged. */
enum status stage_drain(struct fs *fs)
{
    while (!CHIPFS_FIRMWARE && fs->stage.count >= fs->layout.cluster_pages)
        TRY(write_front(fs, fs->layout.cluster_pages));
    return STATUS_OK;
}

enum status stage_flush(struct fs *fs)
{
    TRY(stage_drain(fs));
    return !CHIPFS_FIRMWARE && fs->stage.count ? write_front(fs, fs->stage.count) : STATUS_OK;
}
