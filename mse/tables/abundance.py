"""Reading abundance estimates."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import Cure, File, Option
from mse.numerics.arrays import Floats
from mse.tables import column, remarks, series, words
from mse.tables.cells import is_missing, parse_year, year_span
from mse.tables.column import SPECIES, Column, TableKind, spellings
from mse.tables.headings import Contents, key
from mse.tables.layout import Header
from mse.tables.precision import (
    CV,
    INTERVAL,
    LOWER,
    SE,
    UPPER,
    Measures,
    choose_precision,
    survey_cvs,
)
from mse.tables.records import Surveys
from mse.tables.roles import choose, confirm, doubt_rivals
from mse.tables.sheet import Sheet, open_sheet
from mse.tables.table_file import Source
from mse.tables.values import possible_values, read

YEAR = replace(column.YEAR, required=False)
AREA = replace(column.AREA, vague=("label",))  # as R's Distance calls its strata
ESTIMATE = Column(
    "estimate",
    spellings("""abundance, population, pop, stock size, est, N hat, N best, N est, abondance,
        estimation, abundancia, estimación, Abundanz, Bestand"""),
    "animals",
    blank_ok=True,
    vague=spellings("N, count, counted, number, no, animals, individuals, ind, median, mean"),
    values=True,
)
_SHARE = Column("", kind="share", required=False, blank_ok=True)
_GROWTH = spellings("max growth rate, maximum growth rate, maximum net productivity rate")
RMAX = replace(_SHARE, name="rmax", aliases=_GROWTH)
RECOVERY_FACTOR = replace(_SHARE, name="recovery_factor", aliases=("RF", "Fr"), vague=("F",))
STATUS = Column("status", ("ESA status", "MMPA status", "listing"), "text", False, blank_ok=True)
_OTHERS = (CV, SE, LOWER, UPPER, INTERVAL, AREA, SPECIES, RMAX, RECOVERY_FACTOR, STATUS)
_QUESTIONS = ("thousands", "zero_is_blank", "all_ages")
SURVEYS = TableKind((YEAR, ESTIMATE, *_OTHERS), words.SURVEYS, questions=_QUESTIONS)

# If the share that is seen is known, the values are counts, and any other estimate is their rival.
_COUNTED = f"count, counted, hauled out, haul out, moult, molt, {words.SURVEYS['age class']}"
_COUNT = replace(ESTIMATE, aliases=spellings(_COUNTED), vague=(*ESTIMATE.aliases, *ESTIMATE.vague))
_SHARES = {"derived": words.SURVEYS["derived"] + ", proportion, share, correction factor"}
_COUNTS = TableKind((YEAR, _COUNT, *_OTHERS), words.SURVEYS | _SHARES, questions=_QUESTIONS)


def fitness(header: Header) -> int:
    """How much a sheet looks like one of surveys. A sheet of bycatch may have estimates too."""
    if re.search("bycatch|incidental", key(header.grid.file.sheet)):
        return -1
    has_precision = bool(header.roles & {"cv", "se", "lower", "interval"})
    return 4 * (ESTIMATE.name in header.roles) + 2 * has_precision + (YEAR.name in header.roles)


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

    A standard error or an interval may stand in for the CV, and `area` is optional.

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
    year = None if year is None else int(_typed(year, YEAR))
    cv = None if cv is None else _typed(cv, CV)
    sheet = open_sheet(path, _COUNTS if counts else SURVEYS, fitness)
    for role in (YEAR, SPECIES, STATUS, *((RMAX, RECOVERY_FACTOR) if stocks else ())):
        choose(sheet, role)
    measures = _settle(
        sheet, needs_year=needs_year and year is None, needs_cv=needs_cv and cv is None
    )
    kinds = series.species_of(sheet, several=stocks)
    animal = series.check_species(sheet, sheet.all(ESTIMATE), species)
    _check_supplied(sheet, measures, year, cv)
    when = sheet[YEAR].keys if YEAR in sheet else [""] * len(sheet)
    areas = series.areas_of(sheet, list(zip(kinds, when, strict=True)))

    def values(part: Sheet) -> tuple[Floats, Floats]:
        estimates = read(part, ESTIMATE, part[ESTIMATE])
        for row in np.flatnonzero(np.isnan(estimates)).tolist():
            cause = "the estimate is missing, though its precision is given. Fill it in."
            raise part.fault(part[ESTIMATE], row, cause)
        try:
            return estimates, survey_cvs(part, measures, estimates, cv)
        except InputError:
            if needs_cv:
                raise
        return estimates, np.full(len(part), np.nan)

    found = []
    surveyed = _surveyed(sheet, measures)
    for (kind, area), rows in series.rows_by_stock(sheet, kinds, areas, surveyed).items():
        part = sheet.only(rows)
        try:
            years = _years(part) if YEAR in sheet else _one_year(part, year)
            estimates, cvs = values(part)
            _refuse_placeholders(part, years, estimates, cvs)
        except InputError as error:
            if not (latest_only and YEAR in sheet):
                raise
            part, years = _latest(part, error)
            estimates, cvs = values(part)
            if error.code == "zero-surveys" and estimates[0] == 0:
                raise
        order = np.argsort(years)
        newest = part.only([int(order[-1])])
        name = ", ".join(filter(None, (kind, area))) if len(set(kinds)) > 1 else area
        surveys = Surveys(
            area=name or None,
            own_area=area or None,
            years=np.array(years, dtype=np.int64)[order],
            estimates=estimates[order] * remarks.scale(sheet),
            cvs=cvs[order],
            file=sheet.file,
            dated=YEAR in sheet or year is not None,
            species=kind or None,
            subject=animal,
            max_growth_rate=_value(newest, RMAX) if stocks else None,
            recovery_factor=_value(newest, RECOVERY_FACTOR) if stocks else None,
            status=_value(newest, STATUS),
        )
        found.append(surveys)
    if len(set(kinds)) == 1:
        figures = {
            one.area or "": dict(zip(one.years, one.estimates, strict=True)) for one in found
        }
        series.refuse_overlapping_areas(sheet, figures)
    if YEAR in sheet and np.isnan(sheet[YEAR].numbers[surveyed]).any():
        sheet.notes.append("a season counts as the year in which it starts")
    sheet.tell_notes()
    return found


def one_survey(estimate: float | str, cv: float | str, year: int) -> Surveys:
    """A survey that was typed in, checked as a file's cells would be."""
    return Surveys(
        area=None,
        years=np.array([_typed(year, YEAR)], dtype=np.int64),
        estimates=np.array([_typed(estimate, ESTIMATE)], dtype=float),
        cvs=np.array([_typed(cv, CV)], dtype=float),
        file=File("--estimate"),
    )


def _typed(value: float | str, role: Column) -> float:
    try:
        if role is YEAR:
            return parse_year(str(value))[0]
        found = possible_values(value.strip() if isinstance(value, str) else value, role).values()
        if min(found) < max(found):
            raise ValueError(f"'{value}' is ambiguous. Write {max(found):g}, or {min(found):.4f}.")
        return min(found)
    except (TypeError, ValueError) as error:
        raise InputError(str(error), place=(Option(role.name),), code="table-option") from None


def _settle(sheet: Sheet, *, needs_year: bool, needs_cv: bool) -> Measures:
    """Give the other columns their roles, or stop. Returns the estimates' precision."""
    role = _COUNT if sheet.kind is _COUNTS else ESTIMATE
    if not sheet.is_named(role):
        _choose_estimate(sheet, role)
    series.choose_area(sheet, AREA)
    if RMAX not in sheet and any(one.is_vague for one in sheet.all(RECOVERY_FACTOR)):
        sheet.doubt("'F' may not be the recovery factor", RECOVERY_FACTOR)
    values = sheet.all(role)
    measures = next(iter(choose_precision(sheet, values).values()), {})
    remarks.doubt_the_scale(sheet, values)
    counted = ("age class", "detection", "estimate") if role is _COUNT else ()
    remarks.doubt_the_remarks(sheet, values, "month", "season", *counted)
    for one in values:
        if role is ESTIMATE and one.says("age class") and not sheet.answer("all_ages"):
            cause = f"the heading says '{one.heading}', but estimates must be of all ages"
            ways = [("they are of all ages", {"all_ages": [one]})]
            sheet.doubt(cause, None, ways, "part-of-stock", sheet.options(remarks.SHARE_SEEN))
        elif role is _COUNT and re.search(r"(?i)\b(corrected|adjusted)", one.heading):
            cause = "these numbers seem to be corrected already. Leave out "
            text = (cause, Option("seen"), ", or name the column of counts.")
            raise fault(sheet.place_of_header, *text, code="corrected-twice")

    needed, more = [], []
    dated = any(one.holds_years and not one.is_harmless for one in sheet.unused())
    if YEAR not in sheet and (needs_year or dated):
        needed.append(YEAR)
        more.append(Cure("the year of every estimate", Option("year", "YEAR")))
    if needs_cv and measures.keys() in (set(), {LOWER}, {UPPER}):
        strays = [(own, one) for own in (CV, SE, INTERVAL) for one in sheet.claimants(own)]
        if strays and not sheet.is_named(strays[0][0]):
            measure, stray = strays[0]
            sheet.roles[measure.name] = [stray]
            sheet.doubt(f"'{stray.heading}' may be that of something else", measure)
        else:
            needed.append(CV)
            sheet.doubt("add 'cv', or 'se', or 'lower' and 'upper' for a 95 % interval", CV)
        more.append(Cure("one CV for every estimate", Option("cv", "CV")))
    if role is ESTIMATE and sheet.beside("detection", "age class"):
        more.append(remarks.SHARE_SEEN)
    confirm(sheet, needed, sheet.options(*more))
    return measures


def _choose_estimate(sheet: Sheet, role: Column) -> None:
    """The animals seen are fewer than the estimate, so a vaguer, smaller column yields."""

    def rank(one: Contents) -> int:
        return one.is_vague + one.is_headed("n")

    found = sorted(sheet.claimants(role), key=rank)
    sheet.roles[role.name] = found[:1]
    if not found:
        return
    best = found[0]
    rivals = [one for one in found if rank(one) == rank(best) or any(one.numbers >= best.numbers)]
    doubt_rivals(sheet, role, rivals)
    largest = best.largest
    has_points = all(re.fullmatch(r"\d[.,]\d{3}", one) for one in best.texts)  # asked about later
    if 0 < largest < 10 and not best.is_whole and not has_points:
        sheet.doubt(f"'{best.heading}' may be a density, and not a number of animals", role)
    if role is not ESTIMATE:
        return
    # A bare count is not known to be the stock beside the means of scaling it up. N is, if large.
    is_bare = best.is_vague and not (best.is_headed("N") and largest >= 300)
    is_alone = len(found) == 1 and not sheet.beside("sighting")
    for one in sheet.beside("density", "effort", "other estimate") if is_bare and is_alone else ():
        sheet.doubt(f"beside '{one.heading}', '{best.heading}' may be the number seen", role)
    is_corrected = re.search("(?i)abundance|population|corrected", best.heading)
    for one in sheet.beside("detection", "effort"):
        is_a_share = one.says("detection", "per cent") or "cover" in one.heading.lower()
        is_a_share = is_a_share or (one.largest <= 1 and not one.says("density"))
        is_larger = one.says("detection") and any(one.numbers > best.numbers)
        if is_larger or (is_a_share and not (is_corrected and one.says("detection"))):
            sheet.doubt(f"'{best.heading}' may not have been corrected for '{one.heading}'", role)


def _check_supplied(sheet: Sheet, measures: Measures, year: int | None, cv: float | None) -> None:
    """A year or CV that is given beside the table fills a gap, and never overrules it."""
    if year is not None and YEAR in sheet:
        cause = "the table has its own years, so leave out "
        raise fault(sheet.place(sheet[YEAR], 0), cause, Option("year"), code="given-twice")
    rows = zip(*(one.cells for one in measures.values()), strict=True)
    if cv is not None and measures and not any(all(map(is_missing, row)) for row in rows):
        cause = "every estimate has its precision, so leave out "
        raise fault(sheet.file, cause, Option("cv"), code="given-twice")


def _surveyed(sheet: Sheet, measures: Measures) -> list[int]:
    """The rows that hold a survey. One with neither estimate nor precision is a year with none."""
    estimate = sheet[ESTIMATE]
    rows = zip(estimate.cells, *(one.cells for one in measures.values()), strict=True)
    blank = np.array([all(map(is_missing, cells)) for cells in rows])
    if sheet.answer("zero_is_blank"):
        blank |= estimate.numbers == 0
    if blank.all() or not estimate.filled:
        raise sheet.fault(estimate, 0, "the column holds no estimate")
    for row in np.flatnonzero(blank).tolist():
        if YEAR in sheet and not year_span(sheet[YEAR].cells[row]):
            read(sheet.only([row]), YEAR, sheet[YEAR])  # it may be a whole row, typed in one cell
    sheet.note_rows("rows with no estimate are left out", np.array(sheet.body.data)[blank].tolist())
    return np.flatnonzero(~blank).tolist()


def _years(sheet: Sheet) -> list[int]:
    """One stock's years."""
    years = read(sheet, YEAR, sheet[YEAR]).tolist()
    series.refuse_years_to_come(sheet, dict(enumerate(years)))
    series.refuse_repeats(sheet, ((row, year, "") for row, year in enumerate(years)))
    return years


def _one_year(sheet: Sheet, year: int | None) -> list[int]:
    if len(sheet) > 1:
        cause = "this is a second estimate with no year."
        raise series.repeated(sheet, 0, 1, sheet[ESTIMATE], cause)
    return [year or 1]


def _latest(sheet: Sheet, error: InputError) -> tuple[Sheet, list[int]]:
    """A stock's latest row and year, after an `error` in reading all. Every date must be clear."""
    spans = list(filter(None, map(year_span, sheet.cells(sheet[YEAR].position))))
    if len(spans) < len(sheet) or min(spans)[0] < 1800:
        raise error
    series.refuse_years_to_come(sheet, {row: last for row, (_, last) in enumerate(spans)})
    start = max(spans)[0]
    latest = [row for row, (first, last) in enumerate(spans) if first == start or last > start]
    series.refuse_repeats(sheet, ((row, start, "") for row in latest))
    if len(sheet) > 1:
        text = "only the latest survey is read, which is all that is used. Of the others: "
        sheet.retell(error, text, "note", "older-surveys-unread")
    return sheet.only(latest), [start]


def _value(sheet: Sheet, role: Column) -> Any:
    """What a single row has for a role, or None."""
    if role not in sheet or sheet.cells(sheet[role].position) == [""]:
        return None
    value = read(sheet, role, sheet[role])[0].item()
    return None if isinstance(value, float) and np.isnan(value) else value


def _refuse_placeholders(sheet: Sheet, years: list[int], estimates: Floats, cvs: Floats) -> None:
    """People type 0 for a year with no survey. A survey may also have found no animals.

    Programs give such a survey a CV of 0 too, so a zero is refused only among yearly rows.
    """
    if sheet.answer("zero_is_blank") is not None or not any(estimates > 0):
        return
    zeros = np.flatnonzero((estimates == 0) & ~(cvs > 0)).tolist()
    if doubted := [row for row in zeros if {years[row] - 1, years[row] + 1} & set(years)]:
        which = ", ".join(str(years[row]) for row in doubted[:12])
        cause = f"an estimate of 0 may only mean that there was no survey ({which}). Say which:"
        cures = [
            sheet.cure("there was no survey", "zero_is_blank", sheet[ESTIMATE]),
            sheet.cure("a survey found no animals", "zero_is_blank"),
        ]
        raise sheet.fault(sheet[ESTIMATE], doubted[0], cause, "zero-surveys", cures)
    for row in zeros:
        text = f"the 0 of {years[row]} is a survey that found nothing. If there was none, clear it."
        sheet.warn(text, "zero-survey")
