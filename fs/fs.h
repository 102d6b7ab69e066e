/* Files and directories on an FTL's logical pages, addressed by inode number.
 *
 * Every call that changes something is atomic: after a cut the volume is as it was after some call,
 * and no older than the last fs_sync. Only timestamps may lag, by about a minute, and a long fs_write,
 * fs_punch or fs_allocate may be cut or fail in the middle. Any other call that fails has changed nothing;
 * where that cannot be had, the volume stops, gives the same error to every later call that would write, and
 * opens whole again.
 *
 * There is no locking: one call at a time. Permissions are the caller's to check. A name is 1 to
 * FS_NAME_MAX bytes, ended by a zero, with no slash, and neither "." nor "..": STATUS_NAME_TOO_LONG or
 * STATUS_INVALID otherwise. Any call may give STATUS_LOST or STATUS_CORRUPT, for what it touches alone,
 * and STATUS_NOT_FOUND for an inode that does not exist. */
#ifndef FS_FS_H
#define FS_FS_H

#include "base/codec.h"
#include "base/files.h"
#include "ftl/ftl.h"

enum {
    FS_FORMAT_VERSION = 1,
    FS_LABEL_MAX = 64,
    FS_LINK_MAX = 65000,        /* hard links; a directory may have any number of subdirectories */
    FS_XATTR_VALUE_MAX = 65536, /* less on a small volume: see fs_info */
};

#define FS_FILE_MAX ((uint64_t)1 << 44) /* bytes */

struct fs;
struct crypt; /* the key of an encrypted volume: see fs/crypt/crypt.h */

/* The volume. */

struct fs_format_options {
    const char *label; /* NULL for none; STATUS_NAME_TOO_LONG past FS_LABEL_MAX */
    bool no_compress;
    uint32_t uid, gid;   /* of the root directory, whose mode is 0755 */
    struct crypt *crypt; /* NULL, or from crypt_format */
};

/* Makes an empty filesystem on an FTL that was just formatted and opened, and commits it. */
enum status fs_format(struct ftl *ftl, const struct env *env, const struct fs_format_options *options);

struct fs_options {
    bool read_only;            /* must be set if the FTL was opened so */
    size_t cache_bytes;        /* for tree nodes; 0 for 8 MiB. Raised to the least that works. */
    const struct codec *codec; /* without one, nothing is compressed, and compressed data is unreadable */
    /* If not 0, this takes the place of `cache_bytes`: fs_open takes so much, in at most FS_ALLOCATIONS
     * pieces, and no later call needs more. There can then be no codec, at most `holds` inodes are held at a
     * time, and a symlink's target or an extended attribute with its name must fit a page. */
    size_t memory_bytes;
    uint32_t holds;
    /* NULL, or from crypt_open; it must outlive the volume. Without it an encrypted volume gives
     * STATUS_NOT_PERMITTED, logged. */
    struct crypt *crypt;
};

enum { FS_ALLOCATIONS = 8 };

/* The least `memory_bytes`, for the page size of ftl_info. */
size_t fs_least_memory(uint32_t page_size, uint32_t holds);

/* Replays the log, and writes nothing. `ftl`, `env` and the codec stay the caller's, and must outlive
 * the volume; the FTL must not have been written since it was opened, unless by fs_format. Gives
 * STATUS_UNFORMATTED, STATUS_CORRUPT, STATUS_LOST or STATUS_TOO_NEW with the reason logged as an error.
 * An unknown read-only feature gives STATUS_TOO_NEW too, unless `read_only` is set. */
enum status fs_open(struct ftl *ftl, const struct env *env, const struct fs_options *options, struct fs **fs);
/* Releases every held inode, syncs, and frees `fs`, whatever the result. Then close the FTL. */
enum status fs_close(struct fs *fs);
/* Frees `fs` and writes nothing, as a cut would. */
void fs_abandon(struct fs *fs);

struct fs_info {
    char label[FS_LABEL_MAX + 1];
    uint32_t format_version;
    bool compress, encrypted;
    bool read_only;             /* opened so, or worn out */
    enum status stopped;        /* STATUS_OK, or the error that stopped the volume */
    uint32_t page_size;         /* the unit of the next two; not always a power of two */
    uint32_t pages;             /* what an empty volume can hold */
    uint32_t free_pages;        /* a new file of this size can be written, however little it compresses */
    uint64_t inodes;            /* in use */
    uint64_t free_inodes;       /* an estimate: inodes take room as they are made */
    uint32_t io_size;           /* writes of this size and alignment cost least */
    uint32_t atomic_write_size; /* no write up to this size is cut in the middle, unless it is short */
    uint32_t xattr_value_max, symlink_max;
};

/* Neither costs flash access. The second is `compress` alone. */
struct fs_info fs_info(const struct fs *fs);
bool fs_compresses(const struct fs *fs);

/* Returns once everything so far is on the chip. With nothing unsynced it costs nothing. STATUS_READ_ONLY if
 * the chip is too worn to settle what a cut left, since the last commit that this open found may then be
 * torn. */
enum status fs_sync(struct fs *fs);
/* The same, but it vouches only for the changes made since the open. For a caller that is about to close. */
enum status fs_flush(struct fs *fs);
/* Whether fs_sync has anything to do. The caller's timer uses it to bound what a cut can lose. */
bool fs_is_dirty(const struct fs *fs);

/* Whether fs_background should run soon, busy or not: data is at risk, or space waits to be freed.
 * It costs nothing, so ask after every request, reads too: that keeps refresh going when nothing writes. */
bool fs_needs_background(const struct fs *fs);
/* One short step of freeing what was deleted, or else of ftl_maintain. It syncs first if it has to.
 * `*more` says whether another step would find work. Does nothing on a read-only volume. */
enum status fs_background(struct fs *fs, bool *more);
/* Reads the next `pages` live pages, so that weak ones are noticed. For an idle volume's slow timer. */
enum status fs_patrol(struct fs *fs, uint32_t pages);

/* Inodes. */

enum status fs_getattr(struct fs *fs, inode_t inode, struct fs_attributes *attributes);

/* Sets the `fields` from `wanted`. Here and below, `result` may be NULL. Reading never changes atime. */
enum status fs_setattr(struct fs *fs, inode_t inode, uint32_t fields, const struct fs_attributes *wanted,
                       struct fs_attributes *result);

/* An inode that loses its last name lives on while it is held, and is reclaimed at its last release, or
 * after a cut. Holds count. Each held inode takes a few bytes, so hold what is open, not all that was
 * looked up. */
enum status fs_hold(struct fs *fs, inode_t inode);
enum status fs_release(struct fs *fs, inode_t inode);

/* Names. */

enum status fs_lookup(struct fs *fs, inode_t directory, const char *name, struct fs_attributes *result);

/* create, mknod, mkdir and symlink. */
enum status fs_create(struct fs *fs, inode_t directory, const char *name, const struct fs_new *what,
                      struct fs_attributes *result);
enum status fs_link(struct fs *fs, inode_t inode, inode_t directory, const char *name,
                    struct fs_attributes *result);
enum status fs_unlink(struct fs *fs, inode_t directory, const char *name);
enum status fs_rmdir(struct fs *fs, inode_t directory, const char *name);

enum status fs_rename(struct fs *fs, inode_t from_directory, const char *from_name, inode_t to_directory,
                      const char *to_name, enum fs_rename_mode mode);
/* Ends the target with a zero. */
enum status fs_readlink(struct fs *fs, inode_t inode, char target[FS_SYMLINK_MAX + 1]);

/* The first entry after `cookie`, which is 0 to begin; "." and ".." come first. STATUS_PAST_END after
 * the last. An entry that stays in place is given exactly once, whatever comes and goes around it. For
 * its attributes, call fs_getattr. */
enum status fs_readdir(struct fs *fs, inode_t directory, uint64_t cookie, struct fs_entry *entry);

/* File data. */

/* `*done` is short only at the end of the file. On an error it counts the good bytes before the first
 * that cannot be read. */
enum status fs_read(struct fs *fs, inode_t inode, uint64_t offset, void *data, size_t length, size_t *done);
/* If only a part fits, that part is written: `*done` is short, and the result STATUS_OK. Up to 128 KiB
 * are written atomically wherever the FTL grants a transaction that large, unless memory is fixed. */
enum status fs_write(struct fs *fs, inode_t inode, uint64_t offset, const void *data, size_t length,
                     size_t *done);
/* Makes the range read as zeros, and frees the whole pages in it. The size stays. */
enum status fs_punch(struct fs *fs, inode_t inode, uint64_t offset, uint64_t length);
/* Sets space aside, so that no write in the range gives STATUS_NO_SPACE until it is punched or truncated
 * away. `flags` are of enum fs_allocate_flag. It costs a short program for each page that was not plain. */
enum status fs_allocate(struct fs *fs, inode_t inode, uint64_t offset, uint64_t length, uint32_t flags);

/* As lseek. STATUS_PAST_END is its ENXIO. */
enum status fs_seek(struct fs *fs, inode_t inode, uint64_t offset, enum fs_whence whence, uint64_t *found);

/* Extended attributes. A name is any 1 to FS_XATTR_NAME_MAX bytes (STATUS_RANGE otherwise), prefix and
 * all. For get and list, `*length` is the whole length; a `capacity` of 0 asks for that alone, and any
 * other that is too small gives STATUS_RANGE. The two names of base/acl.h take only a valid ACL, and an
 * access ACL and the mode follow each other. */

enum status fs_setxattr(struct fs *fs, inode_t inode, const char *name, const void *value, size_t length,
                        enum fs_xattr_mode mode);
enum status fs_getxattr(struct fs *fs, inode_t inode, const char *name, void *value, size_t capacity,
                        size_t *length);
/* The names, each ended by a zero. */
enum status fs_listxattr(struct fs *fs, inode_t inode, char *names, size_t capacity, size_t *length);
enum status fs_removexattr(struct fs *fs, inode_t inode, const char *name);

#endif
