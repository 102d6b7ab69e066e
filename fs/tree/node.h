/* A node in memory. It is never edited: a change builds another, so that the old one can be put back.
 * It may be larger than a page until the tree is balanced again. Free it with env_release. */
#ifndef FS_TREE_NODE_H
#define FS_TREE_NODE_H

#include "fs/format/node.h"

struct node {
    struct node_header header;
    uint32_t count;
    uint32_t size;       /* when stored */
    size_t memory;       /* as it is here */
    struct item items[]; /* their values follow them */
};

/* A place between two items, or with `bytes`, inside the value of `item`. */
struct cut {
    uint32_t item, bytes;
};

/* Each of these gives NULL if memory runs out. */

struct node *node_load(const struct env *env, struct node_reader *stored);
/* With `removed` items taken out at `at`, and `added` put there unless it is NULL. */
struct node *node_splice(const struct env *env, const struct node *node, uint32_t at, uint32_t removed,
                         const struct item *added);
struct node *node_before(const struct env *env, const struct node *node, struct cut cut);
struct node *node_after(const struct env *env, const struct node *node, struct cut cut);
struct node *node_join(const struct env *env, const struct node *left, const struct node *right);
/* One level up, with `child` as its only child, under the number `id`. */
struct node *node_above(const struct env *env, const struct node *child, uint32_t id);

/* False only for neighbours with half of a value between them, as a repair can leave. */
bool node_can_join(const struct node *left, const struct node *right);
/* The last cut that keeps node_before within `limit` bytes, of those that are worth making. */
struct cut node_choose_cut(const struct node *node, uint32_t limit);

/* How many items sort before `key`; or, `inclusive`, not after it. */
uint32_t node_rank(const struct node *node, const struct key *key, bool inclusive);

#endif
