/* A whole port of ftl/ and fs/, to a Cortex-M4 with no C library. scripts/check-port builds and runs it. */
#ifndef TESTS_PORT_BOARD_H
#define TESTS_PORT_BOARD_H

#include "backends/flash.h"
#include "base/env.h"

/* start.S */
enum { BOARD_STACK_BYTES = 16384 };
void board_write(int stream, const void *bytes, size_t length);

/* board.c */
extern const struct env board_env;
void board_print(const char *text);
void board_print_number(size_t number);

struct board_usage {
    size_t heap, heap_peak, stack_peak;
};

/* Starts the peaks afresh. The heap must be empty. */
void board_reset_usage(void);
struct board_usage board_usage(void);

/* chip.c: the one chip, erased. */
struct flash *chip_insert(const struct flash_geometry *geometry);

#endif
