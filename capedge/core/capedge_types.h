/* The numbers and records that the stages share. The twin of path/codes.py. */
#ifndef CAPEDGE_TYPES_H
#define CAPEDGE_TYPES_H

#include <stdbool.h>
#include <stdint.h>

/* An AVR keeps its constants in RAM, of which it has too little for more. */
#if defined(__AVR__) && !defined(CAPEDGE_SMALL)
#define CAPEDGE_SMALL
#endif

#define CAPEDGE_RATE_HZ 128
#define CAPEDGE_MISSING INT32_MIN
#define CAPEDGE_MAX_COUNTS (INT32_C(1) << 27)
#define CAPEDGE_COUNTS_PER_MMHG INT32_C(10000)
#define CAPEDGE_SPAN_ONE INT32_C(4096)
#define CAPEDGE_STEEPEST INT32_C(256)
#define CAPEDGE_WHOLE INT32_C(256)
#define CAPEDGE_MIN_BEAT_SAMPLES 35
#define CAPEDGE_MAX_BEAT_SAMPLES 256
#define CAPEDGE_UNKNOWN INT16_MIN
#define CAPEDGE_FEATURES 2
#define CAPEDGE_MAX_OUTPUTS 8

typedef enum { CAPEDGE_PRESSURE, CAPEDGE_TONOMETER, CAPEDGE_PPG } capedge_signal;

typedef enum { CAPEDGE_ARM, CAPEDGE_WRIST } capedge_cuff_site;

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
    CAPEDGE_OUT_OF_RANGE,
    CAPEDGE_NOT_A_PULSE,
    CAPEDGE_IMPOSSIBLE
} capedge_verdict;

/* The flags of a wave sample or a beat. */
enum {
    CAPEDGE_NO_INPUT = 1,   /* a wave sample in a gap */
    CAPEDGE_BRIDGED = 2,    /* a dropout of up to 100 ms was filled in */
    CAPEDGE_SHOWN = 4,      /* a wave sample's pressures are valid; otherwise they are 0 */
    CAPEDGE_CALIBRATED = 8, /* pressures are in 0.01 mmHg; otherwise in 0.01 % of the pulse */
    CAPEDGE_INVERTED = 64   /* the input was upside down, and has been turned over */
};

/* The flags that put a good beat in doubt. */
enum {
    CAPEDGE_UNFAMILIAR = 16,        /* the pulse or the result is unlike those in training */
    CAPEDGE_EARLY = 32,             /* it came early; a refused beat may have this too */
    CAPEDGE_IRREGULAR_RHYTHM = 128, /* the intervals vary much, so the indices mean less */
    CAPEDGE_DISTORTED = 256,        /* it seems damped, ringing or saturated */
    CAPEDGE_CUFF_DISAGREES = 512,   /* with the signal's own mmHg, or with the pulse's shape */
    CAPEDGE_LATE = 1024             /* it came after a pause; a refused beat may have this too */
};

/* Further flags of a frame, between the stages. */
enum { CAPEDGE_GAP = 1, CAPEDGE_MOVING = 4, CAPEDGE_SPIKE = 8, CAPEDGE_JUMP = 16, CAPEDGE_WEAK = 32 };
enum { CAPEDGE_FOOT = 128, CAPEDGE_STIRRED = 256, CAPEDGE_SHAKEN = 512 };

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

/* A good beat's indices. Each is CAPEDGE_UNKNOWN where its landmark was not found, and for a refused beat. */
typedef struct {
    int16_t amplification;     /* 0.001 */
    int16_t augmentation;      /* in the unit of the beat's pressures */
    int16_t aix, aix75;        /* 0.01 % */
    int16_t end_systolic;      /* in the unit of the beat's pressures */
    int16_t sevr;              /* 0.1 %; it means nothing without CAPEDGE_CALIBRATED */
    int16_t ejection_duration; /* 0.1 ms */
    int16_t reflection_time;   /* 0.1 ms */
} capedge_indices;

/* How a network's outputs are read. An export fills it in. */
typedef struct {
    bool takes_ppg;
    uint8_t lookahead;
    int16_t output_gains[CAPEDGE_MAX_OUTPUTS];
    int16_t personal_level, personal_span; /* in 0.01 mmHg; a span of 0 unless the model is personal */
    uint8_t front_end;                     /* 0 stands for 1 */
    bool brachial;
    uint16_t prototype_count;
    int32_t prototype_limit;
    const uint8_t *prototypes; /* outlines of the beats that it learned from */
    /* From front end 3 on. */
    int16_t interval_floor; /* in 0.01 mmHg */
    uint8_t filter_taps;    /* an even number, with a 0 added if need be */
    bool tonometer_only;    /* adapted to one, and so wrong on a pressure in mmHg */
    const int16_t *filter;  /* the newest sample's tap first */
} capedge_readout;

#endif
