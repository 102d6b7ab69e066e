/* All that a boot loader does: it prints the file /log. */
#include "tests/port/firmware/board.h"

/* A build without messages logs one line only, which names what it lacks. */
static void print_feature(void *context, enum chipfs_log_level level, const char *format, va_list arguments)
{
    (void)context, (void)level, (void)format;
    board_print(va_arg(arguments, const char *));
    board_print("\n");
}

int main(void)
{
    static uint8_t bytes[512];
    struct chipfs_volume *volume;
    struct chipfs_file *file;
    struct chipfs_config *config = board_configure();
    config->log = print_feature;
    EXPECT(chipfs_mount(config, &volume), 0);
    EXPECT(chipfs_open(volume, "/log", CHIPFS_O_READ, &file), 0);
    ptrdiff_t length;
    while ((length = chipfs_read(file, bytes, sizeof bytes)) > 0)
        board_write(bytes, (size_t)length);
    EXPECT(length, 0);
    return 0;
}
