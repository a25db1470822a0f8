"""Telling a year with no bycatch from one that nobody filled in, though both may show a 0."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mse.files.faults import fault
from mse.tables.columns.bycatch_columns import BycatchColumns
from mse.tables.columns.bycatch_headings import is_a_total
from mse.tables.columns.fisheries import is_fishery
from mse.tables.layout.cells import is_missing, shown
from mse.tables.layout.column import ZERO_IS_BLANK
from mse.tables.layout.contents import EFFORT, REMARK, WATCHED, any_of, spaced
from mse.tables.layout.sheet import Sheet

Rows = NDArray[np.bool_]

_DASHES = ("-", "--", "–", "—", "−")
_NOT_KNOWN = any_of(r"no (data|observers?|monitoring|estimate)|not (monitored|available|estimated)")


def unfilled_rows(sheet: Sheet, found: BycatchColumns, years: Sequence[range]) -> Rows:
    """The rows whose 0 is no figure. Where the rest of its row leaves that open, stop and ask."""
    zeros = found.values == 0
    blank, dashes = _parts_left_empty(sheet, found)
    unfilled = zeros & blank & ~dashes
    answer = sheet.answer(ZERO_IS_BLANK)
    for reason, rows in _doubts(sheet, years, blank, dashes):
        doubted = rows & zeros & ~unfilled
        if doubted.any() and answer is None:
            heading = sheet.header.spelling(found.positions[0])
            raise fault(
                sheet.place(found.positions[0], int(doubted.argmax())),
                f"this 0 may only mean that there is no figure, since {reason}. Say which:",
                code="zero-bycatch",
                cures=[
                    sheet.cure("such a year's bycatch is unknown", ZERO_IS_BLANK, heading),
                    sheet.cure("no animal was killed", ZERO_IS_BLANK, "none"),
                ],
            )
        if answer:
            unfilled |= doubted
    return unfilled


def _parts_left_empty(sheet: Sheet, found: BycatchColumns) -> tuple[Rows, Rows]:
    """The rows in which no part of the total has a figure, and those in which one has a dash."""
    chief, parts = sheet.contents(found.positions[0]), list(map(sheet.contents, found.parts))
    if found.whole is None:  # then only a total that the user has named has parts beside it
        beside = [one for one in sheet.unused() if one.may_be_animals and not one.is_a_measure]
        parts = beside if len(parts) == 1 and is_a_total(chief) else []
    if not parts or not (is_a_total(chief) or all(map(is_fishery, parts))):
        none = np.zeros(len(sheet), dtype=bool)
        return none, none
    rows = list(zip(*(one.cells for one in parts), strict=True))
    blank = [all(map(is_missing, cells)) for cells in rows]
    return np.array(blank), np.array([any(cell in _DASHES for cell in cells) for cells in rows])


def _doubts(
    sheet: Sheet, years: Sequence[range], blank: Rows, dashes: Rows
) -> Iterator[tuple[str, Rows]]:
    """Each reason to think that a row was not filled in, and the rows for which it holds."""
    if not (dashes & ~blank).any():  # beside figures, a dash is this table's way to write none
        yield "its parts are all dashes", blank & dashes
    this_year = datetime.datetime.now(datetime.UTC).year
    yield "its year is still to come", np.array([own[0] > this_year for own in years])
    for one in sheet.unused(empty=True):
        if one.says(WATCHED) and one.says(EFFORT):
            yield f"'{one.heading}' is 0", one.numbers == 0
        if one.says(REMARK):
            said = [bool(_NOT_KNOWN.search(spaced(shown(cell)))) for cell in one.cells]
            yield f"'{one.heading}' says so", np.array(said)
