#include "host/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static mode_t default_mode(void)
{
    mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

/* Beside the file that the path leads to, so that a rename replaces that and not a symlink. */
static int create_temporary(struct output_file *file, mode_t mode)
{
    char folder[PATH_MAX];
    if (!realpath(file->path, file->target))
        snprintf(file->target, sizeof file->target, "%s", file->path);
    memcpy(folder, file->target, sizeof folder);
    snprintf(file->temporary, sizeof file->temporary, "%.4000s/.chipfs-XXXXXX", dirname(folder));
    int descriptor = mkostemp(file->temporary, O_CLOEXEC);
    if (descriptor < 0)
        file->temporary[0] = '\0';
    else
        (void)fchmod(descriptor, mode); /* FAT has no modes */
    return descriptor;
}

static int open_descriptor(struct output_file *file)
{
    struct stat info;
    if (strcmp(file->path, "-") == 0)
        return dup(STDOUT_FILENO);
    if (stat(file->path, &info) != 0)
        return errno == ENOENT && file->path[0] ? create_temporary(file, default_mode()) : -1;
    if (!S_ISREG(info.st_mode))
        return open(file->path, O_WRONLY | O_CLOEXEC);
    return access(file->path, W_OK) == 0 ? create_temporary(file, info.st_mode & 0777) : -1;
}

static enum status give_up(struct output_file *file, struct error *error)
{
    error_format(error, "cannot write %s: %s", file->path, strerror(errno));
    output_file_discard(file);
    return STATUS_DEVICE;
}

enum status output_file_open(struct output_file *file, const char *path, struct error *error)
{
    *file = (struct output_file){.path = path};
    int descriptor = open_descriptor(file);
    if (descriptor < 0)
        return give_up(file, error);
    file->stream = fdopen(descriptor, "wb");
    if (file->stream)
        return STATUS_OK;
    close(descriptor);
    return give_up(file, error);
}

enum status output_file_commit(struct output_file *file, struct error *error)
{
    bool replaces = file->temporary[0] != '\0';
    if (fflush(file->stream) != 0 || ferror(file->stream) ||
        (replaces && (fsync(fileno(file->stream)) != 0 || rename(file->temporary, file->target) != 0)))
        return give_up(file, error);
    fclose(file->stream);
    return STATUS_OK;
}

void output_file_discard(struct output_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->temporary[0])
        unlink(file->temporary);
}
