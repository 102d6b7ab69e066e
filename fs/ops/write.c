/* fs_write. Plain pages are rewritten where they are, and the partial page at a file's end is inline. */
#include <string.h>

#include "base/util.h"
#include "fs/commit/commit.h"
#include "fs/commit/orphan.h"
#include "fs/inode/compress.h"
#include "fs/inode/extent.h"
#include "fs/inode/inode.h"
#include "fs/ops/cluster.h"
#include "fs/txn/journal.h"
#include "fs/txn/pages.h"
#include "fs/txn/space.h"
#include "fs/txn/stage.h"

struct request {
    inode_t inode;
    uint64_t offset, end;
    const uint8_t *data;
};

/* A request on its way through the file. Each step below moves `at` on, or removes an extent. */
struct walk {
    struct fs *fs;
    const struct request *request;
    struct inode inode;
    uint64_t at, index;
    uint64_t old_size;
    bool adds; /* it does more than overwrite */
};

static const uint8_t *source(const struct walk *walk)
{
    return walk->request->data + (walk->at - walk->request->offset);
}

static enum status write_new_pages(struct walk *walk, const uint8_t *data, uint32_t wanted, uint32_t *count)
{
    struct page_write write = {.data = data, .inode = walk->inode.number, .index = walk->index};
    TRY(space_allocate(walk->fs, wanted, &write.run));
    change_write(walk->fs, write);
    *count = write.run.count;
    walk->adds = true;
    return extent_add_run(walk->fs, &walk->inode, walk->index, write.run);
}

static enum status remove_extent(struct walk *walk, const struct extent *extent)
{
    walk->adds = true;
    return extent_shorten(walk->fs, &walk->inode, extent, 0);
}

/* `next` is the first extent from here on, or NULL. */
static enum status write_whole_pages(struct walk *walk, const struct extent *next)
{
    uint32_t page_size = walk->fs->layout.page_size;
    uint32_t count = (uint32_t)((walk->request->end - walk->at) / page_size);
    if (!next || next->index > walk->index) {
        TRY(write_new_pages(walk, source(walk),
                            next ? (uint32_t)MIN(count, next->index - walk->index) : count, &count));
    } else if (next->type == EXTENT_PLAIN) {
        uint32_t skipped = (uint32_t)(walk->index - next->index);
        count = MIN(count, next->span - skipped);
        change_write(walk->fs,
                     (struct page_write){.run = {next->first + skipped, count}, .data = source(walk)});
    } else {
        return remove_extent(walk, next);
    }
    walk->at += (uint64_t)count * page_size;
    return STATUS_OK;
}

/* `old` is the page's extent, plain or inline, or NULL. */
static enum status rewrite_page(struct walk *walk, const struct extent *old, uint32_t within, uint32_t length)
{
    struct fs *fs = walk->fs;
    bool plain = old && old->type == EXTENT_PLAIN;
    bool keeps_some = plain && (within || walk->at + length < walk->old_size);
    struct page_run run = {plain ? old->first + (uint32_t)(walk->index - old->index) : 0, 1};
    uint8_t *page;
    TRY(pages_edit(fs, keeps_some ? run.first : NO_PAGE, walk->at == walk->request->offset, &page));
    uint32_t kept = keeps_some ? fs->layout.page_size : 0;
    if (old && !plain) {
        kept = old->length;
        memmove(page, old->bytes, kept);
        TRY(remove_extent(walk, old));
    }
    memset(page + kept, 0, fs->layout.page_size - kept);
    memcpy(page + within, source(walk), length);
    if (!plain)
        return write_new_pages(walk, page, 1, &run.count);
    change_write(fs, (struct page_write){.run = run, .data = page});
    return STATUS_OK;
}

static enum status write_part_of_page(struct walk *walk, const struct extent *old)
{
    uint32_t page_size = walk->fs->layout.page_size, within = (uint32_t)(walk->at % page_size);
    uint32_t length = (uint32_t)MIN(walk->request->end - walk->at, page_size - within);
    if (old && old->type == EXTENT_COMPRESSED)
        return remove_extent(walk, old);
    bool is_tail = walk->index == walk->inode.size / page_size;
    bool overwrites = old && within + length <= old->length;
    if ((old && old->type == EXTENT_PLAIN) || !(is_tail || overwrites)) {
        TRY(rewrite_page(walk, old, within, length));
    } else {
        walk->adds |= !overwrites;
        TRY(extent_write_inline(walk->fs, &walk->inode, old, walk->at, source(walk), length));
    }
    walk->at += length;
    return STATUS_OK;
}

static enum status step(struct walk *walk)
{
    uint32_t page_size = walk->fs->layout.page_size;
    walk->index = walk->at / page_size;
    bool whole = walk->at % page_size == 0 && walk->request->end - walk->at >= page_size;
    struct extent extent;
    enum status status = extent_find(walk->fs, walk->inode.number, walk->index,
                                     whole ? walk->request->end / page_size : walk->index + 1, &extent);
    if (status != STATUS_OK && status != STATUS_NOT_FOUND)
        return status;
    /* Only overlapping extents can make one change this large. */
    if (walk->fs->change.trim_count == walk->fs->write_pages)
        return STATUS_CORRUPT;
    const struct extent *found = status == STATUS_OK ? &extent : NULL;
    return whole ? write_whole_pages(walk, found) : write_part_of_page(walk, found);
}

static enum status write_change(struct fs *fs, void *context)
{
    const struct request *request = context;
    struct walk walk = {.fs = fs, .request = request, .at = request->offset};
    TRY(inode_load(fs, request->inode, &walk.inode));
    walk.old_size = walk.inode.size;
    walk.inode.size = MAX(walk.old_size, request->end);
    walk.adds = walk.inode.size != walk.old_size;
    while (walk.at < request->end)
        TRY(step(&walk));
    inode_mark_modified(fs, &walk.inode);
    if (walk.adds)
        return value_touch(fs, &walk.inode);
    fs->change.headroom = HEADROOM_EDIT;
    return inode_save_times(fs, &walk.inode);
}

static enum status write_atomically(struct fs *fs, struct request *request)
{
    uint64_t first = request->offset / fs->layout.page_size, last = (request->end - 1) / fs->layout.page_size;
    if (!stage_continues(&fs->stage, request->inode, first))
        TRY(stage_flush(fs));
    TRY(cluster_expand_at(fs, request->inode, first, request->offset, request->end));
    if (last != first)
        TRY(cluster_expand_at(fs, request->inode, last, request->offset, request->end));
    return change_run_staged(fs, HEADROOM_ADD, write_change, request);
}

enum status fs_write(struct fs *fs, inode_t inode, uint64_t offset, const void *data, size_t length,
                     size_t *done)
{
    uint32_t page_size = fs->layout.page_size, most_pages = fs->write_pages;
    struct inode file;
    *done = 0;
    TRY(prepare_to_change_file(fs, inode, &file));
    if (length && offset >= FS_FILE_MAX)
        return STATUS_FILE_TOO_BIG;
    uint64_t end = offset + MIN(length, FS_FILE_MAX - offset);
    for (struct request request = {inode, offset, offset, data}; request.offset < end;) {
        uint64_t first = request.offset / page_size;
        request.end = MIN(end, (first + most_pages) * page_size);
        enum status status = write_atomically(fs, &request);
        most_pages =
            status == STATUS_OK ? most_pages : (uint32_t)(DIV_ROUND_UP(request.end, page_size) - first) / 2;
        if (status == STATUS_NO_SPACE && most_pages)
            continue;
        if (status != STATUS_OK)
            return *done && fs->stopped == STATUS_OK ? STATUS_OK : status;
        *done = (size_t)(request.end - offset);
        request.data = (const uint8_t *)data + *done;
        request.offset = request.end;
        TRY(stage_drain(fs));
    }
    return STATUS_OK;
}
