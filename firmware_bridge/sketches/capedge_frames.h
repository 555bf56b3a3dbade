/* Encodes the frames that `capedge stream` reads: a sensor's samples, or the results of the C core.
 *
 * C99 or C++, no heap. Each function fills `frame` and returns the number of bytes to send, or 0 if
 * `count` is out of range. docs/frame-protocol.md defines the bytes.
 */
#ifndef CAPEDGE_FRAMES_H
#define CAPEDGE_FRAMES_H

#include <stddef.h>
#include <stdint.h>

#define CAPEDGE_FRAME_MAX_SAMPLES 32
#define CAPEDGE_FRAME_MAX_WAVES 16
#define CAPEDGE_FRAME_MISSING (-2147483647L - 1)

/* The room that `frame` must have. */
#define CAPEDGE_SAMPLES_FRAME_BYTES(count) (21 + 4 * (count))
#define CAPEDGE_WAVE_FRAME_BYTES(count) (11 + 8 * (count))
#define CAPEDGE_BEAT_FRAME_BYTES 31

enum { CAPEDGE_KIND_PRESSURE, CAPEDGE_KIND_TONOMETER, CAPEDGE_KIND_PPG };
enum { CAPEDGE_UNIT_COUNTS, CAPEDGE_UNIT_CENTI_MMHG };

typedef struct {
    uint32_t rate_mhz; /* the intended rate, in millihertz; the host measures the true one */
    uint8_t kind;
    uint8_t unit;
    uint32_t sequence; /* the next sample's number; add to it any samples that you had to skip */
} capedge_sender;

static inline uint8_t *capedge_frame_put(uint8_t *at, uint32_t value, int bytes) {
    for (; bytes > 0; bytes--, value >>= 8) *at++ = (uint8_t)value;
    return at;
}

/* Adds the header and the CRC to a payload that runs from frame + 5 to `end`. */
static inline size_t capedge_frame_seal(uint8_t *frame, uint8_t type, uint8_t *end) {
    uint16_t crc = 0xFFFF;
    frame[0] = 0xCA;
    frame[1] = 0xED;
    frame[2] = (uint8_t)(0x10 | type);
    frame[3] = (uint8_t)(end - frame - 5);
    frame[4] = (uint8_t)~frame[3];
    for (const uint8_t *at = frame + 2; at < end; at++) {
        /* CRC-16/CCITT-FALSE, a byte at a time with no table. */
        unsigned mixed = (unsigned)(crc >> 8) ^ *at;
        mixed ^= mixed >> 4;
        crc = (uint16_t)((unsigned)crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed);
    }
    return (size_t)(capedge_frame_put(end, crc, 2) - frame);
}

/* `time_us` is the device's clock when the last of the samples was taken. It may wrap. */
static inline size_t capedge_frame_samples(uint8_t *frame, capedge_sender *sender, uint32_t time_us,
                                           const int32_t *samples, size_t count) {
    uint8_t *at = frame + 5;
    if (count < 1 || count > CAPEDGE_FRAME_MAX_SAMPLES) return 0;
    at = capedge_frame_put(at, sender->sequence, 4);
    at = capedge_frame_put(at, time_us, 4);
    at = capedge_frame_put(at, sender->rate_mhz, 4);
    *at++ = sender->kind;
    *at++ = sender->unit;
    for (size_t i = 0; i < count; i++) at = capedge_frame_put(at, (uint32_t)samples[i], 4);
    sender->sequence += (uint32_t)count;
    return capedge_frame_seal(frame, 1, at);
}

static inline size_t capedge_frame_words(uint8_t *frame, uint8_t type, uint32_t index, const void *words,
                                         size_t count) {
    uint8_t *at = capedge_frame_put(frame + 5, index, 4);
    for (size_t i = 0; i < count; i++) at = capedge_frame_put(at, ((const uint16_t *)words)[i], 2);
    return capedge_frame_seal(frame, type, at);
}

/* `waves` is `count` capedge_wave records, of which the first is 128 Hz output number `index`. */
static inline size_t capedge_frame_waves(uint8_t *frame, uint32_t index, const void *waves, size_t count) {
    if (count < 1 || count > CAPEDGE_FRAME_MAX_WAVES) return 0;
    return capedge_frame_words(frame, 2, index, waves, 4 * count);
}

/* `beat` is a capedge_beat that began at output number `start_index`. Send the waves it covers first. */
static inline size_t capedge_frame_beat(uint8_t *frame, uint32_t start_index, const void *beat) {
    return capedge_frame_words(frame, 3, start_index, beat, 10);
}

#endif
