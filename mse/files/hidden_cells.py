"""What calamine does not show of a workbook, found with each format's own library.

Calamine reads an error such as #REF!, or a formula that was never computed, as a blank or a 0,
which a sum over fisheries would take for no bycatch. It reads 55 with a raised 2 as 552.
"""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from mse.files.grid import Uncomputed, tidy

_RAISED = str.maketrans("0123456789abcdefgh,()", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ˒⁽⁾")
_MOST_REPEATS = 1000

Position = tuple[int, int]


@dataclass
class Hidden:
    """One sheet's true cells, by row and column from 0, and merges, by first and last cell."""

    cells: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)


def in_xlsx(content: bytes) -> dict[str, Hidden]:
    """The errors, uncomputed formulas and raised digits in each sheet of an .xlsx file.

    openpyxl's parser is driven directly, since its workbooks hold a cell's formula or its value
    but never both, and refuse files whose styles are unusual.
    """
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.worksheet._reader import WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            stored = {"formula": element.findtext("{*}f"), "stored": element.findtext("{*}v")}
            return super().parse_cell(element) | stored | {"type": element.get("t")}

    book = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False, rich_text=True)
    found: dict[str, Hidden] = {}
    with warnings.catch_warnings(action="ignore"):  # of features that it would not save again
        book.read_manifest()
        book.read_strings()
        book.read_workbook()
        # Programs that cannot compute ask Excel to, and store 0 in the meantime.
        settings = ElementTree.fromstring(book.archive.read(book.parser.workbook_part_name))
        stale = settings.find("{*}calcPr") is None or any(
            one.get("fullCalcOnLoad") in ("1", "true") for one in settings.findall("{*}calcPr")
        )
        for sheet, link in book.parser.find_sheets():
            hidden = found[sheet.name] = Hidden()
            with book.archive.open(link.target) as xml:
                rows = Parser(xml, book.shared_strings, data_only=True, rich_text=True).parse()
                for cell in (cell for _, cells in rows for cell in cells):
                    if (text := _xlsx_text(cell, stale=stale)) is not None:
                        hidden.cells[cell["row"] - 1, cell["column"] - 1] = text
    return found


def _xlsx_text(cell: dict[str, Any], *, stale: bool) -> str | None:
    value, stored = cell["value"], cell["stored"]
    if cell["formula"] is not None:
        empty_text = stored == "" and cell["type"] == "str" and not stale
        if (value is None and not empty_text) or (stale and value in (0, "0")):
            return Uncomputed("=" + cell["formula"])
    if cell["type"] == "e":
        return str(value or "#VALUE!")
    if isinstance(value, list):  # runs of text, each in its own font
        raised = [
            getattr(getattr(run, "font", 0), "vertAlign", 0) == "superscript" for run in value
        ]
        runs = zip(map(str, value), raised, strict=True)
        return tidy("".join(text.translate(_RAISED) if up else text for text, up in runs))
    return None


def in_ods(content: bytes) -> dict[str, Hidden]:
    """The errors, uncomputed formulas and merged cells in each sheet of an OpenDocument file."""
    from odf import opendocument, table

    with zipfile.ZipFile(io.BytesIO(content)) as archive:  # odfpy would print the fault, and go on
        ElementTree.fromstring(archive.read("content.xml"))
    found: dict[str, Hidden] = {}
    for sheet in opendocument.load(io.BytesIO(content)).getElementsByType(table.Table):
        hidden = found[sheet.getAttribute("name")] = Hidden()
        for rows, row in _repeated(sheet.getElementsByType(table.TableRow), "rows"):
            cells = [node for node in row.childNodes if node.tagName.endswith("table-cell")]
            for columns, cell in _repeated(cells, "columns"):
                marks = _attributes(cell)
                if (text := _ods_text(cell, marks)) is not None:
                    hidden.cells |= {(r, c): text for r in rows for c in columns}
                if (height := int(marks.get("number-rows-spanned", 1))) > 1:
                    hidden.merged += [((rows[0], c), (rows[0] + height - 1, c)) for c in columns]
    return found


def _attributes(node: Any) -> dict[str, str]:
    return {name: value for (_, name), value in node.attributes.items()}


def _repeated(nodes: list[Any], direction: str) -> Iterator[tuple[range, Any]]:
    start = 0
    for node in nodes:
        count = int(_attributes(node).get(f"number-{direction}-repeated", 1))
        yield range(start, start + min(count, _MOST_REPEATS)), node
        start += count


def _ods_text(cell: Any, marks: dict[str, str]) -> str | None:
    if "formula" not in marks:
        return None
    paragraphs = [node for node in cell.childNodes if node.tagName == "text:p"]
    displayed = "".join(map(str, paragraphs))
    if displayed.startswith(("#", "Err:")) or "error" in cell.attributes.values():
        return "#" + displayed.removeprefix("#")
    # A spreadsheet program stores what it displays as well, even if that is nothing.
    if not paragraphs and float(marks.get("value") or 0) == 0 and not marks.get("string-value"):
        return Uncomputed("=" + marks["formula"].partition("=")[2])
    return Uncomputed(displayed) if displayed.startswith("=") else None


def in_xls(content: bytes) -> dict[str, Hidden]:
    """The errors and uncomputed formulas in each sheet of an .xls file."""
    import xlrd

    found: dict[str, Hidden] = {}
    for sheet in xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets():
        hidden = found[sheet.name] = Hidden()
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    hidden.cells[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "":  # only a formula's is
                    hidden.cells[row, column] = Uncomputed("=")
    return found
