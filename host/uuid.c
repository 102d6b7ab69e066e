#include "host/uuid.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "base/bytes.h"
#include "base/random.h"

enum { VERSION_RANDOM = 4, VERSION_CUSTOM = 8 };

static bool follows_dash(size_t byte)
{
    return byte == 4 || byte == 6 || byte == 8 || byte == 10;
}

struct uuid_text uuid_text(const uint8_t uuid[UUID_SIZE])
{
    struct uuid_text result;
    char *at = result.text;
    for (size_t i = 0; i < UUID_SIZE; i++)
        at += sprintf(at, follows_dash(i) ? "-%02x" : "%02x", uuid[i]);
    return result;
}

bool uuid_parse(const char *text, uint8_t uuid[UUID_SIZE])
{
    for (size_t i = 0; i < UUID_SIZE; i++, text += 2) {
        if (follows_dash(i) && *text++ != '-')
            return false;
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
            return false;
        uuid[i] = (uint8_t)strtoul((const char[]){text[0], text[1], '\0'}, NULL, 16);
    }
    return *text == '\0';
}

static void stamp(uint8_t uuid[UUID_SIZE], unsigned version)
{
    uuid[6] = (uint8_t)(version << 4 | (uuid[6] & 0x0fU));
    uuid[8] = (uint8_t)(0x80U | (uuid[8] & 0x3fU));
}

bool uuid_random(uint8_t uuid[UUID_SIZE])
{
    if (getentropy(uuid, UUID_SIZE) != 0)
        return false;
    stamp(uuid, VERSION_RANDOM);
    return true;
}

void uuid_from_seed(uint64_t seed, uint8_t uuid[UUID_SIZE])
{
    store_le(uuid, 8, random_next(&seed));
    store_le(uuid + 8, 8, random_next(&seed));
    stamp(uuid, VERSION_CUSTOM);
}
