"""Each random process against theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse.numerics.streams import stream_keys
from mse.operating import year as kernels
from mse.operating.fishery import remove_bycatch
from mse.operating.population import Population
from mse.operating.survey import Survey
from tests.operating.plain_model import DOLPHIN_MATURITY, DOLPHIN_SURVIVAL
from tests.support import assert_mean, assert_moments, compiled, model_of

MANY = 20_000
vary_births = compiled(kernels.vary_births)


def population(numbers=None, replicates=MANY, **keys):
    made = Population(model_of(**{"years": 2, **keys}), 1, range(replicates))
    if numbers is not None:
        made.state.numbers[:] = np.asarray(numbers, dtype=float)[..., None]
    return made


def fish(made, *limits):
    """What one year's bycatch removes, by subpopulation, age and replicate."""
    before = made.state.numbers.copy()
    limits = np.repeat(np.array(limits, dtype=float)[:, None], before.shape[-1], axis=1)
    remove_bycatch(
        made.state,
        limits,
        made._fishery,
        made._biology,
        made._further,
        made._streams,
        0,
        made._work,
    )
    return before - made.state.numbers


def survey(made):
    """Estimates and reported CVs, by area and replicate."""
    return Survey(made._model, stream_keys(1, "survey", range(made._size))).of(made)


def test_survival_is_binomial_and_independent_between_ages():
    made = population(200)
    kernels.survive(made.state, made._biology, made._further, made._streams, 0, made._work)
    for alive, rate in zip(made.state.numbers[0], DOLPHIN_SURVIVAL, strict=True):
        assert_moments(alive, 200 * rate, 200 * rate * (1 - rate))
    assert np.abs(np.corrcoef(made.state.numbers[0]) - np.eye(31)).max() < 4.5 / np.sqrt(MANY)


def test_catastrophes_strike_all_subpopulations_together_at_the_stated_rate():
    made = population(
        100,
        population={"carrying_capacity": [1000, 1000]},
        environment={"catastrophe_probability": 0.2, "catastrophe_mortality": 0.3},
    )
    kernels.suffer_catastrophe(made.state, made._environment, made._streams, 0, made._work)
    first, second = made.state.numbers.sum(axis=1)
    assert ((first < 3100) == (second < 3100)).all()
    assert_mean(first < 3100, 0.2)
    assert_moments(first[first < 3100], 3100 * 0.7, 3100 * 0.21)


def test_dispersal_conserves_animals_and_shares_them_equally():
    made = population(
        [[900], [0], [0], [0]], population={"carrying_capacity": [1000] * 4, "dispersal": 0.3}
    )
    kernels.disperse(made.state, made._biology, made._streams, 0, made._work)
    assert (made.state.numbers.sum(axis=0) == 900).all()
    for arrived, chance in zip(made.state.numbers[:, 7], (0.7, 0.1, 0.1, 0.1), strict=True):
        assert_moments(arrived, 900 * chance, 900 * chance * (1 - chance))


def test_total_bycatch_is_a_biased_normal_cut_at_zero():
    total = fish(population(10_000, bycatch={"bias": 2.0, "cv": 1.0}), 500).sum(axis=(0, 1))
    assert_mean(total, 1000 * (stats.norm.cdf(1) + stats.norm.pdf(1)))
    assert_mean(total == 0, stats.norm.cdf(-1))
    total = fish(population(10_000, bycatch={"cv": 0.2}), 500).sum(axis=(0, 1))
    assert_moments(total, 500, 100**2 + 1 / 6)


def test_a_limit_below_one_animal_keeps_its_mean():
    assert_moments(fish(population(100, bycatch={"cv": 0.0}), 0.3).sum(axis=(0, 1)), 0.3, 0.21)


def test_bycatch_is_multinomial_over_ages_and_subpopulations():
    made = population(
        [[3000], [1000]],
        population={"carrying_capacity": [1000, 1000]},
        bycatch={"cv": 0.0, "vulnerability": [0.0, 5.0, 1.0]},
        areas={"bycatch_share": [[0.2], [0.9]]},
    )
    caught = fish(made, 400)
    shares = np.outer([600, 900], [0, 5, *[1] * 29]) / (1500 * 34)
    assert (caught.sum(axis=(0, 1)) == 400).all()
    assert (made.state.bycatch[:, 0] == caught.sum(axis=1)).all()
    for cell, share in np.ndenumerate(shares):
        assert_moments(caught[cell], 400 * share, 400 * share * (1 - share))
    assert_mean(
        (caught[0, 1] - 400 * shares[0, 1]) * (caught[1, 1] - 400 * shares[1, 1]),
        -400 * shares[0, 1] * shares[1, 1],
    )


def test_only_animals_that_exist_are_recorded_as_bycatch():
    made = population(2, replicates=50, bycatch={"cv": 0.0})
    fish(made, 1e15)
    assert (made.state.bycatch[0, 0] == 62).all()
    assert not made.state.numbers.any()


def test_calves_die_with_their_mothers_but_are_not_bycatch():
    made = population(2000, bycatch={"cv": 0.0, "calf_abandonment": True})
    lost = fish(made, 6200).sum(axis=(0, 1))
    assert (made.state.bycatch[0, 0] == 6200).all()
    mothers = made.state.birth_rate[0].mean() * 200 * DOLPHIN_MATURITY[:-1].sum()
    assert_mean(lost - 6200, 0.9 * mothers)


def test_births_are_binomial_at_the_density_dependent_rate():
    made = population(1500, population={"density_shape": 2.0})
    kernels.feel_density(made.state, made._biology, made._environment, made._further, 1)
    kernels.breed(made.state, made._biology, made._streams, 1, made._work)
    rate = 0.125562 + (0.2497297 - 0.125562) * (1 - (45_000 / 93_024) ** 2)
    mature = round(1500 * DOLPHIN_MATURITY[:-1].sum())
    assert_moments(made.state.numbers[0, 0], mature * rate, mature * rate * (1 - rate))


def test_birth_noise_is_lognormal_with_mean_one_and_the_stated_memory():
    made = population(environment={"birth_cv": 0.5, "birth_autocorrelation": 0.6})
    variance, deviations = np.log(1.25), []
    assert made.state.birth_deviation == pytest.approx(-variance / 2)
    for year in range(1, 30):
        vary_births(made.state, made._environment, made._streams, year)
        deviations.append(made.state.birth_deviation + variance / 2)
    assert_moments(np.exp(made.state.birth_deviation), 1, 0.25)
    for lag in (1, 2):
        assert_mean(deviations[-1] * deviations[-1 - lag], variance * 0.6**lag)


def test_the_birth_rate_is_capped():
    made = population(environment={"birth_cv": 3.0}, replicates=500)
    made.advance(1, np.zeros(1))
    assert made.state.birth_rate.max() == 0.5


def test_estimates_are_lognormal_about_the_biased_truth():
    made = population(1000, survey={"bias": 1.5, "cv": 0.2, "cv_bias": 2.0})
    assert_moments(np.log(survey(made)[0][0]), np.log(1.5 * 99_000), np.log(1 + 0.4**2))


def test_animals_are_spread_over_areas_multinomially_and_may_be_missed():
    areas = {"survey_share": [[0.5, 0.3, 0.01]], "bycatch_share": [[1.0, 0.0, 0.0]]}
    stock = {"carrying_capacity": 100, "initial_status": 1.0}
    estimates = survey(population(population=stock, survey={"cv_bias": 0.0}, areas=areas))[0]
    for seen, share in zip(
        [*estimates, estimates.sum(axis=0)], (0.5, 0.3, 0.01, 0.81), strict=True
    ):
        assert_moments(seen, 100 * share, 100 * share * (1 - share))
    assert_mean(estimates[2] == 0, 0.99**100)


def test_the_population_follows_a_changing_capacity():
    made = population(replicates=50, years=1000, environment={"capacity_change": -0.5})
    made.advance(1000, np.zeros(1))
    assert made.state.abundance[0, [500, 1000]].mean(axis=1) == pytest.approx(
        [75_000, 50_000], rel=0.035
    )


@given(st.integers(1, 3000), st.floats(0, 500), st.floats(0, 1), st.booleans())
def test_numbers_stay_whole_and_never_negative(capacity, limit, dispersal, abandonment):
    made = population(
        replicates=9,
        years=12,
        population={
            "carrying_capacity": [capacity, 50],
            "dispersal": dispersal,
            "history_years": 0,
        },
        bycatch={"calf_abandonment": abandonment},
    )
    made.advance(12, np.array([limit]))
    numbers, abundance = made.state.numbers, made.state.abundance
    assert (numbers >= 0).all()
    assert (numbers == np.round(numbers)).all()
    assert (numbers.sum(axis=1) == abundance[:, -1]).all()
    assert (made.state.bycatch.sum(axis=0) <= abundance[:, :-1].sum(axis=0)).all()
