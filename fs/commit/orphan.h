/* Freeing what was deleted or truncated. One change does as much as fits it; if any is left, or the inode
 * is held, that change also makes it an orphan. The rest is freed in steps that no caller can see.
 *
 * Orphans are settled before the call that made them returns. Those that a cut or a failure leaves are
 * pending, and are settled before the next change, or in the background. */
#ifndef FS_COMMIT_ORPHAN_H
#define FS_COMMIT_ORPHAN_H

#include "fs/state.h"

/* Within a change, in place of inode_save, for an inode with no links or a lower size. `*orphaned` says
 * whether to call orphan_reclaim once the change is made. */
enum status orphan_settle(struct fs *fs, struct inode *inode, bool *orphaned);
/* What it cannot do stays pending. */
void orphan_reclaim(struct fs *fs, inode_t inode);

/* Finds out whether a volume that was just opened has any. */
enum status orphans_notice(struct fs *fs);
/* Lets go of every held inode. Those with no name are then pending. */
void orphans_release_all(struct fs *fs);
/* One change towards there being none pending. */
enum status orphans_step(struct fs *fs);

/* Every call that changes the volume begins with one of these. */
enum status prepare_to_change(struct fs *fs);
enum status prepare_to_change_file(struct fs *fs, inode_t inode, struct inode *file);

#endif
