#include "fuse/detach.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

/* The kernel can take a moment to let go of a file that was just closed. */
enum { BUSY_TRIES = 10, RETRY_MICROSECONDS = 50000 };

/* Gives 0 or an errno, as umount2 would. Its own words are passed over for ours. */
static int run_fusermount(const char *directory, bool lazy)
{
    char *words[] = {"fusermount3", lazy ? "-uqz" : "-uq", "--", (char *)directory, NULL};
    pid_t child;
    int status, failure = posix_spawnp(&child, words[0], NULL, NULL, words, environ);
    if (failure)
        return failure;
    return waitpid(child, &status, 0) == child && status == 0 ? 0 : EBUSY;
}

static int try_detach(const struct mount_entry *mount, bool lazy)
{
    if (umount2(mount->directory, UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0)) == 0)
        return 0;
    return errno == EPERM && mount->owner == getuid() ? run_fusermount(mount->directory, lazy) : errno;
}

static enum status detach(const struct mount_entry *mount, bool lazy, struct error *error)
{
    int failure = try_detach(mount, lazy);
    for (int tries = 1; failure == EBUSY && tries < BUSY_TRIES; tries++) {
        usleep(RETRY_MICROSECONDS);
        failure = try_detach(mount, lazy);
    }
    if (failure == EBUSY)
        return FAIL(error, STATUS_BUSY,
                    "%s: busy: a program has a file or its working directory there ('fuser -vm' names it); "
                    "close it, or use --lazy",
                    mount->directory);
    if (failure == EPERM)
        return FAIL(error, STATUS_NOT_PERMITTED, "%s: only root, or the user who mounted it, may unmount it",
                    mount->directory);
    if (failure)
        return FAIL(error, STATUS_DEVICE, "%s: cannot unmount: %s", mount->directory, strerror(failure));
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
