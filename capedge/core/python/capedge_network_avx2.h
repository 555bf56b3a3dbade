/* The network on x86-64 with AVX2, a block of samples at a time. For the Python extension; exports leave it out. */
#ifndef CAPEDGE_NETWORK_AVX2_H
#define CAPEDGE_NETWORK_AVX2_H

#include <stdbool.h>

#include "../network/capedge_network.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define CAPEDGE_AVX2
#endif

/* Call the others only if this is true. */
bool capedge_avx2_available(void);

/* The state also holds a widened copy of the weights. It must be aligned as malloc aligns, and never move. */
size_t capedge_avx2_state_bytes(const capedge_network *network);
void capedge_avx2_reset(const capedge_network *network, void *state);
void capedge_avx2_run(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs,
                      size_t count);

#endif
