"""Reading bycatch: one column, a column for each fishery, or a row for each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.messages import File
from mse.numerics.arrays import Floats
from mse.tables import periods, remarks, series
from mse.tables.bycatch_columns import (
    BYCATCH,
    BYCATCHES,
    FISHERY,
    PART,
    RAISED_BY,
    TOTAL,
    fitness,
    is_coverage,
    settle,
)
from mse.tables.cells import is_missing
from mse.tables.column import AREA, YEAR
from mse.tables.headings import Contents
from mse.tables.layout import is_total
from mse.tables.precision import MEASURES, Measures, given_variances, with_intervals
from mse.tables.records import BycatchSeries, FisheryTakes, Take
from mse.tables.sheet import Sheet, open_sheet, quoted
from mse.tables.table_file import Source
from mse.tables.values import adds_up, check_total_row, marks_proven_by_totals, read, read_role
from mse.tables.words import DIVISIONS

Precision = Literal["needed", "wanted", "unused"]

_DASHES = ("-", "--", "–", "—", "−")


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
    sheet = open_sheet(path, BYCATCHES, fitness)
    measures = settle(sheet)
    kinds = series.species_of(sheet, several=several)
    series.check_species(sheet, list(measures), species)
    rows = _Rows(sheet, measures, precision)
    areas = series.areas_of(sheet, list(zip(kinds, rows.years, rows.labels, strict=True)))
    stocks = series.rows_by_stock(sheet, kinds, areas, range(len(sheet)))
    found = [rows.stock(own, kind, area) for (kind, area), own in stocks.items()]
    if len(set(kinds)) == 1:
        figures = {c.area or "": {y: take.animals for y, take in c.totals.items()} for c in found}
        series.refuse_overlapping_areas(sheet, figures)
    sheet.tell_notes()
    return found


class _Rows:
    """Every row of a table of bycatch.

    Attributes:
        years: The years that each stands for.
        labels: Each one's fishery, or "", and then its sex, quarter or other part.
        totals: Each one's bycatch in one year, or None where it has no figure.
        columns: The same by the fishery that heads each column, if the columns are fisheries.
    """

    def __init__(
        self, sheet: Sheet, measures: dict[Contents, Measures], precision: Precision
    ) -> None:
        self.sheet, self.years = sheet, periods.years_of_rows(sheet)
        fisheries = read_role(sheet, FISHERY) if FISHERY in sheet else [""] * len(sheet)
        divisions = [read(sheet, PART, one) for one in sheet.all(PART)]
        self.labels = list(zip(*map(series.one_spelling, (fisheries, *divisions)), strict=True))

        values, parts = list(measures), sheet.all(BYCATCH)
        self.chief = values[0]
        animals = _figures(sheet, values)
        variances = {
            one: _variances(sheet, one, measures[one], animals[one], precision) for one in values
        }

        def whole(figures: dict[Contents, Floats]) -> Floats:
            """The total if there is one, or else the sum. A row of blanks has none."""
            own = np.array([figures[one] for one in parts])
            added = np.where(np.isnan(own).all(axis=0), np.nan, np.nansum(own, axis=0))
            given = figures[self.chief]
            return np.where(np.isnan(given), added, given) if TOTAL in sheet else added

        self.unfilled = _unfilled(sheet, self.chief, whole(animals))
        factors = remarks.scale(sheet) * periods.yearly_shares(sheet, self.years, values)
        if RAISED_BY in sheet:
            factors = factors * read_role(sheet, RAISED_BY)

        def takes(animals: Floats, variances: Floats) -> list[Take | None]:
            animals = np.where(self.unfilled, np.nan, animals * factors)
            return list(map(_take, animals.tolist(), (variances * factors**2).tolist(), self.years))

        self.totals = takes(whole(animals), whole(variances))
        names = _fishery_names(sheet)
        self.columns = [(name, takes(animals[one], variances[one])) for one, name in names.items()]
        figured = {row: self.years[row][-1] for row, take in enumerate(self.totals) if take}
        series.refuse_years_to_come(sheet, figured)

    def stock(self, own: list[int], species: str, area: str) -> FisheryTakes:
        """One stock's bycatch, from its `own` rows."""
        dated = [(row, year, self.labels[row]) for row in own for year in self.years[row]]
        series.refuse_repeats(self.sheet, dated)
        by_year: dict[int, list[int]] = {}
        for row, year, _ in sorted(dated, key=lambda one: one[1]):
            by_year.setdefault(year, []).append(row)
        totals, unfilled = {}, set()
        for year, rows in by_year.items():
            added = self._added(rows)
            # A total of 0 over nothing but blank rows is a formula that waits for its figures.
            are_zeros = all(self._is_total(row) and self._animals(row) == 0 for row in added)
            if (are_zeros and 0 < len(added) < len(rows)) or all(self.unfilled[rows]):
                unfilled.add(year)
                self.sheet.notes.append(f"{year} is not filled in, so its 0 is no figure")
            elif added:
                totals[year] = _together(self.totals[row] for row in added)
        begun = {year for year in by_year if year <= series.this_year()}  # as a form may go on
        begun = (begun - unfilled) | set(totals) or set(by_year)
        span, takes = range(min(begun), max(begun) + 1), self._by_fishery(own)
        divided = set().union(*takes.values())
        undivided = [year for year in totals if totals[year].animals > 0 and year not in divided]
        return FisheryTakes(
            species=species or None,
            area=area or None,
            years=span,
            takes=takes,
            totals=totals,
            unknown={year: self._place(by_year, year) for year in span if year not in totals},
            undivided={year: self._place(by_year, year) for year in undivided},
            file=self.sheet.file,
        )

    def _by_fishery(self, own: list[int]) -> dict[str | None, dict[int, Take]]:
        """One stock's takes. A fishery is judged on all that it kills, in any month."""
        found: dict[str | None, dict[int, Take]] = {}
        for name, column in self.columns or [(None, self.totals)]:
            for row in [row for row in own if not self._is_total(row)] or own:
                takes = found.setdefault(self.labels[row][0] or name, {})
                for year in self.years[row] if column[row] else ():
                    takes[year] = _together([takes.get(year), column[row]])
        return found

    def _is_total(self, row: int) -> bool:
        return any(map(is_total, self.labels[row]))

    def _animals(self, row: int) -> float:
        take = self.totals[row]
        return take.animals if take else math.nan

    def _added(self, rows: Sequence[int]) -> list[int]:
        """Of a year's rows, those that make up its bycatch. A total must agree with its parts."""

        def takes_in(total: int, row: int) -> bool:
            pairs = zip(self.labels[total], self.labels[row], strict=True)
            return all(is_total(wide) or wide == narrow for wide, narrow in pairs)

        known = [row for row in rows if self.totals[row]]
        added = [row for row in known if not self._is_total(row)]
        totals = [row for row in known if self._is_total(row)]
        for total in sorted(totals, key=lambda row: sum(map(is_total, self.labels[row]))):
            parts = [self._animals(row) for row in added if takes_in(total, row)]
            if not parts:
                added.append(total)
            elif not adds_up(parts, given := self._animals(total)):
                cause = f"the total is {given:.10g}, but its rows add up to {sum(parts):.10g}."
                raise self.sheet.fault(self.chief, total, f"{cause} Correct it, or remove it.")
        return added

    def _place(self, by_year: dict[int, list[int]], year: int) -> File:
        """The cell of a year's bycatch or, if the year has no row, that of the next year."""
        if year in by_year:
            return self.sheet.place(self.chief, by_year[year][0])
        following = min(later for later in by_year if later > year)
        return self.sheet.place(self.sheet[YEAR], by_year[following][0])


def _figures(sheet: Sheet, columns: list[Contents]) -> dict[Contents, Floats]:
    """The numbers in each column."""
    marks = marks_proven_by_totals(columns[0], columns[1:]) if TOTAL in sheet else None
    found = {one: read(sheet, BYCATCH, one, marks) for one in columns}
    if TOTAL not in sheet and len(columns) > 1:
        sheet.notes.append(f"bycatch is the sum of {quoted(columns)}")
    for one, values in found.items():
        if not sheet.all(FISHERY, PART, AREA):
            check_total_row(sheet, one, values)
        # A fishery that shares another's merged cell was monitored, and has nothing more to add.
        for row, at in enumerate(sheet.body.data if sheet.grid.merged else ()):
            first = sheet.columns[sheet.grid.merged.get((at, one.position), (at, one.position))[1]]
            if first is not one and first in columns and first.cells[row] != "":
                values[row] = 0
                sheet.notes.append("a number merged over several fisheries counts for the first")
    return found


def _fishery_names(sheet: Sheet) -> dict[Contents, str | None]:
    """The fishery that each column is of. Its males, or its catch in May, are no fishery apart."""
    parts = sheet.all(BYCATCH)
    are_fisheries = all(one.says("gear", "fleet code", FISHERY.name, BYCATCH.name) for one in parts)
    if len(parts) == 1 or FISHERY in sheet or (TOTAL in sheet and not are_fisheries):
        return {}
    rest = [" ".join(p.text for p in one.phrases if not p.lists & DIVISIONS) for one in parts]
    names: dict[Contents, str | None] = {}
    for one, name in zip(parts, rest, strict=True):
        is_shared = rest.count(name) > 1 and one.says(*DIVISIONS)  # unlike "Cape May gillnet"
        names[one] = (name or "bycatch") if is_shared else sheet.spelling(one)
    return names


def _unfilled(sheet: Sheet, chief: Contents, totals: Floats) -> NDArray[np.bool_]:
    """The rows whose 0 is no figure. Where the rest of its row leaves that open, stop and ask."""
    zeros, parts = totals == 0, sheet.all(BYCATCH) if TOTAL in sheet else []
    if chief.role is TOTAL and not parts:  # then the user has named it, whatever its parts are
        parts = [one for one in sheet.beside() if not one.is_harmless and one.role not in MEASURES]
    rows = list(zip(*(one.cells for one in parts), strict=True)) or [(0,)] * len(sheet)
    blank = np.array([all(map(is_missing, cells)) for cells in rows])
    dashes = np.array([any(cell in _DASHES for cell in cells) for cells in rows])
    # Beside figures, a dash is this table's way to write none.
    doubts = {"its parts are all dashes": blank & dashes & ~(dashes & ~blank).any()}
    for one in sheet.columns:
        if is_coverage(one):
            doubts[f"'{one.heading}' is 0"] = one.numbers == 0
        elif one.says("remark", "description") and sheet.answer("zero_is_blank"):
            doubts[one.heading] = np.array(one.keys) != ""  # the remarks were asked about
    unfilled, answer = zeros & blank & ~dashes, sheet.answer("zero_is_blank")
    for reason, own in doubts.items():
        doubted = own & zeros & ~unfilled
        if doubted.any() and answer is None:
            cause = f"this 0 may only mean that there is no figure, since {reason}. Say which:"
            cures = [
                sheet.cure("such a year's bycatch is unknown", "zero_is_blank", chief),
                sheet.cure("no animal was killed", "zero_is_blank"),
            ]
            raise sheet.fault(chief, int(doubted.argmax()), cause, "zero-bycatch", cures)
        unfilled |= doubted & bool(answer)
    return unfilled


def _variances(
    sheet: Sheet, one: Contents, measures: Measures, animals: Floats, precision: Precision
) -> Floats:
    """Each figure's variance. Unless it is needed, a fault in it is only a warning."""
    variances, given = np.full(len(sheet), np.nan), None
    try:
        if precision != "unused":
            variances = given = given_variances(sheet, one, measures, animals)
            variances = with_intervals(sheet, measures, animals, given)
    except InputError as error:
        if precision == "needed" and given is None:
            raise
        opening = "the precision of the bycatch is left out, since "
        sheet.retell(error, opening, "warning", "precision-left-out")
    return variances


def _take(animals: float, variance: float, years: range) -> Take | None:
    period = years if len(years) > 1 else None
    if math.isnan(animals):
        return None
    return Take(animals, None if math.isnan(variance) else variance, period)


def _together(takes: Iterable[Take | None]) -> Take:
    """The sum of a year's parts, whose errors are taken to be independent."""
    parts = list(filter(None, takes))
    variances = [take.variance for take in parts if take.variance is not None]
    period = max((take.period for take in parts if take.period), key=len, default=None)
    animals = float(np.sum([take.animals for take in parts]))
    return Take(animals, sum(variances) if variances else None, period)
