// Streams a MAX3010x's pulse and a LIS3DH's acceleration to `capedge stream --ble capedge-band`.
// For an nRF52 board with Adafruit's Arduino core, which has the Bluefruit library. Both chips are on I2C.

#include <bluefruit.h>
#include <capedge_max3010x.h>

const uint8_t LED_CURRENT = 0x1F;  // in steps of 0.2 mA; lower it if capedge reports clipping
const CapedgeI2c LIS3DH = {0x18};  // 0x19 if its SDO pin is high
const uint8_t WHO_AM_I = 0x0F, CTRL_REG1 = 0x20, CTRL_REG4 = 0x23, STATUS_REG = 0x27;
const uint8_t AND_FOLLOWING = 0x80, HAS_NEW_AXES = 0x08;

BLEUart uart;
CapedgeMax3010x sensor;

void begin_accelerometer() {
    uint8_t part = 0;
    if (!LIS3DH.read(WHO_AM_I, &part, 1) || part != 0x33) return;
    LIS3DH.write(CTRL_REG1, 0x57);  // 100 Hz, three axes
    LIS3DH.write(CTRL_REG4, 0xA8);  // whole samples only, 8 g full scale, 12 bits of 4 mg
}

// An accelerometer that is absent or has stopped gives no frame, which the host reports. Old values would
// pass for a still arm.
size_t read_acceleration_frame(uint8_t *frame) {
    uint8_t bytes[7];  // the status, then x, y and z with their 12 bits at the top
    if (!LIS3DH.read(STATUS_REG | AND_FOLLOWING, bytes, 7) || !(bytes[0] & HAS_NEW_AXES)) return 0;
    int16_t xyz_mg[3];
    for (int axis = 0; axis < 3; axis++) xyz_mg[axis] = (int16_t)capedge_frame_get(bytes + 1 + 2 * axis) / 4;
    return capedge_frame_acceleration(frame, 0, micros(), xyz_mg, 1);
}

void begin_radio() {
    // This must come before begin(). Without it, the library cuts each write to 23 bytes.
    Bluefruit.configPrphBandwidth(BANDWIDTH_MAX);
    Bluefruit.begin();
    Bluefruit.setName("capedge-band");
    uart.begin();
    Bluefruit.Advertising.addFlags(BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE);
    Bluefruit.Advertising.addService(uart);
    Bluefruit.ScanResponse.addName();  // the service's UUID leaves it no room in the advertisement
    Bluefruit.Advertising.restartOnDisconnect(true);
    Bluefruit.Advertising.start(0);  // with no time limit
}

void setup() {
    begin_radio();
    Wire.begin();
    while (!sensor.begin(LED_CURRENT)) {
        const char complaint[] = "MAX3010x not found. Check wiring and power.\n";
        uart.write((const uint8_t *)complaint, sizeof complaint - 1);
        delay(1000);
    }
    begin_accelerometer();
}

void loop() {
    uint8_t frames[CapedgeMax3010x::FRAME_BYTES + CAPEDGE_ACCELERATION_FRAME_BYTES(1)];
    if (size_t size = sensor.read_frame(frames)) {
        size += read_acceleration_frame(frames + size);
        // With nobody listening, or the radio's queue full, they are dropped. Their numbers show the gap.
        uart.write(frames, size);
    }
    delay(2);  // lets the processor sleep
}
