/* Runs a recording through the whole path. firmware/runs.py writes the input and reads the output. */
#include "board.h"
#include "model.h"
#include "write_output.h"

static model_memory memory;

static bool start(void) {
    int32_t words[7];
    if (!board_read(words, sizeof words)) return false;
    const capedge_config config = {(uint32_t)words[0], (capedge_signal)words[1], words[2], words[3]};
    return model_init(&memory, &config) && (!words[4] || capedge_set_cuff(&memory.state, words[4], words[5], words[6]));
}

int main(void) {
    if (!start()) return 1;
    capedge_output output;
    int32_t counts;
    uint32_t ticks = 0; /* spent since the last output */
    while (board_read(&counts, sizeof counts)) {
        board_start_ticks();
        capedge_feed(&memory.state, counts);
        while (capedge_next(&memory.state, &output)) {
            ticks += board_ticks();
            board_write(&ticks, sizeof ticks);
            write_output(&output);
            ticks = 0;
            board_start_ticks();
        }
        ticks += board_ticks();
    }
    const uint32_t stack_bytes = board_stack_bytes();
    board_write(&stack_bytes, sizeof stack_bytes);
    return 0;
}
