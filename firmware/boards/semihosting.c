/* The part of board.h that every bare-metal board shares. */
#include "board.h"

enum { OPEN = 0x01, WRITE = 0x05, READ = 0x06, EXIT = 0x18 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, EXITED = 0x20026, FAILED = 0x20023 };

extern uint32_t stack_top[];
static uint32_t input, output;

static uint32_t ask_host_with(uint32_t operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    const uintptr_t block[] = {first, second, third};
    return board_ask_host(operation, (uintptr_t)block);
}

bool board_read(void *to, size_t bytes) {
    if (!input) input = ask_host_with(OPEN, (uintptr_t) "input", READ_BINARY, 5);
    return ask_host_with(READ, input, (uintptr_t)to, bytes) == 0;
}

void board_write(const void *from, size_t bytes) {
    if (!output) output = ask_host_with(OPEN, (uintptr_t) "output", WRITE_BINARY, 6);
    ask_host_with(WRITE, output, (uintptr_t)from, bytes);
}

/* The runner fills the top 16 KB of RAM with this pattern before the program starts. */
uint32_t board_stack_bytes(void) {
    const uint32_t *word = (const uint32_t *)((uintptr_t)stack_top - 16384);
    while (*word == 0xA5A5A5A5) word++;
    return (uint32_t)((uintptr_t)stack_top - (uintptr_t)word);
}

void board_exit(int status) { board_ask_host(EXIT, status ? FAILED : EXITED); }
