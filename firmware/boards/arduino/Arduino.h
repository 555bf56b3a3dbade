// Enough of Arduino to run a sketch on the host. Time moves 20 µs with each look at the clock.
#pragma once

#include <cstdint>
#include <cstdio>

const int A0 = 14;
// The clock wraps two seconds in, and the sketch is held up for a while two seconds later.
const uint64_t START_US = (1ULL << 32) - 2000000, STALL_AT_US = 4000000, STALL_US = 500000;

// What the sensors feel. A test may bring its own.
#if __has_include("wearer.h")
#include "wearer.h"
#else
const uint64_t END_US = 8000000, ACCELEROMETER_END_US = 3000000;
inline int analog_at(uint64_t us) { return (int)(us / 10000); }
inline uint32_t light_of(uint64_t sample) { return (uint32_t)(100000 + sample); }
inline int x_mg_at(uint64_t us) { return -(int)(us / 10000); }
#endif

inline uint64_t elapsed_us = 0;

inline uint32_t micros() { return (uint32_t)(START_US + (elapsed_us += 20)); }
inline void delay(uint32_t ms) { elapsed_us += 1000 * ms; }
inline void yield() {}
inline int analogRead(int) { return analog_at(elapsed_us); }

[[maybe_unused]] inline struct {
    void begin(long) {}
    void write(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }
    void println(const char *text) { printf("%s\r\n", text); }
} Serial;

void setup();
void loop();

int main() {
    setup();
    while (elapsed_us < STALL_AT_US) loop();
    elapsed_us += STALL_US;
    while (elapsed_us < END_US) loop();
}
