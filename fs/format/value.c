#include "fs/format/value.h"

#include <string.h>

#include "base/util.h"

enum { MODE_BITS = 0xffff, TYPE_SHIFT = 12, TYPE_BITS = 4, BILLION = 1000000000 };
enum { HASH_DROPPED_BITS = 5 };

struct fs_attributes inode_attributes(const struct inode *inode)
{
    return (struct fs_attributes){.inode = inode->number,
                                  .mode = inode->mode,
                                  .links = inode->links,
                                  .uid = inode->uid,
                                  .gid = inode->gid,
                                  .device_major = inode->device_major,
                                  .device_minor = inode->device_minor,
                                  .size = inode->size,
                                  .blocks = DIV_ROUND_UP(inode->stored, 512),
                                  .atime = inode->atime,
                                  .mtime = inode->mtime,
                                  .ctime = inode->ctime};
}

bool is_file_type(uint32_t type)
{
    return type == FS_TYPE_FILE || type == FS_TYPE_DIRECTORY || type == FS_TYPE_SYMLINK ||
           type == FS_TYPE_FIFO || type == FS_TYPE_SOCKET || type == FS_TYPE_CHARACTER ||
           type == FS_TYPE_BLOCK;
}

static bool is_inode_number(uint64_t number)
{
    return number >= FS_ROOT && number < INODE_LIMIT;
}

/* The nanoseconds have a fixed width, so that a new time seldom changes the value's length, and a full
 * volume needs no room for it. */
static void put_time(struct writer *writer, struct timestamp time)
{
    uint64_t doubled = (uint64_t)time.seconds << 1;
    put_varint(writer, time.seconds < 0 ? ~doubled : doubled);
    put_le(writer, 4, time.nanoseconds);
}

static struct timestamp get_time(struct reader *reader)
{
    uint64_t folded = get_varint(reader);
    struct timestamp time = {.seconds = (int64_t)(folded & 1 ? ~(folded >> 1) : folded >> 1),
                             .nanoseconds = (uint32_t)get_le(reader, 4)};
    if (time.nanoseconds >= BILLION)
        reader->failed = true;
    return time;
}

uint32_t inode_encode(const struct inode *inode, uint8_t value[INODE_VALUE_MAX])
{
    struct writer writer = writer_over(value, INODE_VALUE_MAX);
    uint32_t type = inode_type(inode);
    put_varint(&writer, inode->mode);
    put_varint(&writer, inode->links);
    put_varint(&writer, inode->uid);
    put_varint(&writer, inode->gid);
    if (type == FS_TYPE_FILE || type == FS_TYPE_SYMLINK)
        put_varint(&writer, inode->size);
    if (type == FS_TYPE_FILE)
        put_varint(&writer, inode->stored);
    if (type == FS_TYPE_DIRECTORY)
        put_varint(&writer, inode->parent);
    if (type == FS_TYPE_CHARACTER || type == FS_TYPE_BLOCK) {
        put_varint(&writer, inode->device_major);
        put_varint(&writer, inode->device_minor);
    }
    put_time(&writer, inode->atime);
    put_time(&writer, inode->mtime);
    put_time(&writer, inode->ctime);
    if (inode->last_segment) {
        put_varint(&writer, inode->last_segment);
        put_varint(&writer, inode->open_segment);
    }
    if (inode->allocated_end > inode->size) {
        put_varint(&writer, inode->allocated_end);
        /* So that the size can grow to there on a full volume, where a longer value might not fit. */
        put_le(&writer, varint_size(inode->allocated_end) - varint_size(inode->size), 0);
    }
    return (uint32_t)writer_used(&writer);
}

bool inode_decode(inode_t number, const uint8_t *value, uint32_t length, struct inode *inode)
{
    struct reader reader = reader_over(value, length);
    uint32_t mode = get_bounded(&reader, MODE_BITS), type = mode & FS_TYPE_MASK;
    *inode = (struct inode){.number = number, .mode = mode};
    inode->links = get_bounded(&reader, UINT32_MAX);
    inode->uid = get_bounded(&reader, UINT32_MAX);
    inode->gid = get_bounded(&reader, UINT32_MAX);
    if (type == FS_TYPE_FILE || type == FS_TYPE_SYMLINK)
        inode->size = get_varint(&reader);
    if (type == FS_TYPE_FILE)
        inode->stored = get_varint(&reader);
    if (type == FS_TYPE_DIRECTORY)
        inode->parent = get_varint(&reader);
    if (type == FS_TYPE_CHARACTER || type == FS_TYPE_BLOCK) {
        inode->device_major = get_bounded(&reader, UINT32_MAX);
        inode->device_minor = get_bounded(&reader, UINT32_MAX);
    }
    inode->atime = get_time(&reader);
    inode->mtime = get_time(&reader);
    inode->ctime = get_time(&reader);
    if (type == FS_TYPE_FILE && reader_left(&reader))
        inode->allocated_end = get_varint(&reader);
    if (type == FS_TYPE_DIRECTORY && reader_left(&reader)) {
        inode->last_segment = (uint8_t)get_bounded(&reader, SEGMENTS - 1);
        inode->open_segment = (uint8_t)get_bounded(&reader, inode->last_segment);
    }
    return !reader.failed && is_inode_number(number) && is_file_type(type) &&
           inode_reach(inode) <= (type == FS_TYPE_SYMLINK ? FS_SYMLINK_MAX : FS_FILE_MAX) &&
           (type != FS_TYPE_DIRECTORY || is_inode_number(inode->parent));
}

uint32_t touch_encode(const struct inode *inode, uint8_t touch[TOUCH_MAX])
{
    struct writer writer = writer_over(touch, TOUCH_MAX);
    if (inode->mtime.seconds != inode->ctime.seconds ||
        inode->mtime.nanoseconds != inode->ctime.nanoseconds || inode->allocated_end)
        return 0;
    put_time(&writer, inode->mtime);
    if (inode_type(inode) == FS_TYPE_FILE) {
        put_varint(&writer, inode->size);
        put_varint(&writer, inode->stored);
    }
    return (uint32_t)writer_used(&writer);
}

bool touch_apply(const uint8_t *touch, uint32_t touch_length, uint8_t value[INODE_VALUE_MAX],
                 uint32_t *length)
{
    struct reader reader = reader_over(touch, touch_length);
    struct inode inode;
    if (!inode_decode(FS_ROOT, value, *length, &inode))
        return false;
    inode.mtime = inode.ctime = get_time(&reader);
    if (inode_type(&inode) == FS_TYPE_FILE) {
        inode.size = get_varint(&reader);
        inode.stored = get_varint(&reader);
    }
    if (reader.failed || inode.size > FS_FILE_MAX)
        return false;
    *length = inode_encode(&inode, value);
    return true;
}

uint64_t name_index(const struct env *env, const char *name)
{
    return (uint64_t)(env->crc32(0, (const uint8_t *)name, strlen(name)) >> HASH_DROPPED_BITS) * NAME_SLOTS;
}

void put_name(struct writer *writer, const char *name)
{
    put_le(writer, 1, strlen(name));
    put_bytes(writer, name, strlen(name));
}

bool name_decode(const uint8_t *value, uint32_t length, char name[FS_NAME_MAX + 1])
{
    if (length == 0 || value[0] == 0 || value[0] >= length || memchr(value + 1, 0, value[0]))
        return false;
    uint8_t name_length = value[0];
    memmove(name, value + 1, name_length);
    name[name_length] = 0;
    return true;
}

enum status entry_name_check(const char *name)
{
    if (strlen(name) > FS_NAME_MAX)
        return STATUS_NAME_TOO_LONG;
    return fs_is_plain_name(name) ? STATUS_OK : STATUS_INVALID;
}

uint32_t entry_encode(const char *name, inode_t inode, uint32_t type, uint8_t value[ENTRY_VALUE_MAX])
{
    struct writer writer = writer_over(value, ENTRY_VALUE_MAX);
    put_name(&writer, name);
    put_varint(&writer, inode << TYPE_BITS | type >> TYPE_SHIFT);
    return (uint32_t)writer_used(&writer);
}

bool entry_decode(const uint8_t *value, uint32_t length, struct fs_entry *entry)
{
    if (length == 0 || value[0] >= length)
        return false;
    struct reader reader = reader_over(value + 1 + value[0], length - 1 - value[0]);
    uint64_t both = get_varint(&reader);
    if (!name_decode(value, length, entry->name) || entry_name_check(entry->name) != STATUS_OK)
        return false;
    entry->inode = both >> TYPE_BITS;
    entry->type = (uint32_t)(both << TYPE_SHIFT) & FS_TYPE_MASK;
    return is_inode_number(entry->inode) && entry->inode != FS_ROOT && is_file_type(entry->type);
}

uint32_t extent_encode(const struct extent *extent, uint8_t value[EXTENT_VALUE_MAX])
{
    struct writer writer = writer_over(value, EXTENT_VALUE_MAX);
    put_le(&writer, 1, extent->type);
    put_varint(&writer, extent->first);
    if (extent->type == EXTENT_PLAIN) {
        put_varint(&writer, extent->pages);
    } else {
        put_varint(&writer, extent->packed_length);
        put_varint(&writer, extent->plain_length);
        put_varint(&writer, extent->length);
    }
    return (uint32_t)writer_used(&writer);
}

static void get_run(struct reader *reader, const struct layout *layout, struct extent *extent)
{
    extent->first = get_bounded(reader, layout->pages);
    if (extent->type == EXTENT_PLAIN) {
        extent->pages = extent->span = get_bounded(reader, layout->pages);
    } else {
        extent->packed_length = get_bounded(reader, layout->cluster_pages * layout->page_size);
        extent->plain_length = get_bounded(reader, layout->cluster_pages * layout->page_size);
        extent->length = get_bounded(reader, extent->plain_length);
        extent->pages = DIV_ROUND_UP(extent->packed_length, layout->page_size);
        extent->span = DIV_ROUND_UP(extent->length, layout->page_size);
    }
    if (extent->first < layout->first_page || !extent->pages || extent->pages > layout->pages - extent->first)
        reader->failed = true;
}

bool extent_decode(uint64_t index, const uint8_t *value, uint32_t length, const struct layout *layout,
                   struct extent *extent)
{
    if (length < 2 || length > layout->page_size || value[0] > EXTENT_COMPRESSED)
        return false;
    struct reader reader = reader_over(value + 1, length - 1);
    *extent = (struct extent){.type = (enum extent_type)value[0], .index = index};
    if (extent->type == EXTENT_INLINE) {
        extent->span = 1;
        extent->length = length - 1;
        extent->bytes = value + 1;
    } else {
        get_run(&reader, layout, extent);
    }
    return !reader.failed && extent->span && index + extent->span <= FS_FILE_MAX / layout->page_size + 1;
}
