/* The same random system calls on a mount and on the host's filesystem must give the same results. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "tests/mount/calls.h"
#include "tests/mount/mounted.h"

enum { ROUNDS = 8, CALLS = 1500 };

static struct side new_side(const char *root, uint64_t seed, bool has_xattrs)
{
    struct side side = {.root = root, .random = seed, .has_xattrs = has_xattrs};
    memset(side.files, -1, sizeof side.files);
    assert_succeeds(mkdir(root, 0755));
    return side;
}

static uint32_t make_calls(struct side *ours, struct side *host)
{
    uint32_t succeeded = 0;
    for (uint32_t call = 0; call < CALLS; call++) {
        int64_t got = side_call(ours), expected = side_call(host);
        if (got != expected || ours->seen != host->seen)
            fail_msg("call %" PRIu32 " (%s) gave %" PRId64 ", and on the host %" PRId64 "%s", call, ours->log,
                     got, expected, got == expected ? ", with other bytes or attributes" : "");
        succeeded += got >= 0;
    }
    return succeeded;
}

static void random_calls_agree_with_the_host(void **state)
{
    (void)state;
    uint64_t seed = test_seed(1);
    bool has_xattrs = setxattr(".", "user.probe", "", 0, 0) == 0;
    struct side ours = new_side("mnt/tree", seed, has_xattrs), host = new_side("tree", seed, has_xattrs);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        assert_in_range(make_calls(&ours, &host), CALLS / 5, CALLS);
        side_close_files(&ours);
        side_close_files(&host);
        remount();
        assert_int_equal(side_look_at_tree(&ours), side_look_at_tree(&host));
        assert_int_equal(ours.seen, host.seen);
    }
}

int main(void)
{
    need_fuse();
    const struct CMUnitTest tests[] = {mounted_test(random_calls_agree_with_the_host)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
