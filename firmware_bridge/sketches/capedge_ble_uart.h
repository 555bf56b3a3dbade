// The Nordic UART Service, set up for capedge. For an nRF52 with Adafruit's core, which has the Bluefruit library.
#pragma once

#include <bluefruit.h>
#include <string.h>

class CapedgeBleUart {
  public:
    void begin(const char *name) {
        // This must come before begin(). Without it, the library cuts each write to 23 bytes.
        Bluefruit.configPrphBandwidth(BANDWIDTH_MAX);
        Bluefruit.begin();
        Bluefruit.setName(name);
        uart.begin();
        Bluefruit.Advertising.addFlags(BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE);
        Bluefruit.Advertising.addService(uart);
        Bluefruit.ScanResponse.addName();  // the service's UUID leaves it no room in the advertisement
        Bluefruit.Advertising.restartOnDisconnect(true);
        Bluefruit.Advertising.start(0);  // with no time limit
    }

    // With nobody listening, or the radio's queue full, the bytes are dropped. The frames' numbers show the gap.
    void write(const uint8_t *bytes, size_t count) { uart.write(bytes, count); }

    // Sends a line that capedge shows to the user, and waits a second.
    void complain(const char *line) {
        write((const uint8_t *)line, strlen(line));
        delay(1000);
    }

    int available() { return uart.available(); }
    int read() { return uart.read(); }

  private:
    BLEUart uart;
};
