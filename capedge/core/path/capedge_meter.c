/* Measures one beat as its samples pass. The twin of path/meter.py. */
#include "capedge_back.h"
#include "capedge_fixed.h"

#define FOOT_SAMPLES 16
#define LONG_BRIDGE_SAMPLES 5
#define FLAT_SAMPLES 56
#define LEVEL_BAND 24

void capedge_levels_add(capedge_levels *levels, int32_t value, int32_t position) {
    if (position == 0) {
        levels->peak = levels->foot = value;
        levels->total = 0;
    }
    levels->peak = capedge_max(levels->peak, value);
    if (position < FOOT_SAMPLES) levels->foot = capedge_min(levels->foot, value);
    levels->total += value;
}

void capedge_meter_restart(capedge_meter *m, bool at_foot) {
    m->at_foot = at_foot;
    m->clipped = m->flat = false;
    m->flags = m->outline.count = 0;
    m->length = m->high_position = m->rise = m->fall = 0;
    m->roughness = m->total = 0;
    m->long_bridge_start = CAPEDGE_MAX_BEAT_SAMPLES;
}

static void watch_for_plateau(capedge_meter *m, int32_t pulse, int32_t change, bool moving) {
    m->held = (uint8_t)(moving ? 0 : capedge_min(m->held + 1, FLAT_SAMPLES));
    if (moving) m->approach = (int16_t)change;
    if (capedge_abs(pulse - m->level) > LEVEL_BAND) {
        m->level = (int16_t)pulse;
        m->level_samples = 0;
    }
    if (m->level_samples < 2 * FLAT_SAMPLES) m->level_samples++;
    m->flat |= m->held == FLAT_SAMPLES || m->level_samples == 2 * FLAT_SAMPLES;
    const int32_t margin = CAPEDGE_SPAN_ONE / 16 + m->held * (CAPEDGE_SPAN_ONE / 64);
    if (m->high - pulse < margin && pulse - m->first > CAPEDGE_SPAN_ONE / 4) {
        const bool abrupt = m->held >= 5 && m->approach > (m->held < 12 ? CAPEDGE_SPAN_ONE / 7 : CAPEDGE_SPAN_ONE / 24);
        const bool steep_rise = m->rise > CAPEDGE_SPAN_ONE / 5;
        m->clipped |= abrupt || (steep_rise && m->level_samples >= 16);
    } else if (pulse - m->low < margin) {
        m->clipped |= m->held >= 16 && -m->approach > CAPEDGE_SPAN_ONE / 24;
    }
}

void capedge_meter_add(capedge_meter *m, int32_t pulse, uint8_t flags) {
    if (m->length == 0) m->first = m->high = m->low = (int16_t)pulse;
    if (pulse > m->high) {
        m->high = (int16_t)pulse;
        m->high_position = m->length;
    }
    m->low = (int16_t)capedge_min(m->low, pulse);
    m->last = (int16_t)pulse;
    m->total += pulse;
    m->flags |= flags;
    m->bridged = (uint8_t)(flags & CAPEDGE_BRIDGED ? capedge_min(m->bridged + 1, LONG_BRIDGE_SAMPLES) : 0);
    if (m->bridged == LONG_BRIDGE_SAMPLES) {
        m->long_bridge_start = (int16_t)capedge_min(m->long_bridge_start, m->length + 1 - LONG_BRIDGE_SAMPLES);
    }
    const int32_t one = m->recent[0], two = m->recent[1], three = m->recent[2], four = m->recent[3];
    m->rise = (int16_t)capedge_max(m->rise, pulse - four);
    m->fall = (int16_t)capedge_max(m->fall, four - pulse);
    m->roughness += capedge_abs(pulse - 4 * one + 6 * two - 4 * three + four);
    watch_for_plateau(m, pulse, pulse - four, flags & CAPEDGE_MOVING);
    m->recent[3] = (int16_t)three;
    m->recent[2] = (int16_t)two;
    m->recent[1] = (int16_t)one;
    m->recent[0] = (int16_t)pulse;
    if ((m->length & 3) == 3 && m->outline.count < CAPEDGE_OUTLINE_POINTS) {
        m->outline.points[m->outline.count++] = (int8_t)capedge_clamp((pulse + one + two + three) >> 8, -127, 127);
    }
    m->length++;
}

int32_t capedge_mismatch(const capedge_outline *one, const capedge_outline *other) {
    const int32_t count = capedge_min(one->count, other->count);
    if (count < 8) return 1024;
    int32_t one_sum = 0, other_sum = 0, squares = 0, squared_differences = 0, tilt = 0;
    for (int32_t index = 0; index < count; index++) {
        const int32_t a = one->points[index], b = other->points[index];
        one_sum += a;
        other_sum += b;
        squares += a * a + b * b;
        squared_differences += (a - b) * (a - b);
        tilt += (2 * index + 1 - count) * (a - b);
    }
    const int32_t unexplained = count * squared_differences - (one_sum - other_sum) * (one_sum - other_sum) -
                                capedge_ratio(3 * tilt, tilt, count * count - 1);
    return capedge_ratio(unexplained, 1024, count * squares - one_sum * one_sum - other_sum * other_sum + 1);
}
