"""Problems for the tests and the validation."""

import dataclasses
import functools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from mse.assessment.data import data_set
from mse.assessment.model import build_model
from mse.assessment.posterior import run_likelihood, run_population
from mse.assessment.priors import AGE_GROUPS
from mse.assessment.problem import Problem, load_problem
from mse.files import bundled

CASES = Path(__file__).parents[1] / "cases" / "assessment"
FLAT_SURVIVAL = {f"survival_{group}": [0, 1] for group in AGE_GROUPS}
QUICK = "[sampler]\ndraws = 100\nthin = 1\nwarmup = 200\nchains = 2\nmax_doublings = 0\n"


@functools.cache
def coda(scenario):
    return load_problem(f"coda-assessment-{scenario}")


def changed(problem, *, data=None, seed=None, **tables):
    """`problem` with some keys of its tables, or some of its data sets, replaced."""
    stored = problem.to_json()
    for table, keys in tables.items():
        stored["settings"][table] |= keys
    if seed is not None:
        stored["settings"]["seed"] = seed
    rebuilt = Problem.from_json(stored)
    new = {name: data_set(name, columns) for name, columns in (data or {}).items()}
    return dataclasses.replace(rebuilt, data=rebuilt.data | new)


def without_priors(problem, *names):
    """`problem` with the defaults in place of some of its priors."""
    stored = problem.to_json()
    for name in names:
        del stored["settings"]["priors"][name]
    return Problem.from_json(stored)


def every_age(problem):
    """`problem` with a row for each age in each sample of deaths."""
    data = {}
    for name in ("natural_deaths", "bycatch_deaths"):
        wide = problem.data[name].pivot(index=["year", "area"], columns="age", values="deaths")
        wide = wide.reindex(columns=pd.RangeIndex(problem.ages, name="age")).fillna(0)
        data[name] = wide.stack().rename("deaths").reset_index().to_dict("list")
    return changed(problem, data=data)


@functools.cache
def two_stocks():
    """Invented data that use all that the paper's four scenarios leave out."""
    model = {
        "first_year": 2000,
        "last_year": 2008,
        "max_age": 14,
        "old_age": 10,
        "subpopulations": ["north", "south"],
        "start_at_capacity": False,
        "vulnerability": "estimated",
        "age_likelihood": "dirichlet-multinomial",
        "observer_likelihood": "negative-binomial",
    }
    priors = {
        "capacity_females": {"distribution": "lognormal", "median": 8000, "cv": 0.4},
        "initial_females": [1000, 8000],
        "maturity_age": {"distribution": "normal", "mean": 4, "sd": 0.8, "lower": 2.5},
        "density_shape": {"distribution": "log-uniform", "lower": 0.5, "upper": 5},
        "dispersal": [0, 0.1],
        "dispersal[south]": 0.02,
        "bycatch_rate": [0, 0.1],
    }
    for group in AGE_GROUPS:
        priors[f"survival_{group}"] = {"distribution": "beta", "mean": 0.88, "sd": 0.06}
    years, ages = [*range(2000, 2008)], [*range(15)]
    counts = [5, 3, 2, 2, 1, 2, 1, 1, 0, 2, 2, 1, 0, 1, 0]
    data = {
        "abundance": {
            "year": [2001, 2001, 2007, 2007],
            "area": [0, 1, 0, 1],
            "estimate": [9000, 12000, 9500, 10000],
            "cv": [0.2, 0.3, 0.2, 0.25],
        },
        "bycatch": {"year": years * 2, "area": [0] * 8 + [1] * 8, "bycatch": [40] * 8 + [10] * 8},
        "effort": {
            "year": years * 2,
            "area": [-1] * 8 + [1] * 8,
            "fishery": ["trawl"] * 8 + ["gillnet"] * 8,
            "effort": [1000, 1500] * 8,
            "observed_effort": [100, 0, 200, 150] * 4,
            "observed_bycatch": [4, 0, 11, 0] * 4,
        },
        "maturity": {"age": ages[:8], "examined": [6] * 8, "mature": [0, 0, 1, 2, 4, 5, 6, 6]},
        "pregnancy": {
            "year": [2002, 2005],
            "area": [-1, -1],
            "examined": [30, 20],
            "pregnant": [18, 11],
        },
        "natural_deaths": {
            "year": [2003] * 15 + [2006] * 15,
            "area": [0] * 15 + [1] * 15,
            "age": ages * 2,
            "deaths": counts + counts[::-1],
        },
        "bycatch_deaths": {"year": [-1] * 15, "area": [-1] * 15, "age": ages, "deaths": counts},
    }
    return Problem.from_json({"settings": {"model": model, "priors": priors}, "data": data})


def compiled(problem, estimated):
    """The model after a run with these parameters, and its log-likelihood."""
    model = build_model(problem)
    model.work.parameters[:] = estimated
    return model, -np.inf if run_population(model) else run_likelihood(model)


def copy_of_coda(folder, scenario=2, extra=QUICK):
    """A bundled assessment and its data, copied into `folder` with `extra` appended."""
    (folder / "data").mkdir(exist_ok=True)
    for table in (bundled.folder() / "data").glob("coda-*.csv"):
        shutil.copy(table, folder / "data")
    text = bundled.locate(f"coda-assessment-{scenario}").read_text(encoding="utf-8")
    (folder / "fit.toml").write_text(text + extra, encoding="utf-8")
    return folder / "fit.toml"
