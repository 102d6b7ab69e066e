/* The nodes in memory, by number, and the means to take back the change under way.
 *
 * 1. A node's number is its page. A node made since the last cache_place has none yet, and goes by a
 *    number past the last page; its parent is dirty.
 * 2. Only clean nodes are evicted, and only by cache_shrink. Until then a slot stays valid, and so does
 *    its node unless it is replaced.
 * 3. The stored tree is untouched between two calls of cache_write: the page of a freed node stays
 *    mapped until then.
 * 4. cache_undo restores everything to what it was at the last cache_keep, and cannot fail. Writing the
 *    nodes needs no memory. */
#ifndef FS_TREE_CACHE_H
#define FS_TREE_CACHE_H

#include "fs/tree/node.h"

enum slot_state { SLOT_UNUSED, SLOT_CLEAN, SLOT_DIRTY, SLOT_FREED };

struct slot {
    uint32_t id;
    enum slot_state state;
    struct node *node;
    struct slot *same_bucket;
    struct slot *newer, *older; /* a ring for each state */
    lpn_t page;                 /* while cache_place runs */

    bool touched; /* by the change under way, which found it like this: */
    enum slot_state old_state;
    struct node *old_node;
    struct slot *next_touched;
};

struct cache {
    struct ftl *ftl;
    const struct env *env;
    struct layout layout;
    uint8_t *page; /* scratch */
    struct slot **buckets;
    uint32_t bucket_mask;
    struct slot rings[SLOT_FREED + 1];
    struct slot *touched;
    uint32_t touched_count;
    uint32_t next_id;
    size_t limit, memory, dirty_memory;
    uint32_t dirty, freed;
    uint32_t unplaced;     /* of the dirty ones */
    uint8_t *lost;         /* a bit for each page that is not to be read again; NULL if there is none */
    bool remembers_losses; /* a node that cannot be read joins them */
};

enum status cache_init(struct cache *cache, struct ftl *ftl, const struct env *env,
                       const struct layout *layout, size_t limit);
/* Also takes a cache that is all zero, or whose cache_init failed. */
void cache_release(struct cache *cache);

enum status cache_get(struct cache *cache, uint32_t id, struct slot **slot);
void cache_shrink(struct cache *cache);
/* Whether the dirty nodes should be written to make room. */
bool cache_is_crowded(const struct cache *cache);
/* Sets the bit of each page that a freed node still occupies. */
void cache_mark_freed(struct cache *cache, uint8_t *pages);

enum status cache_note_lost(struct cache *cache, lpn_t page);
bool cache_is_lost(const struct cache *cache, lpn_t page);
void cache_forget_lost(struct cache *cache);

/* These two take over `node`, whatever the result, and give STATUS_NO_MEMORY if it is NULL. */
enum status cache_add(struct cache *cache, struct node *node, struct slot **slot);
enum status cache_replace(struct cache *cache, struct slot *slot, struct node *node);
void cache_free(struct cache *cache, struct slot *slot);
void cache_keep(struct cache *cache);
void cache_undo(struct cache *cache);

/* Between changes, in this order, around one ftl_commit. New nodes get the pages of freed ones, and
 * then what `allocate` gives. After a failure the tree can still be read. */
enum status cache_place(struct cache *cache, enum status (*allocate)(void *context, lpn_t *page),
                        void *context);
enum status cache_write(struct cache *cache, uint64_t generation);
void cache_written(struct cache *cache);

#endif
