/* Reads the network's outputs. The twin of path/readout.py. */
#include <string.h>

#include "capedge_back.h"
#include "capedge_fixed.h"

#define MAX_VALUE (INT32_C(1) << 28)
#define FILTER_BITS 12
#define RESTORING_SHIFT 3
#define PULSE_SHARE (65536 / CAPEDGE_SPAN_ONE)
#define SECOND_FRONT_END_FLOOR_CMMHG 250

void capedge_reader_init(capedge_reader *r, const capedge_readout *readout, capedge_signal signal) {
    for (unsigned output = 0; output < CAPEDGE_MAX_OUTPUTS; output++) r->gains[output] = readout->output_gains[output];
    r->optical = signal == CAPEDGE_PPG;
    r->first_front_end = readout->front_end < 2;
    const bool optical = CAPEDGE_IS_PPG(r->optical);
    r->restores = optical || (signal != CAPEDGE_PRESSURE && !CAPEDGE_IS_FIRST_FRONT_END(r->first_front_end));
    r->central_output = r->restores && !optical ? CAPEDGE_TONOMETER_OUTPUTS : CAPEDGE_CENTRAL_OUTPUT;
    if (signal == CAPEDGE_TONOMETER && readout->front_end == 2) r->gains[CAPEDGE_DISTORTED_OUTPUT] = 0;
    r->held = readout->front_end > 2;
    r->interval_floor = readout->front_end == 2 ? SECOND_FRONT_END_FLOOR_CMMHG : readout->interval_floor;
    r->filter.taps = readout->filter;
    r->filter.end = readout->filter_taps ? readout->filter + readout->filter_taps : readout->filter;
}

/* Each pulse moves one place along as it meets its tap. */
void capedge_reader_take(capedge_reader *r, int16_t pulse) {
    int32_t sum = 0;
    int16_t *place = r->filter.pulses;
    const int16_t *tap = r->filter.taps, *const end = r->filter.end;
    if (CAPEDGE_IS_PPG(r->optical) || tap == end) return;
#ifdef CAPEDGE_HOST
    /* Apart, these two are a few vector instructions. */
    int16_t older[CAPEDGE_MAX_FILTER_TAPS];
    memcpy(older, place, sizeof older);
    memcpy(place + 1, older, sizeof older - sizeof *older);
    place[0] = pulse;
    for (int age = 0, count = (int)(end - tap); age < count; age++) sum += (int32_t)tap[age] * place[age];
#else
    do {
        const int16_t older = place[0];
        place[0] = pulse;
        sum += (int32_t)tap[0] * pulse;
        pulse = place[1];
        place[1] = older;
        sum += (int32_t)tap[1] * older;
        tap += 2, place += 2;
    } while (tap != end);
#endif
    r->filter.pulse = sum >> FILTER_BITS;
}

bool capedge_reader_tells_upstroke(capedge_reader *r, const int8_t *outputs) {
    const int last = CAPEDGE_IS_HALF_RATE(r->held) ? r->last_foot_output : 0;
    r->last_foot_output = outputs[CAPEDGE_FOOT_OUTPUT];
    return r->last_foot_output + last > 0;
}

static int32_t smooth(capedge_trace *t, int32_t value, bool repeat) {
    value = repeat ? t->stages[0] : capedge_clamp(value, -MAX_VALUE, MAX_VALUE);
    for (unsigned stage = 0; stage < 2 * CAPEDGE_SMOOTHING_SAMPLES; stage++) {
        const int32_t before = t->stages[stage];
        t->stages[stage] = value;
        value = (value + before) >> 1;
    }
    return value;
}

static int32_t trace(capedge_trace *t, int32_t value, int32_t position) {
    value = capedge_clamp(value, -MAX_VALUE, MAX_VALUE);
    if (position == 0) {
        t->foot = t->peak = value;
        t->total = 0;
    }
    if (position < CAPEDGE_FOOT_SAMPLES) t->foot = capedge_min(t->foot, value);
    t->peak = capedge_max(t->peak, value);
    t->total += value;
    return value;
}

void capedge_trace_levels(const capedge_trace *t, int32_t length, capedge_levels *levels) {
    levels->foot = t->foot;
    levels->peak = t->peak;
    levels->mean = capedge_divide(t->total, length);
}

static int32_t residual(const capedge_reader *r, int32_t share, int32_t span) {
    if (CAPEDGE_IS_PPG(r->optical)) span = CAPEDGE_SPAN_ONE;
    return capedge_limit((int64_t)share * span >> 16, MAX_VALUE);
}

/* The spare ones too, since a fixed count takes one vector instruction. */
static void add_outputs(int16_t *restrict sums, const int8_t *restrict outputs) {
    for (unsigned n = 0; n < CAPEDGE_MAX_OUTPUTS; n++) sums[n] = (int16_t)(sums[n] + outputs[n]);
}

capedge_unscaled capedge_reader_step(capedge_reader *r, const capedge_base *base, const int8_t *outputs,
                                     int32_t position) {
    if (position == 0) memset(r->sums, 0, sizeof r->sums);
    add_outputs(r->sums, outputs);
    int32_t peripheral = 0;
    if (r->restores) {
        const int32_t share = (int32_t)outputs[CAPEDGE_PERIPHERAL_OUTPUT] * r->gains[CAPEDGE_PERIPHERAL_OUTPUT];
        const bool low_passed = CAPEDGE_IS_HALF_RATE(r->held) && !CAPEDGE_IS_PPG(r->optical);
        r->restoring = low_passed ? r->restoring + ((share - r->restoring) >> RESTORING_SHIFT) : share;
        peripheral = residual(r, r->restoring, base->span);
    }
    const int32_t central_share = (int32_t)outputs[r->central_output] * r->gains[r->central_output];
    int32_t central = residual(r, central_share + PULSE_SHARE * r->filter.pulse, base->span);
    if (CAPEDGE_IS_FIRST_FRONT_END(r->first_front_end)) {
        peripheral += base->now;
        central += base->now;
    } else {
        const int32_t restored = base->ahead + peripheral;
        central = smooth(&r->central, restored + central, base->broken);
        peripheral = r->restores ? smooth(&r->peripheral, restored, base->broken) : base->now;
    }
    return (capedge_unscaled){trace(&r->peripheral, peripheral, position), trace(&r->central, central, position)};
}

int32_t capedge_reader_expected_error(const capedge_reader *r, int32_t length, int32_t span) {
    const unsigned output = r->central_output + 1u;
    return residual(r, (r->sums[output] + 128 * length) / length * r->gains[output], span);
}

int32_t capedge_reader_aix(const capedge_reader *r, int32_t length) {
    if (r->gains[CAPEDGE_AIX_OUTPUT] == 0) return CAPEDGE_UNKNOWN;
    const int32_t mean = (int32_t)r->sums[CAPEDGE_AIX_OUTPUT] * r->gains[CAPEDGE_AIX_OUTPUT] / length;
    return capedge_clamp(mean * 625 >> 12, -10000, 10000);
}

int32_t capedge_reader_belief(const capedge_reader *r, unsigned output, int32_t length) {
    return r->gains[output] ? (int32_t)r->sums[output] * r->gains[output] / (16 * length) : CAPEDGE_NEVER_ODDS;
}
