import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse.evaluation import statistics
from mse.evaluation.objectives import Objective


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=50))
def test_quantiles_are_numpys(values):
    expected = np.quantile(values, list(statistics.QUANTILES.values()))
    assert statistics.quantiles(np.array(values)) == pytest.approx(expected, abs=1e-6)


def test_never_counts_as_later_than_all_others():
    delays = np.array([np.inf, 1, 2, 3, np.inf])
    assert statistics.quantiles(delays, [0.25, 0.5, 0.51, 0.95]).tolist() == [2, 3, np.inf, np.inf]


def test_recovery_is_the_first_year_at_the_target():
    status = np.array([[0.5, 0.8, 0.7], [0.9, 0.1, 0.1], [0.1, 0.2, 0.3], [0.1, 0.2, 0.9]])
    year = statistics.recovery_year(status, 0.8)
    assert year.tolist() == [1, 0, np.inf, 2]
    without = np.array([0, 0, np.inf, np.inf])
    assert statistics.recovery_delay(year, without, 2).tolist() == [1, 0, np.inf, -1]


@given(st.integers(0, 40), st.integers(1, 2000))
def test_the_interval_of_a_probability_is_wilsons(successes, failures):
    interval = stats.binomtest(successes, successes + failures).proportion_ci(method="wilson")
    assert statistics.proportion(successes, successes + failures)[2:] == pytest.approx(
        tuple(interval), abs=1e-9
    )


def test_limit_statistics_weigh_each_limit_by_its_years():
    mean, cv, change = statistics.limit_statistics(np.array([100.0, 300.0]), np.array([3, 1]))
    yearly = np.array([100, 100, 100, 300])
    assert (mean, cv, change) == pytest.approx((150, yearly.std() / 150, 1.0))


@pytest.mark.parametrize(
    ("measure", "level", "horizon", "margin"),
    [
        ("status", 0.8, None, -0.1),
        ("status", 0.8, 3, 0.1),
        ("status", "mnpl", None, 0.2),
        ("floor", 0.3, None, -0.1),
        ("floor", 0.3, 1, 0.1),
        ("max_delay", 2, None, 0.1),
        ("max_delay", 1, None, -0.3),
    ],
)
def test_margins(measure, level, horizon, margin):
    status, unfished = np.array([[[0.5, 0.4, 0.2, 0.9, 0.7]]]), np.array([[[0.5, 0.8, 1, 1, 1]]])
    objective = Objective(measure=measure, level=level, probability=0.5, horizon=horizon)
    assert objective.margins(status, unfished, 0.8, np.array([0.5])).item() == pytest.approx(margin)
