/* Joins the stages into one path. */
#include "capedge.h"

bool capedge_init(capedge_state *state, const capedge_model *model, void *network_state,
                  const capedge_config *config) {
    if (config->gain < 1 || !capedge_front_init(&state->front, config->rate_mhz, config->signal) ||
        !capedge_back_init(&state->back, &model->readout, config->signal)) {
        return false;
    }
    state->network = model->network;
    state->network_state = network_state;
    state->zero_counts = config->zero_counts;
    state->gain = config->gain;
    capedge_network_reset(model->network, network_state);
    return true;
}

void capedge_feed(capedge_state *state, int32_t counts) {
    const int64_t scaled = ((int64_t)counts - state->zero_counts) * state->gain;
    const bool usable = counts != CAPEDGE_MISSING && scaled >= -CAPEDGE_MAX_COUNTS && scaled <= CAPEDGE_MAX_COUNTS;
    capedge_resampler_feed(&state->front.resampler, usable ? (int32_t)scaled : CAPEDGE_MISSING);
}

bool capedge_next(capedge_state *state, capedge_output *output) {
    capedge_frame frame;
    int8_t features[CAPEDGE_FEATURES];
    int8_t outputs[CAPEDGE_MAX_OUTPUTS];
    while (capedge_front_next(&state->front, &frame, features)) {
        capedge_network_step(state->network, state->network_state, features, outputs);
        const capedge_ready ready = capedge_back_step(&state->back, &frame, outputs, &output->wave, &output->beat);
        if (ready != CAPEDGE_NOTHING_READY) {
            output->beat_ended = ready == CAPEDGE_WAVE_AND_BEAT_READY;
            return true;
        }
    }
    return false;
}

bool capedge_set_cuff(capedge_state *state, int32_t sbp, int32_t dbp, int32_t map) {
    return capedge_scale_set_cuff(&state->back.scale, sbp, dbp, map);
}

bool capedge_set_rate(capedge_state *state, uint32_t rate_mhz) {
    return capedge_resampler_set_rate(&state->front.resampler, rate_mhz);
}
