"""Reading a column's cells as values, and refusing all at once those that could be misread."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.files.grid import Cell, Percentage, Struck, Uncomputed, WithUnit
from mse.tables import cells
from mse.tables.column import LARGEST_PLAIN_CV, Column
from mse.tables.headings import Contents
from mse.tables.sheet import Sheet

_MOST_FAULTS = 20
_LONGEST_SPAN = 600  # years
_GROUPED = re.compile(r"(\d+)[ ,](\d{3})")
_TYPES = {"count": np.int64, "year": np.int64, "flag": np.bool_}
# For a cell that may mean two things: what it means to answer with the column, and with "none".
_ANSWERS = {
    "decimals": ("they have three decimal places", "they are grouped in thousands"),
    "percent": ("they are percentages", "they are fractions"),
    "struck_out": ("leave out their rows", "they still hold"),
}


class Unclear(ValueError):
    """A cell that may mean two things. One answer to its `question` serves all such cells."""

    def __init__(self, question: str, cause: str) -> None:
        super().__init__(cause)
        self.question = question


def read_role(sheet: Sheet, role: Column) -> NDArray[Any]:
    """The values of a role. Several columns are added up or, for text, joined."""
    parts = [read(sheet, role, one) for one in sheet.all(role)]
    if role.kind == "text":
        return np.array([", ".join(names) for names in zip(*parts, strict=True)], dtype=str)
    return parts[0] if len(parts) == 1 else np.sum(parts, axis=0)


def read(sheet: Sheet, role: Column, one: Contents, marks: set[str] | None = None) -> NDArray[Any]:
    """The values of one column. `marks` is its decimal mark, if something else has proved it."""
    found = sheet.cells(one.position)
    if role.kind not in ("text", "year", "flag"):
        found = _unmerged(sheet, one)
    values: list[Any] = []
    faults: dict[int, ValueError] = {}
    parse = _Parser(sheet, role, one, marks)
    for row, cell in enumerate(found):
        try:
            values.append(parse(cell))
        except ValueError as error:
            faults[row] = error
    if faults:
        raise _all_faults(sheet, one, faults)
    if role.kind == "text":
        return np.array(values, dtype=str)
    if role.kind == "animals":
        _refuse_joined(sheet, one, found, values)
    if role.kind == "year":
        _check_years(sheet, one, np.array(values, dtype=float))
    return np.array(values, float if role.blank_ok else _TYPES.get(role.kind, float))


class _Parser:
    """Turns a column's cells into values. A fault is a ValueError."""

    def __init__(self, sheet: Sheet, role: Column, one: Contents, marks: set[str] | None) -> None:
        self.sheet, self.role, self.one, self.marks = sheet, role, one, marks
        self.decimals = True if sheet.table.exact else sheet.answer("decimals")
        self.percent = one.says("per cent")
        self.is_sure = bool(sheet.given("percent")) and role.kind in ("cv", "share")
        if self.is_sure:
            is_named = self.percent or sheet.spelling(one) in sheet.given("percent")
            self.percent = is_named and bool(sheet.answer("percent"))
        self.has_units = one.says("thousand", "scale") and any(
            isinstance(c, WithUnit) for c in one.cells
        )

    def __call__(self, cell: Cell) -> Any:
        role = self.role
        if isinstance(cell, Uncomputed):
            raise ValueError(cells.no_stored_value(cell))
        if cell == "" if role.kind == "text" else cells.is_missing(cell):
            if not role.blank_ok:
                cause = f"'{cell}' is not a value" if cell else "the cell is blank"
                raise ValueError(f"{cause}. Fill in the {role.name}, or remove the row.")
            return "" if role.kind == "text" else np.nan
        if role.kind == "text":
            return cells.parse_text(cell)
        if isinstance(cell, Struck):
            raise Unclear("struck_out", "this number is struck out")
        if role.kind == "flag":
            return cells.parse_flag(cell)
        if role.kind == "year":
            return cells.parse_year(cell)[0]
        if self.sheet.grid.hides_superscripts and isinstance(cell, str) and cell.isdigit():
            raise ValueError(
                f"'{cell}' is stored as text, and this format hides whether a digit is a raised "
                "footnote mark. Type the number again, or save the file as .xlsx."
            )
        if self.has_units and not isinstance(cell, WithUnit):
            raise ValueError("other cells show a unit, and this does not. Give all in one unit.")
        return self._number(cell)

    def _number(self, cell: Cell) -> float:
        found = possible_values(cell, self.role, percent=self.percent, is_sure=self.is_sure)
        if self.percent and not self.is_sure and not cells.is_percentage(cell):
            # Under "CV (%)", 0.27 is more likely a cell that is displayed as 27% than 0.27%.
            is_small = self.role.kind == "cv" or not (self.one.numbers > 1).any()
            if is_small and 0 < max(found.values()) <= 0.01:
                cause = f"the heading says per cent, but {cells.shown(cell)} looks like a fraction"
                raise Unclear("percent", cause)
        small, large = min(found.values()), max(found.values())
        if small == large:
            return small
        if self.decimals is not None:
            return small if self.decimals else large
        if len(own := self.marks or self._proven_marks(self.one)) == 1:
            return found[min(own)]
        numeric = (one for one in self.sheet.columns if one.is_numeric)
        beside = set().union(*map(self._proven_marks, numeric))
        # Where commas part the cells, a point is decimal, and no stock is of "8,900" = 8.9 animals.
        is_a_stock = "estimate" in self.sheet.kind.roles and not self.sheet.given("thousands")
        if not beside and self.sheet.grid.delimiter == "," and ("." in str(cell) or is_a_stock):
            beside = {"."}
        # Thousandths of an animal are unlikely, whatever the other columns suggest.
        are_animals = self.role.kind == "animals" and self.role.values
        if len(beside) == 1 and not (are_animals and found[min(beside)] == small):
            return found[min(beside)]
        raise Unclear("decimals", f"'{cell}' is ambiguous: it may be {large:g} or {small:g}")

    def _proven_marks(self, one: Contents) -> set[str]:
        """The decimal marks that a column proves, in any row, kept or not."""
        if one.decimal_marks is None:
            every = (self.sheet.grid.cell(row, one.position) for row in self.sheet.every_row)
            one.decimal_marks = cells.decimal_marks(every)
        return one.decimal_marks


def possible_values(
    cell: Cell, role: Column, *, percent: bool = False, is_sure: bool = False
) -> dict[str, float]:
    """What a cell may be under each decimal mark, as far as its role allows. There is at least one.

    `percent` says that a bare number is a percentage, and `is_sure` that the user has said whether.
    """
    text = cells.shown(cell)
    if role.name == "age" and re.fullmatch(r"< ?1", text):
        return {".": 0.0}
    percent = (percent or cells.is_percentage(cell)) and not isinstance(cell, Percentage)
    if not (found := cells.readings(cell, percent=percent)):
        raise ValueError(cells.not_a_number(text))
    if cells.is_percentage(cell) and role.kind not in ("share", "cv", "number"):
        raise ValueError(f"'{text}' is a percentage, but the column holds numbers")
    if re.fullmatch("10[²³⁴⁵⁶]", text):
        raise ValueError(f"'{cell}' may be a power of ten or 10 with a footnote. Write it plainly.")
    is_bare = role.kind == "cv" and not (percent or is_sure or isinstance(cell, Percentage))
    values, faults = {}, []
    for mark, value in sorted(found.items(), key=lambda pair: pair[1]):
        try:
            if is_bare and value > LARGEST_PLAIN_CV:
                raise Unclear(
                    "percent", f"a CV of {value:g} looks like {value:g}% or {value / 100:g}"
                )
            role.check(value)
            values[mark] = value
        except ValueError as error:
            faults.append(error)
    if not values:
        raise faults[0]
    return values


def _all_faults(sheet: Sheet, one: Contents, faults: dict[int, ValueError]) -> InputError:
    """Every cell of a column that cannot be read or, with none such, every one that is unclear."""
    unclear = {row: error for row, error in faults.items() if isinstance(error, Unclear)}
    if plain := [row for row in faults if row not in unclear][:_MOST_FAULTS]:
        return InputError.of(
            *(sheet.fault(one, row, str(faults[row])).messages[0] for row in plain)
        )
    first = min(unclear)
    question, cause = unclear[first].question, f"{unclear[first]}."
    others = [row for row, error in unclear.items() if error.question == question][1:_MOST_FAULTS]
    if others:
        cause += f" The same holds for {', '.join(sheet.cell_name(one, row) for row in others)}."
    yes, no = _ANSWERS[question]
    earlier = [own for own in sheet.columns if sheet.spelling(own) in sheet.given(question)]
    cures = [sheet.cure(yes, question, *earlier, one), sheet.cure(no, question)]
    cause += " Correct such cells, or say:"
    return sheet.fault(one, first, cause, question.replace("_", "-"), cures)


def _unmerged(sheet: Sheet, one: Contents) -> list[Cell]:
    """A merged number counts once. Over several years, it may be each one's, or their sum."""
    grid = sheet.grid
    years = sheet.roles["year"]
    spans: dict[tuple[int, int], set[object]] = {}
    for row in sheet.every_row if grid.merged else ():
        if corner := grid.merged.get((row, one.position)):
            dates = [
                grid.cell(*grid.merged.get((row, y.position), (row, y.position))) for y in years
            ]
            spans.setdefault(corner, set()).add(dates[0] if dates else row)
    for corner, own in spans.items():
        if len(own) > 1 and not cells.is_missing(grid.cell(*corner)):
            raise fault(
                sheet.place_in_grid(one, corner[0]),
                f"this number is merged over {len(own)} {'years' if years else 'rows'}, so it may "
                "be the figure for each, or their sum. Unmerge the cells and give each its own.",
            )
    return [grid.cell(row, one.position) for row in sheet.body.data]


def _refuse_joined(sheet: Sheet, one: Contents, found: list[Cell], values: list[float]) -> None:
    """Among 470 and 480, "455 510" is two figures, and not one a thousand times as large.

    Nor is 9999 a figure there.
    """
    largest = int(np.argmax(np.nan_to_num(values)))
    halves = _GROUPED.fullmatch(cells.shown(found[largest]))
    second = max((v for row, v in enumerate(values) if row != largest and v > 0), default=0)
    if re.fullmatch("9{3,}", cells.shown(found[largest])) and values[largest] > 30 * second > 0:
        cause = f"{values[largest]:.0f} looks like a code for no figure. If so, clear it."
        raise fault(sheet.place(one, largest), cause)
    are_alike = halves and all(second / 2 < int(half) < 2 * second for half in halves.groups())
    if are_alike and values[largest] >= 1000:
        every = (cell for row in sheet.every_row for cell in sheet.grid.rows[row])
        if sum(bool(_GROUPED.fullmatch(cells.shown(cell))) for cell in every) == 1:
            raise fault(
                sheet.place(one, largest),
                f"'{found[largest]}' may be two numbers, since no other is above {second:g}. "
                f"Keep one, or write {values[largest]:.0f}.",
            )


def _check_years(sheet: Sheet, one: Contents, years: NDArray[np.float64]) -> None:
    """Refuse years such as 16 and 94, which stand for 2016 and 1994 and so would sort wrongly."""
    known = np.sort(years[~np.isnan(years)])
    if len(known) < 2:
        return
    if np.ptp(known) > _LONGEST_SPAN or (known[-1] < 100 and np.diff(known).max() > 40):
        row = int(np.nanargmax(np.abs(years - np.median(known))))
        cause = f"the years run from {known[0]:g} to {known[-1]:g}. Write each with four digits."
        raise fault(sheet.place(one, row), cause)


def check_total_row(sheet: Sheet, one: Contents, values: NDArray[Any]) -> None:
    """Refuse a single row of totals that is not the sum of a column's `values`."""
    if len(sheet.body.totals) == 1:
        cell = sheet.grid.cell(sheet.body.totals[0], one.position)
        totals = cells.readings(cell).values()
        if totals and not any(adds_up(values, total) for total in totals):
            raise fault(
                sheet.place_in_grid(one, sheet.body.totals[0]),
                f"the total is {cells.shown(cell)}, but the column adds up to "
                f"{np.nansum(values):.10g}. Correct it, or remove the row of totals.",
            )


def adds_up(parts: Any, total: float) -> bool:
    """Whether `total` is the sum of `parts`, to the nearest animal if they have fractions."""
    known = [part for part in parts if not math.isnan(part)]
    slack = 0.5 if any(part % 1 for part in known) else 0.0
    return bool(abs(sum(known) - total) <= slack + 1e-9 * abs(total))


def marks_proven_by_totals(whole: Contents, parts: list[Contents]) -> set[str]:
    """The decimal marks under which every row adds up: 1,347 + 234 = 1,581 proves the point."""
    rows = [
        list(map(cells.readings, row))
        for row in zip(whole.cells, *(one.cells for one in parts), strict=True)
    ]

    def fits(mark: str) -> bool:
        values = ([found.get(mark, math.nan) for found in row] for row in rows)
        return all(math.isnan(total) or adds_up(rest, total) for total, *rest in values)

    marks = set(filter(fits, ".,"))
    return marks if len(marks) == 1 else set()
