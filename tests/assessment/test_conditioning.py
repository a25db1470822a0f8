"""A posterior converted to the operating model's terms."""

import copy
import dataclasses
from pathlib import Path

import numpy as np
import pytest

from mse.assessment import read_assessment
from mse.assessment.conditioning import convert, describe_source, load_conditioning
from mse.assessment.fitting import fit_problem
from mse.errors import InputError
from tests.assessment.examples import CASES, changed, coda, two_stocks


def operating_year(draws, numbers, bycatch=0.0):
    """Eqs 26–36 without chance, for one subpopulation: draw × age."""
    alive = np.cumprod(np.c_[np.ones(len(numbers)), draws.survival[:, :-1]], axis=1)
    at_capacity = 1 / (alive[:, 1:] * draws.maturity[:, :-1]).sum(axis=1)
    survivors = numbers * draws.survival
    exposed = survivors * draws.vulnerability
    older = (survivors - bycatch * exposed / exposed.sum(axis=1, keepdims=True))[:, :-1]
    crowding = older.sum(axis=1) / (draws.capacity[:, 0] * (1 - 1 / alive.sum(axis=1)))
    room = 1 - crowding**draws.density_shape
    rate = at_capacity + (draws.max_birth_rate - at_capacity) * room
    return np.c_[rate * (older * draws.maturity[:, :-1]).sum(axis=1), older]


def fitted(problem, folder):
    short = {"draws": 100, "thin": 1, "warmup": 200, "chains": 2, "max_doublings": 0}
    return fit_problem(changed(problem, sampler=short), folder, jobs=1, progress=False)


def test_the_numbers_are_the_posteriors(scenario_3):
    draws = load_conditioning(str(scenario_3.folder), Path())
    rows = scenario_3.posterior.iloc[draws.rows]
    assert draws.numbers.shape == (4000, 1, 31)
    assert len(set(draws.rows)) == 4000 and rows["chain"][:20].nunique() == 4
    assert draws.numbers.sum(axis=(1, 2)) == pytest.approx(rows["final_abundance"].to_numpy())
    assert draws.max_birth_rate.tolist() == rows["max_birth_rate"].tolist()
    assert (draws.start_year, *draws.survey_years, *draws.estimates) == (2007, 2006, 180_075)
    assert draws.bycatch.shape == (4000, 17)
    assert np.allclose(draws.bycatch[:, [0, 4, 16]], [243, 2004, 298])  # Table 5
    assert draws.fingerprint == convert(scenario_3).fingerprint
    reordered = dataclasses.replace(scenario_3, posterior=scenario_3.posterior[::-1])
    assert draws.fingerprint != convert(reordered).fingerprint
    resurveyed = copy.deepcopy(scenario_3)
    resurveyed.manifest["assessment"]["data"]["abundance"]["cv"][0] *= 2
    assert draws.fingerprint != convert(resurveyed).fingerprint


def test_a_population_at_capacity_is_at_capacity_in_the_operating_model(tmp_path):
    draws = convert(fitted(changed(coda(1), data={"bycatch": None}), tmp_path))
    numbers = draws.numbers[:, 0]
    assert numbers.sum(axis=1) == pytest.approx(draws.capacity[:, 0], rel=1e-10)
    assert np.allclose(operating_year(draws, numbers), numbers, rtol=1e-10)


def test_the_operating_model_retraces_the_assessments_history(tmp_path):
    draws = convert(fitted(coda(2), tmp_path))
    alive = np.cumprod(np.c_[np.ones(len(draws.rows)), draws.survival[:, :-1]], axis=1)
    numbers = draws.capacity * alive / alive.sum(axis=1, keepdims=True)
    for bycatch in draws.bycatch.T:
        numbers = operating_year(draws, numbers, bycatch[:, None])
    status = draws.numbers.sum(axis=(1, 2)) / draws.capacity[:, 0]
    assert status.mean() < 0.96
    # They differ by half a year's natural deaths among the animals caught, and a lag in births.
    assert numbers.sum(axis=1) / draws.capacity[:, 0] == pytest.approx(status, abs=0.01)


def test_subpopulations_keep_their_own_surveys_and_bycatch(tmp_path):
    fit = fitted(two_stocks(), tmp_path)
    draws = convert(fit)
    rows = fit.posterior.iloc[draws.rows]
    assert draws.survey_subpopulation.tolist() == [0, 1, 0, 1]
    assert draws.dispersal[:, 0].tolist() == rows["dispersal[north]"].tolist()
    assert (draws.dispersal[:, 1] == 0.02).all()
    assert draws.numbers[:, 1].sum(axis=1) == pytest.approx(rows["final_abundance[south]"].values)
    assert draws.bycatch_by_subpopulation.shape == (200, 2, 8)
    assert draws.bycatch.sum(axis=1) == pytest.approx(rows["total_bycatch"].to_numpy())


def test_a_file_is_fitted_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = str(CASES / "131-depleted-and-level.toml")
    assert not describe_source(file, tmp_path)[1]
    assert not Path("results").exists()
    draws = load_conditioning(file, tmp_path, jobs=1, progress=False)
    assert describe_source(file, tmp_path)[1]
    problem, fitted = describe_source("results/131-depleted-and-level", tmp_path)
    assert (len(problem.areas), problem.ages, fitted) == (1, 55, True)
    stored = read_assessment("results/131-depleted-and-level").posterior.iloc[draws.rows]
    assert draws.capacity[:, 0] == pytest.approx(stored["carrying_capacity"].to_numpy())


@pytest.mark.parametrize(
    ("source", "message"),
    [("coda-assessment-4", "no carrying capacity"), ("coda-asessment-2", "'coda-assessment-2'")],
)
def test_an_unusable_source_is_refused(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        describe_source(source, tmp_path)
