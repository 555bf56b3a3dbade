/* Gives each beat its verdict. The twin of path/judge.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define MIN_BEAT_SAMPLES 35
#define SETTLING_SAMPLES 256
#define ALIKE 200
#define MAX_MISSES 2

static int32_t height_of(const capedge_meter *m) { return m->high - m->low + 1; }

void capedge_judge_distrust(capedge_judge *j) {
    j->trusted = false;
    j->evidence = j->run = 0;
}

static capedge_verdict fault(const capedge_meter *m) {
    if (m->flags & CAPEDGE_GAP) return CAPEDGE_MISSING_SAMPLES;
    if (m->flat) return CAPEDGE_FLAT;
    if (m->flags & CAPEDGE_JUMP) return CAPEDGE_MOTION;
    if (m->clipped) return CAPEDGE_CLIPPED;
    if (m->flags & CAPEDGE_SPIKE || m->roughness > m->length * height_of(m) / 40) return CAPEDGE_NOISY;
    if (m->length == CAPEDGE_MAX_BEAT_SAMPLES) return CAPEDGE_NO_PULSE;
    return m->at_foot ? CAPEDGE_GOOD : CAPEDGE_WARMING_UP;
}

static int32_t weigh(int32_t distance, bool steady) { return (distance < 24 ? 3 : distance < 64 ? 2 : 1) - !steady; }

static bool is_shapeless(capedge_judge *j, const capedge_meter *m) {
    if (j->run < 8) j->run++;
    const int32_t undershoot = (capedge_min(m->first, m->last) - m->low) * 256 / height_of(m);
    const int32_t asymmetry = (int32_t)(m->rise - m->fall) * 256 / ((int32_t)m->rise + m->fall + 1) + 128 -
                              (int32_t)m->high_position * 256 / m->length;
    j->undershoot = (int16_t)(j->undershoot + (undershoot - j->undershoot) / j->run);
    j->asymmetry = (int16_t)(j->asymmetry + (asymmetry - j->asymmetry) / j->run);
    return j->undershoot > 72 || j->asymmetry < 32;
}

static capedge_verdict compare(capedge_judge *j, const capedge_meter *m, bool suits_scale) {
    const bool first = j->previous.count == 0 && j->reference.count == 0;
    const int32_t distance =
        capedge_min(capedge_mismatch(&m->outline, &j->previous), capedge_mismatch(&m->outline, &j->reference));
    const bool whole = m->length >= MIN_BEAT_SAMPLES && capedge_abs(m->last - m->first) < height_of(m) * 5 >> 3;
    const bool steady = capedge_abs(m->length - j->previous_length) <= m->length >> 2;
    j->previous = m->outline;
    j->previous_length = m->length;
    if (distance >= ALIKE || !whole || (j->trusted && !suits_scale)) {
        if (j->misses <= MAX_MISSES) j->misses++;
        if (j->trusted && j->misses <= MAX_MISSES) return CAPEDGE_IRREGULAR;
        capedge_judge_distrust(j);
        return first || j->clean_samples < SETTLING_SAMPLES ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
    }
    j->matched = true;
    j->reference = m->outline;
    j->misses = 0;
    j->evidence = (uint8_t)capedge_min(j->evidence + weigh(distance, steady), 16);
    const bool shapeless = is_shapeless(j, m), was_trusted = j->trusted;
    const bool proven = j->evidence >= (j->optical ? 6 : 3);
    j->trusted = proven && !shapeless;
    if (proven && shapeless) return CAPEDGE_FILTERED;
    return was_trusted ? CAPEDGE_GOOD : CAPEDGE_WARMING_UP;
}

capedge_verdict capedge_judge_verdict(capedge_judge *j, const capedge_meter *m, int32_t span, bool suits_scale) {
    capedge_verdict verdict = fault(m);
    j->matched = false;
    if (verdict == CAPEDGE_GOOD) {
        verdict = compare(j, m, suits_scale);
    } else {
        capedge_judge_distrust(j);
        j->previous.count = j->reference.count = 0;
    }
    const bool spoilt = verdict == CAPEDGE_MISSING_SAMPLES || verdict == CAPEDGE_FLAT || m->flags & CAPEDGE_JUMP;
    j->clean_samples = (int16_t)(spoilt ? 0 : capedge_min(j->clean_samples + m->length, SETTLING_SAMPLES));
    j->trusted &= j->clean_samples == SETTLING_SAMPLES;
    if (verdict == CAPEDGE_GOOD && m->long_bridge_start <= m->high_position + 1 && !j->optical) {
        j->matched = false;
        return CAPEDGE_MISSING_SAMPLES;
    }
    if (verdict == CAPEDGE_GOOD) j->trusted_span = span;
    const bool faint = m->flags & CAPEDGE_WEAK || span < j->trusted_span >> 2;
    const bool unclear = verdict == CAPEDGE_NOISY || verdict == CAPEDGE_MOTION || verdict == CAPEDGE_NO_PULSE;
    return faint && unclear ? CAPEDGE_POOR_CONTACT : verdict;
}
