#include "host/parse.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Returns the text after the size, or NULL. */
static const char *take_size(const char *text, uint64_t *value)
{
    static const char units[] = "KMG";
    if (!isdigit((unsigned char)text[0]))
        return NULL;
    char *end;
    errno = 0;
    uint64_t number = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
    if (errno || number > UINT64_MAX >> shift)
        return NULL;
    if (unit)
        end += strncasecmp(end + 1, "iB", 2) == 0 ? 3 : 1;
    *value = number << shift;
    return end;
}

bool parse_size(const char *text, uint64_t *value)
{
    uint64_t size;
    const char *end = take_size(text, &size);
    if (!end || *end)
        return false;
    *value = size;
    return true;
}

bool parse_real(const char *text, double *value)
{
    char *end;
    double number = strtod(text, &end);
    if (isspace((unsigned char)text[0]) || end == text || *end || !isfinite(number))
        return false;
    *value = number;
    return true;
}

bool parse_pair(const char *text, char separator, uint32_t *first, uint32_t *second)
{
    uint64_t left, right;
    const char *end = take_size(text, &left);
    if (!end || *end != separator || !parse_size(end + 1, &right) || left > UINT32_MAX || right > UINT32_MAX)
        return false;
    *first = (uint32_t)left;
    *second = (uint32_t)right;
    return true;
}
