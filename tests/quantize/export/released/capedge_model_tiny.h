/* The model tiny, exported by capedge 0.1.0. capedge.h has the rest of the interface. */
#ifndef CAPEDGE_MODEL_TINY_H
#define CAPEDGE_MODEL_TINY_H

#include "capedge.h"

#ifdef __cplusplus
extern "C" {
#endif

extern const capedge_model capedge_model_tiny;

/* All that one running path keeps. Pass &memory.state to capedge_feed, capedge_next and capedge_set_cuff. */
typedef struct {
    capedge_state state;
    uint32_t network_state[27];
} capedge_model_tiny_memory;

/* capedge_init, for this model. */
bool capedge_model_tiny_init(capedge_model_tiny_memory *memory, const capedge_config *config);

/* Whether this build computes what capedge's Python definition does, bit for bit. It overwrites `memory`. */
bool capedge_model_tiny_self_test(capedge_model_tiny_memory *memory);

#ifdef __cplusplus
}
#endif

#endif
