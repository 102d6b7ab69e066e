#include "library/volume/key.h"

#include <string.h>

#if !CHIPFS_FIRMWARE
#include "host/cipher.h"
#endif

_Static_assert((int)CHIPFS_KEY_SIZE == CIPHER_KEY_SIZE && (int)CHIPFS_MAC_SIZE == CIPHER_MAC_SIZE &&
                   (int)CHIPFS_CIPHER_XCHACHA20_POLY1305 == CIPHER_XCHACHA20_POLY1305 &&
                   (int)CHIPFS_CIPHER_PRIVATE == CIPHER_PRIVATE,
               "the header's numbers are the format's");

static const struct cipher *own_cipher(void)
{
#if CHIPFS_FIRMWARE
    return NULL;
#else
    return host_cipher();
#endif
}

static enum status draw(void *context, uint8_t *bytes, size_t length)
{
    const struct chipfs_cipher *cipher = context;
    return cipher->random(cipher->context, bytes, length) == 0 ? STATUS_OK : STATUS_LINK;
}

static int pass_on(const struct chipfs_cipher *cipher, bool encrypting, const struct cipher_inputs *inputs,
                   const uint8_t *input, size_t length, uint8_t *output)
{
    uint8_t nonce[CHIPFS_NONCE_SIZE] = {0};
    memcpy(nonce, inputs->nonce, CIPHER_NONCE_SIZE);
    struct chipfs_message message = {.key = inputs->key,
                                     .nonce = nonce,
                                     .associated = inputs->associated,
                                     .associated_length = inputs->associated_length,
                                     .input = input,
                                     .length = length};
    message.output = output;
    return (encrypting ? cipher->encrypt : cipher->decrypt)(cipher->context, &message);
}

static enum status encrypt_message(void *context, const struct cipher_inputs *inputs, const uint8_t *plain,
                                   size_t length, uint8_t *encrypted)
{
    return pass_on(context, true, inputs, plain, length, encrypted) == 0 ? STATUS_OK : STATUS_LINK;
}

static enum status decrypt_message(void *context, const struct cipher_inputs *inputs,
                                   const uint8_t *encrypted, size_t length, uint8_t *plain)
{
    int result = pass_on(context, false, inputs, encrypted, length, plain);
    return result == 0 ? STATUS_OK : result == CHIPFS_ERR_DAMAGED ? STATUS_LOST : STATUS_LINK;
}

static bool is_complete(const struct chipfs_cipher *cipher, bool read_only)
{
    bool is_private = cipher->algorithm >= CHIPFS_CIPHER_PRIVATE && cipher->algorithm <= UINT8_MAX;
    return (is_private || cipher->algorithm == CHIPFS_CIPHER_XCHACHA20_POLY1305) && cipher->decrypt &&
           (read_only || (cipher->random && cipher->encrypt));
}

enum status key_check(const struct runtime *runtime, bool formatting)
{
    const struct chipfs_config *config = &runtime->config;
    bool is_passphrase = config->flags & CHIPFS_PASSPHRASE;
    if (!config->key && !config->key_size && !config->cipher && !is_passphrase)
        return STATUS_OK;
    if (!CHIPFS_WITH_ENCRYPTION)
        return env_refuse(&runtime->env, "ENCRYPTION");
    /* A mount learns from the volume whether it has a passphrase. */
    bool any_size = !config->cipher && (is_passphrase || !formatting);
    if (!config->key || !config->key_size)
        env_log(&runtime->env, LEVEL_ERROR, "the configuration asks for encryption, and has no key");
    else if (!any_size && (is_passphrase || config->key_size != CHIPFS_KEY_SIZE))
        env_log(&runtime->env, LEVEL_ERROR,
                "a key has %d bytes; a passphrase needs CHIPFS_PASSPHRASE, and no cipher of the caller's",
                CHIPFS_KEY_SIZE);
    else if (config->cipher && !is_complete(config->cipher, config->flags & CHIPFS_READ_ONLY))
        env_log(&runtime->env, LEVEL_ERROR, "the cipher lacks a function, or the number of its algorithm");
    else if (config->cipher || own_cipher())
        return STATUS_OK;
    else {
        env_log(&runtime->env, LEVEL_ERROR, "this build has no libsodium, so the key needs a cipher");
        return STATUS_UNSUPPORTED;
    }
    return STATUS_INVALID;
}

size_t key_memory(uint32_t page_size)
{
    return sizeof(struct cipher) + crypt_memory(page_size, 1) + (size_t)2 * ARENA_OVERHEAD;
}

enum status key_apply(const struct runtime *runtime, struct ftl *ftl, bool formatting,
                      struct encryption *encryption)
{
    const struct chipfs_config *config = &runtime->config;
    if (config->cipher) {
        encryption->adapter = env_allocate(&runtime->env, 1, sizeof *encryption->adapter);
        if (!encryption->adapter)
            return STATUS_NO_MEMORY;
        *encryption->adapter = (struct cipher){.context = (void *)config->cipher,
                                               .algorithm = (uint8_t)config->cipher->algorithm,
                                               .random = IF_WRITING(draw),
                                               .encrypt = IF_WRITING(encrypt_message),
                                               .decrypt = decrypt_message};
    }
    struct key_source key = {.cipher = config->cipher ? encryption->adapter : own_cipher(),
                             .secret = {.bytes = config->key,
                                        .length = config->key_size,
                                        .is_key = !(config->flags & CHIPFS_PASSPHRASE)}};
    return (CHIPFS_WITH_WRITE && formatting ? crypt_format : crypt_open)(
        ftl, &runtime->env, &key, config->memory ? 1 : CRYPT_BATCH_MAX, &encryption->crypt);
}

void key_release(const struct runtime *runtime, const struct encryption *encryption)
{
    crypt_close(encryption->crypt);
    env_release(&runtime->env, encryption->adapter);
}
