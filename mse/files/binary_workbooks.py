"""Reading Excel's two binary formats: .xls with xlrd, and .xlsb with calamine."""

from __future__ import annotations

import io
import itertools
import struct
import zipfile
from typing import Any

from mse.files.filled import FilledCells, Look, joined
from mse.files.grid import MOST_CELLS, Cell, Uncomputed, as_cell, too_large
from mse.messages import File

_EXTENT = b"\x94\x01\x10"  # starts the record of a sheet's first and last rows and columns


class Xls:
    """An open workbook, with the `names` of its sheets."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        book = self._book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.names: list[str] = book.sheet_names()
        codes = {key: one.format_str or "" for key, one in book.format_map.items()}
        struck = {number for number, font in enumerate(book.font_list) if font.struck_out}
        self._looks = {
            number: Look.of(codes.get(style.format_key, ""), struck=style.font_index in struck)
            for number, style in enumerate(book.xf_list)
        }

    def read(self, file: File) -> FilledCells:
        """The sheet that `file` names."""
        source, sheet = self._book.sheet_by_name(file.sheet), FilledCells(file)
        for row in range(source.nrows):
            for column, cell in enumerate(source.row(row)):
                runs = source.rich_text_runlist_map.get((row, column), ())
                sheet.put(row, column, self._cell(cell, [start for start, _ in runs]))
        sheet.merges = [(range(a, b), range(c, d)) for a, b, c, d in source.merged_cells]
        return sheet

    def _cell(self, cell: Any, starts: list[int]) -> Cell:
        """`starts` are the places in its text at which the font changes."""
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            look = self._looks.get(cell.xf_index, Look())
            return look.cell(float(cell.value), from_1904=bool(self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "":  # only a formula's is
            return Uncomputed("=")
        return joined(cell.value[a:b] for a, b in itertools.pairwise([0, *starts, None]))


class Xlsb:
    """An open workbook, with the `names` of its sheets."""

    def __init__(self, content: bytes, archive: zipfile.ZipFile, file: File) -> None:
        from python_calamine import CalamineWorkbook

        for name in archive.namelist():  # calamine fills in the whole of a sheet's extent
            if name.lower().startswith("xl/worksheets/") and name.lower().endswith(".bin"):
                with archive.open(name) as part:
                    extent = part.read(1000).partition(_EXTENT)[2][:16].ljust(16, b"\0")
                top, bottom, left, right = struct.unpack("<4I", extent)
                if (bottom - top + 1) * (right - left + 1) > MOST_CELLS:
                    raise too_large(file)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = self._book.sheet_names

    def read(self, file: File) -> FilledCells:
        """The sheet that `file` names."""
        source, sheet = self._book.get_sheet_by_name(file.sheet), FilledCells(file)
        top, left = source.start or (0, 0)
        for row, values in enumerate(source.to_python(), top):
            for column, value in enumerate(values, left):
                if value != "":
                    sheet.put(row, column, as_cell(value))
        return sheet
