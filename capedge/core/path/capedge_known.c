/* What the pulse was like when it was last trusted. The twin of path/known.py. */
#include <string.h>

#include "capedge_back.h"
#include "capedge_fixed.h"

#define FINE INT32_C(16)

void capedge_known_forget(capedge_known *k) {
    memset(k, 0, sizeof *k);
    k->unseen_samples = CAPEDGE_REPLACED_SAMPLES;
}

bool capedge_known_is_irregular(const capedge_known *k) { return k->unevenness > CAPEDGE_IRREGULAR_SHARE * FINE; }

bool capedge_known_is_early(const capedge_known *k, int32_t interval) {
    return interval * FINE < k->interval * CAPEDGE_EARLY_SHARE >> 8;
}

bool capedge_known_is_replaced(const capedge_known *k, int32_t length, int32_t span, bool unlike, bool trusted) {
    if (span < capedge_share_of(k->span, CAPEDGE_ADDED_SHARE)) return false;
    const int32_t shorter = capedge_min(length * FINE, k->interval), longer = capedge_max(length * FINE, k->interval);
    const bool other_rate = longer > shorter * CAPEDGE_OTHER_RATE_SHARE >> 8;
    const bool other_height = k->span > 0 && span > capedge_share_of(k->span, CAPEDGE_OTHER_HEIGHT_SHARE);
    const int changes = other_rate + other_height + unlike;
    if (changes >= 2) return k->unseen_samples < CAPEDGE_REPLACED_SAMPLES;
    return changes == 1 && !trusted && k->unseen_samples < CAPEDGE_CHANGED_SAMPLES;
}

void capedge_known_start(capedge_known *k, int32_t length, int32_t previous_length) {
    k->interval = (int16_t)((length + previous_length) * FINE / 2);
}

void capedge_known_count(capedge_known *k, int32_t length, int32_t unevenness) {
    k->interval = (int16_t)(k->interval + (length * FINE - k->interval) / CAPEDGE_INTERVAL_BEATS);
    k->unevenness = (int16_t)(k->unevenness + (unevenness * FINE - k->unevenness) / CAPEDGE_UNEVENNESS_BEATS);
}
