/* A board with an emulated chip on its SPI bus, and the least memory. Every function fails the test itself.
 */
#ifndef TESTS_LIBRARY_BOARD_H
#define TESTS_LIBRARY_BOARD_H

#include "backends/emu/emu.h"
#include "library/chipfs/chipfs.h"
#include "tests/support/test.h"

#define expect(call, result) assert_int_equal((call), (result))

enum { READ_WRITE = CHIPFS_O_READ | CHIPFS_O_WRITE, NEW_FILE = READ_WRITE | CHIPFS_O_CREATE };

struct board {
    struct emu *emu;
    struct chipfs_spi spi;
    struct chipfs_config config;
    struct chipfs_volume *volume;
    int locks;
    char logged[200];
};

/* `blocks` is for the volume, and 0 for all. */
void plug_in(struct board *board, const char *chip, uint32_t blocks);
/* After a change of the configuration: exactly the memory that the library now asks for. */
void fit_memory(struct board *board);
/* Gives the configuration a key, and a cipher of the caller's that a PC can read. Skips without libsodium. */
void give_key(struct board *board);
/* Plugs in, formats and mounts. */
void start(struct board *board, const char *chip, uint32_t blocks);
void format_and_mount(struct board *board);
/* And mounts again. */
void lose_power(struct board *board);
void finish(struct board *board);

struct chipfs_file *open_file(const struct board *board, const char *path, uint32_t flags);
void put(const struct board *board, const char *path, const char *text);
void expect_text(const struct board *board, const char *path, const char *text);

#endif
