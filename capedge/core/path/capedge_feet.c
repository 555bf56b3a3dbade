/* Finds the foot of each beat. The twin of path/feet.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

static const int16_t dive_steepness[] = CAPEDGE_DIVE_STEEPNESS;

static int32_t threshold(const capedge_detector *d) {
    if (d->since_upstroke < CAPEDGE_REFRACTORY_SAMPLES) return CAPEDGE_STEEPEST + 1;
    if (d->since_upstroke < capedge_min(d->period * CAPEDGE_DICROTIC_SHARE >> 8, CAPEDGE_DICROTIC_SAMPLES)) {
        return CAPEDGE_STRONG_STEEPNESS;
    }
    const bool overdue = d->since_upstroke >= d->period * CAPEDGE_OVERDUE_SHARE >> 8;
    return overdue ? CAPEDGE_FAINT_STEEPNESS : CAPEDGE_CLEAR_STEEPNESS;
}

bool capedge_detector_step(capedge_detector *d, int32_t steepness, int32_t pulse) {
    if (d->since_upstroke < CAPEDGE_MAX_BEAT_SAMPLES) d->since_upstroke++;
    if (d->since_strong < CAPEDGE_MAX_BEAT_SAMPLES) d->since_strong++;
    const bool gathering = d->last_steepness < steepness && steepness < CAPEDGE_STRONG_STEEPNESS;
    d->last_steepness = (int16_t)steepness;
    if (steepness <= 0) {
        d->armed = true;
        d->steepest_fall = (int16_t)capedge_max(d->steepest_fall, -steepness);
        d->rebounding = d->steepest_fall >= dive_steepness[d->signal] &&
                        pulse < d->last_level - CAPEDGE_DIVE_PULSE && d->since_upstroke < CAPEDGE_REBOUND_SAMPLES;
        return false;
    }
    const bool still_low = pulse < d->last_level + CAPEDGE_REBOUND_PULSE;
    if (d->rebounding && still_low && steepness < CAPEDGE_UNMISTAKABLE_STEEPNESS) return false;
    if (steepness >= CAPEDGE_STRONG_STEEPNESS && d->since_strong >= CAPEDGE_REFRACTORY_SAMPLES) {
        d->period = d->since_strong;
        d->since_strong = 0;
    }
    if (!d->armed || gathering || steepness < threshold(d)) return false;
    d->since_upstroke = d->steepest_fall = 0;
    d->last_level = (int16_t)pulse;
    d->armed = d->rebounding = false;
    return true;
}

unsigned capedge_samples_since_foot(const int16_t *pulse, unsigned oldest) {
    unsigned knee = 0;
    int32_t lowest = INT32_MAX;
    for (unsigned age = 0; age <= oldest; age++) {
        const int32_t height = pulse[age] * (int32_t)oldest + (int32_t)age * (pulse[0] - pulse[oldest]);
        if (height < lowest) {
            lowest = height;
            knee = age;
        }
    }
    unsigned foot = knee;
    while (foot < knee + CAPEDGE_TROUGH_SEARCH_SAMPLES && foot < oldest && pulse[foot + 1] < pulse[foot]) foot++;
    return foot;
}
