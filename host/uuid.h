/* UUIDs, as RFC 9562 writes them. */
#ifndef HOST_UUID_H
#define HOST_UUID_H

#include <stdbool.h>
#include <stdint.h>

enum { UUID_SIZE = 16 };

/* For printf: uuid_text(uuid).text. */
struct uuid_text {
    char text[37];
};

struct uuid_text uuid_text(const uint8_t uuid[UUID_SIZE]);
/* In either letter case. */
bool uuid_parse(const char *text, uint8_t uuid[UUID_SIZE]);
/* False, with errno set, if the system has no randomness to give. */
bool uuid_random(uint8_t uuid[UUID_SIZE]);
/* The same seed gives the same UUID. */
void uuid_from_seed(uint64_t seed, uint8_t uuid[UUID_SIZE]);

#endif
