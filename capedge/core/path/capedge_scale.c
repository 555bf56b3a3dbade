/* Maps the waves to 0.01 mmHg. The twin of path/scale.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define GAIN_ONE (INT32_C(1) << 24)
#define MAX_OUTPUT INT32_C(32767)
#define MIN_HEIGHT 256
#define WHOLE_PULSE 10000

static int64_t scaled(const capedge_line *line, int32_t difference) {
    return ((int64_t)difference * line->gain + GAIN_ONE / 2) >> 24;
}

int32_t capedge_line_apply_to_difference(const capedge_line *line, int32_t difference) {
    return capedge_limit(scaled(line, difference), 2 * MAX_OUTPUT);
}

int32_t capedge_line_apply(const capedge_line *line, int32_t value) {
    return capedge_limit(line->base + scaled(line, value - line->origin), MAX_OUTPUT);
}

void capedge_scale_init(capedge_scale *s, const capedge_readout *readout, capedge_signal signal) {
    s->in_mmhg = signal == CAPEDGE_PRESSURE;
    s->at_wrist = !readout->brachial;
    if (readout->personal_span > 0) {
        s->own_base = readout->personal_level;
        s->own_gain = readout->personal_span * (GAIN_ONE / CAPEDGE_SPAN_ONE);
    } else if (s->in_mmhg) {
        s->own_gain = 100 * GAIN_ONE / CAPEDGE_COUNTS_PER_MMHG;
    }
}

void capedge_scale_clear_cuff(capedge_scale *s) {
    s->cuff_sbp = s->cuff_dbp = s->cuff_map = 0;
    s->set_once = false;
}

bool capedge_scale_set_cuff(capedge_scale *s, int32_t sbp, int32_t dbp, int32_t map) {
    if (sbp < CAPEDGE_MIN_CUFF_SBP_CMMHG || sbp > CAPEDGE_MAX_CUFF_SBP_CMMHG) return false;
    if (dbp < CAPEDGE_MIN_CUFF_DBP_CMMHG || dbp > CAPEDGE_MAX_CUFF_DBP_CMMHG) return false;
    if (sbp - dbp < CAPEDGE_MIN_CUFF_RANGE_CMMHG) return false;
    if (map != 0 && (map < dbp + CAPEDGE_MIN_CUFF_MEAN_CMMHG || map >= sbp)) return false;
    s->cuff_sbp = (int16_t)sbp;
    s->cuff_dbp = (int16_t)dbp;
    s->cuff_map = (int16_t)map;
    s->set_once = false;
    return true;
}

static void hold(const capedge_scale *s, const capedge_levels *levels, capedge_line *line) {
    const int32_t top = s->cuff_map ? s->cuff_map : s->cuff_sbp ? s->cuff_sbp : WHOLE_PULSE;
    const int32_t height = (s->cuff_map ? levels->mean : levels->peak) - levels->foot;
    line->origin = levels->foot;
    line->base = s->cuff_dbp;
    line->gain = capedge_ratio(top - s->cuff_dbp, GAIN_ONE, capedge_max(height, MIN_HEIGHT));
}

static int32_t gap_to(const capedge_line *line, int32_t value, int32_t pressure) {
    return capedge_abs(capedge_line_apply(line, value) - pressure);
}

static bool contradicts(const capedge_scale *s, const capedge_line *own) {
    const int32_t sbp = s->cuff_sbp, peak = s->cuff_at_wrist ? s->usual.peak : s->usual_at_arm.peak;
    if (s->in_mmhg) {
        const int32_t sbp_gap = capedge_min(gap_to(own, s->usual.peak, sbp), gap_to(own, peak, sbp));
        if (sbp_gap > CAPEDGE_DISAGREEING_SBP_CMMHG) return true;
        if (gap_to(own, s->usual.foot, s->cuff_dbp) > CAPEDGE_DISAGREEING_DBP_CMMHG) return true;
    }
    return s->cuff_map && gap_to(&s->central, peak, sbp) > (sbp - s->cuff_dbp) * CAPEDGE_CONTRADICTION_SHARE >> 8;
}

void capedge_scale_begin_beat(capedge_scale *s) {
    if (s->set_once) return;
    const capedge_line own = {0, s->own_base, s->own_gain};
    s->calibrated = s->cuff_sbp || s->own_gain;
    s->fixed = !s->cuff_sbp && s->own_gain;
    s->disagrees = false;
    if (s->fixed) {
        s->peripheral = own;
    } else {
        hold(s, &s->usual, &s->peripheral);
    }
    s->central = s->peripheral;
    if (!s->cuff_sbp) return;
    if (s->in_mmhg) {
        s->fixed = s->set_once = s->beats == CAPEDGE_AVERAGED_BEATS;
    } else if (!s->cuff_at_wrist && s->at_wrist) {
        hold(s, &s->usual_at_arm, &s->central);
    }
    s->disagrees = contradicts(s, &own);
}

bool capedge_scale_suits(const capedge_scale *s, const capedge_levels *beat) {
    if (s->fixed || s->beats == 0) return true;
    const int32_t height = s->usual.peak - s->usual.foot, room = capedge_share_of(height, CAPEDGE_SUITS_SHARE);
    return capedge_abs(beat->peak - beat->foot - height) < room && capedge_abs(beat->foot - s->usual.foot) < room;
}

static void learn_level(const capedge_scale *s, int32_t *usual, int32_t *at_arm, int32_t peripheral, int32_t central) {
    const int32_t arm = s->at_wrist ? central + capedge_share_of(peripheral - central, CAPEDGE_ARM_SHARE) : peripheral;
    *usual += (peripheral - *usual) / s->beats;
    *at_arm += (arm - *at_arm) / s->beats;
}

void capedge_scale_learn(capedge_scale *s, const capedge_levels *peripheral, const capedge_levels *central) {
    if (s->beats < CAPEDGE_AVERAGED_BEATS) s->beats++;
    learn_level(s, &s->usual.foot, &s->usual_at_arm.foot, peripheral->foot, central->foot);
    learn_level(s, &s->usual.peak, &s->usual_at_arm.peak, peripheral->peak, central->peak);
    learn_level(s, &s->usual.mean, &s->usual_at_arm.mean, peripheral->mean, central->mean);
}
