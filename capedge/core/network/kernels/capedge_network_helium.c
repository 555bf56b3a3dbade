/* The kernel for Helium (Cortex-M55 and M85), where one VMLADAVA adds 16 products to a sum. */
#include "../capedge_target.h"
#include "../capedge_walk.h"

#ifdef CAPEDGE_HELIUM
#include <arm_mve.h>

/* GCC 12 makes no tail-predicated loop from intrinsics. */
CAPEDGE_INLINE void copy(int8_t *to, const int8_t *from, size_t bytes) {
    __asm__ volatile("   dlstp.8 lr, %[bytes]\n"
                     "1: vldrb.8 q0, [%[from]], #16\n"
                     "   vstrb.8 q0, [%[to]], #16\n"
                     "   letp    lr, 1b\n"
                     : [to] "+r"(to), [from] "+r"(from)
                     : [bytes] "r"(bytes)
                     : "lr", "q0", "memory");
}

CAPEDGE_INLINE int8_t rescaled(int32_t sum, const capedge_rescale *rescale) {
    int32_t level = sum * rescale->multiplier + rescale->offset;
    __asm__("ssat %0, #8, %0, asr #16" : "+r"(level));
    return (int8_t)level;
}

static void convolve(const capedge_layer *layer, const int8_t *window, int8_t *outputs) {
    const int8_t *weights = layer->weights, *const end = outputs + layer->outputs;
    const int8_t *const window_end = window + capedge_row_bytes(layer);
    const capedge_rescale *rescale = layer->rescales;
    do {
        int32_t first = 0, second = 0, third = 0, fourth = 0;
        const int8_t *inputs = window;
        do {
            const int8x16_t sixteen = vldrbq_s8(inputs);
            first = vmladavaq_s8(first, sixteen, vldrbq_s8(weights));
            second = vmladavaq_s8(second, sixteen, vldrbq_s8(weights + 16));
            third = vmladavaq_s8(third, sixteen, vldrbq_s8(weights + 32));
            fourth = vmladavaq_s8(fourth, sixteen, vldrbq_s8(weights + 48));
            inputs += 16, weights += 64;
        } while (inputs != window_end);
        outputs[0] = rescaled(first, rescale);
        outputs[1] = rescaled(second, rescale + 1);
        outputs[2] = rescaled(third, rescale + 2);
        outputs[3] = rescaled(fourth, rescale + 3);
        outputs += 4, rescale += 4;
    } while (outputs < end);
}

void capedge_helium_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
#endif
