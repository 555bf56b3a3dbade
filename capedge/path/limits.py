"""Every threshold of the path, with its unit and its reason. `python -m capedge.path.header` hands them to C.

A name's ending gives its unit:

    _SAMPLES    samples at 128 Hz            _SHIFT      a time constant of 2**n samples
    _SHARE      parts of WHOLE               _PARTS      one part in this many
    _PULSE      parts of SPAN_ONE            _STEEPNESS  parts of STEEPEST
    _CMMHG      0.01 mmHg                    _MG, _MHZ   0.001 g, 0.001 Hz
    _MISMATCH   0 alike to 1024 unrelated    _ODDS       1/256 of a natural log of the odds

A triple is for a pressure, a tonometer and a PPG. Released models depend on the resampler's and the
preprocessor's values, so a change to those needs a new front end.
"""

from capedge.path.codes import COUNTS_PER_MMHG, SPAN_ONE, STEEPEST, WHOLE


def _ms(milliseconds: float) -> int:
    return round(milliseconds * 0.128)


def _share(share: float) -> int:
    return int(share * WHOLE)


def _odds(log_odds: float) -> int:
    return round(log_odds * 256)


# ---- Resampler

#: Twice the cut-off. A pressure pulse has nothing above 25 Hz, and mains hum lies there.
BAND_MHZ = 50_000
#: An optical pulse has little above 10 Hz but its sensor's noise.
PPG_BAND_MHZ = 20_000
#: With a narrower band, three lobes of the kernel would take more than 80 ms.
THREE_LOBE_BAND_MHZ = 37_500
#: A straight line can stand in for this much of a beat.
LONGEST_BRIDGE_MS = 100
#: A spike goes out and comes back by more than this many times the usual change between samples.
SPIKE_CHANGES = 4
USUAL_CHANGE_SHIFT = 6

# ---- Accelerometer

#: A wrist at rest stays well within this of where it was half a second ago. A stride goes far past it.
MOTION_MG = 100
MOTION_ANCHOR_SAMPLES = _ms(500)
#: Joins the moments between which a swing passes through rest.
MOTION_HOLD_SAMPLES = _ms(125)
#: Movement counts once it has gone on for the first, and after the second the path starts afresh.
TAP_SAMPLES = _ms(750)
WALK_SAMPLES = _ms(2500)
LONGEST_UNREST_SAMPLES = _ms(3000)
#: After this long with no reading, there is no accelerometer.
MOTION_STALE_SAMPLES = _ms(1500)

# ---- Preprocessor

#: The window is this many whole blocks, and the one being filled: two seconds, the longest beat.
BLOCK_SAMPLES = _ms(250)
WINDOW_BLOCKS = 8
#: Below this, a pulse is all rounding.
MIN_SPAN_COUNTS = 64
#: The level and the span glide, so that the network sees no steps.
GLIDE_SHIFT = 5
#: Two high-passes at 0.32 Hz take drift and breathing out of a signal that has no level worth keeping.
WANDER_SHIFT = 6
#: At the wrist, the light wanders by ten pulse heights. From front end 3 on, a PPG's are at 0.64 Hz.
PPG_WANDER_SHIFT = 5
#: An optical pulse is slower and noisier, so its slope is smoothed for longer.
SLOPE_SHIFT = (1, 1, 2)
#: The resampler rings for this long around a step.
JUMP_SAMPLES = _ms(187)
#: A spike under this share of the span does not matter.
SPIKE_SHARE = _share(1 / 8)
#: Below these there is hardly a pulse: 3 mmHg, or one part in 2,048 of the light.
FAINTEST_PRESSURE_COUNTS = 3 * COUNTS_PER_MMHG
FAINTEST_LIGHT_PARTS = 2048
#: An onset is a slope above the envelope of recent slopes, which fades over 250 ms. They are summed over 2 s.
ENVELOPE_SHIFT = 5
ONSET_MEMORY_BLOCKS = 8
MAX_VOTE_SHARE = _share(1 / 4)
#: Votes fade over 16 s, so that one artefact cannot turn the pulse over.
VOTE_MEMORY_BLOCKS = 64
#: Motion only adds to a pulse, so from front end 3 on, the quieter signal knows better. One that is louder
#: than usual by a part in this many gets one vote in this many. One this many times louder is a new signal.
LOUD_PARTS = 8
#: So is one under this share of the usual. Of the old votes, a new signal keeps only two.
QUIET_SHARE = _share(2 / 3)
FRESH_VOTES_SHARE = 2 * MAX_VOTE_SHARE

# ---- Feet

#: No upstroke follows another within the period of 250 bpm.
REFRACTORY_SAMPLES = _ms(240)
#: A dicrotic wave comes within this time and this share of the period.
DICROTIC_SAMPLES = _ms(530)
DICROTIC_SHARE = _share(3 / 4)
#: After this share of the period, a beat is overdue.
OVERDUE_SHARE = _share(5 / 4)
#: What an upstroke must reach: while a dicrotic wave may come, after that, and once it is overdue.
STRONG_STEEPNESS = STEEPEST * 9 // 16
CLEAR_STEEPNESS = STEEPEST * 5 // 16
FAINT_STEEPNESS = STEEPEST * 3 // 16
#: After a hard high-pass, the pulse dives below its foot as fast as it rose, and swings back.
#: A tonometer may be AC-coupled, so there a gentler dive counts.
UNMISTAKABLE_STEEPNESS = STEEPEST * 14 // 16
DIVE_STEEPNESS = (UNMISTAKABLE_STEEPNESS, CLEAR_STEEPNESS, UNMISTAKABLE_STEEPNESS)
DIVE_PULSE = SPAN_ONE // 4
REBOUND_PULSE = SPAN_ONE // 8
REBOUND_SAMPLES = _ms(625)
#: A foot that the network marks this share of the rise below the last one must wait out a dicrotic wave.
REBOUND_DIVE_SHARE = _share(1 / 2)
#: The foot lies this soon before the upstroke is seen, and the trough this soon before the knee.
FOOT_SEARCH_SAMPLES = _ms(125)
TROUGH_SEARCH_SAMPLES = 3

# ---- One beat on its own

#: DBP is the lowest value this soon after the foot.
FOOT_SAMPLES = _ms(125)
#: A bridge this long can hide a pressure's peak.
LONG_BRIDGE_SAMPLES = _ms(39)
#: A flat signal repeats one value for the first time, or stays level for the second. No diastole does.
FLAT_SAMPLES = _ms(437)
LEVEL_SAMPLES = 2 * FLAT_SAMPLES
LEVEL_BAND_PULSE = SPAN_ONE // 170
#: A plateau lies this near the top or the bottom. A high-pass tilts it by the second for each sample.
PLATEAU_PULSE = SPAN_ONE // 16
PLATEAU_TILT_PULSE = SPAN_ONE // 64
#: The top lies at least this far above the foot.
TOP_PULSE = SPAN_ONE // 4
#: A coarse sensor repeats values too, but only where the pulse was levelling off. So a short plateau is
#: clipping only if it was entered abruptly, and a long one unless it was entered gently. Both are over 31 ms.
SHORT_PLATEAU_SAMPLES = _ms(39)
ABRUPT_ENTRY_PULSE = SPAN_ONE // 7
LONG_PLATEAU_SAMPLES = _ms(94)
GENTLE_ENTRY_PULSE = SPAN_ONE // 24
#: A floor must last longer.
FLOOR_SAMPLES = _ms(125)
#: One beat is clipped if its odds of being foreign and of being distorted both pass these.
CLIPPED_ODDS = _odds(4)
#: A noisy beat's mean fourth difference is over one part in this many of its height.
NOISY_PARTS = 48
#: Behind PPG_BAND_MHZ, noise shows in the outline's instead. A clean pulse gives 0.05, and 6 % of noise 0.1.
NOISY_OUTLINE_SHARE = _share(0.22)
#: There, a beat counts as at least this high. A premature one is low, but its sensor is no noisier.
NOISY_HEIGHT_PULSE = SPAN_ONE * 3 // 4
#: A whole beat ends within this share of its height from where it began.
MAX_TILT_SHARE = _share(3 / 4)

# ---- Beats against each other

#: The normaliser and the network need this much signal behind them. In its first half, the normaliser leaps.
SETTLING_SAMPLES = _ms(2000)
#: And a tonometer this much more behind front end 3, whose networks magnify the high-pass's last swing.
RESTORED_SETTLING_SAMPLES = _ms(375)
#: Beats are compared over their first second, at 32 Hz, if they have a quarter of it.
OUTLINE_POINTS = 32
FEWEST_OUTLINE_POINTS = 8
ALIKE_MISMATCH = (200, 200, 400)
#: This many odd beats in a row can be a couplet. More are motion.
MAX_ODD_BEATS = 2
#: Contact is poor when the pulse falls below this share of its former span.
FAINT_SHARE = _share(1 / 4)
#: The former span falls by at most this much a beat, so that a pulse which fades for a moment can come back.
FADING_PARTS = 16
#: Shapes are averaged over this many beats.
SHAPE_BEATS = 8
#: A hard high-pass makes beats dive below their feet by more than this share of their height.
MAX_UNDERSHOOT_SHARE = (_share(0.3), _share(0.16), _share(0.3))
#: The path's own harder high-pass adds this much to a PPG's dive.
OWN_DIVE_SHARE = _share(0.25)
#: A sine has a lopsidedness of 0, and a hard low-pass makes one of any pulse.
MIN_LOPSIDEDNESS_SHARE = _share(0.172)
#: An ECG's spike falls by more than this share of its height in 31 ms, and no DC-coupled pulse does.
SPIKE_FALL_SHARE = _share(0.5)
#: The network's odds that this is no pulse. At these, under 0.5 % of generated impostors pass. An optical
#: network is surer of them, and less sure of a slow, smooth pulse.
MAX_FOREIGN_ODDS = (_odds(-1), _odds(-1), _odds(0))
#: A wide QRS looks like a piezo film's pulse, but falls faster than it rises. Each 1/256 of that adds this.
BACKWARD_ODDS = 8
#: Its odds that a line is damped or ringing, or a sensor saturated. Few are in training, so less than even
#: is enough for a flag.
MAX_DISTORTED_ODDS = (_odds(-1.4), _odds(-0.6), 0)
#: Damping slows a line's fastest rise and fall. Each 1/256 of the height that their sum lacks of the first
#: adds the second to those odds. A sharper beat takes off up to the third. It flags 4 % of training lines.
BLUNT_SHARE, BLUNTNESS_ODDS, MAX_SHARPNESS_ODDS = _share(0.56), 10, _odds(0.5)
#: What the network's odds pass their limit by counts toward a clipped pulse, up to this much.
MAX_CLIPPING_ODDS = _odds(2)
#: A sawtooth falls along a straight line. Of the training and validation pulses, none comes this near one.
MIN_BEND_THOUSANDTHS = (17, 17, 14)
#: Past this, more says no more. A fall too short to tell counts as this.
MAX_BEND_THOUSANDTHS = 60
FEWEST_FALL_POINTS = 4

# ---- Evidence that this is a pulse and not slow noise, whose bumps are unlike, uneven, symmetrical and full
# `python -m quantize.fitting.evidence` fits these five. They move by a few percent with the PPG model, whose
# feet it uses.

BEAT_ODDS = 2518
DOUBLED_MISMATCH_ODDS = -236
#: For each 1/256 of these three.
UNEVENNESS_ODDS = -6
ASYMMETRY_ODDS = 1
FULLNESS_ODDS = -6
#: Past these, more says no more.
MAX_UNEVENNESS_SHARE = _share(0.3)
MAX_ASYMMETRY_SHARE = _share(0.391)
MIN_FULLNESS_SHARE = _share(0.19)
#: Fibrillation is as uneven as noise. So where the network's odds that this is a pulse pass the first, the
#: excess counts too, up to the second. With less than the first, a pulse mixed with strides would gain too.
SURE_PULSE_ODDS = _odds(6)
MAX_SURE_PULSE_ODDS = _odds(3)
#: Strides can be as even as a pulse. So what the network's odds lack of these counts against it, as much.
LIKELY_PULSE_ODDS = _odds(2)
#: A network that has learned from moving wrists stands in for asymmetry and fullness. This share of its odds
#: for a pulse counts. The three were tuned on bedside PPG and resting wrists, against moving ones and noise.
WRIST_BEAT_ODDS, WRIST_MISMATCH_ODDS, WRIST_BELIEF_SHARE = 700, -110, _share(0.82)
#: A first beat has nothing to be compared with, and is taken as an ordinary one.
ORDINARY_MISMATCH = 15
ORDINARY_UNEVENNESS_SHARE = _share(0.102)
#: Trust is won at the first, at which hours of noise give no good beat, and lost under the second.
PROOF_ODDS = (_odds(5), _odds(8), _odds(7))
DOUBT_ODDS = _odds(2)
#: So that a long run of good beats is soon outweighed.
MAX_EVIDENCE_ODDS = _odds(14)

# ---- Rhythm

#: The usual interval, and the unevenness, are averaged over this many beats.
INTERVAL_BEATS = 8
UNEVENNESS_BEATS = 16
#: A beat is early or late after an interval outside these shares of the usual one, which breathing is not.
EARLY_SHARE, LATE_SHARE = _share(3 / 4), _share(4 / 3)
#: However uneven the rhythm, a beat that is longer than usual by more than this may be two.
MOST_ROOM_SHARE = _share(0.7)
#: A PPG's feet are less sure, so its beats have only this room either way, plus twice the unevenness.
PPG_ROOM_SHARE = _share(0.25)
#: The mean change between intervals stays under this in sinus rhythm, and with a single early beat.
IRREGULAR_SHARE = _share(0.1)

# ---- Scale

#: A cuff reading is held to the average of this many beats.
AVERAGED_BEATS = 8
#: A beat suits the scale if its height and its foot are within this share of the average height.
SUITS_SHARE = _share(1 / 2)
#: How far the upper arm's pressure lies from the aorta's toward the wrist's. It lies between the 0.59 of
#: catheters (Picone et al. 2025; Armstrong et al. 2019) and the 0.74 of `python -m quantize.fitting.shares`.
ARM_SHARE = _share(0.64)
#: A cuff and a line disagree past these, about twice the spread that ISO 81060-2 allows a cuff.
DISAGREEING_SBP_CMMHG = 1500
DISAGREEING_DBP_CMMHG = 1200
#: A reading's MAP and the pulse's shape imply an SBP. It may miss the reading's by this share of its range.
CONTRADICTION_SHARE = _share(0.3)
#: What a living adult's cuff can read.
MIN_CUFF_SBP_CMMHG, MAX_CUFF_SBP_CMMHG = 5000, 28_000
MIN_CUFF_DBP_CMMHG, MAX_CUFF_DBP_CMMHG = 2000, 18_000
MIN_CUFF_RANGE_CMMHG, MIN_CUFF_MEAN_CMMHG = 1000, 200

# ---- Plausibility

#: Outside these, a signal is not arterial pressure in mmHg. The last holds in the aorta too.
MAX_PRESSURE_CMMHG = 32_000
MIN_SBP_CMMHG = 4000
MIN_DBP_CMMHG = 1000
MIN_PULSE_PRESSURE_CMMHG = 800
#: Possible, but over four standard deviations from any age's norm.
MAX_AMPLIFICATION_THOUSANDTHS = 2500
MAX_AIX_HUNDREDTHS = 7000

# ---- Landmarks

#: Every landmark lies in a beat's first 560 ms, and the steepest upstroke in its first 140.
LANDMARK_SAMPLES = _ms(560)
UPSTROKE_SAMPLES = _ms(140)
#: The least slope of an upstroke, curvature of a notch and easing at a shoulder: parts of the beat's height.
FAINTEST_UPSTROKE_PARTS = 33
FAINTEST_NOTCH_PARTS = 1000
FAINTEST_SHOULDER_PARTS = 10_000
#: Ejection lasts about 3.65 times the root of the period, in samples, up to 328 ms at resting rates.
EJECTION_ROOT_SHARE = _share(3.65)
LONGEST_EJECTION_SAMPLES = _ms(328)
#: The notch is at least this far from the beat's end, and a shoulder from the notch.
NOTCH_MARGIN_SAMPLES = _ms(31)
SHOULDER_MARGIN_SAMPLES = _ms(47)
#: The shoulder is sought from 55 to 165 ms after the foot.
USUAL_SHOULDER_SAMPLES = _ms(110)
SHOULDER_REACH_SAMPLES = _ms(55)
#: AIx falls by 0.48 points for each bpm, from 40 to 110 bpm.
AIX_HUNDREDTHS_PER_BPM = 48
AIX75_REACH_BPM = 35
