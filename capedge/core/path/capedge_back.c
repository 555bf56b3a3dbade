/* Frames and network outputs in, waves and beats out. The twin of path/back.py. */
#include "capedge_back.h"

#include <string.h>

#include "capedge_fixed.h"

enum { CENTRAL, EXPECTED_ERROR, PERIPHERAL };

#define FAULTS (CAPEDGE_GAP | CAPEDGE_JUMP | CAPEDGE_SPIKE)
#define MAX_PRESSURE 32000
#define MIN_SBP 4000
#define MIN_DBP 1000
#define MIN_PULSE_PRESSURE 800

bool capedge_back_init(capedge_back *b, const capedge_readout *readout, capedge_signal signal) {
    memset(b, 0, sizeof *b);
    b->readout = *readout;
    b->detector.since_upstroke = b->detector.since_strong = b->detector.period = CAPEDGE_MAX_BEAT_SAMPLES;
    b->judge.signal = (uint8_t)signal;
    capedge_meter_restart(&b->meter, false);
    capedge_scale_init(&b->scale, readout, signal);
    return (unsigned)signal <= CAPEDGE_PPG && readout->takes_ppg == (signal == CAPEDGE_PPG) &&
           readout->lookahead >= CAPEDGE_MIN_LOOKAHEAD && readout->lookahead <= CAPEDGE_MAX_LOOKAHEAD;
}

static unsigned slot_of(const capedge_back *b, unsigned age) {
    return b->newest >= age ? b->newest - age : b->newest + CAPEDGE_RING - age;
}

static void mark_foot(capedge_back *b, const capedge_frame *newest) {
    if (++b->newest == CAPEDGE_RING) b->newest = 0;
    b->values[b->newest] = newest->value;
    b->pulses[b->newest] = (int16_t)newest->pulse;
    b->flags[b->newest] = (uint8_t)newest->flags;
    if (b->waiting <= b->readout.lookahead) b->waiting++;
    if (!capedge_detector_step(&b->detector, newest->steepness, newest->pulse)) return;
    if (b->waiting <= b->readout.lookahead) return;
    int16_t pulse[CAPEDGE_MAX_SEARCH_SAMPLES + 1];
    const unsigned oldest = (unsigned)capedge_min(b->readout.lookahead, CAPEDGE_MAX_SEARCH_SAMPLES);
    for (unsigned age = 0; age <= oldest; age++) pulse[age] = b->pulses[slot_of(b, age)];
    b->flags[slot_of(b, capedge_samples_since_foot(pulse, oldest))] |= CAPEDGE_FOOT;
}

static int32_t residual(const capedge_back *b, int32_t steps, unsigned output, int32_t span) {
    return (int32_t)((int64_t)(steps * b->readout.output_gains[output]) * span >> 16);
}

static int16_t public_flags(const capedge_back *b, uint8_t flags) {
    return (int16_t)((flags & (CAPEDGE_BRIDGED | CAPEDGE_INVERTED)) | (b->scale.calibrated ? CAPEDGE_CALIBRATED : 0));
}

static void emit(capedge_back *b, unsigned slot, int32_t span, const int8_t *outputs, capedge_wave *wave) {
    capedge_meter *meter = &b->meter;
    const int32_t position = meter->length;
    if (position == 0) {
        capedge_scale_begin_beat(&b->scale);
        b->expected_error = 0;
        b->out_of_range = false;
    }
    const bool optical = b->readout.takes_ppg;
    const int32_t base = optical ? b->pulses[slot] : b->values[slot];
    const int32_t unscaled = optical ? base + residual(b, outputs[PERIPHERAL], PERIPHERAL, span) : base;
    const int32_t peripheral = capedge_scale_apply(&b->scale, unscaled);
    const int32_t central = capedge_scale_apply(&b->scale, base + residual(b, outputs[CENTRAL], CENTRAL, span));
    capedge_meter_add(meter, b->pulses[slot], b->flags[slot]);
    capedge_levels_add(&b->unscaled, unscaled, position);
    capedge_levels_add(&b->central, central, position);
    b->expected_error += outputs[EXPECTED_ERROR] + 128;
    if (b->scale.calibrated) {
        b->out_of_range |= capedge_min(peripheral, central) < 0 || capedge_max(peripheral, central) > MAX_PRESSURE;
    }

    const bool dark = meter->flags & FAULTS || meter->clipped || meter->flat || b->out_of_range || b->swung ||
                      !b->judge.trusted;
    wave->peripheral = (int16_t)(dark ? 0 : peripheral);
    wave->central = (int16_t)(dark ? 0 : central);
    wave->pulse = b->pulses[slot];
    wave->flags = (int16_t)(public_flags(b, b->flags[slot]) | (b->flags[slot] & CAPEDGE_GAP ? CAPEDGE_NO_INPUT : 0) |
                            (dark ? 0 : CAPEDGE_SHOWN));
}

static void finish_beat(capedge_back *b, int32_t input_span, int32_t span, capedge_beat *beat) {
    capedge_scale *scale = &b->scale;
    capedge_judge *judge = &b->judge;
    const int32_t length = b->meter.length;
    const int32_t foot = b->unscaled.foot, peak = b->unscaled.peak, mean = (int32_t)(b->unscaled.total / length);
    const int32_t sbp = capedge_scale_apply(scale, peak), dbp = capedge_scale_apply(scale, foot);
    const bool was_shown = judge->trusted;
    const bool suits_scale = !b->swung && capedge_scale_suits(scale, foot, peak - foot);
    capedge_verdict verdict = capedge_judge_verdict(judge, &b->meter, input_span, suits_scale);
    const bool implausible = sbp < MIN_SBP || dbp < MIN_DBP || sbp - dbp < MIN_PULSE_PRESSURE || b->out_of_range;
    if (scale->calibrated && implausible && judge->matched && (was_shown || scale->fixed)) {
        verdict = CAPEDGE_OUT_OF_RANGE;
        capedge_judge_distrust(judge);
    }
    if (judge->matched) {
        capedge_scale_learn(scale, foot, peak - foot, mean - foot);
    } else if (!judge->trusted) {
        scale->beats = 0;
    }
    memset(beat, 0, sizeof *beat);
    beat->length = (int16_t)length;
    beat->verdict = (int16_t)verdict;
    beat->flags = public_flags(b, b->meter.flags);
    if (verdict != CAPEDGE_GOOD) return;
    const int32_t expected_error = residual(b, b->expected_error / length, EXPECTED_ERROR, span);
    beat->sbp = (int16_t)sbp;
    beat->dbp = (int16_t)dbp;
    beat->map = (int16_t)capedge_scale_apply(scale, mean);
    beat->central_sbp = (int16_t)b->central.peak;
    beat->central_dbp = (int16_t)b->central.foot;
    beat->central_map = (int16_t)((int32_t)b->central.total / length);
    beat->central_sbp_uncertainty =
        (int16_t)capedge_min(capedge_scale_apply_to_difference(scale, expected_error), MAX_PRESSURE);
}

capedge_ready capedge_back_step(capedge_back *b, const capedge_frame *newest, const int8_t *outputs,
                                capedge_wave *wave, capedge_beat *beat) {
    mark_foot(b, newest);
    if (b->waiting <= b->readout.lookahead) return CAPEDGE_NOTHING_READY;
    const unsigned slot = slot_of(b, b->readout.lookahead);
    const int32_t span = b->readout.takes_ppg ? CAPEDGE_SPAN_ONE : newest->span;
    const bool at_foot = b->flags[slot] & CAPEDGE_FOOT;
    const bool beat_ends = b->meter.length >= (at_foot ? 1 : CAPEDGE_MAX_BEAT_SAMPLES);
    if (beat_ends) {
        finish_beat(b, newest->span, span, beat);
        capedge_meter_restart(&b->meter, at_foot);
        b->swung = false;
    }
    b->swung |= newest->span >> 1 > b->judge.trusted_span;
    emit(b, slot, span, outputs, wave);
    return beat_ends ? CAPEDGE_WAVE_AND_BEAT_READY : CAPEDGE_WAVE_READY;
}
