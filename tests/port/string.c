/* All that ftl/ and fs/ take from a C library. If they come to need more, the link fails. */
#include <stddef.h>
#include <stdint.h>

void *memmove(void *to, const void *from, size_t length)
{
    for (size_t done = 0; done < length; done++) {
        size_t at = (uintptr_t)to < (uintptr_t)from ? done : length - 1 - done;
        ((uint8_t *)to)[at] = ((const uint8_t *)from)[at];
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t length)
{
    return memmove(to, from, length);
}

void *memset(void *to, int byte, size_t length)
{
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)to)[i] = (uint8_t)byte;
    return to;
}

int memcmp(const void *one, const void *other, size_t length)
{
    int difference = 0;
    for (size_t i = 0; i < length && !difference; i++)
        difference = ((const uint8_t *)one)[i] - ((const uint8_t *)other)[i];
    return difference;
}

void *memchr(const void *bytes, int byte, size_t length)
{
    for (const uint8_t *at = bytes; length-- > 0; at++)
        if (*at == (uint8_t)byte)
            return (void *)at;
    return NULL;
}

size_t strlen(const char *text)
{
    return (size_t)((const char *)memchr(text, '\0', PTRDIFF_MAX) - text);
}

char *strchr(const char *text, int letter)
{
    return memchr(text, letter, strlen(text) + 1);
}

int strcmp(const char *one, const char *other)
{
    return memcmp(one, other, strlen(one) + 1);
}
