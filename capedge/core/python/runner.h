/* How the path's extension calls the network's, with no Python in between. */
#ifndef CAPEDGE_RUNNER_H
#define CAPEDGE_RUNNER_H

#include "../network/capedge_network.h"

#define RUNNER_CAPSULE "capedge.runner"

typedef void run_block(const capedge_network *, void *state, const int8_t *features, int8_t *outputs, size_t count);

typedef struct {
    run_block *run;
    const capedge_network *network;
    void *state;
} runner;

#endif
