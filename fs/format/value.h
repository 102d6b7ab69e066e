/* The tree's values, by kind. See docs/format.md, part 2. Each decoder takes a whole value, and gives false
 * for one that makes no sense. Each encoder returns the length. A KIND_TARGET is the target's bytes,
 * and a KIND_ORPHAN is empty. */
#ifndef FS_FORMAT_VALUE_H
#define FS_FORMAT_VALUE_H

#include "fs/format/key.h"
#include "fs/format/superblock.h"

/* KIND_INODE. */

enum { INODE_VALUE_MAX = 96 };

struct inode {
    inode_t number; /* from the key */
    uint32_t mode, uid, gid;
    uint32_t links;         /* 0 for an orphan. A directory's are 2 and one for each subdirectory */
    uint64_t size;          /* of a file, or a symlink's target */
    uint64_t stored;        /* of a file: the sum of extent_stored over its extents */
    uint64_t allocated_end; /* of a file: where the space that fs_allocate set aside past `size` ends, or 0 */
    inode_t parent;         /* of a directory; the root is its own */
    uint8_t last_segment;   /* of a directory: the highest that may hold entries, */
    uint8_t open_segment;   /* and the one that takes new names */
    uint32_t device_major, device_minor;
    struct timestamp atime, mtime, ctime;
};

static inline uint32_t inode_type(const struct inode *inode)
{
    return inode->mode & FS_TYPE_MASK;
}

/* In bytes: no extent reaches past the page that holds the last of them, unless the file is an orphan. */
static inline uint64_t inode_reach(const struct inode *inode)
{
    return inode->allocated_end > inode->size ? inode->allocated_end : inode->size;
}

struct fs_attributes inode_attributes(const struct inode *inode);

bool is_file_type(uint32_t type);
uint32_t inode_encode(const struct inode *inode, uint8_t value[INODE_VALUE_MAX]);
bool inode_decode(inode_t number, const uint8_t *value, uint32_t length, struct inode *inode);

/* A touch is the part of an inode that a write changes: one time for both mtime and ctime, and a file's
 * `size` and `stored`. */
enum { TOUCH_MAX = 3 * VARINT_MAX + 4 };

/* 0 if the two times differ, or if `allocated_end` could change the length of the value and not of the touch.
 */
uint32_t touch_encode(const struct inode *inode, uint8_t touch[TOUCH_MAX]);
/* Changes an encoded inode in place. False, with nothing changed, if either makes no sense. */
bool touch_apply(const uint8_t *touch, uint32_t touch_length, uint8_t value[INODE_VALUE_MAX],
                 uint32_t *length);

/* KIND_ENTRY and KIND_XATTR: one byte of length, the name, and then the entry's inode and type, or the
 * attribute's value. */

enum { NAME_SLOTS = 256, ENTRY_VALUE_MAX = 1 + FS_NAME_MAX + VARINT_MAX };

/* A directory's indexes are divided into segments, and a name may be in any one. Attributes use the first. */
enum { SEGMENTS = 8 };
#define SEGMENT_INDEXES ((uint64_t)1 << 35)

/* The first of the NAME_SLOTS indexes that the name may have in a segment. Names that collide take any that
 * is free. */
uint64_t name_index(const struct env *env, const char *name);
void put_name(struct writer *writer, const char *name);
/* Copies the name out of either kind of value, or out of its first 1 + FS_NAME_MAX bytes. What follows it
 * begins at 1 + value[0]. `name` may be `value` itself. */
bool name_decode(const uint8_t *value, uint32_t length, char name[FS_NAME_MAX + 1]);
/* STATUS_OK for what fs.h calls a name. */
enum status entry_name_check(const char *name);

uint32_t entry_encode(const char *name, inode_t inode, uint32_t type, uint8_t value[ENTRY_VALUE_MAX]);
/* Leaves the cookie alone. `value` may lie at the start of `entry`. */
bool entry_decode(const uint8_t *value, uint32_t length, struct fs_entry *entry);

/* KIND_DATA. A file's extents do not overlap, and what none of them covers reads as zeros. See also
 * inode_reach. */

enum extent_type {
    EXTENT_INLINE,     /* the first bytes of one page, in the value itself, after this type */
    EXTENT_PLAIN,      /* a logical page for each page of the file */
    EXTENT_COMPRESSED, /* a deflate stream over a run of logical pages */
};

enum { EXTENT_VALUE_MAX = 24 }; /* unless it is inline */

struct extent {
    enum extent_type type;
    uint64_t index; /* from the key */
    uint32_t span;  /* pages of the file that it covers */
    lpn_t first;    /* the run of logical pages; none if it is inline */
    uint32_t pages;
    uint32_t length; /* inline or compressed: the bytes that count; zeros follow to the end of the span */
    uint32_t packed_length, plain_length; /* compressed: the stream, and all that it inflates to */
    const uint8_t *bytes;                 /* inline: points into the value */
};

/* Not for an inline extent. */
uint32_t extent_encode(const struct extent *extent, uint8_t value[EXTENT_VALUE_MAX]);
bool extent_decode(uint64_t index, const uint8_t *value, uint32_t length, const struct layout *layout,
                   struct extent *extent);

static inline uint64_t extent_stored(const struct extent *extent, uint32_t page_size)
{
    return extent->type == EXTENT_INLINE ? extent->length : (uint64_t)extent->pages * page_size;
}

#endif
