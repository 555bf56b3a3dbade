"""What a catheter study would report of simulated people."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quantize.simulator.subject import Subject
from quantize.simulator.tree import Floats

#: The ages of the patients in such studies.
AGES_YEARS = (45, 80)


class Differences(NamedTuple):
    """In mmHg, with one value for each subject, from the median beat."""

    brachial_less_aortic_sbp: Floats
    brachial_less_aortic_dbp: Floats
    radial_less_brachial_sbp: Floats
    aortic_less_radial_dbp: Floats
    aortic_less_radial_mean: Floats


def catheter_differences(subjects: Iterable[Subject]) -> Differences:
    """Of those subjects who are within AGES_YEARS."""
    rows = []
    for subject in subjects:
        if AGES_YEARS[0] <= subject.person.age_years <= AGES_YEARS[1]:
            waves = (subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg)
            beats = [
                [(beat.max(), beat.min(), beat.mean()) for beat in subject.beats(wave)] for wave in waves
            ]
            aortic, brachial, radial = np.median(beats, axis=1)
            rows.append([*(brachial - aortic)[:2], (radial - brachial)[0], *(aortic - radial)[1:]])
    return Differences(*np.array(rows).T)
