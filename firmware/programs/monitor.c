/* A whole monitor for the MPS2's Cortex-M4. One UART stands in for the sensors, and the other talks to the host.
 *
 * The build defines RATE_MHZ, SIGNAL and RESULTS. The sensors send a line for each sample: its counts, and perhaps
 * three axes in thousandths of g. Any other line counts as a lost sample. Ctrl-R restarts the monitor, and Ctrl-D
 * ends the emulation. For a real board, replace `transmit` and `read_sensors`.
 */
#include "board.h"
#include "capedge_link.h"
#include "model.h"

#define END_OF_INPUT 4
#define RESTART 18

#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)
#define NVIC_CLEAR_PENDING (*(volatile uint32_t *)0xE000E280)
#define RECEIVER_INTERRUPTS (1 << 0 | 1 << 2)

typedef volatile struct {
    uint32_t data, state, control, interrupts, baud_divider;
} uart;
enum { TRANSMITTER = 1, RECEIVER = 2, INTERRUPT_ON_RECEIVING = 8 };

static uart *const sensors = (uart *)0x40004000, *const host = (uart *)0x40005000;
static model_memory memory;
static capedge_link link;

/* The interrupts are masked, so they only end the sleep. */
static void start_uarts(void) {
    __asm__ volatile("cpsid i");
    NVIC_ENABLE = RECEIVER_INTERRUPTS;
    sensors->baud_divider = host->baud_divider = 25000000 / 115200;
    sensors->control = host->control = TRANSMITTER | RECEIVER | INTERRUPT_ON_RECEIVING;
    board_start_ticks(); /* QEMU notices that a receiver is on only when a timer wakes it */
}

static void transmit(const uint8_t *bytes, size_t count) {
    while (count-- > 0) {
        host->data = *bytes++;
        while (host->state & TRANSMITTER) continue;
    }
}

static void start_path(void) {
    const capedge_config config = {RATE_MHZ, SIGNAL, 0, 1};
    if (!model_init(&memory, &config)) board_exit(1);
    capedge_link_init(&link, &memory.state, SIGNAL, RESULTS, transmit);
}

/* Listens to the host until the sensors have a byte. */
static uint8_t receive(void) {
    for (;;) {
        sensors->interrupts = host->interrupts = RECEIVER;
        NVIC_CLEAR_PENDING = RECEIVER_INTERRUPTS;
        if (host->state & RECEIVER) capedge_link_receive(&link, (uint8_t)host->data);
        else if (sensors->state & RECEIVER) return (uint8_t)sensors->data;
        else __asm__ volatile("wfi");
    }
}

/* Returns how many numbers the line had, or 0 for a faulty one. */
static unsigned read_sensors(int32_t numbers[4]) {
    unsigned count = 0, digits = 0;
    int32_t value = 0, sign = 1;
    bool sound = true;
    for (;;) {
        const uint8_t byte = receive();
        if (byte == END_OF_INPUT) {
            board_exit(0);
        } else if (byte == RESTART) {
            start_path();
        } else if (byte >= '0' && byte <= '9' && digits < 9) {
            value = 10 * value + (byte - '0');
            digits++;
        } else if (byte == '-' && digits == 0 && sign == 1) {
            sign = -1;
        } else if ((byte == ' ' || byte == '\n') && digits > 0 && count < 4) {
            numbers[count++] = sign * value;
            value = 0, sign = 1, digits = 0;
        } else if (byte != '\r') {
            sound = false;
        }
        if (byte == '\n') return sound ? count : 0;
    }
}

int main(void) {
    if (!model_self_test(&memory)) return 1;
    start_path();
    start_uarts();
    for (;;) {
        int32_t numbers[4];
        const unsigned count = read_sensors(numbers);
        if (count == 4) {
            const int16_t xyz_mg[] = {(int16_t)numbers[1], (int16_t)numbers[2], (int16_t)numbers[3]};
            capedge_link_feed_acceleration(&link, xyz_mg);
        }
        capedge_link_feed(&link, count ? numbers[0] : CAPEDGE_MISSING);
    }
}
