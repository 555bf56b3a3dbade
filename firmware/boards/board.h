/* What the test programs need of a machine. cortex_m.c and linux.c each provide it. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The files `input` and `output`, in the folder where the program or its emulator was started. */
bool board_read(void *to, size_t bytes);
void board_write(const void *from, size_t bytes);

/* A stopwatch. Under QEMU's -icount, its ticks are in proportion to instructions. On Linux it reads 0. */
void board_start_ticks(void);
uint32_t board_ticks(void);

/* The most stack that the program has used so far, in bytes. On Linux it is 0. */
uint32_t board_stack_bytes(void);

/* Ends the emulation. */
void board_exit(int status);

#endif
