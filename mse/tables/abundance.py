"""Reading abundance estimates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import Cure, File, Option, note, tell, warning
from mse.tables import exact
from mse.tables.columns import series, subject
from mse.tables.columns.choosing import choose, missing
from mse.tables.columns.cvs import read_cvs
from mse.tables.columns.estimates import ESTIMATE, choose_estimate
from mse.tables.columns.precision import CV, MEASURES, choose_precision
from mse.tables.columns.series import AREA, SPECIES
from mse.tables.layout import opening
from mse.tables.layout.cells import is_missing, parse_year, readings, year_span
from mse.tables.layout.column import STRUCK_OUT, THOUSANDS, ZERO_IS_BLANK, Column, parse_number
from mse.tables.layout.header import Header
from mse.tables.layout.sheet import Sheet
from mse.tables.layout.table_file import Source, TableFile
from mse.tables.records import Surveys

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
ROLES = (
    *(YEAR, ESTIMATE, *MEASURES, AREA, SPECIES, RMAX, RECOVERY_FACTOR, STATUS),
    *(THOUSANDS, STRUCK_OUT, ZERO_IS_BLANK, subject.ALL_AGES),
)


@dataclass(frozen=True, kw_only=True)
class _Needs:
    """What `read_abundance` was told."""

    needs_year: bool
    needs_cv: bool
    latest_only: bool
    year: int | None
    cv: float | None


class _SurveyRows(NamedTuple):
    """The rows of one species in one area."""

    name: str | None
    species: str | None
    area: str | None
    sheet: Sheet


def _fitness(header: Header) -> int:
    if subject.names_bycatch(header.grid.file.sheet):  # whose estimates have CVs too
        return -1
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
    species: str | None = None,
    counts: bool = False,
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
        species: The animal in question. A table that names another is refused.
        counts: The caller knows what share of the population was seen, so the table may hold
            counts at haul-outs, or of pups. They are returned as they stand.
    """
    table = TableFile.of(path)
    if table.exact:
        return exact.read_surveys(table)
    needs = _Needs(
        needs_year=needs_year,
        needs_cv=needs_cv,
        latest_only=latest_only,
        year=None if year is None else int(_typed(year, YEAR)),
        cv=None if cv is None else _typed(cv, CV),
    )
    sheet = opening.open_sheet(table, ROLES, _fitness)
    choose(sheet, YEAR)
    choose_estimate(sheet, counts=counts)
    position = sheet.positions[ESTIMATE]
    remarks = sheet.header.headings[position].remarks(ESTIMATE)
    if remarks and not counts and not sheet.answer(THOUSANDS):
        sheet.notes.append(
            f"the estimates are read as numbers of animals; their heading adds {remarks}"
        )
    try:
        choose_precision(sheet)
    except InputError:
        if needs_cv:
            raise
    _choose_stock_values(sheet, wanted=stocks)
    kinds = series.species_of(sheet, several=stocks)
    animal = subject.check_species(sheet, [position], species)
    subject.check_whole_stock(sheet, ESTIMATE, counts=counts)
    scale = subject.scale(sheet, [position])
    parts = _split(sheet, kinds)
    _check_supplied(sheet, needs)
    found = [_surveys(part, needs) for part in parts]
    series.note_seasons(sheet)
    sheet.note_unused()
    sheet.tell_notes()
    return [replace(one, estimates=one.estimates * scale, subject=animal) for one in found]


def one_survey(estimate: float | str, cv: float | str, year: int) -> Surveys:
    """A survey that was typed in, checked as a file's cells would be."""
    return Surveys(
        area=None,
        years=np.array([_typed(year, YEAR)], dtype=np.int64),
        estimates=np.array([_typed(estimate, ESTIMATE)], dtype=float),
        cvs=np.array([_typed(cv, CV)], dtype=float),
        file=File("--estimate"),
    )


def _typed(value: float | str, column: Column) -> float:
    try:
        if column is YEAR:
            return parse_year(str(value))[0]
        return parse_number(value.strip() if isinstance(value, str) else value, column, set())
    except (TypeError, ValueError) as error:
        raise InputError(str(error), place=(Option(column.name),), code="table-option") from None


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
        cause = "the table has its own years, so leave out "
        raise fault(sheet.place(YEAR, 0), cause, Option("year"), code="given-twice")
    if needs.year is None and needs.needs_year and YEAR not in sheet.positions:
        cure = Cure("the year of every estimate", Option("year", "YEAR"))
        raise missing(sheet, YEAR, more=[cure] if sheet.table.takes_options else [])
    present = [sheet.cells(sheet.positions[c]) for c in MEASURES if c in sheet.positions]
    gaps = not present or any(all(map(is_missing, row)) for row in zip(*present, strict=True))
    if needs.cv is not None and not gaps:
        cause = "every estimate has its precision, so leave out "
        raise fault(sheet.file, cause, Option("cv"), code="given-twice")


def _split(sheet: Sheet, species: list[str]) -> list[_SurveyRows]:
    """Each series. Rows that hold no survey are left out."""
    dated = YEAR in sheet.positions
    when = sheet.labels(sheet.positions[YEAR]) if dated else [""] * len(sheet)
    areas = series.areas_of(sheet, list(zip(species, when, strict=True)))
    used = [sheet.cells(sheet.positions[c]) for c in (ESTIMATE, *MEASURES) if c in sheet.positions]
    blank = [all(map(is_missing, row)) for row in zip(*used, strict=True)]
    if sheet.answer(ZERO_IS_BLANK):
        blank = [
            empty or 0 in readings(cell).values()
            for empty, cell in zip(blank, used[0], strict=True)
        ]
    if all(blank) or all(map(is_missing, used[0])):
        raise fault(sheet.place(ESTIMATE, 0), "the column holds no estimate")
    empty_rows = list(itertools.compress(sheet.body.data, blank))
    sheet.note_rows("rows with no estimate are left out", empty_rows)
    groups = series.rows_by_stock(sheet, species, areas, np.flatnonzero(~np.array(blank)).tolist())
    if dated:
        series.refuse_hidden_areas(sheet, groups.values(), strict=True)
    else:
        for rows in groups.values():
            _refuse_a_second_estimate(sheet, rows)
    return [
        _SurveyRows(name, kind, areas[rows[0]] or None, sheet.only(rows))
        for (name, kind), rows in groups.items()
    ]


def _refuse_a_second_estimate(sheet: Sheet, rows: list[int]) -> None:
    """With no years, a series can have only one row."""
    if len(rows) == 1:
        return
    if any(one.holds_years for one in sheet.unused()):
        raise missing(sheet, YEAR)
    cause = "this is a second estimate with no year."
    raise series.repeated(sheet, rows[0], rows[1], sheet.positions[ESTIMATE], cause, AREA)


def _surveys(part: _SurveyRows, needs: _Needs) -> Surveys:
    """One series: all its rows, or the latest alone if that will do and others are faulty."""
    sheet = part.sheet
    dated = YEAR in sheet.positions
    try:
        years = sheet.read(YEAR) if dated else np.array([needs.year or 1])
        if dated:
            series.refuse_repeats(sheet, range(len(sheet)), years, AREA)
        estimates, cvs = _values(sheet, needs)
        _refuse_placeholders(sheet, years, estimates)
    except InputError as error:
        if not (needs.latest_only and dated) or not (latest := list(_latest(sheet))):
            raise
        row, year = latest[0]
        if len(latest) > 1:
            cause = f"{year} is repeated from {sheet.line(row)}."
            raise series.repeated(
                sheet, row, latest[1][0], sheet.positions[YEAR], cause, AREA
            ) from None
        older, sheet, years = len(sheet) > 1, sheet.only([row]), np.array([year])
        estimates, cvs = _values(sheet, needs)
        if error.code == "zero-surveys" and estimates[0] == 0:
            raise
        if older:
            (message,) = error.messages
            text = (
                "only the latest survey is read, which is all that is used. Of the others: ",
                *message.text,
            )
            tell(note(*text, place=message.place, code="older-surveys-unread"))
        if (span := year_span(sheet.labels(sheet.positions[YEAR])[0])) and span[1] > year:
            sheet.notes.append(f"the survey of {year} to {span[1]} counts as one of {year}")
    order = np.argsort(years)
    newest = sheet.only([int(order[-1])])
    rmax, recovery_factor = (
        float(newest.read(column)[0]) if column in sheet.positions else math.nan
        for column in (RMAX, RECOVERY_FACTOR)
    )
    return Surveys(
        area=part.name,
        own_area=part.area,
        years=years[order],
        estimates=estimates[order],
        cvs=cvs[order],
        file=sheet.file,
        dated=dated or needs.year is not None,
        species=part.species,
        max_growth_rate=None if math.isnan(rmax) else rmax,
        recovery_factor=None if math.isnan(recovery_factor) else recovery_factor,
        status=(str(newest.read(STATUS)[0]) or None) if STATUS in sheet.positions else None,
    )


def _refuse_placeholders(
    sheet: Sheet, years: NDArray[np.int64], estimates: NDArray[np.float64]
) -> None:
    """People type 0 for a year with no survey. A survey may also have found no animals.

    Programs give such a survey a CV of 0 too, so a zero is refused only among yearly rows.
    """
    if sheet.answer(ZERO_IS_BLANK) is not None or not (estimates > 0).any():
        return
    precision = [sheet.contents(sheet.positions[c]) for c in MEASURES if c in sheet.positions]
    listed, doubted = set(years.tolist()), []
    for row in np.flatnonzero(estimates == 0).tolist():
        stated = [one.numbers[row] for one in precision if not np.isnan(one.numbers[row])]
        if not any(stated) and {years[row] - 1, years[row] + 1} & listed:
            doubted.append(row)
        elif stated and not any(stated):
            text = "this is read as a survey that found no animals. If there was none, clear it."
            tell(warning(text, place=(sheet.place(ESTIMATE, row),), code="zero-survey"))
    if doubted:
        which = ", ".join(str(years[row]) for row in doubted[:12])
        raise fault(
            sheet.place(ESTIMATE, doubted[0]),
            f"an estimate of 0 may only mean that there was no survey ({which}). Say which:",
            code="zero-surveys",
            cures=[
                sheet.cure("there was no survey", ZERO_IS_BLANK, sheet.spelling(ESTIMATE)),
                sheet.cure("a survey found no animals", ZERO_IS_BLANK, "none"),
            ],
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
