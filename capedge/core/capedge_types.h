/* The numbers and records that the stages share. The twin of path/codes.py. */
#ifndef CAPEDGE_TYPES_H
#define CAPEDGE_TYPES_H

#include <stdbool.h>
#include <stdint.h>

#define CAPEDGE_RATE_HZ 128
#define CAPEDGE_MISSING INT32_MIN
#define CAPEDGE_MAX_COUNTS (INT32_C(1) << 27)
#define CAPEDGE_COUNTS_PER_MMHG INT32_C(10000)
#define CAPEDGE_SPAN_ONE INT32_C(4096)
#define CAPEDGE_STEEPEST INT32_C(256)
#define CAPEDGE_MAX_BEAT_SAMPLES 256
#define CAPEDGE_FEATURES 2
#define CAPEDGE_MAX_OUTPUTS 3

typedef enum { CAPEDGE_PRESSURE, CAPEDGE_TONOMETER, CAPEDGE_PPG } capedge_signal;

typedef enum {
    CAPEDGE_GOOD,
    CAPEDGE_WARMING_UP,
    CAPEDGE_MISSING_SAMPLES,
    CAPEDGE_FLAT,
    CAPEDGE_CLIPPED,
    CAPEDGE_NOISY,
    CAPEDGE_MOTION,
    CAPEDGE_POOR_CONTACT,
    CAPEDGE_NO_PULSE,
    CAPEDGE_IRREGULAR,
    CAPEDGE_FILTERED,
    CAPEDGE_OUT_OF_RANGE
} capedge_verdict;

/* The flags of a wave sample or a beat. */
enum {
    CAPEDGE_NO_INPUT = 1,   /* a wave sample in a gap */
    CAPEDGE_BRIDGED = 2,    /* a dropout of up to 100 ms was filled in */
    CAPEDGE_SHOWN = 4,      /* a wave sample's pressures are valid; otherwise they are 0 */
    CAPEDGE_CALIBRATED = 8, /* pressures are in 0.01 mmHg; otherwise in 0.01 % of the pulse */
    CAPEDGE_INVERTED = 64   /* the input was upside down, and has been turned over */
};

/* Further flags of a frame, between the stages. */
enum { CAPEDGE_GAP = 1, CAPEDGE_MOVING = 4, CAPEDGE_SPIKE = 8, CAPEDGE_JUMP = 16, CAPEDGE_WEAK = 32, CAPEDGE_FOOT = 128 };

/* One sample after the preprocessor. `value` and `span` are in counts, and the pulse is upright. */
typedef struct {
    int32_t value, span, pulse, steepness, flags;
} capedge_frame;

typedef struct {
    int16_t peripheral, central;
    int16_t pulse; /* the input, upright, CAPEDGE_SPAN_ONE high; there even when the pressures are not */
    int16_t flags;
} capedge_wave;

/* Its pressures are 0 unless the verdict is CAPEDGE_GOOD. */
typedef struct {
    int16_t length; /* in samples at 128 Hz, so the pulse rate is 7680 / length bpm */
    int16_t verdict;
    int16_t flags;
    int16_t sbp, dbp, map;
    int16_t central_sbp, central_dbp, central_map;
    int16_t central_sbp_uncertainty; /* half the 90 % interval */
} capedge_beat;

#endif
