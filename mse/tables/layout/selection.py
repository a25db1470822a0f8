"""Which columns of a table play which roles, which rows are kept, and where each cell lies."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from mse.errors import InputError, suggestion
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, Struck, Uncomputed, tidy
from mse.messages import Cure, File, note, tell
from mse.tables.layout import cells
from mse.tables.layout.body import Body, find_body, is_total
from mse.tables.layout.column import STRUCK_OUT, Column
from mse.tables.layout.contents import Contents
from mse.tables.layout.header import Header, has_years_across
from mse.tables.layout.headings import key, name_key
from mse.tables.layout.table_file import TableFile


class Selection:
    """The data under one header. Rows count from 0 over the data alone.

    Attributes:
        table: The table as its user named it.
        file: The file, and the sheet that holds the table.
        columns: The roles that are sought.
        positions: Where each lies, going by headings alone until `choosing` has settled it.
        reserved: Other positions that are in use.
        notes: What was skipped or assumed. They are told only if the reading succeeds.
    """

    def __init__(self, header: Header, columns: Sequence[Column], table: TableFile) -> None:
        self.table = table
        self.columns = columns
        self.header = header
        self.file = header.grid.file
        self.header_place = header.grid.place(header.stop - 1)
        if (leaves_out_struck := self.answer(STRUCK_OUT)) is False:
            self.header = header = replace(header, grid=_unstruck(header.grid))
        self.grid = header.grid
        self.notes = list(self.grid.notes)
        self.positions: dict[Column, int] = {}
        self.reserved: set[int] = set()
        self._contents: dict[int, Contents] = {}
        for column in sorted(columns, key=lambda column: column.name not in header.chosen):
            self._locate(column)
        top = 0 if any(map(cells.is_numeric, self.grid.rows[header.top])) else header.stop - 1
        for row in range(top, header.stop):
            if has_years_across(self.grid.rows[row]) and not self.reserved:
                raise years_across(self.grid, row)
        self.body = find_body(header, self.positions)
        if leaves_out_struck:
            named = list(map(self._find, self.named_for(STRUCK_OUT)))
            struck = [
                row
                for row in self.body.data
                if any(isinstance(self.grid.cell(row, position), Struck) for position in named)
            ]
            self.body = replace(self.body, data=sorted(set(self.body.data) - set(struck)))
            self.note_rows("rows with a struck-out number are left out", struck)
        if not self.body.data:
            raise fault(
                self.file, f"no rows of data follow the header on {self.grid.line(header.top)}"
            )
        self._every_row = self.body.data
        self._filters = [self._find(heading) for heading in table.where]
        for position, values in zip(self._filters, table.where.values(), strict=True):
            self._keep(position, values)
        self.note_rows("left out as notes, not data", self.body.skipped)

    def __len__(self) -> int:
        return len(self.body.data)

    def _locate(self, column: Column) -> None:
        names = self.header.chosen.get(column.name)
        if names is None:
            matches = self.header.matches(column, self.columns)
            found = [position for position in matches if position not in self.positions.values()]
            if column.kind not in ("text", "flag"):  # "Population" may head names
                below = self.grid.rows[self.header.stop :]
                found.sort(
                    key=lambda p: not any(any(map(cells.readings, r[p : p + 1])) for r in below)
                )
        elif [name.lower() for name in names] in (["none"], [""]) and not self.header.named(*names):
            found = []
        else:
            found = [self._find(name) for name in names]
            if len(found) > 1 and not column.several:
                raise fault(self.file, f"name one column as the {column.name}, not several")
            for position in found:
                if found.count(position) > 1 or (
                    position in self.reserved and column.kind != "text"
                ):
                    raise fault(self.file, f"'{self.name(position)}' is named twice")
            self.reserved.update(found)
        if found:
            self.positions[column] = found[0]
        elif names is not None and column.required:
            raise fault(self.file, f"the {column.name} is needed, so name its column")

    def _find(self, heading: str) -> int:
        """The position that a user means by `heading`."""
        found = self.header.named(heading)
        if len(found) > 1:
            names = " or ".join(f"'{self.header.spelling(position)}'" for position in found)
            raise fault(self.header_place, f"several columns are '{heading}'. Write {names}.")
        if not found:
            raise fault(
                self.header_place,
                f"no column is headed '{heading}'. The header has {self.headings}.",
            )
        return found[0]

    def _keep(self, position: int, values: Sequence[str]) -> None:
        """Keep the rows that have one of `values` at `position`."""
        rows = sorted(self.body.data + (self.body.totals if any(map(is_total, values)) else []))
        self.body = Body(rows, [], self.body.skipped)
        labels = self.labels(position)
        keys = [_value_key(label) for label in labels]
        for value in values:
            if _value_key(value) not in keys:
                choices = list(dict.fromkeys(cells.shown(label) for label in labels if label != ""))
                raise fault(
                    self.file,
                    f"no row has '{value}' under '{self.name(position)}'. "
                    + suggestion(value, choices)[:400],
                )
        wanted = set(map(_value_key, values))
        kept = [row for row, own in enumerate(keys) if own in wanted]
        written_once = len(set(keys) - {""}) == len(keys) - keys.count("")
        for row, label in enumerate(labels):
            if isinstance(label, Uncomputed):
                raise fault(self.place(position, row), f"{no_stored_value(label)}")
            if (
                written_once
                and label == ""
                and row
                and keys[row - 1] in wanted
                and "" not in wanted
            ):
                raise fault(
                    self.place(position, row),
                    f"the cell is blank, and may stand for "
                    f"'{cells.shown(labels[row - 1])}' above it. Fill in every row.",
                )
        self.body = Body([rows[row] for row in kept], [], self.body.skipped)

    @property
    def headings(self) -> str:
        """The headings as a message lists them."""
        return ", ".join(f"'{heading}'" for heading in self.header.headings if heading.labels)[:400]

    def name(self, position: int) -> str:
        """The heading at a position."""
        return str(self.header.headings[position])

    def spelling(self, column: Column) -> str:
        """What a user would call the column that has a role."""
        return self.header.spelling(self.positions[column])

    def all_of(self, column: Column) -> list[int]:
        """Every position that has a role: one or none, unless the user has named several."""
        if column not in self.positions:
            return []
        chosen = column.name in self.header.chosen
        return self.header.matches(column) if chosen else [self.positions[column]]

    def contents(self, position: int) -> Contents:
        """What the column at a position seems to hold."""
        if position not in self._contents:
            heading = self.header.headings[position]
            self._contents[position] = Contents(position, heading, self.labels(position))
        return self._contents[position]

    def unused(self, *, empty: bool = False, filters: bool = False) -> list[Contents]:
        """The columns that have no role: by default, those with data that chose no rows."""
        taken = {*self.positions.values(), *self.reserved, *(() if filters else self._filters)}
        columns = [self.contents(p) for p in range(len(self.header.headings)) if p not in taken]
        return [
            one
            for one in columns
            if (one.filled or (empty and one.heading.labels)) and not _numbers_the_rows(one)
        ]

    def chose_rows_by(self, one: Contents) -> bool:
        """Whether the user has said which of a column's values to keep."""
        return one.position in self._filters

    def note_rows(self, text: str, rows: Sequence[int]) -> None:
        """Record something of some rows of the grid, if there are any."""
        if rows:
            lines = ", ".join(str(self.grid.lines[row]) for row in rows)
            self.notes.append(f"{text}: {self.grid.row_word} {lines}")

    def note_unused(self) -> None:
        """Record which columns play no part."""
        names = [
            f"'{one.heading}'" if one.heading.labels else self.grid.letters(one.position)
            for one in self.unused()
        ]
        if names:
            self.notes.append("columns not used: " + ", ".join(names))

    def tell_notes(self) -> None:
        """Say what was skipped or assumed, each thing once."""
        tell(*(note(text, place=(self.file,), code="table") for text in dict.fromkeys(self.notes)))

    def cure(self, means: str, role: Column, *headings: str) -> Cure:
        """The cure of giving a role to some columns, or to "none"."""
        return Cure(means, self.table.column_choice(role.name, *headings))

    def named_for(self, question: Column) -> list[str]:
        """What the user has written in answer to a question."""
        given = {key(role): names for role, names in self.table.columns.items()}
        return given.get(key(question.name), [])

    def answer(self, question: Column) -> bool | None:
        """Yes if the user has named a column for it, no for "none", and None if neither."""
        names = self.named_for(question)
        if [name.lower() for name in names] == ["none"]:
            return False
        for name in names:
            self._find(name)
        return True if names else None

    def cells(self, position: int) -> list[Cell]:
        """The data cells at a position."""
        return [self.grid.cell(row, position) for row in self.body.data]

    def labels(self, position: int) -> list[Cell]:
        """The same, but a cell that is merged down several rows serves each of them."""
        corners = (self.grid.merged.get((row, position), (row, position)) for row in self.body.data)
        return [self.grid.cell(*corner) for corner in corners]

    def line(self, row: int) -> str:
        """A row of data as its user would count it."""
        return self.grid.line(self.body.data[row])

    def place(self, column: Column | int, row: int) -> File:
        """The file and cell of a value."""
        position = column if isinstance(column, int) else self.positions[column]
        return self._place(position, self.body.data[row])

    def row_place(self, row: int) -> File:
        """The file and line of a row of data."""
        return self.grid.place(self.body.data[row])

    def heading_place(self, position: int) -> File:
        """The file and cell of a heading."""
        return self._place(position, self.header.stop - 1)

    def _place(self, position: int, row: int) -> File:
        line, cell = self.grid.line(row), self.grid.cell_name(row, position)
        return replace(self.file, cell=f"{line}, column '{self.name(position)}' (cell {cell})")


def _unstruck(grid: Grid) -> Grid:
    rows = [[c.number if isinstance(c, Struck) else c for c in cells] for cells in grid.rows]
    return replace(grid, rows=rows)


def years_across(grid: Grid, row: int, cures: Sequence[Cure] = ()) -> InputError:
    """The stop for a table that has a column for each year."""
    cause = "the years run across. Turn the table so that each year has a row."
    return fault(grid.place(row), cause, code="years-across", cures=cures)


def no_stored_value(cell: str) -> str:
    return (
        f"the formula {cell} has no stored value. Open the workbook in a spreadsheet program, "
        "recalculate it and save it, or type the value."
    ).replace("= has", "has")


def _value_key(cell: Cell) -> str:
    """What a cell and the value that a user types for it have in common."""
    return re.sub(r"^(\d+)\.0+$", r"\1", name_key(cells.without_marks(tidy(cells.shown(cell)))))


def _numbers_the_rows(one: Contents) -> bool:
    """Whether a column is the row numbers that R and pandas write."""
    return one.position == 0 and one.text in ("", "x", "1") and one.is_whole and not one.holds_years
