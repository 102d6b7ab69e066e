/* Parity over groups of blocks, on a redundant volume; on any other these calls do nothing. table/ keeps the
 * groups in memory and io/ rebuilds pages from them. docs/redundancy.md has the reasons and the bytes.
 *
 * 1. A group is written once, between transactions, over what its members hold by then.
 * 2. With checkpoints it counts from the next one, which lists its parity block. Without, it counts from its
 *    DONE flag to its VOID flag.
 * 3. After an unmount, every live logical or summary page lies within the `length` of a member. */
#ifndef FTL_REDUNDANCY_REDUNDANCY_H
#define FTL_REDUNDANCY_REDUNDANCY_H

#include "ftl/scan/scan.h"

/* A parity block begins with a KIND_MARKER of this number, which lists the members. */
enum { MARKER_OF_GROUP = 1, MAX_GROUP_MEMBERS = 2 * GROUP_MEMBERS };

/* load.c */

/* No checkpoints: finds the groups before the scan, and substitutes a member that has lost its header. */
enum status redundancy_find(struct ftl *ftl);
/* Once the volume is loaded. If it is writable, this looks whether a block is lost or has no group. */
enum status redundancy_load(struct ftl *ftl);
/* Sets each block's `needed`, and dissolves the groups that no longer match. */
enum status redundancy_measure(struct ftl *ftl);

/* cover.c */

/* Reads a group whole, and dissolves it if its parity is wrong. True for any other block. */
enum status redundancy_verify(struct ftl *ftl, uint32_t block, bool *sound);
/* Collects until there are blocks for all the parity that is missing. */
enum status redundancy_make_room(struct ftl *ftl);
/* Writes that parity, and moves no page. If a block fails, work is left due and the caller repeats both. */
enum status redundancy_cover(struct ftl *ftl);
/* Whether a block that had data when it was last measured has no group. */
bool redundancy_is_incomplete(const struct ftl *ftl);
/* Whether enough closed blocks wait for a group, and there is room to spare. */
bool redundancy_has_work(const struct ftl *ftl);
/* Collects one block, or writes one group. */
enum status redundancy_work(struct ftl *ftl);

#endif
