"""The one table in a file that is meant, with the columns and rows that its user has chosen."""

from __future__ import annotations

import copy
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from mse.errors import InputError, suggestion
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, Struck, Uncomputed, WithUnit, text_grids, tidy
from mse.files.text import read_bytes
from mse.files.workbook import is_workbook, workbook_grids
from mse.messages import Cure, File, Level, Message, note, tell, warning
from mse.tables.cells import no_stored_value, shown, without_marks
from mse.tables.column import REMARKS, Column, TableKind
from mse.tables.headings import Contents, key, name_key
from mse.tables.layout import (
    Body,
    Header,
    find_body,
    find_header,
    has_numbers,
    is_total,
    refuse_years_across,
)
from mse.tables.table_file import Choice, Source, TableFile

Fitness = Callable[[Header], int]
_MOST_LISTED = 12


def sheets_of(table: TableFile) -> list[Grid]:
    """Every sheet of a workbook, or each way to split a text."""
    file = replace(table.place, sheet="")
    if table.rows:
        return [Grid(file=file, rows=table.rows, lines=list(range(1, len(table.rows) + 1)))]
    content = read_bytes(table.path, file)
    return workbook_grids(content, file) if is_workbook(content) else text_grids(content, file)


def grids_of(table: TableFile) -> list[Grid]:
    """Those that may hold the table."""
    grids, sheet = sheets_of(table), table.place.sheet
    named = [one for one in grids if tidy(one.file.sheet).casefold() == tidy(sheet).casefold()]
    if sheet and not named:
        names = [one.file.sheet for one in grids if one.file.sheet]
        cause = f"no sheet is named '{sheet}'. {suggestion(sheet, names)}"
        cause = cause if names else f"this is a text file, so it has no sheet '{sheet}'"
        raise fault(replace(table.place, sheet=""), cause)
    return named or grids


def sheet_names(source: Source) -> list[str]:
    """The sheets of a workbook. Any other table has none."""
    return [grid.file.sheet for grid in grids_of(TableFile.of(source)) if grid.file.sheet]


def headers_of(table: TableFile, kind: TableKind, fitness: Fitness) -> list[Header]:
    """The header of each sheet that would do best, or of a text under its likeliest delimiter."""
    named = [*table.where, *(name for names in table.columns.values() for name in names)]
    found = [one for grid in grids_of(table) if (one := find_header(grid, kind, named))]
    found = [one for one in found if one[0].grid.delimiter != " " or _likelihood(*one)[0]]
    if not found or found[0][0].grid.delimiter:
        return [max(found, key=lambda one: _likelihood(*one))[0]] if found else []

    def merit(header: Header) -> tuple[int, ...]:
        required = {column.name for column in kind.columns if column.required}
        chosen = {role for role, names in table.columns.items() if any(map(header.named, names))}
        has = len(required & {*header.roles, *chosen})
        return fitness(header), has, sum(bool(header.named(name)) for name in named)

    best = max(merit(header) for header, _ in found)
    return [header for header, _ in found if merit(header) == best]


def _likelihood(header: Header, merit: int) -> tuple[int, ...]:
    """How well a delimiter parts a text. A space splits any sentence, so it is the last resort."""
    rows = header.grid.rows[header.stop : header.stop + 20]
    parts_it = len(header.headings) > 1 and any(len(row) > 1 and has_numbers(row) for row in rows)
    return parts_it, header.grid.delimiter != " ", merit, len(header.headings)


def open_sheet(source: Source, kind: TableKind, fitness: Fitness = lambda _: 0) -> Sheet:
    """The one table in a file that comes nearest to `kind`. `fitness` ranks a workbook's sheets."""
    table = TableFile.of(source)
    for role in table.columns:
        if key(role) not in map(key, kind.roles):
            cause = f"this table has no role '{role}'. {suggestion(role, kind.roles)}"
            raise fault(table.place, cause)
        if key(role) == REMARKS.name and list(map(key, table.columns[role])) != ["read"]:
            raise fault(table.place, "the one thing to say of the remarks is 'read'")
    headers = headers_of(table, kind, fitness)
    if not headers:
        for grid in grids_of(table):
            refuse_years_across(grid, range(min(10, len(grid.rows))))
        names = ", ".join(column.name for column in kind.columns if column.required)
        cause = f"no row names the columns. Put a header above the data, with: {names}."
        raise fault(table.place, cause)
    if len(headers) > 1:
        sheets = [header.grid.file.sheet for header in headers]
        cures = [Cure(f"the sheet '{name}'", table.sheet_choice(name)) for name in sheets]
        cause = "several sheets could hold this table. Name one:"
        raise fault(table.place, cause, code="rival-sheets", cures=cures)
    return Sheet(headers[0], kind, table)


Plan = dict[str, list[Contents]]
"""The columns that are to be named for some roles. An empty list stands for "none"."""


class Query(NamedTuple):
    """A reason not to read a table as it was guessed.

    Attributes:
        role: The role whose naming settles it. With none, one of the `ways` must be taken.
        ways: Other readings: what each means, and what it adds to the guess.
        cures: Those that are no choice of columns, such as `--seen`.
    """

    cause: str
    role: Column | None
    ways: Sequence[tuple[str, Plan]]
    code: str
    cures: Sequence[Cure]


class Sheet:
    """The data under one header. Rows count from 0 over the data alone.

    Attributes:
        table: The table as its user named it.
        file: The file, and the sheet that holds the table.
        columns: Every column, by its position.
        roles: The columns that play each role. At first it has only those that the user named.
        filters: The columns by which the user chose rows.
        every_row: The grid's rows of data, chosen or not.
        is_seen: Whether the user has named the values, and so is taken to have seen the rest.
        doubts: What `roles.confirm` is to ask.
        notes: What was skipped or assumed. They are told only if the reading succeeds.
    """

    def __init__(self, header: Header, kind: TableKind, table: TableFile) -> None:
        self.table, self.kind, self.header = table, kind, header
        self.grid, self.file = header.grid, header.grid.file
        self.place_of_header = self.grid.place(header.stop - 1)
        self.doubts: list[Query] = []
        self.notes: list[str | Message] = []
        named = {role.name: self._named(role) for role in kind.columns if self.is_named(role)}
        self.is_seen = table.exact or any(one.values and one.name in named for one in kind.columns)
        self.body = find_body(header, named)
        self._settle_struck_out()
        if not self.body.data:
            cause = f"no rows of data follow the header on {self.grid.line(header.top)}"
            raise fault(self.file, cause)
        self.every_row = self.body.data
        filters = [self._find(heading) for heading in table.where]
        for position, values in zip(filters, table.where.values(), strict=True):
            self._keep(position, values)
        self.columns = [self._contents(one.position) for one in header.headings]
        self.filters = [self.columns[at] for at in filters]
        self.roles: Plan = defaultdict(list)
        self.roles |= {name: [self.columns[at] for at in own] for name, own in named.items()}
        self.note_rows("left out as notes, not data", self.body.notes)

    def __len__(self) -> int:
        return len(self.body.data)

    def __contains__(self, role: Column) -> bool:
        return bool(self.roles[role.name])

    def __getitem__(self, role: Column) -> Contents:
        return self.roles[role.name][0]

    def all(self, *roles: Column) -> list[Contents]:
        """Every column that plays any of these roles."""
        return [one for role in roles for one in self.roles[role.name]]

    def unused(self) -> list[Contents]:
        """The filled columns that play no role, and chose no rows."""
        taken = self.filters + self.all(*self.kind.columns)
        return [c for c in self.columns if c.filled and c not in taken and not c.numbers_the_rows]

    def beside(self, *lists: str) -> list[Contents]:
        """Those of them that hold numbers, under a word of these lists if any are given."""
        return [one for one in self.unused() if one.is_numeric and (one.says(*lists) or not lists)]

    def claimants(self, role: Column) -> list[Contents]:
        """The free columns whose headings claim a role, with the plainest first."""
        free = self.unused() + (self.filters if role.kind in ("text", "year") else [])
        found = [one for one in free if one.role is role]
        # With no values in it, a column may yet have a name such as "unknown", or be refused.
        empty = [one for one in self.columns if one.role is role and not one.filled]
        if not found and (role.required or role.values or role.kind == "text"):
            found = [one for one in empty if role.kind != "text" or role.required or any(one.cells)]
        return sorted(found, key=lambda one: (one.is_vague, bool(one.unknown)))

    def only(self, rows: Sequence[int]) -> Sheet:
        """The same table with some of its rows. Its columns still hold them all."""
        part = copy.copy(self)
        part.body = Body([self.body.data[row] for row in rows], [], self.body.notes)
        return part

    def cells(self, position: int) -> list[Cell]:
        """The data at a position. A cell that is merged down several rows serves each of them."""
        corners = (self.grid.merged.get((row, position), (row, position)) for row in self.body.data)
        return [self.grid.cell(*corner) if corner[1] == position else "" for corner in corners]

    # What the user has said.

    def is_named(self, role: Column) -> bool:
        """Whether the user has said which column, if any, plays a role."""
        return bool(self.given(role.name))

    def given(self, role: str) -> list[str]:
        """What the user has written for a role or a question."""
        return next((own for name, own in self.table.columns.items() if key(name) == key(role)), [])

    def answer(self, question: str) -> bool | None:
        """Yes if the user has named a column for it, no for "none", and None if neither.

        A table that the program wrote has been through every question once, and needs none of them.
        """
        names = self.given(question)
        if [name.lower() for name in names] in (["none"], [""]) and not self.header.named(*names):
            return False
        for name in names:
            self._find(name)
        return True if names else False if self.table.exact else None

    def _named(self, column: Column) -> list[int]:
        if not self.answer(column.name):
            if column.required:
                raise fault(self.file, f"the {column.name} is needed, so name its column")
            return []
        found = list(map(self._find, self.given(column.name)))
        if len(found) > 1 and not column.several:
            raise fault(self.file, f"name one column as the {column.name}, not several")
        numbers = [one for one in self.kind.columns if one.kind != "text" and self.answer(one.name)]
        every = [self._find(name) for one in numbers for name in self.given(one.name)]
        for position in found:
            if every.count(position) > 1:
                raise fault(self.file, f"'{self.header.spelling(position)}' is named twice")
        return found

    def _find(self, heading: str) -> int:
        """The position that a user means by `heading`."""
        found = self.header.named(heading)
        if len(found) > 1:
            names = " or ".join(f"'{self.header.spelling(position)}'" for position in found)
            raise fault(self.place_of_header, f"several columns are '{heading}'. Write {names}.")
        if not found:
            cause = f"no column is headed '{heading}'. The header has {self.headings}."
            raise fault(self.place_of_header, cause)
        return found[0]

    def _settle_struck_out(self) -> None:
        grid = self.grid
        if self.answer("struck_out") is False:
            rows = [[c.number if isinstance(c, Struck) else c for c in own] for own in grid.rows]
            self.grid = replace(grid, rows=rows)
        elif self.given("struck_out"):
            named = list(map(self._find, self.given("struck_out")))
            rows_of = ((row, at) for row in self.body.data for at in named)
            struck = sorted({row for row, at in rows_of if isinstance(grid.cell(row, at), Struck)})
            self.body = replace(self.body, data=sorted(set(self.body.data) - set(struck)))
            self.note_rows("rows with a struck-out number are left out", struck)

    def _keep(self, position: int, values: Sequence[str]) -> None:
        """Keep the rows that have one of `values` at `position`."""
        rows = sorted(self.body.data + (self.body.totals if any(map(is_total, values)) else []))
        self.body = Body(rows, [], self.body.notes)
        one = self._contents(position)
        keys, wanted = list(map(_value_key, one.cells)), set(map(_value_key, values))
        for value in values:
            if _value_key(value) not in keys:
                cause = f"no row has '{value}' under '{one.heading}'. "
                raise fault(self.file, cause + suggestion(value, one.texts)[:400])
        written_once = len(set(keys) - {""}) == len(keys) - keys.count("")
        for row, cell in enumerate(one.cells):
            if isinstance(cell, Uncomputed):
                raise self.fault(one, row, no_stored_value(cell))
            if written_once and cell == "" and row and keys[row - 1] in wanted and "" not in wanted:
                cause = f"the cell is blank, and may stand for '{shown(one.cells[row - 1])}' above."
                raise self.fault(one, row, f"{cause} Fill in every row.")
        kept = [row for row, own in zip(rows, keys, strict=True) if own in wanted]
        self.body = Body(kept, [], self.body.notes)

    def _contents(self, position: int) -> Contents:
        """A column. Words that its cells' format shows, such as "thousand", join its heading."""
        cells = self.cells(position)
        units = dict.fromkeys(f"({cell.unit})" for cell in cells if isinstance(cell, WithUnit))
        heading = " ".join([self.header.headings[position].heading, *units])
        return Contents(position, heading, cells, self.kind)

    # What is said to the user.

    @property
    def headings(self) -> str:
        return quoted(one for one in self.header.headings if one.heading)[:400]

    def spelling(self, one: Contents) -> str:
        """What a user would call a column."""
        return self.header.spelling(one.position)

    def line(self, row: int) -> str:
        """A row of data as its user would count it."""
        return self.grid.line(self.body.data[row])

    def cell_name(self, one: Contents, row: int) -> str:
        return self.grid.cell_name(self.body.data[row], one.position)

    def place(self, one: Contents, row: int) -> File:
        """The file and cell of a value."""
        return self.place_in_grid(one, self.body.data[row])

    def place_in_grid(self, one: Contents, row: int) -> File:
        line, cell = self.grid.line(row), self.grid.cell_name(row, one.position)
        return replace(self.file, cell=f"{line}, column '{one.heading}' (cell {cell})")

    def fault(
        self, one: Contents, row: int, cause: str, code: str = "table", cures: Iterable[Cure] = ()
    ) -> InputError:
        """The stop for something wrong in a cell."""
        return fault(self.place(one, row), cause, code=code, cures=cures)

    def doubt(
        self,
        cause: str,
        role: Column | None,
        ways: Sequence[tuple[str, Plan]] = (),
        code: str = "",
        cures: Sequence[Cure] = (),
    ) -> None:
        """Keep a question for the one stop, unless the user has settled it by naming its role."""
        if role is None or not (self.is_named(role) or (role.values and self.is_seen)):
            self.doubts.append(Query(cause, role, ways, code, cures))

    def choice(self, plan: Plan, *, several: bool = False) -> Choice:
        names = {role: list(map(self.spelling, own)) or ["none"] for role, own in plan.items()}
        if any(doubt.role is REMARKS for doubt in self.doubts):  # so that one stop is enough
            names[REMARKS.name] = ["read"]
        return self.table.column_choice(names, several=several)

    def cure(self, means: str, role: str, *columns: Contents) -> Cure:
        """The cure of giving a role to some columns, or to none."""
        return Cure(means, self.choice({role: list(columns)}))

    def options(self, *cures: Cure) -> Sequence[Cure]:
        """Cures that are options of a command, if the table was given to one."""
        return cures if self.table.takes_options else ()

    def row_cures(self, one: Contents, *, several: bool = False) -> list[Cure]:
        """To keep each kind of row in a column. Only the page lists more than a few."""
        cures = []
        for index, text in enumerate(one.texts[:500]):
            choice = self.table.row_choice(self.spelling(one), text, several=several)
            choice = choice if index < _MOST_LISTED else replace(choice, written="")
            cures.append(Cure(f"keep the rows of '{text}'", choice))
        return cures

    def rival_rows(self, one: Contents, row: int, cause: str, several: bool = False) -> InputError:
        """The stop for rows of several kinds. `several` says that kinds may be added together."""
        cause += f" Say which {'kinds of row to add up' if several else 'rows to keep'}:"
        return self.fault(one, row, cause, "rival-rows", self.row_cures(one, several=several))

    def note_rows(self, text: str, rows: Sequence[int]) -> None:
        """Record something of some rows of the grid, if there are any."""
        if rows:
            lines = ", ".join(str(self.grid.lines[row]) for row in rows)
            self.notes.append(f"{text}: {self.grid.row_word} {lines}")

    def warn(self, text: str, code: str) -> None:
        self.notes.append(warning(text, place=(self.file,), code=code))

    def retell(self, error: InputError, opening: str, level: Level, code: str) -> None:
        """Record an error that the reading can do without."""
        first = error.messages[0]
        self.notes.append(
            replace(first, text=(opening, *first.text), level=level, code=code, cures=())
        )

    def tell_notes(self, *, unused: bool = True) -> None:
        """Say what was skipped or assumed, each thing once."""
        if unused and (names := [f"'{self.spelling(one)}'" for one in self.unused()]):
            self.notes.append(f"columns not used: {', '.join(names)}")
        for one in dict.fromkeys(self.notes):
            tell(note(one, place=(self.file,), code="table") if isinstance(one, str) else one)


def quoted(columns: Iterable[Contents]) -> str:
    return ", ".join(f"'{one.heading}'" for one in columns)


def _value_key(cell: Cell) -> str:
    """What a cell and the value that a user types for it have in common."""
    return re.sub(r"^(\d+)\.0+$", r"\1", name_key(without_marks(tidy(shown(cell)))))
