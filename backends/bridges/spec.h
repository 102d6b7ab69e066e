/* A DEVICE taken apart: NAME[:KEY=VALUE,...]. */
#ifndef BACKENDS_BRIDGES_SPEC_H
#define BACKENDS_BRIDGES_SPEC_H

#include <stdbool.h>
#include <stdint.h>

#include "host/error.h"

enum { SPEC_TEXT_MAX = 512, SPEC_KEYS_MAX = 8 };

/* Points into itself, so it must not move. */
struct spec {
    char name[SPEC_TEXT_MAX]; /* what comes before the first colon; the pairs are stored behind it */
    struct {
        const char *key, *value;
    } pairs[SPEC_KEYS_MAX];
    uint32_t count;
    bool writable; /* the caller's to set */
};

/* `keys` lists those that are allowed, as "serial, port". Every failure here is STATUS_INVALID. */
enum status spec_parse(struct spec *spec, const char *device, const char *keys, struct error *error);

/* NULL if the key is not given. The others then leave their result alone. */
const char *spec_text(const struct spec *spec, const char *key);
enum status spec_number(const struct spec *spec, const char *key, uint32_t least, uint32_t most,
                        uint32_t *value, struct error *error);
/* 7500000, 7500k, 7.5M or 7.5MHz. */
enum status spec_hertz(const struct spec *spec, const char *key, uint32_t *hertz, struct error *error);
/* Sets `*is_second` by which of two words the value is, in any letter case. */
enum status spec_either(const struct spec *spec, const char *key, const char *first, const char *second,
                        bool *is_second, struct error *error);

#endif
