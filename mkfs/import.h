/* Copies a folder of the host into a volume: modes, owners, times, hard links, extended attributes, holes
 * and special files. The same tree always makes the same calls, whatever filesystem it is on. */
#ifndef MKFS_IMPORT_H
#define MKFS_IMPORT_H

#include <sys/stat.h>

#include "fs/fs.h"
#include "host/error.h"

struct import_source {
    const char *directory;
    const struct stat *leave_out; /* NULL, or a file to pass over: the image itself */
    bool set_owner;               /* every file gets `uid` and `gid` */
    uint32_t uid, gid;
    bool clamp_times; /* no mtime is after `epoch`, and atime is mtime */
    int64_t epoch;
    void *context;
    /* If set, told of the report's `work`. Returning false stops with STATUS_INTERRUPTED. */
    bool (*progress)(void *context, uint64_t done);
};

struct import_report {
    uint64_t files, directories, bytes;
    uint64_t work;           /* bytes of data, and a few for each name */
    uint64_t xattrs_refused; /* ACLs, as a rule */
    uint32_t fingerprint;    /* of the names and the data */
};

/* Into the root of an empty volume. If the tree is at fault `error` has the line; if the volume is, or is
 * full, its text is empty. */
enum status import_tree(struct fs *fs, const struct env *env, const struct import_source *source,
                        struct import_report *report, struct error *error);

/* About the `work` of the whole tree, from sizes alone. */
uint64_t import_estimate_work(const struct import_source *source);

#endif
