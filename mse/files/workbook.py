"""Excel and OpenDocument workbooks, and DataFrames, as grids."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.errors import InputError, suggestion
from mse.files.binary_workbooks import Xls, Xlsb
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, as_cell, tidy
from mse.files.ods import Ods
from mse.files.xlsx import Xlsx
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


def workbook_grids(content: bytes, file: File, sheet: str | None) -> list[Grid]:
    """The sheet that is named, or else every sheet."""
    with _explaining_damage(file):
        book = _opened(content, file)
        names = [name for name in book.names if not sheet or _same(name, sheet)]
        if sheet and not names:
            raise fault(file, f"no sheet is named '{sheet}'. {suggestion(sheet, book.names)}")
        return [book.read(replace(file, sheet=name)).grid() for name in names]


def workbook_sheets(content: bytes, file: File) -> list[str]:
    """The name of each sheet."""
    with _explaining_damage(file):
        return _opened(content, file).names


@contextmanager
def _explaining_damage(file: File) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # it shows in many ways, and calamine's panic is no Exception
        raise fault(
            file,
            f"cannot be opened as a workbook ({error}). If it is damaged or has a password, save "
            "a plain copy as .xlsx or CSV.",
        ) from None


def _opened(content: bytes, file: File) -> Xlsx | Ods | Xls | Xlsb:
    if not content.startswith(b"PK"):
        return Xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNZIPPED:
        cause = f"it unpacks to more than {_MAX_UNZIPPED // 10**6} MB, the most that is read."
        raise fault(file, cause, " Copy the table to a file of its own.", code="too-large")
    if "content.xml" in archive.namelist():
        return Ods(archive, file)
    if "xl/workbook.bin" in archive.namelist():
        return Xlsb(content, archive, file)
    return Xlsx(archive)


def frame_rows(frame: Any) -> list[list[Cell]]:
    """A DataFrame as rows, of which the first is the header. A named index counts as columns."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return [[as_cell(value) for value in row] for row in (map(str, frame.columns), *values)]


def _same(name: str, other: str) -> bool:
    return tidy(name).casefold() == tidy(other).casefold()
