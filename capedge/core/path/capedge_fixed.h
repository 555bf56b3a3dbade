/* Integer helpers. As on every supported compiler, >> of a negative number is taken to round down. */
#ifndef CAPEDGE_FIXED_H
#define CAPEDGE_FIXED_H

#include <stdint.h>

#ifdef __GNUC__
#define CAPEDGE_USUALLY(condition) __builtin_expect(condition, 1)
#else
#define CAPEDGE_USUALLY(condition) (condition)
#endif

static inline int32_t capedge_min(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t capedge_max(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t capedge_abs(int32_t a) { return a < 0 ? -a : a; }

static inline int32_t capedge_clamp(int32_t value, int32_t low, int32_t high) {
    return capedge_min(capedge_max(value, low), high);
}

/* Clamps to ±limit, in one comparison for a value that is within it already. */
static inline int32_t capedge_limit(int64_t value, int32_t limit) {
    if (CAPEDGE_USUALLY((uint64_t)(value + limit) <= 2 * (uint32_t)limit)) return (int32_t)value;
    return value < 0 ? -limit : limit;
}

/* `share` parts in 256 of a value, rounded down. */
static inline int32_t capedge_share_of(int32_t value, int32_t share) { return (int32_t)((int64_t)value * share >> 8); }

/* a * b / c toward zero, for c above 0 and a result that fits. */
static inline int32_t capedge_ratio(int32_t a, int32_t b, int32_t c) { return (int32_t)((int64_t)a * b / c); }

#endif
