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

#endif
