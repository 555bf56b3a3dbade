// Streams an analogue tonometer, or any amplified pressure sensor, to `capedge stream --port`.
// Wire the amplifier's output to A0, and set its gain so that the pulse fills a third of the ADC's range.

#include <capedge_frames.h>

const int SENSOR_PIN = A0;
const uint32_t RATE_HZ = 200;
const uint32_t PERIOD_US = 1000000UL / RATE_HZ;
// Adding several readings gains resolution, and keeps noise above the rate from folding into the pulse.
const int READINGS_PER_SAMPLE = 8;
const size_t SAMPLES_PER_FRAME = 4;

capedge_sender sender = {RATE_HZ * 1000, CAPEDGE_KIND_TONOMETER, CAPEDGE_UNIT_COUNTS, 0};
int32_t samples[SAMPLES_PER_FRAME];
size_t sample_count = 0;
uint32_t due_us;

void setup() {
    Serial.begin(115200);
    due_us = micros();
}

void loop() {
    uint32_t late_us = micros() - due_us;
    if (late_us > 0x80000000UL) return;  // not due yet, however the clock has wrapped

    // A sample whose moment has passed is sent as missing, so that the rest keep their places.
    int32_t sample = CAPEDGE_FRAME_MISSING;
    if (late_us < PERIOD_US) {
        sample = 0;
        for (int i = 0; i < READINGS_PER_SAMPLE; i++) sample += analogRead(SENSOR_PIN);
    }
    samples[sample_count++] = sample;

    if (sample_count == SAMPLES_PER_FRAME) {
        uint8_t frame[CAPEDGE_SAMPLES_FRAME_BYTES(SAMPLES_PER_FRAME)];
        Serial.write(frame, capedge_frame_samples(frame, &sender, due_us, samples, sample_count));
        sample_count = 0;
    }
    due_us += PERIOD_US;
}
