/* Uses the interface as it was released. It reads counts, and writes a frame for each beat. */
#include <stdio.h>

#include "capedge_frames.h"
#include "capedge_model_tiny.h"

int main(void) {
    static capedge_model_tiny_memory memory;
    const capedge_config config = {125000, CAPEDGE_PPG, 0, 1};
    uint8_t frame[CAPEDGE_BEAT_FRAME_BYTES];
    if (!capedge_model_tiny_init(&memory, &config) || !capedge_set_cuff(&memory.state, 12000, 8000, 0)) return 1;
    if (!capedge_set_rate(&memory.state, 125000)) return 1;
    for (int counts; scanf("%d", &counts) == 1;) {
        capedge_output output;
        capedge_feed(&memory.state, counts);
        while (capedge_next(&memory.state, &output)) {
            if (output.beat_ended) fwrite(frame, 1, capedge_frame_beat(frame, 0, &output.beat), stdout);
        }
    }
    return 0;
}
