import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from mse.errors import InputError
from mse.procedures import CLA, IWCCLA
from mse.procedures.cla import batch
from tests.procedures.data_sets import (
    HARD_TRIALS,
    TABLE_5,
    closed_loop,
    coda,
    iwc_cases,
    one_row,
    rows_of,
)
from tests.procedures.plain_cla import PlainCLA

DECLINE = one_row(
    year=40,
    survey_years=[-3, 10, 25, 40],
    estimates=[9000, 9500, 7000, 8000],
    cvs=[0.3, 0.2, 0.15, 0.2],
    bycatch=np.linspace(160, 10, 40),
)


def limit(cla, observed):
    return cla.limits(observed)[0]


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ((), (1911.3, 1062.5, 281.1)),
        (TABLE_5[:-1], (1579.7, 878.1, 232.3)),
        (TABLE_5, (1535.7, 853.6, 225.8)),
    ],
)
def test_table_6(history, expected):
    for rho, value in zip((3.40, 1.89, 0.50), expected, strict=True):
        assert limit(CLA(rho=rho), coda(history)) == pytest.approx(value, rel=0.005)
        assert limit(CLA(rho=rho).precise(), coda(history)) == pytest.approx(value, rel=0.005)
    plain = PlainCLA(rho=1, capacities=3000).limit(coda(history))
    assert limit(CLA(rho=1).precise(), coda(history)) == pytest.approx(plain, rel=1e-4)


def test_the_iwcs_fortran():
    cases = list(iwc_cases())
    assert len(cases) == 48
    for settings, observed, expected in cases:
        for cla in (CLA(**settings), CLA(**settings).precise()):
            assert limit(cla, observed) == pytest.approx(expected, rel=0.005, abs=0.05)


def test_the_iwc_preset_gives_the_iwcs_limits():
    cases = [case for case in iwc_cases() if case[0]["quantile"] == 0.402]
    assert len(cases) > 10
    for _, observed, expected in cases:
        assert limit(IWCCLA().precise(), observed) == pytest.approx(expected, rel=0.002, abs=0.05)


def test_closed_form_with_no_history():
    """One animal leaves D = 1 − 1/K, so the prior on K goes as 1/K² and the limit as R·K/2."""
    precision = 1 / 16 / np.log1p(0.272**2)

    def density(log_u):  # u = estimate / K
        cut_off = (np.log(5 / 3) - log_u - 1 / precision) * np.sqrt(precision)
        return np.exp(2 * log_u) * norm.cdf(cut_off)

    def below(value):  # R is uniform, whatever K is
        share = lambda s: min(value * np.exp(s) / (0.07092 * 180075 / 2), 1)  # noqa: E731
        return quad(lambda s: density(s) * share(s), -15, 10, points=[0, 2], limit=200)[0]

    exact = brentq(lambda value: below(value) / below(1e15) - 0.4, 1, 1e4)
    assert limit(CLA(rho=1).precise(), coda()) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("trial", HARD_TRIALS)
def test_within_one_percent_in_a_closed_loop(trial):
    shown = closed_loop(CLA(rho=2), rows=3, **HARD_TRIALS[trial])
    cla, precise = CLA(rho=2), CLA(rho=2).precise()
    limits = [cla.limits(observed) for observed in shown]
    floor = 5e-7 * HARD_TRIALS[trial].get("capacity", 100_000)
    for observed, found in zip(shown[::3], limits[::3], strict=True):
        assert found == pytest.approx(precise.limits(observed), rel=0.01, abs=floor)
    row = limits[-1].argmax()
    plain = PlainCLA(rho=2, rates=128).limit(shown[-1], row)
    assert limits[-1][row] == pytest.approx(plain, rel=0.01)
    assert precise.limits(shown[-1])[row] == pytest.approx(plain, rel=0.001)


@pytest.mark.parametrize(
    "settings",
    [
        {"quantile": 0.9},
        {"protection_level": 0},
        {"density_shape": 1},
        {"density_shape": 2.39},
        {"likelihood_weight": 1},
        {"min_growth_rate": 0.02, "max_growth_rate": 0.12},
        {"min_growth_rate": 0.04, "max_growth_rate": 0.04},
        {"min_bias": 0.8, "max_bias": 1.2},
        {"min_bias": 1, "max_bias": 1},
        {"min_bias": 0.999, "max_bias": 1.001},
        {"min_depletion": 0.6},
        {"max_depletion": 0.9},
    ],
    ids=str,
)
def test_each_setting_against_the_plain_version(settings):
    plain = PlainCLA(rho=2, **settings).limit(DECLINE)
    assert abs(plain / limit(CLA(rho=2), DECLINE) - 1) > 0.02  # the setting matters
    assert limit(CLA(rho=2, **settings), DECLINE) == pytest.approx(plain, rel=0.01)
    assert limit(CLA(rho=2, **settings).precise(), DECLINE) == pytest.approx(plain, rel=0.001)


def test_a_limit_near_zero():
    """It turns on growth rates far below those that carry the posterior."""
    _, _, depletion, mass = PlainCLA(rho=2).grid(DECLINE)
    protected = sum(
        np.interp(0.5, row[::-1], np.r_[0, np.cumsum(masses[::-1])])
        for row, masses in zip(depletion, mass, strict=True)
    )
    settings = {"rho": 2, "quantile": protected + 0.003}
    plain = PlainCLA(**settings, rates=128, capacities=3000).limit(DECLINE)
    assert 0 < plain < 0.01 * limit(CLA(rho=2), DECLINE)
    assert limit(CLA(**settings), DECLINE) == pytest.approx(plain, rel=0.01)


def test_precise_surveys_that_fall_faster_than_bycatch_explains():
    years = np.arange(0, 21)
    observed = one_row(
        year=20,
        survey_years=years,
        estimates=13_000 * np.exp(-0.08 * (years - 10)),
        cvs=[0.11] * 21,
        bycatch=[9] * 20,
    )
    plain = PlainCLA(rho=2, likelihood_weight=1, rates=128, passes=3).limit(observed)
    assert limit(CLA(rho=2, likelihood_weight=1), observed) == pytest.approx(plain, rel=0.005)


def test_a_prior_that_makes_the_limit_a_function_of_growth_rate_alone():
    """The surveys want a huge K, so it sits at the largest that ends at max_depletion."""
    observed = one_row(year=1, survey_years=[1], estimates=[1e5], cvs=[0.02], bycatch=[10])
    exact = 2 * (0.4 * 0.07092) * (10 / 0.1) * 0.9 * (0.9 - 0.5)
    assert limit(CLA(rho=2, max_depletion=0.9), observed) == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("estimates", [[900, 0, 700, 800], [900, 950, 700, 0], [0, 0, 0, 0]])
@pytest.mark.parametrize("zero_scale", [1000, 100])
def test_zero_estimates(estimates, zero_scale):
    observed = replace(
        DECLINE, estimates=np.array([estimates], float), bycatch=DECLINE.bycatch / 20
    )
    settings = {"rho": 2, "zero_scale": zero_scale, "quantile": 0.7}
    plain = PlainCLA(**settings).limit(observed)
    assert plain > 0
    assert limit(CLA(**settings), observed) == pytest.approx(plain, rel=0.01)


def test_the_cv_of_a_zero_estimate_is_not_used():
    observed = replace(DECLINE, estimates=np.array([[9000, 0, 7000, 8000.0]]))
    blank = replace(observed, cvs=np.array([[0.3, np.nan, 0.15, 0.2]]))
    assert limit(CLA(rho=2), blank) == limit(CLA(rho=2), observed)


def test_an_extinct_stock_gets_no_limit():
    observed = replace(DECLINE, estimates=np.array([[9000, 300, 0, 0.0]]))
    assert limit(CLA(rho=2), observed) == 0


def test_no_history_is_one_animal_before_the_first_survey():
    surveys = {"survey_years": [2000, 2006], "estimates": [300, 350], "cvs": [0.2, 0.3]}
    cla = CLA(rho=2).precise()
    expected = limit(cla, one_row(year=2007, bycatch=[1] + [0] * 7, **surveys))
    for history in ([], [0] * 3, [0] * 30):
        found = limit(cla, one_row(year=2007, bycatch=history, **surveys))
        assert found == pytest.approx(expected, rel=1e-4)


def test_leading_zeros_and_early_surveys_see_k():
    cla = CLA(rho=2).precise()
    padded = replace(DECLINE, bycatch=np.pad(DECLINE.bycatch, ((0, 0), (25, 0))))
    moved = replace(DECLINE, survey_years=np.array([0, 10, 25, 40]))
    for observed in (padded, moved):
        assert limit(cla, observed) == pytest.approx(limit(cla, DECLINE), rel=1e-4)


def test_a_row_depends_on_that_row_alone():
    shown = closed_loop(CLA(rho=3), rows=7, status=0.3, years=120, zeros=0.1)
    together, alone = CLA(rho=3), CLA(rho=3)
    for observed in shown:
        assert together.limits(observed)[4] == limit(alone, rows_of(observed, [4]))


def test_other_data_are_not_mistaken_for_a_continuation():
    first, second = (closed_loop(CLA(rho=3), rows=2, status=s, years=100) for s in (0.05, 0.9))
    used = CLA(rho=3)
    used.limits(first[-2])
    assert (used.limits(second[-1]) == CLA(rho=3).limits(second[-1])).all()
    assert pickle.loads(pickle.dumps(used)) == CLA(rho=3)


@given(
    scale=st.floats(1e-3, 1e3),
    bycatch=st.lists(st.floats(1e-3, 400), min_size=1, max_size=60),
    estimates=st.lists(st.floats(3000, 20_000), min_size=1, max_size=6),
    cv=st.floats(0.05, 1.5),
)
def test_limits_scale_with_the_data_and_rise_with_the_quantile(scale, bycatch, estimates, cv):
    observed = one_row(
        year=len(bycatch),
        survey_years=len(bycatch) - 5 * np.arange(len(estimates))[::-1],
        estimates=estimates,
        cvs=[cv] * len(estimates),
        bycatch=bycatch,
    )
    scaled = replace(
        observed, estimates=observed.estimates * scale, bycatch=observed.bycatch * scale
    )
    exact = limit(CLA(rho=2).precise(), observed)
    assert limit(CLA(rho=2), scaled) / scale == pytest.approx(exact, rel=0.01, abs=0.01)
    assert limit(CLA(rho=2, quantile=0.6), observed) >= exact >= 0


def test_a_series_too_unstable_to_fit_is_refused():
    years = np.arange(0, 601, 100)
    observed = one_row(
        year=600,
        survey_years=years,
        estimates=np.zeros(7),
        cvs=np.ones(7),
        bycatch=[100] * 20 + [20] * 580,
    )
    with pytest.raises(InputError, match=r"^max_growth_rate: over 601 years"):
        CLA(rho=2, min_growth_rate=0.2, max_growth_rate=0.3, quantile=0.9).limits(observed)


@pytest.mark.parametrize(
    ("field", "value", "key"),
    [
        ("estimates", np.array([[1, np.nan, 1, 1]]), "estimates"),
        ("estimates", np.ones((1, 3)), "estimates"),
        ("cvs", np.zeros((1, 4)), "cv"),
        ("bycatch", -np.ones((1, 4)), "bycatch"),
        ("bycatch", np.ones((2, 4)), "bycatch"),
        ("year", 39, "survey_years"),
        ("survey_years", np.array([10, 0, 25, 40]), "survey_years"),
    ],
)
def test_impossible_observations_are_refused(field, value, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        CLA(rho=2).limits(replace(DECLINE, **{field: value}))


def test_the_search_for_the_quantile_does_not_leap_across_a_gap_in_the_density():
    bycatch = np.full(40, 3300.0)
    bycatch[34] = 1.32e7
    unseen = one_row(
        year=40, survey_years=[28, 34], estimates=[0, 0], cvs=[0.5] * 2, bycatch=bycatch
    )
    priors = {"min_growth_rate": 0.00164, "max_growth_rate": 0.00547, "min_depletion": 0.4535}
    # Zero estimates press K down to its least: the great catch, over the share that it may take.
    capacity, rate = 1.32e7 / (1 - 0.4535), 0.00547
    for quantile in np.linspace(0.3, 0.5, 21):
        found = limit(CLA(rho=1, protection_level=0, quantile=quantile, **priors), unseen)
        assert 0.5 < found / (rate * capacity * 0.4535**2) < 1


def test_data_too_hard_for_single_precision_keep_their_accuracy_among_easy_ones():
    hard = (
        replace(DECLINE, cvs=np.full((1, 4), 0.005)),
        replace(DECLINE, bycatch=1e-30 * DECLINE.bycatch),
    )
    rows = (DECLINE, *hard)
    fields = ("estimates", "cvs", "bycatch")
    together = replace(DECLINE, **{f: np.vstack([getattr(one, f) for one in rows]) for f in fields})
    settings = {"rho": 1, "min_bias": 0.8, "likelihood_weight": 0.5}
    found = CLA(**settings).limits(together)
    assert found.tolist() == [limit(CLA(**settings), one) for one in rows]
    # With next to no bycatch, the limit does not depend on how little there was.
    little = replace(DECLINE, bycatch=1e-7 * DECLINE.bycatch)
    assert found[2] == pytest.approx(limit(CLA(**settings).precise(), little), rel=0.01)
    assert found[1] == pytest.approx(PlainCLA(**settings).limit(hard[0]), rel=0.01)


@pytest.mark.parametrize("cla", [CLA(rho=1), CLA(rho=1).precise()], ids=["quick", "precise"])
def test_a_limit_does_not_depend_on_how_far_other_rows_have_lengthened_the_table(cla, monkeypatch):
    found = set()
    for rows in (4, 256, batch.LONGEST_TABLE // 4):
        monkeypatch.setattr(batch, "FIRST_TABLE", rows)
        found.add(limit(cla, DECLINE))
    assert len(found) == 1
