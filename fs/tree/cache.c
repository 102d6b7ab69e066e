#include "fs/tree/cache.h"

#include <assert.h>
#include <string.h>

#include "base/config.h"
#include "base/util.h"

enum { IDS_BETWEEN_WRITES = 1 << 30 };
/* The worst moment is a join. A value of a page has overfilled two leaves, which take three pages. One of
 * them is copied to a neighbour, and those two take two pages at most. */
enum { LEAST_PAGES = 5, LEAST_SLOTS = 24 };
/* Slots cannot be moved, so while swapping few are spent on clean nodes. */
enum { SWAPPING_CLEAN_SLOTS = 4 };

size_t cache_least_memory(uint32_t page_size)
{
    return (size_t)LEAST_PAGES * (page_size + NODE_SLACK) + LEAST_SLOTS * sizeof(struct slot);
}

enum status cache_init(struct cache *cache, struct ftl *ftl, const struct env *env,
                       const struct layout *layout, size_t limit, bool fixed)
{
    *cache = (struct cache){.ftl = ftl, .layout = *layout, .limit = limit, .next_id = layout->pages};
    return slots_init(&cache->slots, env, layout, limit, fixed);
}

void cache_release(struct cache *cache)
{
    slots_release(&cache->slots);
    cache_forget_lost(cache);
}

void cache_clear(struct cache *cache)
{
    assert(!cache->touched && !cache->swap_pages);
    for (enum slot_state state = 0; state < SLOT_STATES; state++)
        slots_drop_all(&cache->slots, state);
    cache->unplaced = 0;
}

enum status cache_note_lost(struct cache *cache, lpn_t page)
{
    if (!cache->lost)
        cache->lost = env_allocate(cache->slots.heap.env, DIV_ROUND_UP(cache->layout.pages, 8), 1);
    if (!cache->lost)
        return STATUS_NO_MEMORY;
    bit_set(cache->lost, page);
    return STATUS_OK;
}

bool cache_is_lost(const struct cache *cache, lpn_t page)
{
    return cache->lost && cache_is_placed(cache, page) && bit_get(cache->lost, page);
}

void cache_forget_lost(struct cache *cache)
{
    if (cache->lost)
        env_release(cache->slots.heap.env, cache->lost);
    cache->lost = NULL;
}

static bool evict_clean(struct cache *cache, const struct slot *wanted)
{
    struct slot *slot = slots_oldest(&cache->slots, SLOT_CLEAN);
    while (slot && (slot == wanted || slot == cache->pinned))
        slot = slots_after(&cache->slots, slot);
    if (slot)
        slots_drop(&cache->slots, slot);
    return slot != NULL;
}

/* One that costs no write, or else the largest. One that is overfull fits no page. */
static struct slot *choose_for_swap(const struct cache *cache, const struct slot *wanted)
{
    struct slot *best = NULL;
    for (struct slot *slot = slots_oldest(&cache->slots, SLOT_DIRTY); slot;
         slot = slots_after(&cache->slots, slot)) {
        if (slot == wanted || slot == cache->pinned || !slot->node.bytes ||
            slot->node.size > node_capacity(cache->layout.page_size))
            continue;
        if (slot->in_swap)
            return slot;
        if (!best || slot->node.size > best->node.size)
            best = slot;
    }
    return best;
}

/* It is written at an even length, as file data is, so that no scan takes it for a node. */
static enum status write_to_swap(struct cache *cache, struct slot *slot)
{
    if (!cache->swap_writes)
        return STATUS_COMMIT_FIRST;
    if (slot->page == NO_PAGE) {
        TRY(cache->swap.take(cache->swap.context, &slot->page));
        cache->swap_pages++;
    }
    cache->swap_writes--;
    uint32_t size = slot->node.size;
    if (size % 2)
        slot->node.bytes[size++] = 0;
    TRY(crypt_write(cache->crypt, cache->ftl, slot->page, slot->node.bytes, size, FTL_SHORT_LIVED));
    slot->in_swap = true;
    return STATUS_OK;
}

static enum status swap_out(struct cache *cache, const struct slot *wanted)
{
    if (!CHIPFS_WITH_WRITE)
        return STATUS_NO_MEMORY;
    struct slot *slot = choose_for_swap(cache, wanted);
    if (!slot || (!slot->in_swap && !cache->swap.take))
        return STATUS_NO_MEMORY;
    if (!slot->in_swap)
        TRY(write_to_swap(cache, slot));
    heap_release(&cache->slots.heap, &slot->node);
    return STATUS_OK;
}

static enum status free_some_memory(struct cache *cache, const struct slot *wanted)
{
    if (!cache_is_fixed(cache))
        return STATUS_NO_MEMORY;
    return evict_clean(cache, wanted) ? STATUS_OK : swap_out(cache, wanted);
}

static enum status reserve(struct cache *cache, const struct slot *slot, struct node *node, uint32_t capacity)
{
    while (!heap_reserve(&cache->slots.heap, node, capacity))
        TRY(free_some_memory(cache, slot));
    return STATUS_OK;
}

static bool has_too_many_clean(const struct cache *cache)
{
    const uint32_t *counts = cache->slots.counts;
    if (cache_is_fixed(cache))
        return cache->swap.take && counts[SLOT_CLEAN] >= SWAPPING_CLEAN_SLOTS;
    return cache->slots.heap.used + (counts[SLOT_CLEAN] + counts[SLOT_DIRTY]) * sizeof(struct slot) >
           cache->limit;
}

/* The room for its node is made first. A new slot may lower the end of a fixed heap, and then no eviction of
 * other slots could raise that again. */
static enum status new_slot(struct cache *cache, uint32_t id, uint32_t size, struct slot **slot)
{
    struct node_heap *heap = &cache->slots.heap;
    size_t needed = heap_cost(heap, size) + sizeof **slot;
    while ((has_too_many_clean(cache) || (cache_is_fixed(cache) && !heap_has_room(heap, needed))) &&
           evict_clean(cache, NULL))
        continue;
    while (!(*slot = slots_add(&cache->slots, id)))
        TRY(free_some_memory(cache, NULL));
    return STATUS_OK;
}

static enum status read_page(struct cache *cache, struct slot *slot, lpn_t page, uint32_t *length)
{
    TRY(reserve(cache, slot, &slot->node, cache->layout.page_size));
    /* The root has few children, until it is about to get a level above it. */
    struct ftl_read request = {.page = page,
                               .data = slot->node.bytes,
                               .length = page == ROOT_PAGE ? cache->layout.page_size / 4 : 0};
    enum status status =
        cache_is_lost(cache, page) ? STATUS_LOST : crypt_read(cache->crypt, cache->ftl, &request, 1);
    *length = request.length;
    if (status != STATUS_OK)
        heap_release(&cache->slots.heap, &slot->node);
    return status == STATUS_NOT_FOUND ? STATUS_CORRUPT : status;
}

static enum status read_node(struct cache *cache, struct slot *slot)
{
    uint32_t length;
    enum status status = read_page(cache, slot, slot->id, &length);
    if (status == STATUS_LOST) {
        cache->last_lost = slot->id;
        if (cache->remembers_losses)
            TRY(cache_note_lost(cache, slot->id));
    }
    TRY(status);
    return node_adopt(&slot->node, length, &cache->layout) ? STATUS_OK : STATUS_CORRUPT;
}

static enum status get_slot(struct cache *cache, uint32_t id, bool of_log, struct slot **found)
{
    struct slot *slot = *found = slots_find(&cache->slots, id);
    if (slot && slot->state == SLOT_DIRTY)
        return slot->node.bytes ? STATUS_OK : read_page(cache, slot, slot->page, &(uint32_t){0});
    if (slot && slot->state != SLOT_CLEAN)
        return STATUS_CORRUPT;
    if (!slot) {
        TRY(new_slot(cache, id, cache->layout.page_size, &slot));
        enum status status = of_log ? read_page(cache, slot, id, &slot->node.size) : read_node(cache, slot);
        if (status != STATUS_OK) {
            slots_drop(&cache->slots, slot);
            return status;
        }
    }
    slots_move(&cache->slots, *found = slot, SLOT_CLEAN);
    return STATUS_OK;
}

enum status cache_get(struct cache *cache, uint32_t id, struct node **node)
{
    struct slot *slot;
    TRY(get_slot(cache, id, false, &slot));
    *node = &slot->node;
    return STATUS_OK;
}

enum status cache_get_log(struct cache *cache, lpn_t page, struct reader *bytes)
{
    struct slot *slot;
    TRY(get_slot(cache, page, true, &slot));
    *bytes = reader_over(slot->node.bytes, slot->node.size);
    return STATUS_OK;
}

void cache_pin(struct cache *cache, const struct node *node)
{
    cache->pinned = node ? (struct slot *)(void *)((uint8_t *)node - offsetof(struct slot, node)) : NULL;
}

bool cache_is_crowded(const struct cache *cache)
{
    size_t unwritten = cache_dirty(cache) * heap_cost(&cache->slots.heap, cache->layout.page_size) +
                       (cache_dirty(cache) + cache_freed(cache)) * sizeof(struct slot);
    return (!cache_is_fixed(cache) && unwritten > cache->limit / 4 * 3) ||
           cache->next_id > IDS_BETWEEN_WRITES;
}

void cache_mark_freed(const struct cache *cache, uint8_t *pages)
{
    const struct slots *slots = &cache->slots;
    for (const struct slot *slot = slots_oldest(slots, SLOT_FREED); slot; slot = slots_after(slots, slot))
        bit_set(pages, slot->id);
}

static void set_state(struct cache *cache, struct slot *slot, enum slot_state state)
{
    if (!cache_is_placed(cache, slot->id))
        cache->unplaced += (uint32_t)((state == SLOT_DIRTY) - (slot->state == SLOT_DIRTY));
    slots_move(&cache->slots, slot, state);
}

static void touch(struct cache *cache, struct slot *slot, enum slot_state state)
{
    if (!slot->touched) {
        slot->touched = true;
        slot->old_state = slot->state;
        slot->next_touched = cache->touched;
        cache->touched = slot;
        cache->touched_count++;
    }
    slot->in_swap = false;
    set_state(cache, slot, state);
}

/* A clean node can be read again, which is the better bargain where memory is short. */
static bool needs_undo_copy(const struct cache *cache, const struct slot *slot)
{
    return !slot->touched && (slot->state == SLOT_DIRTY || !cache_is_fixed(cache));
}

enum status cache_add(struct cache *cache, uint32_t growth, uint32_t *id, struct node **node)
{
    struct slot *slot;
    *id = cache->next_id++;
    TRY(new_slot(cache, *id, growth, &slot));
    touch(cache, slot, SLOT_DIRTY);
    *node = &slot->node;
    return reserve(cache, slot, *node, growth);
}

enum status cache_edit(struct cache *cache, uint32_t id, uint32_t growth, struct node **node)
{
    struct slot *slot;
    TRY(get_slot(cache, id, false, &slot));
    *node = &slot->node;
    if (needs_undo_copy(cache, slot)) {
        TRY(reserve(cache, slot, &slot->old_node, slot->node.size));
        node_copy(&slot->old_node, &slot->node);
    }
    touch(cache, slot, SLOT_DIRTY);
    return reserve(cache, slot, *node, slot->node.size + growth);
}

void cache_free_pinned(struct cache *cache)
{
    struct slot *slot = cache->pinned;
    cache->pinned = NULL;
    if (needs_undo_copy(cache, slot))
        heap_hand_over(&cache->slots.heap, &slot->node, &slot->old_node);
    heap_release(&cache->slots.heap, &slot->node);
    touch(cache, slot, cache_is_placed(cache, slot->id) ? SLOT_FREED : SLOT_UNUSED);
}

static bool has_room_to_read(const struct cache *cache)
{
    const struct slots *slots = &cache->slots;
    size_t needed = heap_cost(&slots->heap, cache->layout.page_size) + sizeof(struct slot);
    for (const struct slot *slot = slots_oldest(slots, SLOT_DIRTY); slot; slot = slots_after(slots, slot))
        needed += slot->node.bytes ? heap_cost(&slots->heap, slot->node.size) : 0;
    return needed <= (size_t)(slots->heap.end - slots->heap.start);
}

enum status cache_settle(struct cache *cache)
{
    while (cache_is_fixed(cache) && !has_room_to_read(cache))
        TRY(free_some_memory(cache, NULL));
    return STATUS_OK;
}

static void restore(struct cache *cache, struct slot *slot)
{
    heap_release(&cache->slots.heap, &slot->node);
    heap_hand_over(&cache->slots.heap, &slot->old_node, &slot->node);
    bool dropped = slot->old_state == SLOT_CLEAN && !slot->node.bytes;
    set_state(cache, slot, dropped ? SLOT_UNUSED : slot->old_state);
}

static void end_change(struct cache *cache, bool keep)
{
    for (struct slot *slot = cache->touched; slot; slot = slot->next_touched) {
        if (!keep)
            restore(cache, slot);
        heap_release(&cache->slots.heap, &slot->old_node);
        slot->old_node = (struct node){0};
        slot->touched = false;
    }
    cache->touched = cache->pinned = NULL;
    cache->touched_count = 0;
    /* Those that hold a page of swap are needed until it is trimmed. */
    if (!cache->swap_pages)
        slots_drop_all(&cache->slots, SLOT_UNUSED);
}

void cache_keep(struct cache *cache)
{
    end_change(cache, true);
}

void cache_undo(struct cache *cache)
{
    end_change(cache, false);
}
