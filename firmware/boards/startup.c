/* Starts a bare-metal board: the vectors, the C run time, then main. */
#include "board.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

void reset(void) {
#ifdef __ARM_FEATURE_MVE
    CPACR |= 0xF << 20; /* Helium shares the floating-point unit's switch */
    __asm__ volatile("dsb; isb");
#endif
    for (volatile uint32_t *to = data_start, *from = data_image; to < data_end;) *to++ = *from++;
    for (volatile uint32_t *to = bss_start; to < bss_end;) *to++ = 0;
    board_exit(main());
}

__attribute__((used, aligned(4))) static void fault(void) { board_exit(1); }

#ifdef __riscv
__attribute__((section(".vectors"), used, naked)) static void start(void) {
    __asm__(".option arch, +zicsr; la t0, fault; csrw mtvec, t0; la sp, stack_top; j reset");
}
#else
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
#endif
