/* Turns the 128 Hz signal upright and normalises it. The twin of path/preprocessor.py. */
#include "capedge_fixed.h"
#include "capedge_front.h"

#define BLOCK_SAMPLES 32
#define WINDOW_SAMPLES ((CAPEDGE_BLOCKS - 1) * BLOCK_SAMPLES)
#define MIN_SPAN 64
#define JUMP_SAMPLES 24
#define MAX_VOTE 64

static void start_extremes(capedge_extremes *extremes, int32_t value) {
    extremes->low = extremes->high = value;
    extremes->rise = extremes->fall = 0;
}

static void include(capedge_extremes *extremes, const capedge_extremes *more) {
    extremes->low = capedge_min(extremes->low, more->low);
    extremes->high = capedge_max(extremes->high, more->high);
    extremes->rise = capedge_max(extremes->rise, more->rise);
    extremes->fall = capedge_max(extremes->fall, more->fall);
}

static void restart(capedge_preprocessor *p, int32_t value) {
    p->baselines[0] = value;
    p->baselines[1] = 0;
    if (p->signal == CAPEDGE_PPG) value = 0;
    for (unsigned block = 0; block < CAPEDGE_BLOCKS; block++) start_extremes(&p->blocks[block], value);
    start_extremes(&p->window, value);
    p->usual_low = p->usual_high = p->level = p->last = p->mean = value;
    p->newest = p->filled = 0;
    p->span = MIN_SPAN;
    p->slope = p->pulse = 0;
}

static int32_t remove_wander(capedge_preprocessor *p, int32_t value) {
    for (unsigned stage = 0; stage < 2; stage++) {
        p->baselines[stage] += (value - p->baselines[stage] + 32) >> 6;
        value -= p->baselines[stage];
    }
    return value;
}

static int32_t faintest_span(const capedge_preprocessor *p) {
    if (p->signal == CAPEDGE_PPG) return capedge_abs(p->baselines[0]) >> 11;
    return p->signal == CAPEDGE_PRESSURE ? 3 * CAPEDGE_COUNTS_PER_MMHG : 0;
}

static bool is_jump(const capedge_preprocessor *p, int32_t value) {
    const int32_t outside = capedge_max(value - p->usual_high, p->usual_low - value);
    return outside >> 1 > capedge_max(p->usual_high - p->usual_low, MIN_SPAN);
}

static void vote_on_polarity(capedge_preprocessor *p) {
    if (p->signal == CAPEDGE_PRESSURE) return;
    const int32_t rise = p->window.rise, fall = p->window.fall;
    const int32_t skew = capedge_clamp(p->level - p->mean, -p->span, p->span);
    int32_t vote = capedge_ratio(rise - fall, 256, rise + fall + 1) + capedge_ratio(skew, 384, p->span);
    vote = capedge_clamp(vote, -MAX_VOTE, MAX_VOTE);
    if (p->votes < CAPEDGE_BLOCKS) {
        p->votes++;
        p->uprightness = (int16_t)(vote * p->votes);
    } else if (p->age == WINDOW_SAMPLES) {
        p->uprightness = (int16_t)(p->uprightness + vote - p->uprightness / 64);
    }
}

static void remember(capedge_preprocessor *p, int32_t value) {
    p->slope += (value - p->last - p->slope) >> (p->signal == CAPEDGE_PPG ? 2 : 1);
    p->last = value;
    if (p->filled == BLOCK_SAMPLES) {
        vote_on_polarity(p);
        p->filled = 0;
        if (++p->newest == CAPEDGE_BLOCKS) p->newest = 0;
        start_extremes(&p->blocks[p->newest], value);
        start_extremes(&p->window, value);
        for (unsigned block = 0; block < CAPEDGE_BLOCKS; block++) include(&p->window, &p->blocks[block]);
        p->usual_low = p->window.low;
        p->usual_high = p->window.high;
    }
    const capedge_extremes sample = {value, value, p->slope, -p->slope};
    include(&p->blocks[p->newest], &sample);
    include(&p->window, &sample);
    p->filled++;
    if (p->age < WINDOW_SAMPLES) p->age++;
    p->mean += (value - p->mean) / p->age;
}

static void follow_window(capedge_preprocessor *p) {
    const int32_t height = p->window.high - p->window.low;
    const int32_t span = capedge_max(height, MIN_SPAN), level = p->window.low + (height >> 1);
    if (span >> 1 > p->span || p->span >> 1 > span || p->age < WINDOW_SAMPLES / 2) {
        p->level = level;
        p->span = span;
    } else {
        p->level += (level - p->level + 16) >> 5;
        p->span += (span - p->span + 16) >> 5;
    }
}

/* value * one / full_scale, for a value that is first limited to twice the full scale. */
static int32_t normalise(int32_t value, int32_t one, int32_t full_scale) {
    if (capedge_abs(value) >> 1 >= full_scale) return value < 0 ? -2 * one : 2 * one;
    return capedge_ratio(value, one, full_scale);
}

void capedge_preprocessor_step(capedge_preprocessor *p, const capedge_resampled *input, capedge_frame *frame,
                               int8_t *features) {
    int32_t value = input->value, flags = input->flags;
    if (flags & CAPEDGE_GAP || p->skip) {
        if (p->skip) p->skip--;
        p->age = 0;
        frame->value = frame->pulse = frame->steepness = features[0] = features[1] = 0;
        frame->span = MIN_SPAN;
        frame->flags = flags & CAPEDGE_GAP ? flags : flags | CAPEDGE_JUMP;
        return;
    }
    if (p->age == 0) restart(p, value);
    if (p->signal == CAPEDGE_PPG) value = remove_wander(p, value);
    if (p->age == WINDOW_SAMPLES) {
        if (p->span < faintest_span(p)) flags |= CAPEDGE_WEAK;
        if (is_jump(p, value)) p->skip = JUMP_SAMPLES;
    }
    if (p->age > BLOCK_SAMPLES && input->spike > p->span >> 3) flags |= CAPEDGE_SPIKE;
    const bool was_inverted = p->uprightness < 0;
    remember(p, value);
    follow_window(p);

    const bool inverted = p->uprightness < 0;
    if (inverted != was_inverted && p->age == WINDOW_SAMPLES) flags |= CAPEDGE_JUMP;
    const int32_t sign = inverted ? -1 : 1;
    const int32_t pulse = normalise(sign * (value - p->level), CAPEDGE_SPAN_ONE, p->span);
    frame->value = sign * value;
    frame->span = p->span;
    frame->pulse = pulse;
    frame->steepness = normalise(sign * p->slope, CAPEDGE_STEEPEST, (inverted ? p->window.fall : p->window.rise) + 1);
    frame->flags = flags | (inverted ? CAPEDGE_INVERTED : 0);
    features[0] = (int8_t)capedge_clamp((5 * pulse + 64) >> 7, -127, 127);
    features[1] = (int8_t)capedge_clamp((pulse - p->pulse + 4) >> 3, -127, 127);
    p->pulse = (int16_t)pulse;
}
