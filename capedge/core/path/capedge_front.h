/* The stages before the network. Private: programs include capedge.h. The reasons are in the Python twins. */
#ifndef CAPEDGE_FRONT_H
#define CAPEDGE_FRONT_H

#include "../capedge_types.h"

#define CAPEDGE_SLOTS 22
#define CAPEDGE_BLOCKS 9

typedef struct {
    int64_t sums[CAPEDGE_SLOTS];
    int32_t weights[CAPEDGE_SLOTS];
    const int16_t *kernel;
    uint32_t rate_mhz, phase;
    int32_t whole, distance, reach, output_step, input_step;
    int32_t fed, last, last_change, usual_change, spike;
    int16_t missing; /* lost samples that wait for the dropout's end */
    int16_t queued;  /* inputs still to be added, the last of them being `fed` */
    uint8_t oldest;
    bool in_gap;
    uint8_t flags[CAPEDGE_SLOTS];
} capedge_resampler;

typedef struct {
    int32_t value, flags, spike;
} capedge_resampled;

bool capedge_resampler_set_rate(capedge_resampler *resampler, uint32_t rate_mhz);
void capedge_resampler_feed(capedge_resampler *resampler, int32_t counts);
bool capedge_resampler_next(capedge_resampler *resampler, capedge_resampled *output);

typedef struct {
    int32_t low, high, rise, fall;
} capedge_extremes;

typedef struct {
    uint8_t signal, votes, skip, newest, filled;
    int16_t age, pulse, uprightness;
    int32_t baselines[2], usual_low, usual_high;
    int32_t level, span, mean, last, slope;
    capedge_extremes window, blocks[CAPEDGE_BLOCKS];
} capedge_preprocessor;

void capedge_preprocessor_step(capedge_preprocessor *preprocessor, const capedge_resampled *input,
                               capedge_frame *frame, int8_t *features);

typedef struct {
    capedge_resampler resampler;
    capedge_preprocessor preprocessor;
} capedge_front;

bool capedge_front_init(capedge_front *front, uint32_t rate_mhz, capedge_signal signal);
bool capedge_front_next(capedge_front *front, capedge_frame *frame, int8_t *features);

#endif
