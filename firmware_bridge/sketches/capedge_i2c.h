// The registers of a chip on I2C.
#pragma once

#include <Wire.h>

struct CapedgeI2c {
    uint8_t address;

    void write(uint8_t number, uint8_t value) const {
        Wire.beginTransmission(address);
        Wire.write(number);
        Wire.write(value);
        Wire.endTransmission();
    }

    bool read(uint8_t first, uint8_t *values, uint8_t count) const {
        Wire.beginTransmission(address);
        Wire.write(first);
        if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, count) != count) return false;
        for (uint8_t i = 0; i < count; i++) values[i] = (uint8_t)Wire.read();
        return true;
    }
};
