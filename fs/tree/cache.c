#include "fs/tree/cache.h"

#include <assert.h>

#include "base/util.h"

enum { LEAST_BUCKETS = 16, MOST_BUCKETS = 1 << 16, IDS_BETWEEN_WRITES = 1 << 30 };

enum status cache_init(struct cache *cache, struct ftl *ftl, const struct env *env,
                       const struct layout *layout, size_t limit)
{
    *cache =
        (struct cache){.ftl = ftl, .env = env, .layout = *layout, .limit = limit, .next_id = layout->pages};
    for (size_t i = 0; i < COUNT_OF(cache->rings); i++)
        cache->rings[i].newer = cache->rings[i].older = &cache->rings[i];
    uint32_t buckets = LEAST_BUCKETS;
    while (buckets < MIN(limit / layout->page_size, MIN(layout->pages, (uint32_t)MOST_BUCKETS)))
        buckets *= 2;
    cache->bucket_mask = buckets - 1;
    cache->buckets = env_allocate(env, buckets, sizeof(struct slot *));
    cache->page = env_allocate(env, 1, layout->page_size);
    return cache->buckets && cache->page ? STATUS_OK : STATUS_NO_MEMORY;
}

/* The slot of that state that has been in it longest, and the one after `slot`; NULL at the end. */
static struct slot *after(struct cache *cache, const struct slot *slot, enum slot_state state)
{
    return slot->newer == &cache->rings[state] ? NULL : slot->newer;
}

static struct slot *oldest(struct cache *cache, enum slot_state state)
{
    return after(cache, &cache->rings[state], state);
}

static bool is_placed(const struct cache *cache, uint32_t id)
{
    return id < cache->layout.pages;
}

static void enter(struct cache *cache, struct slot *slot, enum slot_state state, struct node *node)
{
    struct slot *ring = &cache->rings[state];
    slot->state = state;
    slot->node = node;
    slot->newer = ring;
    slot->older = ring->older;
    slot->older->newer = ring->older = slot;
    size_t memory = node ? sizeof *slot + node->memory : 0;
    cache->memory += memory;
    cache->dirty_memory += state == SLOT_DIRTY ? memory : 0;
    cache->dirty += state == SLOT_DIRTY;
    cache->unplaced += state == SLOT_DIRTY && !is_placed(cache, slot->id);
    cache->freed += state == SLOT_FREED;
}

static void leave(struct cache *cache, struct slot *slot)
{
    assert(slot->newer && slot->older);
    slot->newer->older = slot->older;
    slot->older->newer = slot->newer;
    size_t memory = slot->node ? sizeof *slot + slot->node->memory : 0;
    cache->memory -= memory;
    cache->dirty_memory -= slot->state == SLOT_DIRTY ? memory : 0;
    cache->dirty -= slot->state == SLOT_DIRTY;
    cache->unplaced -= slot->state == SLOT_DIRTY && !is_placed(cache, slot->id);
    cache->freed -= slot->state == SLOT_FREED;
}

static void move(struct cache *cache, struct slot *slot, enum slot_state state, struct node *node)
{
    leave(cache, slot);
    enter(cache, slot, state, node);
}

static struct slot *find(const struct cache *cache, uint32_t id)
{
    struct slot *slot = cache->buckets[id & cache->bucket_mask];
    while (slot && slot->id != id)
        slot = slot->same_bucket;
    return slot;
}

static void hash(struct cache *cache, struct slot *slot, uint32_t id)
{
    slot->id = id;
    slot->same_bucket = cache->buckets[id & cache->bucket_mask];
    cache->buckets[id & cache->bucket_mask] = slot;
}

static void unhash(struct cache *cache, const struct slot *slot)
{
    struct slot **link = &cache->buckets[slot->id & cache->bucket_mask];
    while (*link != slot)
        link = &(*link)->same_bucket;
    *link = slot->same_bucket;
}

static void drop(struct cache *cache, struct slot *slot)
{
    leave(cache, slot);
    unhash(cache, slot);
    env_release(cache->env, slot->node);
    env_release(cache->env, slot);
}

/* The slots of that state that are older than `end`, or all of them if it is NULL. */
static void drop_until(struct cache *cache, enum slot_state state, const struct slot *end)
{
    for (struct slot *slot = oldest(cache, state), *next; slot && slot != end; slot = next) {
        next = after(cache, slot, state);
        drop(cache, slot);
    }
}

static void drop_all(struct cache *cache, enum slot_state state)
{
    drop_until(cache, state, NULL);
}

void cache_release(struct cache *cache)
{
    if (!cache->env)
        return;
    cache_keep(cache);
    drop_all(cache, SLOT_CLEAN);
    drop_all(cache, SLOT_DIRTY);
    drop_all(cache, SLOT_FREED);
    env_release(cache->env, cache->buckets);
    env_release(cache->env, cache->page);
    cache_forget_lost(cache);
}

/* Frees `node` if there is no slot for it. */
static struct slot *new_slot(struct cache *cache, uint32_t id, struct node *node)
{
    struct slot *slot = node ? env_allocate(cache->env, 1, sizeof *slot) : NULL;
    if (!slot) {
        env_release(cache->env, node);
        return NULL;
    }
    hash(cache, slot, id);
    return slot;
}

enum status cache_note_lost(struct cache *cache, lpn_t page)
{
    if (!cache->lost)
        cache->lost = env_allocate(cache->env, DIV_ROUND_UP(cache->layout.pages, 8), 1);
    if (!cache->lost)
        return STATUS_NO_MEMORY;
    bit_set(cache->lost, page);
    return STATUS_OK;
}

bool cache_is_lost(const struct cache *cache, lpn_t page)
{
    return cache->lost && is_placed(cache, page) && bit_get(cache->lost, page);
}

void cache_forget_lost(struct cache *cache)
{
    env_release(cache->env, cache->lost);
    cache->lost = NULL;
}

static enum status load(struct cache *cache, lpn_t page, struct slot **slot)
{
    struct ftl_read request = {.page = page, .data = cache->page};
    enum status status = cache_is_lost(cache, page) ? STATUS_LOST : ftl_read(cache->ftl, &request, 1);
    if (status == STATUS_LOST && cache->remembers_losses)
        TRY(cache_note_lost(cache, page));
    TRY(status == STATUS_NOT_FOUND ? STATUS_CORRUPT : status);
    struct node_reader stored;
    if (!node_open(&stored, cache->page, request.length, &cache->layout))
        return STATUS_CORRUPT;
    struct node *node = node_load(cache->env, &stored);
    *slot = new_slot(cache, page, node);
    if (!*slot)
        return STATUS_NO_MEMORY;
    enter(cache, *slot, SLOT_CLEAN, node);
    return STATUS_OK;
}

enum status cache_get(struct cache *cache, uint32_t id, struct slot **slot)
{
    *slot = find(cache, id);
    if (!*slot)
        return load(cache, id, slot);
    if ((*slot)->state == SLOT_CLEAN)
        move(cache, *slot, SLOT_CLEAN, (*slot)->node);
    return (*slot)->node ? STATUS_OK : STATUS_CORRUPT;
}

void cache_shrink(struct cache *cache)
{
    for (struct slot *slot = oldest(cache, SLOT_CLEAN), *next; slot && cache->memory > cache->limit;
         slot = next) {
        next = after(cache, slot, SLOT_CLEAN);
        drop(cache, slot);
    }
}

bool cache_is_crowded(const struct cache *cache)
{
    size_t unwritten = cache->dirty_memory + cache->freed * sizeof(struct slot);
    return unwritten > cache->limit / 4 * 3 || cache->next_id > IDS_BETWEEN_WRITES;
}

void cache_mark_freed(struct cache *cache, uint8_t *pages)
{
    for (struct slot *slot = oldest(cache, SLOT_FREED); slot; slot = after(cache, slot, SLOT_FREED))
        bit_set(pages, slot->id);
}

static void change(struct cache *cache, struct slot *slot, enum slot_state state, struct node *node)
{
    struct node *outdated = slot->touched ? slot->node : NULL;
    if (!slot->touched) {
        slot->touched = true;
        slot->old_state = slot->state;
        slot->old_node = slot->node;
        slot->next_touched = cache->touched;
        cache->touched = slot;
        cache->touched_count++;
    }
    move(cache, slot, state, node);
    env_release(cache->env, outdated);
}

enum status cache_add(struct cache *cache, struct node *node, struct slot **slot)
{
    *slot = new_slot(cache, cache->next_id++, node);
    if (!*slot)
        return STATUS_NO_MEMORY;
    enter(cache, *slot, SLOT_UNUSED, NULL);
    change(cache, *slot, SLOT_DIRTY, node);
    return STATUS_OK;
}

enum status cache_replace(struct cache *cache, struct slot *slot, struct node *node)
{
    if (!node)
        return STATUS_NO_MEMORY;
    change(cache, slot, SLOT_DIRTY, node);
    return STATUS_OK;
}

void cache_free(struct cache *cache, struct slot *slot)
{
    change(cache, slot, is_placed(cache, slot->id) ? SLOT_FREED : SLOT_UNUSED, NULL);
}

static void end_change(struct cache *cache, bool keep)
{
    for (struct slot *slot = cache->touched; slot; slot = slot->next_touched) {
        struct node *unwanted = keep ? slot->old_node : slot->node;
        if (!keep)
            move(cache, slot, slot->old_state, slot->old_node);
        env_release(cache->env, unwanted);
        slot->touched = false;
    }
    cache->touched = NULL;
    cache->touched_count = 0;
    drop_all(cache, SLOT_UNUSED);
}

void cache_keep(struct cache *cache)
{
    end_change(cache, true);
}

void cache_undo(struct cache *cache)
{
    end_change(cache, false);
}

static void point_at_placed_children(const struct cache *cache, struct node *node)
{
    for (uint32_t i = 0; node->header.level && i < node->count; i++) {
        uint32_t id = item_child(&node->items[i]);
        if (!is_placed(cache, id))
            store_le((uint8_t *)node->items[i].value, CHILD_SIZE, find(cache, id)->page);
    }
}

/* Nothing is renumbered until every new node has a page. */
static enum status choose_pages(struct cache *cache, enum status (*allocate)(void *context, lpn_t *page),
                                void *context)
{
    struct slot *freed = oldest(cache, SLOT_FREED);
    for (struct slot *slot = oldest(cache, SLOT_DIRTY); slot; slot = after(cache, slot, SLOT_DIRTY)) {
        if (is_placed(cache, slot->id))
            continue;
        if (freed) {
            slot->page = freed->id;
            freed = after(cache, freed, SLOT_FREED);
        } else {
            TRY(allocate(context, &slot->page));
        }
    }
    drop_until(cache, SLOT_FREED, freed);
    return STATUS_OK;
}

enum status cache_place(struct cache *cache, enum status (*allocate)(void *context, lpn_t *page),
                        void *context)
{
    assert(!cache->touched);
    TRY(choose_pages(cache, allocate, context));
    for (struct slot *slot = oldest(cache, SLOT_DIRTY); slot; slot = after(cache, slot, SLOT_DIRTY))
        point_at_placed_children(cache, slot->node);
    for (struct slot *slot = oldest(cache, SLOT_DIRTY); slot; slot = after(cache, slot, SLOT_DIRTY)) {
        if (!is_placed(cache, slot->id)) {
            unhash(cache, slot);
            hash(cache, slot, slot->page);
        }
    }
    cache->unplaced = 0;
    cache->next_id = cache->layout.pages;
    return STATUS_OK;
}

enum status cache_write(struct cache *cache, uint64_t generation)
{
    for (struct slot *slot = oldest(cache, SLOT_DIRTY); slot; slot = after(cache, slot, SLOT_DIRTY)) {
        struct node *node = slot->node;
        node->header.generation = generation;
        uint32_t length =
            node_encode(&node->header, node->items, node->count, cache->page, cache->layout.page_size);
        TRY(ftl_write(cache->ftl, slot->id, cache->page, length,
                      slot->id == ROOT_PAGE ? FTL_SHORT_LIVED : FTL_DATA));
    }
    for (struct slot *slot = oldest(cache, SLOT_FREED); slot; slot = after(cache, slot, SLOT_FREED))
        TRY(ftl_trim(cache->ftl, slot->id, 1));
    return STATUS_OK;
}

void cache_written(struct cache *cache)
{
    drop_all(cache, SLOT_FREED);
    for (struct slot *slot; (slot = oldest(cache, SLOT_DIRTY));)
        move(cache, slot, SLOT_CLEAN, slot->node);
}
