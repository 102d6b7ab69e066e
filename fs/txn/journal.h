/* Changes to the tree's values, and the intent log that makes them last.
 *
 * 1. The stored nodes, the log and the batch, replayed in that order, give the tree in the cache: the
 *    same values in the same nodes, apart from times that lag.
 * 2. The first `pages` log pages are mapped, and no others.
 * 3. The batch holds whole changes, but for the one under way. */
#ifndef FS_TXN_JOURNAL_H
#define FS_TXN_JOURNAL_H

#include "fs/state.h"

/* The most that a close leaves in the log. */
enum { CLOSED_LOG_PAGES = 3 };

/* Within a change: each alters the tree and records that it did. */

enum status value_put(struct fs *fs, struct key key, const uint8_t *value, uint32_t length);
/* For a value of one page at most, that differs from the old one only in [from, to). */
enum status value_patch(struct fs *fs, struct key key, const uint8_t *value, uint32_t length, uint32_t from,
                        uint32_t to);
/* For an inode that differs only in mtime and ctime. The record waits for room in a page that is written
 * anyway. */
enum status value_put_lagging(struct fs *fs, struct key key, const uint8_t *value, uint32_t length);
/* For an inode that differs only in what a touch holds. */
enum status value_touch(struct fs *fs, const struct inode *inode);
enum status value_delete(struct fs *fs, struct key key);

/* One of these ends each change. */
void journal_keep(struct journal *journal);
void journal_undo(struct journal *journal);

/* Records lagging times as far as the batch's last page has bytes to spare; or with `all`, as the batch has.
 */
void journal_catch_up(struct fs *fs, bool all);
bool journal_lags(const struct journal *journal);
/* Whether times have lagged for so long that they are worth a page of their own. */
bool journal_is_overdue(const struct fs *fs);
/* The log pages that the batch would take; UINT32_MAX if it cannot be logged. */
uint32_t journal_batch_pages(struct fs *fs);
/* Both write to the open transaction: the batch to the log; or, once the nodes are written, no log. */
enum status journal_append(struct fs *fs);
enum status journal_clear(struct fs *fs);
/* In place of journal_clear, while a log is folded: rewrites it without the records that are used up. */
enum status journal_drop_folded(struct fs *fs);

#endif
