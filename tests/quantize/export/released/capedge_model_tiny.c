/* The weights of the model tiny. To change them, export again. */
#include "capedge_model_tiny.h"

#if CAPEDGE_NETWORK_FORMAT != 1
#error "This model and the capedge core come from different versions. Export both with one."
#endif

static const union { int8_t bytes[64]; uint32_t alignment; } weights_0 = {{
    -33, 2, 66, 89, 79, 107, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    -113, 35, -95, 87, 89, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    120, 61, -112, -59, 56, 104, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    77, -50, 41, -67, -3, -118, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
}};
static const capedge_rescale rescales_0[] = {
    {253,1189978}, {448,93696}, {426,2402194}, {454,1699154},
};

static const union { int8_t bytes[64]; uint32_t alignment; } weights_1 = {{
    48, 16, 62, 43, -24, -8, 51, 112, 0, 0, 0, 0, 0, 0, 0, 0,
    117, 102, -28, 63, 88, -2, 91, -97, 0, 0, 0, 0, 0, 0, 0, 0,
    21, 103, 13, -13, -112, 25, -120, -7, 0, 0, 0, 0, 0, 0, 0, 0,
    83, 79, 67, -121, 51, 74, 58, 38, 0, 0, 0, 0, 0, 0, 0, 0,
}};
static const capedge_rescale rescales_1[] = {
    {585,-2945248}, {314,-2379536}, {304,842544}, {314,704886},
};

static const union { int8_t bytes[64]; uint32_t alignment; } weights_2 = {{
    -55, 68, 119, -84, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    -79, -26, 94, -63, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    112, 96, 9, 29, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
}};
static const capedge_rescale rescales_2[] = {
    {380,930476}, {698,723558}, {645,948797}, {0,0},
};

static const capedge_layer layers[] = {
    {.weights = weights_0.bytes, .rescales = rescales_0, .inputs = 2, .outputs = 4, .taps = 3, .dilation = 1},
    {.weights = weights_1.bytes, .rescales = rescales_1, .inputs = 4, .outputs = 4, .taps = 2, .dilation = 12},
    {.weights = weights_2.bytes, .rescales = rescales_2, .inputs = 4, .outputs = 3, .taps = 1, .dilation = 1},
};

static const capedge_network network = {layers, sizeof layers / sizeof *layers};

const capedge_model capedge_model_tiny = {
    .network = &network,
    .readout = {.takes_ppg = true, .lookahead = 10, .output_gains = {16, 16, 16}, .personal_level = 10000, .personal_span = 4000},
};

bool capedge_model_tiny_init(capedge_model_tiny_memory *memory, const capedge_config *config) {
    return capedge_network_state_bytes(&network) <= sizeof memory->network_state &&
           capedge_init(&memory->state, &capedge_model_tiny, memory->network_state, config);
}
