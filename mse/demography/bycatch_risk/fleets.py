"""Yearly bycatch from each fleet's catch rate and effort (Dans et al. 2003)."""

from __future__ import annotations

import numpy as np

from mse.demography.schedules import notes_of
from mse.errors import InputError, suggestion
from mse.numerics.arrays import Floats
from mse.tables import Column, Source, read_table
from mse.tables.columns.series import YEAR

_FLEET = Column("fleet", ("fishery", "fishing type", "gear"), "text")


def _read_rates(path: Source) -> tuple[dict[str, tuple[float, float, float]], list[str]]:
    """Each fleet's least, likeliest and greatest catch rate."""
    columns = [
        _FLEET,
        Column("minimum", ("min", "low"), minimum=0),
        Column("mode", ("most likely",), required=False, minimum=0),
        Column("maximum", ("max", "high"), minimum=0),
    ]
    table = read_table(path, columns)
    low, high, notes = table["minimum"], table["maximum"], notes_of(table)
    if "mode" not in table:
        notes.append(f"{path}: has no column 'mode', so each triangle peaks midway.")
    mode = table["mode"] if "mode" in table else (low + high) / 2
    rates = {}
    for row, fleet in enumerate(map(str, table["fleet"])):
        if fleet in rates:
            raise InputError(f"{table.place('fleet', row)}: '{fleet}' appears twice")
        if not low[row] <= mode[row] <= high[row]:
            raise InputError(f"{table.place('maximum', row)}: needs minimum ≤ mode ≤ maximum")
        rates[fleet] = (low[row], mode[row], high[row])
    return rates, notes


def _read_effort(path: Source, fleets: list[str]) -> tuple[Floats, list[str]]:
    """Effort with a row for each year and a column for each fleet."""
    table = read_table(path, [YEAR, _FLEET, Column("effort", minimum=0)])
    years = sorted(set(table["year"].tolist()))
    if not years:
        raise InputError(f"{path}: holds no effort")
    effort = np.full((len(years), len(fleets)), np.nan)
    for row, (year, fleet) in enumerate(zip(table["year"], map(str, table["fleet"]), strict=True)):
        place = table.place("fleet", row)
        if fleet not in fleets:
            raise InputError(f"{place}: '{fleet}' has no catch rate. {suggestion(fleet, fleets)}")
        cell = years.index(year), fleets.index(fleet)
        if not np.isnan(effort[cell]):
            raise InputError(f"{place}: '{fleet}' appears twice in {year}")
        effort[cell] = table["effort"][row]
    for year, column in np.argwhere(np.isnan(effort)):
        raise InputError(
            f"{path}: no effort for '{fleets[column]}' in {years[year]}. If it did not fish, give 0"
        )
    return effort, notes_of(table)


def draw_bycatch(
    catch_rates: Source, effort: Source, draws: int, random: np.random.Generator
) -> tuple[Floats, list[str]]:
    """Σ triangular catch rate × effort, all fleets sharing one random year; and any warnings."""
    rates, rate_notes = _read_rates(catch_rates)
    by_year, effort_notes = _read_effort(effort, list(rates))
    years = random.integers(len(by_year), size=draws)
    total = np.zeros(draws)
    for column, (low, mode, high) in enumerate(rates.values()):
        rate = random.triangular(low, mode, high, draws) if low < high else low
        total += rate * by_year[years, column]
    return total, rate_notes + effort_notes
