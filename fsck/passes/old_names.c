/* Gives back the names that were in lost leaves, from the outdated leaves and log pages that the chip still
 * has. One lost leaf of the root would otherwise take every file off its path. Inode numbers are never used
 * twice, so an old entry cannot lead to the wrong file. */
#include "fsck/passes/passes.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "fs/format/log.h"
#include "host/number_set.h"

struct old_entry {
    inode_t inode;
    uint64_t generation, sequence; /* of the page that it was found in */
    struct key key;
    uint8_t *bytes;
    uint32_t length;
};

struct search {
    struct survey *survey;
    struct number_set named;
    ARRAY(struct old_entry) found;
};

static enum status list_named(struct search *search)
{
    const struct values *values = &search->survey->values;
    for (size_t i = 0; i < values->sorted.count; i++) {
        const struct value *value = &values->sorted.items[i];
        struct fs_entry entry;
        if (!value->dropped && value->key.kind == KIND_ENTRY && value->length <= ENTRY_VALUE_MAX &&
            entry_decode(value->bytes, value->length, &entry) && !number_set_add(&search->named, entry.inode))
            return STATUS_NO_MEMORY;
    }
    return STATUS_OK;
}

/* Whether the inode is lost, or else is of that type and still has a name. A directory must be in `parent`,
 * unless that is 0. */
static bool may_be(const struct survey *survey, inode_t number, uint32_t type, inode_t parent)
{
    const struct value *value = values_find(&survey->values, key_of(number, KIND_INODE, 0));
    struct inode inode;
    if (!value)
        return survey_has_gap(survey, number, KIND_INODE, 0, 1);
    return inode_decode(number, value->bytes, value->length, &inode) && inode_type(&inode) == type &&
           inode.links > 0 && (type != FS_TYPE_DIRECTORY || !parent || inode.parent == parent);
}

/* Outside the gaps, the tree shows that the entry was removed. */
static enum status consider(struct search *search, struct old_entry old, const uint8_t *bytes)
{
    const struct survey *survey = search->survey;
    struct fs_entry entry;
    if (old.key.kind != KIND_ENTRY || old.key.position > 0 || old.length > ENTRY_VALUE_MAX ||
        !survey_has_gap(survey, old.key.inode, KIND_ENTRY, old.key.index, old.key.index + 1) ||
        !entry_decode(bytes, old.length, &entry) || entry.inode == FS_ROOT ||
        number_set_has(&search->named, entry.inode) ||
        !may_be(survey, entry.inode, entry.type, old.key.inode) ||
        !may_be(survey, old.key.inode, FS_TYPE_DIRECTORY, 0))
        return STATUS_OK;
    old.inode = entry.inode;
    old.bytes = malloc(old.length);
    if (old.bytes && ARRAY_ADD(search->found, old)) {
        memcpy(old.bytes, bytes, old.length);
        return STATUS_OK;
    }
    free(old.bytes);
    return STATUS_NO_MEMORY;
}

/* A checkpoint writes its nodes under the next generation, so a log page is newer than a node of its own. */
static enum status search_log_page(struct search *search, const struct ftl_read *page, uint64_t sequence)
{
    struct reader reader = reader_over(page->data, page->length);
    struct log_header header;
    if (!get_log_header(&reader, &header))
        return STATUS_OK;
    struct old_entry old = {.generation = 2 * header.generation + 1, .sequence = sequence << 16};
    for (struct record record; get_record(&reader, &record); old.sequence++) {
        old.key = record.key;
        old.length = record.length;
        if (record.type == RECORD_PUT)
            TRY(consider(search, old, record.bytes));
    }
    return STATUS_OK;
}

static enum status search_leaf(struct search *search, const struct ftl_read *page, uint64_t sequence)
{
    struct node_reader node;
    if (!node_open(&node, page->data, page->length, &search->survey->layout) || node.header.level > 0)
        return STATUS_OK;
    struct old_entry old = {.generation = 2 * node.header.generation, .sequence = sequence << 16};
    for (struct item item; node_next(&node, &item);) {
        old.key = item.key;
        old.length = item.length;
        if (!item.more)
            TRY(consider(search, old, item.value));
    }
    return STATUS_OK;
}

static enum status search_copy(void *context, const struct ftl_read *copy, uint64_t sequence)
{
    struct search *search = context;
    const struct survey *survey = search->survey;
    struct ftl_read plain = {.data = survey->buffer};
    if (survey->crypt && crypt_decrypt(survey->crypt, copy, &plain) != STATUS_OK)
        return STATUS_OK;
    bool in_log = copy->page >= FIRST_LOG_PAGE && copy->page < survey->layout.first_page;
    return (in_log ? search_log_page : search_leaf)(search, survey->crypt ? &plain : copy, sequence);
}

/* By inode, and then the newest first. */
static int compare_entries(const void *left, const void *right)
{
    const struct old_entry *a = left, *b = right;
    if (a->inode != b->inode)
        return a->inode < b->inode ? -1 : 1;
    if (a->generation != b->generation)
        return a->generation > b->generation ? -1 : 1;
    return (a->sequence < b->sequence) - (a->sequence > b->sequence);
}

static bool is_before(const void *entry, const void *inode)
{
    return ((const struct old_entry *)entry)->inode < *(const inode_t *)inode;
}

/* Names the file, and then each directory above it that has no name. */
static enum status restore_path(struct search *search, inode_t inode)
{
    struct survey *survey = search->survey;
    while (!number_set_has(&search->named, inode)) {
        size_t at = ARRAY_BISECT(search->found, is_before, &inode);
        if (at == search->found.count || search->found.items[at].inode != inode)
            break;
        const struct old_entry *old = &search->found.items[at];
        struct key key = old->key;
        enum status status = values_put_name(&survey->values, survey->env, &key, old->bytes, old->length);
        if (status == STATUS_NO_MEMORY || !number_set_add(&search->named, inode))
            return STATUS_NO_MEMORY;
        if (status != STATUS_OK)
            break;
        note(survey, FOUND_OLD_NAME, inode,
             "its name is lost, and this is the last that it is known to have had");
        inode = key.inode;
    }
    return STATUS_OK;
}

static bool has_values(const struct survey *survey, inode_t inode)
{
    const enum kind kinds[] = {KIND_INODE, KIND_ENTRY, KIND_DATA, KIND_TARGET};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (values_first(&survey->values, key_of(inode, kinds[i], 0)))
            return true;
    return false;
}

static enum status restore_names(struct search *search)
{
    struct survey *survey = search->survey;
    TRY(list_named(search));
    TRY(ftl_visit_outdated(survey->ftl, survey->layout.first_page, search_copy, search));
    ARRAY_SORT(search->found, compare_entries);
    /* Of two files that have had one name, the younger is the likelier to have it still. */
    for (size_t i = search->found.count; i-- > 0;)
        if (has_values(survey, search->found.items[i].inode))
            TRY(restore_path(search, search->found.items[i].inode));
    return values_settle(&survey->values);
}

enum status survey_old_names(struct survey *survey)
{
    struct search search = {.survey = survey};
    enum status status = survey->gaps.count > 0 ? restore_names(&search) : STATUS_OK;
    for (size_t i = 0; i < search.found.count; i++)
        free(search.found.items[i].bytes);
    free(search.found.items);
    number_set_clear(&search.named);
    return status;
}
