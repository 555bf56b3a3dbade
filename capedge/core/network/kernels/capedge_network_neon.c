/* The kernel for 64-bit ARM. It does without SDOT, which the Raspberry Pi 3 and 4 lack. */
#include "../capedge_target.h"
#include "../capedge_walk.h"

#ifdef CAPEDGE_NEON
#include <arm_neon.h>
#include <string.h>

/* The usual sizes need no loop: two halves, which may overlap. */
CAPEDGE_INLINE void copy(int8_t *to, const int8_t *from, size_t bytes) {
    if (bytes >= 16 && bytes <= 32) {
        vst1q_s8(to, vld1q_s8(from));
        vst1q_s8(to + bytes - 16, vld1q_s8(from + bytes - 16));
    } else if (bytes > 32 && bytes <= 64) {
        memcpy(to, from, 32);
        memcpy(to + bytes - 32, from + bytes - 32, 32);
    } else {
        for (size_t at = 0; at < bytes; at += 4) {
            memcpy(to + at, from + at, 4);
            __asm__ volatile(""); /* a call to memcpy would make the walk save its registers */
        }
    }
}

/* Two products fit 16 bits, because no weight is -128. */
CAPEDGE_INLINE int16x8_t products(int8x16_t weights, int8x16_t inputs) {
    return vmlal_high_s8(vmull_s8(vget_low_s8(weights), vget_low_s8(inputs)), weights, inputs);
}

CAPEDGE_INLINE void convolve_rows(const capedge_layer *layer, const int8_t *restrict window, int8_t *restrict outputs,
                                  size_t row_bytes) {
    const int8_t *weights = layer->weights, *const end = outputs + layer->outputs;
    const capedge_rescale *rescale = layer->rescales;
    do {
        int32x4_t sums[4];
#pragma GCC unroll 4
        for (size_t row = 0; row < 4; row++, weights += 16) {
            sums[row] = vpaddlq_s16(products(vld1q_s8(weights), vld1q_s8(window)));
        }
#pragma GCC unroll 5
        for (size_t at = 16; at < row_bytes; at += 16) {
#pragma GCC unroll 4
            for (size_t row = 0; row < 4; row++, weights += 16) {
                sums[row] = vpadalq_s16(sums[row], products(vld1q_s8(weights), vld1q_s8(window + at)));
            }
        }
        const int32x4_t totals = vpaddq_s32(vpaddq_s32(sums[0], sums[1]), vpaddq_s32(sums[2], sums[3]));
        const int32x4x2_t rescales = vld2q_s32(&rescale->multiplier);
        const int16x4_t levels = vaddhn_s32(vmulq_s32(totals, rescales.val[0]), rescales.val[1]);
        const int8x8_t clamped = vqmovn_s16(vcombine_s16(levels, vdup_n_s16(0)));
        memcpy(outputs, &clamped, 4);
        outputs += 4, rescale += 4;
    } while (outputs < end);
}

/* With a constant length, the window stays in registers and the rows need no loop. */
CAPEDGE_INLINE void convolve(const capedge_layer *layer, const int8_t *window, int8_t *outputs) {
    const size_t row_bytes = capedge_row_bytes(layer);
    if (row_bytes == 32) { /* the three commonest, so they do not wait for the switch's search */
        convolve_rows(layer, window, outputs, 32);
        return;
    }
    __asm__ volatile(""); /* or the compiler would merge them again */
    if (row_bytes == 48) {
        convolve_rows(layer, window, outputs, 48);
        return;
    }
    __asm__ volatile("");
    if (row_bytes == 16) {
        convolve_rows(layer, window, outputs, 16);
        return;
    }
    __asm__ volatile("");
    switch (row_bytes) {
    case 64: convolve_rows(layer, window, outputs, 64); break;
    case 80: convolve_rows(layer, window, outputs, 80); break;
    case 96: convolve_rows(layer, window, outputs, 96); break;
    default: convolve_rows(layer, window, outputs, row_bytes);
    }
}

void capedge_neon_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
#endif
