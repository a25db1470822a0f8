"""Any other table, from its declaration: life tables, effort, carcasses and samples."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import File
from mse.tables import remarks, series
from mse.tables.cells import parse_year, shown
from mse.tables.column import SPECIES, Column, TableKind
from mse.tables.headings import Contents, key, phrases
from mse.tables.roles import choose, choose_sum, confirm
from mse.tables.sheet import Sheet, open_sheet
from mse.tables.table_file import Source, TableFile
from mse.tables.values import check_total_row, read, read_role
from mse.tables.words import Lists

_TOTAL = Column("total", ("sum",), "count", required=False, precedence=1, group="sum")
_GROUP = re.compile(
    r"(?i)\b(sex|gender|age|year|season|month|quarter|cause|cod|area|region|country|site)"
)
_SEXES = {"f", "m", "u", "female", "male", "females", "males", "unsexed", "unknownsex"}


class Table:
    """The columns that `read_table` found, as arrays in the file's order of rows.

    Attributes:
        file: The file, and the sheet of a workbook.
        seasons: Whether the years are written as seasons, such as 1990/1991.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self.file = sheet, sheet.file
        roles = [role for role in sheet.kind.columns if role in sheet and role is not _TOTAL]
        self._columns = {role.name: sheet[role] for role in roles}
        self._values = {role.name: self.read_as(role) for role in roles}
        self.seasons = self._has_seasons()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._values[name]

    def get(self, name: str) -> NDArray[Any]:
        """A column, which is empty if the table lacks it."""
        return self._values.get(name, np.array([]))

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __len__(self) -> int:
        return len(self._sheet)

    def read_as(self, role: Column) -> NDArray[Any]:
        """The column of that name, where what it holds depends on the rest of the table."""
        if role.kind == "count" and role.name != "age":
            for one in self._sheet.all(role):
                check_total_row(self._sheet, one, read(self._sheet, role, one))
        return read_role(self._sheet, role)

    def is_numeric(self, name: str) -> bool:
        return self._columns[name].is_numeric

    def _has_seasons(self) -> bool:
        if "year" not in self:
            return False
        rows = {parse_year(cell)[1]: row for row, cell in enumerate(self._columns["year"].cells)}
        if len(rows) > 1:
            cause = f"this is a plain year, but {self._sheet.line(rows[True])} has a season."
            raise fault(self.place("year", rows[False]), f"{cause} Write them all in the same way.")
        return True in rows

    def place(self, name: str, row: int) -> File:
        """The file and cell of `table[name][row]`."""
        if name not in self:
            return self._sheet.grid.place(self._sheet.body.data[row])
        return self._sheet.place(self._columns[name], row)

    def rival_rows(self, name: str, row: int, cause: str) -> InputError:
        """The stop for a row that does not belong, which offers each kind of row in its column."""
        return self._sheet.rival_rows(self._columns[name], row, cause)

    def check_repeats(self, *keys: str) -> None:
        """Refuse rows with the same `keys`, unless they are plainly separate animals, to be added.

        They are if a column such as sex tells them apart, or one that the user chose rows by.
        """
        sheet, own = self._sheet, [self._columns[key] for key in keys if key in self]
        if series.kinds_of_row(own) == len(sheet):
            return
        groups = [one for one in sheet.columns if _GROUP.search(one.heading) and one not in own]
        seen: dict[object, int] = {}
        for row in range(len(sheet)):
            labels = tuple(one.keys[row] for one in own + groups + sheet.filters)
            if (first := seen.setdefault(labels, row)) != row:
                which = ", ".join(f"{one.heading} {shown(one.cells[row])}" for one in own)
                lacking = f"a second row, with no column '{keys[0]}'."
                cause = f"a second row for {which}." if own else lacking
                raise series.repeated(sheet, first, row, (own or sheet.columns)[0], cause)
        for one in groups:
            pooled = [text for text in one.texts if _may_be_several(one, text)]
            if pooled and len(one.texts) > 1 and one not in sheet.filters:
                cause = f"the rows of '{pooled[0]}' may repeat the others."
                raise sheet.rival_rows(one, 0, cause, several=True)


def _may_be_several(one: Contents, label: str) -> bool:
    """Whether a label may stand for the rows of several others, as "Both" or "M+F" does."""
    if re.search("(?i)sex|gender", one.heading):
        return key(label) not in _SEXES
    return any("sum" in own.lists for own in phrases(label, remarks.prose(one.kind)))


def read_table(
    path: Source,
    columns: Sequence[Column],
    words: Lists | None = None,
    *,
    parts: Sequence[str] = (),
) -> Table:
    """Read `columns` from a text file, a workbook or a DataFrame, wherever in it they lie.

    Args:
        path: The file, a DataFrame, or `{"file": …, "columns": …, "where": …}`.
            `file.xlsx#Sheet` names one sheet of a workbook.
        columns: What to look for. To ask for just one is to name it, whatever else is there.
        words: What else the headings may say. Any other column or word stops the reading.
        parts: The lists of parts by which the values may be divided among several columns.

    Raises:
        InputError: For anything wrong or not known, with the place and the way to settle it.
    """
    table = TableFile.of(path)
    if len(columns) == 1:
        named = {columns[0].name: [columns[0].name]} | table.columns
        table = table.model_copy(update={"columns": named})
    if not any(one.values for one in columns):  # then all but the labels of the rows are
        labels = [one for one in columns if one.kind == "text" or one.name in ("year", "age")]
        columns = [replace(one, values=one not in labels or len(columns) == 1) for one in columns]
    totals = [_TOTAL] if parts else []
    kind = TableKind([*columns, SPECIES, *totals], words or {}, parts)
    sheet = open_sheet(table, kind)
    for role in (*columns, SPECIES):
        if parts and role.values:
            choose_sum(sheet, role, _TOTAL)
        else:
            choose(sheet, role)
    for ages in sheet.roles["age"]:
        _doubt_a_table_by_age(sheet, ages)
    if len(columns) > 1:  # a remark on one carcass is of that carcass, so the cells are not heard
        remarks.doubt_the_remarks(sheet, [], "month", cells=False)
    confirm(sheet)
    series.species_of(sheet)
    found = Table(sheet)
    sheet.tell_notes(unused=len(columns) > 1)
    return found


def _doubt_a_table_by_age(sheet: Sheet, ages: Contents) -> None:
    """Ages are in years. It must be plain whether carcasses are counted, or have a row each."""
    if unit := re.search(r"(?i)\b(month|week|day)s?\b", ages.heading):
        cause = f"the heading says '{unit[0]}', but ages are in years. Convert them."
        raise fault(sheet.place_of_header, cause)
    counts = next((role for role in sheet.kind.columns if role.values and role.several), None)
    if counts is None or sheet.is_named(counts):
        return
    if counts not in sheet:
        if len(ages.texts) == len(sheet) > 1 and np.ptp(np.nan_to_num(ages.numbers) % 1) < 1e-9:
            sheet.doubt("each age appears once, as in a table of counts", counts)
        return
    one, total = sheet[counts], np.nansum(sheet[counts].numbers)
    if one.is_vague and len(sheet) > 3 and all(np.diff(one.numbers) == 1):
        sheet.doubt(f"'{one.heading}' may number the animals, and not count them", counts)
    if one.heading == "dx" and any(abs(total - 10**power) <= 5 for power in (3, 4, 5)):
        sheet.doubt(f"'dx' adds up to {total:.0f}, so it may be scaled", counts)
    if sheet.all(counts) == [one] and one.parts:
        sheet.doubt(f"'{one.heading}' may be only some of the animals", counts)
