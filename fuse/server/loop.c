/* The event loop: requests from the kernel, peers on the control socket, signals, and maintenance. */
#include <errno.h>
#include <linux/fuse.h>
#include <math.h>
#include <stdlib.h>

#include "base/util.h"
#include "fuse/server/state.h"
#include "host/clock.h"

enum { POLL_KERNEL, POLL_SIGNALS, POLL_SOCKET, POLL_PEERS };

/* A request that has been read and not yet served, and room for the one after it. */
struct inbox {
    struct fuse_buf current, next;
    bool waiting;
};

void server_log_failure(struct server *server, enum status status)
{
    if (status == STATUS_OK || status == server->logged)
        return;
    server->logged = status;
    const struct server_config *config = &server->config;
    const char *advice =
        config->fs ? "unmount, and run 'chipfs fsck'" : "'chipfs extract' lists what is lost";
    env_log(config->env, LEVEL_ERROR, "%s; %s",
            config->device ? device_status_text(config->device, status) : status_text(status),
            status == STATUS_LINK ? "unmount, check the connection, and mount again" : advice);
}

/* Each time that the count has doubled, so that a bad wire does not fill the log. */
static void log_misreads(struct server *server)
{
    const struct server_config *config = &server->config;
    struct error line;
    if (!config->device || device_misreads(config->device) / 2 < server->logged_misreads ||
        !device_describe_misreads(config->device, &line))
        return;
    server->logged_misreads = device_misreads(config->device);
    env_log(config->env, LEVEL_WARNING, "%s", line.text);
}

static bool receive(struct server *server, struct fuse_buf *request)
{
    int length = fuse_session_receive_buf(server->session, request);
    if (length < 0 && length != -EAGAIN && length != -EINTR)
        fuse_session_exit(server->session);
    return length > 0;
}

static bool is_forget(const struct fuse_buf *request)
{
    const struct fuse_in_header *header = request->mem;
    return header->opcode == FUSE_FORGET || header->opcode == FUSE_BATCH_FORGET;
}

static bool is_change(const struct fuse_buf *request)
{
    const struct fuse_in_header *header = request->mem;
    switch (header->opcode) {
    case FUSE_WRITE:
    case FUSE_FALLOCATE:
    case FUSE_SETATTR:
    case FUSE_SETXATTR:
    case FUSE_REMOVEXATTR:
    case FUSE_CREATE:
    case FUSE_MKNOD:
    case FUSE_MKDIR:
    case FUSE_SYMLINK:
    case FUSE_LINK:
    case FUSE_UNLINK:
    case FUSE_RMDIR:
    case FUSE_RENAME:
    case FUSE_RENAME2:
        return true;
    default:
        return false;
    }
}

/* The kernel lets requests overtake a FORGET. Without this, a program could delete a file and still
 * find its space taken. Gives whether `next` now holds another request. */
static bool take_forgets_first(struct server *server, struct fuse_buf *next)
{
    while (removed_any(&server->removed) && receive(server, next)) {
        if (!is_forget(next))
            return true;
        fuse_session_process_buf(server->session, next);
    }
    return false;
}

static void serve_request(struct server *server, struct inbox *inbox)
{
    if (!inbox->waiting && !receive(server, &inbox->current))
        return;
    double arrived = monotonic_seconds();
    inbox->waiting = !is_forget(&inbox->current) && take_forgets_first(server, &inbox->next);
    fuse_session_process_buf(server->session, &inbox->current);
    if (server->config.fs)
        maintenance_note_request(&server->maintenance, arrived, is_change(&inbox->current));
    if (inbox->waiting)
        *inbox = (struct inbox){.current = inbox->next, .next = inbox->current, .waiting = true};
}

static void accept_peer(struct server *server)
{
    const struct server_config *config = &server->config;
    struct mount_snapshot snapshot = {.foreign = !config->fs};
    if (config->fs) {
        snapshot.ftl = ftl_info(config->ftl);
        snapshot.fs = fs_info(config->fs);
        snapshot.wear = wear_snapshot_take(config->ftl, &config->device->flash->geometry, snapshot.fs.label);
    } else {
        snapshot.wear = config->foreign_wear(config->context);
    }
    listener_accept(&server->listener, &snapshot);
    free(snapshot.wear);
}

static bool is_unmounted(const struct server *server)
{
    struct pollfd kernel = {.fd = fuse_session_fd(server->session)};
    return poll(&kernel, 1, 0) > 0;
}

/* For a peer that has detached the directory, while the kernel keeps the volume alive. */
static struct mount_verdict interim_verdict(struct server *server)
{
    enum status status = server->config.fs ? fs_flush(server->config.fs) : STATUS_OK;
    struct mount_verdict verdict = {.saved = status == STATUS_OK};
    if (verdict.saved)
        error_format(&verdict.line,
                     "%s: synced, but not released: it still has open files, or is mounted elsewhere too",
                     server->mount.source);
    else
        error_format(&verdict.line, "%s: the latest changes did not reach the chip: %s", server->mount.source,
                     device_status_text(server->config.device, status));
    return verdict;
}

static void answer_peer(struct server *server, size_t peer)
{
    if (!listener_peer_asks(&server->listener, peer)) {
        listener_dismiss(&server->listener, peer, NULL);
    } else if (!is_unmounted(server)) {
        struct mount_verdict verdict = interim_verdict(server);
        listener_dismiss(&server->listener, peer, &verdict);
    }
}

static double background_due(const struct server *server)
{
    return server->config.fs ? maintenance_due(&server->maintenance) : INFINITY;
}

static int milliseconds_until(double time)
{
    enum { LONGEST = 3600 * 1000 };
    double wait = ceil((time - monotonic_seconds()) * 1000);
    return (int)MAX(0, MIN(wait, LONGEST));
}

/* One turn: at most one request and one step of maintenance, so that neither can starve the other. */
static void turn(struct server *server, struct inbox *inbox)
{
    struct pollfd polls[POLL_SOCKET + LISTENER_POLLS] = {
        [POLL_KERNEL] = {.fd = fuse_session_fd(server->session), .events = POLLIN},
        [POLL_SIGNALS] = {.fd = server->signals, .events = POLLIN},
    };
    size_t count = POLL_SOCKET + listener_polls(&server->listener, polls + POLL_SOCKET);
    poll(polls, count, inbox->waiting ? 0 : milliseconds_until(background_due(server)));

    if (polls[POLL_KERNEL].revents || inbox->waiting)
        serve_request(server, inbox);
    if (polls[POLL_SIGNALS].revents)
        fuse_session_exit(server->session);
    for (size_t i = count; i-- > POLL_PEERS;)
        if (polls[i].revents)
            answer_peer(server, i - POLL_PEERS);
    if (polls[POLL_SOCKET].revents)
        accept_peer(server);
    if (!fuse_session_exited(server->session) && monotonic_seconds() >= background_due(server))
        server_log_failure(server, maintenance_step(&server->maintenance));
    log_misreads(server);
}

void server_run(struct server *server)
{
    const struct mount_options *options = &server->config.options;
    if (server->config.fs)
        server->maintenance = maintenance_start(server->config.fs, options);
    struct inbox inbox = {0};
    while (!fuse_session_exited(server->session))
        turn(server, &inbox);
    listener_close(&server->listener);
    free(inbox.current.mem);
    free(inbox.next.mem);
}
