/* Finding a volume on a chip, for ftl_open and for ftl_format. */
#ifndef FTL_OPEN_H
#define FTL_OPEN_H

#include "ftl/state.h"

/* For a volume fresh from state_create: loads the first volume that has a block in `area`. */
enum status open_within(struct ftl *ftl, struct block_range area);
/* Only its range, and only if it has an anchor or a header there; else a count of 0. */
enum status open_find_range(struct ftl *ftl, struct block_range area, struct block_range *range);

#endif
