/* The one line that a user sees when something fails: the thing, the cause, what to try. */
#ifndef HOST_ERROR_H
#define HOST_ERROR_H

#include "base/status.h"

struct error {
    char text[512];
};

/* Fills `error`, unless it is NULL. */
void error_format(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Fills `error` and gives `status`: return FAIL(error, STATUS_DEVICE, "%s: ...", path); */
#define FAIL(error, status, ...) (error_format((error), __VA_ARGS__), (status))

#endif
