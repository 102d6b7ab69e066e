/* Unmounting, from outside the mount's own process. */
#ifndef FUSE_DETACH_H
#define FUSE_DETACH_H

#include "fuse/control.h"

/* Detaches the directory, and waits for what became of the data. This works on a mount whose process has
 * died. It fails, and the mount stays, if files are open and `lazy` is not set, or if this user may not. */
enum status detach_mount(const struct mount_entry *mount, bool lazy, struct mount_verdict *verdict,
                         struct error *error);

#endif
