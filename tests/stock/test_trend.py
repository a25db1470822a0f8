"""What a stock's surveys say."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.advice.stock import from_counts, trend_sentence
from mse.stock.findings import findings
from mse.stock.stock import stock_of
from mse.stock.trend import evidence_of
from tests.stock.made_up import GROWTH, STOCKS, YEARS, area, codes, on_trend, share_called_declining


@pytest.mark.parametrize("name", STOCKS)
def test_made_up_stocks_agree_with_a_separate_implementation(name):
    known = STOCKS[name]
    found = evidence_of(known.data, GROWTH)
    ours = (found.trend.slope, found.trend.error, found.bycatch_rate)
    assert ours == pytest.approx((known.slope, known.error, known.bycatch_rate), abs=5.1e-5)
    assert (found.status, codes(known.data)) == (known.status, known.findings)


def test_a_last_survey_beyond_reach_gives_the_limit_at_that_reach():
    data = STOCKS["Level, then 25,000"].data
    (found,) = findings(data, evidence_of(data, GROWTH), GROWTH, limit=100)
    assert "only to 16,010. On that number the limit would be 64." in str(found)


def test_a_last_survey_that_found_none_is_not_called_too_high_for_the_one_before_it():
    data = area([2012, 2016, 2020, 2024], [1000, 1000, 5000, 0], 0.1)
    assert "high-last-survey" not in codes(data)
    assert evidence_of(data, GROWTH).survey_scale == 1


def test_a_level_stock_is_seldom_called_declining_and_a_falling_one_nearly_always():
    assert 0.01 < share_called_declining(0, 600) < 0.055
    assert share_called_declining(-0.03, 600) > 0.97


@given(st.lists(st.floats(1, 1e6), min_size=1, max_size=9), st.floats(0, 1))
def test_surveys_never_raise_the_range_of_status(estimates, cv):
    found = evidence_of(area(range(2000, 2000 + 3 * len(estimates), 3), estimates, cv), GROWTH)
    low, high = found.status
    assert 0.01 <= low <= 0.3 and low <= high <= 0.9
    assert found.decline or not found.unexplained
    assert 0 < found.survey_scale <= 1


def test_the_error_of_the_share_seen_enters_abundance_and_not_the_trend():
    counts = area(YEARS, on_trend(-0.03), 0.1)
    (whole,) = from_counts(stock_of([counts.surveys]), 0.5, 0.3).areas
    assert whole.surveys.estimates[-1] == 20_000
    assert 1 + whole.surveys.cvs[-1] ** 2 == pytest.approx(1.01 * 1.09)
    one, other = (evidence_of(data, GROWTH).trend for data in (counts, whole))
    assert (other.slope, other.error) == pytest.approx((one.slope, one.error))


def test_unreported_bycatch_can_explain_a_fall():
    data = STOCKS["Falling 3 %"].data
    assert not evidence_of(data, GROWTH, bycatch_bias=20).unexplained
    assert evidence_of(replace(data, known=None), GROWTH, bycatch_bias=20).unexplained


def test_zero_estimates_are_left_out_and_one_survey_says_nothing():
    assert evidence_of(area([2000, 2010], [0, 500], 0.2), GROWTH).trend is None
    trend = evidence_of(area([2000, 2005, 2010], [1000, 0, 500], 0.2), GROWTH).trend
    assert trend.slope == pytest.approx(np.log(0.5) / 10)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Level", "no change (95 % interval: a fall of 1.6 % to a rise of 1.7 %)"),
        ("Falling 3 %", "show a fall of 3 % a year (95 % interval: 1.4 % to 4.6 %)"),
        ("Rising 8 %", "show a rise of 8 % a year (95 % interval: 7 % to 9 %)"),
    ],
)
def test_the_trend_always_has_its_interval(name, words):
    assert words in trend_sentence(None, evidence_of(STOCKS[name].data, GROWTH).trend)
