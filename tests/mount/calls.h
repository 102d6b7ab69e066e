/* Random system calls, each made in the same way on any side of a differential test. */
#ifndef TESTS_MOUNT_CALLS_H
#define TESTS_MOUNT_CALLS_H

#include <stdbool.h>
#include <stdint.h>

enum { SIDE_FILES = 6 };

struct side {
    const char *root;
    int files[SIDE_FILES]; /* -1 while closed */
    uint64_t random;       /* equal on both sides, since no call draws by what it found */
    uint32_t seen;         /* a CRC of all that the calls gave back */
    bool has_xattrs;
    char log[512]; /* the latest call and its paths */
};

/* Gives the call's result, or minus its errno. */
int64_t side_call(struct side *side);
void side_close_files(struct side *side);
/* Adds everything below the root to `seen`. Gives the number of names. */
uint32_t side_look_at_tree(struct side *side);

#endif
