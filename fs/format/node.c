#include "fs/format/node.h"

#include <assert.h>

enum { NODE_MARK = 0xb0, ITEM_SIZE_LEAST = 2 };

uint32_t node_header_size(const struct key *low, const struct key *high)
{
    return 1 + GENERATION_SIZE + key_size(&KEY_FIRST, low) + key_size(low, high);
}

uint32_t item_size(const struct key *previous, const struct item *item)
{
    return key_size(previous, &item->key) + varint_size(item->length) + item->length;
}

uint32_t node_encode(const struct node_header *header, const struct item *items, uint32_t count,
                     uint8_t *page, uint32_t page_size)
{
    struct writer writer = writer_over(page, page_size);
    put_le(&writer, 1, NODE_MARK | header->level);
    put_le(&writer, GENERATION_SIZE, header->generation);
    put_key(&writer, &KEY_FIRST, &header->low, false);
    put_key(&writer, &header->low, &header->high, false);
    for (uint32_t i = 0; i < count; i++) {
        put_key(&writer, i ? &items[i - 1].key : &header->low, &items[i].key, items[i].more);
        put_varint(&writer, items[i].length);
        put_bytes(&writer, items[i].value, items[i].length);
    }
    if (writer_used(&writer) % 2 == 0)
        put_le(&writer, 1, 0);
    assert(!writer.failed);
    return (uint32_t)writer_used(&writer);
}

bool page_is_node(const uint8_t *page, uint32_t length)
{
    return length % 2 == 1 && (page[0] & ~NODE_LEVEL_MAX) == NODE_MARK;
}

bool node_next(struct node_reader *node, struct item *item)
{
    if (reader_left(&node->rest) < ITEM_SIZE_LEAST)
        return false;
    item->key = node->previous = get_key(&node->rest, &node->previous, &item->more);
    item->length = get_bounded(&node->rest, VALUE_MAX);
    item->value = get_bytes(&node->rest, item->length);
    return !node->rest.failed;
}

static bool is_sound_piece(const struct node_header *header, const struct item *item)
{
    uint32_t end = item->key.position + item->length;
    if (end > VALUE_MAX || (item->key.position && key_compare(&item->key, &header->low) != 0))
        return false;
    if (!key_same_value(&item->key, &header->high))
        return !item->more;
    return item->more ? end == header->high.position : end <= header->high.position;
}

static bool is_sound_child(const struct item *item, const struct layout *layout)
{
    return !item->more && item->length == CHILD_SIZE && item_child(item) >= layout->first_page &&
           item_child(item) < layout->pages;
}

static bool count_sound_items(struct node_reader node, const struct layout *layout, uint32_t *count)
{
    const struct node_header *header = &node.header;
    struct item item;
    for (struct key before = header->low; node_next(&node, &item); before = item.key, ++*count) {
        bool repeats = key_compare(&item.key, &before) == 0;
        if (*count ? repeats : header->level && !repeats)
            return false;
        if (key_compare(&item.key, &header->high) >= 0 ||
            !(header->level ? is_sound_child(&item, layout) : is_sound_piece(header, &item)))
            return false;
    }
    return !node.rest.failed && (*count || !header->level);
}

bool node_open(struct node_reader *node, const uint8_t *page, uint32_t length, const struct layout *layout)
{
    if (!page_is_node(page, length))
        return false;
    bool unused;
    *node = (struct node_reader){.rest = reader_over(page, length)};
    node->header.level = (uint32_t)get_le(&node->rest, 1) & NODE_LEVEL_MAX;
    node->header.generation = get_le(&node->rest, GENERATION_SIZE);
    node->header.low = node->previous = get_key(&node->rest, &KEY_FIRST, &unused);
    node->header.high = get_key(&node->rest, &node->header.low, &unused);
    return key_compare(&node->header.low, &node->header.high) < 0 &&
           count_sound_items(*node, layout, &node->count);
}
