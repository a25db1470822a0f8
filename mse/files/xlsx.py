"""Reading .xlsx files, straight from their XML.

The libraries give a cell's formula or its value but not both, take #REF! for a blank, read 55 with
a raised 2 as 552, or fill in every empty cell up to the furthest. Each of those gives a wrong sum
or takes minutes, and what is needed of the format is small.
"""

from __future__ import annotations

import functools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse, parse

from mse.files.filled import FilledCells, Look, joined, struck_out
from mse.files.grid import Cell, Uncomputed, tidy
from mse.messages import File

_RAISED = str.maketrans("0123456789abcdefgh,()", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ˒⁽⁾")
_BUILT_IN_DATES = (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"} | {str(number): "d" for number in _BUILT_IN_DATES}
_PLAIN = Look()


class Xlsx:
    """An open workbook, with the `names` of its sheets."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        # Excel minds neither the case of a part's name nor the slant of its slashes.
        self._parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = next((to for kind, to in self._links("").values() if kind == "officeDocument"), None)
        main = main or "xl/workbook.xml"
        book, links = self._root(main), self._links(main)
        self._sheets = {
            sheet.attrib["name"]: links[value][1]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in links
        }
        self.names = list(self._sheets)
        # Programs that cannot compute ask Excel to, and store 0 in the meantime.
        settings = book.find("{*}calcPr")
        self._stale = settings is None or _is_on(settings.get("fullCalcOnLoad"))
        self._from_1904 = any(_is_on(one.get("date1904")) for one in book.iterfind("{*}workbookPr"))
        parts = dict(links.values())
        strings = parts.get("sharedStrings", "xl/sharedstrings.xml")
        styles = parts.get("styles", "xl/styles.xml")
        self._strings: list[str] = []
        if strings in self._parts:
            self._strings = [_text(item) for item in self._each(strings, "si")]
        self._looks = _looks(self._root(styles)) if styles in self._parts else {}

    def read(self, file: File) -> FilledCells:
        """The sheet that `file` names."""
        sheet, row = FilledCells(file, hides_superscripts=False), -1
        for element in self._each(self._sheets[file.sheet], "row", "mergeCell"):
            if span := element.get("ref"):
                (top, left), (bottom, right) = (_position(span.split(":")[end]) for end in (0, -1))
                sheet.merges.append((range(top, bottom + 1), range(left, right + 1)))
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            space = element.tag.removesuffix("row")
            for cell in element.iterfind(f"{space}c"):
                row, column = _position(name) if (name := cell.get("r")) else (row, column + 1)
                if len(cell):
                    sheet.put(row, column, self._cell(cell, space))
        return sheet

    def _cell(self, cell: Element, space: str) -> Cell:
        kind, formula = cell.get("t", "n"), cell.findtext(f"{space}f")
        stored = cell.findtext(f"{space}v")
        if (inline := cell.find(f"{space}is")) is not None:
            return _text(inline)
        if formula is not None:
            is_empty_text = stored == "" and kind == "str" and not self._stale
            if (not stored and not is_empty_text) or (self._stale and stored in ("0", "0.0")):
                return Uncomputed(f"={formula}")
        if kind == "e":
            return stored or "#VALUE!"
        if not stored:
            return ""
        try:
            if kind == "s":
                return self._strings[int(stored)]
            if kind == "n":
                look = self._looks.get(cell.get("s", "0"), _PLAIN)
                return look.cell(float(stored), from_1904=self._from_1904)
        except (ValueError, IndexError):  # it matters only if the cell is used
            return "#VALUE!"
        return str(_is_on(stored)) if kind == "b" else tidy(_unescaped(stored))

    def _open(self, part: str) -> IO[bytes]:
        if part not in self._parts:
            raise ValueError(f"it has no part {part}")
        return self._archive.open(self._parts[part])

    def _root(self, part: str) -> Element:
        with self._open(part) as xml:
            return parse(xml).getroot()

    def _each(self, part: str, *tags: str) -> Iterator[Element]:
        """These elements of a part that may be long, each forgotten once it has been read."""
        with self._open(part) as xml:
            for _, element in iterparse(xml):
                if element.tag.rpartition("}")[2] in tags:
                    yield element
                    element.clear()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self._parts:
            return {}
        links = {}
        for link in self._root(listing):
            target = posixpath.join("/", folder, link.attrib["Target"].replace("\\", "/"))
            kind = link.attrib["Type"].rpartition("/")[2]
            links[link.attrib["Id"]] = kind, posixpath.normpath(target).lstrip("/").lower()
        return links


def _is_on(value: str | None) -> bool:
    return value in ("1", "true")


def _is_struck(font: Element) -> bool:
    return any(_is_on(line.get("val", "1")) for line in font.iterfind("{*}strike"))


def _looks(styles: Element) -> dict[str, Look]:
    """The look of each style, by its number."""
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_FORMATS | {one.get("numFmtId", ""): one.get("formatCode", "") for one in own}
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    struck = {str(number) for number, font in fonts if _is_struck(font)}
    return {
        str(number): Look.of(
            codes.get(style.get("numFmtId", ""), ""), struck=style.get("fontId") in struck
        )
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _text(item: Element) -> str:
    """A string, which may be made of runs that have their own fonts."""
    runs = [item.findtext("{*}t", "")]
    for run in item.iterfind("{*}r"):
        text = run.findtext("{*}t", "")
        if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
            text = text.translate(_RAISED)
        runs.append(struck_out(text) if any(map(_is_struck, run.iterfind("{*}rPr"))) else text)
    return joined(map(_unescaped, runs))


def _unescaped(text: str) -> str:
    """Excel writes a carriage return as _x000D_."""
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _position(name: str) -> tuple[int, int]:
    """The row and column, from 0, of a cell such as B3."""
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]) - 1, _column(letters)


@functools.lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.replace("$", "").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
