"""A sheet as its filled cells alone, so that a stray cell far out costs no more than another."""

from __future__ import annotations

import bisect
import datetime
import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from mse.files.grid import MOST_CELLS, Cell, Grid, Percentage, Struck, tidy, too_large
from mse.messages import File

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]|standard', re.IGNORECASE)


@dataclass
class FilledCells:
    """What a workbook holds in one sheet. Rows and columns count from 0.

    Attributes:
        rows: Each row's cells, by column.
        merges: The rows and the columns of each merged range.
        hides_superscripts: Whether text such as 55² reaches us as 552.
    """

    file: File
    hides_superscripts: bool = True
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merges: list[tuple[range, range]] = field(default_factory=list)

    def put(self, row: int, column: int, cell: Cell) -> None:
        if cell != "":
            self.rows.setdefault(row, {})[column] = cell

    def grid(self) -> Grid:
        """The sheet, with each run of empty rows or columns shrunk to one."""
        numbers = _with_gaps(self.rows)
        columns = _with_gaps({column for cells in self.rows.values() for column in cells})
        if len(numbers) * len(columns) > MOST_CELLS:
            raise too_large(self.file)
        rows = [[self.rows.get(row, {}).get(column, "") for column in columns] for row in numbers]
        merged, covered = {}, {}
        for down, across in self.merges:
            own_rows, own_columns = _within(numbers, down), _within(columns, across)
            if not own_rows or not own_columns:
                continue
            corner = self.rows.get(down[0], {}).get(across[0], "")
            first = own_rows[0], own_columns[0]
            if isinstance(corner, float):
                others = itertools.islice(itertools.product(own_rows, own_columns), 1, None)
                covered.update(dict.fromkeys(others, first))
            for row in own_rows:
                merged[row, own_columns[0]] = first
                # A merge can cover older values, which its user no longer sees.
                rows[row][own_columns.start : own_columns.stop] = [""] * len(own_columns)
            rows[own_rows[0]][own_columns[0]] = corner
        lines = [number + 1 for number in numbers]
        has_numbers = any(isinstance(cell, float) for row in rows for cell in row)
        return Grid(
            file=self.file,
            rows=rows,
            lines=lines,
            columns=columns,
            merged=merged,
            covered=covered,
            hides_superscripts=self.hides_superscripts and has_numbers,
        )


def _with_gaps(filled: Iterable[int]) -> list[int]:
    """The numbers in order, with the one just before each: a gap still parts its neighbours."""
    return sorted({own for number in filled for own in (number - 1, number) if own >= 0})


def _within(numbers: list[int], span: range) -> range:
    return range(bisect.bisect_left(numbers, span.start), bisect.bisect_left(numbers, span.stop))


@dataclass(frozen=True)
class Look:
    """What a cell's format says of its number."""

    percent: bool = False
    date: bool = False
    struck: bool = False

    @classmethod
    def of(cls, code: str, *, struck: bool) -> Look:
        """From a number format such as 0.0% or dd/mm/yyyy."""
        code = _LITERAL.sub("", code).partition(";")[0]
        return cls("%" in code, bool(re.search("[dmyhs]", code, re.IGNORECASE)), struck)

    def cell(self, number: float, *, from_1904: bool = False) -> Cell:
        """The number as its user sees it. A date is text, since no column takes one."""
        if not math.isfinite(number):
            return str(number)
        if self.struck:
            cell = Struck(struck_out(f"{number:.15g}"))
            cell.number = Percentage(number) if self.percent else number
            return cell
        if self.date:
            return _date(number + 1462 if from_1904 else number)
        return Percentage(number) if self.percent else number


def _date(days: float) -> str:
    if not 0 <= days < 2_958_466:  # the year 9999
        return f"a date of {days:g} days"
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(days))


def struck_out(text: str) -> str:
    """Text with a line through it. If it has digits, it must not pass for a number."""
    return f"{text} (struck out)" if re.search(r"\d", text) else text


def joined(runs: Iterable[str]) -> str:
    """Text whose runs differ in font. 455 in one and 510 in another are not 455 510."""
    text = ""
    for run in runs:
        apart = text.rstrip()[-1:].isdecimal() and run.lstrip()[:1].isdecimal()
        text += f"; {run}" if apart and (text[-1].isspace() or run[0].isspace()) else run
    return tidy(text)
