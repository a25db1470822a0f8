"""Named, typed columns from a user's table."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError

Kind = Literal["number", "count", "year", "text", "share", "flag"]


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for. With `blank_ok` it is float64 with NaN for blanks (text: "")."""

    name: str
    aliases: Sequence[str] = ()
    kind: Kind = "number"
    required: bool = True
    minimum: float | None = None
    maximum: float | None = None
    blank_ok: bool = False


@dataclass(frozen=True)
class Table:
    """The columns that were found, in the file's row order."""

    source: str
    values: dict[str, NDArray[Any]]
    lines: list[int]
    seasons: bool
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, name: str, row: int) -> str:
        """The file and cell of a value, to start a message with."""
        return f"{self.source}, line {self.lines[row]}, column '{name}'"


def read_table(path: str | Path, columns: Sequence[Column]) -> Table:
    """Read `columns` from a CSV file."""
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    rows = [[cell.strip() for cell in row] for row in csv.reader(text.splitlines())]
    for top, row in enumerate(rows):  # noqa: B007
        found = {
            column: index
            for column in columns
            for index, cell in enumerate(row)
            if cell.lower() in [name.lower() for name in (column.name, *column.aliases)]
        }
        if found and all(column in found for column in columns if column.required):
            break
    else:
        raise InputError(f"{path}: no header with {[c.name for c in columns if c.required]}")
    body = [n for n in range(top + 1, len(rows)) if len(rows[n]) == len(rows[top])]
    seasons = any(c.kind == "year" and "/" in rows[n][i] for c, i in found.items() for n in body)
    table = Table(str(path), {}, [n + 1 for n in body], seasons)
    for column, index in found.items():
        values = []
        for position, n in enumerate(body):
            try:
                values.append(_value(rows[n][index], column))
            except ValueError as error:
                raise InputError(f"{table.place(column.name, position)}: {error}") from None
        gaps = column.blank_ok and column.kind != "text"
        table.values[column.name] = np.array(values, dtype=float if gaps else None)
    return table


def _value(cell: str, column: Column) -> Any:
    if column.kind == "text":
        return cell
    if not cell and column.blank_ok:
        return np.nan
    if column.kind == "flag":
        return cell.lower() in ("1", "yes", "true", "y")
    value = float(cell) if column.kind in ("number", "share") else int(cell.split("/")[0])
    if column.minimum is not None and value < column.minimum:
        raise ValueError(f"{cell} is below {column.minimum}")
    if column.maximum is not None and value > column.maximum:
        raise ValueError(f"{cell} is above {column.maximum}")
    return value
