/* What an emulated Cortex-M adds to semihosting.c: the call to the host, and SysTick. */
#include "board.h"

#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu

static uint32_t started;

uint32_t board_ask_host(uint32_t operation, uintptr_t argument) {
    register uint32_t result __asm__("r0") = operation;
    register uintptr_t block __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return result;
}

void board_start_ticks(void) {
    if (SYSTICK_RELOAD != SYSTICK_MASK) {
        SYSTICK_RELOAD = SYSTICK_MASK;
        SYSTICK_CONTROL = 5; /* on, with the processor's clock */
    }
    started = SYSTICK_VALUE;
}

uint32_t board_ticks(void) { return (started - SYSTICK_VALUE) & SYSTICK_MASK; }
