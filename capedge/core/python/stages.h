/* Every stage of the path in one translation unit, so that the compiler can inline one into the next. */
#define CAPEDGE_HOST

#include "../path/capedge_back.c"
#include "../path/capedge_feet.c"
#include "../path/capedge_fixed.c"
#include "../path/capedge_front.c"
#include "../path/capedge_indices.c"
#include "../path/capedge_judge.c"
#include "../path/capedge_known.c"
#include "../path/capedge_landmarks.c"
#include "../path/capedge_meter.c"
#include "../path/capedge_motion.c"
#include "../path/capedge_preprocessor.c"
#include "../path/capedge_readout.c"
#include "../path/capedge_resampler.c"
#include "../path/capedge_scale.c"
#include "spread.h"
