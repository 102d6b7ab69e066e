/* Numbers as users write them. Each parser takes the whole text or fails, leaving its result alone. */
#ifndef HOST_PARSE_H
#define HOST_PARSE_H

#include <stdbool.h>
#include <stdint.h>

/* Decimal or 0x, then optionally K, M or G (also KiB, MiB, GiB), all powers of 1024. */
bool parse_size(const char *text, uint64_t *value);
/* A finite decimal number, such as 0.75. */
bool parse_real(const char *text, double *value);
/* Two sizes of 32 bits with `separator` between them. */
bool parse_pair(const char *text, char separator, uint32_t *first, uint32_t *second);

#endif
