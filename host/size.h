/* Sizes as people read them. */
#ifndef HOST_SIZE_H
#define HOST_SIZE_H

#include <stdint.h>

/* For printf: size_text(bytes).text is "512 B" or "1.5 MiB". */
struct size_text {
    char text[16];
};

struct size_text size_text(uint64_t bytes);

#endif
