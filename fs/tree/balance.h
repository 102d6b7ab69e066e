/* Keeps nodes within a page, and dense. What it does depends on the tree's contents alone, so a replay
 * of the log makes the same nodes again and needs no more room than the changes did. */
#ifndef FS_TREE_BALANCE_H
#define FS_TREE_BALANCE_H

#include "fs/tree/cache.h"

/* After the value at `key` was changed in its leaf: splits, shifts and merges up to the root. */
enum status balance(struct cache *cache, const struct key *key, bool shrunk);

#endif
