/* Makes the entries a tree in which every file has a name, or is an orphan. */
#include "fsck/passes/passes.h"

#include <inttypes.h>

#include "base/util.h"

enum { LOST_AND_FOUND_MODE = FS_TYPE_DIRECTORY | 0700, NAME_ATTEMPTS = 1000 };

static bool is_directory(const struct file *file)
{
    return inode_type(&file->inode) == FS_TYPE_DIRECTORY;
}

static struct fs_entry entry_of(const struct value *value)
{
    struct fs_entry entry;
    entry_decode(value->bytes, value->length, &entry);
    return entry;
}

/* Moves a name that lookups cannot find to its slot, and drops the second of two that are the same. */
static enum status check_slot(struct survey *survey, struct value *value)
{
    struct key key = value->key;
    char name[FS_NAME_MAX + 1];
    name_decode(value->bytes, value->length, name);
    if (values_find_name(&survey->values, survey->env, key.inode, key.kind, name) == value)
        return STATUS_OK;
    value_drop(value);
    enum status status = values_put_name(&survey->values, survey->env, &key, value->bytes, value->length);
    if (status == STATUS_NO_MEMORY)
        return status;
    enum finding finding = status == STATUS_OK ? FOUND_ENTRY : FOUND_DUPLICATE;
    if (key.kind == KIND_ENTRY)
        note_name(survey, finding, key.inode, name,
                  status == STATUS_OK ? "the name is filed in the wrong place" : "the name is there twice");
    else
        note(survey, finding, key.inode, "an extended attribute is %s",
             status == STATUS_OK ? "filed in the wrong place" : "there twice");
    return STATUS_OK;
}

static enum status check_slots(struct survey *survey)
{
    for (size_t i = 0; i < survey->values.sorted.count; i++) {
        struct value *value = &survey->values.sorted.items[i];
        if (!value->dropped && (value->key.kind == KIND_ENTRY || value->key.kind == KIND_XATTR))
            TRY(check_slot(survey, value));
    }
    return values_settle(&survey->values);
}

static void drop_entry(struct survey *survey, struct key key, enum finding finding, const char *text)
{
    struct value *value = values_find(&survey->values, key);
    note_name(survey, finding, key.inode, entry_of(value).name, text);
    value_drop(value);
}

static enum status follow_entry(struct survey *survey, const struct value *value)
{
    struct fs_entry entry = entry_of(value);
    struct file *file = survey_file(survey, entry.inode);
    struct key key = value->key;
    if (!file || file->deleted) {
        drop_entry(survey, key, FOUND_LOST_FILE, "nothing is left of it but the name");
        return STATUS_OK;
    }
    if (is_directory(file) && file->name.inode) {
        bool keep = key.inode == file->inode.parent && file->name.inode != file->inode.parent;
        drop_entry(survey, keep ? file->name : key, FOUND_DUPLICATE, "a second name of a directory");
        if (!keep)
            return STATUS_OK;
        file->name = key;
    } else if (!file->name.inode) {
        file->name = key;
    }
    if (entry.type == inode_type(&file->inode))
        return STATUS_OK;
    note_name(survey, FOUND_ENTRY, key.inode, entry.name, "its entry has the wrong type");
    uint8_t bytes[ENTRY_VALUE_MAX];
    return values_put(&survey->values, key, bytes,
                      entry_encode(entry.name, entry.inode, inode_type(&file->inode), bytes));
}

static void break_loops(struct survey *survey)
{
    for (size_t walk = 1; walk <= survey->files.count; walk++) {
        struct file *file = &survey->files.items[walk - 1];
        for (; !file->walk && file->name.inode; file = survey_file(survey, file->name.inode))
            file->walk = walk;
        if (file->walk != walk)
            continue;
        drop_entry(survey, file->name, FOUND_LOOP, "a directory that is inside itself");
        file->name = (struct key){0};
    }
}

static void mark_deleted(struct survey *survey)
{
    FOR_FILES (file, survey) {
        inode_t number = file->inode.number;
        file->deleted |= number != FS_ROOT && !file->name.inode && !file->inode.links && !file->rebuilt &&
                         !values_first(&survey->values, key_of(number, KIND_ENTRY, 0));
    }
}

static bool is_nameless(const struct file *file)
{
    return file->inode.number != FS_ROOT && !file->name.inode && !file->deleted;
}

static void vary_name(char name[FS_NAME_MAX + 1], const char *stem, uint32_t attempt)
{
    snprintf(name, FS_NAME_MAX + 1, attempt ? "%s.%" PRIu32 : "%s", stem, attempt);
}

static enum status give_name(struct survey *survey, inode_t directory, const char *name, struct file *file)
{
    uint8_t bytes[ENTRY_VALUE_MAX];
    struct key key = key_of(directory, KIND_ENTRY, 0);
    TRY(values_put_name(&survey->values, survey->env, &key, bytes,
                        entry_encode(name, file->inode.number, inode_type(&file->inode), bytes)));
    file->name = key;
    return STATUS_OK;
}

/* Gives it the first free name that begins with `stem`. */
static enum status adopt(struct survey *survey, inode_t directory, const char *stem, struct file *file)
{
    enum status status = STATUS_EXISTS;
    for (uint32_t attempt = 0; attempt < NAME_ATTEMPTS && status == STATUS_EXISTS; attempt++) {
        char name[FS_NAME_MAX + 1];
        vary_name(name, stem, attempt);
        status = give_name(survey, directory, name, file);
    }
    return status;
}

static inode_t unused_inode(const struct survey *survey)
{
    inode_t number =
        MAX(survey->superblock.inodes.next, survey->files.items[survey->files.count - 1].inode.number + 1);
    if (number < INODE_LIMIT)
        return number;
    for (number = FS_ROOT; survey_file(survey, number);)
        number++;
    return number;
}

static int compare_files(const void *left, const void *right)
{
    inode_t a = ((const struct file *)left)->inode.number, b = ((const struct file *)right)->inode.number;
    return (a > b) - (a < b);
}

/* It is lost+found.1 or later if a file has taken the name. This moves `files`. */
static enum status find_lost_and_found(struct survey *survey, inode_t *number)
{
    static const char stem[] = "lost+found";
    for (uint32_t attempt = 0;; attempt++) {
        char name[FS_NAME_MAX + 1];
        vary_name(name, stem, attempt);
        const struct value *value = values_find_name(&survey->values, survey->env, FS_ROOT, KIND_ENTRY, name);
        if (!value)
            break;
        *number = entry_of(value).inode;
        if (entry_of(value).type == FS_TYPE_DIRECTORY)
            return STATUS_OK;
    }
    *number = unused_inode(survey);
    TRY(survey_invent_file(survey, *number, LOST_AND_FOUND_MODE));
    ARRAY_SORT(survey->files, compare_files);
    struct file *made = survey_file(survey, *number);
    made->inode.uid = survey->files.items[0].inode.uid;
    made->inode.gid = survey->files.items[0].inode.gid;
    return adopt(survey, FS_ROOT, stem, made);
}

static enum status adopt_nameless(struct survey *survey)
{
    bool any = false;
    FOR_FILES (file, survey)
        any |= is_nameless(file);
    if (!any)
        return STATUS_OK;
    inode_t home;
    TRY(find_lost_and_found(survey, &home));
    FOR_FILES (file, survey) {
        if (!is_nameless(file))
            continue;
        char stem[24];
        snprintf(stem, sizeof stem, "#%" PRIu64, file->inode.number);
        note(survey, FOUND_NAMELESS, file->inode.number, "its name is lost, and this one takes its place");
        TRY(adopt(survey, home, stem, file));
    }
    return values_settle(&survey->values);
}

static void count_links(struct survey *survey)
{
    survey->files.items[0].links = 1;
    FOR_FILES (directory, survey) {
        if (!is_directory(directory) || directory->deleted)
            continue;
        directory->links++;
        FOR_VALUES (value, &survey->values, directory->inode.number, KIND_ENTRY) {
            struct file *file = survey_file(survey, entry_of(value).inode);
            file->links++;
            directory->links += is_directory(file);
        }
    }
}

/* Once records are lost, wrong counts follow from that, and are repaired without a word. */
static void check_links(struct survey *survey, struct file *file)
{
    struct inode *inode = &file->inode;
    inode_t parent = inode->number == FS_ROOT ? FS_ROOT : file->name.inode;
    if (inode->links != file->links) {
        if (!survey->records_lost)
            note(survey, FOUND_LINK_COUNT, inode->number, "it counts %" PRIu32 " links, and has %" PRIu32,
                 inode->links, file->links);
        inode->links = file->links;
        file->changed = true;
    }
    if (is_directory(file) && !file->deleted && inode->parent != parent) {
        if (!survey->records_lost)
            note(survey, FOUND_PARENT, inode->number, "its '..' leads to the wrong directory");
        inode->parent = parent;
        file->changed = true;
    }
}

static void check_segments(struct survey *survey, struct file *directory)
{
    struct inode *inode = &directory->inode;
    uint8_t stored = inode->last_segment;
    while (values_first(&survey->values,
                        key_of(inode->number, KIND_ENTRY, (inode->last_segment + 1u) * SEGMENT_INDEXES)))
        inode->last_segment++;
    if (inode->last_segment == stored)
        return;
    if (!survey->records_lost)
        note(survey, FOUND_ENTRY, inode->number, "some of its names are filed where no lookup finds them");
    directory->changed = true;
}

static enum status check_orphans(struct survey *survey)
{
    FOR_VALUES (value, &survey->values, 0, KIND_ORPHAN) {
        const struct file *file = survey_file(survey, value->key.index);
        if (file && (file->deleted || inode_type(&file->inode) == FS_TYPE_FILE))
            continue;
        note(survey, FOUND_ORPHAN, value->key.index, "it is listed as waiting to be freed, but is not");
        value_drop(value);
    }
    FOR_FILES (file, survey) {
        struct key key = key_of(0, KIND_ORPHAN, file->inode.number);
        if (!file->deleted || values_find(&survey->values, key))
            continue;
        if (!file->changed)
            note(survey, FOUND_ORPHAN, file->inode.number,
                 "it was deleted, but its space would never be freed");
        TRY(values_put(&survey->values, key, NULL, 0));
    }
    return values_settle(&survey->values);
}

enum status survey_names(struct survey *survey)
{
    TRY(check_slots(survey));
    FOR_FILES (directory, survey)
        if (is_directory(directory))
            FOR_VALUES (value, &survey->values, directory->inode.number, KIND_ENTRY)
                TRY(follow_entry(survey, value));
    break_loops(survey);
    mark_deleted(survey);
    TRY(adopt_nameless(survey));
    count_links(survey);
    FOR_FILES (file, survey) {
        check_links(survey, file);
        check_segments(survey, file);
    }
    return check_orphans(survey);
}
