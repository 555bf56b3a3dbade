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

/* Four sums in one vector. GCC 12 would fill its lanes one at a time. */
CAPEDGE_INLINE void store_rescaled(int8_t *outputs, int32_t first, int32_t second, int32_t third, int32_t fourth,
                                   const capedge_rescale *rescale) {
    __asm__ volatile("vmov        q0[2], q0[0], %[first], %[third]\n"
                     "vmov        q0[3], q0[1], %[second], %[fourth]\n"
                     "vld20.32    {q1, q2}, [%[rescale]]\n"
                     "vld21.32    {q1, q2}, [%[rescale]]\n"
                     "vmul.i32    q0, q0, q1\n"
                     "vadd.i32    q0, q0, q2\n"
                     "vshr.s32    q0, q0, #16\n"
                     "vqmovnb.s16 q0, q0\n"
                     "vstrb.32    q0, [%[outputs]]\n"
                     :
                     : [outputs] "l"(outputs), [first] "r"(first), [second] "r"(second), [third] "r"(third),
                       [fourth] "r"(fourth), [rescale] "r"(rescale)
                     : "q0", "q1", "q2", "memory");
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
        store_rescaled(outputs, first, second, third, fourth, rescale);
        outputs += 4, rescale += 4;
    } while (outputs < end);
}

void capedge_helium_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
#endif
