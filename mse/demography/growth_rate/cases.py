"""The populations that `growth` and `sensitivity` are asked about."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.biology.life_history import LifeHistory
from mse.biology.species_file import load_species
from mse.demography import schedules
from mse.demography.checks import Numbers, each_within
from mse.errors import InputError
from mse.ranges import whole
from mse.tables import Source

RATES = ("first_reproduction", "birth_interval", "adult_survival", "juvenile_survival")
MOST_CASES = 10_000


@dataclass(frozen=True)
class GrowthCase:
    """One population: what sets it apart in a table, and its vital rates."""

    labels: dict[str, Any]
    schedule: schedules.Schedule


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def cases_from(
    rates: dict[str, Numbers | None],
    *,
    species: str | Path | LifeHistory | None,
    life_table: Source | None,
    plus_group: bool,
    longevity: int | None,
    growth_factor: Numbers | None = None,
) -> list[GrowthCase]:
    """Every combination of `rates`, or else the species or the life table."""
    options = {**rates, "longevity": longevity, "lambda": growth_factor, "species": species}
    given = [name for name, value in options.items() if value is not None]
    if plus_group and life_table is None:
        raise InputError("--plus-group goes only with --life-table")
    if life_table is not None:
        if given:
            raise InputError(f"{_flag(given[0])} cannot be combined with --life-table")
        schedule = schedules.from_life_table(life_table, plus_group)
        return [GrowthCase({"life_table": schedules.name_of(life_table)}, schedule)]
    if species is None:
        return _grid(rates, 30 if longevity is None else longevity, growth_factor)
    for name in given:
        if name not in ("species", "birth_interval"):
            raise InputError(f"{_flag(name)} cannot be combined with --species")
    life = species if isinstance(species, LifeHistory) else load_species(species)
    if rates["birth_interval"] is None:
        rare = schedules.from_species(life, None)
        interval = 0.5 * life.breeding.max() / rare.fecundity.max()
        return [GrowthCase({"species": life.name, "birth_interval": interval}, rare)]
    return [
        GrowthCase(
            {"species": life.name, "birth_interval": years}, schedules.from_species(life, years)
        )
        for years in _intervals(rates["birth_interval"])
    ]


def _intervals(values: Numbers) -> list[float]:
    return each_within("birth_interval", values, 0.1, 100)


def _grid(
    rates: dict[str, Numbers | None], longevity: int, growth_factor: Numbers | None
) -> list[GrowthCase]:
    longevity = whole("longevity", longevity, 2, schedules.OLDEST_AGE)
    first, interval, adult, juvenile = (rates[name] for name in RATES)
    if growth_factor is not None and interval is not None:
        raise InputError("give --lambda or --birth-interval, not both: each sets the other")
    optional = () if growth_factor is None else ("birth_interval", "juvenile_survival")
    missing = [_flag(name) for name in RATES if rates[name] is None and name not in optional]
    if missing or first is None or adult is None:
        raise InputError(
            f"missing {', '.join(missing)}. Give all of these, or --species, or --life-table"
        )
    axes: list[list[Any]] = [
        [None] if growth_factor is None else each_within("lambda", growth_factor, 0.5, 2),
        each_within("first_reproduction", first, 1, longevity),
        [1.0] if interval is None else _intervals(interval),
        each_within("adult_survival", adult, 0.01, 1),
        [None] if juvenile is None else each_within("juvenile_survival", juvenile, 0.01, 1),
    ]
    if (count := math.prod(map(len, axes))) > MOST_CASES:
        raise InputError(f"the grid has {count:,} combinations; the most is {MOST_CASES:,}")
    cases = []
    for target, age, years, later, calf in itertools.product(*axes):
        calf = later**2 if calf is None else calf
        if target is not None:  # Lotka's sum is inversely proportional to the interval
            years = float(schedules.from_rates(age, 1.0, later, calf, longevity).lotka_sum(target))
        schedule = schedules.from_rates(age, years, later, calf, longevity)
        cases.append(GrowthCase(dict(zip(RATES, (age, years, later, calf), strict=True)), schedule))
    return cases


def doubts_about(cases: list[GrowthCase]) -> tuple[str, ...]:
    """A warning if any case breeds faster than a marine mammal can."""
    fast = sum(case.schedule.fecundity.max() > 0.5 + 1e-9 for case in cases)
    if not fast:
        return ()
    which = "this population" if len(cases) == 1 else f"{fast} of the {len(cases)} cases"
    return (f"In {which}, a female bears more than one young a year.",)
