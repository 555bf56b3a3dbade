/* A pressure monitor for the MPS2's Cortex-M4: samples in on the UART, waves and beats out as capedge's frames.
 *
 * A sample is a line with a whole number of 0.01 mmHg, at RATE_MHZ. Any other line counts as a lost sample,
 * and Ctrl-D ends the emulation. For a real board, replace `transmit`, and read a sensor in `read_sample`.
 */
#include "board.h"
#include "capedge_frames.h"
#include "model.h"

#define WAVES_IN_A_FRAME 8
#define END_OF_INPUT 4

#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)
#define NVIC_CLEAR_PENDING (*(volatile uint32_t *)0xE000E280)
#define RECEIVER_INTERRUPT 1

static volatile struct {
    uint32_t data, state, control, interrupts, baud_divider;
} *const uart = (void *)0x40004000;
enum { TRANSMITTER = 1, RECEIVER = 2, INTERRUPT_ON_RECEIVING = 8 };

/* The interrupt is masked, so it only ends the sleep. */
static void start_uart(void) {
    __asm__ volatile("cpsid i");
    NVIC_ENABLE = RECEIVER_INTERRUPT;
    uart->baud_divider = 25000000 / 115200;
    uart->control = TRANSMITTER | RECEIVER | INTERRUPT_ON_RECEIVING;
    board_start_ticks(); /* QEMU notices that the receiver is on only when a timer wakes it */
}

static uint8_t receive(void) {
    for (;;) {
        uart->interrupts = RECEIVER;
        NVIC_CLEAR_PENDING = RECEIVER_INTERRUPT;
        if (uart->state & RECEIVER) return (uint8_t)uart->data;
        __asm__ volatile("wfi");
    }
}

static void transmit(const uint8_t *bytes, size_t count) {
    while (count-- > 0) {
        uart->data = *bytes++;
        while (uart->state & TRANSMITTER) continue;
    }
}

static int32_t read_sample(void) {
    int32_t value = 0, sign = 1, digits = 0;
    bool sound = true;
    for (uint8_t byte; (byte = receive()) != '\n';) {
        if (byte == END_OF_INPUT) board_exit(0);
        if (byte >= '0' && byte <= '9' && digits < 9) {
            value = 10 * value + (byte - '0');
            digits++;
        } else if (byte == '-' && digits == 0 && sign == 1) {
            sign = -1;
        } else if (byte != '\r') {
            sound = false;
        }
    }
    return sound && digits > 0 ? sign * value : CAPEDGE_MISSING;
}

static void send(const capedge_output *output) {
    static uint8_t frame[CAPEDGE_WAVE_FRAME_BYTES(WAVES_IN_A_FRAME)];
    static capedge_wave waves[WAVES_IN_A_FRAME];
    static uint32_t sent, waiting;
    /* A beat must follow all the waves that it covers. */
    if (waiting == WAVES_IN_A_FRAME || output->beat_ended) {
        transmit(frame, capedge_frame_waves(frame, sent, waves, waiting));
        sent += waiting;
        waiting = 0;
    }
    if (output->beat_ended) {
        transmit(frame, capedge_frame_beat(frame, sent - (uint32_t)output->beat.length, &output->beat));
    }
    waves[waiting++] = output->wave;
}

int main(void) {
    static model_memory memory;
    const capedge_config config = {RATE_MHZ, CAPEDGE_PRESSURE, 0, CAPEDGE_COUNTS_PER_MMHG / 100};
    if (!model_self_test(&memory) || !model_init(&memory, &config)) return 1;
    start_uart();
    for (;;) {
        capedge_output output;
        capedge_feed(&memory.state, read_sample());
        while (capedge_next(&memory.state, &output)) send(&output);
    }
}
