/* The segments of a large directory.
 *
 * Entries lie in the order of their hashes, and inodes in the order of their making. Once either fills more
 * leaves than a transaction holds, nearly every create, and every delete in the order of a listing, would
 * cost a leaf of its own. So a directory is divided: new names go to its open segment, and another is opened
 * when that one's entries and inodes would fill about 384 pages, half of a transaction on NAND. A lookup
 * tries each segment in use. */
#ifndef FS_INODE_SEGMENT_H
#define FS_INODE_SEGMENT_H

#include "fs/inode/name.h"

/* As name_find, in all segments. A name that is not there is given a slot in the open one. */
enum status segments_find(struct fs *fs, const struct inode *directory, const char *name,
                          struct name_slot *slot);
/* Within a change that has added an entry at `index`: may open another segment, and then saves the inode. */
enum status segments_review(struct fs *fs, struct inode *directory, uint64_t index);

#endif
