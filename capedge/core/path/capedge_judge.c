/* Gives each beat its verdict. The twin of path/judge.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define MIN_BEAT_SAMPLES 35
#define SETTLING_SAMPLES 256
#define MAX_MISSES 2
#define MAX_EVIDENCE (24 * 256)
#define DOUBT (4 * 256)

/* By signal. */
static const int16_t proof[] = {10 * 256, 11 * 256, 12 * 256};
static const int16_t alike[] = {200, 200, 400};
static const int16_t max_undershoot[] = {76, 40, 76};

static int32_t height_of(const capedge_meter *m) { return m->high - m->low + 1; }

static int32_t asymmetry_of(const capedge_meter *m) {
    return (int32_t)(m->rise - m->fall) * 256 / ((int32_t)m->rise + m->fall + 1);
}

static int32_t fullness_of(const capedge_meter *m) { return (m->total / m->length - m->low) * 256 / height_of(m); }

void capedge_judge_distrust(capedge_judge *j) {
    j->trusted = false;
    j->evidence = j->run = 0;
}

static capedge_verdict fault(const capedge_judge *j, const capedge_meter *m) {
    if (m->flags & CAPEDGE_GAP) return CAPEDGE_MISSING_SAMPLES;
    if (m->flat) return CAPEDGE_FLAT;
    if (m->flags & CAPEDGE_JUMP) return CAPEDGE_MOTION;
    const bool starting = j->clean_samples < SETTLING_SAMPLES / 2;
    if (m->clipped && !starting) return CAPEDGE_CLIPPED;
    if (m->flags & CAPEDGE_SPIKE || m->roughness > m->length * height_of(m) / 48) {
        return starting ? CAPEDGE_WARMING_UP : CAPEDGE_NOISY;
    }
    if (m->length == CAPEDGE_MAX_BEAT_SAMPLES) return CAPEDGE_NO_PULSE;
    return m->at_foot ? CAPEDGE_GOOD : CAPEDGE_WARMING_UP;
}

static int32_t weigh(const capedge_meter *m, int32_t distance, int32_t unevenness) {
    int32_t likeness = -7 * capedge_min(unevenness, 76);
    for (; distance > 0; distance >>= 1) likeness -= 150;
    return 14 * 256 + likeness + 7 * capedge_clamp(asymmetry_of(m), -100, 100) - 18 * fullness_of(m);
}

static bool is_shapeless(capedge_judge *j, const capedge_meter *m) {
    if (j->run < 8) j->run++;
    const int32_t asymmetry = asymmetry_of(m);
    const int32_t undershoot = (capedge_min(m->first, m->last) - m->low) * 256 / height_of(m) - (asymmetry >> 1);
    const int32_t early_peak = 128 - (int32_t)m->high_position * 256 / m->length;
    const int32_t lopsidedness = asymmetry + early_peak + 2 * (128 - fullness_of(m));
    j->undershoot = (int16_t)(j->undershoot + (undershoot - j->undershoot) / j->run);
    j->lopsidedness = (int16_t)(j->lopsidedness + (lopsidedness - j->lopsidedness) / j->run);
    return j->undershoot > max_undershoot[j->signal] || j->lopsidedness < 44;
}

static capedge_verdict compare(capedge_judge *j, const capedge_meter *m, bool suits_scale) {
    const int32_t distance =
        capedge_min(capedge_mismatch(&m->outline, &j->previous), capedge_mismatch(&m->outline, &j->reference));
    const bool first = (j->clean_samples < SETTLING_SAMPLES && distance >= alike[j->signal]) || !j->previous.count;
    if (first) j->evidence = 0;
    const int32_t unevenness = capedge_abs(m->length - j->previous_length) * 256 / m->length;
    int32_t weight = weigh(m, first ? 63 : distance, first ? 26 : unevenness);
    const bool whole = m->length >= MIN_BEAT_SAMPLES && capedge_abs(m->last - m->first) < height_of(m) * 3 >> 2;
    j->matched = whole && distance < alike[j->signal] && (suits_scale || !j->trusted);
    if (!(j->matched || (first && whole))) weight = capedge_min(weight, 0);
    j->evidence = (int16_t)capedge_clamp(j->evidence + weight, 0, MAX_EVIDENCE);
    j->previous = m->outline;
    j->previous_length = m->length;
    j->trusted &= j->evidence >= DOUBT;
    if (!j->matched) {
        if (j->misses <= MAX_MISSES) j->misses++;
        if (j->misses > MAX_MISSES && !first) {
            j->trusted = false;
            j->evidence = (int16_t)capedge_min(j->evidence, DOUBT);
        }
        if (j->trusted) return CAPEDGE_IRREGULAR;
        return first || j->clean_samples < SETTLING_SAMPLES ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
    }
    j->reference = m->outline;
    j->misses = 0;
    const bool was_trusted = j->trusted, shapeless = is_shapeless(j, m);
    const bool proven = was_trusted || j->evidence >= proof[j->signal];
    j->trusted = proven && !shapeless;
    if (proven && shapeless) return CAPEDGE_FILTERED;
    if (was_trusted) return CAPEDGE_GOOD;
    return weight >= DOUBT / 2 || j->clean_samples < SETTLING_SAMPLES ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
}

capedge_verdict capedge_judge_verdict(capedge_judge *j, const capedge_meter *m, int32_t span, bool suits_scale) {
    capedge_verdict verdict = fault(j, m);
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
    if (j->trusted && j->matched) j->trusted_span = span;
    if (verdict == CAPEDGE_GOOD && m->long_bridge_start <= m->high_position + 1 && j->signal != CAPEDGE_PPG) {
        j->matched = false;
        return CAPEDGE_MISSING_SAMPLES;
    }
    const bool faint = m->flags & CAPEDGE_WEAK || span < j->trusted_span >> 2;
    const bool unclear = verdict == CAPEDGE_NOISY || verdict == CAPEDGE_MOTION || verdict == CAPEDGE_NO_PULSE;
    if (faint && unclear) return j->signal == CAPEDGE_PRESSURE ? CAPEDGE_FLAT : CAPEDGE_POOR_CONTACT;
    return verdict;
}
