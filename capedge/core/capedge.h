/* capedge: from a sensor's counts to the central pressure wave and its beats.
 *
 * C99, integers only, no heap. A research tool, not a medical device.
 *
 *     capedge_init(&state, &model, network_state, &config);
 *     for (;;) {
 *         capedge_feed(&state, read_sensor());
 *         while (capedge_next(&state, &output)) {
 *             if (output.wave.flags & CAPEDGE_SHOWN) draw(output.wave.central);
 *             if (output.beat_ended && output.beat.verdict == CAPEDGE_GOOD) show(&output.beat);
 *         }
 *     }
 */
#ifndef CAPEDGE_H
#define CAPEDGE_H

#include "path/capedge_back.h"
#include "path/capedge_front.h"
#include "network/capedge_network.h"
#include "capedge_types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    const capedge_network *network;
    capedge_readout readout;
} capedge_model;

/* A sample enters the path as (counts - zero_counts) * gain, which must stay within ±CAPEDGE_MAX_COUNTS.
 * For CAPEDGE_PRESSURE, that must be CAPEDGE_COUNTS_PER_MMHG for each mmHg. For the other signals, choose
 * a gain that puts the sensor's full scale near 2^26: 65536 for 10 bits, 256 for 18, 4 for 24. */
typedef struct {
    uint32_t rate_mhz; /* the sensor's rate in millihertz, for 25 to 2,000 Hz */
    capedge_signal signal;
    int32_t zero_counts;
    int32_t gain;
} capedge_config;

typedef struct {
    capedge_wave wave;
    bool beat_ended; /* `beat` ended just before this sample; otherwise it is left untouched */
    capedge_beat beat;
} capedge_output;

/* Its fields are private. */
typedef struct {
    capedge_front front;
    capedge_back back;
    const capedge_network *network;
    void *network_state;
    int32_t zero_counts;
    int32_t gain;
} capedge_state;

/* `network_state` is capedge_network_state_bytes(model->network) bytes, aligned to 4, and lives as long as
 * `state`. Returns false for a rate or gain out of range, or a signal that the model does not take. */
bool capedge_init(capedge_state *state, const capedge_model *model, void *network_state,
                  const capedge_config *config);

/* Gives the next sample, or CAPEDGE_MISSING for one that was lost. Then call capedge_next until it is false. */
void capedge_feed(capedge_state *state, int32_t counts);

/* Writes the next 128 Hz output, if one is ready. Output n describes the input at n / 128 s. */
bool capedge_next(capedge_state *state, capedge_output *output);

/* Holds the running peripheral pressure to a cuff reading, from the next beat. In 0.01 mmHg, with a `map`
 * of 0 when there is none. Returns false, and changes nothing, for an implausible reading. */
bool capedge_set_cuff(capedge_state *state, int32_t sbp, int32_t dbp, int32_t map);

/* Follows a sensor whose clock drifts. Returns false, and changes nothing, for a rate out of range. */
bool capedge_set_rate(capedge_state *state, uint32_t rate_mhz);

#ifdef __cplusplus
}
#endif

#endif
