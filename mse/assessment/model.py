"""A problem laid out as the arrays that the compiled model reads and writes.

The kernels bake in the constants here. Naming mse.numerics.compilation makes their cache follow
edits to this file.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.assessment.priors import AGE_GROUPS, SILER, fishery_names, indexed
from mse.assessment.problem import Problem
from mse.assessment.schema import ALL
from mse.numerics.arrays import Floats

Integers = NDArray[np.int64]

NATURAL, BYCATCH = 0, 1
FAMILIES = ("uniform", "log-uniform", "normal", "lognormal", "beta")
UNIFORM, LOG_UNIFORM, NORMAL, LOGNORMAL, BETA = range(5)

# Where each quantity sits in `FitWork.values`. Survival and vulnerability take five places each,
# and concentration two. After FIRST_AREA come six for each subpopulation, then one a fishery.
MATURITY_AGE, MATURITY_WIDTH, DENSITY_SHAPE, OBSERVER_SIZE = range(4)
CONCENTRATION, SURVIVAL, VULNERABILITY, FIRST_AREA = 4, 6, 11, 16
BIRTH_RATE, CAPACITY, INITIAL, INITIAL_STATUS, RECENT, DISPERSAL, PER_AREA = range(7)


class Structure(NamedTuple):
    """The form of the model and its inputs. Years count from the first."""

    siler: bool
    density_dependent: bool
    old_age: int
    vulnerability: Floats  # by age; multiplied by that of the age group
    known_bycatch: Floats  # year × subpopulation, and a last column for the population as a whole
    effort: Floats  # year × fishery
    fishery_area: Integers
    recent_year: Integers  # by subpopulation: that of its `recent_abundance`


class Priors(NamedTuple):
    """The estimated parameters' priors, and which parameter fills each place of the values."""

    family: Integers
    bounds: Floats
    shape: Floats
    source: Integers  # negative where the value is fixed


class FittedData(NamedTuple):
    """The data. Each `*_at` array holds the year and the subpopulation (or fishery) of a row."""

    survey_at: Integers
    surveys: Floats  # log estimate, variance of the log
    maturity: Floats  # age × (immature, mature)
    pregnancy_at: Integers
    pregnancy: Floats  # not pregnant, pregnant
    deaths_at: Integers  # with a third column: NATURAL or BYCATCH
    deaths: Floats  # sample × age
    observer_at: Integers
    observer: Floats  # effort observed, animals seen caught


class SizeSearch(NamedTuple):
    """The state of the search for each subpopulation's first size."""

    step: Floats  # the last change in size
    miss: Floats  # recent abundance over its target, less 1
    last_miss: Floats
    inverse: Floats  # H: the change in each size that would change each miss by 1


class FitWork(NamedTuple):
    """What one evaluation leaves behind. Numbers are of females."""

    parameters: Floats
    values: Floats
    half_survival: Floats  # by age, over half a year
    survivorship: Floats
    breeding: Floats  # by age: m(a - 1)
    vulnerability: Floats  # by age, at most 1
    first_size: Floats  # by subpopulation, as `initial_females`
    first_status: Floats  # by subpopulation: that over K
    first_ages: Floats  # subpopulation × age, for a first size of 1
    numbers: Floats  # subpopulation × age, at the turn of the year
    census: Floats  # year × subpopulation × age, just after the births
    deaths: Floats  # year × subpopulation × age, natural; with no ages if no data need them
    birth_rate: Floats  # year × subpopulation, as are the next three
    breeders: Floats
    exposed: Floats  # the census, weighted by vulnerability
    catch_share: Floats  # of the exposed
    shares: Floats  # sample of deaths × age, as expected
    search: SizeSearch


class PosteriorModel(NamedTuple):
    """All that the log-posterior needs. It is written to, so each thread needs its own."""

    structure: Structure
    priors: Priors
    observations: FittedData
    work: FitWork


def _places(problem: Problem) -> list[str]:
    """The parameter that belongs in each place of `FitWork.values`."""
    settings, areas = problem.settings.model, problem.areas
    names = ["maturity_age", "maturity_width", "density_shape", "observer_size"]
    names += ["natural_concentration", "bycatch_concentration"]
    names += SILER if settings.survival == "siler" else [f"survival_{g}" for g in AGE_GROUPS]
    names += [f"vulnerability_{group}" for group in AGE_GROUPS]
    births = "max_birth_rate" if settings.density_dependent else "birth_rate"
    for area in range(len(areas)):
        names.append(births if settings.shared_birth_rate else indexed(births, areas)[area])
        stems = ("capacity_females", "initial_females", "initial_status", "recent_abundance")
        names += [indexed(stem, areas)[area] for stem in (*stems, "dispersal")]
    return names + indexed("bycatch_rate", fishery_names(problem.data["effort"]))


def _columns(table: pd.DataFrame, *names: str, dtype: type = float) -> NDArray:
    return np.array(table[list(names)].to_numpy(), dtype=dtype, order="C")


def _structure(problem: Problem, data: dict[str, pd.DataFrame]) -> Structure:
    settings, years = problem.settings.model, len(problem.years)
    known = np.zeros((years, len(problem.areas) + 1))
    year, area = _columns(data["bycatch"], "year", "area", dtype=np.int64).T
    known[year, area] = data["bycatch"]["bycatch"]
    fisheries = fishery_names(data["effort"])
    effort, fishery_area = np.zeros((years, len(fisheries))), np.zeros(len(fisheries), np.int64)
    year, fishery, area = _columns(data["effort"], "year", "fishery", "area", dtype=np.int64).T
    effort[year, fishery], fishery_area[fishery] = data["effort"]["effort"], area
    latest = data["abundance"].groupby("area")["year"].max()
    by_age = isinstance(settings.vulnerability, list)
    return Structure(
        siler=settings.survival == "siler",
        density_dependent=settings.density_dependent,
        old_age=settings.old_age,
        vulnerability=np.array(settings.vulnerability if by_age else [1] * problem.ages, float),
        known_bycatch=known,
        effort=effort,
        fishery_area=fishery_area,
        recent_year=latest.reindex(range(len(problem.areas)), fill_value=years - 1).to_numpy(
            copy=True
        ),
    )


def _observations(problem: Problem, data: dict[str, pd.DataFrame]) -> FittedData:
    estimates, cvs = _columns(data["abundance"], "estimate", "cv").T
    maturity = np.zeros((problem.ages, 2))
    for age, examined, mature in _columns(data["maturity"], "age", "examined", "mature"):
        maturity[int(age)] += examined - mature, mature
    examined, pregnant = _columns(data["pregnancy"], "examined", "pregnant").T
    samples: dict[tuple[int, int, int], Floats] = {}
    for kind, name in ((NATURAL, "natural_deaths"), (BYCATCH, "bycatch_deaths")):
        rows = _columns(data[name], "year", "area", "age", "deaths", dtype=np.int64)
        for year, area, age, deaths in rows[rows[:, 3] > 0]:
            samples.setdefault((year, area, kind), np.zeros(problem.ages))[age] += deaths
    watched = data["effort"][data["effort"]["observed_effort"] > 0]
    return FittedData(
        survey_at=_columns(data["abundance"], "year", "area", dtype=np.int64),
        surveys=np.column_stack([np.log(estimates), np.log1p(cvs**2)]),
        maturity=maturity,
        pregnancy_at=_columns(data["pregnancy"], "year", "area", dtype=np.int64),
        pregnancy=np.column_stack([examined - pregnant, pregnant]),
        deaths_at=np.array(list(samples), np.int64).reshape(-1, 3),
        deaths=np.array(list(samples.values()), float).reshape(-1, problem.ages),
        observer_at=_columns(watched, "year", "fishery", dtype=np.int64),
        observer=_columns(watched, "observed_effort", "observed_bycatch"),
    )


def build_model(problem: Problem) -> PosteriorModel:
    """The arrays for `problem`, with fresh room to work in."""
    data = dict(problem.data)
    for name, table in data.items():
        if "year" in table:
            years = table["year"].to_numpy()
            data[name] = table.assign(year=np.where(years == ALL, ALL, years - problem.years[0]))
    data["effort"] = data["effort"].assign(fishery=pd.factorize(data["effort"]["fishery"])[0])

    free = problem.estimated
    position = {parameter.name: index for index, parameter in enumerate(free)}
    # A place that this model has no parameter for holds a value with no effect.
    fixed = {f"vulnerability_{group}": 1.0 for group in AGE_GROUPS}
    fixed |= dict.fromkeys(indexed("initial_status", problem.areas), 1.0)
    fixed |= {parameter.name: parameter.prior.lower for parameter in problem.parameters}
    places = _places(problem)
    priors = Priors(
        family=np.array([FAMILIES.index(each.prior.family) for each in free], np.int64),
        bounds=np.array([(each.prior.lower, each.prior.upper) for each in free], float),
        shape=np.array([each.prior.shape for each in free], float),
        source=np.array([position.get(name, -1) for name in places], np.int64),
    )
    ages, areas = problem.ages, len(problem.areas)
    cells = len(problem.years), areas
    observations = _observations(problem, data)
    work = FitWork(
        parameters=np.zeros(len(free)),
        values=np.array([fixed.get(name, 0.0) for name in places], float),
        half_survival=np.zeros(ages),
        survivorship=np.zeros(ages),
        breeding=np.zeros(ages),
        vulnerability=np.zeros(ages),
        first_size=np.zeros(areas),
        first_status=np.ones(areas),
        first_ages=np.zeros((areas, ages)),
        numbers=np.zeros((areas, ages)),
        census=np.zeros((*cells, ages)),
        deaths=np.zeros((*cells, ages if len(data["natural_deaths"]) else 0)),
        birth_rate=np.zeros(cells),
        breeders=np.zeros(cells),
        exposed=np.zeros(cells),
        catch_share=np.zeros(cells),
        shares=np.zeros(observations.deaths.shape),
        search=SizeSearch(
            np.zeros(areas), np.zeros(areas), np.zeros(areas), np.zeros((areas, areas))
        ),
    )
    return PosteriorModel(_structure(problem, data), priors, observations, work)
