/* The kernel in plain C, for any processor. */
#include <string.h>

#include "capedge_network_kernels.h"

static void copy(int8_t *to, const int8_t *from, size_t bytes) { memcpy(to, from, bytes); }

static void convolve(const capedge_layer *layer, const int8_t *window, int8_t *outputs) {
    const size_t count = layer->outputs, length = capedge_row_length(layer), row_bytes = capedge_row_bytes(layer);
    const capedge_rescale *rescales = layer->rescales;
    const int8_t *row = layer->weights;
    for (size_t output = 0; output < count; output++, row += row_bytes) {
        int32_t sum = 0;
        for (size_t i = 0; i < length; i++) sum += row[i] * window[i];
        outputs[output] = capedge_rescaled(sum, &rescales[output]);
    }
}

void capedge_portable_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
