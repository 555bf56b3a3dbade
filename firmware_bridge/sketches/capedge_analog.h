// Samples an amplified pressure sensor on A0, for a sketch that runs the model. It reads as CapedgeMax3010x does.
#pragma once

#include <capedge_frames.h>

class CapedgeAnalog {
  public:
    static const uint32_t RATE_HZ = 125;
    static const int32_t GAIN = 16384;  // for a converter of up to 13 bits
    static const size_t MOST_SAMPLES = 1;

    bool begin() {
        due_us = micros();
        return true;
    }

    // Waits for the next sample's moment. One that is a whole period late would bend the wave, so it is lost.
    size_t read_samples(int32_t *samples) {
        int32_t late_us;
        while ((late_us = (int32_t)(micros() - due_us)) < 0) yield();
        due_us += PERIOD_US;
        samples[0] = late_us < PERIOD_US ? analogRead(A0) : CAPEDGE_FRAME_MISSING;
        return 1;
    }

  private:
    static const int32_t PERIOD_US = 1000000 / RATE_HZ;

    uint32_t due_us = 0;
};
