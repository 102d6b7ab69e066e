/* Makes, opens and keeps the key of an encrypted volume. */
#include <string.h>

#include "base/config.h"
#include "fs/crypt/state.h"
#include "fs/format/superblock.h"

size_t crypt_memory(uint32_t page_size, uint32_t batch)
{
    return sizeof(struct crypt) + (size_t)batch * page_size;
}

static enum status create(struct ftl *ftl, const struct env *env, uint32_t batch, struct crypt **result)
{
    struct ftl_info volume = ftl_info(ftl);
    if (batch < 1 || batch > CRYPT_BATCH_MAX || volume.pages <= KEY_PAGES ||
        volume.page_size < KEY_RECORD_SIZE)
        return STATUS_INVALID;
    struct crypt *crypt = env_allocate(env, 1, crypt_memory(volume.page_size, batch));
    if (!crypt)
        return STATUS_NO_MEMORY;
    crypt->env = env;
    crypt->stored_size = volume.page_size;
    crypt->batch = batch;
    memcpy(crypt->uuid, volume.uuid, FTL_UUID_SIZE);
    *result = crypt;
    return STATUS_OK;
}

void crypt_close(struct crypt *crypt)
{
    if (!crypt)
        return;
    wipe(crypt->key, sizeof crypt->key);
    env_release(crypt->env, crypt);
}

static enum status refuse(const struct env *env, enum status status, const char *reason)
{
    env_log(env, LEVEL_ERROR, "%s", reason);
    return status;
}

enum status crypt_change_key(struct crypt *crypt, struct ftl *ftl, const struct secret *secret)
{
    TRY(keys_wrap(&crypt->keys, crypt->cipher, secret, crypt->uuid, crypt->key));
    TRY(keys_store(ftl, crypt->stored, &crypt->keys));
    return crypt_finish(crypt, ftl);
}

enum status crypt_format(struct ftl *ftl, const struct env *env, const struct key_source *key, uint32_t batch,
                         struct crypt **result)
{
    struct crypt *crypt;
    if (!CHIPFS_WITH_ENCRYPTION || !key->cipher)
        return refuse(env, STATUS_UNSUPPORTED, "this build has no cipher, and can use no key");
    TRY(create(ftl, env, batch, &crypt));
    crypt->cipher = key->cipher;
    enum status status = key->cipher->random(key->cipher->context, crypt->key, CIPHER_KEY_SIZE);
    if (status == STATUS_OK)
        status = crypt_change_key(crypt, ftl, &key->secret);
    if (status == STATUS_OK)
        *result = crypt;
    else
        crypt_close(crypt);
    return status;
}

/* STATUS_NOT_FOUND if the volume is not encrypted. The superblock says so, and without one the key records
 * do. */
static enum status find_keys(struct crypt *crypt, struct ftl *ftl)
{
    struct ftl_info volume = ftl_info(ftl);
    struct ftl_read request = {.page = SUPERBLOCK_PAGE, .data = crypt->stored};
    struct superblock superblock = {0};
    enum status status = ftl_read(ftl, &request, 1);
    if (status == STATUS_LINK)
        return status;
    if (status == STATUS_OK)
        status = superblock_decode(request.data, request.length, &volume, &superblock);
    bool announced = is_encryption_notice(&superblock);
    if (!announced && (status == STATUS_OK || status == STATUS_TOO_NEW))
        return STATUS_NOT_FOUND;
    status = keys_read(ftl, crypt->stored, &crypt->keys);
    memcpy(crypt->uuid, ftl_info(ftl).uuid, FTL_UUID_SIZE);
    if (status == STATUS_NOT_FOUND && announced)
        return refuse(crypt->env, STATUS_DEVICE,
                      "the volume is encrypted, and both copies of its key are lost");
    return status;
}

static enum status unlock(struct crypt *crypt, const struct key_source *key)
{
    const struct env *env = crypt->env;
    if (!CHIPFS_WITH_ENCRYPTION || !key->cipher || key->cipher->algorithm != keys_algorithm(&crypt->keys))
        return refuse(env, STATUS_UNSUPPORTED,
                      "the volume is encrypted, and this build lacks the cipher for its key");
    struct secret secret = key->secret;
    if (!secret.bytes && !(key->ask && key->ask(key->context, &secret)))
        return refuse(env, STATUS_NOT_PERMITTED, "the volume is encrypted, and no key was given");
    crypt->cipher = key->cipher;
    enum status status = keys_unwrap(&crypt->keys, key->cipher, &secret, crypt->key);
    if (status == STATUS_UNSUPPORTED)
        return refuse(env, status, "the volume's key is a passphrase, and this build takes none");
    return status == STATUS_NOT_PERMITTED ? refuse(env, status, "the key is wrong") : status;
}

enum status crypt_open(struct ftl *ftl, const struct env *env, const struct key_source *key, uint32_t batch,
                       struct crypt **result)
{
    static const struct key_source none = {0};
    struct crypt *crypt;
    key = key ? key : &none;
    *result = NULL;
    TRY(create(ftl, env, batch, &crypt));
    enum status status = find_keys(crypt, ftl);
    if (status == STATUS_OK)
        status = unlock(crypt, key);
    if (status == STATUS_OK) {
        *result = crypt;
        return STATUS_OK;
    }
    crypt_close(crypt);
    /* Otherwise whoever swaps the chip for a plain one gets all that is written from then on. */
    if (status == STATUS_NOT_FOUND && key->secret.bytes)
        return refuse(env, STATUS_NOT_PERMITTED, "a key was given, but the volume is not encrypted");
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

bool crypt_has_lost_a_copy(const struct crypt *crypt)
{
    return crypt && crypt->keys.copies < KEY_PAGES;
}

bool crypt_needs_maintenance(const struct crypt *crypt)
{
    return CHIPFS_WITH_ENCRYPTION && crypt && !crypt->keys.settled;
}

enum status crypt_maintain(struct crypt *crypt, struct ftl *ftl)
{
    if (!CHIPFS_WITH_ENCRYPTION || !crypt ||
        (crypt->keys.settled && (crypt->inseparable || !keys_share_a_block(ftl))))
        return STATUS_OK;
    /* One that fails is tried again at the next open, and not without end. */
    crypt->keys.settled = crypt->inseparable = true;
    TRY(ftl_commit(ftl));
    TRY(keys_store(ftl, crypt->stored, &crypt->keys));
    crypt->inseparable = keys_share_a_block(ftl);
    return STATUS_OK;
}

enum status crypt_finish(struct crypt *crypt, struct ftl *ftl)
{
    enum { ROUNDS_MAX = 4 };
    for (uint32_t round = 0; CHIPFS_WITH_ENCRYPTION && crypt && round < ROUNDS_MAX; round++) {
        TRY(crypt_maintain(crypt, ftl));
        TRY(ftl_prepare_close(ftl));
        if (!keys_share_a_block(ftl) || ftl_info(ftl).worn_out)
            break;
    }
    return STATUS_OK;
}

enum status crypt_maintain_locked(struct ftl *ftl, const struct env *env)
{
    struct crypt *crypt;
    TRY(create(ftl, env, 1, &crypt));
    enum status status = find_keys(crypt, ftl);
    if (status == STATUS_OK)
        status = crypt_finish(crypt, ftl);
    crypt_close(crypt);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}
