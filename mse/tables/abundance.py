"""Reading abundance estimates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.tables.columns import series
from mse.tables.columns.choosing import choose, missing
from mse.tables.columns.cvs import read_cvs
from mse.tables.columns.estimates import ESTIMATE, choose_estimate
from mse.tables.columns.precision import CV, MEASURES, choose_precision
from mse.tables.columns.series import AREA, SPECIES
from mse.tables.layout import opening
from mse.tables.layout.cells import is_missing, parse_year, year_span
from mse.tables.layout.column import Column, parse_number
from mse.tables.layout.header import Header
from mse.tables.layout.sheet import Sheet
from mse.tables.layout.table_file import Source, TableFile

YEAR = replace(series.YEAR, required=False)
RMAX = Column(
    "rmax",
    ("max growth rate", "maximum growth rate", "maximum net productivity rate"),
    "share",
    required=False,
    blank_ok=True,
)
RECOVERY_FACTOR = Column("recovery_factor", ("rf", "fr"), "share", required=False, blank_ok=True)
STATUS = Column(
    "status", ("esa status", "mmpa status", "listing"), "text", required=False, blank_ok=True
)
ROLES = (YEAR, ESTIMATE, *MEASURES, AREA, SPECIES, RMAX, RECOVERY_FACTOR, STATUS)


@dataclass(frozen=True, kw_only=True)
class Surveys:
    """One area's abundance estimates, in order of year.

    Attributes:
        area: Its name, or None if the file has no areas. Among several species, it starts with
            the species: "Grey seal, North".
        years: The year of each survey. None is repeated.
        estimates: Numbers of animals. An estimate may be zero.
        cvs: Their coefficients of variation, as fractions; 0 for a zero estimate that had none,
            and NaN for one that was neither given nor needed.
        source: The file, with `#Sheet` for a workbook.
        notes: What was skipped or assumed in that file, to show to the user.
        dated: False if the file gives no year. There is then one survey, in year 1.
        species: Its name, if the file has a column of species.
        max_growth_rate: The Rmax in the latest row, if the file has one and it was asked for.
        recovery_factor: Likewise, that row's F.
        status: Likewise, its legal status, as it is written.
    """

    area: str | None
    years: NDArray[np.int64]
    estimates: NDArray[np.float64]
    cvs: NDArray[np.float64]
    source: str = ""
    notes: tuple[str, ...] = ()
    dated: bool = True
    species: str | None = None
    max_growth_rate: float | None = None
    recovery_factor: float | None = None
    status: str | None = None


@dataclass(frozen=True, kw_only=True)
class _Needs:
    """What `read_abundance` was told."""

    needs_year: bool
    needs_cv: bool
    latest_only: bool
    stocks: bool
    year: int | None
    cv: float | None


def _fitness(header: Header) -> int:
    return 2 * bool(header.score(MEASURES)) + header.score([YEAR])


def has_heading(table: TableFile, heading: str) -> bool:
    """Whether a table of surveys has a column so headed."""
    return opening.has_heading(table, heading, ROLES, _fitness)


def read_abundance(
    path: Source,
    *,
    needs_year: bool = True,
    needs_cv: bool = True,
    latest_only: bool = False,
    stocks: bool = False,
    year: int | None = None,
    cv: float | str | None = None,
) -> list[Surveys]:
    """The surveys of each area in a table with `year`, `estimate` and `cv` columns.

    A standard error or a 95 % interval may stand in for the CV, and `area` is optional.

    Args:
        path: The file, a DataFrame, or `{"file": …, "columns": …, "where": …}`.
        needs_year: If not, an area's only survey may have no year.
        needs_cv: If not, a CV that is missing or unusable is NaN.
        latest_only: Only each area's latest survey will be used, so a fault in an older one
            leaves the older ones out.
        stocks: Allow several species, and read each stock's own Rmax and recovery factor.
        year: The year, for a table that has none.
        cv: The CV of each estimate that has none.
    """
    needs = _Needs(
        needs_year=needs_year,
        needs_cv=needs_cv,
        latest_only=latest_only,
        stocks=stocks,
        year=None if year is None else int(_typed(year, YEAR)),
        cv=None if cv is None else _typed(cv, CV),
    )
    sheet = opening.open_sheet(path, ROLES, _fitness)
    series.refuse_scaled(sheet)
    choose(sheet, YEAR)
    choose_estimate(sheet)
    if remarks := sheet.header.headings[sheet.positions[ESTIMATE]].remarks(ESTIMATE):
        sheet.notes.append(
            f"the estimates are read as numbers of animals; their heading adds {remarks}"
        )
    try:
        choose_precision(sheet)
    except InputError:
        if needs_cv:
            raise
    _choose_stock_values(sheet, wanted=stocks)
    parts = _split(sheet, needs)
    _check_supplied(sheet, needs)
    found = [_surveys(part, area, species, needs) for area, species, part in parts]
    series.note_seasons(sheet)
    sheet.note_unused(sheet.unused())
    return [replace(one, notes=tuple(dict.fromkeys(sheet.notes))) for one in found]


def one_survey(estimate: float | str, cv: float | str, year: int) -> Surveys:
    """A survey that was typed in, checked as a file's cells would be."""
    return Surveys(
        area=None,
        years=np.array([_typed(year, YEAR)], dtype=np.int64),
        estimates=np.array([_typed(estimate, ESTIMATE)], dtype=float),
        cvs=np.array([_typed(cv, CV)], dtype=float),
        source="--estimate",
    )


def _typed(value: float | str, column: Column) -> float:
    try:
        if column is YEAR:
            return parse_year(str(value))[0]
        return parse_number(value.strip() if isinstance(value, str) else value, column, set())
    except (TypeError, ValueError) as error:
        raise InputError(f"--{column.name}: {error}") from None


def _choose_stock_values(sheet: Sheet, *, wanted: bool) -> None:
    for column in (RMAX, RECOVERY_FACTOR, STATUS):
        if wanted:
            choose(sheet, column)
        else:
            sheet.positions.pop(column, None)
    if RMAX in sheet.positions and RECOVERY_FACTOR.name not in sheet.header.chosen:
        for one in sheet.unused():  # beside Rmax, F can only be the recovery factor
            if one.text == "f":
                sheet.positions.setdefault(RECOVERY_FACTOR, one.position)


def _check_supplied(sheet: Sheet, needs: _Needs) -> None:
    """A year or CV that is given beside the table fills a gap, and never overrules it."""
    if needs.year is not None and YEAR in sheet.positions:
        raise InputError(
            f"{sheet.place(YEAR, 0)}: the table has its own years, so leave out --year"
        )
    if needs.year is None and needs.needs_year and YEAR not in sheet.positions:
        raise missing(sheet, YEAR)
    present = [sheet.cells(sheet.positions[c]) for c in MEASURES if c in sheet.positions]
    gaps = not present or any(all(map(is_missing, row)) for row in zip(*present, strict=True))
    if needs.cv is not None and not gaps:
        raise InputError(f"{sheet.source}: every estimate has its precision, so leave out --cv")


def _split(sheet: Sheet, needs: _Needs) -> list[tuple[str | None, str | None, Sheet]]:
    """The name, species and rows of each series. Rows that hold no survey are left out."""
    dated = YEAR in sheet.positions
    when = sheet.labels(sheet.positions[YEAR]) if dated else [""] * len(sheet)
    species = series.species_of(sheet, several=needs.stocks)
    areas = series.areas_of(sheet, list(zip(species, when, strict=True)))
    used = [sheet.cells(sheet.positions[c]) for c in (ESTIMATE, *MEASURES) if c in sheet.positions]
    blank = [all(map(is_missing, row)) for row in zip(*used, strict=True)]
    if all(map(is_missing, used[0])):
        raise InputError(f"{sheet.place(ESTIMATE, 0)}: the column holds no estimate")
    if any(blank):
        lines = ", ".join(str(sheet.grid.lines[row]) for row in np.array(sheet.body.data)[blank])
        sheet.notes.append(f"rows with no estimate are left out: {sheet.grid.row_word} {lines}")
    groups = series.rows_by_stock(sheet, species, areas, np.flatnonzero(~np.array(blank)).tolist())
    if dated:
        series.refuse_hidden_areas(sheet, groups.values(), strict=True)
    for first, *more in () if dated else groups.values():
        if more and any(one.holds_years for one in sheet.unused()):
            raise missing(sheet, YEAR)
        if more:
            cause = f"{sheet.place(ESTIMATE, more[0])}: this is a second estimate with no year."
            raise series.repeated(sheet, first, more[0], cause, AREA)
    return [(*names, sheet.only(rows)) for names, rows in groups.items()]


def _surveys(sheet: Sheet, area: str | None, species: str | None, needs: _Needs) -> Surveys:
    """One series: all its rows, or the latest alone if that will do and others are faulty."""
    dated = YEAR in sheet.positions
    try:
        years = sheet.read(YEAR) if dated else np.array([needs.year or 1])
        if dated:
            series.refuse_repeats(sheet, range(len(sheet)), years, AREA)
        estimates, cvs = _values(sheet, needs)
    except InputError as fault:
        if not (needs.latest_only and dated) or not (latest := list(_latest(sheet))):
            raise
        row, year = latest[0]
        if len(latest) > 1:
            cause = f"{sheet.place(YEAR, latest[1][0])}: {year} is repeated from {sheet.line(row)}."
            raise series.repeated(sheet, row, latest[1][0], cause, AREA) from None
        older, sheet, years = len(sheet) > 1, sheet.only([row]), np.array([year])
        estimates, cvs = _values(sheet, needs)
        if older:
            cause = str(fault).removeprefix(f"{sheet.source}, ").split(". ")[0]
            sheet.notes.append(
                f"only the latest survey is read, which is all that is used ({cause})"
            )
        if (span := year_span(sheet.labels(sheet.positions[YEAR])[0])) and span[1] > year:
            sheet.notes.append(f"the survey of {year} to {span[1]} counts as one of {year}")
    order = np.argsort(years)
    newest = sheet.only([int(order[-1])])
    rmax, recovery_factor = (
        float(newest.read(column)[0]) if column in sheet.positions else math.nan
        for column in (RMAX, RECOVERY_FACTOR)
    )
    return Surveys(
        area=area,
        years=years[order],
        estimates=estimates[order],
        cvs=cvs[order],
        source=sheet.source,
        dated=dated or needs.year is not None,
        species=species,
        max_growth_rate=None if math.isnan(rmax) else rmax,
        recovery_factor=None if math.isnan(recovery_factor) else recovery_factor,
        status=(str(newest.read(STATUS)[0]) or None) if STATUS in sheet.positions else None,
    )


def _latest(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """Each row that may be the latest, with its first year. None, if any row's date is unclear."""
    spans = [span for cell in sheet.labels(sheet.positions[YEAR]) if (span := year_span(cell))]
    if len(spans) == len(sheet) and sheet.contents(sheet.positions[YEAR]).holds_years:
        start = max(first for first, _ in spans)
        for row, (first, last) in enumerate(spans):
            if first == start or last > start:
                yield row, first


def _values(sheet: Sheet, needs: _Needs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The estimates and their CVs."""
    estimates = sheet.read(ESTIMATE)
    try:
        return estimates, read_cvs(sheet, estimates, needs.cv)
    except InputError:
        if needs.needs_cv or np.isnan(estimates).any():
            raise
    return estimates, np.full(len(sheet), np.nan)
