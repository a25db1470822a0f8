"""The later processes in the run-in, in MNPL, and in starts from real data."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.biology.dynamics import count
from mse.errors import InputError
from mse.evaluation.loop import simulate
from tests.support import assert_mean, model_of, play, run, study

FIT = str(Path(__file__).parents[1] / "assessment" / "format-2")
SEAL = {"species": "harbour-seal", "carrying_capacity": 1e7}
LATER = {"allee_status": 0.15, "status_counts": "mature"}


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "surveys.csv").write_text("year,estimate,cv\n2020,20000,0.5\n")
    rows = "".join(f"{year},400\n" for year in range(2005, 2020))
    (tmp_path / "bycatch.csv").write_text("year,bycatch\n" + rows)
    return str(tmp_path / "surveys.csv"), str(tmp_path / "bycatch.csv")


@pytest.mark.parametrize("timing", ["after-survival", "before-survival"])
def test_the_run_in_is_what_the_random_model_would_give_on_average(timing):
    fishery = {"cv": 0.0, "calf_abandonment": True, "vulnerability": [2.0, 3.0, 1.0]}
    fishery |= {"timing": timing, "female_vulnerability": 2.5}
    depleted = model_of(population=SEAL | LATER | {"initial_status": 0.4}, bycatch=fishery)
    rule = [{"kind": "constant", "limit": float(depleted.history[0, 0, 0])}]
    whole = SEAL | LATER | {"initial_status": 1.0}
    outcome = play(study(years=15, population=whole, bycatch=fishery, procedure=rule), 100)
    assert_mean(outcome.counted[:, 0, -1] / outcome.counted[:, 0, 0].mean(), 0.4)
    assert_mean(outcome.abundance[:, 0, -1], depleted.numbers.sum())


def test_trends_and_unmanaged_bycatch_leave_the_run_in_alone():
    stock = {"initial_status": 0.4}
    later = {"bycatch": {"unmanaged": 900}, "environment": {"mortality_change": 1.0}}
    assert (model_of(population=stock, **later).numbers == model_of(population=stock).numbers).all()


@pytest.mark.parametrize(
    ("stock", "fishery"),
    [
        ({"allee_status": 0.2, "mnpl": 0.65}, {}),
        ({"status_counts": "mature", "mnpl": 0.39}, {"timing": "before-survival"}),
    ],
)
def test_mnpl_is_where_the_simulators_own_steady_yield_peaks(stock, fishery):
    stock = stock | {"species": "harbour-seal", "carrying_capacity": 1e9}
    mnpl = stock["mnpl"]
    rates = {"distribution": "uniform", "min": 0.02, "max": 0.075}
    keys = study(years=400, population=stock, bycatch=fishery | {"cv": 0.0})
    keys |= {"uncertain": {"bycatch.unmanaged_rate": rates}}
    keys |= {"procedure": [{"kind": "constant", "limit": 0}]}
    scenario, outcome = mse.load_study(keys).record.scenarios[0].truth, play(keys, 200)
    status = scenario.model(range(200)).status(outcome.counted)[:, 0, -1]
    assert scenario.mnpl(range(1)) == pytest.approx(mnpl)
    near = np.abs(status - mnpl) < 0.08
    curve = np.polynomial.Polynomial.fit(status[near], outcome.bycatch[near, 0, -1], 4)
    levels = mnpl + np.linspace(-0.05, 0.05, 1001)
    assert levels[curve(levels).argmax()] == pytest.approx(mnpl, abs=0.002)


@pytest.mark.parametrize("years", [0, 15])
def test_abundance_counts_all_animals_whatever_status_counts(years):
    stock = LATER | {"abundance": 13_500, "initial_status": 0.4, "history_years": years}
    model = model_of(population=stock, bycatch={"female_vulnerability": 2.0})
    assert model.numbers.sum() == pytest.approx(13_500)
    assert model.start_status == pytest.approx(0.4)


@pytest.mark.parametrize(
    "start", [{"initial_status": 0.4}, {"initial_status": 0.4, "history_years": 0}, {}]
)
def test_a_survey_of_the_start_would_give_the_real_estimate(tables, start):
    keys = {"history": tables[0], "counts": "non-calves", "exponent": 0.5, "cv_bias": 0.0}
    fishery = {"female_vulnerability": 2.0, "timing": "before-survival"}
    fishery |= {} if start else {"history": tables[1], "history_reported": 0.5}
    model = model_of(population=LATER | start, survey=keys, bycatch=fishery)
    seen = count(model.rates, "non-calves", model.numbers) * model.capacity_counting("non-calves")
    assert seen**0.5 == pytest.approx(20_000)
    assert not start or model.start_status == pytest.approx(0.4)


def test_estimates_centred_on_their_mean_imply_more_animals(tables):
    model = model_of(2000, survey={"history": tables[0], "centre": "mean"})
    assert_mean(20_000 / model.numbers.sum(axis=(1, 2)), 1.0)


@pytest.mark.parametrize("size", ["carrying_capacity", "abundance"])
def test_a_real_history_is_the_share_that_was_reported(tables, tmp_path, size):
    doubled = tmp_path / "doubled.csv"
    doubled.write_text(Path(tables[1]).read_text().replace(",400", ",800"))
    stock = {size: 20_000}
    half = model_of(population=stock, bycatch={"history": tables[1], "history_reported": 0.5})
    whole = model_of(population=stock, bycatch={"history": str(doubled)})
    assert half.numbers == pytest.approx(whole.numbers)
    assert half.capacity == pytest.approx(whole.capacity)
    assert (half.history == 400).all()


def test_an_assessment_starts_with_equal_sexes_and_any_status():
    stock = {"assessment": FIT, "status_counts": "mature"}
    plain = model_of(8, years=3, population={"assessment": FIT})
    model = model_of(8, years=3, population=stock, bycatch={"female_vulnerability": 2.0})
    assert model.numbers.sum(axis=2) == pytest.approx(plain.numbers.sum(axis=2))
    status = model.status(simulate(model, None, 1, range(8)).counted)
    assert status[..., 1] == pytest.approx(status[..., 0], abs=0.05)
    assert (model.start_status != plain.start_status).all()


def test_results_give_the_status_that_is_counted_and_all_the_animals(tmp_path):
    stock = {"initial_status": 0.3, "status_counts": "mature"}
    keys = study(years=10, replicates=8, population=stock)
    rows, outcome = run(keys, tmp_path).read("replicates", procedure="PBR"), play(keys, 8)
    assert (rows["final_abundance"] == outcome.abundance[:, 0, -1]).all()
    growth = outcome.counted[:, 0, -1] / outcome.counted[:, 0, 0]
    assert rows["final_status"].to_numpy() == pytest.approx(0.3 * growth, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"survey": {"error": "iwc", "cv_bias": 2.0}}, "itself sets how far"),
        ({"bycatch": {"estimate_cv": 0.3, "observer_coverage": 0.1}}, "not both"),
        ({"population": {"assessment": FIT, "allee_status": 0.1}}, "no Allee effect"),
        ({"population": {"assessment": FIT}, "bycatch": {"history_reported": 0.5}}, "own data"),
        ({"population": {"allee_status": 0.5, "density_shape": 0.1}}, "even just below K"),
        ({"population": {"allee_status": 0.3, "mnpl": 0.4}}, "no density shape"),
    ],
)
def test_what_cannot_go_together_is_refused_with_the_reason(keys, words):
    with pytest.raises(InputError, match=words):
        model_of(**keys)


@pytest.mark.parametrize("start", [{"initial_status": 0.4}, {}])
def test_a_replicates_start_is_the_same_to_the_last_digit_in_any_batch(tables, start):
    keys = {"survey": {"history": tables[0]}, "bycatch": {"history": tables[1]}}
    many = model_of(40, population=start, **keys)
    for replicates in (1, 2, 7):
        few = model_of(replicates, population=start, **keys)
        assert (few.numbers == many.numbers[:replicates]).all()
        assert (few.capacity == many.capacity[:replicates]).all()
