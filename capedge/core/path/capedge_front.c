/* The twin of path/front.py. */
#include "capedge_front.h"

#include <string.h>

#define MIN_PPG_RATE_MHZ UINT32_C(18620)
#define MIN_PRESSURE_RATE_MHZ UINT32_C(24500)
#define MAX_RATE_MHZ UINT32_C(2040000)

bool capedge_front_init(capedge_front *front, uint32_t rate_mhz, capedge_signal signal, unsigned front_end) {
    memset(front, 0, sizeof *front);
    front->resampler.break_flag = CAPEDGE_GAP;
    front->motion.anchor_age = CAPEDGE_MOTION_STALE_SAMPLES;
    front->preprocessor.signal = (uint8_t)signal;
    const bool optical = CAPEDGE_IS_PPG(signal == CAPEDGE_PPG), first = CAPEDGE_IS_FIRST_FRONT_END(front_end < 2);
    front->preprocessor.wander_shift = capedge_wander_shift(signal, front_end);
    front->preprocessor.trusts_quiet = front_end > 2;
    front->preprocessor.narrow = optical && !first;
#ifdef CAPEDGE_SMALL
    if (signal == CAPEDGE_PPG) return false;
#endif
    return (unsigned)signal <= CAPEDGE_PPG && capedge_front_set_rate(front, rate_mhz);
}

bool capedge_front_set_rate(capedge_front *front, uint32_t rate_mhz) {
    const capedge_preprocessor *p = &front->preprocessor;
    const uint32_t least_mhz = CAPEDGE_IS_PPG(p->signal == CAPEDGE_PPG) ? MIN_PPG_RATE_MHZ : MIN_PRESSURE_RATE_MHZ;
    if (rate_mhz < least_mhz || rate_mhz > MAX_RATE_MHZ) return false;
    capedge_resampler_set_rate(&front->resampler, rate_mhz, p->narrow ? CAPEDGE_PPG_BAND_MHZ : CAPEDGE_BAND_MHZ);
    return true;
}

CAPEDGE_APART_IF_SMALL
bool capedge_front_next(capedge_front *front, capedge_frame *frame, int8_t *features) {
    capedge_resampled resampled;
    if (!capedge_resampler_next(&front->resampler, &resampled)) return false;
    resampled.flags |= capedge_motion_step(&front->motion);
    capedge_preprocessor_step(&front->preprocessor, &resampled, frame, features);
    return true;
}
