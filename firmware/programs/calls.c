/* Makes the calls of capedge.h in any order. firmware/runs.py writes the input and reads the output. */
#include "board.h"
#include "model.h"
#include "write_output.h"

enum { FEED, FEED_ACCELERATION, SET_CUFF, CLEAR_CUFF, SET_CUFF_SITE, SET_RATE };

static bool call(capedge_state *state, int32_t which, const int32_t *with) {
    switch (which) {
    case FEED: capedge_feed(state, with[0]); return true;
    case FEED_ACCELERATION: capedge_feed_acceleration(state, (int16_t)with[0], (int16_t)with[1], (int16_t)with[2]); return true;
    case SET_CUFF: return capedge_set_cuff(state, with[0], with[1], with[2]);
    case CLEAR_CUFF: capedge_clear_cuff(state); return true;
    case SET_CUFF_SITE: capedge_set_cuff_site(state, (capedge_cuff_site)with[0]); return true;
    case SET_RATE: return capedge_set_rate(state, (uint32_t)with[0]);
    default: return false;
    }
}

int main(void) {
    static model_memory memory;
    static capedge_output output;
    int32_t words[4];
    if (!board_read(words, 2 * sizeof *words)) return 1;
    const capedge_config config = {(uint32_t)words[0], (capedge_signal)words[1], 0, 1};
    if (!model_init(&memory, &config)) return 1;
    while (board_read(words, sizeof words)) {
        if (!call(&memory.state, words[0], words + 1)) return 1;
        while (capedge_next(&memory.state, &output)) write_output(&output);
    }
    return 0;
}
