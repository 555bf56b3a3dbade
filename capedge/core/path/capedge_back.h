/* The stages after the network. Private: programs include capedge.h. The reasons are in the Python twins. */
#ifndef CAPEDGE_BACK_H
#define CAPEDGE_BACK_H

#include "../capedge_types.h"

#define CAPEDGE_MIN_LOOKAHEAD 8
#define CAPEDGE_MAX_LOOKAHEAD 27
#define CAPEDGE_RING (CAPEDGE_MAX_LOOKAHEAD + 1)
#define CAPEDGE_MAX_SEARCH_SAMPLES 16
#define CAPEDGE_OUTLINE_POINTS 32

/* How a network's outputs are read. */
typedef struct {
    bool takes_ppg;
    uint8_t lookahead;
    int16_t output_gains[CAPEDGE_MAX_OUTPUTS];
    int16_t personal_level, personal_span; /* in 0.01 mmHg; a span of 0 unless the model is personal */
} capedge_readout;

typedef struct {
    int16_t since_upstroke, since_strong, period, last_level, last_steepness, steepest_fall;
    bool armed, rebounding;
} capedge_detector;

bool capedge_detector_step(capedge_detector *detector, int32_t steepness, int32_t pulse);
/* `pulse` has `oldest + 1` samples, newest first. */
unsigned capedge_samples_since_foot(const int16_t *pulse, unsigned oldest);

typedef struct {
    int32_t peak, foot;
    int64_t total;
} capedge_levels;

void capedge_levels_add(capedge_levels *levels, int32_t value, int32_t position);

typedef struct {
    uint8_t count;
    int8_t points[CAPEDGE_OUTLINE_POINTS];
} capedge_outline;

int32_t capedge_mismatch(const capedge_outline *one, const capedge_outline *other);

typedef struct {
    bool at_foot, clipped, flat;
    uint8_t flags, held, level_samples, bridged;
    int16_t recent[4], approach, level;
    int16_t length, first, last, high, low, high_position, rise, fall, long_bridge_start;
    int32_t roughness, total;
    capedge_outline outline;
} capedge_meter;

void capedge_meter_restart(capedge_meter *meter, bool at_foot);
void capedge_meter_add(capedge_meter *meter, int32_t pulse, uint8_t flags);

typedef struct {
    bool trusted, matched;
    uint8_t signal, misses, run;
    int16_t evidence, previous_length, clean_samples, undershoot, lopsidedness;
    int32_t trusted_span;
    capedge_outline previous, reference;
} capedge_judge;

capedge_verdict capedge_judge_verdict(capedge_judge *judge, const capedge_meter *meter, int32_t span,
                                      bool suits_scale);
void capedge_judge_distrust(capedge_judge *judge);

typedef struct {
    bool fixed, calibrated;
    uint8_t beats;
    int16_t cuff_sbp, cuff_dbp, cuff_map, base;
    int32_t origin, gain, foot, height, mean_height;
} capedge_scale;

void capedge_scale_init(capedge_scale *scale, const capedge_readout *readout, capedge_signal signal);
bool capedge_scale_set_cuff(capedge_scale *scale, int32_t sbp, int32_t dbp, int32_t map);
int32_t capedge_scale_apply(const capedge_scale *scale, int32_t value);
int32_t capedge_scale_apply_to_difference(const capedge_scale *scale, int32_t difference);
bool capedge_scale_suits(const capedge_scale *scale, int32_t foot, int32_t height);
void capedge_scale_learn(capedge_scale *scale, int32_t foot, int32_t height, int32_t mean_height);
void capedge_scale_begin_beat(capedge_scale *scale);

typedef struct {
    uint8_t newest, waiting;
    bool out_of_range, swung;
    capedge_readout readout;
    int32_t expected_error;
    capedge_detector detector;
    capedge_scale scale;
    capedge_levels unscaled, central;
    capedge_meter meter;
    capedge_judge judge;
    /* The frames that wait for the network's look-ahead. */
    uint8_t flags[CAPEDGE_RING];
    int16_t pulses[CAPEDGE_RING];
    int32_t values[CAPEDGE_RING];
} capedge_back;

typedef enum { CAPEDGE_NOTHING_READY, CAPEDGE_WAVE_READY, CAPEDGE_WAVE_AND_BEAT_READY } capedge_ready;

bool capedge_back_init(capedge_back *back, const capedge_readout *readout, capedge_signal signal);
capedge_ready capedge_back_step(capedge_back *back, const capedge_frame *newest, const int8_t *outputs,
                                capedge_wave *wave, capedge_beat *beat);

#endif
