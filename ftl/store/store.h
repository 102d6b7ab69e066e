/* Putting pages into the log, and into the map. This is the one place where a failed program is repeated.
 *
 * 1. A page has its address, and the map says so, as soon as it is in the write buffer.
 * 2. A failed page of the host is repeated under the same number in a block that is opened later, so that a
 *    replay which finds both knows which to take. With no checkpoints it takes a new number. */
#ifndef FTL_STORE_STORE_H
#define FTL_STORE_STORE_H

#include "ftl/map/map.h"

struct store {
    struct placement placement; /* of the last page in the write buffer */
    uint32_t head;              /* that store_prepare chose */
};

/* Makes room for a page of up to `length` bytes. Its data then goes to wbuf_space, and store_add follows,
 * or nothing does. */
enum status store_prepare(struct ftl *ftl, struct placement placement, uint32_t length);
/* The tag needs no sequence. The map is told of a logical page or a summary page, and the changes of trims.
 */
enum status store_add(struct ftl *ftl, struct tag tag, ppa_t source);
/* Programs the write buffer. `*last`, if given, is where its last page ended up. */
enum status store_flush(struct ftl *ftl, ppa_t *last);
/* For a host's transaction in a scanned volume: a longer page goes last, if that saves a program. */
enum status store_choose_commit_page(struct ftl *ftl);
/* Programs the write buffer with the commit flag on its last page. */
enum status store_commit(struct ftl *ftl);
/* Writes the waiting trims. */
enum status store_trims(struct ftl *ftl);
/* Writes and counts one copy of a table page, from wbuf_space, outside the block `avoid`. The write buffer
 * is empty. A second copy is left out, as NO_PPA, if it would take the last block. */
enum status store_table_copy(struct ftl *ftl, uint32_t index, uint32_t length, uint32_t avoid,
                             enum ftl_cause cause, ppa_t *ppa);

#endif
