/* The least program that uses the whole path. It is measured for flash and RAM, and never run. */
#include "model.h"

#define SENSOR (*(volatile int32_t *)0x40000000)
#define DISPLAY (*(volatile int32_t *)0x40000004)

int main(void) {
    static model_memory memory;
    const capedge_config config = {(uint32_t)SENSOR, (capedge_signal)SENSOR, 0, SENSOR};
    capedge_output output;
    if (!model_init(&memory, &config) || !capedge_set_cuff(&memory.state, SENSOR, SENSOR, 0)) return 1;
    for (;;) {
        capedge_feed(&memory.state, SENSOR);
        while (capedge_next(&memory.state, &output)) DISPLAY = output.wave.central;
    }
}
