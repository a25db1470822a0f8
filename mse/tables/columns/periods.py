"""The years that each row of bycatch stands for: one, or a period such as 2019–2023."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables.columns import series
from mse.tables.layout.cells import shown, year_span
from mse.tables.layout.column import Column
from mse.tables.layout.sheet import Sheet

YEAR = replace(series.YEAR, vague=(*series.YEAR.vague, "period"))
PER_YEAR = Column("per_year", kind="answer", required=False)
PER_PERIOD = Column("per_period", kind="answer", required=False)

_YEARLY = re.compile(r"(?i)(\b(a|per|each)[ _]|/ ?)(y|yr|year|annum)\b|annual|yearly")


def years_of_rows(sheet: Sheet) -> list[range]:
    """Each row's years. 1990–91 is a season, and so one year, unless it stands among periods."""
    spans = [year_span(cell) for cell in sheet.labels(sheet.positions[YEAR])]
    longest = max((last - first for first, last in filter(None, spans)), default=0)
    if longest <= 1 and not (sheet.answer(PER_YEAR) or sheet.answer(PER_PERIOD)):
        return [range(year, year + 1) for year in sheet.read(YEAR)]
    for row, span in enumerate(spans):
        if span is None or not 1800 <= span[0] <= 2200:
            cause = "this is not a year, nor a period such as 2019-2023"
            raise fault(sheet.place(YEAR, row), cause)
    return [range(first, last + 1) for first, last in filter(None, spans)]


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
    period, heading = (
        shown(sheet.labels(sheet.positions[YEAR])[row]),
        sheet.header.spelling(positions[0]),
    )
    raise fault(
        sheet.place(YEAR, row),
        f"'{period}' is a period of {lengths[row]:g} years. Say what its bycatch is:",
        code="period",
        cures=[
            sheet.cure("the animals killed in each year", PER_YEAR, heading),
            sheet.cure("the animals killed in the whole period", PER_PERIOD, heading),
        ],
    )
