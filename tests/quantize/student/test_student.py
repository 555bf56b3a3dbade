import copy
from dataclasses import replace

import numpy as np
import pytest
import torch
from support.signals import pulse
from support.toy_pairs import toy_examples

from capedge import reconstruct
from capedge.errors import UsageError
from capedge.path.network import Network
from quantize.pairs.features import make_example
from quantize.pairs.pair import Pair
from quantize.student.distillation import teach
from quantize.student.network import Student, load_student, save_student
from quantize.student.quantizer import quantize_student
from quantize.student.shape import Shape
from quantize.training.prediction import predict, predict_mmhg
from quantize.training.settings import Settings
from quantize.training.trainer import fit
from quantize.training.windows import Group

SHAPE = Shape(channels=(8, 12, 8), taps=(8, 3, 2, 2), dilations=(1, 4, 16, 1))
QUICK = Settings(steps=100, batch=8, window=128, learning_rate=0.01, checks=1, validation_windows=64)


def train(student, settings=QUICK):
    return fit(student, [Group(toy_examples(0, 8))], toy_examples(8, 3), settings)


def quantized(student):
    student = copy.deepcopy(student)
    quantize_student(student, [Group(toy_examples(0, 8))])
    return student


def assert_computes_as_the_engines(student):
    model = student.to_model("toy")
    # Full-scale noise after a real pulse drives every clamp.
    noise = np.random.default_rng(0).integers(-127, 128, (3000, 2), np.int8)
    features = np.concatenate([toy_examples(8, 3)[0].features, noise])
    steps = Network(model.layers).run(features)[SHAPE.reach :] + np.array(
        [0, 128, 0, 0, 0, 0, 0, 128][: len(model.output_gains)]
    )
    outputs = student.outputs(torch.tensor(features[None], dtype=torch.float32))[0].detach().numpy()
    assert np.array_equal(outputs, steps * model.output_gains / 2**16)


@pytest.fixture(scope="module")
def trained():
    student = Student(SHAPE)
    train(student)
    return student


def test_int8_training_computes_exactly_what_the_engines_do(trained):
    student = quantized(trained)
    assert_computes_as_the_engines(student)
    train(student, replace(QUICK, steps=20, learning_rate=3e-4))
    assert_computes_as_the_engines(student)


def test_a_student_for_ppg_computes_exactly_what_the_engines_do():
    student = quantized(Student(SHAPE, waves=2))
    assert student.to_model("toy").takes_ppg
    assert_computes_as_the_engines(student)


def test_the_path_reads_the_wave_that_training_sees(trained):
    student, pair = quantized(trained), Pair("demo", 128, pulse(128))
    live = reconstruct(pair.samples, pair.rate_hz, model=student.to_model("toy")).central_mmhg
    seen = predict_mmhg(student, make_example(pair))[: len(live), 0]
    assert np.isfinite(live).sum() > 300
    assert np.nanmean(np.abs(live - seen)) < 0.08 < np.nanmean(np.abs(live[1:] - seen[:-1]))


def test_post_training_quantization_changes_the_wave_little(trained):
    example = toy_examples(8, 3)[0]
    change_mmhg = (predict(quantized(trained), example) - predict(trained, example))[:, 0] * example.span_mmhg
    assert 0 < np.abs(change_mmhg[example.usable]).mean() < 0.15


def test_gradients_pass_through_the_rounding():
    before, after = train(quantized(Student(SHAPE)), replace(QUICK, steps=30))
    assert after.wave_mae_mmhg < 0.9 * before.wave_mae_mmhg


def test_a_dead_channel_does_not_overflow(trained):
    student = copy.deepcopy(trained)
    with torch.no_grad():
        student.layer2.bias[0] = -1000
        student.layer2.weight[1] = student.layer2.bias[1] = 0
    assert_computes_as_the_engines(quantized(student))


def test_a_model_turns_back_into_its_student(trained):
    model = quantized(trained).to_model("toy")
    again = Student.from_model(model).to_model("toy")
    assert again.output_gains == model.output_gains
    for one, other in zip(model.layers, again.layers, strict=True):
        for name in ("weights", "bias", "multiplier"):
            assert np.array_equal(getattr(one, name), getattr(other, name))


def test_a_float_student_comes_back_from_its_file(tmp_path, trained):
    save_student(trained, tmp_path / "a.student")
    loaded, example = load_student(tmp_path / "a.student"), toy_examples(8, 3)[0]
    assert np.allclose(predict(loaded, example), predict(trained, example), atol=1e-6)


def test_the_teacher_fills_what_is_unknown_and_shares_what_is_known(trained):
    example = toy_examples(8, 3)[0]
    truth = np.where(np.arange(len(example.central)) < 600, np.nan, example.central + 1).astype(np.float32)
    answer = predict(trained, example)[:, 0]
    taught = teach(trained, replace(example, central=truth), 0.25)
    assert np.array_equal(taught.central[:600], answer[:600])
    assert np.allclose(taught.central[600:], 0.75 * truth[600:] + 0.25 * answer[600:])
    assert np.array_equal(taught.true_central, truth, equal_nan=True)


@pytest.mark.parametrize(
    "change",
    [
        {"taps": (8, 3)},
        {"channels": (8, 65, 8)},
        {"dilations": (1, 0, 1, 1)},
        {"dilations": (1, 300, 1, 1)},
        {"lookahead": 2},
    ],
)
def test_a_shape_that_could_not_stream_is_refused_before_training(change):
    with pytest.raises(UsageError):
        replace(SHAPE, **change)
