#include "tests/port/firmware/board.h"

#include <string.h>

#include "base/config.h"

enum { PAINT = 0xa5, STACK_BYTES = 16384, MEMORY_BYTES = 128 * 1024 };
enum { CALL_READ = 3, CALL_WRITE = 4, CALL_LSEEK = 19, CALL_MMAP = 192, CELLS_STREAM = 3, KEY_STREAM = 5 };

_Alignas(8) uint8_t board_stack[STACK_BYTES];
static uint8_t memory[MEMORY_BYTES];

void board_write(const void *bytes, size_t length)
{
    board_system_call(CALL_WRITE, (intptr_t[6]){1, (intptr_t)bytes, (intptr_t)length});
}

void board_print(const char *text)
{
    board_write(text, strlen(text));
}

void board_print_number(size_t number)
{
    char text[12] = "", *digit = text + sizeof text - 1;
    do
        *--digit = (char)('0' + number % 10);
    while (number /= 10);
    board_print(digit);
}

uint8_t *board_map_cells(size_t *size)
{
    enum { FROM_END = 2, READ_WRITE = 3, SHARED = 1 };
    intptr_t end = board_system_call(CALL_LSEEK, (intptr_t[6]){CELLS_STREAM, 0, FROM_END});
    *size = (size_t)end;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): that is what the kernel gives */
    return (uint8_t *)board_system_call(CALL_MMAP, (intptr_t[6]){0, end, READ_WRITE, SHARED, CELLS_STREAM});
}

void board_expect(const char *call, int64_t result, int64_t expected)
{
    if (result == expected)
        return;
    board_print(call);
    board_print(result < 0 ? " gave -" : " gave ");
    board_print_number((size_t)(result < 0 ? -result : result));
    board_print("\n");
    board_exit(1);
}

static int read_cells(void *cells, uint32_t address, void *bytes, size_t length)
{
    memcpy(bytes, (uint8_t *)cells + address, length);
    return 0;
}

static const struct chipfs_nor *own_nor(void)
{
    static struct chipfs_nor nor = {.read = read_cells};
    size_t size;
    nor.context = board_map_cells(&size);
    nor.size = (uint32_t)size;
    return &nor;
}

static void take_key(struct chipfs_config *config)
{
    static uint8_t key[CHIPFS_KEY_SIZE];
    if (board_system_call(CALL_READ, (intptr_t[6]){KEY_STREAM, (intptr_t)key, sizeof key}) != sizeof key)
        return;
    config->key = key;
    config->key_size = sizeof key;
    config->cipher = &board_cipher;
}

struct chipfs_config *board_configure(void)
{
    enum { MEMSET_FRAME = 64 };
    static struct chipfs_config config = CHIPFS_CONFIG_INIT;
    uint8_t *in_use = __builtin_frame_address(0);
    memset(board_stack, PAINT, (size_t)(in_use - board_stack) - MEMSET_FRAME);
    memset(memory, PAINT, sizeof memory);
    chip_power_up();
    config.spi = CHIPFS_WITH_SPI ? &chip_spi : NULL;
    config.nor = CHIPFS_WITH_SPI ? NULL : own_nor();
    take_key(&config);
    config.memory = memory;
    EXPECT(chipfs_memory_needed(&config, &config.memory_size), 0);
    EXPECT(config.memory_size < sizeof memory, true);
    return &config;
}

size_t board_memory_peak(void)
{
    size_t used = sizeof memory;
    while (used && memory[used - 1] == PAINT)
        used--;
    return used;
}

size_t board_stack_peak(void)
{
    size_t untouched = 0;
    while (board_stack[untouched] == PAINT)
        untouched++;
    return sizeof board_stack - untouched;
}
