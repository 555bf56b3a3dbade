"""Each kind of fault once on each link. `benchmarks.link_faults` runs many more."""

import pytest
from support.faults import CASES, FaultRun, cuff_run


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.link}, {case.protocol}")
def test_a_link_recovers_with_no_false_sample_or_pressure(case):
    outcome = FaultRun(case, seed=100).run(len(case.faults))
    assert (outcome.false_samples, outcome.wrong_pressure) == (0, 0)
    assert outcome.recorded > 0.7 * outcome.made and outcome.good_beats > 15
    assert abs(outcome.time_error_s) < 1


def test_each_reading_of_the_subject_is_used_and_no_other():
    taken, used = cuff_run(8, seed=100)
    assert used == taken != []
