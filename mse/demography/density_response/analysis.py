"""How far density dependence can make up for added mortality (Goujon & Gascuel)."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mse._arguments import whole_numbers
from mse.biology import leslie
from mse.biology.curves import class_survival, survival_and_maturity
from mse.biology.life_history import LifeHistory
from mse.demography.checks import rates_by_age
from mse.demography.density_response import inputs
from mse.demography.density_response.model import DensityModel, Response
from mse.demography.handover import obstacles
from mse.demography.results import Result
from mse.demography.schedules import birth_rate_for
from mse.errors import InputError
from mse.ranges import whole

SETTLED = 0.001  # the paper's equilibrium: a yearly change below 1 ‰
SHAPES = (1.0, 2.4, 5.0)
_SEARCH_YEARS = 1000


@dataclass(frozen=True, kw_only=True)
class Compensation(Result):
    """A population's response to added mortality. Status is N / K, and rates are shares a year.

    Attributes:
        parameters: Each parameter with a limit: its value at K, when rare and at the new
            equilibrium, and its compensatory capacity (the paper's Tables 4 and 7).
        single: The outcome if one parameter responds alone, for z = 1, 2.4 and 5 (Table 5).
        subsets: Capacity, equilibrium and MNPL for every set of parameters (Fig. 3).
        cumulative: The range of capacities for each number of parameters (Table 6).
        projection: Status by year, with and without compensation.
        surface: The equilibrium against z and the limit, for one parameter at a time (Fig. 2).
        ages: Survival and calves for each age, at K and when rare, and the added mortality.
    """

    analysis = "compensation"
    bulky = ("surface",)
    parameters: pd.DataFrame
    single: pd.DataFrame
    subsets: pd.DataFrame
    cumulative: pd.DataFrame
    projection: pd.DataFrame
    surface: pd.DataFrame
    ages: pd.DataFrame


def _first(reached: Any) -> int | None:
    return int(np.argmax(reached)) if np.any(reached) else None


def _settling(model: DensityModel, equilibrium: float) -> tuple[int | None, float]:
    """The first year after which status always changes by under 1 ‰ a year, and its status."""
    if equilibrium == 0:
        return None, math.nan
    for years in (250, _SEARCH_YEARS):
        status = model.project(years)
        moving = np.flatnonzero(np.abs(status[1:] / status[:-1] - 1) >= SETTLED)
        year = int(moving[-1]) + 1 if len(moving) else 0
        if year < years - 50:
            return year, float(status[year])
    return None, math.nan


def _capacity(model: DensityModel) -> float:
    return float(model.undisturbed().growth_factor(0.0)) - model.baseline()


def _bearable(model: DensityModel) -> float:
    """The greatest mortality, added at every age, that the responses can make up for."""
    baseline = model.baseline()

    def surplus(rate: float) -> float:
        return float(dataclasses.replace(model, added_mortality=rate).growth_factor(0.0)) - baseline

    if surplus(0.0) <= 0:
        return 0.0
    return math.nan if surplus(0.99) >= 0 else float(brentq(surplus, 0.0, 0.99))


def _alone(model: DensityModel, known: Mapping[str, Response]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables for each parameter on its own. The value that it must reach does not depend on z."""
    single, surface = [], []
    for name, response in known.items():
        linear = dataclasses.replace(model, responses={name: Response(response.limit, 1.0)})
        level, start = linear.equilibrium(), model.curves[name]
        value = float(np.asarray(linear.values(level)[name])) if level else math.nan
        for shape in SHAPES:
            curved = dataclasses.replace(model, responses={name: Response(response.limit, shape)})
            status = level ** (1 / shape)
            single.append((name, shape, value, status, *_settling(curved, status), curved.mnpl()))
        for reach, shape in itertools.product(np.arange(1, 41) / 40, np.arange(4, 49) / 4):
            status = max(1 - (1 - level) / reach, 0.0) ** (1 / shape)
            surface.append((name, start + reach * (response.limit - start), shape, status))
    columns = ["value", "equilibrium", "years_to_equilibrium", "status_when_settled", "mnpl"]
    return (
        pd.DataFrame(single, columns=["parameter", "z", *columns]),
        pd.DataFrame(surface, columns=["parameter", "limit", "z", "equilibrium"]),
    )


def _together(model: DensityModel, known: Mapping[str, Response]) -> pd.DataFrame:
    rows = []
    for count in range(1, len(known) + 1):
        for names in itertools.combinations(known, count):
            subset = dataclasses.replace(model, responses={name: known[name] for name in names})
            outcome = (_capacity(subset), subset.equilibrium(), subset.mnpl())
            rows.append((count, " ".join(names), *outcome))
    return pd.DataFrame(rows, columns=["count", "parameters", "capacity", "equilibrium", "mnpl"])


def _for_trials(model: DensityModel, name: str) -> LifeHistory:
    """The simulator's nearest life history: survival at K and when rare, and growth when rare."""
    survival, maturity = survival_and_maturity(model.curves)
    rare = np.append(class_survival(model.values(0.0)), 0.0)
    added = np.append(model.added_mortality, np.ravel(model.added_mortality)[-1])
    life = LifeHistory(
        name=name,
        survival=tuple(survival.tolist()),
        maturity=tuple(maturity.tolist()),
        max_survival=tuple(np.maximum(rare, survival).tolist()) if any(rare > survival) else None,
        vulnerability=tuple((added / added.max()).tolist()) if np.ptp(added) else None,
        source=f"Goujon & Gascuel's model, with compensation in {', '.join(model.responses)}",
    )
    # The simulator's mothers must survive the year to give birth, so better survival alone
    # gives it slightly more growth than the paper's matrix. Births may not fall to offset that.
    births = birth_rate_for(life, 1.0, rare=False) * life.breeding
    least = float(leslie.growth_factor(life.max_survival or life.survival, births))
    paper = float(model.undisturbed().growth_factor(0.0)) / model.baseline()
    return dataclasses.replace(life, max_growth_rate=math.ceil((max(paper, least) - 1) * 1e9) / 1e9)


@whole_numbers
def compensation(
    *,
    species: str | Path = "common-dolphin",
    values: Mapping[str, float] | None = None,
    density_dependent: str | Sequence[str] = "all",
    z: float | Mapping[str, float] = 1.0,
    limits: Mapping[str, float] | None = None,
    added_mortality: float | Mapping[str, float] | None = None,
    years: int = 200,
) -> Compensation:
    """Add mortality to a population at K, and see how far density dependence makes up for it.

    Args:
        species: `common-dolphin`, `striped-dolphin`, or a TOML file with all 14 curve parameters.
        values: Curve parameters to change, such as `{"first_calving": 9}`.
        density_dependent: The parameters that respond: a list of names, `"all"` (every one that
            has a limit) or `"none"`.
        z: The shape of every response, or a shape for each name (the key `"all"` sets the rest).
        limits: Values when rare, by name, in place of the paper's.
        added_mortality: The yearly share that dies of those that survive natural causes, at every
            age or by group: `{"0-2": 0.02, "3+": 0.005}`. The default is the paper's driftnet
            mortality for its dolphins.
        years: The length of the projection.
    """
    species = inputs.source_of(species)
    curves = inputs.curves_from(species, values or {})
    limit_of = inputs.limits_from(species, curves, limits or {})
    chosen, known = inputs.responses_from(density_dependent, limit_of, z)
    years = whole("years", years, 1, 10_000)
    if added_mortality is None:
        if str(species) not in inputs.DRIFTNET_MORTALITY:
            raise InputError("give --added-mortality: only the paper's dolphins have a default")
        added_mortality = inputs.DRIFTNET_MORTALITY[str(species)]
    added = rates_by_age("added_mortality", added_mortality, int(curves["longevity"]))
    model = DensityModel(curves, chosen, added)
    baseline, fished = model.baseline(), float(model.growth_factor(1.0))
    if not 0.9 < baseline < 1.1:
        raise InputError(f"these curves give λ = {baseline:.3f} at K, where it should be near 1")

    level = model.equilibrium()
    settled_year, settled_status = _settling(model, level)
    horizon = max(years, _SEARCH_YEARS)
    path, plain = model.project(horizon), DensityModel(curves, {}, added).project(horizon)
    published = inputs.LIMITS.get(str(species), {})
    parameters = [
        {
            "parameter": name,
            "symbol": inputs.SYMBOLS[name],
            "responds": name in chosen,
            "z": response.shape,
            "at_capacity": curves[name],
            "limit": response.limit,
            "limit_inferred": name in inputs.INFERRED and response.limit == published.get(name),
            "at_equilibrium": float(np.asarray(model.values(level)[name])) if level else math.nan,
            "capacity": _capacity(DensityModel(curves, {name: response})),
        }
        for name, response in known.items()
    ]
    single, surface = _alone(model, known)
    subsets = _together(model, known)
    ages = pd.DataFrame({"age": np.arange(len(added)), "added_mortality": added})
    for label, status in (("at_capacity", 1.0), ("when_rare", 0.0)):
        ages[f"survival_{label}"] = class_survival(model.values(status))
        ages[f"calves_{label}"] = 2 * model.matrix(status)[0]

    warnings = []
    if abs(baseline - 1) > SETTLED:
        warnings.append(
            f"These curves give λ = {baseline:.4f} at K. Growth is measured against that, as if "
            "the population were stable there; adjust the curves until λ is near 1."
        )
    if 0 < level < 0.2:
        warnings.append("The equilibrium is below 20 % of K, which the paper counts as extinct.")
    life = _for_trials(model, Path(species).stem) if _capacity(model) > 1e-9 else None
    bearable = _bearable(model)
    summary = {
        "species": Path(species).stem,
        "density_dependent": list(chosen),
        "added_mortality": added_mortality,
        "bycatch_rate": model.bycatch_rate(1.0),
        "lambda_at_capacity": baseline,
        "lambda": fished,
        "lambda_change": fished - baseline,
        "years_to_halve": _first(path <= 0.5),
        "years_to_halve_uncompensated": _first(plain <= 0.5),
        "capacity": _capacity(model),
        "max_added_mortality": bearable,
        "max_bycatch_rate": DensityModel(curves, chosen, bearable).bycatch_rate(0.0)
        if not math.isnan(bearable)
        else math.nan,
        "equilibrium": level,
        "years_to_equilibrium": settled_year,
        "status_when_settled": settled_status,
        "mnpl": model.mnpl(),
        "curves": curves,
    }
    projection = {"year": np.arange(horizon + 1), "status": path, "status_uncompensated": plain}
    handover = ["Nothing responds to density."]
    if life:
        handover = obstacles(life, "population.max_growth_rate", "population.birth_rate_cap")
    return Compensation(
        summary=summary,
        warnings=tuple(warnings),
        species=life,
        species_warnings=tuple(handover),
        parameters=pd.DataFrame(parameters),
        single=single,
        subsets=subsets,
        cumulative=subsets.groupby("count", as_index=False).agg(
            lowest=("capacity", "min"), highest=("capacity", "max")
        ),
        projection=pd.DataFrame(projection).head(years + 1),
        surface=surface,
        ages=ages,
    )
