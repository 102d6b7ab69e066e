/* A Cortex-M4 with no C library, under QEMU, and an SPI chip whose cells are the file on stream 3. If
 * stream 5 is open, it holds a key. */
#ifndef TESTS_PORT_FIRMWARE_BOARD_H
#define TESTS_PORT_FIRMWARE_BOARD_H

#include <stdbool.h>

#include "library/chipfs/chipfs.h"

/* start.S */
_Noreturn void board_exit(int code);
intptr_t board_system_call(int number, const intptr_t arguments[6]);

/* board.c */
void board_write(const void *bytes, size_t length);
void board_print(const char *text);
void board_print_number(size_t number);
uint8_t *board_map_cells(size_t *size);
/* Ends the program unless `result` is `expected`. */
#define EXPECT(call, expected) board_expect(#call, (call), (expected))
void board_expect(const char *call, int64_t result, int64_t expected);

/* A configuration with the chip, and with the least memory that the library asks for. A build without the SPI
 * drivers reads the cells as a NOR of its own. */
struct chipfs_config *board_configure(void);
/* The most that has been used since then, found by what is left of a pattern. */
size_t board_memory_peak(void);
size_t board_stack_peak(void);

/* cipher.c */
extern const struct chipfs_cipher board_cipher;

/* spi_chip.c: an XT26G01C, a W25Q128 or an XT25W02E, going by the size of the file. */
struct chip_faults {
    uint32_t cut_after;  /* programs and erases until the one that is torn; 0 for none */
    bool fail_next;      /* the block of the next program takes none from then on */
    uint32_t last_read;  /* NAND: the page */
    uint32_t unreadable; /* NAND: a page that is beyond ECC until it is erased; 0 for none */
};

extern struct chip_faults chip_faults;
extern const struct chipfs_spi chip_spi;
void chip_power_up(void);
bool chip_is_nand(void);

#endif
