/* struct env for a POSIX process. */
#ifndef HOST_ENV_H
#define HOST_ENV_H

#include "base/env.h"

/* The C heap, the real-time clock and zlib's CRC. It logs nothing until the caller sets `log`. */
struct env host_env(void);

#endif
