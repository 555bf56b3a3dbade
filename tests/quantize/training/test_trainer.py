from dataclasses import replace

import numpy as np
import pytest
import torch
from support.toy_pairs import toy_examples, toy_pair

from capedge.errors import CapedgeError, ModelError, UsageError
from quantize.pairs.features import make_example
from quantize.student.network import Student
from quantize.student.shape import Shape
from quantize.teachers.registry import make_teacher
from quantize.training.prediction import predict_mmhg
from quantize.training.settings import Settings
from quantize.training.trainer import best_check, fit
from quantize.training.windows import Group, Windows

SMALL = Shape(channels=(8, 8), taps=(8, 3, 1), dilations=(1, 8, 1))
QUICK = Settings(steps=100, batch=8, window=128, learning_rate=0.01, checks=2, validation_windows=32)


def train(network, settings=QUICK, groups=None, **options):
    return fit(network, groups or [Group(toy_examples(0, 8))], toy_examples(8, 3), settings, **options)


def same_weights(one, other):
    return all(np.array_equal(array, other.arrays()[name]) for name, array in one.arrays().items())


@pytest.mark.parametrize("optimizer", ["soap", "adam"])
def test_training_recovers_the_central_wave_of_an_unseen_subject(optimizer):
    student, pair = Student(SMALL), toy_pair(99)
    train(student, replace(QUICK, optimizer=optimizer))
    central = predict_mmhg(student, make_example(pair))[:, 0]
    truth = pair.central_mmhg[: len(central)]
    assert np.nanmean(np.abs(central - truth)) < 0.3 * np.abs(pair.samples - pair.central_mmhg).mean()


@pytest.mark.parametrize("optimizer", ["soap", "adam"])
def test_a_resumed_run_ends_with_the_weights_of_an_unbroken_one(tmp_path, optimizer):
    settings = replace(QUICK, steps=30, checks=3, optimizer=optimizer)
    unbroken, broken, resumed = (Student(SMALL) for _ in range(3))
    checks = train(unbroken, settings)
    steps = []

    def count_step(*_):
        steps.append(None)
        if len(steps) == 15:
            raise KeyboardInterrupt

    broken.layer1.bias.register_hook(count_step)
    with pytest.raises(KeyboardInterrupt):
        train(broken, settings, checkpoint=tmp_path / "run")
    resumed.layer1.bias.register_hook(count_step)
    assert train(resumed, settings, checkpoint=tmp_path / "run") == checks
    assert len(steps) == 15 + 20
    assert same_weights(resumed, unbroken)
    with pytest.raises(ModelError, match="not a checkpoint of this network"):
        train(make_teacher("lstm"), settings, checkpoint=tmp_path / "run")


def test_frozen_layers_keep_their_weights_and_their_statistics():
    teacher = make_teacher("cbimsa")
    before = teacher.arrays()
    train(teacher, replace(QUICK, steps=4, batch=2, checks=1, frozen=("conv", "recurrent")))
    changed = {
        name.split(".")[0] for name, array in teacher.arrays().items() if (array != before[name]).any()
    }
    assert changed == {"attention", "head"}


@pytest.mark.parametrize("frozen", [("attention",), ("recurrent", "head")])
def test_freezing_a_missing_layer_or_all_of_them_is_refused(frozen):
    with pytest.raises(UsageError, match="recurrent, head"):
        train(make_teacher("lstm"), replace(QUICK, frozen=frozen))


def test_early_stopping_keeps_the_best_weights():
    student, settings = Student(SMALL), replace(QUICK, checks=10, patience=2)
    opposite = [replace(example, central=-example.central) for example in toy_examples(0, 8)]
    checks = train(student, settings, [Group(opposite)])
    assert checks[-1].step == best_check(checks, settings).step + 20 < settings.steps
    assert train(student, replace(settings, steps=0))[0][1:] == best_check(checks, settings)[1:]


def test_l2_shrinks_the_weights():
    sizes = []
    for l2 in (0, 0.1):
        student = Student(SMALL)
        train(student, replace(QUICK, steps=40, l2=l2, optimizer="adam"))
        sizes.append(sum(parameter.square().sum().item() for parameter in student.parameters()))
    assert sizes[1] < 0.8 * sizes[0]


def test_groups_are_drawn_by_their_weights_and_not_by_their_sizes():
    def marked(examples, value):
        return [replace(example, central=np.full_like(example.central, value)) for example in examples]

    groups = [Group(marked(toy_examples(8, 3), 0)), Group(marked(toy_examples(0, 8), 1), 0.25)]
    batch = Windows(groups, 128, (0, 0), 1).draw(2000, np.random.default_rng(0), torch.device("cpu"))
    assert batch.targets[:, -1].mean() == pytest.approx(0.2, abs=0.03)


def test_a_hole_in_the_reference_is_not_learned_from():
    pair = toy_pair(0)
    pair.central_mmhg[600:700] = np.nan
    checks = train(Student(SMALL), replace(QUICK, steps=10, peak_weight=1), [Group([make_example(pair)])])
    assert checks[-1].peak_mae_mmhg < checks[0].peak_mae_mmhg


def test_data_with_nothing_to_learn_are_refused():
    for pair in (toy_pair(0, seconds=2), replace(toy_pair(0), central_mmhg=None)):
        with pytest.raises(CapedgeError, match="no unbroken"):
            train(Student(SMALL), groups=[Group([make_example(pair)])])


@pytest.mark.parametrize("device", ["cuda:99", "abacus"])
def test_a_device_that_is_not_there_is_refused_in_one_line(device):
    with pytest.raises(UsageError, match="--device cpu") as error:
        train(Student(SMALL), device=device)
    assert "\n" not in str(error.value)


def test_what_validation_cannot_see_is_learned_all_the_same():
    """A GTF's wave is its filter's alone, so every check ties."""
    student = Student(Shape((8, 8), (8, 3, 1), (1, 16, 1), half_rate=True, filter_taps=32))
    student.become_the_gtf("radial")
    before = student.arrays()["layer3.bias"]
    checks = train(student, replace(QUICK, steps=10))
    assert len({check.wave_mae_mmhg for check in checks}) == 1
    assert (student.arrays()["layer3.bias"] != before).any()
