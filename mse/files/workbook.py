"""Workbooks and DataFrames as grids: .xlsx by openpyxl, .xls by xlrd and .ods by odfpy.

A cell is given as its user sees it. One that only looks like a number, such as a formula that was
never computed, becomes text, so that it stops a reader that needs it and troubles no other.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, Percentage, Struck, Uncomputed, WithUnit, as_cell, tidy
from mse.messages import File

# The libraries hold every cell as an object. These limits keep them to seconds and 500 MB.
MOST_UNPACKED = 20_000_000
MOST_IN_A_SHEET = 1_000_000

Cells = dict[tuple[int, int], Cell]  # by row and column, from 0
Merges = list[tuple[range, range]]  # the rows and the columns of each

_RAISED = str.maketrans("0123456789abcdefgh,()", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ˒⁽⁾")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^]]*\]')  # in a number format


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


def frame_rows(frame: Any) -> list[list[Cell]]:
    """A DataFrame as rows, of which the first is the header. A named index counts as columns."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return [[as_cell(value) for value in row] for row in (map(str, frame.columns), *values)]


@functools.lru_cache(maxsize=2)  # a command looks into one workbook several times
def workbook_grids(content: bytes, file: File) -> list[Grid]:
    """Every sheet."""
    try:
        if not content.startswith(b"PK"):
            return list(_xls(content, file))
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = [one for one in archive.infolist() if one.filename.lower().endswith(".xml")]
        if sum(one.file_size for one in parts) > MOST_UNPACKED:
            raise _too_large(file, f"it unpacks to more than {MOST_UNPACKED // 10**6} MB")
        if "content.xml" in archive.namelist():
            return list(_ods(content, file))
        with warnings.catch_warnings(action="ignore"):  # of features that openpyxl does not keep
            return list(_xlsx(content, b"".join(map(archive.read, parts)), file))
    except InputError:
        raise
    except Exception as error:  # damage shows in many ways
        raise fault(
            file,
            f"cannot be opened as a workbook ({error}). Open it in Excel, and use Save As to make "
            "an .xlsx or CSV file with no password.",
        ) from None


def _too_large(file: File, cause: str = "") -> InputError:
    cause = cause or f"its rows times its columns come to more than {MOST_IN_A_SHEET:,}"
    cure = "Copy the table to a workbook of its own, or save it as CSV."
    return fault(file, f"{cause}, the most that is read. {cure}", code="too-large")


def _xlsx(content: bytes, unpacked: bytes, file: File) -> Iterator[Grid]:
    """openpyxl gives a formula or its result, but not both, so a workbook may be loaded twice."""
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL
    from openpyxl.worksheet.cell_range import CellRange

    for span in re.findall(rb'(?:mergeCell|hyperlink) ref="([A-Z\d:]+)"', unpacked):
        size = CellRange(span.decode()).size  # openpyxl would make each of its cells
        if size["rows"] * size["columns"] > MOST_IN_A_SHEET:
            raise _too_large(file)
    # A program that cannot compute stores 0, and asks Excel to. openpyxl says that all of them do.
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', unpacked)) or b"calcPr" not in unpacked
    typed = load_workbook(io.BytesIO(content), rich_text=True, keep_links=False)
    # To go through a sheet that is loaded whole makes every cell, as far as the farthest stray one.
    is_sparse = sum(one.max_row * one.max_column for one in typed.worksheets) > len(unpacked) / 10
    results = typed
    if is_sparse or re.search(rb"<(?:\w+:)?f[ />]", unpacked):
        results = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in results.worksheets:
            sheet.reset_dimensions()
    if len(re.findall(rb"<(?:\w+:)?sheet [^>]*sheetId", unpacked)) > len(typed.sheetnames):
        raise ValueError("a sheet has an odd name within it")  # which openpyxl would pass over
    for sheet in typed.worksheets:
        cells = {
            (one.row - 1, one.column - 1): _xlsx_cell(sheet.cell(one.row, one.column), one, stale)
            for row in results[sheet.title].iter_rows()
            for one in row
            if one is not EMPTY_CELL
        }
        merges = [
            (range(one.min_row - 1, one.max_row), range(one.min_col - 1, one.max_col))
            for one in sheet.merged_cells.ranges
        ]
        grid = _grid(replace(file, sheet=sheet.title), cells, merges)
        comments = (sheet.cell(row + 1, column + 1).comment for row, column in cells)
        texts = [tidy(one.text) for one in comments if one]
        yield replace(grid, comments=texts, hides_superscripts=False)


def _xlsx_cell(typed: Any, result: Any, stale: bool) -> Cell:
    from openpyxl.utils.escape import unescape

    value = typed.value
    if typed.data_type == "f":
        is_empty_text = result.data_type == "str" and not stale
        if (result.value is None and not is_empty_text) or (stale and result.value == 0):
            return Uncomputed(value if isinstance(value, str) else "=")
        value = result.value
    if value is None:
        return ""
    if isinstance(value, list):  # runs of text, each in its own font
        return _joined(map(_run, value))
    if isinstance(value, datetime.datetime):
        return str(value.date())
    cell = as_cell(unescape(value) if isinstance(value, str) else value)
    return _as_shown(cell, typed.number_format, struck=bool(typed.font.strike))


def _run(run: Any) -> str:
    text, font = str(run), getattr(run, "font", None)
    if font and font.strike and re.search(r"\d", text):
        return f"{text} (struck out)"
    return text.translate(_RAISED) if font and font.vertAlign == "superscript" else text


def _xls(content: bytes, file: File) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )

    def read(cell: Any, runs: list[tuple[int, int]]) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_DATE:  # one past the year 9999 would be an error
            return str(xlrd.xldate_as_datetime(cell.value % 2.9e6, book.datemode).date())
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_TEXT:  # only a formula's is empty
            ends = itertools.pairwise([0, *(start for start, _ in runs), None])
            return _joined(cell.value[a:b] for a, b in ends) if cell.value else Uncomputed("=")
        style = book.xf_list[cell.xf_index]
        code, font = book.format_map[style.format_key].format_str, book.font_list[style.font_index]
        return _as_shown(as_cell(cell.value), code or "", struck=bool(font.struck_out))

    for sheet in book.sheets():
        cells = {
            (row, column): read(cell, sheet.rich_text_runlist_map.get((row, column), []))
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
        }
        merges = [(range(a, b), range(c, d)) for a, b, c, d in sheet.merged_cells]
        yield _grid(replace(file, sheet=sheet.name), cells, merges)


def _ods(content: bytes, file: File) -> Iterator[Grid]:
    from odf import opendocument, table

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        book = opendocument.load(io.BytesIO(content))
    if printed.getvalue():  # odfpy prints a fault, and goes on with what it has read so far
        raise ValueError("it is damaged")
    for sheet in book.spreadsheet.getElementsByType(table.Table):
        cells: Cells = {}
        merges = []
        for rows, row in _repeats(sheet.getElementsByType(table.TableRow), "rows"):
            for columns, cell in _repeats([one for one in row.childNodes if one.nodeType == 1]):
                if (value := _ods_cell(cell)) != "":
                    if len(cells) + len(rows) * len(columns) > MOST_IN_A_SHEET:
                        raise _too_large(file)
                    cells |= dict.fromkeys(itertools.product(rows, columns), value)
                height, width = _count(cell, "rowsspanned"), _count(cell, "columnsspanned")
                if height * width > 1:
                    top, left = rows.start, columns.start
                    merges.append((range(top, top + height), range(left, left + width)))
        yield _grid(replace(file, sheet=sheet.getAttribute("name") or "Sheet"), cells, merges)


def _count(element: Any, name: str) -> int:
    known = element.qname[1] != "covered-table-cell" or name.endswith("repeated")
    return int((known and element.getAttribute(f"number{name}")) or 1)


def _repeats(elements: Iterable[Any], unit: str = "columns") -> Iterator[tuple[range, Any]]:
    """OpenDocument writes like rows, or like cells, once. These are the places that each fills."""
    places = range(0)
    for element in elements:
        places = range(places.stop, places.stop + _count(element, f"{unit}repeated"))
        yield places, element


def _ods_cell(cell: Any) -> Cell:
    from odf.teletype import extractText

    lines = [extractText(one) for one in cell.childNodes if one.tagName == "text:p"]
    shown = tidy("\n".join(lines))
    kind, stored, formula = map(cell.getAttribute, ("valuetype", "value", "formula"))
    if formula and shown.startswith(("#", "Err:")):
        return "#" + shown.removeprefix("#")
    # A spreadsheet program stores what it displays as well, even if that is nothing.
    if formula and (shown.startswith("=") or not (lines or float(stored or 0))):
        return Uncomputed("=" + formula.partition("=")[2])
    if stored is None or kind == "string":
        return cell.getAttribute("datevalue") or shown
    words = re.sub(r"[eE][-+]?\d|[\W\d]", " ", shown)
    return _as_shown(as_cell(float(stored)), "%" if kind == "percentage" else f'"{words}"')


def _as_shown(cell: Cell, code: str, *, struck: bool = False) -> Cell:
    """A cell with what its number format, such as 0.0%, and its font say of it."""
    if isinstance(cell, str):
        return f"{cell} (struck out)" if struck and re.fullmatch(r"[\d.,% ]+", cell) else cell
    code = code.partition(";")[0]
    unit = "".join(itertools.chain(*_LITERAL.findall(code))).strip()
    if "%" in _LITERAL.sub("", code):
        cell = Percentage(cell)
    elif re.search(r"[^\W_]|%", unit):
        cell = WithUnit(cell)
        cell.unit = unit
    if not struck:
        return cell
    text = Struck(f"{cell:.15g} (struck out)")
    text.number = cell
    return text


def _joined(runs: Iterable[str]) -> str:
    """Text whose runs differ in font. 455 in one and 510 in another are not 455 510."""
    text = ""
    for run in runs:
        apart = text.rstrip()[-1:].isdecimal() and run.lstrip()[:1].isdecimal()
        text += f"; {run}" if apart and (text[-1].isspace() or run[0].isspace()) else run
    return tidy(text)


def _grid(file: File, cells: Cells, merges: Merges) -> Grid:
    """A sheet, with each run of empty rows or columns shrunk to one."""
    filled = [place for place, cell in cells.items() if cell != ""]
    rows, columns = (
        sorted({max(place[axis] - step, 0) for place in filled for step in (0, 1)})
        for axis in (0, 1)
    )
    if len(rows) * len(columns) > MOST_IN_A_SHEET:
        raise _too_large(file)
    table = [[cells.get((row, column), "") for column in columns] for row in rows]
    row_at, column_at = ({number: at for at, number in enumerate(own)} for own in (rows, columns))
    merged = {}
    for down, across in merges:
        own_rows = [row_at[row] for row in down if row in row_at]
        places = list(itertools.product(own_rows, (column_at[c] for c in across if c in column_at)))
        for row, column in places:  # a merge can cover older values, which nobody sees any more
            merged[row, column] = places[0]
            table[row][column] = ""
        for row, column in places[:1]:
            table[row][column] = cells.get((down[0], across[0]), "")
    return Grid(
        file=file,
        rows=table,
        lines=[row + 1 for row in rows],
        columns=columns,
        merged=merged,
        hides_superscripts=any(isinstance(c, float) for c in cells.values()),
    )
