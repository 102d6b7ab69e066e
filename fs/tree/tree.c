#include "fs/tree/tree.h"

#include <string.h>

#include "base/util.h"
#include "fs/tree/balance.h"
#include "fs/tree/path.h"

/* The item with exactly that key, or NULL. `*index` is its place, or where it would go. */
static const struct item *item_at(const struct node *leaf, const struct key *key, uint32_t *index)
{
    *index = node_rank(leaf, key, false);
    return *index < leaf->count && key_compare(&leaf->items[*index].key, key) == 0 ? &leaf->items[*index]
                                                                                   : NULL;
}

enum status tree_read(struct cache *cache, struct key key, uint32_t from, uint8_t *bytes, uint32_t capacity,
                      uint32_t *length)
{
    cache_shrink(cache);
    for (*length = 0;;) {
        struct slot *leaf;
        uint32_t index;
        TRY(path_find(cache, &key, 0, &leaf));
        const struct item *piece = item_at(leaf->node, &key, &index);
        if (!piece)
            return key.position ? STATUS_CORRUPT : STATUS_NOT_FOUND;
        uint32_t skipped = MIN(from, piece->length), taken = MIN(piece->length - skipped, capacity - *length);
        if (bytes)
            memcpy(bytes + *length, piece->value + skipped, taken);
        from -= skipped;
        *length += taken;
        if (!piece->more || *length == capacity)
            return STATUS_OK;
        key = leaf->node->header.high;
    }
}

enum status tree_next(struct cache *cache, struct key from, struct key end, struct key *found)
{
    while (key_compare(&from, &end) < 0) {
        struct slot *leaf;
        cache_shrink(cache);
        TRY(path_find(cache, &from, 0, &leaf));
        const struct node *node = leaf->node;
        uint32_t index = node_rank(node, &from, false);
        if (index < node->count && node->items[index].key.position)
            index++;
        if (index < node->count) {
            *found = node->items[index].key;
            return key_compare(found, &end) < 0 ? STATUS_OK : STATUS_NOT_FOUND;
        }
        from = node->header.high;
        if (from.position && from.index + 1 < INDEX_LIMIT)
            from = key_of(from.inode, (enum kind)from.kind, from.index + 1);
    }
    return STATUS_NOT_FOUND;
}

enum status tree_previous(struct cache *cache, struct key first, struct key until, struct key *found)
{
    for (until.position = 1; key_compare(&first, &until) < 0;) {
        struct slot *leaf;
        cache_shrink(cache);
        TRY(path_find_before(cache, &until, &leaf));
        const struct node *node = leaf->node;
        uint32_t rank = node_rank(node, &until, false);
        if (rank && !node->items[rank - 1].key.position) {
            *found = node->items[rank - 1].key;
            return key_compare(found, &first) >= 0 ? STATUS_OK : STATUS_NOT_FOUND;
        }
        until = node->header.low;
    }
    return STATUS_NOT_FOUND;
}

/* A value on its way into the leaves; with `present` false, on its way out. */
struct edit {
    const uint8_t *value;
    uint32_t length;
    bool present;
    bool reshaped, shrunk;
};

static bool same_piece(const struct item *a, const struct item *b)
{
    return a->length == b->length && a->more == b->more &&
           (!a->length || !memcmp(a->value, b->value, a->length));
}

/* Gives the leaf its share of the value, which begins at `key`. The leaves' bounds say where a value
 * is cut, so a leaf whose share stays the same is left clean. */
static enum status edit_leaf(struct cache *cache, struct slot *leaf, const struct key *key, struct edit *edit)
{
    const struct key *high = &leaf->node->header.high;
    uint32_t end = key_same_value(key, high) ? MIN(edit->length, high->position) : edit->length, index;
    const struct item *old = item_at(leaf->node, key, &index);
    if (!edit->present || (key->position && key->position >= edit->length)) {
        edit->shrunk |= old != NULL;
        return old ? cache_replace(cache, leaf, node_splice(cache->env, leaf->node, index, 1, NULL))
                   : STATUS_OK;
    }
    struct item piece = {.key = *key, .length = end - key->position, .more = end < edit->length};
    piece.value = piece.length ? edit->value + key->position : NULL;
    if (old && same_piece(old, &piece))
        return STATUS_OK;
    edit->shrunk |= old && old->length > piece.length;
    edit->reshaped |= !old || old->length != piece.length;
    return cache_replace(cache, leaf, node_splice(cache->env, leaf->node, index, old ? 1 : 0, &piece));
}

/* Moves `key` to the next leaf that could hold a piece of its value. */
static bool next_piece(const struct slot *leaf, struct key *key)
{
    if (!key_same_value(key, &leaf->node->header.high))
        return false;
    *key = leaf->node->header.high;
    return true;
}

/* All pieces are in place before any leaf is balanced, so that none is joined to an outdated one. */
static enum status apply(struct cache *cache, struct key key, struct edit *edit)
{
    struct slot *leaf;
    struct key at = key;
    cache_shrink(cache);
    do {
        TRY(path_find(cache, &at, 0, &leaf));
        TRY(edit_leaf(cache, leaf, &at, edit));
    } while (next_piece(leaf, &at));
    edit->reshaped |= edit->shrunk;
    if (!edit->reshaped)
        return STATUS_OK;
    do {
        TRY(balance(cache, &key, edit->shrunk));
        TRY(path_find(cache, &key, 0, &leaf));
    } while (next_piece(leaf, &key));
    return STATUS_OK;
}

enum status tree_put(struct cache *cache, struct key key, const uint8_t *value, uint32_t length,
                     bool *reshaped)
{
    struct edit edit = {.value = value, .length = length, .present = true};
    enum status status = apply(cache, key, &edit);
    *reshaped = edit.reshaped;
    return status;
}

enum status tree_delete(struct cache *cache, struct key key)
{
    return apply(cache, key, &(struct edit){0});
}
