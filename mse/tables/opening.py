"""From a file's name to the one table in it that has the columns sought."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from mse.errors import InputError
from mse.tables.column import Column
from mse.tables.grid import Grid, text_grids
from mse.tables.layout import Header, find_header, has_years_across
from mse.tables.sheet import Sheet
from mse.tables.text import read_bytes
from mse.tables.workbook import frame_grid, is_workbook, split_sheet, workbook_grids

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | Path | pd.DataFrame"


def open_sheet(
    path: Source, columns: Sequence[Column], suits: Callable[[Header], bool] = lambda _: True
) -> Sheet:
    """The one table in a file that has the required `columns`.

    `suits` chooses among several sheets that have them.
    """
    name, grids = _grids(path)
    headers = [header for grid in grids if (header := find_header(grid, columns))]
    # A space splits any sentence, so it is the delimiter of last resort.
    headers = [header for header in headers if header.grid.delimiter != " "] or headers
    headers.sort(key=lambda header: (header.score(columns), len(header.headings)), reverse=True)
    complete = [header for header in headers if not header.lacks(columns)]
    if not complete:
        raise _no_table(name, grids, headers, columns)
    if complete[0].grid.delimiter is None:
        complete = list(filter(suits, complete)) or complete
        if len(complete) > 1:
            choices = " or ".join(f"'{header.grid.source}'" for header in complete)
            raise InputError(f"{name}: several sheets could hold this table. Name one: {choices}.")
    return Sheet(complete[0], columns)


def _grids(path: Source) -> tuple[str, list[Grid]]:
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "itertuples"):
            raise InputError(f"a table is a file's path or a DataFrame, not {type(path).__name__}")
        grid = frame_grid(path)
        return grid.source, [grid]
    file, sheet = split_sheet(Path(path))
    content = read_bytes(file)
    if is_workbook(content):
        return str(path), workbook_grids(content, file, sheet)
    if sheet:
        raise InputError(f"{file}: this is a text file, so it has no sheet '{sheet}'")
    return str(path), text_grids(content, file)


def _no_table(
    path: str, grids: list[Grid], nearest: list[Header], columns: Sequence[Column]
) -> InputError:
    required = [column for column in columns if column.required]
    if not nearest:
        names = ", ".join(column.name for column in required or columns)
        message = f"{path}: no row names the columns. Put a header above the data, with: {names}."
    else:
        header = nearest[0]
        missing = header.lacks(columns)[0]
        present = ", ".join(f"'{heading}'" for heading in header.headings if heading.labels)
        aliases = f" (or {', '.join(missing.aliases[:4])})" if missing.aliases else ""
        message = (
            f"{header.grid.source}, {header.grid.line(header.top)}: no column is named "
            f"'{missing.name}'{aliases}. The header has {present[:300]}. Rename or add one."
        )
    if any(has_years_across(row) for grid in grids for row in grid.rows[:10]):
        message += " The years seem to run across: turn the table so that each has a row."
    return InputError(message)
