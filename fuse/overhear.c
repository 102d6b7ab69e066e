#include "fuse/overhear.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

struct overhearing overhear_begin(void)
{
    int caught = memfd_create("stderr", MFD_CLOEXEC), saved = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    if (saved >= 0)
        dup2(caught, STDERR_FILENO);
    return (struct overhearing){caught, saved};
}

void overhear_end(struct overhearing overhearing, struct error *line)
{
    fflush(stderr);
    dup2(overhearing.saved, STDERR_FILENO);
    *line = (struct error){0};
    if (pread(overhearing.caught, line->text, sizeof line->text - 1, 0) <= 0)
        error_format(line, "FUSE gave no reason");
    line->text[strcspn(line->text, "\n")] = '\0';
    close(overhearing.caught);
    close(overhearing.saved);
}
