#include "fs/tree/node.h"

#include <string.h>

#include "base/util.h"

/* Values up to WHOLE_VALUE bytes, as inodes are, stay in one leaf. */
enum { WHOLE_VALUE = 64, LEAST_PIECE = 8, LEAST_CHILDREN = 2 };

struct span {
    const struct item *items;
    uint32_t count;
};

struct builder {
    struct node *node;
    uint8_t *free_bytes;
};

static struct builder begin(const struct env *env, const struct node_header *header, size_t items,
                            size_t bytes)
{
    size_t memory = sizeof(struct node) + items * sizeof(struct item) + bytes;
    struct node *node = env_allocate(env, 1, memory);
    if (!node)
        return (struct builder){0};
    node->header = *header;
    node->memory = memory;
    return (struct builder){.node = node, .free_bytes = (uint8_t *)(node->items + items)};
}

/* Two pieces of one value become one. */
static void add(struct builder *builder, const struct item *item)
{
    struct node *node = builder->node;
    if (node->count && node->items[node->count - 1].more) {
        node->items[node->count - 1].length += item->length;
        node->items[node->count - 1].more = item->more;
    } else {
        node->items[node->count] = *item;
        node->items[node->count++].value = builder->free_bytes;
    }
    if (item->length)
        memcpy(builder->free_bytes, item->value, item->length);
    builder->free_bytes += item->length;
}

static const struct key *key_before(const struct node *node, uint32_t index)
{
    return index ? &node->items[index - 1].key : &node->header.low;
}

static struct node *finish(struct node *node)
{
    node->size = node_header_size(&node->header.low, &node->header.high);
    for (uint32_t i = 0; i < node->count; i++)
        node->size += item_size(key_before(node, i), &node->items[i]);
    return node;
}

static struct node *build(const struct env *env, const struct node_header *header, const struct span *spans,
                          size_t span_count)
{
    size_t items = 0, bytes = 0;
    for (const struct span *span = spans; span < spans + span_count; span++) {
        items += span->count;
        for (uint32_t i = 0; i < span->count; i++)
            bytes += span->items[i].length;
    }
    struct builder builder = begin(env, header, items, bytes);
    if (!builder.node)
        return NULL;
    for (const struct span *span = spans; span < spans + span_count; span++)
        for (uint32_t i = 0; i < span->count; i++)
            add(&builder, &span->items[i]);
    return finish(builder.node);
}

struct node *node_load(const struct env *env, struct node_reader *stored)
{
    struct builder builder = begin(env, &stored->header, stored->count, reader_left(&stored->rest));
    if (!builder.node)
        return NULL;
    for (struct item item; node_next(stored, &item);)
        add(&builder, &item);
    return finish(builder.node);
}

struct node *node_splice(const struct env *env, const struct node *node, uint32_t at, uint32_t removed,
                         const struct item *added)
{
    struct span spans[] = {
        {node->items, at}, {added, added ? 1 : 0}, {node->items + at + removed, node->count - at - removed}};
    return build(env, &node->header, spans, COUNT_OF(spans));
}

static struct item piece_after(const struct node *node, struct cut cut)
{
    struct item piece = node->items[cut.item];
    piece.key.position += cut.bytes;
    piece.value += cut.bytes;
    piece.length -= cut.bytes;
    return piece;
}

struct node *node_before(const struct env *env, const struct node *node, struct cut cut)
{
    struct node_header header = node->header;
    header.high = piece_after(node, cut).key;
    struct item piece = node->items[cut.item];
    piece.length = cut.bytes;
    piece.more = true;
    struct span spans[] = {{node->items, cut.item}, {&piece, cut.bytes ? 1 : 0}};
    return build(env, &header, spans, COUNT_OF(spans));
}

struct node *node_after(const struct env *env, const struct node *node, struct cut cut)
{
    struct node_header header = node->header;
    struct item piece = piece_after(node, cut);
    header.low = piece.key;
    struct span spans[] = {{&piece, 1}, {node->items + cut.item + 1, node->count - cut.item - 1}};
    return build(env, &header, spans, COUNT_OF(spans));
}

struct node *node_join(const struct env *env, const struct node *left, const struct node *right)
{
    struct node_header header = left->header;
    header.high = right->header.high;
    struct span spans[] = {{left->items, left->count}, {right->items, right->count}};
    return build(env, &header, spans, COUNT_OF(spans));
}

struct node *node_above(const struct env *env, const struct node *child, uint32_t id)
{
    struct node_header header = child->header;
    header.level++;
    uint8_t value[CHILD_SIZE];
    store_le(value, sizeof value, id);
    struct item item = {.key = header.low, .value = value, .length = sizeof value};
    return build(env, &header, &(struct span){&item, 1}, 1);
}

bool node_can_join(const struct node *left, const struct node *right)
{
    bool goes_on = left->count && left->items[left->count - 1].more;
    bool continues = right->count && right->items[0].key.position;
    return left->header.level || goes_on == continues;
}

/* How much of an item's value fits after `used` bytes of other items; 0 if it is not worth cutting. */
static uint32_t piece_that_fits(const struct node *node, uint32_t index, uint32_t used, uint32_t limit)
{
    const struct item *item = &node->items[index];
    struct key end = item->key;
    end.position += item->length;
    used +=
        node_header_size(&node->header.low, &end) + item_size(key_before(node, index), item) - item->length;
    if (item->length <= WHOLE_VALUE || used + LEAST_PIECE > limit)
        return 0;
    return MIN(limit - used, item->length - LEAST_PIECE);
}

struct cut node_choose_cut(const struct node *node, uint32_t limit)
{
    uint32_t last = node->count - (node->header.level ? LEAST_CHILDREN : 1), index = 0, used = 0;
    for (; index < last; index++) {
        uint32_t with_item = used + item_size(key_before(node, index), &node->items[index]);
        if (with_item + node_header_size(&node->header.low, &node->items[index + 1].key) > limit)
            break;
        used = with_item;
    }
    uint32_t bytes = piece_that_fits(node, index, used, limit);
    return (struct cut){.item = index || bytes ? index : 1, .bytes = bytes};
}

uint32_t node_rank(const struct node *node, const struct key *key, bool inclusive)
{
    uint32_t low = 0, high = node->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (key_compare(&node->items[middle].key, key) < (inclusive ? 1 : 0))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
