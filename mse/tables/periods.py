"""The years that each row of bycatch stands for: one, or a period such as 2019–2023."""

from __future__ import annotations

import re

import numpy as np

from mse.numerics.arrays import Floats
from mse.tables.bycatch_columns import END_YEAR, YEAR
from mse.tables.cells import year_span
from mse.tables.headings import Contents
from mse.tables.sheet import Sheet
from mse.tables.values import read

_YEARLY = re.compile(r"(?i)(\b(a|per|each)[ _]|/ ?)(y|yr|year|annum)\b|annual|yearly")


def years_of_rows(sheet: Sheet) -> list[range]:
    """Each row's years, from one column, or from a column for the first and one for the last."""
    one = sheet[YEAR]
    spans = list(map(year_span, one.cells))
    if END_YEAR in sheet:
        ends = (read(sheet, YEAR, own).tolist() for own in (one, sheet[END_YEAR]))
        spans = list(zip(*ends, strict=True))
    if _are_seasons(sheet, list(filter(None, spans))):
        if any(span and span[0] < span[1] for span in spans):
            sheet.notes.append("a season counts as the year in which it starts")
        return [range(year, year + 1) for year in read(sheet, YEAR, one)]
    for row, span in enumerate(spans):
        if span is None or not 1800 <= span[0] <= span[1] <= 2200:
            raise sheet.fault(one, row, "this is not a year, nor a period such as 2019-2023")
    return [range(first, last + 1) for first, last in filter(None, spans)]


def _are_seasons(sheet: Sheet, spans: list[tuple[int, int]]) -> bool:
    """Whether no row stands for more than one year, as 1990–91 does not if it is a winter."""
    if any(last not in (first, first + 1) for first, last in spans):
        return False
    if answers := {sheet.answer("per_year"), sheet.answer("per_period")} - {None}:
        return not any(answers)
    pairs = {span for span in spans if span[0] < span[1]}
    heading = sheet[YEAR].heading.lower()
    # A season starts in the year in which the last one ended. Periods of two years do not.
    follow = {last for _, last in pairs} & {first for first, _ in spans}
    if not pairs or follow or "season" in heading:
        return True
    slashed = any("/" in text for text in sheet[YEAR].texts)
    return not ("period" in heading or END_YEAR in sheet) and (slashed or len(set(spans)) == 1)


def yearly_shares(sheet: Sheet, years: list[range], values: list[Contents]) -> Floats:
    """What turns each row's figure into animals a year. A period's may be a mean or a sum."""
    lengths = np.array([len(own) for own in years], dtype=float)
    if (lengths == 1).all():
        return lengths
    if sheet.answer("per_period"):
        sheet.notes.append("a figure for a period is shared equally among its years")
        return 1 / lengths
    if sheet.answer("per_year") or all(_YEARLY.search(one.heading) for one in values):
        sheet.notes.append("a figure for a period is the bycatch in each of its years")
        return np.ones(len(years))
    row = int(np.argmax(lengths > 1))
    cures = [
        sheet.cure("the animals killed in each year", "per_year", values[0]),
        sheet.cure("the animals killed in the whole period", "per_period", values[0]),
    ]
    if lengths.max() == 2:
        cures.append(sheet.cure("the animals killed in one season of a year", "per_year"))
    period = f"{years[row][0]}-{years[row][-1]}"
    cause = f"'{period}' is a period of {lengths[row]:g} years. Say what its bycatch is:"
    raise sheet.fault(sheet[YEAR], row, cause, "period", cures)
