/* Values that go by a name: a directory's entries, and extended attributes. */
#ifndef FS_INODE_NAME_H
#define FS_INODE_NAME_H

#include "fs/state.h"

struct name_slot {
    struct key key; /* where the name is, or else where it can go */
    bool taken;
    bool full; /* it is not there, and has nowhere to go: too many names share its hash */
};

/* Among the indexes that begin at `base`: those of an inode's attributes, or of a segment of a directory. */
enum status name_find(struct fs *fs, struct key base, const char *name, struct name_slot *slot);
enum status name_load(struct fs *fs, struct key key, char name[FS_NAME_MAX + 1]);
/* The owner's first at or after `index`. STATUS_NOT_FOUND after the last. */
enum status name_next(struct fs *fs, inode_t owner, enum kind kind, uint64_t index, struct key *key);

#endif
