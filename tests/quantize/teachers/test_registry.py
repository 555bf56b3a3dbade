import numpy as np
import pytest
import torch
from support.toy_pairs import toy_examples

from capedge.errors import ModelError, UsageError
from capedge.model.container import write_container
from quantize.teachers.registry import TEACHERS, load_teacher, make_teacher, save_teacher
from quantize.training.prediction import predict
from quantize.training.settings import Settings
from quantize.training.trainer import fit
from quantize.training.windows import Group


@pytest.mark.parametrize("name", TEACHERS)
def test_a_teacher_learns_and_comes_back_from_its_file(tmp_path, name):
    teacher, examples = make_teacher(name), toy_examples(0, 8)
    # W-Net's batch normalisation needs longer to learn its statistics.
    settings = Settings(
        steps=60 if name.startswith("wnet") else 10, batch=4, window=128, checks=1, validation_windows=1
    )
    before, after = fit(teacher, [Group(examples)], examples, settings)
    assert after.wave_mae_mmhg < before.wave_mae_mmhg
    save_teacher(teacher, tmp_path / "a.teacher")
    loaded = load_teacher(tmp_path / "a.teacher")
    assert np.array_equal(predict(loaded, examples[0]), predict(teacher, examples[0]))


def test_cbimsa_has_the_sizes_of_its_paper():
    teacher = make_teacher("cbimsa")
    assert [branch[0].weight.shape[::2] for branch in teacher.conv.branches] == [(16, 5), (21, 5)]
    assert (teacher.recurrent.hidden_size, teacher.recurrent.bidirectional) == (45, True)


@pytest.mark.parametrize(
    ("name", "causal"), [("tcn", True), ("gru", True), ("tcn-attention", False), ("cbimsa", False)]
)
def test_which_teachers_look_ahead(name, causal):
    teacher, features = make_teacher(name).eval(), torch.zeros(2, 128, 2)
    features[1, 70:] = 100
    one, other = teacher(features)[:, :64]
    assert torch.allclose(one, other, rtol=0, atol=1e-7) == causal


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(UsageError, match="cbimsa, gru"):
        make_teacher("cbimsb")


@pytest.mark.parametrize(
    "change", [{"architecture": "gru"}, {"architecture": []}, {"waves": 10**9}, {"window": 0}]
)
def test_a_file_that_misdescribes_its_teacher_is_refused(tmp_path, change):
    meta = {"architecture": "lstm", "waves": 1, "window": 256} | change
    write_container(tmp_path / "a.teacher", "teacher", meta, make_teacher("lstm").arrays())
    with pytest.raises(ModelError, match="damaged"):
        load_teacher(tmp_path / "a.teacher")
