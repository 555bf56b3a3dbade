// Reads a LIS3DH accelerometer. It needs only Wire.
#pragma once

#include <capedge_frames.h>
#include <capedge_i2c.h>

class CapedgeLis3dh {
  public:
    // False if there is no such chip. The address is 0x19 if its SDO pin is high.
    bool begin(uint8_t address = 0x18) {
        uint8_t part = 0;
        chip.address = address;
        if (!chip.read(WHO_AM_I, &part, 1) || part != 0x33) return false;
        chip.write(CTRL_REG1, 0x57);  // 100 Hz, three axes
        chip.write(CTRL_REG4, 0xA8);  // whole samples only, 8 g full scale, 12 bits of 4 mg
        return true;
    }

    // False for a chip that is absent or has stopped. Old values would pass for a still arm.
    bool read(int16_t *xyz_mg) const {
        uint8_t bytes[7];  // the status, then x, y and z with their 12 bits at the top
        if (!chip.read(STATUS_REG | AND_FOLLOWING, bytes, 7) || !(bytes[0] & HAS_NEW_AXES)) return false;
        for (int axis = 0; axis < 3; axis++) xyz_mg[axis] = (int16_t)capedge_frame_get(bytes + 1 + 2 * axis) / 4;
        return true;
    }

  private:
    static const uint8_t WHO_AM_I = 0x0F, CTRL_REG1 = 0x20, CTRL_REG4 = 0x23, STATUS_REG = 0x27;
    static const uint8_t AND_FOLLOWING = 0x80, HAS_NEW_AXES = 0x08;

    CapedgeI2c chip = {0x18};
};
