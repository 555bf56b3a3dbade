/* Gives each beat its verdict. The twin of path/judge.py. */
#include <string.h>

#include "capedge_back.h"
#include "capedge_fixed.h"

static const int16_t proof[] = CAPEDGE_PROOF_ODDS;
static const int16_t alike[] = CAPEDGE_ALIKE_MISMATCH;
static const int16_t max_undershoot[] = CAPEDGE_MAX_UNDERSHOOT_SHARE;
static const int16_t max_foreign[] = CAPEDGE_MAX_FOREIGN_ODDS;
static const int16_t max_distorted[] = CAPEDGE_MAX_DISTORTED_ODDS;
static const uint8_t min_bend[] = CAPEDGE_MIN_BEND_THOUSANDTHS;

enum { FINE_BEND = 16 };

void capedge_judge_distrust(capedge_judge *j) {
    j->trusted = false;
    j->evidence = j->shaped_beats = 0;
}

int32_t capedge_judge_distortion(const capedge_judge *j, const capedge_context *context) {
    return context->distortion - max_distorted[j->signal];
}

static bool settled(const capedge_judge *j) { return j->clean_samples == CAPEDGE_SETTLING_SAMPLES + j->more_settling; }

static bool optical(const capedge_judge *j) { return CAPEDGE_IS_PPG(j->signal == CAPEDGE_PPG); }

static bool first_front_end(const capedge_judge *j) { return CAPEDGE_IS_FIRST_FRONT_END(j->first_front_end); }

static bool narrow(const capedge_judge *j) { return optical(j) && !first_front_end(j); }

static bool wrist_trained(const capedge_judge *j) { return optical(j) && j->wander_shift == CAPEDGE_PPG_WANDER_SHIFT; }

static bool dives(const capedge_judge *j, int32_t undershoot) {
    return undershoot > max_undershoot[j->signal] + (wrist_trained(j) ? CAPEDGE_OWN_DIVE_SHARE : 0);
}

static int32_t spare_bend(const capedge_judge *j, const capedge_meter *m) {
    return capedge_meter_bend(m, j->wander_shift, narrow(j)) - min_bend[j->signal];
}

static capedge_verdict fault(const capedge_judge *j, const capedge_meter *m, const capedge_context *context) {
    const bool starting = j->clean_samples < CAPEDGE_SETTLING_SAMPLES / 2;
    if (m->flags & CAPEDGE_GAP) return CAPEDGE_MISSING_SAMPLES;
    if (m->flat) return CAPEDGE_FLAT;
    if (context->motion & CAPEDGE_SHAKEN) return CAPEDGE_MOTION;
    if (m->flags & CAPEDGE_JUMP) return starting ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
    const bool surely_clipped = capedge_min(context->foreignness, context->distortion) > CAPEDGE_CLIPPED_ODDS;
    if ((m->clipped || surely_clipped) && !starting) return spare_bend(j, m) < 0 ? CAPEDGE_NOT_A_PULSE : CAPEDGE_CLIPPED;
    if (m->flags & CAPEDGE_SPIKE || capedge_meter_is_noisy(m, narrow(j))) {
        return starting ? CAPEDGE_WARMING_UP : CAPEDGE_NOISY;
    }
    if (m->length == CAPEDGE_MAX_BEAT_SAMPLES) return CAPEDGE_NO_PULSE;
    return m->at_foot ? CAPEDGE_GOOD : CAPEDGE_WARMING_UP;
}

static void settle(capedge_judge *j, const capedge_meter *m, capedge_verdict verdict) {
    if (verdict == CAPEDGE_MISSING_SAMPLES) j->known.span = 0;
    if (verdict == CAPEDGE_FLAT) {
        memset(&j->known, 0, sizeof j->known);
        j->clean_samples = 0;
    } else if (m->unbroken < m->length) {
        j->clean_samples = m->unbroken;
    } else {
        j->clean_samples = (int16_t)capedge_min(j->clean_samples + m->length, CAPEDGE_SETTLING_SAMPLES + j->more_settling);
    }
    j->trusted &= settled(j);
}

static int32_t bit_length(int32_t value) {
    int32_t bits = 0;
    for (; value > 0; value >>= 1) bits++;
    return bits;
}

static int32_t evidence_of(const capedge_shape *shape, int32_t distance, int32_t unevenness) {
    const int32_t asymmetry =
        capedge_clamp(shape->asymmetry, -CAPEDGE_MAX_ASYMMETRY_SHARE, CAPEDGE_MAX_ASYMMETRY_SHARE);
    return CAPEDGE_BEAT_ODDS + CAPEDGE_DOUBLED_MISMATCH_ODDS * bit_length(distance) +
           CAPEDGE_UNEVENNESS_ODDS * unevenness + CAPEDGE_ASYMMETRY_ODDS * asymmetry +
           CAPEDGE_FULLNESS_ODDS * capedge_max(shape->fullness, CAPEDGE_MIN_FULLNESS_SHARE);
}

static int32_t follow_rhythm(capedge_judge *j, int16_t length) {
    const int32_t change = capedge_abs(length - j->previous_length) * CAPEDGE_WHOLE / length;
    const int32_t unevenness = capedge_min(change, CAPEDGE_MAX_UNEVENNESS_SHARE);
    if (j->trusted) {
        j->timing = capedge_known_timing(&j->known, j->previous_length);
        capedge_known_count(&j->known, length, unevenness);
    } else if (j->matched) {
        capedge_known_start(&j->known, length, unevenness < CAPEDGE_MAX_UNEVENNESS_SHARE ? j->previous_length : length);
    }
    return unevenness;
}

static capedge_verdict odd_beat(capedge_judge *j, bool first) {
    if (j->odd_beats <= CAPEDGE_MAX_ODD_BEATS) j->odd_beats++;
    if (j->odd_beats > CAPEDGE_MAX_ODD_BEATS && !first) {
        j->trusted = false;
        j->evidence = (int16_t)capedge_min(j->evidence, CAPEDGE_DOUBT_ODDS);
    }
    if (j->trusted) return CAPEDGE_IRREGULAR;
    return first || !settled(j) ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
}

static void average_in(int16_t *mean, int32_t value, int32_t count) {
    *mean = (int16_t)(*mean + (value - *mean) / count);
}

static capedge_verdict judge_shape(capedge_judge *j, const capedge_shape *shape, int32_t foreignness) {
    if (j->shaped_beats < CAPEDGE_SHAPE_BEATS) j->shaped_beats++;
    average_in(&j->undershoot, shape->undershoot, j->shaped_beats);
    average_in(&j->lopsidedness, shape->lopsidedness, j->shaped_beats);
    average_in(&j->foreignness, foreignness, j->shaped_beats);
    average_in(&j->bend, FINE_BEND * shape->bend, j->shaped_beats);
    if (dives(j, j->undershoot) || j->lopsidedness < CAPEDGE_MIN_LOPSIDEDNESS_SHARE) return CAPEDGE_FILTERED;
    if (j->bend < 0) return CAPEDGE_NOT_A_PULSE;
    return j->foreignness <= 0 ? CAPEDGE_GOOD : shape->clipping ? CAPEDGE_CLIPPED : CAPEDGE_NOT_A_PULSE;
}

static capedge_verdict like_beat(capedge_judge *j, const capedge_shape *shape, int32_t foreignness, bool convincing) {
    j->odd_beats = 0;
    const bool was_trusted = j->trusted, proven = was_trusted || j->evidence >= proof[j->signal];
    const capedge_verdict misshapen = judge_shape(j, shape, foreignness);
    j->trusted = proven && misshapen == CAPEDGE_GOOD;
    if (was_trusted || (proven && misshapen != CAPEDGE_GOOD)) return misshapen;
    return convincing || !settled(j) ? CAPEDGE_WARMING_UP : CAPEDGE_MOTION;
}

static capedge_verdict compare(capedge_judge *j, const capedge_meter *m, const capedge_context *context) {
    const int32_t limit = alike[j->signal], from_known = capedge_mismatch(&m->outline, &j->known.outline);
    int32_t distance = capedge_min(capedge_mismatch(&m->outline, &j->previous), from_known);
    const bool first = !j->previous.count || (!settled(j) && distance >= limit);
    capedge_shape shape;
    capedge_meter_shape(m, j->signal == CAPEDGE_TONOMETER && !first_front_end(j), &shape);
    const bool whole = shape.whole && m->length >= CAPEDGE_MIN_BEAT_SAMPLES;
    const bool in_step = context->suits_scale && capedge_known_could_last(&j->known, m->length, optical(j));
    j->matched = whole && distance < limit && (in_step || !j->trusted);
    int32_t unevenness = follow_rhythm(j, m->length);
    j->previous = m->outline;

    if (first) {
        j->evidence = 0;
        distance = CAPEDGE_ORDINARY_MISMATCH;
        unevenness = CAPEDGE_ORDINARY_UNEVENNESS_SHARE;
    }
    int32_t odds = evidence_of(&shape, distance, unevenness);
    if (wrist_trained(j)) {
        const int32_t least = dives(j, shape.undershoot) ? CAPEDGE_LIKELY_PULSE_ODDS : 0;
        const int32_t belief = capedge_clamp(-context->foreignness, least, CAPEDGE_SURE_PULSE_ODDS);
        odds = CAPEDGE_WRIST_BEAT_ODDS + CAPEDGE_WRIST_MISMATCH_ODDS * bit_length(distance) +
               CAPEDGE_UNEVENNESS_ODDS * unevenness + capedge_share_of(belief, CAPEDGE_WRIST_BELIEF_SHARE);
    } else if (!first_front_end(j)) {
        odds += capedge_clamp(-context->foreignness - CAPEDGE_SURE_PULSE_ODDS, 0, CAPEDGE_MAX_SURE_PULSE_ODDS);
        if (!dives(j, shape.undershoot)) {
            odds -= capedge_clamp(context->foreignness + CAPEDGE_LIKELY_PULSE_ODDS, 0, CAPEDGE_MAX_SURE_PULSE_ODDS);
        }
    }
    if (!(j->matched || (first && whole))) odds = capedge_min(odds, 0);
    if (j->matched && !settled(j) && from_known < limit / 2) odds = proof[j->signal];
    j->evidence = (int16_t)capedge_clamp(j->evidence + odds, 0, CAPEDGE_MAX_EVIDENCE_ODDS);
    j->trusted &= j->evidence >= CAPEDGE_DOUBT_ODDS;
    if (!(j->trusted || (j->matched && settled(j)))) j->shaped_beats = 0;
    if (!j->matched) return odd_beat(j, first);
    shape.bend = spare_bend(j, m);
    const int32_t spikiness = m->fall * CAPEDGE_WHOLE / ((int32_t)m->high - m->low + 1) - CAPEDGE_SPIKE_FALL_SHARE;
    shape.clipping = capedge_clamp(capedge_judge_distortion(j, context), 0, CAPEDGE_MAX_CLIPPING_ODDS);
    const int32_t backward = j->signal == CAPEDGE_TONOMETER ? CAPEDGE_BACKWARD_ODDS * capedge_min(shape.asymmetry, 0) : 0;
    const int32_t excess = context->foreignness + shape.clipping - backward - max_foreign[j->signal];
    return like_beat(j, &shape, first_front_end(j) ? spikiness : excess, odds >= CAPEDGE_DOUBT_ODDS / 2);
}

capedge_verdict capedge_judge_verdict(capedge_judge *j, const capedge_meter *m, const capedge_context *context) {
    capedge_known *known = &j->known;
    capedge_verdict verdict = fault(j, m, context);
    j->matched = false;
    j->timing = 0;
    const bool shaken = context->motion & CAPEDGE_SHAKEN;
    const bool brief =
        (verdict == CAPEDGE_NOISY || verdict == CAPEDGE_MOTION) && !(m->flags & (CAPEDGE_JUMP | CAPEDGE_SPIKE));
    if (verdict == CAPEDGE_GOOD) {
        verdict = compare(j, m, context);
    } else if (brief && j->trusted) {
        if (!shaken) odd_beat(j, false);
    } else {
        capedge_judge_distrust(j);
        j->previous.count = 0;
    }
    j->previous_length = m->length;
    settle(j, m, verdict);
    if (j->trusted && j->matched && !j->timing) {
        known->outline = m->outline;
        known->span = capedge_max(context->span, known->span - known->span / CAPEDGE_FADING_PARTS);
    }
    if (verdict == CAPEDGE_GOOD && m->long_bridge_start <= m->high_position + 1 && !optical(j)) {
        j->matched = false;
        return CAPEDGE_MISSING_SAMPLES;
    }
    const bool faint = m->flags & CAPEDGE_WEAK || context->span < capedge_share_of(known->span, CAPEDGE_FAINT_SHARE);
    const bool unclear = verdict == CAPEDGE_NOISY || verdict == CAPEDGE_MOTION || verdict == CAPEDGE_NO_PULSE;
    if (faint && !shaken && (unclear || (verdict == CAPEDGE_WARMING_UP && settled(j)))) {
        return j->signal == CAPEDGE_PRESSURE ? CAPEDGE_FLAT : CAPEDGE_POOR_CONTACT;
    }
    return verdict == CAPEDGE_IRREGULAR && context->motion ? CAPEDGE_MOTION : verdict;
}
