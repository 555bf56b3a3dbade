import csv

import pytest

from capedge.analysis.norms import QUANTITIES, norm

PUBLISHED_NAMES = ("SBP_b", "DBP_b", "MBP_b", "SBP_a", "PP_a", "PP_amp", "AP_a", "AI_a", "Tr")


def test_the_norms_are_the_published_ones(shared_data):
    names = dict(zip(PUBLISHED_NAMES, QUANTITIES, strict=True))
    with (shared_data / "physiology" / "norms_mceniery2005.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] in names and not row["note"]]
    assert len(rows) == 143
    for row in rows:
        assert norm(names[row["quantity"]], int(row["age_mid"]), row["sex"]) == (
            float(row["mean"]),
            float(row["sd"]),
        )


def test_an_age_takes_its_decade_and_none_lies_outside():
    assert norm("aix_percent", 40, "male") == norm("aix_percent", 49.9, "male") == (19, 10)
    assert norm("aix_percent", 9) is None
    assert norm("aix_percent", 90) is None


def test_pooling_the_sexes_adds_the_gap_between_them_to_the_spread():
    assert norm("aix_percent", 45) == pytest.approx((23.5, (10**2 + 4.5**2) ** 0.5))
