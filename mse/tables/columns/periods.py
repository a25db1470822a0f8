"""The years that each row of bycatch stands for: one, or a period such as 2019–2023."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables.columns import series
from mse.tables.columns.choosing import choose
from mse.tables.layout.cells import shown, year_span
from mse.tables.layout.column import Column
from mse.tables.layout.contents import Contents, any_of, spaced
from mse.tables.layout.sheet import Sheet

YEAR = replace(series.YEAR, vague=(*series.YEAR.vague, "period"))
PER_YEAR = Column("per_year", kind="answer", required=False)
PER_PERIOD = Column("per_period", kind="answer", required=False)

Span = tuple[int, int]

_FIRST = any_of(r"^(year )?(start|first|from|begin|von)( year| yr)?$")
_LAST = any_of(r"^(year )?(end|last|to|until|bis)( year| yr)?$")
_YEARLY = re.compile(r"(?i)(\b(a|per|each)[ _]|/ ?)(y|yr|year|annum)\b|annual|yearly")


def years_of_rows(sheet: Sheet) -> list[range]:
    """Each row's years, from one column, or from a column for the first and one for the last."""
    if ends := _first_and_last(sheet):
        sheet.positions[YEAR] = ends[0]
        sheet.reserved.update(ends)
        firsts, lasts = (sheet.read(YEAR, position).tolist() for position in ends)
        spans: list[Span | None] = list(zip(firsts, lasts, strict=True))
    else:
        choose(sheet, YEAR)
        spans = [year_span(cell) for cell in sheet.labels(sheet.positions[YEAR])]
    if _are_seasons(sheet, list(filter(None, spans))):
        return [range(year, year + 1) for year in sheet.read(YEAR)]
    for row, span in enumerate(spans):
        if span is None or not 1800 <= span[0] <= span[1] <= 2200:
            cause = "this is not a year, nor a period such as 2019-2023"
            raise fault(sheet.place(YEAR, row), cause)
    return [range(first, last + 1) for first, last in filter(None, spans)]


def _first_and_last(sheet: Sheet) -> tuple[int, int] | None:
    """Where "Start year" and "End year" lie, unless another column gives each row its year."""
    columns = [one for one in sheet.unused() if one.holds_years]
    own = [sheet.contents(position) for position in sheet.all_of(YEAR)]
    firsts = [one for one in (*own, *columns) if _is_named(one, _FIRST)] or own
    lasts = [one for one in (*own, *columns) if _is_named(one, _LAST)]
    if len(firsts) != 1 or len(lasts) != 1 or firsts == lasts or set(own) - {*firsts, *lasts}:
        return None
    return firsts[0].position, lasts[0].position


def _is_named(one: Contents, name: re.Pattern[str]) -> bool:
    return any(name.search(spaced(label)) for label in one.heading.labels[-1:])


def _are_seasons(sheet: Sheet, spans: list[Span]) -> bool:
    """Whether no row stands for more than one year, as 1990–91 does not if it is a winter."""
    if any(last not in (first, first + 1) for first, last in spans):
        return False
    answers = {sheet.answer(PER_YEAR), sheet.answer(PER_PERIOD)} - {None}
    if answers:
        return not any(answers)
    pairs = {span for span in spans if span[0] < span[1]}
    one = sheet.contents(sheet.positions[YEAR])
    # A season starts in the year in which the last one ended. Periods of two years do not.
    follow = any(span[0] == last for span in spans for _, last in pairs)
    if not pairs or follow or one.says(any_of("seasons?")):
        return True
    slashed = any("/" in shown(cell) for cell in one.cells)
    are_periods = one.says(any_of("periods?")) or _is_named(one, _FIRST)
    return not are_periods and (slashed or len(set(spans)) == 1)


def yearly_shares(sheet: Sheet, years: list[range], positions: list[int]) -> Floats:
    """What turns each row's figure into animals a year. A period's may be a mean or a sum."""
    lengths = np.array([len(own) for own in years], dtype=float)
    if (lengths == 1).all():
        return lengths
    if sheet.answer(PER_PERIOD):
        sheet.notes.append("a figure for a period is shared equally among its years")
        return 1 / lengths
    if sheet.answer(PER_YEAR) or all(_YEARLY.search(sheet.name(one)) for one in positions):
        sheet.notes.append("a figure for a period is the bycatch in each of its years")
        return np.ones(len(years))
    row = int(np.argmax(lengths > 1))
    heading = sheet.header.spelling(positions[0])
    cures = [
        sheet.cure("the animals killed in each year", PER_YEAR, heading),
        sheet.cure("the animals killed in the whole period", PER_PERIOD, heading),
    ]
    if lengths.max() == 2:
        cures.append(sheet.cure("the animals killed in one season of a year", PER_YEAR, "none"))
    period = f"{years[row][0]}-{years[row][-1]}"
    cause = f"'{period}' is a period of {lengths[row]:g} years. Say what its bycatch is:"
    raise fault(sheet.place(YEAR, row), cause, code="period", cures=cures)
