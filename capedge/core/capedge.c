/* Joins the stages into one path. */
#include "capedge.h"

bool capedge_init(capedge_state *state, const capedge_model *model, void *network_state,
                  const capedge_config *config) {
    if (config->gain < 1 ||
        !capedge_front_init(&state->front, config->rate_mhz, config->signal, model->readout.front_end) ||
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

void capedge_feed_acceleration(capedge_state *state, int16_t x_mg, int16_t y_mg, int16_t z_mg) {
    const int16_t acceleration_mg[] = {x_mg, y_mg, z_mg};
    capedge_motion_feed(&state->front.motion, acceleration_mg);
}

bool capedge_next(capedge_state *state, capedge_output *output) {
    capedge_frame frame;
    int8_t features[CAPEDGE_FEATURES];
    int8_t outputs[CAPEDGE_MAX_OUTPUTS] = {0};
    while (capedge_front_next(&state->front, &frame, features)) {
        capedge_network_step(state->network, state->network_state, features, outputs);
        const capedge_ready ready = capedge_back_take(&state->back, &frame, outputs);
        if (ready == CAPEDGE_NOTHING_READY) continue;
        output->beat_ended = ready == CAPEDGE_WAVE_AND_BEAT_READY;
        if (output->beat_ended) {
            capedge_back_finish_beat(&state->back, &frame, &output->beat);
#ifndef CAPEDGE_SMALL
            capedge_back_measure_beat(&state->back, &output->beat, &output->indices);
#endif
        }
        capedge_back_emit(&state->back, frame.span, outputs, output->beat_ended, &output->wave);
        return true;
    }
    return false;
}

bool capedge_set_cuff(capedge_state *state, int32_t sbp, int32_t dbp, int32_t map) {
    return capedge_scale_set_cuff(&state->back.scale, sbp, dbp, map);
}

void capedge_clear_cuff(capedge_state *state) { capedge_scale_clear_cuff(&state->back.scale); }

void capedge_set_cuff_site(capedge_state *state, capedge_cuff_site site) {
    state->back.scale.cuff_at_wrist = site == CAPEDGE_WRIST;
}

bool capedge_set_rate(capedge_state *state, uint32_t rate_mhz) {
    return capedge_front_set_rate(&state->front, rate_mhz);
}
