#include "fuse/detach.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fuse/overhear.h"

/* The kernel can take a moment to let go of a file that was just closed. */
enum { BUSY_TRIES = 10, RETRY_MICROSECONDS = 50000 };

static enum status run_fusermount(const char *directory, bool lazy, struct error *cause)
{
    char *words[] = {"fusermount3", lazy ? "-uz" : "-u", "--", (char *)directory, NULL};
    pid_t child;
    struct overhearing overhearing = overhear_begin();
    int status, failure = posix_spawnp(&child, words[0], NULL, NULL, words, environ);
    bool detached = !failure && waitpid(child, &status, 0) == child && status == 0;
    overhear_end(overhearing, cause);
    if (failure)
        return FAIL(cause, STATUS_DEVICE, "%s: %s", words[0], strerror(failure));
    return detached ? STATUS_OK : strstr(cause->text, " busy") ? STATUS_BUSY : STATUS_DEVICE;
}

/* STATUS_BUSY, STATUS_NOT_PERMITTED, or STATUS_DEVICE with its `cause`. */
static enum status try_detach(const struct mount_entry *mount, bool lazy, struct error *cause)
{
    if (umount2(mount->directory, UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0)) == 0)
        return STATUS_OK;
    if (errno == EPERM)
        return mount->owner == getuid() ? run_fusermount(mount->directory, lazy, cause)
                                        : STATUS_NOT_PERMITTED;
    return errno == EBUSY ? STATUS_BUSY : FAIL(cause, STATUS_DEVICE, "%s", strerror(errno));
}

static enum status detach(const struct mount_entry *mount, bool lazy, struct error *error)
{
    struct error cause;
    enum status status = try_detach(mount, lazy, &cause);
    for (int tries = 1; status == STATUS_BUSY && tries < BUSY_TRIES; tries++) {
        usleep(RETRY_MICROSECONDS);
        status = try_detach(mount, lazy, &cause);
    }
    if (status == STATUS_BUSY)
        return FAIL(error, status,
                    "%s: busy: a program has a file or its working directory there ('fuser -vm' names it); "
                    "close it, or use --lazy",
                    mount->directory);
    if (status == STATUS_NOT_PERMITTED)
        return FAIL(error, status, "%s: only root, or the user who mounted it, may unmount it",
                    mount->directory);
    if (status != STATUS_OK)
        return FAIL(error, status, "%s: cannot unmount: %s", mount->directory, cause.text);
    return STATUS_OK;
}

/* For a mount that is alive but out of the socket's reach, as from another network namespace. */
static bool sync_directory(const char *directory)
{
    int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool synced = fsync(fd) == 0;
    close(fd);
    return synced;
}

enum status detach_mount(const struct mount_entry *mount, bool lazy, struct mount_verdict *verdict,
                         struct error *error)
{
    int connection = -1;
    struct mount_snapshot snapshot;
    if (control_connect(mount, &connection, &snapshot, NULL) == STATUS_OK)
        free(snapshot.wear);
    bool safe = mount->read_only || (connection < 0 && sync_directory(mount->directory));

    enum status status = detach(mount, lazy, error);
    if (status == STATUS_OK && (connection < 0 || !control_await_verdict(connection, verdict))) {
        *verdict = (struct mount_verdict){.saved = safe};
        if (!safe)
            error_format(&verdict->line,
                         "%s: detached, but its process had died: changes since the last sync may be lost",
                         mount->directory);
    }
    if (connection >= 0)
        close(connection);
    return status;
}
