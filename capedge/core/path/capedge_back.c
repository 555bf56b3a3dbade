/* Frames and network outputs in, waves and beats out. The twin of path/back.py. */
#include "capedge_back.h"

#include <string.h>

#include "capedge_fixed.h"
#include "capedge_front.h"

#define FAULTS (CAPEDGE_GAP | CAPEDGE_JUMP | CAPEDGE_SPIKE)

bool capedge_back_init(capedge_back *b, const capedge_readout *readout, capedge_signal signal) {
    memset(b, 0, sizeof *b);
    b->lookahead = readout->lookahead;
    b->detector.since_upstroke = b->detector.since_strong = b->detector.period = CAPEDGE_MAX_BEAT_SAMPLES;
    b->judge.signal = b->detector.signal = (uint8_t)signal;
    b->judge.first_front_end = readout->front_end < 2;
    b->judge.wander_shift = capedge_wander_shift(signal, readout->front_end);
    if (signal == CAPEDGE_TONOMETER && readout->front_end > 2) b->judge.more_settling = CAPEDGE_RESTORED_SETTLING_SAMPLES;
    capedge_meter_restart(&b->meter, false);
    capedge_reader_init(&b->reader, readout, signal);
    capedge_scale_init(&b->scale, readout, signal);
#ifndef CAPEDGE_SMALL
    b->familiarity.prototypes = readout->prototypes;
    b->familiarity.count = readout->prototype_count;
    b->familiarity.limit = readout->prototype_limit;
#endif
    return (unsigned)signal <= CAPEDGE_PPG && readout->takes_ppg == (signal == CAPEDGE_PPG) &&
           !(readout->tonometer_only && signal == CAPEDGE_PRESSURE) &&
           readout->lookahead >= CAPEDGE_MIN_LOOKAHEAD && readout->lookahead <= CAPEDGE_MAX_LOOKAHEAD &&
           readout->filter_taps <= CAPEDGE_MAX_FILTER_TAPS;
}

static unsigned slot_of(const capedge_back *b, unsigned age) {
    return b->newest >= age ? b->newest - age : b->newest + CAPEDGE_RING - age;
}

static void mark_foot(capedge_back *b) {
    int16_t pulse[CAPEDGE_FOOT_SEARCH_SAMPLES + 1];
    const unsigned oldest = (unsigned)capedge_min(b->lookahead, CAPEDGE_FOOT_SEARCH_SAMPLES);
    for (unsigned age = 0; age <= oldest; age++) pulse[age] = b->pulses[slot_of(b, age)];
    b->flags[slot_of(b, capedge_samples_since_foot(pulse, oldest))] |= CAPEDGE_FOOT;
}

static bool is_told_foot(capedge_back *b, const int8_t *outputs) {
    const bool was_on_upstroke = b->on_upstroke;
    b->on_upstroke = capedge_reader_tells_upstroke(&b->reader, outputs);
    if (!b->on_upstroke || was_on_upstroke) return false;
    const capedge_meter *m = &b->meter;
    const bool dived = m->first - m->recent[0] > capedge_share_of(m->high - m->first, CAPEDGE_REBOUND_DIVE_SHARE);
    const bool waits = dived && CAPEDGE_IS_HALF_RATE(b->reader.held);
    return !m->at_foot || m->length >= (waits ? CAPEDGE_DICROTIC_SAMPLES : CAPEDGE_REFRACTORY_SAMPLES);
}

CAPEDGE_APART_IF_SMALL
capedge_ready capedge_back_take(capedge_back *b, const capedge_frame *newest, const int8_t *outputs) {
    if (++b->newest == CAPEDGE_RING) b->newest = 0;
    b->values[b->newest] = CAPEDGE_IS_PPG(b->reader.optical) ? newest->pulse : newest->value;
    b->pulses[b->newest] = (int16_t)newest->pulse;
    b->flags[b->newest] = (uint8_t)newest->flags;
    capedge_reader_take(&b->reader, (int16_t)newest->pulse);
    b->newest_motion = (int16_t)(newest->flags & (CAPEDGE_STIRRED | CAPEDGE_SHAKEN));
    const bool told = CAPEDGE_IS_PPG(b->reader.optical) && !CAPEDGE_IS_FIRST_FRONT_END(b->reader.first_front_end);
    const bool upstroke = !told && capedge_detector_step(&b->detector, newest->steepness, newest->pulse);
    if (b->waiting < b->lookahead) {
        b->waiting++;
        return CAPEDGE_NOTHING_READY;
    }
    if (upstroke) mark_foot(b);
    uint8_t *const flags = &b->flags[slot_of(b, b->lookahead)];
    if (told && is_told_foot(b, outputs)) *flags |= CAPEDGE_FOOT;
    const bool beat_ends = b->meter.length >= (*flags & CAPEDGE_FOOT ? 1 : CAPEDGE_MAX_BEAT_SAMPLES);
    return beat_ends ? CAPEDGE_WAVE_AND_BEAT_READY : CAPEDGE_WAVE_READY;
}

static int passed_on(const capedge_back *b, uint8_t flags) {
    return (flags & (CAPEDGE_BRIDGED | CAPEDGE_INVERTED)) | (b->scale.calibrated ? CAPEDGE_CALIBRATED : 0);
}

static bool is_out_of_range(int32_t pressure) { return pressure < 0 || pressure > CAPEDGE_MAX_PRESSURE_CMMHG; }

CAPEDGE_APART_IF_SMALL
void capedge_back_emit(capedge_back *b, int32_t span, const int8_t *outputs, bool new_beat, capedge_wave *wave) {
    capedge_meter *meter = &b->meter;
    const unsigned slot = slot_of(b, b->lookahead);
    const unsigned ahead = slot_of(b, (unsigned)b->lookahead - CAPEDGE_SMOOTHING_SAMPLES);
    const uint8_t flags = b->flags[slot];
    const int16_t pulse = b->pulses[slot];
    if (new_beat) capedge_meter_restart(meter, flags & CAPEDGE_FOOT);
    const int32_t position = meter->length;
    if (position == 0) {
        capedge_scale_begin_beat(&b->scale);
        b->out_of_range = b->swung = false;
        b->motion = 0;
    }
    const capedge_base base = {b->values[slot], b->values[ahead], span, b->flags[ahead] & (CAPEDGE_GAP | CAPEDGE_JUMP)};
    const capedge_unscaled unscaled = capedge_reader_step(&b->reader, &base, outputs, position);
    const int32_t peripheral = capedge_line_apply(&b->scale.peripheral, unscaled.peripheral);
    const int32_t central = capedge_line_apply(&b->scale.central, unscaled.central);
    capedge_meter_add(meter, pulse, flags);
#ifndef CAPEDGE_SMALL
    capedge_central_add(&b->central, (int16_t)central, position);
    b->familiarity.pulse[position] = pulse;
#endif
    if (span >> 1 > b->judge.known.span) b->swung = true;
    b->motion |= b->newest_motion;
    if (b->scale.calibrated && (is_out_of_range(peripheral) || is_out_of_range(central))) b->out_of_range = true;

    const bool faulty = meter->flags & FAULTS || meter->clipped || meter->flat;
    const bool dark = faulty || b->out_of_range || b->swung || b->motion & CAPEDGE_SHAKEN || !b->judge.trusted;
    const int no_input = flags & CAPEDGE_GAP ? CAPEDGE_NO_INPUT : 0;
    wave->peripheral = (int16_t)(dark ? 0 : peripheral);
    wave->central = (int16_t)(dark ? 0 : central);
    wave->pulse = pulse;
    wave->flags = (int16_t)(passed_on(b, flags) | no_input | (dark ? 0 : CAPEDGE_SHOWN));
}

static bool is_arterial(const capedge_back *b, const capedge_beat *beat) {
    return beat->sbp >= CAPEDGE_MIN_SBP_CMMHG && beat->dbp >= CAPEDGE_MIN_DBP_CMMHG &&
           (int32_t)beat->sbp - beat->dbp >= CAPEDGE_MIN_PULSE_PRESSURE_CMMHG && !b->out_of_range;
}

static void scale_levels(const capedge_line *line, const capedge_levels *levels, int16_t *sbp, int16_t *dbp,
                         int16_t *map) {
    *sbp = (int16_t)capedge_line_apply(line, levels->peak);
    *dbp = (int16_t)capedge_line_apply(line, levels->foot);
    *map = (int16_t)capedge_line_apply(line, levels->mean);
}

CAPEDGE_APART void capedge_back_finish_beat(capedge_back *b, const capedge_frame *newest, capedge_beat *beat) {
    capedge_scale *scale = &b->scale;
    capedge_judge *judge = &b->judge;
    const int16_t length = b->meter.length;
    capedge_levels peripheral, central;
    capedge_trace_levels(&b->reader.peripheral, length, &peripheral);
    capedge_trace_levels(&b->reader.central, length, &central);
    scale_levels(&scale->peripheral, &peripheral, &beat->sbp, &beat->dbp, &beat->map);
    scale_levels(&scale->central, &central, &beat->central_sbp, &beat->central_dbp, &beat->central_map);
    const bool was_shown = judge->trusted;
    const unsigned distortion = CAPEDGE_IS_PPG(b->reader.optical) ? CAPEDGE_PPG_DISTORTED_OUTPUT : CAPEDGE_DISTORTED_OUTPUT;
    const capedge_context context = {
        .span = newest->span,
        .foreignness = (int16_t)capedge_reader_belief(&b->reader, CAPEDGE_FOREIGN_OUTPUT, length),
        .distortion = (int16_t)capedge_reader_belief(&b->reader, distortion, length),
        .motion = b->motion,
        .suits_scale = !b->swung && capedge_scale_suits(scale, &peripheral),
    };
    capedge_verdict verdict = capedge_judge_verdict(judge, &b->meter, &context);
    if (scale->calibrated && judge->matched && (was_shown || scale->fixed) && !is_arterial(b, beat)) {
        verdict = CAPEDGE_OUT_OF_RANGE;
        capedge_judge_distrust(judge);
    }
    const int32_t central_pp = (int32_t)beat->central_sbp - beat->central_dbp;
    const bool too_flat = scale->calibrated && central_pp < CAPEDGE_MIN_PULSE_PRESSURE_CMMHG;
    if (verdict == CAPEDGE_GOOD && (too_flat || beat->central_map < beat->central_dbp)) verdict = CAPEDGE_IMPOSSIBLE;
    if (judge->matched && !judge->timing) {
        if (!was_shown && !scale->in_mmhg && !CAPEDGE_IS_FIRST_FRONT_END(judge->first_front_end)) scale->beats = 0;
        capedge_scale_learn(scale, &peripheral, &central);
    } else if (!judge->trusted) {
        scale->beats = 0;
    }
    int flags = passed_on(b, b->meter.flags) | judge->timing;
    if (verdict == CAPEDGE_GOOD) {
        if (capedge_known_is_irregular(&judge->known)) flags |= CAPEDGE_IRREGULAR_RHYTHM;
        if (scale->disagrees) flags |= CAPEDGE_CUFF_DISAGREES;
        const bool weighs_bluntness = scale->in_mmhg && CAPEDGE_IS_HALF_RATE(b->reader.held);
        const int32_t bluntness = weighs_bluntness ? capedge_meter_bluntness_odds(&b->meter) : 0;
        if (capedge_judge_distortion(judge, &context) + bluntness > 0) flags |= CAPEDGE_DISTORTED;
        int32_t error = capedge_reader_expected_error(&b->reader, length, newest->span);
        error = capedge_line_apply_to_difference(&scale->central, error) + b->reader.interval_floor;
        beat->central_sbp_uncertainty = (int16_t)capedge_min(error, CAPEDGE_MAX_PRESSURE_CMMHG);
    } else {
        memset(beat, 0, sizeof *beat);
    }
    beat->length = length;
    beat->verdict = (int16_t)verdict;
    beat->flags = (int16_t)flags;
}

#ifndef CAPEDGE_SMALL
void capedge_back_measure_beat(capedge_back *b, capedge_beat *beat, capedge_indices *indices) {
    capedge_indices_clear(indices);
    if (beat->verdict != CAPEDGE_GOOD) return;
    capedge_indices_of(beat, &b->central, capedge_reader_aix(&b->reader, beat->length), indices);
    if (capedge_is_implausible(indices) || !capedge_is_familiar(&b->familiarity, beat->length)) {
        beat->flags |= CAPEDGE_UNFAMILIAR;
    }
}
#endif
