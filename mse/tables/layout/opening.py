"""From a file's name to the one table in it that has the columns sought."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from mse.errors import suggestion
from mse.files.faults import fault
from mse.files.grid import Grid, text_grids
from mse.files.text import read_bytes
from mse.files.workbook import is_workbook, workbook_grids, workbook_sheets
from mse.messages import Cure
from mse.tables.layout.column import Column, sought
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
    grids = grids_of(table)
    headers = _headers(table, grids, columns, fitness)
    if not headers or headers[0].lacks(columns):
        for grid in grids:
            for row in filter(
                lambda row: has_years_across(grid.rows[row]), range(min(10, len(grid.rows)))
            ):
                raise years_across(grid, row)
    needs_years = any(column.kind == "year" and column.required for column in columns)
    if not headers or (needs_years and len(headers[0].headings) == 1):  # that one is a title
        names = ", ".join(column.name for column in columns if column.required)
        raise fault(
            table.place, f"no row names the columns. Put a header above the data, with: {names}."
        )
    if len(headers) > 1:
        sheets = [header.grid.file.sheet for header in headers]
        raise fault(
            table.place,
            "several sheets could hold this table. Name one:",
            code="rival-sheets",
            cures=(Cure(f"the sheet '{name}'", table.sheet_choice(name)) for name in sheets),
        )
    return Sheet(headers[0], columns, table)


def has_heading(
    table: TableFile, heading: str, columns: Sequence[Column], fitness: Fitness
) -> bool:
    """Whether the table that `open_sheet` would find has a column so headed."""
    return any(header.named(heading) for header in candidates(table, columns, fitness))


def candidates(table: TableFile, columns: Sequence[Column], fitness: Fitness) -> list[Header]:
    """The headers that `open_sheet` would choose among."""
    return _headers(table, grids_of(table), columns, fitness)


def sheet_names(source: Source) -> list[str]:
    """The sheets of a workbook. Any other table has none."""
    table = TableFile.of(source)
    file = replace(table.place, sheet="")
    content = read_bytes(table.path, file) if table.file else b""
    return workbook_sheets(content, file) if is_workbook(content) else []


def _headers(
    table: TableFile, grids: list[Grid], columns: Sequence[Column], fitness: Fitness
) -> list[Header]:
    """The header of each sheet that would do, or else those that come nearest."""
    roles = {key(column.name): column.name for column in columns}
    for role in table.columns:
        if key(role) not in roles:
            raise fault(
                table.place, f"this table has no role '{role}'. {suggestion(role, roles.values())}"
            )
    columns = sought(columns)
    given = {key(role): names for role, names in table.columns.items()}
    chosen = {one.name: given[key(one.name)] for one in columns if key(one.name) in given}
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


def grids_of(table: TableFile) -> list[Grid]:
    """Each sheet that may hold the table, or each way to split its text."""
    file, sheet = replace(table.place, sheet=""), table.place.sheet
    if table.exact:
        raise fault(file, "`exact` is only for the histories of surveys and bycatch")
    if table.rows:
        return [Grid(file=file, rows=table.rows, lines=list(range(1, len(table.rows) + 1)))]
    content = read_bytes(table.path, file)
    if is_workbook(content):
        return workbook_grids(content, file, sheet)
    if sheet:
        raise fault(file, f"this is a text file, so it has no sheet '{sheet}'")
    return text_grids(content, file)
