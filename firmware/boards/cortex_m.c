/* board.h on an emulated Cortex-M, through semihosting and SysTick. */
#include "board.h"

#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu

enum { OPEN = 0x01, WRITE = 0x05, READ = 0x06, EXIT = 0x18 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, EXITED = 0x20026, FAILED = 0x20023 };

extern uint32_t stack_top[];
static uint32_t input, output, started;

static uint32_t ask_host(uint32_t operation, uintptr_t argument) {
    register uint32_t result __asm__("r0") = operation;
    register uintptr_t block __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return result;
}

static uint32_t ask_host_with(uint32_t operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    const uintptr_t block[] = {first, second, third};
    return ask_host(operation, (uintptr_t)block);
}

bool board_read(void *to, size_t bytes) {
    if (!input) input = ask_host_with(OPEN, (uintptr_t) "input", READ_BINARY, 5);
    return ask_host_with(READ, input, (uintptr_t)to, bytes) == 0;
}

void board_write(const void *from, size_t bytes) {
    if (!output) output = ask_host_with(OPEN, (uintptr_t) "output", WRITE_BINARY, 6);
    ask_host_with(WRITE, output, (uintptr_t)from, bytes);
}

void board_start_ticks(void) {
    if (SYSTICK_RELOAD != SYSTICK_MASK) {
        SYSTICK_RELOAD = SYSTICK_MASK;
        SYSTICK_CONTROL = 5; /* on, with the processor's clock */
    }
    started = SYSTICK_VALUE;
}

uint32_t board_ticks(void) { return (started - SYSTICK_VALUE) & SYSTICK_MASK; }

/* The runner fills the top 16 KB of RAM with this pattern before the program starts. */
uint32_t board_stack_bytes(void) {
    const uint32_t *word = (const uint32_t *)((uintptr_t)stack_top - 16384);
    while (*word == 0xA5A5A5A5) word++;
    return (uint32_t)((uintptr_t)stack_top - (uintptr_t)word);
}

void board_exit(int status) { ask_host(EXIT, status ? FAILED : EXITED); }
