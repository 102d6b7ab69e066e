/* The block table, from a NAND journal that no readable anchor names. */
#ifndef FTL_RECALL_H
#define FTL_RECALL_H

#include "ftl/census.h"

/* In a scan that began with the bad-block marks alone, once the commit and the descriptor are known. Takes
 * the wear and the faults from the newest whole journal, sets `era` to follow it, and sets `findings.recall`.
 */
enum status recall_table(struct ftl *ftl, const struct census *census);

#endif
