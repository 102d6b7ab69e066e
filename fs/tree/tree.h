/* A B+tree of values of any length up to VALUE_MAX, on a node cache. Keys here have position 0.
 *
 * A put or delete that fails may be half done: cache_undo takes it back. */
#ifndef FS_TREE_TREE_H
#define FS_TREE_TREE_H

#include "fs/tree/cache.h"

/* Copies the value from byte `from` on, `capacity` bytes at most, and says how many there were. With
 * `bytes` NULL it only counts them. STATUS_NOT_FOUND if there is no such value. */
enum status tree_read(struct cache *cache, struct key key, uint32_t from, uint8_t *bytes, uint32_t capacity,
                      uint32_t *length);
/* The first key in [from, end), and the last in [first, until]. STATUS_NOT_FOUND if there is none. Neither
 * touches a leaf outside its range. */
enum status tree_next(struct cache *cache, struct key from, struct key end, struct key *found);
enum status tree_previous(struct cache *cache, struct key first, struct key until, struct key *found);

/* `*reshaped` is false if the value was there with the same length: no node was then split or merged. */
enum status tree_put(struct cache *cache, struct key key, const uint8_t *value, uint32_t length,
                     bool *reshaped);
enum status tree_delete(struct cache *cache, struct key key);

#endif
