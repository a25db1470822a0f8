"""Excel and OpenDocument workbooks, and DataFrames, as grids."""

from __future__ import annotations

import io
import math
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.errors import suggestion
from mse.files import hidden_cells
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, tidy
from mse.files.hidden_cells import Hidden
from mse.messages import File

_MAX_UNZIPPED = 300_000_000


def is_workbook(content: bytes) -> bool:
    """Judged by content, since exports are often named for a format that they are not in."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def split_sheet(path: str | Path) -> tuple[Path, str | None]:
    """The file and sheet that `file.xlsx#Sheet` names. A file may have # in its own name."""
    path = Path(path)
    named = re.fullmatch(r"(.+?\.\w{3,4})#(.+)", path.name)
    if named and not path.exists():
        return path.with_name(named[1]), named[2]
    return path, None


def workbook_grids(content: bytes, file: File | Path, sheet: str | None) -> list[Grid]:
    """The sheet that is named, or else every sheet."""
    file = file if isinstance(file, File) else File(str(file))
    from python_calamine import CalamineWorkbook

    try:
        hidden, is_xlsx = _hidden(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if not sheet or _same(name, sheet)]
        grids = [
            _grid(book.get_sheet_by_name(name), hidden.get(name, Hidden()), file, is_xlsx)
            for name in names
        ]
    except Exception as error:  # a damaged archive fails in many ways, in several libraries
        raise fault(
            file,
            f"cannot be opened as a workbook ({error}). If it is damaged or has a "
            "password, save a plain copy as .xlsx or CSV.",
        ) from None
    if sheet and not grids:
        raise fault(file, f"no sheet is named '{sheet}'. {suggestion(sheet, book.sheet_names)}")
    return grids


def frame_rows(frame: Any) -> list[list[Cell]]:
    """A DataFrame as rows, of which the first is the header. A named index counts as columns."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return [[_cell(value) for value in row] for row in (map(str, frame.columns), *values)]


def _same(name: str, other: str) -> bool:
    return tidy(name).casefold() == tidy(other).casefold()


def _grid(sheet: Any, hidden: Hidden, file: File, is_xlsx: bool) -> Grid:
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in hidden.cells.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    merged = {
        (row, left): (top, left)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or hidden.merged
        for row in range(top, min(bottom + 1, len(rows)))
    }
    return Grid(
        file=replace(file, sheet=sheet.name),
        rows=rows,
        lines=list(range(1, len(rows) + 1)),
        merged=merged,
        hides_superscripts=not is_xlsx and any(isinstance(c, float) for row in rows for c in row),
    )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return tidy(str(value))


def _hidden(content: bytes) -> tuple[dict[str, Hidden], bool]:
    """What calamine does not show of each sheet, and whether that includes raised digits."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return hidden_cells.in_xls(content), False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNZIPPED:
            raise ValueError(f"it unpacks to more than {_MAX_UNZIPPED // 10**6} MB")
        parts = archive.namelist()
    if "content.xml" in parts:
        return hidden_cells.in_ods(content), False
    if "xl/workbook.bin" in parts:
        return {}, False  # .xlsb, which only Excel writes
    return hidden_cells.in_xlsx(content), True
