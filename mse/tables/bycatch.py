"""Reading bycatch: one column, a column for each fishery, or a row for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mse.errors import InputError
from mse.messages import File, note, tell
from mse.numerics.arrays import Floats
from mse.tables import exact
from mse.tables.columns import periods, series, subject
from mse.tables.columns.bycatch_columns import BycatchColumns, find_bycatch
from mse.tables.columns.bycatch_headings import BYCATCH, has_bycatch
from mse.tables.columns.bycatch_precision import MEASURES, Figures, from_errors, with_intervals
from mse.tables.columns.bycatch_rows import FISHERY, BycatchRows
from mse.tables.columns.bycatch_zeros import unfilled_rows
from mse.tables.columns.choosing import choose
from mse.tables.columns.fisheries import fishery_in, is_fishery
from mse.tables.columns.periods import PER_PERIOD, PER_YEAR, YEAR
from mse.tables.columns.series import AREA, SPECIES
from mse.tables.layout import opening
from mse.tables.layout.body import is_total
from mse.tables.layout.column import STRUCK_OUT, THOUSANDS, ZERO_IS_BLANK
from mse.tables.layout.header import Header, filled_positions, has_numbers
from mse.tables.layout.sheet import Sheet
from mse.tables.layout.table_file import Source, TableFile
from mse.tables.records import BycatchSeries, FisheryTakes, Take

# The roles that a flag reaches without a table's name. A bare `--column cv=…` is for the surveys.
ROLES = (
    *(YEAR, AREA, FISHERY, SPECIES, BYCATCH),
    *(PER_YEAR, PER_PERIOD, THOUSANDS, STRUCK_OUT, ZERO_IS_BLANK),
)

Precision = Literal["needed", "wanted", "unused"]


def _fitness(header: Header) -> int:
    """A sheet's name counts only if no sheet has a heading for bycatch."""
    return 2 if has_bycatch(header) else subject.names_bycatch(header.grid.file.sheet)


def has_heading(table: TableFile, heading: str) -> bool:
    """Whether a table of bycatch has a column so headed."""
    return opening.has_heading(table, heading, (*ROLES, *MEASURES), _fitness)


def holds_bycatch(path: Source) -> bool:
    """Whether a file has any rows of bycatch, by a heading or by the name of a sheet."""
    table = TableFile.of(path).model_copy(update={"columns": {}, "where": {}, "exact": False})
    for header in opening.candidates(table, ROLES, has_bycatch):
        if has_bycatch(header) and any(map(filled_positions, header.grid.rows[header.stop :])):
            return True
    return any(
        subject.names_bycatch(grid.file.sheet) and any(map(has_numbers, grid.rows))
        for grid in opening.grids_of(table)
    )


def read_mortality(
    path: Source, *, species: str | None = None, several: bool = True, needs_precision: bool = True
) -> list[FisheryTakes]:
    """Each stock's bycatch, from a table with `year` and `bycatch` columns.

    Each fishery may instead have its own column, or its own rows under a `fishery` column. `area`
    is optional, years may be left out, and a row may stand for a period.

    Args:
        path: A file, a DataFrame, or `{"file": …, "columns": …, "where": …}`.
        species: The animal in question. A table that names another is refused.
        several: Whether a column may name several species.
        needs_precision: If not, a CV that cannot be read is left out, with a warning.
    """
    return _read(path, species, several, "needed" if needs_precision else "wanted")


def read_bycatch(path: Source, *, species: str | None = None) -> list[BycatchSeries]:
    """The same table as each area's history, which must have a figure for every year."""
    return [stock.series() for stock in _read(path, species, False, "unused")]


def _read(
    path: Source, species: str | None, several: bool, precision: Precision
) -> list[FisheryTakes]:
    table = TableFile.of(path)
    if table.exact:
        return exact.read_bycatch(table)
    sheet = opening.open_sheet(table, (*ROLES, *MEASURES), _fitness)
    for measure in MEASURES:  # which fishery each is about is settled later
        if measure.name not in sheet.header.chosen:
            sheet.positions.pop(measure, None)
    years = periods.years_of_rows(sheet)
    choose(sheet, FISHERY)
    kinds = series.species_of(sheet, several=several)
    fisheries = [""] * len(sheet)
    if FISHERY in sheet.positions and not any(sheet.cells(sheet.positions[FISHERY])):
        del sheet.positions[FISHERY]  # a column of a form that was not needed
    if FISHERY in sheet.positions:
        fisheries = series.one_spelling(sheet.read(FISHERY))
    areas = series.areas_of(sheet, list(zip(kinds, years, fisheries, strict=True)))
    found = find_bycatch(sheet, of_periods=max(map(len, years)) > 1)
    sheet.reserved.update(found.positions)
    subject.check_species(sheet, found.positions, species)
    subject.check_bycatch(sheet, found.positions, BYCATCH)
    scale = subject.scale(sheet, found.positions)
    factors = scale * periods.yearly_shares(sheet, years, found.positions)
    rows = BycatchRows(sheet, years, fisheries, found.values * factors, found.positions[0])
    figures = _figures(rows, found, factors, precision)
    stocks = series.rows_by_stock(sheet, kinds, areas, range(len(sheet)))
    read = [_stock(rows, figures, own, kind, areas[own[0]]) for (_, kind), own in stocks.items()]
    each_series: dict[tuple[str, str, str], list[int]] = {}
    for row in itertools.chain(*stocks.values()):
        each_series.setdefault((kinds[row], areas[row], fisheries[row]), []).append(row)
    series.refuse_hidden_areas(sheet, each_series.values(), strict=False)
    series.note_seasons(sheet)
    sheet.note_unused()
    sheet.tell_notes()
    return read


@dataclass(frozen=True)
class _Figures:
    """Each row's bycatch in one year, or None where it has none.

    Attributes:
        columns: By the fishery that heads each column, or under None if there is only one.
        totals: Of all the row's columns together.
        unfilled: Whether its 0 is no figure.
    """

    columns: dict[str | None, list[Take | None]]
    totals: list[Take | None]
    unfilled: Sequence[bool]


def _figures(
    rows: BycatchRows, found: BycatchColumns, factors: Floats, precision: Precision
) -> _Figures:
    sheet = rows.sheet
    columns = _fishery_columns(sheet, found, precision)
    variances = _variances(sheet, columns, precision)
    stacked = np.column_stack(list(variances.values()))
    of_totals = np.where(np.isnan(stacked).all(axis=1), np.nan, np.nansum(stacked, axis=1))
    if len(columns) > 1 and found.whole is not None and precision != "unused":
        own = _variances(sheet, {found.whole: found.values}, "wanted")[found.whole]
        of_totals = np.where(np.isnan(own), of_totals, own)
    unfilled = unfilled_rows(sheet, found, rows.years)

    def takes(animals: Floats, variances: Floats) -> list[Take | None]:
        animals = np.where(unfilled, np.nan, animals * factors)
        return list(map(_take, animals.tolist(), (variances * factors**2).tolist(), rows.years))

    by_name: dict[str | None, list[Take | None]] = {}
    for position, animals in columns.items():
        name = sheet.name(position) if len(columns) > 1 else None
        if name in by_name:  # the user has named two columns of one heading
            name = sheet.header.spelling(position)
        by_name[name] = takes(_with_merged(sheet, position, animals, found), variances[position])
    return _Figures(by_name, takes(found.values, of_totals), unfilled.tolist())


def _with_merged(sheet: Sheet, position: int, animals: Floats, found: BycatchColumns) -> Floats:
    """A fishery that shares another's merged cell was monitored, and has nothing more to add."""
    corners = (sheet.grid.covered.get((row, position)) for row in sheet.body.data)
    shares = np.array([corner is not None and corner[1] in found.positions for corner in corners])
    if shares.any():
        sheet.notes.append("a number that is merged over several fisheries counts for the first")
    return np.where(shares & np.isnan(animals), 0.0, animals)


def _take(animals: float, variance: float, years: range) -> Take | None:
    if math.isnan(animals):
        return None
    period = years if len(years) > 1 else None
    return Take(animals, None if math.isnan(variance) else variance, period)


def _fishery_columns(sheet: Sheet, found: BycatchColumns, precision: Precision) -> Figures:
    """The values of each fishery's column, or the totals alone if fisheries have no columns."""
    parts = found.parts
    if len(parts) > 1 and FISHERY not in sheet.positions:
        if found.whole is None or all(is_fishery(sheet.contents(one)) for one in parts):
            return {position: sheet.read(BYCATCH, position) for position in parts}
        if precision == "needed":
            cure = sheet.cure("they are fisheries", BYCATCH, *map(sheet.header.spelling, parts))
            text = "if the total's parts are fisheries, name each to have its category:"
            tell(note(text, place=(sheet.file,), code="unnamed-fisheries", cures=(cure,)))
    return {found.positions[0]: found.values}


def _variances(sheet: Sheet, columns: Figures, precision: Precision) -> Figures:
    variances: Figures = {position: np.full(len(sheet), np.nan) for position in columns}
    if precision == "unused":
        return variances
    with _may_do_without(precision == "wanted"):
        variances = from_errors(sheet, columns)
    with _may_do_without(True):
        variances = with_intervals(sheet, columns, variances)
    return variances


@contextmanager
def _may_do_without(allowed: bool) -> Iterator[None]:
    """If so, a fault in the precision of the bycatch is a warning, and the reading goes on."""
    try:
        yield
    except InputError as error:
        if not allowed:
            raise
        for message in error.messages:
            text = ("the precision of the bycatch is left out, since ", *message.text)
            tell(replace(message, text=text, level="warning", code="precision-left-out"))


def _stock(
    rows: BycatchRows, figures: _Figures, own: list[int], species: str | None, area: str
) -> FisheryTakes:
    """One stock's bycatch, from its `own` rows."""
    by_year = rows.by_year(own)
    unfilled = {
        year
        for year, those in by_year.items()
        if rows.is_unfilled(those) or all(figures.unfilled[row] for row in those)
    }
    if unfilled:
        years = ", ".join(map(str, sorted(unfilled)))
        rows.sheet.notes.append(f"a 0 in a row that is not filled in is no figure: {years}")
    totals = {}
    for year, those in by_year.items():
        added = filter(None, (figures.totals[row] for row in rows.added(year, those)))
        if year not in unfilled and (parts := list(added)):
            totals[year] = _together(parts)
    takes = _by_fishery(rows, figures, own)
    begun = by_year.keys() - unfilled or by_year.keys()  # a form may have rows for years to come
    span = range(min(begun), max(begun) + 1)
    divided = set().union(*takes.values())
    return FisheryTakes(
        species=species,
        area=area or None,
        years=span,
        takes=takes,
        totals=totals,
        unknown={year: _place_of(rows, by_year, year) for year in span if year not in totals},
        undivided={
            year: _place_of(rows, by_year, year)
            for year, total in totals.items()
            if total.animals > 0 and year not in divided
        },
        file=rows.sheet.file,
    )


def _by_fishery(
    rows: BycatchRows, figures: _Figures, own: list[int]
) -> dict[str | None, dict[int, Take]]:
    """One stock's takes. A fishery is judged on all that it kills, whatever the sex or month."""
    parts: dict[str | None, dict[int, list[Take]]] = {}
    of_fisheries = [row for row in own if not is_total(rows.fisheries[row])] or own
    names = [fishery_in(heading) if heading else None for heading in figures.columns]
    for (heading, column), shared in zip(figures.columns.items(), names, strict=True):
        name = shared if names.count(shared) > 1 else heading  # "Cape May gillnet" keeps its name
        for row in of_fisheries:
            by_year = parts.setdefault(rows.fleets[row] or name, {})
            if take := column[row]:
                for year in rows.years[row]:
                    by_year.setdefault(year, []).append(take)
    return {
        name: {year: _together(takes) for year, takes in by_year.items()}
        for name, by_year in parts.items()
    }


def _together(parts: list[Take]) -> Take:
    """The sum of a year's parts, whose errors are taken to be independent."""
    variances = [take.variance for take in parts if take.variance is not None]
    period = max((take.period for take in parts if take.period), key=len, default=None)
    animals = float(np.sum([take.animals for take in parts]))
    return Take(animals, sum(variances) if variances else None, period)


def _place_of(rows: BycatchRows, by_year: dict[int, list[int]], year: int) -> File:
    """The cell of a year's bycatch or, if the year has no row, the year that follows the gap."""
    if year in by_year:
        return rows.sheet.place(rows.position, by_year[year][0])
    following = min(later for later in by_year if later > year)
    return rows.sheet.place(YEAR, by_year[following][0])
