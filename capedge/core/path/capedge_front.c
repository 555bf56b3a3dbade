/* The twin of path/front.py. */
#include "capedge_front.h"

#include <string.h>

bool capedge_front_init(capedge_front *front, uint32_t rate_mhz, capedge_signal signal) {
    memset(front, 0, sizeof *front);
    front->resampler.in_gap = true;
    front->preprocessor.signal = (uint8_t)signal;
    return (unsigned)signal <= CAPEDGE_PPG && capedge_resampler_set_rate(&front->resampler, rate_mhz);
}

bool capedge_front_next(capedge_front *front, capedge_frame *frame, int8_t *features) {
    capedge_resampled resampled;
    if (!capedge_resampler_next(&front->resampler, &resampled)) return false;
    capedge_preprocessor_step(&front->preprocessor, &resampled, frame, features);
    return true;
}
