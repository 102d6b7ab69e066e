/* Damage that takes the FTL's own headers, whose names clash with those of the filesystem's. */
#ifndef TESTS_FSCK_MISCOUNT_H
#define TESTS_FSCK_MISCOUNT_H

#include "ftl/ftl.h"

/* The next checkpoint gives the block one live page too many. */
enum status miscount_live_pages(struct ftl *ftl, uint32_t block);

#endif
