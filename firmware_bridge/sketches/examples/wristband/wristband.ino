// Streams the infrared pulse of a MAX30101, MAX30102 or MAX30105 to `capedge stream --port`.
// It needs no library but Wire. For Bluetooth, write the same frames to a Nordic UART service.

#include <Wire.h>
#include <capedge_frames.h>

const uint8_t ADDRESS = 0x57;
const uint8_t FIFO_WRITE_POINTER = 0x04, FIFO_DATA = 0x07, FIFO_CONFIG = 0x08, MODE_CONFIG = 0x09;
const uint8_t SPO2_CONFIG = 0x0A, RED_CURRENT = 0x0C, INFRARED_CURRENT = 0x0D, PART_ID = 0xFF;
const uint8_t LED_CURRENT = 0x1F;  // in steps of 0.2 mA; lower it if capedge reports clipping
const uint8_t FIFO_DEPTH = 32;
const uint32_t RATE_HZ = 100;
const size_t SAMPLES_PER_FRAME = 4;

capedge_sender sender = {RATE_HZ * 1000, CAPEDGE_KIND_PPG, CAPEDGE_UNIT_COUNTS, 0};

void write_register(uint8_t number, uint8_t value) {
    Wire.beginTransmission(ADDRESS);
    Wire.write(number);
    Wire.write(value);
    Wire.endTransmission();
}

bool read_registers(uint8_t first, uint8_t *values, uint8_t count) {
    Wire.beginTransmission(ADDRESS);
    Wire.write(first);
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(ADDRESS, count) != count) return false;
    for (uint8_t i = 0; i < count; i++) values[i] = (uint8_t)Wire.read();
    return true;
}

void empty_fifo() {
    for (uint8_t i = 0; i < 3; i++) write_register((uint8_t)(FIFO_WRITE_POINTER + i), 0);
}

void setup() {
    Serial.begin(115200);
    Wire.begin();
    uint8_t part = 0;
    while (!read_registers(PART_ID, &part, 1) || part != 0x15) {
        Serial.println("MAX3010x not found. Check wiring and power.");
        delay(1000);
    }
    write_register(MODE_CONFIG, 0x40);  // reset
    delay(100);
    write_register(FIFO_CONFIG, 0x00);  // no averaging, which would divide the rate
    write_register(SPO2_CONFIG, 0x27);  // 4,096 nA full scale, 100 Hz, 18 bits
    write_register(RED_CURRENT, LED_CURRENT);
    write_register(INFRARED_CURRENT, LED_CURRENT);
    write_register(MODE_CONFIG, 0x03);  // red, then infrared
    empty_fifo();
}

void loop() {
    uint8_t fifo[3];  // write pointer, overflow count, read pointer
    if (!read_registers(FIFO_WRITE_POINTER, fifo, 3)) return;
    uint32_t now_us = micros();
    if (fifo[1] != 0) {
        // The samples in a full FIFO are of unknown age. Skipping their numbers shows the host a gap.
        sender.sequence += (uint32_t)FIFO_DEPTH + fifo[1];
        empty_fifo();
        return;
    }
    size_t count = (uint8_t)(fifo[0] - fifo[2]) % FIFO_DEPTH;
    if (count < SAMPLES_PER_FRAME) return;

    int32_t samples[FIFO_DEPTH];
    for (size_t i = 0; i < count; i++) {
        uint8_t bytes[6];
        samples[i] = read_registers(FIFO_DATA, bytes, 6)
                         ? (int32_t)(bytes[3] & 3) << 16 | (int32_t)bytes[4] << 8 | bytes[5]
                         : CAPEDGE_FRAME_MISSING;
    }
    uint8_t frame[CAPEDGE_SAMPLES_FRAME_BYTES(FIFO_DEPTH)];
    Serial.write(frame, capedge_frame_samples(frame, &sender, now_us, samples, count));
}
