// The calls of Adafruit's Bluefruit52Lib that the sketches use, with the limits of its BLEUart::write and
// BLECharacteristic::notify. It prints the advertised name, then each notification in hex, a line each.
// After each, it reads a line of hex: what the host has written since.
#pragma once

#include <algorithm>
#include <deque>

enum { BANDWIDTH_AUTO, BANDWIDTH_LOW, BANDWIDTH_NORMAL, BANDWIDTH_HIGH, BANDWIDTH_MAX };
const uint8_t BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE = 0x06;

struct BLEService {};

inline struct {
    bool has_begun = false;
    size_t max_mtu = 23;

    struct Data {
        bool has_service = false, has_name = false, is_on = false;
        bool addFlags(uint8_t) { return true; }
        bool addService(BLEService &) { return has_service = true; }
        bool addName() { return has_name = true; }
        void restartOnDisconnect(bool) {}
        bool start(uint16_t = 0) { return is_on = true; }
    } Advertising, ScanResponse;

    void configPrphBandwidth(uint8_t bandwidth) {
        if (!has_begun && bandwidth == BANDWIDTH_MAX) max_mtu = 247;
    }
    bool begin(uint8_t = 1, uint8_t = 0) { return has_begun = true; }
    void setName(const char *name) { printf("%s\n", name); }
} Bluefruit;

class BLEUart : public BLEService {
    size_t max_length = 0;
    std::deque<uint8_t> received;

    void hear_host() {
        char line[1024];
        fflush(stdout);
        if (!fgets(line, sizeof line, stdin)) return;
        unsigned byte;
        for (const char *at = line; sscanf(at, "%2x", &byte) == 1; at += 2) received.push_back((uint8_t)byte);
    }

  public:
    uint32_t begin() {
        max_length = Bluefruit.has_begun ? Bluefruit.max_mtu : 0;
        return 0;
    }

    // The host keeps the smallest MTU, so a write is cut into notifications of 20 bytes.
    size_t write(const uint8_t *bytes, size_t count) {
        if (!Bluefruit.Advertising.is_on || !Bluefruit.Advertising.has_service) return 0;
        if (!Bluefruit.ScanResponse.has_name) return 0;
        size_t sent = std::min(count, max_length);
        for (size_t i = 0; i < sent; i++) {
            const bool last = i % 20 == 19 || i == sent - 1;
            printf(last ? "%02x\n" : "%02x", bytes[i]);
            if (last) hear_host();
        }
        return count;
    }

    int available() { return (int)received.size(); }

    int read() {
        if (received.empty()) return EOF;
        const int byte = received.front();
        received.pop_front();
        return byte;
    }
};
