/* The mount's end of the control socket (fuse/control.h). Only root and the mount's owner are answered. */
#ifndef FUSE_SERVER_LISTENER_H
#define FUSE_SERVER_LISTENER_H

#include <poll.h>

#include "fuse/control.h"

enum { LISTENER_PEERS = 16, LISTENER_POLLS = 1 + LISTENER_PEERS };

struct listener {
    int socket; /* or -1 */
    int peers[LISTENER_PEERS];
    size_t peer_count;
};

/* On failure the listener is still usable, and nobody can connect. */
bool listener_open(struct listener *listener, dev_t device);
/* Fills in what to wait for: the socket, then each peer. Gives their number. */
size_t listener_polls(const struct listener *listener, struct pollfd polls[LISTENER_POLLS]);

/* Takes a new peer, and sends it `snapshot`. With `snapshot->wear` NULL the peer is turned away. */
void listener_accept(struct listener *listener, const struct mount_snapshot *snapshot);
/* Whether a peer that woke us asks for a verdict. If not, it has hung up. */
bool listener_peer_asks(const struct listener *listener, size_t peer);
/* Sends `verdict`, unless it is NULL, and hangs up. The last peer takes this one's index. */
void listener_dismiss(struct listener *listener, size_t peer, const struct mount_verdict *verdict);

/* Gives up the address, which the next mount may need at once. The peers stay. */
void listener_close(struct listener *listener);
/* Sends `verdict` to every peer, and leaves their sockets for the process's exit to close. */
void listener_announce(const struct listener *listener, const struct mount_verdict *verdict);

#endif
