/* The kernel in plain C, for any processor. */
#include <string.h>

#include "../capedge_target.h"
#include "../capedge_walk.h"

static void copy(int8_t *to, const int8_t *from, size_t bytes) { memcpy(to, from, bytes); }

static void convolve(const capedge_layer *layer, const int8_t *window, int8_t *outputs) {
    const size_t count = layer->outputs, row_bytes = capedge_row_bytes(layer);
    const int8_t *tile = layer->weights;
    for (size_t output = 0; output < count; output += 4) {
        int32_t sums[4] = {0, 0, 0, 0};
        for (const int8_t *inputs = window; inputs < window + row_bytes; inputs += 16, tile += 64) {
            for (int i = 0; i < 16; i++) {
                sums[0] += tile[i] * inputs[i];
                sums[1] += tile[i + 16] * inputs[i];
                sums[2] += tile[i + 32] * inputs[i];
                sums[3] += tile[i + 48] * inputs[i];
            }
        }
        for (size_t row = 0; row < 4; row++) {
            outputs[output + row] = capedge_rescaled(sums[row], &layer->rescales[output + row]);
        }
    }
}

void capedge_portable_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
