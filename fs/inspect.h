/* What fsck needs beyond fs.h.
 *
 * To look, it reads pages itself and decodes them with fs/format/: the superblock, the tree from
 * ROOT_PAGE down, and then the log, whose records change the values found. On a sound volume the
 * mapped pages are exactly the superblock, the log, the stored nodes, and the extents as the log
 * leaves them (after a scan, any others too). Orphans are no damage.
 *
 * To repair, it first makes the stored pages a sound tree, straight on the FTL: a superblock, an empty
 * leaf for each gap, and new nodes above the leaves. It trims or forgets the pages that nothing uses.
 * Then it opens the volume here, and repairs the values. */
#ifndef FS_INSPECT_H
#define FS_INSPECT_H

#include "fs/format/log.h"
#include "fs/format/node.h"
#include "fs/format/value.h"

/* As fs_open, but the FTL may have been written, no page is forgotten and no orphan reclaimed. The
 * replay goes on past missing or damaged log pages, taking every record that it can decode and apply
 * from the pages of the superblock's generation. The first commit writes the nodes and empties the log;
 * fs_sync and fs_close make one even if nothing was changed. Every call in fs.h works. */
enum status fs_open_for_repair(struct ftl *ftl, const struct env *env, const struct fs_options *options,
                               struct fs **fs);

/* Each of these is one change, atomic and in order like those of fs.h, and may use the pages that a full
 * volume keeps back. None checks what it is given, or touches anything else. */

enum status fs_put_value(struct fs *fs, struct key key, const uint8_t *value, uint32_t length);
/* Deletes every piece of the value that is there, if any. */
enum status fs_delete_value(struct fs *fs, struct key key);
enum status fs_set_inode_counters(struct fs *fs, struct inode_counters counters);

#endif
