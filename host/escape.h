/* Writes text that came from a user or a chip so that it stays text. Any bytes are accepted. Those
 * that are not UTF-8, control characters and bidirectional overrides are shown as \xNN. */
#ifndef HOST_ESCAPE_H
#define HOST_ESCAPE_H

#include <stdio.h>

/* On one line: a newline is shown as \x0a. */
void escape_terminal(FILE *out, const char *text);
/* For element content, and attribute values in either kind of quotes. */
void escape_html(FILE *out, const char *text);
/* One field, quoted if need be. One that a spreadsheet would run as a formula gets a leading '. */
void escape_csv(FILE *out, const char *text);
/* Valid UTF-8, as JSON needs: only the bytes that are not are changed. NULL without memory; free it. */
char *escape_to_utf8(const char *text);

#endif
