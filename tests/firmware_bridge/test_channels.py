"""Choosing among optical channels."""

import numpy as np
import pytest
from support.devices import Heard, heartbeat

from firmware_bridge.channels import ChannelChooser
from firmware_bridge.events import Samples

LABELS = ("green", "red", "ir")


def three_channels():
    noise = np.random.default_rng(0).normal(size=(3000, 3))
    return heartbeat(50, 60)[:, None] * (1, 0, 0.5) + (0, 500, 1000) + 0.2 * noise


def chosen_from(channels, rate_hz=50, chosen=0, size=10**6, acceleration_g=None):
    chooser, heard = ChannelChooser(LABELS, rate_hz, chosen), Heard()
    for at in range(0, len(channels), size):
        moved = None if acceleration_g is None else acceleration_g[at : at + size]
        heard += chooser.push(channels[at : at + size], moved)
    return heard


@pytest.mark.parametrize("failure", ["flat", "missing", "noise"])
def test_a_channel_that_fails_gives_way_after_a_gap(failure):
    channels = three_channels()
    channels[1000:, 0] = {"flat": 72, "missing": np.nan, "noise": 100 * (channels[1000:, 1] - 499)}[failure]
    heard = chosen_from(channels)
    assert heard.said == "The pulse is poor in green. Reading ir from now on."
    change = len(heard.of(Samples)[0].values)
    assert 1000 < change <= 1000 + 10 * 50
    expected = np.concatenate([channels[:change, 0], [np.nan] * 13, channels[change + 13 :, 2]])
    np.testing.assert_array_equal(heard.values, expected)


@pytest.mark.parametrize("size", [1, 7, 250, 251])
def test_any_split_gives_the_same_samples_and_keeps_their_acceleration(size):
    channels, moved = three_channels(), np.arange(9000.0).reshape(-1, 3)
    whole, split = chosen_from(channels, chosen=1), chosen_from(channels, 50, 1, size, moved)
    np.testing.assert_array_equal(split.values, whole.values)
    assert split.said == whole.said != ""
    np.testing.assert_array_equal(np.concatenate([each.acceleration_g for each in split.of(Samples)]), moved)


def test_nothing_changes_while_every_channel_is_poor():
    channels = three_channels()
    channels[1000:2000] = np.random.default_rng(1).normal(size=(1000, 3))
    np.testing.assert_array_equal(chosen_from(channels).values, channels[:, 0])


def test_a_real_verity_sense_keeps_its_channel_until_that_fails(shared_data):
    record = np.load(shared_data / "wearables/verity_sense.npz")
    channels, rate_hz = record["ppg"].T.astype(float), float(record["fs"])
    assert chosen_from(channels, rate_hz).said == ""
    channels[10_000:, 0] = channels[10_000, 0]
    assert chosen_from(channels, rate_hz).said.count("from now on") == 1
