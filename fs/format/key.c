#include "fs/format/key.h"

enum {
    HEAD_KIND = 0x07,
    HEAD_NEXT_INODE = 0x08,
    HEAD_INODE = 0x10,
    HEAD_INDEX = 0x20,
    HEAD_POSITION = 0x40,
    HEAD_FLAG = 0x80,
};

static uint64_t index_base(const struct key *previous, const struct key *key)
{
    return previous->inode == key->inode && previous->kind == key->kind ? previous->index : 0;
}

uint32_t key_size(const struct key *previous, const struct key *key)
{
    uint64_t inode_step = key->inode - previous->inode, index_step = key->index - index_base(previous, key);
    return 1 + (inode_step > 1 ? varint_size(inode_step) : 0) + (index_step ? varint_size(index_step) : 0) +
           (key->position ? varint_size(key->position) : 0);
}

void put_key(struct writer *writer, const struct key *previous, const struct key *key, bool flag)
{
    uint64_t inode_step = key->inode - previous->inode, index_step = key->index - index_base(previous, key);
    put_le(writer, 1,
           key->kind | (inode_step == 1 ? HEAD_NEXT_INODE : 0U) | (inode_step > 1 ? HEAD_INODE : 0U) |
               (index_step ? HEAD_INDEX : 0U) | (key->position ? HEAD_POSITION : 0U) |
               (flag ? HEAD_FLAG : 0U));
    if (inode_step > 1)
        put_varint(writer, inode_step);
    if (index_step)
        put_varint(writer, index_step);
    if (key->position)
        put_varint(writer, key->position);
}

struct key get_key(struct reader *reader, const struct key *previous, bool *flag)
{
    uint64_t head = get_le(reader, 1);
    uint64_t inode_step = head & HEAD_INODE ? get_varint(reader) : 0;
    uint64_t index_step = head & HEAD_INDEX ? get_varint(reader) : 0;
    struct key key = {.inode = previous->inode + inode_step + (head & HEAD_NEXT_INODE ? 1 : 0),
                      .kind = (uint8_t)(head & HEAD_KIND),
                      .position = head & HEAD_POSITION ? get_bounded(reader, VALUE_MAX) : 0};
    key.index = index_base(previous, &key) + index_step;
    *flag = (head & HEAD_FLAG) != 0;
    if (inode_step > INODE_LIMIT || index_step >= INDEX_LIMIT || key.index >= INDEX_LIMIT ||
        key_compare(&key, &KEY_END) > 0 || key_compare(&key, previous) < 0)
        reader->failed = true;
    return key;
}
