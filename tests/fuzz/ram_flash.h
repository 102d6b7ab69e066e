/* A chip so small, and with so little between the FTL and its bytes, that a run takes milliseconds. It is one
 * struct, so an assignment restores it. It has no rules: a damaged volume may well break some. */
#ifndef TESTS_FUZZ_RAM_FLASH_H
#define TESTS_FUZZ_RAM_FLASH_H

#include "backends/flash.h"

enum { RAM_PAGES = 1024, RAM_PAGE_SIZE = 512 };
/* The large ones have just enough blocks for a redundant volume. */
enum ram_kind { RAM_NAND, RAM_NOR, RAM_NAND_WITHOUT_TAG, RAM_LARGE_NAND, RAM_LARGE_NOR, RAM_KINDS };

struct ram_flash {
    struct flash flash;
    uint8_t data[RAM_PAGES * RAM_PAGE_SIZE];
    uint8_t tags[RAM_PAGES][FLASH_TAG_SIZE];
    bool uncorrectable[RAM_PAGES];
    bool marked[RAM_PAGES]; /* by block */
};

/* Blank. */
void ram_flash_init(struct ram_flash *ram, enum ram_kind kind);

#endif
