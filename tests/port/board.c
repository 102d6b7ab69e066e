/* The struct env, with memory that is counted. */
#include "tests/port/board.h"

#include <string.h>

#include "base/util.h"

enum { HEAP_BYTES = 256 << 20, PAINT = 0xa5 };

/* Each piece follows its size, and none is used twice. */
static uint64_t heap[HEAP_BYTES / sizeof(uint64_t)];
static size_t heap_end;
static struct board_usage usage;

_Alignas(8) uint8_t board_stack[BOARD_STACK_BYTES];

static void *allocate(void *context, size_t size)
{
    (void)context;
    size_t words = 1 + DIV_ROUND_UP(size, sizeof *heap);
    if (words > COUNT_OF(heap) - heap_end)
        return NULL;
    uint64_t *piece = heap + heap_end;
    heap_end += words;
    *piece = size;
    usage.heap += size;
    usage.heap_peak = MAX(usage.heap_peak, usage.heap);
    return piece + 1;
}

static void release(void *context, void *memory)
{
    (void)context;
    if (memory)
        usage.heap -= (size_t)((uint64_t *)memory)[-1];
}

static struct timestamp now(void *context)
{
    (void)context;
    return (struct timestamp){.seconds = 5000000000};
}

static uint32_t crc32(uint32_t crc, const uint8_t *bytes, size_t length)
{
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (0xedb88320 & -(crc & 1));
    }
    return ~crc;
}

const struct env board_env = {.allocate = allocate, .release = release, .now = now, .crc32 = crc32};

void board_print(const char *text)
{
    board_write(1, text, strlen(text));
}

void board_print_number(size_t number)
{
    char text[] = "          ";
    for (char *digit = text + sizeof text - 2; number; number /= 10)
        *digit-- = (char)('0' + number % 10);
    board_print(text);
}

void board_reset_usage(void)
{
    enum { MEMSET_FRAME = 64 };
    uint8_t *in_use = __builtin_frame_address(0);
    memset(board_stack, PAINT, (size_t)(in_use - board_stack) - MEMSET_FRAME);
    usage.heap_peak = 0;
}

struct board_usage board_usage(void)
{
    size_t untouched = 0;
    while (board_stack[untouched] == PAINT)
        untouched++;
    usage.stack_peak = sizeof board_stack - untouched;
    return usage;
}
