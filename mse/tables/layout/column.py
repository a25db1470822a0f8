"""The description of a column, and how its cells become values."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mse.files.grid import Cell, Percentage
from mse.tables.layout.cells import is_percentage, readings, shown

Kind = Literal["number", "count", "year", "text", "share", "flag", "cv", "animals", "answer"]

LARGEST_PLAIN_CV = 3.0
"""Above this, a CV without a per cent sign is more likely a percentage than a fraction."""

_BOUNDS: dict[str, tuple[float, float]] = {
    "count": (0, 1e15),
    "share": (0, 1),
    "cv": (0, 100),
    "animals": (0, 1e12),
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for in a table.

    Attributes:
        name: Its usual heading, and its key in the result. Case, accents and punctuation are
            ignored.
        aliases: Other headings that mean the same.
        kind: "number"; "animals" (a number from 0); "count" (a whole number from 0); "year"
            (a season gives its first); "share" (0 to 1, or a percentage); "cv" (a fraction or
            a percentage); "flag" (yes or no); "text"; or "answer", which is never sought or read:
            a user names a heading for it, or "none", to answer a question about the table.
        required: Whether a table without it is refused.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        blank_ok: Whether a cell may be blank. If so, text reads as "", and every other kind
            as float64 with NaN.
        vague: Headings such as "n", which other things bear too. One is taken only if every
            other column of the right kind is plainly something else.
        several: Whether a user may name several columns, to be added up or, for text, joined.
    """

    name: str
    aliases: Sequence[str] = ()
    kind: Kind = "number"
    required: bool = True
    minimum: float | None = None
    maximum: float | None = None
    blank_ok: bool = False
    vague: Sequence[str] = ()
    several: bool = False

    def check(self, value: float) -> None:
        """Raise a ValueError if the column cannot hold `value`."""
        least, most = _BOUNDS.get(self.kind, (-math.inf, math.inf))
        least = least if self.minimum is None else self.minimum
        most = most if self.maximum is None else self.maximum
        if value < least:
            raise ValueError(f"{value:.15g} is below {least:g}, the least that is allowed")
        if value > most:
            hint = f". For a percentage, write {value:g}%" if self.kind == "share" else ""
            raise ValueError(f"{value:.15g} is above {most:g}, the most that is allowed{hint}")
        if self.kind == "count" and value != round(value):
            raise ValueError(f"{value:.15g} is not a whole number")


THOUSANDS = Column("thousands", kind="answer", required=False)
STRUCK_OUT = Column("struck_out", kind="answer", required=False)
ZERO_IS_BLANK = Column("zero_is_blank", kind="answer", required=False)


def sought(columns: Sequence[Column]) -> list[Column]:
    """Those that have a heading to look for."""
    return [column for column in columns if column.kind != "answer"]


def parse_number(cell: Cell, column: Column, marks: set[str], *, percent: bool = False) -> float:
    """A cell's value, or a ValueError that says how to settle it.

    `marks` are the decimal marks that the rest of the file proves, and `percent` says that the
    heading declares percentages.
    """
    if column.name == "age" and re.fullmatch(r"< ?1", shown(cell)):
        return 0.0
    found = readings(cell)
    if not found:
        raise ValueError(_not_a_number(shown(cell)))
    if is_percentage(cell) and column.kind not in ("share", "cv", "number"):
        raise ValueError(f"'{shown(cell)}' is a percentage, but the column holds numbers")
    if re.fullmatch("10[²³⁴⁵⁶]", shown(cell)):
        raise ValueError(f"'{cell}' may be a power of ten or 10 with a footnote. Write it plainly.")
    percent = (percent or is_percentage(cell)) and not isinstance(cell, Percentage)
    if len(marks) == 1 and marks <= found.keys():
        found = {mark: found[mark] for mark in marks}
    values, faults = [], []
    for value in sorted(set(found.values())):
        try:
            values.append(_checked(value, column, percent))
        except ValueError as error:
            faults.append(error)
    if not values:
        raise faults[0]
    if len(values) > 1:
        raise ValueError(two_readings(cell))
    return values[0]


def two_readings(cell: Cell) -> str:
    """The message for a cell such as 1,547."""
    small, large = sorted(readings(cell).values())
    return (
        f"'{cell}' is ambiguous: it may be {large:g} or {small:g}. Write {large:g}, with no "
        f"thousands separator, or {small:.4f} for the fraction."
    )


def _checked(value: float, column: Column, percent: bool) -> float:
    if percent:
        value = float(f"{value / 100:.15g}")  # 27.2% is then exactly 0.272
    elif column.kind == "cv" and value > LARGEST_PLAIN_CV:
        raise ValueError(
            f"a CV of {value:g} looks like a percentage. Write {value:g}% or {value / 100:g} "
            f"(or {value * 100:g}% if it really is so large)."
        )
    column.check(value)
    return value


def _not_a_number(text: str) -> str:
    if text.startswith("="):
        return f"{text} is a formula, and not its result. Type the number."
    if text.startswith("#"):
        return f"'{text}' is a spreadsheet error. Mend the formula, or type the number."
    return f"'{text}' is not a number. Give one number, with no remark."
