/* Finds the foot of each beat. The twin of path/feet.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define REFRACTORY_SAMPLES 31
#define MAX_DICROTIC_SAMPLES 68
#define MAX_REBOUND_SAMPLES 80
#define UNMISTAKABLE (CAPEDGE_STEEPEST * 14 / 16)
#define STRONG (CAPEDGE_STEEPEST * 9 / 16)
#define CLEAR (CAPEDGE_STEEPEST * 5 / 16)
#define FAINT (CAPEDGE_STEEPEST * 3 / 16)

static int32_t threshold(const capedge_detector *d) {
    if (d->since_upstroke < REFRACTORY_SAMPLES) return CAPEDGE_STEEPEST + 1;
    if (d->since_upstroke < capedge_min(d->period * 3 >> 2, MAX_DICROTIC_SAMPLES)) return STRONG;
    return d->since_upstroke < d->period + (d->period >> 2) ? CLEAR : FAINT;
}

bool capedge_detector_step(capedge_detector *d, int32_t steepness, int32_t pulse) {
    if (d->since_upstroke < CAPEDGE_MAX_BEAT_SAMPLES) d->since_upstroke++;
    if (d->since_strong < CAPEDGE_MAX_BEAT_SAMPLES) d->since_strong++;
    const bool gathering = d->last_steepness < steepness && steepness < STRONG;
    d->last_steepness = (int16_t)steepness;
    if (steepness <= 0) {
        d->armed = true;
        d->steepest_fall = (int16_t)capedge_max(d->steepest_fall, -steepness);
        const bool dived = d->steepest_fall >= UNMISTAKABLE && pulse < d->last_level - CAPEDGE_SPAN_ONE / 4;
        d->rebounding = dived && d->since_upstroke < MAX_REBOUND_SAMPLES;
    }
    if (d->rebounding && steepness < UNMISTAKABLE && pulse < d->last_level + CAPEDGE_SPAN_ONE / 8) return false;
    if (steepness >= STRONG && d->since_strong >= REFRACTORY_SAMPLES) {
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
    while (foot < knee + 3 && foot < oldest && pulse[foot + 1] < pulse[foot]) foot++;
    return foot;
}
