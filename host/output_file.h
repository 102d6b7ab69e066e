/* A file that appears, or replaces an older one, only once it is complete. "-" is stdout; that, a device
 * and a pipe are written directly. */
#ifndef HOST_OUTPUT_FILE_H
#define HOST_OUTPUT_FILE_H

#include <limits.h>
#include <stdio.h>

#include "host/error.h"

struct output_file {
    FILE *stream;
    const char *path;
    char target[PATH_MAX], temporary[PATH_MAX]; /* `temporary` is empty when writing directly */
};

/* After a success, call one of the other two. `path` must last until then. */
enum status output_file_open(struct output_file *file, const char *path, struct error *error);
/* Fails, and discards the file, if any write to `stream` did. */
enum status output_file_commit(struct output_file *file, struct error *error);
void output_file_discard(struct output_file *file);

#endif
