"""λ, stable ages and generation time (Fifas, Goujon & Antoine 1998)."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.demography.checks import Numbers
from mse.demography.growth_rate.cases import RATES, GrowthCase, cases_from, doubts_about
from mse.demography.results import Result, keeping_warnings
from mse.errors import InputError
from mse.tables import Source


@dataclass(frozen=True, kw_only=True)
class Growth(Result):
    """The growth of one population or of a grid of them.

    Attributes:
        cases: A row for each population: `lambda`, `growth_rate`, `generation_time` and
            `net_reproduction`. With one population, `summary` repeats its row.
        ages: A row for each population and age: vital rates, stable share and elasticities.
    """

    analysis = "growth"
    cases: pd.DataFrame
    ages: pd.DataFrame


def describe(cases: list[GrowthCase]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `cases` and `ages`, for populations with the same age classes."""
    plus_group = cases[0].schedule.plus_group
    survival = np.stack([case.schedule.survival for case in cases])
    fecundity = np.stack([case.schedule.fecundity for case in cases])
    factor = leslie.growth_factor(survival, fecundity, plus_group=plus_group)
    with np.errstate(all="ignore"):
        solved = (
            abs(leslie.lotka_sum(survival, fecundity, factor, plus_group=plus_group) - 1) < 1e-6
        )
    if not solved.all():
        raise InputError(
            "these rates give no growth rate: the females that breed die out at once, or faster "
            "than a plus group that does not breed"
        )
    table = pd.DataFrame([{"case": number, **case.labels} for number, case in enumerate(cases)])
    table["lambda"] = factor
    table["growth_rate"] = factor - 1
    table["generation_time"] = leslie.generation_time(
        survival, fecundity, factor, plus_group=plus_group
    )
    table["net_reproduction"] = leslie.lotka_sum(survival, fecundity, 1.0, plus_group=plus_group)
    to_survival, to_births = leslie.elasticities(survival, fecundity, factor, plus_group=plus_group)
    shown = survival.copy()
    shown[:, -1] *= plus_group  # without a plus group, nobody outlives the last age
    columns = {
        "case": np.indices(survival.shape)[0],
        "age": np.indices(survival.shape)[1],
        "survival": shown,
        "survivorship": leslie.survivorship(survival),
        "fecundity": fecundity,
        "stable_share": leslie.stable_ages(survival, factor, plus_group=plus_group),
        "survival_elasticity": to_survival,
        "fecundity_elasticity": to_births,
    }
    return table, pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


@whole_numbers
@keeping_warnings
def growth(
    *,
    species: str | Path | LifeHistory | None = None,
    life_table: Source | None = None,
    first_reproduction: Numbers | None = None,
    birth_interval: Numbers | None = None,
    adult_survival: Numbers | None = None,
    juvenile_survival: Numbers | None = None,
    longevity: int | None = None,
    plus_group: bool = False,
) -> Growth:
    """Solve Lotka's equation for a species, a life table, or every combination of four rates.

    Args:
        species: A built-in name or a species file, taken when rare. It grows at its maximum rate
            unless `birth_interval` is given.
        life_table: A file or DataFrame of `age`, `survival` (or `survivorship`) and `fecundity`.
            It may be `{"file": …, "columns": …, "where": …}`.
        first_reproduction: The age at first birth (AFR), or a list of them.
        birth_interval: Years between a female's births (IB), or a list.
        adult_survival: Yearly survival from age 1 (AS), or a list.
        juvenile_survival: Survival through the first year (JS), or a list.
        longevity: The oldest age, with the four rates. The default is 30.
        plus_group: Whether the life table's last row holds all older animals.
    """
    rates = (first_reproduction, birth_interval, adult_survival, juvenile_survival)
    cases = cases_from(
        dict(zip(RATES, rates, strict=True)),
        species=species,
        life_table=life_table,
        plus_group=plus_group,
        longevity=longevity,
    )
    table, ages = describe(cases)
    summary = table.drop(columns="case").iloc[0].to_dict() if len(cases) == 1 else {}
    summary["plus_group"] = cases[0].schedule.plus_group
    return Growth(summary=summary, warnings=doubts_about(cases), cases=table, ages=ages)
