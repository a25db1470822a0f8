"""The search for a break-even, against replicates whose critical values are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.evaluation.break_even import BreakEvenSearch
from mse.evaluation.objectives import Objective
from tests.evaluation.test_tuning import finish, limits, tuned

AIM = [Objective(measure="status", level=0.8, probability=0.9)]


def crossings(margins, bounds, log=None, **options):
    def margins_of(run):
        if log is not None:
            log.append(len(run.replicates))
        return margins(run.value)[run.replicates, None, None]

    steps = BreakEvenSearch(bounds, AIM, len(margins(bounds[0])), **options).crossings()
    return finish(steps, margins_of)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0.3, 6), st.booleans(), st.booleans(), st.booleans())
def test_it_finds_the_quantile_of_the_critical_values(seed, scale, below, from_zero, speculate):
    critical = scale * limits(seed)
    sign = 1 if below else -1
    (found,) = crossings(
        lambda x: sign * (critical - x), (0 if from_zero else 0.1, 10), speculate=speculate
    )
    truth = np.sort(critical)[100] if below else np.sort(critical)[899]
    assert found.value == pytest.approx(truth, rel=0.003)
    assert np.mean(sign * (critical - found.value) >= 0) >= 0.9
    assert found.cautious == ("lower" if below else "upper")
    assert found.lower < truth < found.upper


@pytest.mark.parametrize(
    ("bounds", "outcome"), [((0.1, 0.7), "at-bound"), ((0.85, 9), "unattainable")]
)
def test_a_range_may_hold_no_crossing(bounds, outcome):
    (found,) = crossings(lambda x: limits() - x, bounds)
    assert found.outcome == outcome


@pytest.mark.parametrize("seed", range(6))
def test_a_crossing_just_inside_the_range_is_not_missed(seed):
    critical = limits(seed)
    truth = np.sort(critical)[100]
    for bounds in ((0.1, truth * 1.01), (truth * 0.99, 5)):
        (found,) = crossings(lambda x: critical - x, bounds)
        assert found.value == pytest.approx(truth, rel=0.003)


@pytest.mark.parametrize(("centre", "width"), [(3, 1.5), (2.3, 0.2)])
@pytest.mark.parametrize("sign", [1, -1], ids=["met in the middle", "fails in the middle"])
def test_both_ends_of_a_middle_are_found(centre, width, sign):
    reach = width * limits()
    found = crossings(lambda x: sign * (reach - abs(x - centre)), (0.5, 8))
    half = np.sort(reach)[100 if sign > 0 else 899]
    assert [one.value for one in found] == pytest.approx([centre - half, centre + half], rel=0.003)
    assert [one.cautious for one in found] == ["upper", "lower"][::sign]


def test_it_runs_few_more_replicates_than_a_tuning():
    spent, by_tuning = [], []
    for seed in range(10):
        critical = limits(seed)
        crossings(lambda x, c=critical: c - x, (0.25, 3), spent)
        tuned(lambda x, _, c=critical: c - x, log=by_tuning, scales_limit=True)
    assert sum(spent) < 1.3 * sum(len(run.replicates) for run in by_tuning)
