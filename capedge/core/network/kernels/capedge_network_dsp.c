/* The kernel for SMLAD, which multiplies two pairs of 16 bits: Cortex-M4, M7 and M33, and 32-bit ARM Linux. */
#include "../capedge_target.h"
#include "../capedge_walk.h"

#ifdef CAPEDGE_DSP
typedef uint32_t __attribute__((may_alias)) word;
typedef uint32_t __attribute__((may_alias, aligned(1))) unaligned_word;

CAPEDGE_INLINE void copy(int8_t *to, const int8_t *from, size_t bytes) {
    const int8_t *const end = to + bytes;
    do {
        uint32_t value = *(const unaligned_word *)from;
        __asm__("" : "+r"(value)); /* or the loop becomes memcpy, which small C libraries do a byte at a time */
        *(word *)to = value;
        to += 4, from += 4;
    } while (to != end);
}

/* Four bytes become two pairs of 16 bits: the even bytes, then the odd ones. */
CAPEDGE_INLINE void widen(uint32_t four, uint32_t *pairs) {
    uint32_t even, odd;
    __asm__("sxtb16 %0, %1" : "=r"(even) : "r"(four));
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(odd) : "r"(four));
    pairs[0] = even, pairs[1] = odd;
}

#define ADD_FOUR(sum, weights, even_inputs, odd_inputs)         \
    "sxtb16 r12, " weights "\n"                                 \
    "sxtb16 " weights ", " weights ", ror #8\n"                 \
    "smlad " sum ", r12, " even_inputs ", " sum "\n"            \
    "smlad " sum ", " weights ", " odd_inputs ", " sum "\n"

#define ADD_EIGHT(sum, to_next_weights)                         \
    "ldrd r2, r3, [r0], #" to_next_weights "\n"                 \
    ADD_FOUR(sum, "r2", "r4", "r5") ADD_FOUR(sum, "r3", "r6", "r7")

#define ADD_HALF_A_TILE(to_next_half)                           \
    "ldm r1!, {r4-r7}\n"                                        \
    ADD_EIGHT("r8", "16") ADD_EIGHT("r9", "16") ADD_EIGHT("r10", "16") ADD_EIGHT("r11", to_next_half)

#define STORE_TWO(first, second)                                \
    "ldm r1!, {r4-r7}\n"                                        \
    "mla r4, " first ", r4, r5\n"                               \
    "mla r6, " second ", r6, r7\n"                              \
    "ssat r4, #8, r4, asr #16\n"                                \
    "ssat r6, #8, r6, asr #16\n"                                \
    "strb r4, [r2], #1\n"                                       \
    "strb r6, [r2], #1\n"

/* It takes all 14 registers, which C cannot ask for.
 *
 *     r0  the weights         r2, r3    eight weights     r8 to r11  four sums
 *     r1  the wide inputs     r4 to r7  eight inputs      lr         the end of the wide inputs
 */
CAPEDGE_ASSEMBLY void multiply(CAPEDGE_ARGUMENT const int8_t *weights, CAPEDGE_ARGUMENT const capedge_rescale *rescales,
                               CAPEDGE_ARGUMENT int8_t *outputs, CAPEDGE_ARGUMENT const int8_t *outputs_end,
                               CAPEDGE_ARGUMENT const uint32_t *wide, CAPEDGE_ARGUMENT const uint32_t *wide_end) {
    __asm__ volatile(
        "push {r1-r11, lr}\n" /* rescales, outputs and outputs_end live at sp; wide and wide_end at sp + 48 */
        "ldr lr, [sp, #52]\n"
    "1:  ldr r1, [sp, #48]\n"
        "mov r8, #0\n"
        "mov r9, #0\n"
        "mov r10, #0\n"
        "mov r11, #0\n"
    "2:" ADD_HALF_A_TILE("-40") ADD_HALF_A_TILE("8")
        "cmp r1, lr\n"
        "bne 2b\n"
        "ldm sp, {r1-r3}\n"
        STORE_TWO("r8", "r9") STORE_TWO("r10", "r11")
        "stm sp, {r1, r2}\n"
        "cmp r2, r3\n"
        "blo 1b\n"
        "pop {r1-r11, pc}\n");
}

static void convolve(const capedge_layer *layer, const int8_t *window, int8_t *outputs) {
    uint32_t wide[CAPEDGE_MAX_LAYER_INPUTS / 2], *to = wide;
    const word *from = (const word *)window, *const end = from + capedge_row_bytes(layer) / 4;
    do {
        widen(from[0], to), widen(from[1], to + 2), widen(from[2], to + 4), widen(from[3], to + 6);
        from += 4, to += 8;
    } while (from != end);
    multiply(layer->weights, layer->rescales, outputs, outputs + layer->outputs, wide, to);
}

void capedge_dsp_step(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs) {
    capedge_walk(network, state, features, outputs, copy, convolve);
}
#endif
