"""Finding a table's header in a grid, among the titles and notes above it."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mse.files.grid import Cell, Grid, tidy
from mse.tables.layout.cells import is_missing, is_numeric, shown
from mse.tables.layout.column import Column
from mse.tables.layout.headings import THOUSAND, Heading, key, keys_of, plain_key

_SEARCHED_ROWS = 200
_DEEPEST_HEADER = 3


@dataclass(frozen=True)
class Header:
    """A grid's header: the rows from `top` up to `stop`, and the heading of each column.

    `chosen` holds the headings that the user has named for some roles.
    """

    grid: Grid
    top: int
    stop: int
    headings: list[Heading]
    chosen: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def named(self, name: str) -> list[int]:
        """The positions that a user means by `name`: as it is spelt, or else as near as may be."""
        name = tidy(name)
        for spelling in (str, str.casefold, key, plain_key):
            for whole in (True, False):
                found = [
                    position
                    for position, heading in enumerate(self.headings)
                    if spelling(name)
                    and (spelling is not plain_key or plain_key(name) == key(name))
                    and spelling(name) in map(spelling, [str(heading)] if whole else heading.names)
                ]
                if found:
                    return found
        letters = map(self.grid.letters, range(len(self.headings)))
        return [p for p, letter in enumerate(letters) if key(name) == key(f"column {letter}")]

    def spelling(self, position: int) -> str:
        """What to call a column so that `named` finds it alone."""
        heading = str(self.headings[position])
        return (
            heading
            if self.named(heading) == [position]
            else f"column {self.grid.letters(position)}"
        )

    def matches(self, column: Column, rivals: Sequence[Column] = ()) -> list[int]:
        """The positions whose headings name `column` best, and no rival better."""
        if column.name in self.chosen:
            return [position for name in self.chosen[column.name] for position in self.named(name)]
        taken = [p for names in self.chosen.values() for name in names for p in self.named(name)]
        rivals = [rival for rival in rivals if rival.name not in self.chosen]
        ranks = {
            position: rank
            for position, heading in enumerate(self.headings)
            if (rank := heading.rank(column)) is not None
            and position not in taken
            and all((heading.rank(rival) or rank) >= rank for rival in rivals)
        }
        best = min(ranks.values(), default=None)
        return [position for position, rank in ranks.items() if rank == best]

    def lacks(self, columns: Sequence[Column]) -> list[Column]:
        """The required columns that have no heading here."""
        return [column for column in columns if column.required and not self.matches(column)]

    def score(self, columns: Sequence[Column]) -> int:
        """How many of `columns` have a heading here."""
        return sum(bool(self.matches(column)) for column in columns)


def filled_positions(cells: Sequence[Cell]) -> list[int]:
    """The positions that hold something. Rules and code fences count as nothing."""
    if all(isinstance(c, str) and re.fullmatch(r"|[-–—]|[-=_:+]{3,}|```\w*", c) for c in cells):
        return []
    return [position for position, cell in enumerate(cells) if cell != ""]


def has_numbers(cells: Sequence[Cell]) -> bool:
    return any(map(is_numeric, cells))


def has_years_across(cells: Sequence[Cell]) -> bool:
    """Whether a row is a label and then nothing but years."""
    rest = [shown(cells[position]) for position in filled_positions(cells)[1:]]
    years = sum(bool(re.match(r"(19|20)\d\d\b", text)) for text in rest)
    return years >= max(2, len(rest) - 1)


def names_years(header: Header) -> bool:
    """Whether columns are headed by years, as in "2021_est", "2022_est", and so may run across."""
    years = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", str(one)) for one in header.headings)
    return len({own[0] for own in years if own}) > 1


def header_at(grid: Grid, top: int, stop: int, own_from: int = 0) -> Header:
    """The header made of some rows. Those before `own_from` can only name groups."""
    block = [[shown(cell) for cell in cells] for cells in grid.rows[top:stop]]
    width = max(map(len, block))
    block = [cells + [""] * (width + 1 - len(cells)) for cells in block]
    headings = []
    groups = [""] * len(block)
    for position in range(width):
        labels, names = [], []
        for level, cells in enumerate(block):
            if label := cells[position]:
                groups[level:] = [label] + [""] * (len(block) - level - 1)
            below = block[level + 1 :]
            if label or (groups[level] and any(lower[position] for lower in below)):
                labels.append(groups[level])
            ends = any(upper[position + 1] for upper in block[: level + 1])
            spans = not ends and any(lower[position + 1] for lower in below)
            if label and not spans and top + level >= own_from:
                names.append(label)
        headings.append(Heading(tuple(labels), tuple(reversed(names))))
    return Header(grid, top, stop, headings)


def find_header(
    grid: Grid, columns: Sequence[Column], chosen: Mapping[str, Sequence[str]]
) -> Header | None:
    """The header that has every required column, or else the row that comes nearest."""
    wanted = {name for column in columns for name in keys_of(column)}
    wanted |= {key(name) for names in chosen.values() for name in names}
    complete: list[Header] = []
    nearest = None
    for row in range(min(len(grid.rows), _SEARCHED_ROWS)):
        if has_numbers(grid.rows[row]):
            if complete and not has_numbers(grid.rows[complete[-1].stop - 1]):
                break
            if not any(key(shown(cell)) in wanted for cell in grid.rows[row]):
                continue
        for top in range(row, max(row - _DEEPEST_HEADER, -1), -1):
            numeric = any(map(has_numbers, grid.rows[top : row + 1]))
            if not filled_positions(grid.rows[top]) or (top < row and (complete or numeric)):
                break
            header = dataclasses.replace(header_at(grid, top, row + 1), chosen=chosen)
            if header.score(columns) and not header.lacks(columns):
                complete.append(header)
                break
            if top == row and header.score(columns) > (nearest.score(columns) if nearest else 0):
                nearest = header
    if not complete:
        return nearest and _whole(nearest)
    return _whole(max(reversed(complete), key=lambda header: header.score(columns)))


def any_header(grid: Grid, chosen: Mapping[str, Sequence[str]]) -> Header | None:
    """The row of words above the first numbers, for a table in which no heading is known."""
    rows = [
        row
        for row in range(min(len(grid.rows), _SEARCHED_ROWS))
        if filled_positions(grid.rows[row])
    ]
    for row, below in itertools.pairwise(rows):
        names, data = (len(filled_positions(grid.rows[one])) for one in (row, below))
        is_title = names != data and (names == 1 or grid.delimiter == " ")
        if has_numbers(grid.rows[below]) and not has_numbers(grid.rows[row]) and not is_title:
            return _whole(dataclasses.replace(header_at(grid, row, row + 1), chosen=chosen))
    return None


def _whole(header: Header) -> Header:
    """A header with the row of groups above it, and the rows of names or units below."""
    grid, top, stop = header.grid, header.top, header.stop
    first = filled_positions(grid.rows[top])[0]
    if top and not has_numbers(above := grid.rows[top - 1]) and _names_groups(above, first, grid):
        top -= 1
    below = (row for row in range(stop, len(grid.rows)) if filled_positions(grid.rows[row]))
    for row in itertools.islice(below, _DEEPEST_HEADER):
        cells = grid.rows[row]
        texts = [shown(cells[position]) for position in filled_positions(cells)]
        if (
            (filled_positions(cells) == [first] and not _is_unit(texts[0]))
            or has_numbers(cells)
            or any(re.fullmatch(r"[^a-zA-Z%]*\d[^%]{0,4}", t) and not _is_unit(t) for t in texts)
            or all(map(is_missing, texts))
            or (grid.cell(row, first) != "" and not any(map(_is_unit, texts)))
        ):
            break
        stop = row + 1
    whole = header_at(_without_row_names(grid, header), top, stop, header.top)
    return dataclasses.replace(whole, chosen=header.chosen)


def _names_groups(cells: Sequence[Cell], first: int, grid: Grid) -> bool:
    """Whether a row names groups of columns. A title starts in the first column, and is long."""
    filled = filled_positions(cells)
    if not filled or grid.delimiter == " ":
        return False
    label, *others = (shown(cells[position]) for position in filled)
    if filled[0] > first or not others:
        return filled[0] > first
    runs_on = grid.delimiter == "," and label[0].isupper() and others[0].split()[0].islower()
    return len(label.split()) <= 2 and ":" not in label and not runs_on


def _is_unit(text: str) -> bool:
    units = rf"[(\[].*[)\]]|%|years?|yyyy|animals|individuals|units?|n|'000s?|1000s|({THOUSAND})s?"
    return bool(re.fullmatch(units, text, re.IGNORECASE))


def _without_row_names(grid: Grid, header: Header) -> Grid:
    """R's write.table numbers the rows and gives that column no place in the header."""
    body = [cells for cells in grid.rows[header.stop :] if filled_positions(cells)]
    width = len(header.headings) + 1
    numbered = (len(cells) == width and cells[0] == str(n) for n, cells in enumerate(body, 1))
    if grid.delimiter in (" ", "\t") and body and all(numbered):
        rows = [["", *cells] if n < header.stop else cells for n, cells in enumerate(grid.rows)]
        return dataclasses.replace(grid, rows=rows)
    return grid
