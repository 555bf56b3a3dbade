/* Long division, for a processor that cannot divide. */
#include "capedge_fixed.h"

#ifdef CAPEDGE_NARROW_ARITHMETIC
int32_t capedge_divide(int64_t dividend, int32_t divisor) {
    const uint64_t size = dividend < 0 ? -(uint64_t)dividend : (uint64_t)dividend;
    const uint32_t whole = (uint32_t)divisor;
    /* The dividend's bits leave `bits` at the top, as the quotient's enter at the bottom. */
    uint32_t rest = (uint32_t)(size >> 32), bits = (uint32_t)size;
    unsigned left = 32;
    if (rest >= whole) return dividend < 0 ? -INT32_MAX : INT32_MAX;
    for (; left > 8 && rest < whole >> 8; left -= 8) {
        rest = rest << 8 | bits >> 24;
        bits <<= 8;
    }
    do {
        rest = rest << 1 | bits >> 31;
        bits <<= 1;
        if (rest >= whole) {
            rest -= whole;
            bits++;
        }
    } while (--left);
    const int32_t quotient = bits > INT32_MAX ? INT32_MAX : (int32_t)bits;
    return dividend < 0 ? -quotient : quotient;
}
#endif
