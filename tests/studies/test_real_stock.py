"""Studies that start from a real stock's abundance or surveys."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mse
from tests.operating.plain_model import DOLPHIN_MATURITY, DOLPHIN_SURVIVAL
from tests.support import assert_same_results, model_of, run, study

SURVEYS = pd.DataFrame({"year": [2011, 2020], "estimate": [14_200, 13_500], "cv": [0.31, 0.22]})
AREAS = pd.DataFrame(
    {"area": ["North", "South"], "year": 2020, "estimate": [9000, 2000], "cv": [0.2, 0.3]}
)


def bycatch(first, last, animals=300.0, **columns):
    return pd.DataFrame({"year": range(first, last + 1), "bycatch": animals, **columns})


def dolphins_after(capacity, removals):
    """Abundance at the start of each year, from K, in plain arithmetic."""
    alive = np.r_[1, np.cumprod(DOLPHIN_SURVIVAL[:-1])]
    breeding, numbers = np.r_[0, DOLPHIN_MATURITY[:-1]], alive / alive.sum() * capacity
    at_capacity, room, totals = 1 / (alive @ breeding), numbers[1:].sum(), [capacity]
    for taken in removals:
        numbers = numbers * DOLPHIN_SURVIVAL
        numbers = np.r_[0, (numbers * (1 - taken / numbers.sum()))[:-1]]
        rate = at_capacity + (0.2497297 - at_capacity) * (1 - numbers.sum() / room)
        numbers[0] = rate * (numbers @ breeding)
        totals.append(numbers.sum())
    return totals


@pytest.mark.parametrize(
    ("abundance", "status", "capacity"),
    [(13_500, 0.5, 27_000), ([3000, 600], [0.3, 0.75], [10_000, 800])],
)
def test_abundance_equals_the_same_study_with_k_by_hand(tmp_path, abundance, status, capacity):
    one, other = (
        run(
            study(years=20, replicates=16, population={key: size, "initial_status": status}),
            tmp_path / key,
        )
        for key, size in (("abundance", abundance), ("carrying_capacity", capacity))
    )
    assert_same_results(one, other)
    assert one.replicates["start_abundance"].min() == np.min(abundance)


def test_true_abundance_is_the_estimate_over_its_bias_with_a_lognormal_error():
    survey = {"history": SURVEYS, "bias": 1.5, "cv_bias": 2.0}
    model = model_of(4000, survey=survey, population={"initial_status": 0.4})
    truth = stats.lognorm(np.sqrt(np.log(1 + 0.44**2)), scale=9000)
    assert stats.kstest(model.numbers.sum(axis=(1, 2)), truth.cdf).pvalue > 0.001
    assert model.start_status == pytest.approx(0.4)
    assert model.history.size == 0  # no bycatch is invented for the procedures


@settings(max_examples=10)
@given(st.integers(2008, 2022), st.integers(0, 4), st.floats(10, 900))
def test_the_history_alone_takes_the_stock_through_the_survey(first, since, animals):
    history = bycatch(first, max(2019 + since, first), animals)
    model = model_of(survey={"history": SURVEYS, "cv_bias": 0}, bycatch={"history": history})
    removals = np.r_[np.zeros(first - 2000), history["bycatch"]]
    totals = dolphins_after(model.capacity[0, 0], removals)
    assert totals[20] == pytest.approx(13_500, rel=1e-5)
    assert totals[-1] == pytest.approx(model.numbers.sum(), rel=1e-5)


@pytest.mark.parametrize("first", [2010, 2021])
def test_a_low_status_does_not_make_the_stock_collapse_since_its_survey(first):
    model = model_of(
        survey={"history": SURVEYS, "cv_bias": 0},
        bycatch={"history": bycatch(first, 2024)},
        population={"initial_status": 0.3},
    )
    assert model.start_status == pytest.approx(0.3)
    assert 13_500 - 5 * 300 < model.numbers.sum() < 13_500 * 1.04**5


def test_survey_bias_moves_the_run_without_bycatch_only_when_surveys_set_the_start():
    for population, moves in (({}, True), ({"abundance": 13_500}, False)):
        population |= {"initial_status": 0.6}
        keys = study(population=population, survey={"history": SURVEYS}, vary={"survey.bias": [2]})
        base, biased = (x.truth for x in mse.load_study(keys, replicates=8).record.scenarios)
        assert (base.unfished_key != biased.unfished_key) == moves


def test_areas_are_matched_by_name_and_become_subpopulations(tmp_path):
    history = pd.concat(
        [bycatch(2015, 2019, 20, area="south"), bycatch(2015, 2019, 150, area="North")]
    )
    keys = study(
        years=5, replicates=8, survey={"history": AREAS, "cv_bias": 0}, bycatch={"history": history}
    )
    assert model_of(**keys).history[0, :, 0].tolist() == [150, 20]
    results = run(keys, tmp_path)
    assert results.replicates["start_abundance"].tolist() == [9000, 2000] * 16
    assert results.manifest["first_year"] == 2020
    assert results.manifest["subpopulations"] == ["North", "South"]
    again = mse.load_study(results.manifest["study"])  # the DataFrames were recorded whole
    assert again.record.fingerprint == results.manifest["fingerprint"]


def test_mixing_stocks_are_shared_out_so_that_each_area_holds_its_estimate():
    share = [[0.9, 0.1], [0.25, 0.5]]
    areas = {"survey_share": share, "bycatch_share": share}
    model = model_of(survey={"history": AREAS, "cv_bias": 0}, areas=areas)
    assert model.numbers[0].sum(axis=1) @ share == pytest.approx([9000, 2000])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bycatch": {"history": bycatch(2015, 2024, 4000)}}, "could not have borne .* in 2022"),
        ({"bycatch": {"history": bycatch(2015, 2019, 30_000)}}, "could not have borne"),
        ({"bycatch": {"history": bycatch(2010, 2015)}}, "2016 to 2019 are missing"),
        ({"population": {"carrying_capacity": 5000}}, "give this or survey.history"),
        ({"population": {"names": ["a", "b"]}}, "population.names: has 2, but the study needs 1"),
        ({"survey": {"history": AREAS}, "areas": {"names": ["North", "Sooth"]}}, "no such area"),
        (
            {"survey": {"history": AREAS}, "bycatch": {"history": bycatch(2015, 2019)}},
            "no area is named",
        ),
        (
            {"survey": {"history": AREAS}, "population": {"abundance": 9000}},
            "has 2 areas, but the study has 1",
        ),
        ({"areas": {"survey_share": [[1.0], [1.0]]}}, "cannot tell the subpopulations apart"),
        ({"survey": {"history": SURVEYS.assign(estimate=[10, 0])}}, "leave no animals"),
    ],
)
def test_data_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.load_study(study(**{"survey": {"history": SURVEYS}, **keys}), replicates=8)
