/* Stands in for a board's cipher, so that encrypted volumes can be measured. It keeps no secret. */
#include <string.h>

#include "tests/port/firmware/board.h"

static uint32_t mix(uint32_t sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum = (sum ^ bytes[i]) * 16777619;
    return sum;
}

static int draw(void *context, uint8_t *bytes, size_t length)
{
    static uint32_t state;
    (void)context;
    for (size_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)((state = state * 1664525 + 1013904223) >> 24);
    return 0;
}

/* The same in both directions. */
static void scramble(const struct chipfs_message *message, const uint8_t *encrypted,
                     uint8_t mac[CHIPFS_MAC_SIZE])
{
    uint32_t sum = mix(mix(0, message->key, CHIPFS_KEY_SIZE), message->nonce, CHIPFS_NONCE_SIZE);
    for (size_t i = 0; i < message->length; i++)
        message->output[i] = message->input[i] ^ (uint8_t)(sum >> i % 24);
    sum = mix(mix(sum, message->associated, message->associated_length), encrypted, message->length);
    for (size_t i = 0; i < CHIPFS_MAC_SIZE; i++)
        mac[i] = (uint8_t)(sum >> 2 * i);
}

static int encrypt_message(void *context, const struct chipfs_message *message)
{
    (void)context;
    scramble(message, message->output, message->output + message->length);
    return 0;
}

static int decrypt_message(void *context, const struct chipfs_message *message)
{
    uint8_t mac[CHIPFS_MAC_SIZE];
    (void)context;
    scramble(message, message->input, mac);
    return memcmp(mac, message->input + message->length, sizeof mac) == 0 ? 0 : CHIPFS_ERR_DAMAGED;
}

const struct chipfs_cipher board_cipher = {.random = draw,
                                           .encrypt = encrypt_message,
                                           .decrypt = decrypt_message,
                                           .algorithm = CHIPFS_CIPHER_PRIVATE};
