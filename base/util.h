/* Arithmetic and bit sets. */
#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <stdbool.h>
#include <stdint.h>

/* These evaluate their arguments twice. */
#define MIN(a, b)          ((a) < (b) ? (a) : (b))
#define MAX(a, b)          ((a) > (b) ? (a) : (b))
#define DIV_ROUND_UP(a, b) (((a) + (b)-1) / (b))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline bool bit_get(const uint8_t *bits, uint32_t index)
{
    return (bits[index / 8] & 1U << index % 8) != 0;
}

static inline void bit_set(uint8_t *bits, uint32_t index)
{
    bits[index / 8] |= (uint8_t)(1U << index % 8);
}

static inline void bit_clear(uint8_t *bits, uint32_t index)
{
    bits[index / 8] &= (uint8_t) ~(1U << index % 8);
}

/* The first set bit from `index` on; `end` or more if there is none before `end`. */
static inline uint32_t bit_next(const uint8_t *bits, uint32_t index, uint32_t end)
{
    for (; index < end; index = (index | 7) + 1) {
        uint32_t rest = (uint32_t)bits[index / 8] >> index % 8;
        if (rest)
            return index + (uint32_t)__builtin_ctz(rest);
    }
    return index;
}

#endif
