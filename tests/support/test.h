/* What every cmocka test includes. */
#ifndef TESTS_SUPPORT_TEST_H
#define TESTS_SUPPORT_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/status.h"

#define assert_status(call, expected) assert_string_equal(status_text(call), status_text(expected))
#define assert_ok(call)               assert_status(call, STATUS_OK)

/* $CHIPFS_SEED, or `fallback`. Prints it, so that a failure can be replayed. */
uint64_t test_seed(uint64_t fallback);

#endif
