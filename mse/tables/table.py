"""Named, typed columns from a user's table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from mse.files.faults import fault
from mse.messages import File
from mse.tables.columns.choosing import choose
from mse.tables.layout.column import Column
from mse.tables.layout.opening import open_sheet
from mse.tables.layout.sheet import Sheet
from mse.tables.layout.table_file import Source


class Table:
    """The columns that `read_table` found, as arrays in the file's order of rows.

    Attributes:
        sheet: The table as it lies in its file.
        file: The file, and the sheet of a workbook.
        seasons: Whether the years were written as seasons, such as 1990/1991.
    """

    def __init__(self, sheet: Sheet, *, note_unused: bool = True) -> None:
        self.sheet = sheet
        for column in sheet.columns:
            choose(sheet, column)
        self._columns = {column.name: column for column in sheet.positions}
        self._values = {column.name: sheet.read(column) for column in sheet.positions}
        for column, position in sheet.positions.items():
            if column.kind == "count" and position != min(sheet.positions.values()):
                sheet.check_total_rows(column, position, sheet.read(column, position))
        for column, seasons in sheet.seasons.items():
            rows = {is_season: row for row, is_season in seasons.items()}
            if len(rows) > 1:
                raise fault(
                    sheet.place(column, rows[False]),
                    f"this is a plain year, but "
                    f"{sheet.line(rows[True])} has a season. Write them all in the same way.",
                )
        if note_unused:
            sheet.note_unused()
        sheet.tell_notes()
        self.file = sheet.file
        self.seasons = any(any(seasons.values()) for seasons in sheet.seasons.values())

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __len__(self) -> int:
        return len(self.sheet)

    def place(self, name: str, row: int) -> File:
        """The file and cell of `table[name][row]`."""
        if name not in self:
            return self.sheet.row_place(row)
        return self.sheet.place(self._columns[name], row)


def read_table(path: Source, columns: Sequence[Column]) -> Table:
    """Read `columns` from a CSV or TSV file or a workbook, wherever in it they lie.

    Args:
        path: The file, a DataFrame, or `{"file": …, "columns": …, "where": …}`.
            `file.xlsx#Sheet` names one sheet of a workbook.
        columns: What to look for. Other columns are ignored, and listed in a note unless just
            one was asked for, which is a choice among them.

    Raises:
        InputError: For anything wrong or ambiguous, naming the cell and the way to settle it.
    """
    return Table(open_sheet(path, columns), note_unused=len(columns) > 1)
