#include "fs/crypt/keys.h"

#include <string.h>

#include "base/bytes.h"
#include "ftl/inspect.h"

enum { MAGIC = 0x594b4843 /* "CHKY" */ };
/* The fields from ALGORITHM_AT up to WRAPPED_AT are authenticated. Those before change without the key. */
enum {
    GENERATION_AT = 4,
    PURGE_DUE_AT = 8,
    ALGORITHM_AT = 9,
    STRETCHED_AT = 10,
    PASSES_AT = 12,
    KIBIBYTES_AT = 16,
    UUID_AT = 20,
    SALT_AT = UUID_AT + FTL_UUID_SIZE,
    WRAPPED_AT = SALT_AT + CIPHER_SALT_SIZE,
    NONCE_AT = WRAPPED_AT + CIPHER_KEY_SIZE + CIPHER_MAC_SIZE,
};
_Static_assert(NONCE_AT + CIPHER_NONCE_SIZE == KEY_RECORD_SIZE, "the fields fill the record");
_Static_assert((int)CIPHER_NONCE_SIZE <= (int)FTL_PURGED_END, "a purge leaves nothing of the nonce");
/* The cost is read before it can be authenticated, so it is bounded. */
enum { PASSES_MAX = 16, KIBIBYTES_MIN = 8, KIBIBYTES_MAX = 1 << 20 };
enum { WRITES_MAX = 8 };

static lpn_t first_key_page(const struct ftl *ftl)
{
    return ftl_info(ftl).pages - KEY_PAGES;
}

/* Some NAND fills the bytes that a short page leaves out with what was last read or programmed, and no purge
 * finds such a copy. A short page lies at the end of the chip's page. So the record ends a full page, and its
 * nonce, without which it is useless, is what any later page covers first. */
static uint8_t *record_in(const struct ftl *ftl, uint8_t *page)
{
    return page + ftl_info(ftl).page_size - KEY_RECORD_SIZE;
}

static uint32_t generation_of(const uint8_t *record)
{
    return (uint32_t)load_le(record + GENERATION_AT, 4);
}

static struct stretch_cost cost_of(const uint8_t *record)
{
    return (struct stretch_cost){.passes = (uint32_t)load_le(record + PASSES_AT, 4),
                                 .kibibytes = (uint32_t)load_le(record + KIBIBYTES_AT, 4)};
}

static bool is_record(const struct ftl *ftl, const uint8_t *record, uint32_t length)
{
    struct ftl_info volume = ftl_info(ftl);
    if (length != volume.page_size || load_le(record, 4) != MAGIC ||
        memcmp(record + UUID_AT, volume.uuid, FTL_UUID_SIZE) != 0)
        return false;
    struct stretch_cost cost = cost_of(record);
    return !record[STRETCHED_AT] || (cost.passes >= 1 && cost.passes <= PASSES_MAX &&
                                     cost.kibibytes >= KIBIBYTES_MIN && cost.kibibytes <= KIBIBYTES_MAX);
}

enum status keys_read(struct ftl *ftl, uint8_t *page, struct keys *keys)
{
    const uint8_t *record = record_in(ftl, page);
    *keys = (struct keys){0};
    for (uint32_t copy = 0; copy < KEY_PAGES; copy++) {
        struct ftl_read request = {.page = first_key_page(ftl) + copy, .data = page};
        enum status status = ftl_read(ftl, &request, 1);
        if (status == STATUS_LINK)
            return status;
        /* A small NOR stores its UUID once, and no page decrypts without it. */
        if (status == STATUS_OK && load_le(record, 4) == MAGIC)
            ftl_restore_uuid(ftl, record + UUID_AT);
        if (status != STATUS_OK || !is_record(ftl, record, request.length))
            continue;
        bool found = keys->copies++ > 0;
        keys->settled = found && memcmp(record, keys->record, KEY_RECORD_SIZE) == 0 && !record[PURGE_DUE_AT];
        if (!found || generation_of(record) > generation_of(keys->record)) {
            memcpy(keys->record, record, KEY_RECORD_SIZE);
            keys->weaker = 1 - copy;
        }
    }
    return keys->copies ? STATUS_OK : STATUS_NOT_FOUND;
}

uint8_t keys_algorithm(const struct keys *keys)
{
    return keys->record[ALGORITHM_AT];
}

static enum status derive(const uint8_t *record, const struct cipher *cipher, const struct secret *secret,
                          uint8_t wrapping_key[CIPHER_KEY_SIZE])
{
    if (record[STRETCHED_AT] && !cipher->stretch)
        return STATUS_UNSUPPORTED;
    if (record[STRETCHED_AT])
        return cipher->stretch(cipher->context, secret, record + SALT_AT, cost_of(record), wrapping_key);
    if (secret->length != CIPHER_KEY_SIZE)
        return STATUS_NOT_PERMITTED;
    memcpy(wrapping_key, secret->bytes, CIPHER_KEY_SIZE);
    return STATUS_OK;
}

static struct cipher_inputs inputs_of(const uint8_t *record, const uint8_t *wrapping_key)
{
    return (struct cipher_inputs){.key = wrapping_key,
                                  .nonce = record + NONCE_AT,
                                  .associated = record + ALGORITHM_AT,
                                  .associated_length = WRAPPED_AT - ALGORITHM_AT};
}

enum status keys_unwrap(const struct keys *keys, const struct cipher *cipher, const struct secret *secret,
                        uint8_t key[CIPHER_KEY_SIZE])
{
    uint8_t wrapping_key[CIPHER_KEY_SIZE] = {0};
    struct cipher_inputs inputs = inputs_of(keys->record, wrapping_key);
    enum status status = derive(keys->record, cipher, secret, wrapping_key);
    if (status == STATUS_OK)
        status = cipher->decrypt(cipher->context, &inputs, keys->record + WRAPPED_AT, CIPHER_KEY_SIZE, key);
    wipe(wrapping_key, sizeof wrapping_key);
    return status == STATUS_LOST ? STATUS_NOT_PERMITTED : status;
}

enum status keys_wrap(struct keys *keys, const struct cipher *cipher, const struct secret *secret,
                      const uint8_t uuid[FTL_UUID_SIZE], const uint8_t key[CIPHER_KEY_SIZE])
{
    uint8_t record[KEY_RECORD_SIZE] = {0}, wrapping_key[CIPHER_KEY_SIZE];
    if (!secret->length || (secret->is_key && secret->length != CIPHER_KEY_SIZE))
        return STATUS_INVALID;
    store_le(record, 4, MAGIC);
    store_le(record + GENERATION_AT, 4, generation_of(keys->record) + 1);
    record[PURGE_DUE_AT] = load_le(keys->record, 4) == MAGIC;
    record[ALGORITHM_AT] = cipher->algorithm;
    record[STRETCHED_AT] = !secret->is_key;
    store_le(record + PASSES_AT, 4, secret->is_key ? 0 : cipher->cost.passes);
    store_le(record + KIBIBYTES_AT, 4, secret->is_key ? 0 : cipher->cost.kibibytes);
    memcpy(record + UUID_AT, uuid, FTL_UUID_SIZE);
    TRY(cipher->random(cipher->context, record + SALT_AT, CIPHER_SALT_SIZE));
    TRY(cipher->random(cipher->context, record + NONCE_AT, CIPHER_NONCE_SIZE));
    struct cipher_inputs inputs = inputs_of(record, wrapping_key);
    enum status status = derive(record, cipher, secret, wrapping_key);
    if (status == STATUS_OK)
        status = cipher->encrypt(cipher->context, &inputs, key, CIPHER_KEY_SIZE, record + WRAPPED_AT);
    wipe(wrapping_key, sizeof wrapping_key);
    TRY(status);
    memcpy(keys->record, record, KEY_RECORD_SIZE);
    keys->settled = false;
    return STATUS_OK;
}

bool keys_share_a_block(struct ftl *ftl)
{
    uint32_t blocks[KEY_PAGES], unused;
    return ftl_locate(ftl, first_key_page(ftl), &blocks[0], &unused) == STATUS_OK &&
           ftl_locate(ftl, first_key_page(ftl) + 1, &blocks[1], &unused) == STATUS_OK &&
           blocks[0] == blocks[1];
}

/* The FTL puts two consecutive commits in two blocks, unless a checkpoint or garbage collection comes
 * between. */
static enum status write_copies(struct ftl *ftl, uint8_t *page, const struct keys *keys)
{
    uint32_t page_size = ftl_info(ftl).page_size;
    memset(page, 0, page_size);
    memcpy(record_in(ftl, page), keys->record, KEY_RECORD_SIZE);
    for (uint32_t i = 0; i < KEY_PAGES || (i < WRITES_MAX && keys_share_a_block(ftl)); i++) {
        TRY(ftl_reserve(ftl, 1));
        TRY(ftl_write(ftl, first_key_page(ftl) + (keys->weaker + i) % KEY_PAGES, page, page_size, FTL_DATA));
        TRY(ftl_commit(ftl));
    }
    return STATUS_OK;
}

enum status keys_store(struct ftl *ftl, uint8_t *page, struct keys *keys)
{
    TRY(write_copies(ftl, page, keys));
    if (keys->record[PURGE_DUE_AT]) {
        TRY(ftl_purge(ftl, first_key_page(ftl), KEY_PAGES));
        keys->record[PURGE_DUE_AT] = 0;
        TRY(write_copies(ftl, page, keys));
    }
    keys->copies = KEY_PAGES;
    keys->settled = true;
    return STATUS_OK;
}
