"""Finding the bycatch in a table: one column, or the sum of a column for each fishery."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.tables.columns.bycatch_doubts import (
    refuse_observed,
    refuse_other_causes,
    refuse_several_species,
)
from mse.tables.columns.bycatch_headings import (
    BYCATCH,
    OTHER_ANIMALS,
    is_a_date,
    is_a_mean,
    is_a_total,
    is_named,
    is_qualified,
    is_rival,
    is_something_else,
    may_be_a_part,
)
from mse.tables.columns.choosing import distinct, missing, rival_columns
from mse.tables.columns.fisheries import are_separate, is_fishery
from mse.tables.columns.periods import YEAR
from mse.tables.layout.cells import readings
from mse.tables.layout.contents import AGE_CLASS, SEX, Contents
from mse.tables.layout.sheet import Sheet, adds_up

_MOST_OPTIONAL_PARTS = 8


class BycatchColumns(NamedTuple):
    """Where a table's bycatch lies.

    Attributes:
        values: Each row's bycatch, or NaN if it is blank.
        whole: The position of the column that holds all of it, if there is one.
        parts: The positions of the columns that add up to it.
    """

    values: NDArray[np.float64]
    whole: int | None
    parts: list[int]

    @property
    def positions(self) -> list[int]:
        """All of them. The first is the one to name in a message."""
        return self.parts if self.whole is None else [self.whole, *self.parts]


def find_bycatch(sheet: Sheet, *, of_periods: bool) -> BycatchColumns:
    """Settle which columns hold the bycatch, or stop and ask. Rows may be `of_periods`."""
    if BYCATCH.name in sheet.header.chosen:
        if not (positions := sheet.all_of(BYCATCH)):
            raise missing(sheet, BYCATCH, several=True)
        return BycatchColumns(_sum(sheet, positions), None, positions)
    sheet.positions.pop(BYCATCH, None)
    table = _columns_of_numbers(sheet)
    years = sheet.contents(sheet.positions[YEAR])
    possible = [one for one in table if not (is_something_else(one) or is_a_date(one, years))]
    classes = [one for one in table if is_fishery(one) and one.says(SEX, AGE_CLASS)]
    if not possible and len(classes) > 1:  # with no whole beside them, males and females are parts
        possible = classes
    means = [one for one in table if is_a_mean(one)]
    if of_periods and not possible and len(means) == 1:  # beside single years it is a running mean
        return _whole(sheet, means[0], [], table)
    possible = [one for one in possible if one.filled] or possible
    wholes = [one for one in possible if is_named(one)]
    if len(possible) > 1:  # "Bycatch (gillnet)" is then a part
        wholes = [one for one in wholes if not is_qualified(one)]
    rest = [one for one in possible if one not in wholes]
    if len(distinct(wholes)) > 1:
        raise rival_columns(sheet, BYCATCH, possible, several=True)
    if wholes:
        return _whole(sheet, wholes[0], rest, table)
    if not any(map(is_fishery, rest)):
        for one in filter(is_named, table):
            sheet.check_heading(BYCATCH, one.position)
        raise missing(sheet, BYCATCH, several=True)
    return _sum_of_fisheries(sheet, rest, table)


def _columns_of_numbers(sheet: Sheet) -> list[Contents]:
    """Those that hold numbers of animals, or should, so that a fault in their cells will show."""
    unused = sheet.unused(empty=True)
    fisheries = [one for one in unused if is_fishery(one) and one.filled]
    if any(map(is_named, unused)):  # beside the whole, words under "Métier L4" are no fault
        fisheries = [one for one in fisheries if np.isfinite(one.numbers).any()]
    return [one for one in unused if one.may_be_animals or is_named(one) or one in fisheries]


def _listed(columns: Iterable[Contents]) -> str:
    return ", ".join(f"'{one.heading}'" for one in columns)


def _read(sheet: Sheet, position: int) -> NDArray[np.float64]:
    sheet.check_heading(BYCATCH, position)
    values = sheet.read(BYCATCH, position)
    if not any(column.kind == "text" and column.several for column in sheet.positions):
        sheet.check_total_rows(BYCATCH, position, values)
    return values


def _sum(sheet: Sheet, positions: list[int]) -> NDArray[np.float64]:
    parts = np.column_stack([_read(sheet, position) for position in positions])
    if len(positions) > 1:
        sheet.notes.append(f"bycatch is the sum of {_listed(map(sheet.contents, positions))}")
    return np.where(np.isnan(parts).all(axis=1), np.nan, np.nansum(parts, axis=1))


def _sum_of_fisheries(sheet: Sheet, parts: list[Contents], table: list[Contents]) -> BycatchColumns:
    """The sum of columns whose headings show them to be different fisheries, with none left out."""
    for one in parts if len(parts) > 2 else ():  # a total under a heading of its own
        others = [other for other in parts if other is not one]
        rows = zip(np.column_stack([other.numbers for other in others]), one.numbers, strict=True)
        several = sum(bool((other.numbers > 0).any()) for other in others) > 1
        if not (several and all(map(is_fishery, others)) and all(itertools.starmap(adds_up, rows))):
            continue
        if not is_fishery(one):
            return _whole(sheet, one, others, table)
        if len(sheet) > 1:  # in a single year it may be chance
            cause = f"'{one.heading}' is the sum of the other fisheries, so it may be their total."
            raise rival_columns(sheet, BYCATCH, parts, cause, several=True)
    left_out = [one for one in table if one not in parts and may_be_a_part(one, parts)]
    for first, second in itertools.combinations(parts, 2):
        if str(first.heading).casefold() == str(second.heading).casefold():
            raise fault(
                sheet.place(second.position, 0),
                f"column {sheet.grid.letters(first.position)} has "
                "the same heading. Give each fishery its own name, or remove the copy.",
            )
    plain = all(map(is_fishery, parts)) and not left_out
    if not plain or not all(itertools.starmap(are_separate, itertools.combinations(parts, 2))):
        cause = "it is not clear whether these columns are parts of the bycatch or alternatives."
        raise rival_columns(sheet, BYCATCH, parts + left_out, cause, several=True)
    refuse_several_species(sheet, parts)
    refuse_observed(sheet, parts, table)
    positions = [one.position for one in parts]
    if len(parts) == 1:
        sheet.notes.append(f"bycatch is read from '{parts[0].heading}'")
    return BycatchColumns(_sum(sheet, positions), None, positions)


def _whole(
    sheet: Sheet, whole: Contents, rest: list[Contents], table: list[Contents]
) -> BycatchColumns:
    """The column that is headed as all the bycatch, if every other is a part of it or no rival."""
    optional = [one for one in table if one not in (whole, *rest) and one.says(OTHER_ANIMALS)]
    sheet.proven_mark = _mark_proven_by_totals(sheet, whole, rest)
    totals = _read(sheet, whole.position)
    parts, faults = _parts(sheet, totals, rest, optional)
    if faults:
        fisheries = [one for one in parts if is_fishery(one)]
        nearly = len(parts) > 1 and len(faults) <= len(totals) / 2
        if len(fisheries) > 1 or (rest and (is_a_total(whole) or nearly)):
            raise _wrong_total(sheet, whole, parts, faults[0], rest)
        parts = []
    rivals = [one for one in rest if one not in parts and is_rival(one, whole)]
    if len(distinct([whole, *rivals])) > 1:
        raise rival_columns(sheet, BYCATCH, [whole, *rivals], several=True)
    refuse_several_species(sheet, parts, whole)
    refuse_other_causes(sheet, parts, whole, optional)
    refuse_observed(sheet, [whole], table)
    positions = [one.position for one in parts]
    if parts:
        sheet.notes.append(f"'{whole.heading}' agrees with the sum of {_listed(parts)}")
    if parts and np.isnan(totals).any():
        blank = np.isnan(totals)
        if not is_a_total(whole) and not all(map(is_fishery, parts)):
            return BycatchColumns(totals, whole.position, [])
        sheet.notes.append("a blank total is the sum of those columns")
        totals[blank] = _sum(sheet.only(np.flatnonzero(blank).tolist(), notes=[]), positions)
    return BycatchColumns(totals, whole.position, positions)


def _parts(
    sheet: Sheet, totals: NDArray[np.float64], rest: list[Contents], optional: list[Contents]
) -> tuple[list[Contents], list[int]]:
    """The columns that come nearest to adding up to `totals`, and the rows in which they do not."""
    fisheries = [one for one in rest if is_fishery(one)]
    values = {one: _read(sheet, one.position) for one in fisheries}
    for one in (*rest, *optional):
        with contextlib.suppress(InputError):  # then it is not a number of animals
            values.setdefault(one, sheet.read(BYCATCH, one.position))

    def disagreeing(parts: list[Contents]) -> list[int]:
        rows = zip(np.column_stack([values[one] for one in parts]), totals, strict=True)
        return [
            row
            for row, (cells, total) in enumerate(rows)
            if not (np.isnan(total) or np.isnan(cells).all() or adds_up(cells, total))
        ]

    extras = [one for one in values if one not in fisheries]
    left_out = (
        range(len(extras) + 1) if len(extras) <= _MOST_OPTIONAL_PARTS else (0, 1, len(extras))
    )
    choices = [
        [one for one in rest if one in values],
        *(
            [one for one in values if one not in omitted]
            for count in left_out
            for omitted in itertools.combinations(extras, count)
        ),
    ]
    best = min(filter(None, choices), key=lambda choice: len(disagreeing(choice)), default=[])
    return best, disagreeing(best) if best else []


def _wrong_total(
    sheet: Sheet, whole: Contents, parts: list[Contents], row: int, rest: list[Contents]
) -> InputError:
    values = {one: sheet.read(BYCATCH, one.position)[row] for one in (whole, *parts)}
    adding = [one for one in parts if not np.isnan(values[one])]
    cause = (
        f"the total is {values[whole]:.10g}, but the sum of {_listed(adding)} is "
        f"{sum(values[one] for one in adding):.10g}. Correct the row, if it is wrong."
    )
    place = sheet.place(whole.position, row)
    return rival_columns(sheet, BYCATCH, [whole, *rest], cause, several=True, place=place)


def _mark_proven_by_totals(sheet: Sheet, whole: Contents, parts: list[Contents]) -> str | None:
    """The one decimal mark under which every row adds up: 1,347 + 234 = 1,581 proves the point."""
    columns = (sheet.cells(one.position) for one in (whole, *parts))
    rows = [list(map(readings, row)) for row in zip(*columns, strict=True)]

    def fits(mark: str) -> bool:
        values = ([found.get(mark, np.nan) for found in row] for row in rows)
        return all(np.isnan(total) or adds_up(np.array(rest), total) for total, *rest in values)

    marks = list(filter(fits, ".,")) if parts else []
    return marks[0] if len(marks) == 1 else None
