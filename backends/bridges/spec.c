#include "backends/bridges/spec.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/util.h"
#include "host/parse.h"

static bool is_listed(const char *list, const char *word)
{
    while (*list) {
        size_t length = strcspn(list, ",");
        if (length == strlen(word) && strncmp(list, word, length) == 0)
            return true;
        list += length + strspn(list + length, ", ");
    }
    return false;
}

static enum status add_pair(struct spec *spec, char *pair, const char *keys, struct error *error)
{
    const char *key = strsep(&pair, "=");
    if (!*keys)
        return FAIL(error, STATUS_INVALID, "it takes no options");
    if (!is_listed(keys, key))
        return FAIL(error, STATUS_INVALID, "unknown option '%s'; write KEY=VALUE with one of: %s", key, keys);
    if (!pair || !*pair)
        return FAIL(error, STATUS_INVALID, "'%s' needs a value: write %s=VALUE", key, key);
    if (spec_text(spec, key))
        return FAIL(error, STATUS_INVALID, "'%s' is given twice", key);
    assert(spec->count < SPEC_KEYS_MAX);
    spec->pairs[spec->count].key = key;
    spec->pairs[spec->count++].value = pair;
    return STATUS_OK;
}

enum status spec_parse(struct spec *spec, const char *device, const char *keys, struct error *error)
{
    spec->count = 0;
    if ((size_t)snprintf(spec->name, sizeof spec->name, "%s", device) >= sizeof spec->name)
        return FAIL(error, STATUS_INVALID, "longer than %d characters", SPEC_TEXT_MAX - 1);
    char *rest = spec->name;
    strsep(&rest, ":");
    while (rest && *rest)
        TRY(add_pair(spec, strsep(&rest, ","), keys, error));
    return STATUS_OK;
}

const char *spec_text(const struct spec *spec, const char *key)
{
    for (uint32_t i = 0; i < spec->count; i++)
        if (strcmp(spec->pairs[i].key, key) == 0)
            return spec->pairs[i].value;
    return NULL;
}

enum status spec_number(const struct spec *spec, const char *key, uint32_t least, uint32_t most,
                        uint32_t *value, struct error *error)
{
    const char *text = spec_text(spec, key);
    uint64_t number;
    if (!text)
        return STATUS_OK;
    if (!parse_size(text, &number) || number < least || number > most)
        return FAIL(error, STATUS_INVALID, "%s must be a number from %u to %u", key, least, most);
    *value = (uint32_t)number;
    return STATUS_OK;
}

static double hertz_of_unit(const char *unit)
{
    static const struct {
        const char *name;
        double hertz;
    } units[] = {{"", 1}, {"Hz", 1}, {"k", 1e3}, {"kHz", 1e3}, {"M", 1e6}, {"MHz", 1e6}};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strcasecmp(unit, units[i].name) == 0)
            return units[i].hertz;
    return 0;
}

enum status spec_hertz(const struct spec *spec, const char *key, uint32_t *hertz, struct error *error)
{
    const char *text = spec_text(spec, key);
    if (!text)
        return STATUS_OK;
    char digits[SPEC_TEXT_MAX];
    size_t length = strspn(text, "0123456789.");
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    double value;
    value = parse_real(digits, &value) ? value * hertz_of_unit(text + length) : 0;
    if (value < 1e4 || value > 2e8)
        return FAIL(error, STATUS_INVALID, "%s must be a frequency from 10k to 200M, such as 7.5M", key);
    *hertz = (uint32_t)(value + 0.25); /* 4.1 × 1e6 is just short of a whole number */
    return STATUS_OK;
}

enum status spec_either(const struct spec *spec, const char *key, const char *first, const char *second,
                        bool *is_second, struct error *error)
{
    const char *text = spec_text(spec, key);
    if (!text)
        return STATUS_OK;
    if (strcasecmp(text, first) != 0 && strcasecmp(text, second) != 0)
        return FAIL(error, STATUS_INVALID, "%s must be %s or %s", key, first, second);
    *is_second = strcasecmp(text, second) == 0;
    return STATUS_OK;
}
