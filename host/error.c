#include "host/error.h"

#include <stdarg.h>
#include <stdio.h>

void error_format(struct error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): misses va_start when run twice on a file */
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}
