"""How λ answers a change in each vital rate (Fifas, Goujon & Antoine 1998, Eqs 9–12)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology.life_history import LifeHistory
from mse.demography.checks import Numbers, each_within
from mse.demography.growth_rate.analysis import describe
from mse.demography.growth_rate.cases import RATES, GrowthCase, cases_from, doubts_about
from mse.demography.results import Result, keeping_warnings
from mse.demography.schedules import Schedule, breeding_from, mean_onset
from mse.errors import InputError
from mse.tables import Source

_STEPS = {  # per cent, each taken both ways: those of the paper's Tables II–IV
    "first_reproduction": (5, 10, 20, 30, 40, 50),
    "birth_interval": (10, 25, 50),
    "adult_survival": (1, 2, 3, 5, 10, 15, 20),
    "juvenile_survival": (2, 5, 10),
}
MOST_CASES = 500


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Result):
    """The response of λ to each vital rate.

    Attributes:
        cases: A row for each starting population, with `elasticity_<rate>` for the four rates.
            With one population, `summary` repeats its row.
        changes: A row for each population, `parameter` and `percent` change: the new `value`,
            `lambda` and `lambda_change`. They are NaN where the change is impossible.
        ages: A row for each population and age, with the elasticities by age.
    """

    analysis = "sensitivity"
    cases: pd.DataFrame
    changes: pd.DataFrame
    ages: pd.DataFrame


def _moved_onset(schedule: Schedule, age: float) -> Schedule:
    """The same schedule with maturation moved to a mean of `age`. Senescence stays put."""
    padding = max(math.ceil(age - mean_onset(schedule.fecundity)), 0) * schedule.plus_group
    survival = np.pad(schedule.survival, (0, padding), mode="edge")
    fecundity = np.pad(schedule.fecundity, (0, padding), mode="edge")
    rising, ages = np.maximum.accumulate(fecundity), np.arange(len(fecundity))
    if np.count_nonzero((rising > 0) & (rising < rising[-1])) <= 1:  # a knife edge stays one
        moved = rising[-1] * breeding_from(age, len(ages))
    else:
        moved = np.interp(ages - (age - mean_onset(fecundity)), ages, rising) * (ages > 0)
    waning = np.divide(fecundity, rising, out=np.ones_like(rising), where=rising > 0)
    return Schedule(survival, moved * waning, schedule.plus_group)


def _changed(
    schedule: Schedule, parameter: str, factor: float, whole_years: bool
) -> tuple[float, Schedule | None]:
    """A rate's new value, and the schedule that has it (None if there can be none)."""
    survival, fecundity = schedule.survival.copy(), schedule.fecundity
    if parameter == "first_reproduction":
        age = round(mean_onset(fecundity), 9)
        age = math.floor(age * factor + 1e-9) if whole_years and age % 1 == 0 else age * factor
        possible = age >= 1 and (schedule.plus_group or age <= np.flatnonzero(fecundity)[-1])
        return age, _moved_onset(schedule, age) if possible else None
    if parameter == "birth_interval":
        fecundity = fecundity / factor
        return 0.5 / fecundity.max(), Schedule(survival, fecundity, schedule.plus_group)
    lived = survival if schedule.plus_group else survival[:-1]
    affected = lived[:1] if parameter == "juvenile_survival" else lived[1:]
    affected *= factor
    highest = affected.max(initial=0.0)
    return highest, Schedule(survival, fecundity, schedule.plus_group) if highest <= 1 else None


def _elasticities(case: GrowthCase, factor: float) -> dict[str, float]:
    to_survival, to_births = case.schedule.elasticities(factor)
    age = mean_onset(case.schedule.fecundity)
    # λ has a kink at each whole age of a knife edge, so this is the mean of the two slopes.
    ages = np.array([max(age - 1e-5, 1.0), age + 1e-5])
    early, late = (_moved_onset(case.schedule, each).growth_factor() for each in ages)
    return {
        "elasticity_first_reproduction": float(np.log(late / early) / np.log(ages[1] / ages[0])),
        "elasticity_birth_interval": -to_births.sum(),
        "elasticity_adult_survival": to_survival[1:].sum(),
        "elasticity_juvenile_survival": to_survival[0],
    }


@whole_numbers
@keeping_warnings
def sensitivity(
    *,
    species: str | Path | LifeHistory | None = None,
    life_table: Source | None = None,
    first_reproduction: Numbers | None = None,
    birth_interval: Numbers | None = None,
    adult_survival: Numbers | None = None,
    juvenile_survival: Numbers | None = None,
    longevity: int | None = None,
    plus_group: bool = False,
    growth_factor: Numbers | None = None,
    percent: Numbers | None = None,
    fractional_ages: bool = False,
) -> Sensitivity:
    """Change one vital rate at a time and solve Lotka's equation again; also give elasticities.

    The population is given as for `growth`, whose arguments mean the same here.

    Args:
        growth_factor: The starting λ, or a list, in place of `birth_interval`, which is then
            solved for. `juvenile_survival` defaults to the square of `adult_survival`.
        percent: The changes to make to every rate: 10 is 10 % more. The default is the paper's.
        fractional_ages: Keep a changed age at first reproduction as it is. By default, one that
            starts as a whole number is rounded down to whole years, as in the paper.
    """
    rates = (first_reproduction, birth_interval, adult_survival, juvenile_survival)
    cases = cases_from(
        dict(zip(RATES, rates, strict=True)),
        species=species,
        life_table=life_table,
        plus_group=plus_group,
        longevity=longevity,
        growth_factor=growth_factor,
    )
    if len(cases) > MOST_CASES:
        raise InputError(f"the grid has {len(cases):,} combinations; the most is {MOST_CASES}")
    chosen = None if percent is None else each_within("percent", percent, above=-100, at_most=1000)
    table, ages = describe(cases)
    rows, slopes = [], []
    for number, (case, start) in enumerate(zip(cases, table["lambda"], strict=True)):
        slopes.append(_elasticities(case, start))
        for parameter, steps in _STEPS.items():
            for step in sorted(chosen or [sign * size for size in steps for sign in (-1.0, 1.0)]):
                value, new = _changed(case.schedule, parameter, 1 + step / 100, not fractional_ages)
                factor = float(new.growth_factor()) if new else math.nan
                rows.append((number, parameter, step, value, factor, round(factor - start, 12) + 0))
    columns = ["case", "parameter", "percent", "value", "lambda", "lambda_change"]
    table = table.join(pd.DataFrame(slopes))
    return Sensitivity(
        summary=table.drop(columns="case").iloc[0].to_dict() if len(cases) == 1 else {},
        warnings=doubts_about(cases),
        cases=table,
        changes=pd.DataFrame(rows, columns=columns),
        ages=ages,
    )
