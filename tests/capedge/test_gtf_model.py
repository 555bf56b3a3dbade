import numpy as np
import pytest
from support.signals import median, pulse

from capedge import reconstruct
from capedge.analysis.transfer import gtf
from quantize.datasets import load


def distance_mmhg(samples, rate_hz, site):
    result = reconstruct(samples, rate_hz, site=site, model="gtf")
    published = gtf(result.peripheral_mmhg, 128, site)
    return np.nanmean(np.abs(result.central_mmhg - published)[:-128])


@pytest.mark.parametrize("site", ["radial", "brachial"])
def test_it_gives_the_published_curves_wave(site, shared_data):
    line = np.loadtxt(shared_data / "recordings" / "arterial_line.csv", delimiter=",", skiprows=1)[:, 1]
    person = next(load({"kind": "tonometry", "path": shared_data / "tonometry", "site": site}))
    assert (
        np.mean([distance_mmhg(line, 125, site), distance_mmhg(person.samples, person.rate_hz, site)]) < 0.4
    )


def test_the_sites_differ():
    radial, brachial = (reconstruct(pulse(), 125, site=site, model="gtf") for site in ("radial", "brachial"))
    assert np.nanmax(np.abs(radial.central_mmhg - brachial.central_mmhg)) > 2


@pytest.mark.parametrize("site", ["radial", "brachial"])
def test_it_takes_a_tonometer_as_it_takes_the_same_pulse_in_mmhg(site):
    in_mmhg = reconstruct(pulse(), 125, site=site, model="gtf")
    cuff = median(in_mmhg, "sbp_mmhg"), median(in_mmhg, "dbp_mmhg")
    held = reconstruct(-3 * pulse(), 125, "tonometer", cuff=cuff, cuff_site="wrist", site=site, model="gtf")
    for field in ("central_sbp_mmhg", "map_mmhg"):
        assert median(held, field) == pytest.approx(median(in_mmhg, field), abs=1.5)
