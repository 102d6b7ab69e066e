#include "host/escape.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The length of the UTF-8 character at `text`, or 0 if there is none. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = (uint8_t)text[0];
    *code = lead;
    if (lead < 0x80)
        return 1;
    if (lead < 0xc0 || lead > 0xf4)
        return 0;
    size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    *code = lead & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if (((uint8_t)text[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | ((uint8_t)text[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* Each character of `special` is written as the matching entry of `replacements`. */
static void write_visible(FILE *out, const char *text, const char *special, const char *const *replacements)
{
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        const char *match = strchr(special, *text);
        if (!length || is_control(code)) {
            fprintf(out, "\\x%02x", (uint8_t)*text);
            length = 1;
        } else if (match && replacements) {
            fputs(replacements[match - special], out);
        } else {
            fwrite(text, 1, length, out);
        }
        text += length;
    }
}

void escape_terminal(FILE *out, const char *text)
{
    write_visible(out, text, "", NULL);
}

void escape_html(FILE *out, const char *text)
{
    write_visible(out, text, "&<>\"'", (const char *const[]){"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"});
}

void escape_csv(FILE *out, const char *text)
{
    bool formula = text[0] && strchr("=+-@", text[0]);
    const char *quote = strpbrk(text, ",;\"") ? "\"" : "";
    fprintf(out, "%s%s", quote, formula ? "'" : "");
    write_visible(out, text, "\"", (const char *const[]){"\"\""});
    fputs(quote, out);
}

char *escape_to_utf8(const char *text)
{
    char *result = malloc(4 * strlen(text) + 1);
    if (!result)
        return NULL;
    char *at = result;
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length) {
            at = mempcpy(at, text, length);
            text += length;
        } else {
            at += snprintf(at, sizeof "\\xNN", "\\x%02x", (uint8_t)*text++);
        }
    }
    *at = '\0';
    return result;
}
