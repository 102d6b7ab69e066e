/* Getting rid of aborted pages, so that the list of void ranges can start again. */
#ifndef FTL_WIPE_H
#define FTL_WIPE_H

#include "ftl/state.h"

/* Between transactions, after the recovery. Afterwards no aborted page can outrank a live one. */
enum status wipe_voided_pages(struct ftl *ftl);

#endif
