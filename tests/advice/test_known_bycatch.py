"""Bycatch with gaps and errors, and the verdict on it."""

import numpy as np
import pandas as pd
import pytest

from mse.advice.cautions import verdict
from mse.advice.stock import filled, from_counts, until
from mse.errors import InputError
from mse.stock.bycatch import KnownBycatch
from mse.stock.stock import stock_of
from mse.tables import read_abundance, read_mortality


def stock(bycatch, years=(2012, 2024), seen=None, seen_cv=None):
    surveys = pd.DataFrame({"year": years, "estimate": 8000, "cv": 0.2})
    read = stock_of(read_abundance(surveys), read_mortality(pd.DataFrame(bycatch)))
    return from_counts(read, seen, seen_cv)


def test_an_unknown_year_takes_the_five_nearest_and_the_earlier_on_a_tie():
    known = {"year": [2014, 2015, 2016, 2018, 2019, 2020], "bycatch": [10, 20, 30, 40, 50, 600]}
    (area,) = filled(stock(known)).areas
    history = dict(zip(area.bycatch.years, area.bycatch.bycatch, strict=True))
    assert (history[2012], history[2017], history[2023]) == (30, 30, 148)
    assert area.filled_years == [2012, 2013, 2017, 2021, 2022, 2023]
    assert (area.year, area.known.recent) == (2024, 148)


def test_each_use_says_what_it_needs_of_the_same_stock():
    gappy = stock({"year": [2020, 2022], "bycatch": [10, 30]})
    assert gappy.areas[0].known.recent == 20
    with pytest.raises(InputError, match="2021 is missing"):
        gappy.with_whole_histories()
    assert until(gappy, 2020).with_whole_histories().areas[0].year == 2021


def test_yearly_errors_shrink_in_the_mean_and_a_periods_does_not():
    yearly = stock({"year": range(2020, 2024), "bycatch": 80, "cv": 0.4}).areas[0].known
    period = stock({"Period": ["2020-2023"], "Bycatch a year": [80], "CV": [0.4]}).areas[0].known
    assert (yearly.cv, period.cv) == pytest.approx((0.2, 0.4))


def test_the_chance_above_is_that_of_a_lognormal_error():
    draws = 40 * np.random.default_rng(1).lognormal(0, np.sqrt(np.log(1.25)), 200_000)
    chance = KnownBycatch({2024: 40}, cv=0.5).chance_above(46)
    assert chance == pytest.approx((draws > 46).mean(), abs=0.004)


@pytest.mark.parametrize(
    ("known", "options", "kind", "doubts"),
    [
        (KnownBycatch({2024: 47}), {}, "above", ()),
        (KnownBycatch({2024: 46}), {}, "within", ()),
        (KnownBycatch({2024: 0}, cv=0.5), {}, "within", ()),
        (KnownBycatch({2024: 20}, cv=0.5), {}, "within", ()),
        (KnownBycatch({2024: 40}, cv=0.5), {}, "unclear", ("chance",)),
        (KnownBycatch({2023: 5, 2024: 60}), {}, "unclear", ("latest-year",)),
        (KnownBycatch({2024: 9}, with_unmonitored=50), {}, "unclear", ("unmonitored",)),
        (KnownBycatch({2024: 30}), {"survey_scale": 0.6}, "unclear", ("high-last-survey",)),
        (KnownBycatch({2024: 30}), {"official": 29}, "unclear", ("official",)),
        (KnownBycatch({2024: 30}), {"survey_age": 9}, "unclear", ("old-survey",)),
    ],
)
def test_the_verdict_against_a_limit_of_46(known, options, kind, doubts):
    found = verdict(known, 46, **{"official": 46, "survey_age": 8, "survey_scale": 1} | options)
    assert (found.kind, found.doubts) == (kind, doubts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seen": 72}, "--seen: should be the share"),
        ({"seen": float("nan")}, "--seen: should be the share"),
        ({"seen_cv": 0.1}, "--seen-cv: needs --seen"),
        ({"seen": 0.5, "seen_cv": 8}, "--seen-cv: should be a CV"),
    ],
)
def test_a_share_seen_must_be_one(options, message):
    with pytest.raises(InputError, match=message):
        stock({"year": [2020], "bycatch": [1]}, **options)
