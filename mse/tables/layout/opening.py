"""From a file's name to the one table in it that has the columns sought."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mse.errors import InputError, suggestion
from mse.files.grid import Grid, text_grids
from mse.files.text import read_bytes
from mse.files.workbook import is_workbook, split_sheet, workbook_grids
from mse.tables.layout.column import Column
from mse.tables.layout.header import Header, any_header, find_header, has_years_across
from mse.tables.layout.headings import key
from mse.tables.layout.selection import years_across
from mse.tables.layout.sheet import Sheet
from mse.tables.layout.table_file import Source, TableFile

Fitness = Callable[[Header], int]


def open_sheet(source: Source, columns: Sequence[Column], fitness: Fitness = lambda _: 0) -> Sheet:
    """The one table in a file that has the required `columns`, or comes nearest to it.

    `fitness` ranks the sheets that have them.
    """
    table = TableFile.of(source)
    grids = _grids(table)
    headers = _headers(table, grids, columns, fitness)
    if not headers or headers[0].lacks(columns):
        for grid in grids:
            for row in filter(
                lambda row: has_years_across(grid.rows[row]), range(min(10, len(grid.rows)))
            ):
                raise years_across(grid, row)
    if not headers:
        names = ", ".join(column.name for column in columns if column.required)
        raise InputError(
            f"{table}: no row names the columns. Put a header above the data, with: {names}."
        )
    if len(headers) > 1:
        choices = " or ".join(f"'{header.grid.source}'" for header in headers)
        raise InputError(f"{table}: several sheets could hold this table. Name one: {choices}.")
    return Sheet(headers[0], columns, table)


def has_heading(
    table: TableFile, heading: str, columns: Sequence[Column], fitness: Fitness
) -> bool:
    """Whether the table that `open_sheet` would find has a column so headed."""
    return any(header.named(heading) for header in _headers(table, _grids(table), columns, fitness))


def _headers(
    table: TableFile, grids: list[Grid], columns: Sequence[Column], fitness: Fitness
) -> list[Header]:
    """The header of each sheet that would do, or else those that come nearest."""
    roles = {key(column.name): column.name for column in columns}
    for role in table.columns:
        if key(role) not in roles:
            raise InputError(
                f"{table}: this table has no role '{role}'. {suggestion(role, roles.values())}"
            )
    chosen = {roles[key(role)]: names for role, names in table.columns.items()}
    headers = [header for grid in grids if (header := find_header(grid, columns, chosen))]
    headers = headers or [header for grid in grids if (header := any_header(grid, chosen))]
    # A space splits any sentence, so it is the delimiter of last resort.
    headers = [header for header in headers if header.grid.delimiter != " "] or headers
    headers.sort(key=lambda header: (header.score(columns), len(header.headings)), reverse=True)
    headers = [header for header in headers if not header.lacks(columns)] or headers
    if not headers or headers[0].grid.delimiter:
        return headers[:1]

    def merit(header: Header) -> tuple[int, ...]:
        names = [*table.where, *(name for own in chosen.values() for name in own)]
        named = sum(bool(header.named(name)) for name in names)
        return -len(header.lacks(columns)), fitness(header), named

    best = max(map(merit, headers))
    return [header for header in headers if merit(header) == best]


def _grids(table: TableFile) -> list[Grid]:
    if table.rows:
        return [Grid(source=str(table), rows=table.rows, lines=list(range(1, len(table.rows) + 1)))]
    file, sheet = split_sheet(table.file)
    content = read_bytes(file)
    if is_workbook(content):
        return workbook_grids(content, file, sheet)
    if sheet:
        raise InputError(f"{file}: this is a text file, so it has no sheet '{sheet}'")
    return text_grids(content, file)
