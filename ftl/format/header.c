/* A header is that of version 1, and then what version 1 takes for a volume page. So the first release finds
 * the version number in any block, and refuses the volume by name. */
#include "ftl/state.h"

enum { MAGIC = 0x6663 /* "cf" */, CHECKED_SIZE = 13, CHECK_MASK = 0xffffff };
enum { PAYLOAD_AT = V1_HEADER_SIZE + WIDE_TAG_SIZE, PAYLOAD_SIZE = NOR_HEADER_SIZE - PAYLOAD_AT };
enum { HAS_CHECKPOINTS = 1 << 0, IS_REDUNDANT = 1 << 1, KNOWN_FEATURES = HAS_CHECKPOINTS | IS_REDUNDANT };

static const struct tag_code unsalted = {.wide = true};

static uint32_t check_of(const struct ftl *ftl, const uint8_t *bytes)
{
    return ftl->env->crc32(0, bytes, CHECKED_SIZE) & CHECK_MASK;
}

void header_encode(const struct ftl *ftl, const struct header *header, uint8_t bytes[NOR_HEADER_SIZE])
{
    struct writer writer = writer_over(bytes, V1_HEADER_SIZE);
    put_le(&writer, 2, MAGIC);
    put_le(&writer, 2, header->range.first);
    put_le(&writer, 2, header->range.count);
    put_le(&writer, 3, header->erases);
    put_le(&writer, 4, header->erase_total);
    put_le(&writer, 3, check_of(ftl, bytes));

    writer = writer_over(bytes + PAYLOAD_AT, PAYLOAD_SIZE);
    put_bytes(&writer, "chipfs", 6);
    put_le(&writer, 1, FTL_FORMAT_VERSION);
    put_le(&writer, 2,
           (header->checkpoints ? HAS_CHECKPOINTS : 0U) | (header->redundant ? IS_REDUNDANT : 0U));
    put_le(&writer, 1, header->page_extra);
    put_le(&writer, 4, header->id);
    struct tag tag = {.sequence = header->sequence, .length = PAYLOAD_SIZE, .kind = KIND_MARKER};
    tag_encode(ftl, &unsalted, &tag, bytes + PAYLOAD_AT, bytes + V1_HEADER_SIZE);
}

/* A header with a few wrong bits must not pass for one of version 1, which would hide the pages behind it. */
static bool resembles_magic(const uint8_t *payload)
{
    enum { MAGIC_SIZE = 6, MAX_FLIPS = 8 };
    uint32_t flips = 0;
    for (uint64_t wrong = load_le(payload, MAGIC_SIZE) ^ load_le((const uint8_t *)"chipfs", MAGIC_SIZE);
         wrong; wrong &= wrong - 1)
        flips++;
    return flips <= MAX_FLIPS;
}

static void decode_second_part(const struct ftl *ftl, const uint8_t *bytes, struct header *header)
{
    struct tag tag;
    struct reader reader = reader_over(bytes + PAYLOAD_AT, PAYLOAD_SIZE);
    if (!tag_decode(ftl, &unsalted, bytes + V1_HEADER_SIZE, &tag)) {
        header->version = resembles_magic(bytes + PAYLOAD_AT) ? HEADER_NONE : HEADER_V1;
        return;
    }
    if (tag.kind != KIND_MARKER || tag.length != PAYLOAD_SIZE)
        return;
    uint32_t version = descriptor_get_version(&reader), features = (uint32_t)get_le(&reader, 2);
    if (version < 2 ||
        tag_salt_found(ftl, &unsalted, bytes + V1_HEADER_SIZE, bytes + PAYLOAD_AT, PAYLOAD_SIZE)) {
        header->version = HEADER_NONE;
        return;
    }
    bool known = version == FTL_FORMAT_VERSION && (features & ~(uint32_t)KNOWN_FEATURES) == 0;
    header->version = known ? HEADER_V2 : HEADER_TOO_NEW;
    header->stored_version = (uint8_t)version;
    header->sequence = tag.sequence;
    header->checkpoints = (features & HAS_CHECKPOINTS) != 0;
    header->redundant = (features & IS_REDUNDANT) != 0;
    header->page_extra = (uint32_t)get_le(&reader, 1);
    header->id = (uint32_t)get_le(&reader, 4);
}

struct header header_decode(const struct ftl *ftl, const uint8_t bytes[NOR_HEADER_SIZE])
{
    struct reader reader = reader_over(bytes, V1_HEADER_SIZE);
    struct header header = {.version = HEADER_V1};
    bool ours = get_le(&reader, 2) == MAGIC;
    header.range.first = (uint32_t)get_le(&reader, 2);
    header.range.count = (uint32_t)get_le(&reader, 2);
    header.erases = (uint32_t)get_le(&reader, 3);
    header.erase_total = (uint32_t)get_le(&reader, 4);
    if (!ours || get_le(&reader, 3) != check_of(ftl, bytes))
        return (struct header){.version = HEADER_NONE};
    decode_second_part(ftl, bytes, &header);
    return header;
}
