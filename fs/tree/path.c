#include "fs/tree/path.h"

static bool has_range(const struct node *node, const struct key *low, const struct key *high)
{
    return key_compare(&node->header.low, low) == 0 && key_compare(&node->header.high, high) == 0;
}

enum status path_root(struct cache *cache, struct slot **root)
{
    TRY(cache_get(cache, ROOT_PAGE, root));
    return has_range((*root)->node, &KEY_FIRST, &KEY_END) ? STATUS_OK : STATUS_CORRUPT;
}

enum status path_child(struct cache *cache, const struct node *parent, uint32_t index, struct slot **child)
{
    const struct item *item = &parent->items[index];
    TRY(cache_get(cache, item_child(item), child));
    const struct node *node = (*child)->node;
    const struct key *high = index + 1 < parent->count ? &item[1].key : &parent->header.high;
    bool fits = node->header.level + 1 == parent->header.level && has_range(node, &item->key, high);
    return fits ? STATUS_OK : STATUS_CORRUPT;
}

static enum status descend(struct cache *cache, const struct key *key, bool inclusive, uint32_t level,
                           struct slot **slot)
{
    TRY(path_root(cache, slot));
    while ((*slot)->node->header.level > level) {
        const struct node *parent = (*slot)->node;
        TRY(path_child(cache, parent, node_rank(parent, key, inclusive) - 1, slot));
    }
    return STATUS_OK;
}

enum status path_find(struct cache *cache, const struct key *key, uint32_t level, struct slot **slot)
{
    return descend(cache, key, true, level, slot);
}

enum status path_find_before(struct cache *cache, const struct key *key, struct slot **leaf)
{
    return descend(cache, key, false, 0, leaf);
}
