"""What each draw of the parameters implies: a life history, a past, and the data expected."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy.special import expit

from mse.assessment import model as places
from mse.assessment.dynamics import POSSIBLE
from mse.assessment.model import BYCATCH, NATURAL, PosteriorModel, build_model
from mse.assessment.posterior import run_likelihood, run_population
from mse.assessment.priors import fishery_names, indexed
from mse.assessment.problem import Problem
from mse.assessment.schema import ALL
from mse.biology.leslie import growth_factor, survivorship
from mse.errors import RunError
from mse.numerics.arrays import Floats

MEANINGS = {
    "capacity_females": "Female non-calves at K",
    "initial_females": "Females at the start of the first year; non-calves only, if there is a K",
    "max_growth_rate": "Yearly growth when rare, without bycatch",
    "growth_rate": "Yearly growth without bycatch",
    "carrying_capacity": "Animals of both sexes and all ages at K, at mid-year",
    "pregnancy_rate": "Share of mature females pregnant, averaged over the years",
    "final_abundance": "Animals of both sexes and all ages, at the last mid-year census",
    "final_status": "Final abundance as a share of K",
    "total_bycatch": "Animals of both sexes caught before the last census",
}


@dataclass(frozen=True)
class Projections:
    """The first axis of each array is the draw. Numbers are of both sexes, at mid-year."""

    values: Floats  # as in `FitWork.values`
    survival: Floats  # age
    vulnerability: Floats  # age
    initial_females: Floats  # subpopulation, as is the next
    capacity_females: Floats
    final_numbers: Floats  # subpopulation × age
    abundance: Floats  # year × subpopulation, as are the next four
    bycatch: Floats
    exposed: Floats
    breeders: Floats
    birth_rate: Floats
    deaths_expected: Floats  # (natural, bycatch) × age, summed over the samples

    def of_areas(self, quantity: int) -> Floats:
        """One of the values that each subpopulation has, as draw × subpopulation."""
        areas = np.arange(self.abundance.shape[2])
        return self.values[:, places.FIRST_AREA + places.PER_AREA * areas + quantity]

    def maturity(self, offset: float = 0.0) -> Floats:
        """The share mature `offset` years past each birthday."""
        age = self.values[:, [places.MATURITY_AGE]]
        width = self.values[:, [places.MATURITY_WIDTH]]
        return expit((np.arange(self.survival.shape[1]) + offset - age) / width)

    @property
    def capacity(self) -> Floats:
        """All animals at the census at K, from the female non-calves half a year after it."""
        alive = survivorship(self.survival)
        later = (alive * np.sqrt(self.survival))[:, 1:].sum(axis=1)
        return 2 * self.capacity_females * (alive.sum(axis=1) / later)[:, None]

    def pregnancy_rate(self, area: int = ALL) -> Floats:
        """The share of mature females pregnant, as draw × year."""
        if area != ALL:
            return 2 * self.birth_rate[:, :, area]
        return 2 * (self.birth_rate * self.breeders).sum(axis=2) / self.breeders.sum(axis=2)


def _snapshot(model: PosteriorModel, sample_sizes: Floats) -> tuple[Floats, ...]:
    work = model.work
    return (
        work.values,
        work.half_survival**2,
        work.vulnerability,
        work.first_size,
        work.first_size / work.first_status,
        2 * work.census[-1],
        2 * work.census.sum(axis=2),
        2 * work.catch_share * work.exposed,
        2 * work.exposed,
        2 * work.breeders,
        work.birth_rate,
        sample_sizes @ work.shares,
    )


def project_draws(problem: Problem, parameters: Floats) -> Projections:
    """Run the model for each row of estimated `parameters`."""
    model = build_model(problem)
    data = model.observations
    sample_sizes = (data.deaths_at[:, 2] == [[NATURAL], [BYCATCH]]) * data.deaths.sum(axis=1)
    arrays = [np.empty((len(parameters), *part.shape)) for part in _snapshot(model, sample_sizes)]
    assert len(arrays) == len(fields(Projections))
    for draw, row in enumerate(parameters):
        model.work.parameters[:] = row
        if run_population(model) != POSSIBLE:
            raise RunError(f"{problem.where}: draw {draw} is not a possible population")
        run_likelihood(model)
        for array, part in zip(arrays, _snapshot(model, sample_sizes), strict=True):
            array[draw] = part
    return Projections(*arrays)


def names_of(stem: str, problem: Problem) -> list[str]:
    """The names that a derived quantity may have: for the whole stock, or for each part of it."""
    return [stem, *indexed(stem, problem.areas)]


def derived(problem: Problem, draws: Projections) -> dict[str, Floats]:
    """The quantities in MEANINGS that this model has, for each draw."""
    settings = problem.settings.model
    columns: dict[str, Floats] = {}

    def add(stem: str, by_area: Floats, labels: tuple[str, ...] = problem.areas) -> None:
        columns.update(zip(indexed(stem, labels), by_area.T, strict=True))

    if settings.density_dependent:
        add("capacity_females", draws.capacity_females)
    if not settings.start_at_capacity:
        add("initial_females", draws.initial_females)
    breeding = np.pad(draws.maturity()[:, :-1], ((0, 0), (1, 0)))
    labels = ("",) if settings.shared_birth_rate else problem.areas
    fecundity = draws.of_areas(places.BIRTH_RATE)[:, : len(labels), None] * breeding[:, None]
    growth = growth_factor(draws.survival[:, None], fecundity) - 1
    add("max_growth_rate" if settings.density_dependent else "growth_rate", growth, labels)
    add("final_abundance", draws.abundance[:, -1])
    if settings.density_dependent:
        add("carrying_capacity", draws.capacity)
        add("final_status", draws.abundance[:, -1] / draws.capacity)
    columns["pregnancy_rate"] = draws.pregnancy_rate().mean(axis=1)
    if len(problem.data["effort"]):
        columns["total_bycatch"] = draws.bycatch[:, :-1].sum(axis=(1, 2))
    stated = {each.name for each in problem.parameters}
    return {name: column for name, column in columns.items() if name not in stated}


def _band(draws: Floats, **labels: object) -> pd.DataFrame:
    """The median and 95 % interval of each column of `draws`, beside `labels`."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    return pd.DataFrame(labels | {"lower": lower, "median": median, "upper": upper})


def trajectories(problem: Problem, draws: Projections) -> pd.DataFrame:
    """A row for each quantity, subpopulation and year."""
    quantities = {
        "abundance": draws.abundance,
        "pregnancy_rate": 2 * draws.birth_rate,
        "bycatch": draws.bycatch[:, :-1],
    }
    if problem.settings.model.density_dependent:
        quantities["status"] = draws.abundance / draws.capacity[:, None]
    bands = [
        _band(
            values[:, :, index],
            quantity=quantity,
            subpopulation=area,
            year=np.array(problem.years[: values.shape[1]], int),
        )
        for quantity, values in quantities.items()
        for index, area in enumerate(problem.areas)
        if values.shape[1]
    ]
    return pd.concat(bands, ignore_index=True)


def fits(problem: Problem, draws: Projections) -> pd.DataFrame:
    """What was observed beside what the model expects, for every data set."""
    data, first, ages = problem.data, problem.years[0], np.arange(problem.ages)
    bands = []

    def add(name: str, expected: Floats, observed: object, size: object, **labels: object) -> None:
        where = {"data": name, "group": "all", "year": np.nan, "age": np.nan} | labels
        bands.append(_band(expected, **where, sample_size=size, observed=observed))

    def by_age(name: str, column: str) -> pd.Series:
        return data[name].groupby("age")[column].sum().reindex(ages, fill_value=0)

    examined = by_age("maturity", "examined")
    add(
        "maturity", draws.maturity(0.5), by_age("maturity", "mature") / examined, examined, age=ages
    )
    add("survival", draws.survival, np.nan, np.nan, age=ages)
    add("vulnerability", draws.vulnerability, np.nan, np.nan, age=ages)
    for kind, name in ((NATURAL, "natural_deaths"), (BYCATCH, "bycatch_deaths")):
        deaths = by_age(name, "deaths")
        if total := deaths.sum():
            add(name, draws.deaths_expected[:, kind] / total, deaths / total, total, age=ages)
    for area, rows in data["abundance"].groupby("area"):
        expected = draws.abundance[:, rows["year"] - first, area]
        where = {"group": problem.areas[area], "year": rows["year"]}
        add("abundance", expected, rows["estimate"], np.nan, **where)
    for area, rows in data["pregnancy"].groupby("area"):
        rates, years = draws.pregnancy_rate(area), rows["year"]
        pooled = (years == ALL).any()
        expected = rates.mean(axis=1, keepdims=True) if pooled else rates[:, years - first]
        where = {"group": "all" if area == ALL else problem.areas[area]}
        where["year"] = np.nan if pooled else years
        add("pregnancy", expected, rows["pregnant"] / rows["examined"], rows["examined"], **where)
    for index, fishery in enumerate(fishery_names(data["effort"])):
        rows = data["effort"][data["effort"]["fishery"] == fishery]
        area, watched = rows["area"].iloc[0], rows["observed_effort"]
        exposed = draws.exposed.sum(axis=2) if area == ALL else draws.exposed[:, :, area]
        rate = draws.values[:, [places.FIRST_AREA + places.PER_AREA * len(problem.areas) + index]]
        expected = rate * exposed[:, rows["year"] - first] / exposed[:, :1]
        observed = rows["observed_bycatch"] / watched
        add("bycatch_rate", expected, observed, watched, group=fishery, year=rows["year"])
    table = pd.concat(bands, ignore_index=True)
    return table.astype({"year": "Int64", "age": "Int64", "sample_size": float})
