#include <string.h>

#include "ftl/state.h"

/* A wide tag. Bytes 0-2 are the page. Bytes 3-10 are one word with the fields below, and the low four bits of
 * the check, whose other eight are byte 11. Version 1 left the two "high" fields 0. */
enum { PAGE_HIGH_AT = 39, LENGTH_HIGH_AT = 40, LENGTH_AT = 42, KIND_AT = 55, COMMIT_AT = 58, PARITY_AT = 59 };
enum { WIDE_CHECKED_SIZE = 11, WIDE_CHECK_MASK = 0xfff, LENGTH_LOW_BITS = 13 };
enum { BLANK_TESTED_SIZE = 12, MAX_BLANK_FLIPS = 3 };

/* A short tag: one word of fields, the digest, a check byte, and the CRC. */
struct short_shape {
    uint32_t word_size, digest_size, length_bits;
};

enum { SHORT_FIXED_BITS = NOR_SEQUENCE_BITS + 4, SHORT_PAGES = 1 << 12 };

#define SEQUENCE_MASK (((uint64_t)1 << NOR_SEQUENCE_BITS) - 1)

bool tag_is_logical(const struct tag *tag)
{
    return !tag->parity && (tag->kind == KIND_DATA || tag->kind == KIND_MOVED || tag->kind == KIND_LOST);
}

void tag_xor(struct tag *sum, const struct tag *tag)
{
    sum->sequence ^= tag->sequence;
    sum->page ^= tag->page;
    sum->length ^= tag->length;
    sum->kind ^= tag->kind;
    sum->commit = sum->commit != tag->commit;
}

uint32_t tag_size(const struct ftl *ftl, const struct tag_code *code)
{
    return code->wide ? WIDE_TAG_SIZE : ftl->layout.tag_size;
}

uint32_t tag_stored_length(const struct ftl *ftl, const struct tag *tag)
{
    return tag->parity ? ftl->layout.page_size : tag->length;
}

uint32_t tag_salt_wanted(const struct tag_code *code, const struct tag *tag)
{
    return tag->kind == KIND_ANCHOR && !tag->parity ? 0 : code->salt;
}

uint32_t tag_salt_found(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes,
                        const uint8_t *data, uint32_t length)
{
    uint32_t fields = tag_size(ftl, code) - TAG_CRC_SIZE;
    uint32_t crc = ftl->env->crc32(length ? ftl->env->crc32(0, data, length) : 0, bytes, fields);
    return crc ^ (uint32_t)load_le(bytes + fields, TAG_CRC_SIZE);
}

static uint32_t wide_check(const struct ftl *ftl, const uint8_t *bytes, uint32_t salt)
{
    uint8_t fields[WIDE_CHECKED_SIZE];
    memcpy(fields, bytes, sizeof fields);
    fields[WIDE_CHECKED_SIZE - 1] &= 0x0f;
    return (ftl->env->crc32(0, fields, sizeof fields) ^ salt) & WIDE_CHECK_MASK;
}

static void encode_wide(const struct ftl *ftl, const struct tag *tag, uint32_t salt, uint8_t *bytes)
{
    uint64_t length_low = tag->length & ((1U << LENGTH_LOW_BITS) - 1);
    store_le(bytes, 3, tag->page);
    store_le(bytes + 3, 8,
             (tag->sequence & TAG_MAX_SEQUENCE) | (uint64_t)(tag->page >> 24 & 1) << PAGE_HIGH_AT |
                 (uint64_t)(tag->length >> LENGTH_LOW_BITS & 3) << LENGTH_HIGH_AT | length_low << LENGTH_AT |
                 (uint64_t)tag->kind << KIND_AT | (uint64_t)tag->commit << COMMIT_AT |
                 (uint64_t)tag->parity << PARITY_AT);
    store_le(bytes + 10, 2, bytes[10] | wide_check(ftl, bytes, salt) << 4);
}

static bool decode_wide(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes,
                        struct tag *tag)
{
    uint64_t word = load_le(bytes + 3, 8);
    *tag = (struct tag){
        .sequence = word & TAG_MAX_SEQUENCE,
        .page = (uint32_t)(load_le(bytes, 3) | (word >> PAGE_HIGH_AT & 1) << 24),
        .length = (uint16_t)((word >> LENGTH_AT & ((1U << LENGTH_LOW_BITS) - 1)) |
                             (word >> LENGTH_HIGH_AT & 3) << LENGTH_LOW_BITS),
        .kind = (uint8_t)(word >> KIND_AT & 7),
        .commit = (word >> COMMIT_AT & 1) != 0,
        .parity = (word >> PARITY_AT & 1) != 0,
    };
    return load_le(bytes + 10, 2) >> 4 == wide_check(ftl, bytes, tag_salt_wanted(code, tag));
}

static struct short_shape shape_of(const struct layout *layout)
{
    bool small = layout->page_size < 512;
    uint32_t word_size = small && layout->pages + layout->summary_pages <= SHORT_PAGES ? 6 : 7;
    return (struct short_shape){word_size, layout->tag_size - TAG_CRC_SIZE - 1 - word_size, small ? 9 : 11};
}

uint32_t tag_digest_mask(const struct ftl *ftl)
{
    return (1U << 8 * shape_of(&ftl->layout).digest_size) - 1;
}

/* The digest and the check byte, as one number. A tag with no digest has more of the check in its place. The
 * check covers the whole sequence, so a tag that is read against the wrong reference fails it. */
static uint32_t short_check(const struct ftl *ftl, const uint8_t *word, const struct tag *tag, uint32_t salt)
{
    struct short_shape shape = shape_of(&ftl->layout);
    uint8_t fields[9];
    memcpy(fields, word, shape.word_size);
    store_le(fields + shape.word_size, 2, tag->sequence >> NOR_SEQUENCE_BITS);
    uint32_t check = ftl->env->crc32(0, fields, shape.word_size + 2) ^ salt, mask = tag_digest_mask(ftl);
    if (!tag->commit || ftl->layout.checkpoints)
        return check & (mask << 8 | 0xff);
    uint32_t digest = tag->digest & mask;
    return digest << 8 | ((check ^ digest ^ digest >> 8 ^ digest >> 16) & 0xff);
}

static void encode_short(const struct ftl *ftl, const struct tag *tag, uint32_t salt, uint8_t *bytes)
{
    struct short_shape shape = shape_of(&ftl->layout);
    store_le(bytes, shape.word_size,
             tag->kind | (uint64_t)tag->commit << 3 | (tag->sequence & SEQUENCE_MASK) << 4 |
                 ((uint64_t)tag->page << shape.length_bits | tag->length) << SHORT_FIXED_BITS);
    store_le(bytes + shape.word_size, shape.digest_size + 1, short_check(ftl, bytes, tag, salt));
}

static bool decode_short(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes,
                         struct tag *tag)
{
    struct short_shape shape = shape_of(&ftl->layout);
    uint64_t word = load_le(bytes, shape.word_size),
             from = code->reference == NO_REFERENCE ? 0 : code->reference;
    uint32_t check = (uint32_t)load_le(bytes + shape.word_size, shape.digest_size + 1);
    *tag = (struct tag){
        .sequence = from + (((word >> 4) - from) & SEQUENCE_MASK),
        .page = (uint32_t)(word >> (SHORT_FIXED_BITS + shape.length_bits)),
        .digest = check >> 8,
        .length = (uint16_t)(word >> SHORT_FIXED_BITS & ((1U << shape.length_bits) - 1)),
        .kind = (uint8_t)(word & 7),
        .commit = (word >> 3 & 1) != 0,
    };
    return code->reference == NO_REFERENCE ||
           (tag->length <= ftl->layout.page_size &&
            check == short_check(ftl, bytes, tag, tag_salt_wanted(code, tag)));
}

void tag_encode(const struct ftl *ftl, const struct tag_code *code, const struct tag *tag,
                const uint8_t *data, uint8_t *bytes)
{
    uint32_t salt = tag_salt_wanted(code, tag);
    uint8_t *crc = bytes + tag_size(ftl, code) - TAG_CRC_SIZE;
    (code->wide ? encode_wide : encode_short)(ftl, tag, salt, bytes);
    store_le(crc, TAG_CRC_SIZE, salt);
    store_le(crc, TAG_CRC_SIZE, tag_salt_found(ftl, code, bytes, data, tag_stored_length(ftl, tag)));
}

bool tag_decode(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes, struct tag *tag)
{
    return (!CHIPFS_WITH_NOR || code->wide ? decode_wide : decode_short)(ftl, code, bytes, tag) &&
           (tag->parity ? !is_nor(&ftl->layout)
                        : tag->kind != KIND_NONE && tag->length <= ftl->layout.page_size);
}

bool tag_follows(const uint8_t *bytes, const uint8_t *earlier)
{
    return ((load_le(bytes + 3, 8) - load_le(earlier + 3, 8)) & TAG_MAX_SEQUENCE) == 1;
}

bool tag_is_blank(const uint8_t *bytes)
{
    uint32_t zeros = 0;
    for (uint32_t i = 0; i < BLANK_TESTED_SIZE && zeros <= MAX_BLANK_FLIPS; i++)
        for (uint32_t rest = bytes[i] ^ 0xffU; rest; rest &= rest - 1)
            zeros++;
    return zeros <= MAX_BLANK_FLIPS;
}
