import numpy as np
import pytest
import torch
from support.toy_pairs import toy_examples

from quantize.teachers.lsct import ChannelGraph, Lsct, mask_batch
from quantize.teachers.registry import make_teacher
from quantize.teachers.wnet import wnet_loss
from quantize.training.windows import Group, Windows


@pytest.fixture(scope="module")
def batch():
    windows = Windows([Group(toy_examples(0, 2))], 256, (0, 0), 1)
    return windows.draw(32, np.random.default_rng(0), torch.device("cpu"))


def test_wnets_loss_is_its_papers(batch):
    batch = batch._replace(known=torch.ones_like(batch.known))
    torch.manual_seed(0)
    residuals = batch.targets + 0.1 * torch.randn_like(batch.targets)
    errors = ((residuals - batch.targets) * batch.span_mmhg / 200)[..., 0].numpy()
    pairs = zip((batch.pulse + residuals)[..., 0], (batch.pulse + batch.targets)[..., 0], strict=True)
    r = np.array([np.corrcoef(estimate, truth)[0, 1] for estimate, truth in pairs])
    expected = 0.05 * np.abs(errors).max(axis=1) + np.square(errors).mean(axis=1) + 1 - np.abs(r)
    assert wnet_loss(residuals, batch).item() == pytest.approx(expected.mean(), rel=1e-4)


@pytest.mark.parametrize(("name", "sees_slope"), [("wnet", False), ("wnet-derivatives", True)])
def test_wnet_sees_derivatives_only_when_asked(batch, name, sees_slope):
    teacher, no_slope = make_teacher(name).eval(), batch.features * torch.tensor([1, 0])
    assert torch.equal(teacher(batch.features), teacher(no_slope)) != sees_slope


@pytest.mark.parametrize("samples", [256, 300])
def test_lscts_stft_can_be_undone(samples):
    teacher, waves = Lsct(2), torch.randn(3, samples, 2)
    torch.testing.assert_close(
        teacher._to_waves(teacher._to_frames(waves), samples), waves, atol=1e-5, rtol=0
    )


def test_a_channel_hears_only_its_neighbours_in_the_graph():
    torch.manual_seed(0)
    graph, tokens = ChannelGraph(16), torch.randn(1, 8, 16).repeat(2, 1, 1)
    tokens[1, :, 5] += 1
    before, after = graph(tokens)
    assert ((before - after).abs().amax(dim=0) > 1e-6).tolist() == (graph.edges[:, 5] > 0).tolist()


def test_a_mask_hides_the_input_and_keeps_the_pressure_to_learn(batch):
    torch.manual_seed(0)
    masked = mask_batch(batch)
    hidden_shares = (masked.pulse != batch.pulse).float().mean(dim=(1, 2))
    assert hidden_shares.min() == 0 and 0.3 < hidden_shares.max() <= 0.5
    assert not masked.features[(masked.pulse != batch.pulse)[..., 0]].any()
    torch.testing.assert_close(*((each.pulse + each.targets) * batch.known for each in (masked, batch)))
