"""Reading OpenDocument spreadsheets, straight from their XML, for the reasons in `xlsx`."""

from __future__ import annotations

import io
import itertools
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from mse.files.filled import FilledCells, Look, joined
from mse.files.grid import MOST_CELLS, Cell, Uncomputed, tidy, too_large
from mse.messages import File

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_SPACES = {f"{_TEXT}line-break": "\n", f"{_TEXT}tab": "\t"}


class Ods:
    """An open workbook, with the `names` of its sheets. They all lie in one part."""

    def __init__(self, archive: zipfile.ZipFile, file: File) -> None:
        self._sheets: dict[str, FilledCells] = {}
        self._struck: set[str | None] = set()
        self._count = 0
        sheet, row = FilledCells(file), 0
        with archive.open("content.xml") as xml:
            for _, element in iterparse(_with_namespaces(xml)):
                if element.tag == f"{_STYLE}style":
                    lines = (one.get(f"{_STYLE}text-line-through-style") for one in element)
                    if set(lines) - {None, "none"}:
                        self._struck.add(element.get(f"{_STYLE}name"))
                elif element.tag == f"{_TABLE}table-row":
                    rows = range(row, row + _count(element, "rows-repeated"))
                    self._read_row(sheet, element, rows)
                    row = rows.stop
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    sheet.file = replace(file, sheet=element.get(f"{_TABLE}name", "Sheet"))
                    self._sheets[sheet.file.sheet] = sheet
                    sheet, row = FilledCells(file), 0
        self.names = list(self._sheets)

    def read(self, file: File) -> FilledCells:
        """The sheet that `file` names."""
        return self._sheets[file.sheet]

    def _read_row(self, sheet: FilledCells, element: Element, rows: range) -> None:
        columns = range(0)
        for cell in element:
            if not cell.tag.endswith("table-cell"):
                continue
            columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
            height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            value = self._cell(cell)
            if value == "" and height == width == 1:
                continue
            self._count += len(rows) * len(columns)  # a few bytes can repeat a cell without end
            if self._count > MOST_CELLS:
                raise too_large(sheet.file)
            for row, column in itertools.product(rows, columns):
                sheet.put(row, column, value)
                if height * width > 1:
                    sheet.merges.append((range(row, row + height), range(column, column + width)))

    def _cell(self, cell: Element) -> Cell:
        paragraphs = cell.findall(f"{_TEXT}p")
        shown = joined(run for one in paragraphs for run in (*_runs(one), "\n"))
        kind, stored = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
        text = cell.get(f"{_OFFICE}string-value")
        if formula := cell.get(f"{_TABLE}formula"):
            if shown.startswith(("#", "Err:")) or "error" in cell.attrib.values():
                return "#" + shown.removeprefix("#")
            # A spreadsheet program stores what it displays as well, even if that is nothing.
            if not paragraphs and not (stored or "").strip("0.") and not text:
                return Uncomputed("=" + formula.partition("=")[2])
            if shown.startswith("="):
                return Uncomputed(shown)
        if stored is None or kind == "string":
            other = cell.get(f"{_OFFICE}date-value") or cell.get(f"{_OFFICE}boolean-value")
            return tidy(other or text or shown)
        struck = cell.get(f"{_TABLE}style-name") in self._struck
        try:
            return Look(percent=kind == "percentage", struck=struck).cell(float(stored))
        except ValueError:  # it matters only if the cell is used
            return "#VALUE!"


def _with_namespaces(xml: IO[bytes]) -> IO[bytes]:
    """A script may write the tables alone, with the usual prefixes and no declaration of them."""
    is_bare = xml.read(7) == b"<table:"
    xml.seek(0)
    if not is_bare:
        return xml
    spaces = {"table": _TABLE, "office": _OFFICE, "text": _TEXT}
    declared = " ".join(f'xmlns:{prefix}="{name[1:-1]}"' for prefix, name in spaces.items())
    return io.BytesIO(f"<all {declared}>".encode() + xml.read() + b"</all>")


def _count(element: Element, name: str) -> int:
    return int(element.get(f"{_TABLE}number-{name}", 1))


def _runs(element: Element) -> Iterator[str]:
    """The pieces of a paragraph's text."""
    yield element.text or ""
    for child in element:
        if child.tag == f"{_TEXT}s":
            yield " " * min(int(child.get(f"{_TEXT}c", 1)), 2)
        elif child.tag in _SPACES:
            yield _SPACES[child.tag]
        else:
            yield from _runs(child)
        yield child.tail or ""
