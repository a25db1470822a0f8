"""Survival and fecundity by age, from four rates, a species or a life table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.biology.species_file import MAX_AGE_CLASSES
from mse.errors import InputError
from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables import Column, Source, Table, TableFile, read_table, words

OLDEST_AGE = MAX_AGE_CLASSES - 1
AGE = Column(
    "age", ("ages", "age class", "age group"), "count", maximum=OLDEST_AGE, vague=("x", "years")
)


@dataclass(frozen=True)
class Schedule:
    """Vital rates in the conventions of `mse.biology.leslie`, for one population or many."""

    survival: Floats
    fecundity: Floats
    plus_group: bool = False

    def growth_factor(self) -> Floats:
        return leslie.growth_factor(self.survival, self.fecundity, plus_group=self.plus_group)

    def lotka_sum(self, growth: ArrayLike) -> Floats:
        return leslie.lotka_sum(self.survival, self.fecundity, growth, plus_group=self.plus_group)

    def elasticities(self, growth: ArrayLike) -> tuple[Floats, Floats]:
        return leslie.elasticities(
            self.survival, self.fecundity, growth, plus_group=self.plus_group
        )


def breeding_from(first_reproduction: ArrayLike, classes: int) -> Floats:
    """The share of each age that breeds. At 7.25, three quarters start at 7 and the rest at 8."""
    return np.clip(np.arange(classes) + 1 - np.asarray(first_reproduction)[..., None], 0.0, 1.0)


def mean_onset(fecundity: Floats) -> float:
    """The mean age at first reproduction, taking the rise to peak fecundity as maturation."""
    rising = np.maximum.accumulate(fecundity)
    return float((1 - rising / rising[-1]).sum())


def from_rates(
    first_reproduction: ArrayLike,
    birth_interval: ArrayLike,
    adult_survival: ArrayLike,
    juvenile_survival: ArrayLike,
    longevity: int,
) -> Schedule:
    """Fifas et al., Eq 5: JS in the first year, AS after, and 1 / (2 IB) daughters from AFR."""
    first_year = np.arange(longevity + 1) == 0
    survival = np.where(
        first_year, np.asarray(juvenile_survival)[..., None], np.asarray(adult_survival)[..., None]
    )
    daughters = 0.5 / np.asarray(birth_interval)[..., None]
    return Schedule(survival, daughters * breeding_from(first_reproduction, longevity + 1))


def birth_rate_for(life: LifeHistory, growth: float, *, rare: bool) -> float:
    """The calves for each mature animal that give the growth factor `growth`."""
    survival = (rare and life.max_survival) or life.survival
    return 1 / float(leslie.lotka_sum(survival, life.breeding, growth, plus_group=life.plus_group))


def from_species(life: LifeHistory, birth_interval: float | None) -> Schedule:
    """A species when rare, breeding at the given interval or else at its maximum growth."""
    if not (leslie.survivorship(life.survival) * life.breeding).any():
        raise InputError(f"{life.name}: no animal lives to breed")
    if birth_interval is None:
        rate = birth_rate_for(life, 1 + life.max_growth_rate, rare=True)
    else:
        rate = 0.5 / birth_interval
    survival = np.array(life.max_survival or life.survival)
    return Schedule(survival, rate * life.breeding, life.plus_group)


def name_of(source: Source) -> str:
    """What to call a table in results: its file's name, without the folder or the ending."""
    return Path(TableFile.of(source).file).stem or "table"


def unique_ages(table: Table) -> None:
    """Refuse a table that gives an age twice."""
    seen: set[float] = set()
    for row, age in enumerate(table["age"]):
        if age in seen:
            raise fault(table.place("age", row), f"age {age:g} appears twice")
        seen.add(age)


def read_life_table(source: Source, *, fecundity: bool) -> tuple[Floats, Floats]:
    """Survival and (if wanted) fecundity for each age from 0.

    The survival of the last age is NaN if the file gives survivorship.
    """
    columns = [
        AGE,
        Column("survival", ("px", "sx"), "share", required=False, blank_ok=True),
        Column("survivorship", ("lx",), required=False, minimum=0),
        *([Column("fecundity", ("mx", "daughters"), minimum=0, maximum=1)] if fecundity else []),
    ]
    table = read_table(source, columns, words.LIFE_TABLES)
    path = table.file
    unique_ages(table)
    order = np.argsort(table["age"])
    gaps = sorted(set(range(max(len(table), 2))) - set(table["age"].tolist()))
    if gaps:
        raise InputError(f"{path}: age {gaps[0]} is missing; a life table needs every age from 0")
    if "survival" in table:
        survival = table["survival"][order].astype(float)
        for age in np.flatnonzero(np.isnan(survival[:-1])):
            raise fault(table.place("survival", order[age]), "only the last may be blank")
        if "survivorship" in table:
            given = table["survivorship"][order]
            expected = given[0] * leslie.survivorship(survival)
            for age in np.flatnonzero(np.abs(given - expected) > 0.02 * given[0]):
                raise fault(
                    table.place("survivorship", order[age]),
                    f"the survival column implies {expected[age]:.3g}, not {given[age]:g}. "
                    "Keep the column that is right",
                )
    elif "survivorship" in table:
        alive = table["survivorship"][order].astype(float)
        for age in np.flatnonzero(np.diff(alive) > 0):
            raise fault(
                table.place("survivorship", order[age + 1]), "survivorship cannot rise with age"
            )
        if not any(np.isclose(alive[0], 10.0**power) for power in range(7)):
            raise fault(
                table.place("survivorship", order[0]),
                f"survivorship at age 0 must be 1, 100, 1000 or the like, not {alive[0]:g}. "
                "Name yearly rates 'survival'",
            )
        survival = np.append(alive[1:] / alive[:-1].clip(1e-300), np.nan)
    else:
        raise InputError(f"{path}: needs a column 'survival' or 'survivorship'")
    if not fecundity:
        return survival, np.zeros_like(survival)
    daughters = table["fecundity"][order].astype(float)
    if daughters[0] > 0:
        raise fault(table.place("fecundity", order[0]), "newborns cannot give birth")
    if not (leslie.survivorship(survival) * daughters).any():
        raise InputError(f"{path}: no female lives to give birth")
    return survival, daughters


def from_life_table(source: Source, plus_group: bool) -> Schedule:
    """The schedule in a user's table of `age`, `survival` or `survivorship`, and `fecundity`."""
    survival, fecundity = read_life_table(source, fecundity=True)
    if plus_group and not survival[-1] < 1:
        raise InputError("--plus-group needs a 'survival' below 1 for the life table's last age")
    return Schedule(np.nan_to_num(survival), fecundity, plus_group)
