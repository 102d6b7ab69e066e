#include "fs/tree/balance.h"

#include "fs/tree/path.h"

/* What two nodes must have to spare between them, for shifting items across to be tried. */
enum { SHIFT_MARGIN = 32 };

/* A node, by its place in its parent. */
struct place {
    struct cache *cache;
    struct slot *parent, *slot;
    uint32_t index;
};

static uint32_t capacity(const struct cache *cache)
{
    return node_capacity(cache->layout.page_size);
}

/* Leaves `place` at the second part. */
static enum status split(struct place *place, uint32_t limit)
{
    struct cache *cache = place->cache;
    const struct node *node = place->slot->node;
    struct cut cut = node_choose_cut(node, limit);
    struct slot *right;
    TRY(cache_add(cache, node_after(cache->env, node, cut), &right));
    TRY(cache_replace(cache, place->slot, node_before(cache->env, node, cut)));
    uint8_t child[CHILD_SIZE];
    store_le(child, sizeof child, right->id);
    struct item item = {.key = right->node->header.low, .value = child, .length = sizeof child};
    place->slot = right;
    place->index++;
    return cache_replace(cache, place->parent,
                         node_splice(cache->env, place->parent->node, place->index, 0, &item));
}

/* Unless `evenly`, all parts but the last are filled. */
static enum status split_to_fit(struct place *place, bool evenly)
{
    uint32_t room = capacity(place->cache);
    for (uint32_t size; (size = place->slot->node->size) > room;) {
        uint32_t half = (size + SHIFT_MARGIN) / 2;
        TRY(split(place, evenly && half < room ? half : room));
    }
    return STATUS_OK;
}

/* Joins the node with the one on that side, if they come to `limit` at most. A damaged one is left alone. */
static enum status merge_with(struct place *place, bool on_right, uint32_t limit, bool *merged)
{
    struct cache *cache = place->cache;
    if (on_right ? place->index + 1 == place->parent->node->count : place->index == 0)
        return STATUS_OK;
    struct slot *other;
    enum status status =
        path_child(cache, place->parent->node, on_right ? place->index + 1 : place->index - 1, &other);
    if (status != STATUS_OK)
        return is_damage(status) ? STATUS_OK : status;
    struct slot *left = on_right ? place->slot : other, *right = on_right ? other : place->slot;
    if (left->node->size + right->node->size > limit || !node_can_join(left->node, right->node))
        return STATUS_OK;
    TRY(cache_replace(cache, left, node_join(cache->env, left->node, right->node)));
    cache_free(cache, right);
    place->slot = left;
    place->index -= on_right ? 0 : 1;
    *merged = true;
    return cache_replace(cache, place->parent,
                         node_splice(cache->env, place->parent->node, place->index + 1, 1, NULL));
}

static enum status merge(struct place *place, uint32_t limit, bool *merged)
{
    *merged = false;
    TRY(merge_with(place, true, limit, merged));
    return *merged ? STATUS_OK : merge_with(place, false, limit, merged);
}

/* Keys mostly arrive in order, and then nothing more will come for the nodes left behind. Names do not. */
static enum status relieve(struct place *place, const struct key *key)
{
    const struct node *node = place->slot->node;
    bool at_end = node_rank(node, key, true) == node->count, merged;
    TRY(merge(place, 2 * capacity(place->cache) - SHIFT_MARGIN, &merged));
    return split_to_fit(place, key->kind == KIND_ENTRY || !(merged || at_end));
}

/* An inner node with one child joins even a full neighbour, or that child could never merge. */
static enum status absorb(struct place *place)
{
    uint32_t room = capacity(place->cache);
    for (bool merged = true; merged && place->slot->node->size < room / 2;) {
        const struct node *node = place->slot->node;
        bool lonely = node->header.level && node->count == 1;
        TRY(merge(place, lonely ? 2 * room : room + node_header_size(&node->header.low, &node->header.high),
                  &merged));
    }
    return split_to_fit(place, true);
}

static struct node *copy(const struct cache *cache, const struct node *node)
{
    return node_splice(cache->env, node, 0, 0, NULL);
}

/* The root keeps its page, so the tree grows by moving the root's items down. */
static enum status deepen(struct cache *cache, struct slot *root)
{
    if (root->node->header.level == NODE_LEVEL_MAX)
        return STATUS_CORRUPT;
    struct slot *child;
    TRY(cache_add(cache, copy(cache, root->node), &child));
    return cache_replace(cache, root, node_above(cache->env, child->node, child->id));
}

static enum status flatten(struct cache *cache, struct slot *root)
{
    while (root->node->header.level && root->node->count == 1) {
        struct slot *child;
        TRY(path_child(cache, root->node, 0, &child));
        TRY(cache_replace(cache, root, copy(cache, child->node)));
        cache_free(cache, child);
    }
    return STATUS_OK;
}

enum status balance(struct cache *cache, const struct key *key, bool shrunk)
{
    for (uint32_t level = 0;; level++) {
        struct place place = {.cache = cache};
        TRY(path_find(cache, key, level, &place.slot));
        bool overfull = place.slot->node->size > capacity(cache);
        if (place.slot->id == ROOT_PAGE) {
            if (!overfull)
                return flatten(cache, place.slot);
            TRY(deepen(cache, place.slot));
        } else if (!overfull && !shrunk) {
            return STATUS_OK;
        }
        TRY(path_find(cache, key, level + 1, &place.parent));
        uint32_t children = place.parent->node->count;
        place.index = node_rank(place.parent->node, key, true) - 1;
        TRY(path_child(cache, place.parent->node, place.index, &place.slot));
        TRY(overfull ? relieve(&place, key) : absorb(&place));
        shrunk = place.parent->node->count < children || children == 1;
    }
}
