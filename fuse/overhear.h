/* libfuse and fusermount3 explain a failure on stderr alone. This catches their words, for our one line. */
#ifndef FUSE_OVERHEAR_H
#define FUSE_OVERHEAR_H

#include "host/error.h"

struct overhearing {
    int caught, saved;
};

/* Diverts stderr, for child processes too. */
struct overhearing overhear_begin(void);
/* Restores it, and gives the first line that was written meanwhile, or a stand-in. */
void overhear_end(struct overhearing overhearing, struct error *line);

#endif
