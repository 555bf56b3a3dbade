/* What QEMU's 32-bit RISC-V board adds to semihosting.c: the call to the host, and a count of instructions. */
#include "board.h"

static uint32_t started;

/* The emulator knows the call by the two instructions around the ebreak, at full length and on one page. */
uint32_t board_ask_host(uint32_t operation, uintptr_t argument) {
    register uint32_t result __asm__("a0") = operation;
    register uintptr_t block __asm__("a1") = argument;
    __asm__ volatile(".balign 16; .option push; .option norvc; slli x0, x0, 31; ebreak; srai x0, x0, 7; .option pop"
                     : "+r"(result)
                     : "r"(block)
                     : "memory");
    return result;
}

static uint32_t now(void) {
    uint32_t count;
    __asm__ volatile(".option push; .option arch, +zicsr; csrr %0, minstret; .option pop" : "=r"(count));
    return count;
}

void board_start_ticks(void) { started = now(); }
uint32_t board_ticks(void) { return now() - started; }
