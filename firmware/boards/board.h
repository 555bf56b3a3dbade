/* What the test programs need of a machine. linux.c provides it, as does semihosting.c with a processor's file. */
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

/* One semihosting call. */
uint32_t board_ask_host(uint32_t operation, uintptr_t argument);

/* Ends the emulation. */
void board_exit(int status);

#endif
