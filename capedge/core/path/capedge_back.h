/* The stages after the network. Private: programs include capedge.h. The reasons are in the Python twins. */
#ifndef CAPEDGE_BACK_H
#define CAPEDGE_BACK_H

#include "../capedge_types.h"
#include "capedge_indices.h"
#include "capedge_limits.h"

#define CAPEDGE_MIN_LOOKAHEAD 8
#ifdef CAPEDGE_SMALL
#define CAPEDGE_MAX_LOOKAHEAD 11
#define CAPEDGE_MAX_FILTER_TAPS 32
#else
#define CAPEDGE_MAX_LOOKAHEAD 27
#define CAPEDGE_MAX_FILTER_TAPS 64
#endif
#define CAPEDGE_RING (CAPEDGE_MAX_LOOKAHEAD + 1)
#define CAPEDGE_SMOOTHING_SAMPLES 2

/* feet.py */
typedef struct {
    int16_t since_upstroke, since_strong, period, last_level, last_steepness, steepest_fall;
    uint8_t signal;
    bool armed, rebounding;
} capedge_detector;

CAPEDGE_STAGE bool capedge_detector_step(capedge_detector *detector, int32_t steepness, int32_t pulse);
/* `pulse` has `oldest + 1` samples, newest first. */
CAPEDGE_STAGE unsigned capedge_samples_since_foot(const int16_t *pulse, unsigned oldest);

/* meter.py */
typedef struct {
    uint8_t count;
    int8_t points[CAPEDGE_OUTLINE_POINTS];
} capedge_outline;

typedef struct {
    uint8_t flags, held, level_samples, bridged;
    bool at_foot, clipped, flat; /* in a word of their own: read with bytes just written, they would stall a host */
    capedge_outline outline;
    int16_t recent[4], entry, level;
    int16_t length, unbroken, first, high, low, high_position, rise, fall, long_bridge_start;
    int32_t roughness, total;
} capedge_meter;

typedef struct {
    int32_t asymmetry, fullness, undershoot, lopsidedness, bend, clipping;
    bool whole;
} capedge_shape;

CAPEDGE_STAGE void capedge_meter_restart(capedge_meter *meter, bool at_foot);
CAPEDGE_STAGE void capedge_meter_add(capedge_meter *meter, int32_t pulse, uint8_t flags);
CAPEDGE_STAGE int32_t capedge_meter_bluntness_odds(const capedge_meter *meter);
CAPEDGE_STAGE int32_t capedge_meter_bend(const capedge_meter *meter, int wander_shift, bool narrow);
CAPEDGE_STAGE bool capedge_meter_is_noisy(const capedge_meter *meter, bool narrow);
CAPEDGE_STAGE void capedge_meter_shape(const capedge_meter *meter, bool from_foot, capedge_shape *shape);
CAPEDGE_STAGE int32_t capedge_mismatch(const capedge_outline *one, const capedge_outline *other);

/* known.py */
typedef struct {
    int32_t span;
    int16_t interval, unevenness;
    capedge_outline outline;
} capedge_known;

CAPEDGE_STAGE bool capedge_known_is_irregular(const capedge_known *known);
CAPEDGE_STAGE int16_t capedge_known_timing(const capedge_known *known, int32_t interval);
CAPEDGE_STAGE bool capedge_known_could_last(const capedge_known *known, int32_t length, bool optical);
CAPEDGE_STAGE void capedge_known_start(capedge_known *known, int32_t length, int32_t previous_length);
CAPEDGE_STAGE void capedge_known_count(capedge_known *known, int32_t length, int32_t unevenness);

/* judge.py */
typedef struct {
    int32_t span;
    int16_t foreignness, distortion, motion;
    bool suits_scale;
} capedge_context;

typedef struct {
    bool trusted, matched, first_front_end;
    uint8_t signal, wander_shift, odd_beats, shaped_beats, more_settling;
    capedge_outline previous;
    int16_t timing, evidence, previous_length, clean_samples, undershoot, lopsidedness, foreignness, bend;
    capedge_known known;
} capedge_judge;

CAPEDGE_STAGE capedge_verdict capedge_judge_verdict(capedge_judge *judge, const capedge_meter *meter,
                                                    const capedge_context *context);
/* How far the odds of a distortion pass their limit. */
CAPEDGE_STAGE int32_t capedge_judge_distortion(const capedge_judge *judge, const capedge_context *context);
CAPEDGE_STAGE void capedge_judge_distrust(capedge_judge *judge);

/* scale.py */
typedef struct {
    int32_t foot, peak, mean;
} capedge_levels;

typedef struct {
    int32_t origin, base, gain;
} capedge_line;

typedef struct {
    bool fixed, calibrated, disagrees, set_once, in_mmhg, at_wrist, cuff_at_wrist;
    uint8_t beats;
    int16_t cuff_sbp, cuff_dbp, cuff_map, own_base;
    int32_t own_gain; /* 0 for a signal with no scale of its own */
    capedge_levels usual, usual_at_arm;
    capedge_line peripheral, central;
} capedge_scale;

CAPEDGE_STAGE int32_t capedge_line_apply(const capedge_line *line, int32_t value);
CAPEDGE_STAGE int32_t capedge_line_apply_to_difference(const capedge_line *line, int32_t difference);
CAPEDGE_STAGE void capedge_scale_init(capedge_scale *scale, const capedge_readout *readout, capedge_signal signal);
CAPEDGE_STAGE bool capedge_scale_set_cuff(capedge_scale *scale, int32_t sbp, int32_t dbp, int32_t map);
CAPEDGE_STAGE void capedge_scale_clear_cuff(capedge_scale *scale);
CAPEDGE_STAGE void capedge_scale_begin_beat(capedge_scale *scale);
CAPEDGE_STAGE bool capedge_scale_suits(const capedge_scale *scale, const capedge_levels *beat);
CAPEDGE_STAGE void capedge_scale_learn(capedge_scale *scale, const capedge_levels *peripheral,
                                       const capedge_levels *central);

/* readout.py */
enum { CAPEDGE_CENTRAL_OUTPUT, CAPEDGE_ERROR_OUTPUT, CAPEDGE_PERIPHERAL_OUTPUT, CAPEDGE_AIX_OUTPUT };
enum { CAPEDGE_FOREIGN_OUTPUT = 4, CAPEDGE_DISTORTED_OUTPUT, CAPEDGE_TONOMETER_OUTPUTS };
enum { CAPEDGE_FOOT_OUTPUT = 5, CAPEDGE_PPG_DISTORTED_OUTPUT };
#define CAPEDGE_NEVER_ODDS (-(INT32_C(1) << 14))

typedef struct {
    int64_t total;
    int32_t foot, peak;
    int32_t stages[2 * CAPEDGE_SMOOTHING_SAMPLES];
} capedge_trace;

typedef struct {
    const int16_t *taps, *end;
    int32_t pulse;                           /* what the filter gives */
    int16_t pulses[CAPEDGE_MAX_FILTER_TAPS]; /* newest first */
} capedge_filter;

typedef struct {
    capedge_trace peripheral, central;
    int16_t gains[CAPEDGE_MAX_OUTPUTS], sums[CAPEDGE_MAX_OUTPUTS];
    bool optical, first_front_end, restores, held;
    uint8_t central_output; /* the expected error follows the central wave */
    int8_t last_foot_output;
    int16_t interval_floor;
    int32_t restoring;
    capedge_filter filter;
} capedge_reader;

/* The input at one moment, in the unit that the residuals are added to. */
typedef struct {
    int32_t now, ahead, span;
    bool broken; /* `ahead` lies in a gap or a jump */
} capedge_base;

typedef struct {
    int32_t peripheral, central;
} capedge_unscaled;

CAPEDGE_STAGE void capedge_reader_init(capedge_reader *reader, const capedge_readout *readout, capedge_signal signal);
CAPEDGE_STAGE void capedge_reader_take(capedge_reader *reader, int16_t pulse);
CAPEDGE_STAGE bool capedge_reader_tells_upstroke(capedge_reader *reader, const int8_t *outputs);
/* It reads CAPEDGE_MAX_OUTPUTS outputs. */
CAPEDGE_STAGE capedge_unscaled capedge_reader_step(capedge_reader *reader, const capedge_base *base,
                                                   const int8_t *outputs, int32_t position);
CAPEDGE_STAGE void capedge_trace_levels(const capedge_trace *trace, int32_t length, capedge_levels *levels);
CAPEDGE_STAGE int32_t capedge_reader_expected_error(const capedge_reader *reader, int32_t length, int32_t span);
CAPEDGE_STAGE int32_t capedge_reader_aix(const capedge_reader *reader, int32_t length);
CAPEDGE_STAGE int32_t capedge_reader_belief(const capedge_reader *reader, unsigned output, int32_t length);

/* back.py */
typedef struct {
    uint8_t newest, waiting, lookahead;
    bool out_of_range, swung, on_upstroke;
    int16_t motion, newest_motion;
    capedge_detector detector;
    capedge_meter meter;
    capedge_reader reader;
    capedge_scale scale;
    capedge_judge judge;
    /* The frames that wait for the network's look-ahead. */
    uint8_t flags[CAPEDGE_RING];
    int16_t pulses[CAPEDGE_RING];
    int32_t values[CAPEDGE_RING];
#ifndef CAPEDGE_SMALL
    capedge_central central;
    capedge_familiarity familiarity;
#endif
} capedge_back;

typedef enum { CAPEDGE_NOTHING_READY, CAPEDGE_WAVE_READY, CAPEDGE_WAVE_AND_BEAT_READY } capedge_ready;

CAPEDGE_STAGE bool capedge_back_init(capedge_back *back, const capedge_readout *readout, capedge_signal signal);
/* For each frame: take it; if a beat is ready, finish it and then measure it; if a wave is ready, emit it. */
CAPEDGE_STAGE capedge_ready capedge_back_take(capedge_back *back, const capedge_frame *newest, const int8_t *outputs);
CAPEDGE_STAGE void capedge_back_finish_beat(capedge_back *back, const capedge_frame *newest, capedge_beat *beat);
#ifndef CAPEDGE_SMALL
CAPEDGE_STAGE void capedge_back_measure_beat(capedge_back *back, capedge_beat *beat, capedge_indices *indices);
#endif
CAPEDGE_STAGE void capedge_back_emit(capedge_back *back, int32_t span, const int8_t *outputs, bool new_beat,
                                     capedge_wave *wave);

#endif
