"""Gives examples a teacher's answers, for a student to learn from."""

from dataclasses import replace

import numpy as np

from quantize.examples import Example
from quantize.training.network import WaveNetwork
from quantize.training.prediction import predict


def teach(teacher: WaveNetwork, example: Example, teacher_share: float) -> Example:
    """Where a pressure is unknown the teacher's stands for it. Elsewhere it makes up `teacher_share` of it."""
    targets = [example.central, example.peripheral]
    if teacher_share == 0 and all(
        np.isfinite(target[example.usable]).all() for target in targets[: teacher.waves]
    ):
        return example
    for wave, answer in enumerate(predict(teacher, example).T):
        truth = targets[wave]
        targets[wave] = np.where(np.isnan(truth), answer, truth + teacher_share * (answer - truth))
    return replace(example, central=targets[0], peripheral=targets[1])
