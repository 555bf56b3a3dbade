/* Writes one output as firmware/runs.py reads it. */
#ifndef WRITE_OUTPUT_H
#define WRITE_OUTPUT_H

#include "board.h"
#include "capedge.h"

static inline void write_output(const capedge_output *output) {
    const uint32_t beat_ended = output->beat_ended;
    board_write(&beat_ended, sizeof beat_ended);
    board_write(&output->wave, sizeof output->wave);
    board_write(&output->beat, sizeof output->beat);
#ifndef CAPEDGE_SMALL
    board_write(&output->indices, sizeof output->indices);
#endif
}

#endif
