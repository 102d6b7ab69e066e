#include "tests/mount/mounted.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A mount has no stderr, so sanitizers report to files. */
#define MOUNT                                                                                                \
    "ASAN_OPTIONS=log_path=$PWD/sanitizer UBSAN_OPTIONS=log_path=$PWD/sanitizer \"$CHIPFS\" mount chip.img " \
    "mnt"
#define UMOUNT "\"$CHIPFS\" umount mnt"

static int shell(const char *line)
{
    return system(line) == 0 ? 0 : -1;
}

void need_fuse(void)
{
    if (access("/dev/fuse", R_OK | W_OK) == 0)
        return;
    fputs("SKIPPED: /dev/fuse is not open to this user\n", stderr);
    exit(77);
}

int mounted_set_up(void **state)
{
    (void)state;
    char folder[] = P_tmpdir "/chipfs-test.XXXXXX";
    if (!getenv("CHIPFS") || !mkdtemp(folder) || chdir(folder) != 0)
        return -1;
    return shell("mkdir mnt && \"$CHIPFS\" mkfs chip.img --chip XT26G01C --blocks 0:256 --quiet && " MOUNT);
}

int mounted_tear_down(void **state)
{
    (void)state;
    int result = shell(UMOUNT " --lazy && \"$CHIPFS\" fsck -n chip.img && ! cat sanitizer.* 2>/dev/null && "
                              "\"$CHIPFS\" emu stats chip.img --json | jq -e '.violations == 0' >/dev/null");
    return shell("rm -rf --one-file-system \"$PWD\"") == 0 && chdir("/") == 0 ? result : -1;
}

void remount(void)
{
    assert_int_equal(shell(UMOUNT " && " MOUNT), 0);
}
