"""Warnings that the priors, and not the data, made the answer."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse.assessment.fitting import fit_problem
from tests.assessment.examples import changed, coda

BRIEF = {"draws": 500, "thin": 2, "warmup": 800, "chains": 2, "max_doublings": 0}
RISING = pd.read_csv(Path(__file__).parents[1] / "cases" / "44-rising-surveys.csv")


def fitted(scenario, folder, surveys, **changes):
    data = {"abundance": pd.DataFrame(surveys).assign(area=0).to_dict("list")}
    problem = changed(coda(scenario), sampler=BRIEF, data=data, **changes)
    fit = fit_problem(problem, folder, jobs=1, progress=False)
    return " | ".join(fit.warnings), fit.diagnostics.set_index("parameter")


def test_a_decline_against_rising_surveys_is_put_down_to_the_priors(tmp_path):
    warnings, table = fitted(4, tmp_path / "narrow", RISING)
    assert table.loc["growth_rate", "median"] < -0.05
    assert "growth_rate is no evidence of a trend" in warnings
    assert re.search(r"the surveys alone give \+2\.\d % a year", warnings)
    assert table.loc["growth_rate", "informed"] == "weakly"
    assert table.loc["maturity_age", "informed"] == "well"
    # What is said to move with the limit does move when the limit does.
    moved = warnings.partition("That limit also moves ")[2].partition(" | ")[0].split(", ")
    wider = fitted(4, tmp_path / "wide", RISING, priors={"initial_females": [0, 1e6]})[1]
    shift = (wider["mean"] - table["mean"]).abs() / table["sd"]
    assert "growth_rate" in moved and shift["growth_rate"] > 0.5
    assert "maturity_age" not in moved and shift["maturity_age"] < 0.3


def test_a_decline_that_the_surveys_show_is_believed(tmp_path):
    years = np.array([1991, 1996, 2001, 2006])
    surveys = {"year": years, "estimate": 300_000 * 0.95 ** (years - 1991), "cv": 0.1}
    warnings, table = fitted(4, tmp_path, surveys)
    assert table.loc["growth_rate", "median"] == pytest.approx(-0.047, abs=0.01)
    assert table.loc["growth_rate", "informed"] == "well"
    assert "surveys" not in warnings and "limit" not in warnings


@pytest.mark.parametrize(
    "prior", [[0, 30_000], {"distribution": "log-uniform", "lower": 1000, "upper": 30_000}]
)
def test_growth_forced_by_a_limit_on_size_is_not_well_informed(prior, tmp_path):
    surveys = {"year": [2006], "estimate": [180_000], "cv": [0.1]}
    warnings, table = fitted(4, tmp_path, surveys, priors={"initial_females": prior})
    assert table.loc["growth_rate", "lower"] > 0
    assert "initial_females presses against the upper limit" in warnings
    assert "well" not in table.loc[["initial_females", "growth_rate"], "informed"].tolist()
