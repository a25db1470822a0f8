"""Reading the values in a table's columns, and refusing any that could be misread."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.files.grid import Cell, Struck, Uncomputed
from mse.tables.layout import cells
from mse.tables.layout.body import Body
from mse.tables.layout.column import (
    STRUCK_OUT,
    THOUSANDS,
    Column,
    parse_number,
    sought,
    two_readings,
)
from mse.tables.layout.header import Header
from mse.tables.layout.headings import is_thousands
from mse.tables.layout.selection import Selection, no_stored_value
from mse.tables.layout.table_file import TableFile

_LONGEST_SPAN = 600
_GROUPED = re.compile(r"(\d+)[ ,](\d{3})")
_LABELS = ("text", "year", "flag")
_TYPES = {"count": np.int64, "year": np.int64, "flag": np.bool_}


class Sheet(Selection):
    """The data under one header, with their values.

    Attributes:
        seasons: For each year column that has been read, which rows held seasons.
        proven_mark: The decimal mark, if something other than the cells' spelling settles it.
    """

    def __init__(self, header: Header, columns: Sequence[Column], table: TableFile) -> None:
        super().__init__(header, sought(columns), table)
        self._questions = [column for column in columns if column.kind == "answer"]
        self.seasons: dict[Column, dict[int, bool]] = {}
        self.proven_mark: str | None = None
        self._values: dict[tuple[Column, int], NDArray[Any]] = {}
        self._marks: dict[tuple[int, ...], set[str]] = {}

    def only(self, rows: Sequence[int], *, notes: list[str] | None = None) -> Sheet:
        """The same table with some of its rows. Its notes go to this one's, or to `notes`."""
        part: Sheet = copy.copy(self)
        part.body = Body([self.body.data[row] for row in rows], [], self.body.skipped)
        part._values, part._contents = {}, {}
        part.notes = self.notes if notes is None else notes
        return part

    def read(self, column: Column, position: int | None = None) -> NDArray[Any]:
        """The values of a column that was found, or of another position read in the same way."""
        if position is None:
            for position in self.all_of(column):
                self.check_heading(column, position)
            parts = [self.read(column, position) for position in self.all_of(column)]
            if column.kind == "text":
                return np.array([", ".join(names) for names in zip(*parts, strict=True)], dtype=str)
            return parts[0] if len(parts) == 1 else np.sum(parts, axis=0)
        if (column, position) not in self._values:
            self._values[column, position] = self._read(column, position)
        return self._values[column, position]

    def _read(self, column: Column, position: int) -> NDArray[Any]:
        if column.kind not in _LABELS:
            self._refuse_merged(position)
        found = self.labels(position) if column.kind in _LABELS else self.cells(position)
        parse = self._parser(column, position, found)
        values = []
        for row, cell in enumerate(found):
            blank = cell == "" if column.kind == "text" else cells.is_missing(cell)
            if isinstance(cell, Struck) and column.kind != "text":
                raise self._struck(position, row)
            try:
                if isinstance(cell, Uncomputed):
                    raise ValueError(no_stored_value(cell))
                if blank and not column.blank_ok:
                    cause = f"'{cell}' is not a value" if cell else "the cell is blank"
                    raise ValueError(f"{cause}. Fill in the {column.name}, or remove the row.")
                values.append(np.nan if blank and column.kind != "text" else parse(cell))
            except ValueError as error:
                raise fault(self.place(position, row), f"{error}") from None
        if column.kind == "text":
            return np.array(values, dtype=str)
        if column.kind == "animals":
            self._refuse_joined(position, found, values)
        if column.kind == "year":
            self._check_years(column, position, found, values)
        return np.array(values, float if column.blank_ok else _TYPES.get(column.kind, float))

    def _struck(self, position: int, row: int) -> InputError:
        cures = []
        if STRUCK_OUT in self._questions:
            headings = [*self.named_for(STRUCK_OUT), self.header.spelling(position)]
            cures.append(self.cure("leave out the rows of such numbers", STRUCK_OUT, *headings))
            cures.append(self.cure("such numbers still hold", STRUCK_OUT, "none"))
        cause = "this number is struck out. Clear it, or take off the line."
        return fault(self.place(position, row), cause, code="struck-out", cures=cures)

    def _refuse_joined(self, position: int, found: list[Cell], values: list[float]) -> None:
        """Among 470 and 480, "455 510" is two figures, and not one a thousand times as large."""
        largest = int(np.argmax(np.nan_to_num(values)))
        halves = _GROUPED.fullmatch(cells.shown(found[largest]))
        second = max((v for row, v in enumerate(values) if row != largest and v > 0), default=0)
        if not halves or values[largest] < 1000:
            return
        every = (cell for row in self._every_row for cell in self.grid.rows[row])
        is_usual = sum(bool(_GROUPED.fullmatch(cells.shown(cell))) for cell in every) > 1
        if not is_usual and all(second / 2 < int(half) < 2 * second for half in halves.groups()):
            raise fault(
                self.place(position, largest),
                f"'{found[largest]}' may be two numbers, since no other is above {second:g}. "
                f"Keep one, or write {values[largest]:.0f}.",
            )

    def _refuse_merged(self, position: int) -> None:
        """A number that is merged down several years may be each year's, or their sum."""
        years = [p for column, p in self.positions.items() if column.kind == "year"]
        spans: dict[tuple[int, int], set[object]] = {}
        for row in self._every_row if self.grid.merged else ():
            if corner := self.grid.merged.get((row, position)):
                year = [self.grid.cell(*self.grid.merged.get((row, p), (row, p))) for p in years]
                spans.setdefault(corner, set()).add(year[0] if year else row)
        for row in self.body.data if spans else ():
            corner = self.grid.merged.get((row, position))
            if corner and len(spans[corner]) > 1 and not cells.is_missing(self.grid.cell(*corner)):
                raise fault(
                    self._place(position, corner[0]),
                    f"this number is merged over "
                    f"{len(spans[corner])} {'years' if years else 'rows'}, so it may be the "
                    "figure for each, or their sum. Unmerge the cells and give each its own.",
                )

    def check_heading(self, column: Column, position: int) -> None:
        """Refuse a heading whose unit would make the values wrong."""
        heading = self.header.headings[position]
        if column.kind == "text" or not (unit := heading.unexpected_unit(column)):
            return
        cures = []
        remarks = heading.remarks(column)
        if column.kind == "animals" and is_thousands(remarks) and not heading.is_percent:
            if self.answer(THOUSANDS):
                return
            name = self.header.spelling(position)
            cures.append(self.cure("they are thousands of animals", THOUSANDS, name))
        raise fault(
            self.heading_place(position),
            f"the heading says '{unit}', but the {column.name} is read as it stands. Convert the "
            "values to plain numbers, and remove that from the heading.",
            code="unit",
            cures=cures,
        )

    def check_total_rows(self, column: Column, position: int, values: NDArray[Any]) -> None:
        """Refuse a single row of totals that is not the sum of `values`."""
        if len(self.body.totals) != 1:
            return
        row = self.body.totals[0]
        cell = self.grid.cell(row, position)
        totals = cells.readings(cell).values()
        if totals and not any(adds_up(values, total) for total in totals):
            raise fault(
                self._place(position, row),
                f"the total is {cells.shown(cell)}, but the "
                f"{column.name} above it adds up to {np.nansum(values):.10g}. Correct it, or "
                "remove the row of totals.",
            )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        positions = [p for column, p in self.positions.items() if column.kind not in _LABELS]
        for group in (positions, [one.position for one in self.unused()]):
            if marks := self._marks_in(group):
                return marks
        return set()

    def _marks_in(self, positions: Sequence[int]) -> set[str]:
        """The decimal marks that some columns prove, in any row, kept or not."""
        key = tuple(positions)
        if key not in self._marks:
            found = (self.grid.cell(row, p) for p in positions for row in self._every_row)
            self._marks[key] = cells.decimal_marks(found)
        return self._marks[key]

    def _parser(self, column: Column, position: int, found: list[Cell]) -> Callable[[Cell], Any]:
        if column.kind == "text":
            return cells.parse_text
        if column.kind == "flag":
            return cells.parse_flag
        if column.kind == "year":
            return lambda cell: _checked_year(cell, column)
        own_marks = {self.proven_mark} if self.proven_mark else self._marks_in([position])
        marks = own_marks or self._decimal_marks
        percent = self.header.headings[position].is_percent
        doubted: list[Cell] = []

        def parse(cell: Cell) -> float:
            if self.grid.hides_superscripts and isinstance(cell, str) and cell.isdigit():
                raise ValueError(
                    f"'{cell}' is stored as text, and this format hides whether a digit is a "
                    "raised footnote mark. Type the number again, or save the file as .xlsx."
                )
            two_ways = len(set(cells.readings(cell).values())) == 2
            plain_csv = self.grid.delimiter == "," and "." in str(cell)
            usual = {"."} if plain_csv else set()
            value = parse_number(cell, column, marks or usual, percent=percent)
            if column.kind == "animals" and two_ways and not own_marks and value < 1000:
                # Thousandths of an animal are unlikely, whatever the other columns suggest.
                if not plain_csv:
                    raise ValueError(two_readings(cell))
                if not doubted:
                    row = self.body.data[found.index(cell)]
                    self.notes.append(
                        f"the point in '{cell}' (cell {self.grid.cell_name(row, position)}) is "
                        f"read as a decimal point. If you mean thousands ({1000 * value:.0f} "
                        "animals), leave out the points in that column."
                    )
                doubted.append(cell)
            return value

        if percent:
            self._check_percentages(column, position, found)
        return parse

    def _check_percentages(self, column: Column, position: int, found: list[Cell]) -> None:
        """Under "CV (%)", 0.27 is more likely a cell that is displayed as 27% than 0.27%."""
        bare = {
            row: max(values.values())
            for row, cell in enumerate(found)
            if (values := cells.readings(cell)) and not cells.is_percentage(cell)
        }
        small = [row for row, value in bare.items() if 0 < value <= 1]
        if small and (column.kind == "cv" or max(bare.values()) <= 1):
            row = small[0]
            raise fault(
                self.place(position, row),
                f"the heading says per cent, but {bare[row]:g} looks "
                f"like a fraction. Remove the per cent from the heading, or write {bare[row]:g}% "
                "if that is meant.",
            )

    def _check_years(
        self, column: Column, position: int, found: list[Cell], years: list[float]
    ) -> None:
        known = [row for row, year in enumerate(years) if not np.isnan(year)]
        seasons = {row: cells.parse_year(found[row])[1] for row in known}
        if any(seasons.values()) or column not in self.seasons:
            self.seasons[column] = seasons
        ordered = np.sort([years[row] for row in known])
        if known and (np.ptp(ordered) > _LONGEST_SPAN or _crosses_a_century(ordered)):
            middle = np.nanmedian(years)
            row = max(known, key=lambda row: abs(years[row] - middle))
            raise fault(
                self.place(position, row),
                f"the years run from {np.nanmin(years):g} to "
                f"{np.nanmax(years):g}. Write each with four digits.",
            )


def _crosses_a_century(ordered: NDArray[Any]) -> bool:
    """Whether years such as 16 and 94 stand for 2016 and 1994, and so would sort wrongly."""
    return bool(ordered[-1] < 100 and np.diff(ordered).max(initial=0) > 40)


def _checked_year(cell: Cell, column: Column) -> int:
    year, _ = cells.parse_year(cell)
    column.check(year)
    return year


def adds_up(parts: NDArray[Any], total: float) -> bool:
    """Whether `total` is the sum of `parts`, to the nearest animal if they have fractions."""
    parts = parts[~np.isnan(parts)]
    slack = 0.0 if (parts == np.round(parts)).all() else 0.5
    return bool(abs(parts.sum() - total) <= slack + 1e-9 * abs(total))
