#include "tests/fs/files.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/util.h"

const char *const xattr_names[XATTRS_MAX] = {"user.a", "user.mime_type", "security.selinux"};

static void *or_abort(void *memory)
{
    if (!memory)
        abort();
    return memory;
}

uint64_t file_base(const struct file *file)
{
    return file->attributes.inode % 7 == 0 ? ((uint64_t)1 << 32) - 3000 : 0;
}

static uint64_t mix(uint64_t value)
{
    return random_next(&value);
}

/* A sum over the words, to which zeros add nothing, so that a write changes it by its own words alone. */
static uint64_t sum_words(const uint8_t *data, size_t from, size_t end)
{
    uint64_t sum = 0, word;
    for (size_t at = from - from % sizeof word; at < end; at += sizeof word) {
        memcpy(&word, data + at, sizeof word);
        sum += word ? mix(word + at * 0x2545f4914f6cdd1dU) : 0;
    }
    return sum;
}

void file_write(struct file *file, uint64_t offset, const uint8_t *data, size_t length)
{
    size_t from = offset - file_base(file), end = from + length;
    if (!data)
        end = MIN(end, file->capacity);
    if (end <= from)
        return;
    if (end > file->capacity) {
        size_t capacity = DIV_ROUND_UP(end, 1024) * 1024;
        file->data = or_abort(realloc(file->data, capacity));
        memset(file->data + file->capacity, 0, capacity - file->capacity);
        file->capacity = capacity;
    }
    file->data_digest -= sum_words(file->data, from, end);
    if (data)
        memcpy(file->data + from, data, length);
    else
        memset(file->data + from, 0, end - from);
    file->data_digest += sum_words(file->data, from, end);
}

void file_read(const struct file *file, uint64_t offset, uint8_t *data, size_t length)
{
    size_t from = offset - file_base(file);
    memset(data, 0, length);
    if (from < file->capacity)
        memcpy(data, file->data + from, MIN(length, file->capacity - from));
}

void file_clear(struct file *file)
{
    free(file->data);
    *file = (struct file){0};
}

struct file *files_find(struct files *files, inode_t inode)
{
    for (struct file *file = files->files; file < files->files + FILES_MAX; file++)
        if (file->attributes.inode == inode)
            return file;
    return NULL;
}

struct name *files_lookup(struct files *files, inode_t directory, const char *text)
{
    for (struct name *name = files->names; name < files->names + NAMES_MAX; name++)
        if (name->directory == directory && (!text || strcmp(name->text, text) == 0))
            return name;
    return NULL;
}

struct name *files_unused_name(struct files *files)
{
    return files_lookup(files, 0, NULL);
}

uint64_t digest_of(const void *bytes, size_t length)
{
    uint64_t digest = length;
    for (size_t i = 0; i < length; i++)
        digest = (digest ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3U;
    return mix(digest) | 1;
}

uint64_t file_digest(const struct file *file)
{
    const struct fs_attributes *it = &file->attributes;
    const uint64_t fields[] = {it->inode,
                               it->mode,
                               it->links,
                               it->uid,
                               it->gid,
                               it->device_major,
                               it->device_minor,
                               it->size,
                               file->parent,
                               (uint64_t)it->atime.seconds,
                               file->data_digest,
                               it->atime.nanoseconds,
                               file->target_digest};
    uint64_t digest = 0;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        digest = mix(digest ^ fields[i]);
    for (size_t i = 0; i < XATTRS_MAX; i++)
        digest = mix(digest ^ file->xattr_digests[i]);
    return digest;
}

uint64_t files_digest(const struct files *files)
{
    uint64_t sum = 0;
    for (const struct file *file = files->files; file < files->files + FILES_MAX; file++)
        if (file->attributes.links)
            sum += file_digest(file);
    for (const struct name *name = files->names; name < files->names + NAMES_MAX; name++)
        if (name->directory)
            sum += mix(mix(digest_of(name->text, strlen(name->text)) ^ name->directory) ^ name->inode);
    return sum;
}

struct files *files_create(size_t window)
{
    struct files *files = or_abort(calloc(1, sizeof *files));
    files->window = window;
    return files;
}

struct files *files_clone(const struct files *files)
{
    struct files *copy = files_create(files->window);
    *copy = *files;
    for (struct file *file = copy->files; file < copy->files + FILES_MAX; file++)
        if (file->data)
            file->data = memcpy(or_abort(malloc(file->capacity)), file->data, file->capacity);
    return copy;
}

void files_free(struct files *files)
{
    for (struct file *file = files->files; file < files->files + FILES_MAX; file++)
        file_clear(file);
    free(files);
}

enum status file_load(struct file *file, size_t window, struct fs *fs)
{
    struct fs_attributes found;
    uint64_t base = file_base(file), first_data;
    TRY(fs_getattr(fs, file->attributes.inode, &found));
    enum status status = fs_seek(fs, found.inode, 0, FS_SEEK_DATA, &first_data);
    if (status != STATUS_PAST_END) {
        TRY(status);
        if (first_data + fs_info(fs).page_size <= base)
            return STATUS_CORRUPT;
    }
    if (found.size > base + window)
        return STATUS_CORRUPT;
    size_t length = found.size > base ? found.size - base : 0, done;
    uint8_t *data = or_abort(malloc(length + 1));
    status = fs_read(fs, found.inode, base, data, length + 1, &done);
    if (status == STATUS_OK && done != length)
        status = STATUS_CORRUPT;
    if (status == STATUS_OK) {
        file_write(file, base, NULL, window);
        file_write(file, base, data, length);
        file->attributes.size = found.size;
    }
    free(data);
    return status;
}

static enum status load_xattrs(struct file *file, struct fs *fs)
{
    uint8_t value[FS_XATTR_VALUE_MAX];
    size_t unlisted, length;
    TRY(fs_listxattr(fs, file->attributes.inode, NULL, 0, &unlisted));
    for (size_t i = 0; i < XATTRS_MAX && unlisted; i++) {
        enum status status =
            fs_getxattr(fs, file->attributes.inode, xattr_names[i], value, sizeof value, &length);
        if (status == STATUS_NO_ATTRIBUTE)
            continue;
        TRY(status);
        file->xattr_digests[i] = digest_of(value, length);
        unlisted -= strlen(xattr_names[i]) + 1;
    }
    return unlisted ? STATUS_CORRUPT : STATUS_OK;
}

static enum status add_entry(struct files *files, struct fs *fs, inode_t directory,
                             const struct fs_entry *entry)
{
    struct fs_attributes found;
    TRY(fs_lookup(fs, directory, entry->name, &found));
    struct name *name = files_unused_name(files);
    struct file *file = files_find(files, found.inode);
    file = file ? file : files_find(files, 0);
    if (!name || !file || found.inode != entry->inode || (found.mode & FS_TYPE_MASK) != entry->type)
        return STATUS_CORRUPT;
    *name = (struct name){.directory = directory, .inode = found.inode};
    memcpy(name->text, entry->name, sizeof name->text);
    file->attributes.inode = found.inode;
    return STATUS_OK;
}

static enum status load_entries(struct files *files, struct file *directory, struct fs *fs)
{
    inode_t inode = directory->attributes.inode;
    directory->attributes.size = 0;
    enum status status;
    for (struct fs_entry entry = {0}; (status = fs_readdir(fs, inode, entry.cookie, &entry)) == STATUS_OK;) {
        if (strcmp(entry.name, "..") == 0)
            directory->parent = entry.inode;
        else if (strcmp(entry.name, ".") != 0)
            TRY(add_entry(files, fs, inode, &entry));
    }
    return status == STATUS_PAST_END ? STATUS_OK : status;
}

/* Files are found in the order of the array, so it is its own queue. */
enum status files_load(struct files *files, struct fs *fs)
{
    files->files[0].attributes.inode = FS_ROOT;
    for (struct file *file = files->files; file < files->files + FILES_MAX && file->attributes.inode;
         file++) {
        TRY(fs_getattr(fs, file->attributes.inode, &file->attributes));
        TRY(load_xattrs(file, fs));
        if (file_type(file) == FS_TYPE_DIRECTORY) {
            TRY(load_entries(files, file, fs));
        } else if (file_type(file) == FS_TYPE_FILE) {
            TRY(file_load(file, files->window, fs));
        } else if (file_type(file) == FS_TYPE_SYMLINK) {
            char target[FS_SYMLINK_MAX + 1];
            TRY(fs_readlink(fs, file->attributes.inode, target));
            file->target_digest = digest_of(target, strlen(target));
        }
    }
    return STATUS_OK;
}
