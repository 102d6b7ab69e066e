/* A filesystem's contents in memory, in the plainest form. Times are left out, but for atime. */
#ifndef TESTS_FS_FILES_H
#define TESTS_FS_FILES_H

#include "fs/fs.h"

enum { FILES_MAX = 96, NAMES_MAX = 128, XATTRS_MAX = 3 };

struct file {
    struct fs_attributes attributes; /* inode 0: unused. The size is 0 for a directory */
    inode_t parent;                  /* of a directory */
    uint32_t holds;
    uint8_t *data; /* the window: see file_base. Zeros follow `capacity` */
    size_t capacity;
    uint64_t data_digest;
    uint64_t target_digest, xattr_digests[XATTRS_MAX]; /* 0 for none */
};

struct name {
    inode_t directory, inode; /* 0: unused */
    char text[FS_NAME_MAX + 1];
};

struct files {
    struct file files[FILES_MAX];
    struct name names[NAMES_MAX];
    size_t window; /* the most data that a file has */
};

extern const char *const xattr_names[XATTRS_MAX];

static inline uint32_t file_type(const struct file *file)
{
    return file->attributes.mode & FS_TYPE_MASK;
}

/* Where the file's data begins. Some files start with a hole of almost 4 GiB. */
uint64_t file_base(const struct file *file);
/* NULL writes zeros. The size stays. */
void file_write(struct file *file, uint64_t offset, const uint8_t *data, size_t length);
void file_read(const struct file *file, uint64_t offset, uint8_t *data, size_t length);
void file_clear(struct file *file);

/* NULL if there is none. Inode 0 finds an unused file, and a NULL text any name. */
struct file *files_find(struct files *files, inode_t inode);
struct name *files_lookup(struct files *files, inode_t directory, const char *text);
struct name *files_unused_name(struct files *files);

/* Never 0. */
uint64_t digest_of(const void *bytes, size_t length);
uint64_t file_digest(const struct file *file);
/* Of all that has a name. */
uint64_t files_digest(const struct files *files);

struct files *files_create(size_t window);
struct files *files_clone(const struct files *files);
void files_free(struct files *files);

/* Reads a whole volume into empty `files`, or one file's contents anew. STATUS_CORRUPT also if the volume
 * contradicts itself. */
enum status files_load(struct files *files, struct fs *fs);
enum status file_load(struct file *file, size_t window, struct fs *fs);

#endif
