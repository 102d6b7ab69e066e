#include "fsck/model/values.h"

#include <assert.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_values(const void *a, const void *b)
{
    return key_compare(&((const struct value *)a)->key, &((const struct value *)b)->key);
}

static void forget_added(struct values *values)
{
    tdestroy(values->added_index, free);
    values->added_index = NULL;
    values->added.count = 0;
}

void values_release(struct values *values)
{
    for (size_t i = 0; i < values->sorted.count; i++)
        free(values->sorted.items[i].bytes);
    for (size_t i = 0; i < values->added.count; i++)
        free(values->added.items[i]->bytes);
    forget_added(values);
    free(values->sorted.items);
    free((void *)values->added.items);
    *values = (struct values){0};
}

struct value *values_append(struct values *values, struct key key, uint64_t generation)
{
    if (!ARRAY_ADD(values->sorted, ((struct value){.key = key, .generation = generation})))
        return NULL;
    return &values->sorted.items[values->sorted.count - 1];
}

enum status value_splice(struct value *value, uint32_t offset, const uint8_t *bytes, uint32_t length)
{
    assert(offset <= value->length);
    if (length == 0)
        return STATUS_OK;
    if (offset + length > value->length) {
        uint8_t *longer = realloc(value->bytes, offset + length);
        if (!longer)
            return STATUS_NO_MEMORY;
        value->bytes = longer;
        value->length = offset + length;
    }
    memcpy(value->bytes + offset, bytes, length);
    return STATUS_OK;
}

static size_t lower_bound(const struct values *values, const struct key *key)
{
    size_t low = 0, high = values->sorted.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (key_compare(&values->sorted.items[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Dropped or not. */
static struct value *find_slot(const struct values *values, struct key key)
{
    size_t at = lower_bound(values, &key);
    if (at < values->sorted.count && key_compare(&values->sorted.items[at].key, &key) == 0)
        return &values->sorted.items[at];
    struct value *const *found = tfind(&(struct value){.key = key}, &values->added_index, compare_values);
    return found ? *found : NULL;
}

struct value *values_find(const struct values *values, struct key key)
{
    struct value *value = find_slot(values, key);
    return value && !value->dropped ? value : NULL;
}

static struct value *add_slot(struct values *values, struct key key)
{
    struct value *value = malloc(sizeof *value);
    // NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers
    if (value && ARRAY_ADD(values->added, value)) {
        *value = (struct value){.key = key, .dropped = true};
        if (tsearch(value, &values->added_index, compare_values))
            return value;
        values->added.count--;
    }
    free(value);
    return NULL;
}

enum status values_put(struct values *values, struct key key, const uint8_t *bytes, uint32_t length)
{
    struct value *value = find_slot(values, key);
    if (!value && !(value = add_slot(values, key)))
        return STATUS_NO_MEMORY;
    struct value fresh = {.key = key, .generation = value->generation, .changed = true};
    TRY(value_splice(&fresh, 0, bytes, length));
    free(value->bytes);
    *value = fresh;
    return STATUS_OK;
}

void value_drop(struct value *value)
{
    value->dropped = value->changed = true;
}

enum status values_settle(struct values *values)
{
    if (values->added.count == 0)
        return STATUS_OK;
    for (size_t i = 0; i < values->added.count; i++) {
        if (!ARRAY_ADD(values->sorted, *values->added.items[i]))
            return STATUS_NO_MEMORY;
        values->added.items[i]->bytes = NULL;
    }
    forget_added(values);
    ARRAY_SORT(values->sorted, compare_values);
    return STATUS_OK;
}

/* Within the inode and kind of `key`, and below the index `end`. */
static struct value *first_live(const struct values *values, size_t at, const struct key *key, uint64_t end)
{
    for (; at < values->sorted.count; at++) {
        struct value *value = &values->sorted.items[at];
        if (value->key.inode != key->inode || value->key.kind != key->kind || value->key.index >= end)
            break;
        if (!value->dropped)
            return value;
    }
    return NULL;
}

struct value *values_first(const struct values *values, struct key key)
{
    return first_live(values, lower_bound(values, &key), &key, INDEX_LIMIT);
}

struct value *values_next(const struct values *values, struct value *value)
{
    return first_live(values, (size_t)(value - values->sorted.items) + 1, &value->key, INDEX_LIMIT);
}

static bool has_name(const struct value *value, const char *name)
{
    size_t length = strlen(name);
    return value->length > length && value->bytes[0] == length && memcmp(value->bytes + 1, name, length) == 0;
}

static struct value *find_in_slots(const struct values *values, struct key key, const char *name)
{
    for (size_t at = lower_bound(values, &key);;) {
        struct value *value = first_live(values, at, &key, key.index + NAME_SLOTS);
        if (!value || has_name(value, name))
            return value;
        at = (size_t)(value - values->sorted.items) + 1;
    }
}

struct value *values_find_name(const struct values *values, const struct env *env, inode_t inode,
                               enum kind kind, const char *name)
{
    uint64_t index = name_index(env, name), end = (kind == KIND_ENTRY ? SEGMENTS : 1) * SEGMENT_INDEXES;
    struct value *value = NULL;
    for (; !value && index < end; index += SEGMENT_INDEXES)
        value = find_in_slots(values, key_of(inode, kind, index), name);
    return value;
}

/* A slot that was dropped is not used again: a cut in the repair must find its old value, or the copy. */
enum status values_put_name(struct values *values, const struct env *env, struct key *key,
                            const uint8_t *bytes, uint32_t length)
{
    char name[FS_NAME_MAX + 1];
    if (!name_decode(bytes, length, name))
        return STATUS_INVALID;
    if (values_find_name(values, env, key->inode, (enum kind)key->kind, name))
        return STATUS_EXISTS;
    uint64_t first = name_index(env, name);
    for (key->index = first; key->index < first + NAME_SLOTS; key->index++) {
        const struct value *taken = find_slot(values, *key);
        if (!taken || (taken->dropped && !taken->changed))
            return values_put(values, *key, bytes, length);
        if (!taken->dropped && has_name(taken, name))
            break;
    }
    return STATUS_EXISTS;
}
