/* fs_read and fs_seek. */
#include <string.h>

#include "base/config.h"
#include "base/util.h"
#include "fs/inode/extent.h"
#include "fs/inode/inode.h"
#include "fs/ops/cluster.h"
#include "fs/txn/pages.h"
#include "fs/txn/stage.h"

/* These read some of `length` bytes, at least one unless they fail, and add them to `*done`. */

static enum status read_plain(struct fs *fs, const struct extent *extent, uint64_t skipped, uint8_t *data,
                              size_t length, size_t *done)
{
    uint32_t page_size = fs->layout.page_size, within = (uint32_t)(skipped % page_size);
    lpn_t page = extent->first + (uint32_t)(skipped / page_size);
    if (within || length < page_size) {
        length = MIN(length, page_size - within);
        TRY(pages_read_partial(fs, page));
        memcpy(data, fs->partial + within, length);
        *done += length;
        return STATUS_OK;
    }
    uint32_t good;
    enum status status = pages_read(fs, (struct page_run){page, (uint32_t)(length / page_size)}, data, &good);
    *done += (size_t)good * page_size;
    return status;
}

static enum status read_extent(struct fs *fs, const struct extent *extent, uint64_t offset, uint8_t *data,
                               size_t length, size_t *done)
{
    uint64_t skipped = offset - extent_start(fs, extent);
    length = (size_t)MIN(length, extent_end(fs, extent) - offset);
    if (extent->type == EXTENT_PLAIN)
        return read_plain(fs, extent, skipped, data, length, done);
    if (extent->type == EXTENT_COMPRESSED)
        TRY(cluster_inflate(fs, extent));
    memcpy(data, (extent->type == EXTENT_INLINE ? extent->bytes : fs->inflated) + skipped, length);
    *done += length;
    return STATUS_OK;
}

static enum status read_some(struct fs *fs, inode_t inode, uint64_t offset, uint8_t *data, size_t length,
                             size_t *done)
{
    uint32_t page_size = fs->layout.page_size;
    const uint8_t *staged = CHIPFS_WITH_WRITE ? stage_find(fs, inode, offset, &length) : NULL;
    if (staged) {
        memcpy(data, staged, length);
        *done += length;
        return STATUS_OK;
    }
    struct extent extent;
    enum status status = extent_find(fs, inode, offset / page_size, offset / page_size + 1, &extent);
    if (status == STATUS_OK && offset < extent_end(fs, &extent))
        return read_extent(fs, &extent, offset, data, length, done);
    if (status != STATUS_OK && status != STATUS_NOT_FOUND)
        return status;
    length = (size_t)MIN(length, page_size - offset % page_size);
    memset(data, 0, length);
    *done += length;
    return STATUS_OK;
}

enum status fs_read(struct fs *fs, inode_t inode, uint64_t offset, void *data, size_t length, size_t *done)
{
    struct inode file;
    *done = 0;
    TRY(inode_load_file(fs, inode, &file));
    length = offset < file.size ? (size_t)MIN(length, file.size - offset) : 0;
    while (*done < length)
        TRY(read_some(fs, inode, offset + *done, (uint8_t *)data + *done, length - *done, done));
    return STATUS_OK;
}

enum status fs_seek(struct fs *fs, inode_t inode, uint64_t offset, enum fs_whence whence, uint64_t *found)
{
    uint32_t page_size = fs->layout.page_size;
    struct inode file;
    TRY(inode_load_file(fs, inode, &file));
    if (offset >= file.size)
        return STATUS_PAST_END;
    struct extent extent;
    enum status status = STATUS_OK;
    if (whence == FS_SEEK_DATA) {
        status = extent_find(fs, inode, offset / page_size, DIV_ROUND_UP(file.size, page_size), &extent);
        if (status == STATUS_OK)
            *found = MAX(offset, extent_start(fs, &extent));
        return status == STATUS_NOT_FOUND ? STATUS_PAST_END : status;
    }
    while (offset < file.size && (status = extent_find(fs, inode, offset / page_size, offset / page_size + 1,
                                                       &extent)) == STATUS_OK)
        offset = (extent.index + extent.span) * page_size;
    *found = MIN(offset, file.size);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}
