/* The way down the tree. Each child is checked against its parent's level and keys, so that damaged
 * nodes can make neither a loop nor a second way to one node. */
#ifndef FS_TREE_PATH_H
#define FS_TREE_PATH_H

#include "fs/tree/cache.h"

enum status path_root(struct cache *cache, struct slot **root);
enum status path_child(struct cache *cache, const struct node *parent, uint32_t index, struct slot **child);
/* The node of `level` that answers for `key`. The root, if the tree is not that high. */
enum status path_find(struct cache *cache, const struct key *key, uint32_t level, struct slot **slot);
/* The leaf that answers for the keys just before `key`, which is not KEY_FIRST. */
enum status path_find_before(struct cache *cache, const struct key *key, struct slot **leaf);

static inline bool is_damage(enum status status)
{
    return status == STATUS_LOST || status == STATUS_CORRUPT;
}

#endif
