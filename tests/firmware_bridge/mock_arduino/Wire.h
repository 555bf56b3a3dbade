// An I2C bus with a MAX30102 on it, whose clock is 3 % slow. Its infrared value is the sample's number.
#pragma once

#include <deque>

inline struct {
    uint8_t registers[256] = {}, number = 0;
    int bytes_written = 0;
    uint64_t made = 0;
    std::deque<uint32_t> fifo;
    std::deque<uint8_t> reply;

    void begin() { registers[0xFF] = 0x15; }
    void beginTransmission(uint8_t) { bytes_written = 0; }
    int endTransmission(bool = true) { return 0; }

    void write(uint8_t value) {
        sample();
        if (bytes_written++ == 0) number = value;
        else registers[number] = value;
        if (bytes_written == 2 && number == 0x04) fifo.clear();
    }

    uint8_t requestFrom(uint8_t, uint8_t count) {
        if (number == 0x07) {
            uint32_t infrared = 0xFC0000 | fifo.front();  // the top six bits are undefined
            fifo.pop_front();
            registers[0x06] = (registers[0x06] + 1) % 32;
            reply = {1, 2, 3, (uint8_t)(infrared >> 16), (uint8_t)(infrared >> 8), (uint8_t)infrared};
        } else {
            reply.assign(registers + number, registers + number + count);
        }
        return count;
    }

    int read() {
        int value = reply.front();
        reply.pop_front();
        return value;
    }

    void sample() {
        for (; made < elapsed_us * 97 / 1000000; made++) {
            if (registers[0x09] != 0x03 || registers[0x0A] != 0x27) continue;
            if (fifo.size() == 32) {
                registers[0x05] += registers[0x05] < 31;
            } else {
                fifo.push_back((uint32_t)(100000 + made));
                registers[0x04] = (registers[0x04] + 1) % 32;
            }
        }
    }
} Wire;
