"""A file as rows of cells, before anything is known of what they mean."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mse.errors import InputError
from mse.files.faults import at_line, fault
from mse.files.text import decode
from mse.messages import File

Cell = str | float
"""Trimmed text, or a number that a workbook stored as one."""


class Uncomputed(str):
    """A formula whose result the workbook does not hold."""

    __slots__ = ()


class Struck(str):
    """A number with a line through it. It is text, so that it cannot pass for its `number`."""

    __slots__ = ("number",)
    number: float


class Percentage(float):
    """A number that a workbook shows as a percentage: 0.18 for 18%."""

    __slots__ = ()


class WithUnit(float):
    """A number whose format shows words beside it, as in "152 thousand"."""

    __slots__ = ("unit",)
    unit: str


MOST_CELLS = 10_000_000
"""The most rows times columns in a table, leaving out those that are empty."""

_BETWEEN_NUMBERS = re.compile(r"(?<=\d)(\s{2,}|[\n\r\t\v\u2028])(?=\d)")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True, kw_only=True)
class Grid:
    """One sheet of a workbook, or a text file split at one delimiter.

    Attributes:
        file: The file, and the sheet of a workbook.
        rows: The cells. Rows may differ in length. A run of empty rows is kept as one.
        lines: The line or row, from 1, on which each starts.
        numbers: The number that a spreadsheet gives each row, if that is not its line.
        columns: The column, from 0, that each position is in a workbook.
        delimiter: None for a workbook.
        merged: For each cell of a merged range, the range's first cell.
        comments: What is written in the notes that are attached to cells.
        hides_superscripts: Whether text such as 55² reaches us as 552.
    """

    file: File
    rows: list[list[Cell]]
    lines: list[int]
    numbers: Sequence[int] = ()
    columns: Sequence[int] = ()
    delimiter: str | None = None
    merged: Mapping[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    comments: Sequence[str] = ()
    hides_superscripts: bool = False

    def cell(self, row: int, column: int) -> Cell:
        """The cell at a position counted from 0; blank past the end of its row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    @property
    def row_word(self) -> str:
        """What its user calls a row."""
        return "line" if self.delimiter else "row"

    def line(self, row: int) -> str:
        """A row as its user would count it: "line 3" or "row 3"."""
        return f"{self.row_word} {self.lines[row]}"

    def place(self, row: int) -> File:
        """A row, as the place of a message."""
        return replace(self.file, cell=self.line(row))

    def letters(self, position: int) -> str:
        """A spreadsheet's name for the column at a position."""
        return column_letters(self.columns[position] if self.columns else position)

    def cell_name(self, row: int, position: int) -> str:
        """A spreadsheet's name for a cell, such as B3."""
        return f"{self.letters(position)}{(self.numbers or self.lines)[row]}"


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column counted from 0."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def tidy(text: str) -> str:
    """Text without invisible characters, and with single plain spaces.

    Only a single space can group thousands. Two numbers on two lines of a cell stay apart.
    """
    if text.isascii() and text.isprintable() and " " not in text:  # as most cells are
        return text
    text = _BETWEEN_NUMBERS.sub("; ", _INVISIBLE.sub("", text))
    return " ".join(unicodedata.normalize("NFC", text).split())


def as_cell(value: object) -> Cell:
    """A value that a library has read."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return tidy(str(value))


def too_large(file: File) -> InputError:
    """The stop for a table beyond `MOST_CELLS`."""
    cause = f"its rows times its columns come to more than {MOST_CELLS:,}, the most that is read."
    return fault(
        file, cause, " Copy the table that is needed to a file of its own.", code="too-large"
    )


def text_grids(content: bytes, file: File) -> list[Grid]:
    """The file split at each delimiter that it may have. Its header decides among them."""
    text = decode(content, file)
    if not text.strip():
        raise fault(file, "the file is empty")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise fault(file, "this is a web page or XML. Save the table as CSV or .xlsx.")
    text = re.sub(r"\n[,;\t ]+(?=\n)", "\n", text)  # as Excel saves the rows above a stray cell
    if sum(map(text.count, ",;\t|\n")) > MOST_CELLS:
        raise too_large(file)
    delimiters = [mark for mark in "\t;,| " if mark in text or mark == "\t"]
    return [_split(text, delimiter, file) for delimiter in delimiters]


def _split(text: str, delimiter: str, file: File) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    lines, numbers, line = [], [], 1
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > line and _swallows_rows(row, delimiter):
                raise csv.Error
            if row or (rows and rows[-1]):
                rows.append([tidy(cell) for cell in row])
                lines.append(line)
                numbers.append(number)
            line = reader.line_num + 1
    except csv.Error:
        if delimiter in "| ":  # unlikely ones, which must not hide the true delimiter
            return Grid(file=file, rows=[], lines=[], delimiter=delimiter)
        raise InputError(
            f'{at_line(file, line)}: a cell runs on, as when a quotation mark (") is opened '
            "and not closed. Close it or remove it."
        ) from None
    return Grid(file=file, rows=rows, lines=lines, numbers=numbers, delimiter=delimiter)


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a quoted cell holds further lines that look like rows of data."""
    return any(
        line.count(delimiter) >= max(1, len(row) - 1)
        and any(re.fullmatch(r"[\d./]+", part) for part in line.split(delimiter))
        for cell in row
        for line in cell.split("\n")[1:]
    )
