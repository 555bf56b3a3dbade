/* Maps the waves to 0.01 mmHg. The twin of path/scale.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define GAIN_ONE (INT32_C(1) << 24)
#define AVERAGED_BEATS 8
#define MAX_OUTPUT INT32_C(32767)
#define WHOLE_PULSE 10000

void capedge_scale_init(capedge_scale *s, const capedge_readout *readout, capedge_signal signal) {
    const bool personal = readout->personal_span > 0;
    s->fixed = s->calibrated = signal == CAPEDGE_PRESSURE || personal;
    s->base = personal ? readout->personal_level : 0;
    s->gain = personal ? readout->personal_span * (GAIN_ONE / CAPEDGE_SPAN_ONE)
                       : 100 * GAIN_ONE / CAPEDGE_COUNTS_PER_MMHG;
}

bool capedge_scale_set_cuff(capedge_scale *s, int32_t sbp, int32_t dbp, int32_t map) {
    if (sbp < 5000 || sbp > 28000 || dbp < 2000 || dbp > 18000 || sbp - dbp < 1000) return false;
    if (map != 0 && (map < dbp + 200 || map >= sbp)) return false;
    s->cuff_sbp = (int16_t)sbp;
    s->cuff_dbp = (int16_t)dbp;
    s->cuff_map = (int16_t)map;
    return true;
}

int32_t capedge_scale_apply_to_difference(const capedge_scale *s, int32_t difference) {
    const int64_t scaled = ((int64_t)difference * s->gain + GAIN_ONE / 2) >> 24;
    return scaled > 2 * MAX_OUTPUT ? 2 * MAX_OUTPUT : scaled < -2 * MAX_OUTPUT ? -2 * MAX_OUTPUT : (int32_t)scaled;
}

int32_t capedge_scale_apply(const capedge_scale *s, int32_t value) {
    return capedge_clamp(s->base + capedge_scale_apply_to_difference(s, value - s->origin), -MAX_OUTPUT, MAX_OUTPUT);
}

bool capedge_scale_suits(const capedge_scale *s, int32_t foot, int32_t height) {
    if (s->fixed || s->beats == 0) return true;
    const int32_t half = s->height >> 1;
    return half < height && height < s->height + half && capedge_abs(foot - s->foot) < half;
}

void capedge_scale_learn(capedge_scale *s, int32_t foot, int32_t height, int32_t mean_height) {
    if (s->beats < AVERAGED_BEATS) s->beats++;
    s->foot += (foot - s->foot) / s->beats;
    s->height += (height - s->height) / s->beats;
    s->mean_height += (mean_height - s->mean_height) / s->beats;
}

void capedge_scale_begin_beat(capedge_scale *s) {
    if (s->cuff_sbp) {
        s->fixed = false;
        s->calibrated = true;
    }
    if (s->fixed) return;
    const int32_t top = s->cuff_map ? s->cuff_map : s->cuff_sbp ? s->cuff_sbp : WHOLE_PULSE;
    s->origin = s->foot;
    s->base = s->cuff_dbp;
    s->gain = capedge_ratio(top - s->cuff_dbp, GAIN_ONE, capedge_max(s->cuff_map ? s->mean_height : s->height, 256));
}
