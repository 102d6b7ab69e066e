/* struct codec on zlib. */
#ifndef HOST_CODEC_H
#define HOST_CODEC_H

#include "base/codec.h"

const struct codec *host_codec(void);

#endif
