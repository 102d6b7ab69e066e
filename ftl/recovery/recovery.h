/* Finding the last commit after a checkpoint, and making a mount's view of the volume last.
 *
 * 1. Opening writes nothing. The newest commit's page may be torn and yet read well, so it is served from
 * memory until the recovery has made it safe.
 * 2. A recovery is atomic. It starts a new epoch, which leaves behind all that a cut aborted, and it erases
 * only blocks that are free whether or not that commit counts. */
#ifndef FTL_RECOVERY_RECOVERY_H
#define FTL_RECOVERY_RECOVERY_H

#include "ftl/redundancy/redundancy.h"

struct recovery {
    bool due; /* before the first write */
};

/* replay.c */

/* Adds what the host committed since the checkpoint. STATUS_CORRUPT if the anchor is stale. If `shifted` is
 * given, and a block of the pool is not where it should be, it is set and nothing is added. */
enum status replay_epoch(struct ftl *ftl, bool *shifted);

/* recover.c */

/* After a volume has been loaded. */
void recovery_plan(struct ftl *ftl);
enum status recover_if_due(struct ftl *ftl);
/* Writes the first state of a volume that has none in this version: a new one, an upgrade or a salvage. Only
 * free blocks that are not RECENT are erased before it stands. */
enum status recovery_write_first_state(struct ftl *ftl);
enum leftovers { LEFTOVERS_ALL, LEFTOVERS_OF_ANCHORS, LEFTOVERS_UNSURE };

/* Erases an unused block ahead of its turn. If it fails it is retired, and that is no error. */
enum status recovery_erase_block(struct ftl *ftl, uint32_t block);
/* Erases the unused blocks that hold such. */
enum status recovery_erase_leftovers(struct ftl *ftl, enum leftovers which);

#endif
