"""Yearly bycatch from each fleet's catch rate and effort (Dans et al. 2003)."""

from __future__ import annotations

import numpy as np

from mse.errors import InputError, suggestion
from mse.files.faults import fault
from mse.messages import tell, warning
from mse.numerics.arrays import Floats
from mse.tables import YEAR, Column, Source, read_table, words

_FLEET = Column("fleet", ("fishery", "fishing type", "gear"), "text")


def _read_rates(path: Source) -> dict[str, tuple[float, float, float]]:
    """Each fleet's least, likeliest and greatest catch rate."""
    columns = [
        _FLEET,
        Column("minimum", ("min", "low"), minimum=0),
        Column("mode", ("most likely",), required=False, minimum=0),
        Column("maximum", ("max", "high"), minimum=0),
    ]
    table = read_table(path, columns, words.EFFORT)
    low, high = table["minimum"], table["maximum"]
    if "mode" not in table:
        tell(warning("has no column 'mode', so each triangle peaks midway.", place=(table.file,)))
    mode = table["mode"] if "mode" in table else (low + high) / 2
    rates = {}
    for row, fleet in enumerate(map(str, table["fleet"])):
        if fleet in rates:
            raise fault(table.place("fleet", row), f"'{fleet}' appears twice")
        if not low[row] <= mode[row] <= high[row]:
            raise fault(table.place("maximum", row), "needs minimum ≤ mode ≤ maximum")
        rates[fleet] = (low[row], mode[row], high[row])
    return rates


def _read_effort(path: Source, fleets: list[str]) -> Floats:
    """Effort with a row for each year and a column for each fleet."""
    table = read_table(path, [YEAR, _FLEET, Column("effort", minimum=0)], words.EFFORT)
    years = sorted(set(table["year"].tolist()))
    if not years:
        raise InputError(f"{path}: holds no effort")
    effort = np.full((len(years), len(fleets)), np.nan)
    for row, (year, fleet) in enumerate(zip(table["year"], map(str, table["fleet"]), strict=True)):
        place = table.place("fleet", row)
        if fleet not in fleets:
            raise fault(place, f"'{fleet}' has no catch rate. {suggestion(fleet, fleets)}")
        cell = years.index(year), fleets.index(fleet)
        if not np.isnan(effort[cell]):
            raise fault(place, f"'{fleet}' appears twice in {year}")
        effort[cell] = table["effort"][row]
    for year, column in np.argwhere(np.isnan(effort)):
        raise InputError(
            f"{path}: no effort for '{fleets[column]}' in {years[year]}. If it did not fish, give 0"
        )
    return effort


def draw_bycatch(
    catch_rates: Source, effort: Source, draws: int, random: np.random.Generator
) -> Floats:
    """Σ triangular catch rate × effort, all fleets sharing one random year."""
    rates = _read_rates(catch_rates)
    by_year = _read_effort(effort, list(rates))
    years = random.integers(len(by_year), size=draws)
    total = np.zeros(draws)
    for column, (low, mode, high) in enumerate(rates.values()):
        rate = random.triangular(low, mode, high, draws) if low < high else low
        total += rate * by_year[years, column]
    return total
