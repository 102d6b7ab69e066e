/* What one file holds, for import.c. */
#ifndef MKFS_IMPORT_FILE_H
#define MKFS_IMPORT_FILE_H

#include "mkfs/import.h"

/* What a mount hands to fs_write at a time; also holds any extended attribute. */
enum { IMPORT_CHUNK = 128 * 1024 };

struct importer {
    struct fs *fs;
    const struct env *env;
    const struct import_source *source;
    struct import_report *report;
    struct error *error;
    void *linked; /* a tsearch tree of the files with several names */
    uint8_t *chunk;
};

/* Counts bytes towards the fingerprint, and `work` towards progress. */
enum status import_account(struct importer *importer, const void *bytes, size_t length, size_t work);
/* Says what errno has against `path`, and gives the status for that. */
enum status import_host_error(struct importer *importer, const char *path);

/* Chunks of zeros become holes. The caller sets the size. */
enum status import_data(struct importer *importer, const char *path, uint64_t size, inode_t inode);
enum status import_xattrs(struct importer *importer, const char *path, inode_t inode);

#endif
