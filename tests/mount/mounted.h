/* A cmocka fixture: a new volume on a real mount, at "mnt" in a new working directory. */
#ifndef TESTS_MOUNT_MOUNTED_H
#define TESTS_MOUNT_MOUNTED_H

#include <errno.h>
#include <string.h>

#include "tests/support/test.h"

#define mounted_test(function) cmocka_unit_test_setup_teardown(function, mounted_set_up, mounted_tear_down)

#define assert_succeeds(call)      assert_string_equal((call) < 0 ? strerror(errno) : "", "")
#define assert_fails(call, number) assert_string_equal((call) < 0 ? strerror(errno) : "", strerror(number))

/* Exits as skipped if this user cannot mount. */
void need_fuse(void);

int mounted_set_up(void **state);
/* Unmounts, and fails unless fsck is clean, there was no violation, and no sanitizer spoke. */
int mounted_tear_down(void **state);
/* Empties the kernel's caches. No file may be open. */
void remount(void);

#endif
