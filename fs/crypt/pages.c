/* Encrypts and decrypts logical pages. See docs/format.md, part 2. */
#include <assert.h>
#include <string.h>

#include "base/bytes.h"
#include "base/config.h"
#include "base/util.h"
#include "fs/crypt/state.h"
#include "fs/format/superblock.h"

enum { ASSOCIATED_SIZE = FTL_UUID_SIZE + 4 };

struct ftl_info crypt_info(const struct crypt *crypt, const struct ftl *ftl)
{
    struct ftl_info info = ftl_info(ftl);
    if (crypt) {
        info.page_size -= CRYPT_OVERHEAD;
        info.pages -= KEY_PAGES;
        info.used_pages -= MIN(info.used_pages, (uint32_t)KEY_PAGES);
    }
    return info;
}

static uint32_t notice_size(lpn_t page)
{
    return page == SUPERBLOCK_PAGE ? ENCRYPTION_NOTICE_SIZE : 0;
}

static struct cipher_inputs inputs_for(const struct crypt *crypt, lpn_t page, const uint8_t *nonce,
                                       uint8_t associated[ASSOCIATED_SIZE])
{
    memcpy(associated, crypt->uuid, FTL_UUID_SIZE);
    store_le(associated + FTL_UUID_SIZE, 4, page);
    return (struct cipher_inputs){
        .key = crypt->key, .nonce = nonce, .associated = associated, .associated_length = ASSOCIATED_SIZE};
}

enum status crypt_write(struct crypt *crypt, struct ftl *ftl, lpn_t page, const uint8_t *data,
                        uint32_t length, enum ftl_lifetime lifetime)
{
    if (!CHIPFS_WITH_ENCRYPTION || !crypt)
        return ftl_write(ftl, page, data, length, lifetime);
    const struct cipher *cipher = crypt->cipher;
    uint8_t associated[ASSOCIATED_SIZE], *nonce = crypt->stored + notice_size(page);
    uint32_t stored_length = notice_size(page) + length + CRYPT_OVERHEAD;
    assert(stored_length <= crypt->stored_size);
    if (page == SUPERBLOCK_PAGE)
        encryption_notice_encode(crypt->stored);
    TRY(cipher->random(cipher->context, nonce, CIPHER_NONCE_SIZE));
    struct cipher_inputs inputs = inputs_for(crypt, page, nonce, associated);
    TRY(cipher->encrypt(cipher->context, &inputs, data, length, nonce + CIPHER_NONCE_SIZE));
    return ftl_write(ftl, page, crypt->stored, stored_length, lifetime);
}

enum status crypt_decrypt(const struct crypt *crypt, const struct ftl_read *stored, struct ftl_read *request)
{
    TRY(stored->status);
    uint32_t extra = notice_size(stored->page) + CRYPT_OVERHEAD;
    if (stored->length < extra)
        return STATUS_LOST;
    const uint8_t *nonce = stored->data + notice_size(stored->page);
    uint8_t associated[ASSOCIATED_SIZE];
    struct cipher_inputs inputs = inputs_for(crypt, stored->page, nonce, associated);
    TRY(crypt->cipher->decrypt(crypt->cipher->context, &inputs, nonce + CIPHER_NONCE_SIZE,
                               stored->length - extra, request->data));
    request->length = stored->length - extra;
    return STATUS_OK;
}

/* A cipher that fails says as little about the page as a link that does. */
static enum status read_batch(struct crypt *crypt, struct ftl *ftl, struct ftl_read *requests, uint32_t count)
{
    struct ftl_read stored[CRYPT_BATCH_MAX];
    for (uint32_t i = 0; i < count; i++)
        stored[i] = (struct ftl_read){.page = requests[i].page,
                                      .data = crypt->stored + (size_t)i * crypt->stored_size,
                                      .length = requests[i].length ? requests[i].length + CRYPT_OVERHEAD : 0};
    if (ftl_read(ftl, stored, count) == STATUS_LINK)
        return STATUS_LINK;
    for (uint32_t i = 0; i < count; i++) {
        struct ftl_read *request = &requests[i];
        request->length = 0;
        request->status = crypt_decrypt(crypt, &stored[i], request);
        if (request->status != stored[i].status && request->status != STATUS_LOST)
            return STATUS_LINK;
        memset(request->data + request->length, 0, crypt->stored_size - CRYPT_OVERHEAD - request->length);
    }
    return STATUS_OK;
}

enum status crypt_read(struct crypt *crypt, struct ftl *ftl, struct ftl_read *requests, uint32_t count)
{
    if (!CHIPFS_WITH_ENCRYPTION || !crypt)
        return ftl_read(ftl, requests, count);
    for (uint32_t done = 0; done < count; done += crypt->batch)
        TRY(read_batch(crypt, ftl, requests + done, MIN(count - done, crypt->batch)));
    for (uint32_t i = 0; i < count; i++)
        TRY(requests[i].status);
    return STATUS_OK;
}
