/* What a chip holds, for a command that is about to overwrite it or has found no volume on it. */
#ifndef BACKENDS_CONTENTS_H
#define BACKENDS_CONTENTS_H

#include <stddef.h>

#include "backends/flash.h"

enum { CONTENTS_HEAD_SIZE = 64 };

enum contents {
    CONTENTS_BLANK,
    CONTENTS_UBI,
    CONTENTS_JFFS2,
    CONTENTS_LITTLEFS,
    CONTENTS_SQUASHFS,
    CONTENTS_OTHER,
};

/* A quick look at the first page of each good block in the range: the first filesystem known by its
 * magic, or else other data, or else blank. A chipfs volume is other data. `*block` is where it was seen. */
enum status contents_identify(struct flash *flash, uint32_t first, uint32_t count, enum contents *contents,
                              uint32_t *block);

/* The same for the first CONTENTS_HEAD_SIZE bytes of a block, or of a file. */
enum contents contents_of(const uint8_t *bytes, size_t length);

/* "nothing", "a UBI volume", "a JFFS2 filesystem", ..., "other data": what the chip "holds". */
const char *contents_text(enum contents contents);

/* Reads every page of the range's good blocks, spare included, up to the first that is not blank, since
 * a bootloader may begin with blank pages. Then `*found` is set, and `*block` is that page's block. */
enum status contents_find_data(struct flash *flash, uint32_t first, uint32_t count, bool *found,
                               uint32_t *block);

#endif
