#include "backends/contents.h"

#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/util.h"

enum { GROUP = 32 };

struct magic {
    enum contents contents;
    size_t offset;
    const char *bytes;
};

static const struct magic magics[] = {
    {CONTENTS_UBI, 0, "UBI#"},
    {CONTENTS_LITTLEFS, 8, "littlefs"},
    {CONTENTS_SQUASHFS, 0, "hsqs"},
    {CONTENTS_SQUASHFS, 0, "sqsh"},
};

/* Two bytes of magic would match other data too often, so the node's type must be a known one: directory
 * entry, inode, clean marker, padding, summary, attribute or reference. Either byte order is in use. */
static bool is_jffs2(const uint8_t *bytes)
{
    static const uint16_t types[] = {0xe001, 0xe002, 0x2003, 0x2004, 0x2006, 0xe008, 0xe009};
    for (size_t high = 0; high < 2; high++)
        for (size_t i = 0; i < COUNT_OF(types); i++)
            if (bytes[high] == 0x19 && bytes[1 - high] == 0x85 &&
                (bytes[2 + high] << 8 | bytes[3 - high]) == types[i])
                return true;
    return false;
}

enum contents contents_of(const uint8_t *bytes, size_t length)
{
    for (const struct magic *magic = magics; magic < magics + COUNT_OF(magics); magic++) {
        size_t size = strlen(magic->bytes);
        if (length >= magic->offset + size && memcmp(bytes + magic->offset, magic->bytes, size) == 0)
            return magic->contents;
    }
    if (length >= 4 && is_jffs2(bytes))
        return CONTENTS_JFFS2;
    return bytes_all(bytes, length, 0xff) ? CONTENTS_BLANK : CONTENTS_OTHER;
}

const char *contents_text(enum contents contents)
{
    static const char *const texts[] = {
        [CONTENTS_BLANK] = "nothing",
        [CONTENTS_UBI] = "a UBI volume",
        [CONTENTS_JFFS2] = "a JFFS2 filesystem",
        [CONTENTS_LITTLEFS] = "a littlefs filesystem",
        [CONTENTS_SQUASHFS] = "a squashfs filesystem",
        [CONTENTS_OTHER] = "other data",
    };
    return texts[contents];
}

static enum status identify_block(struct flash *flash, uint32_t block, enum contents *contents)
{
    uint8_t head[CONTENTS_HEAD_SIZE], tag[FLASH_TAG_SIZE];
    struct flash_read request = {.page = block * flash->geometry.pages_per_block,
                                 .length = MIN(flash->geometry.page_size, CONTENTS_HEAD_SIZE),
                                 .data = head,
                                 .tag = flash->geometry.has_tag ? tag : NULL};
    bool marked;
    *contents = CONTENTS_BLANK;
    TRY(flash->ops->is_marked_bad(flash, block, &marked));
    if (marked)
        return STATUS_OK;
    TRY(flash->ops->read(flash, &request, 1));
    *contents = contents_of(head, request.length);
    if (*contents == CONTENTS_BLANK && request.tag && !bytes_all(tag, sizeof tag, 0xff))
        *contents = CONTENTS_OTHER;
    return STATUS_OK;
}

enum status contents_identify(struct flash *flash, uint32_t first, uint32_t count, enum contents *contents,
                              uint32_t *block)
{
    *contents = CONTENTS_BLANK;
    *block = first;
    for (uint32_t at = first; at < first + count; at++) {
        enum contents here;
        TRY(identify_block(flash, at, &here));
        if (here == CONTENTS_BLANK || here == *contents)
            continue;
        *contents = here;
        *block = at;
        if (here != CONTENTS_OTHER)
            break;
    }
    return STATUS_OK;
}

/* `buffer` has room for GROUP pages and their spares. */
static enum status block_has_data(struct flash *flash, uint32_t block, uint8_t *buffer, bool *found)
{
    const struct flash_geometry *geometry = &flash->geometry;
    size_t stride = geometry->page_size + geometry->spare_size;
    for (uint32_t page = 0; page < geometry->pages_per_block && !*found; page += GROUP) {
        struct flash_read requests[GROUP];
        uint32_t count = MIN(geometry->pages_per_block - page, GROUP);
        for (uint32_t i = 0; i < count; i++)
            requests[i] = (struct flash_read){
                .page = block * geometry->pages_per_block + page + i,
                .length = geometry->page_size,
                .data = buffer + i * stride,
                .spare = geometry->spare_size > 0 ? buffer + i * stride + geometry->page_size : NULL};
        TRY(flash->ops->read(flash, requests, count));
        *found = !bytes_all(buffer, count * stride, 0xff);
    }
    return STATUS_OK;
}

enum status contents_find_data(struct flash *flash, uint32_t first, uint32_t count, bool *found,
                               uint32_t *block)
{
    uint8_t *buffer = malloc((size_t)GROUP * (flash->geometry.page_size + flash->geometry.spare_size));
    enum status status = buffer ? STATUS_OK : STATUS_NO_MEMORY;
    *found = false;
    for (uint32_t at = first; at < first + count && status == STATUS_OK && !*found; at++) {
        bool marked;
        *block = at;
        status = flash->ops->is_marked_bad(flash, at, &marked);
        if (status == STATUS_OK && !marked)
            status = block_has_data(flash, at, buffer, found);
    }
    free(buffer);
    return status;
}
