/* board.h on Linux. */
#include <stdio.h>

#include "board.h"

static FILE *input, *output;

bool board_read(void *to, size_t bytes) {
    if (!input) input = fopen("input", "rb");
    return input && fread(to, 1, bytes, input) == bytes;
}

void board_write(const void *from, size_t bytes) {
    if (!output) output = fopen("output", "wb");
    if (output) fwrite(from, 1, bytes, output);
}

void board_start_ticks(void) {}
uint32_t board_ticks(void) { return 0; }
uint32_t board_stack_bytes(void) { return 0; }
