"""Where a table lies in a grid: its header, and which of the rows below are data."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mse.errors import InputError
from mse.files.faults import fault
from mse.files.grid import Cell, Grid, tidy
from mse.tables.cells import (
    is_missing,
    is_numeric,
    is_percentage,
    shown,
    starts_with_mark,
    year_span,
)
from mse.tables.column import TableKind
from mse.tables.headings import Contents, key, phrases

_SEARCHED_ROWS = 200
_LAST_ROWS = ("total", "sum", "mean", "average")
_TOTAL = re.compile(
    r"(grand|overall)?(totals?|totale|totaal|totalt|sum|summe|gesamt|all|both)"
    r"(all)?(years|ages|areas|fisheries|fleets|gears|sexes|\d{6,8})?"
)
_SUMMARY = re.compile(r"(annual|\d\d?(yr|year))?(mean|average|median|subtotal)(\d{6,8})?")
_NOTE = re.compile(
    r"(?i)(notes?|footnotes?|sources?|n\.?b|data from|references?)\b|#(?![A-Z/]+\d?[!?]|N/A)"
)


def is_total(cell: Cell) -> bool:
    """Whether a cell labels its row as a sum of others."""
    return isinstance(cell, str) and cell[:1].isalpha() and bool(_TOTAL.fullmatch(key(cell)))


def is_summary(cells: Sequence[Cell]) -> bool:
    """Whether a row holds the sum or the mean of the others, and says no more."""
    labels = [key(shown(cell)) for cell in cells if not (is_numeric(cell) or is_missing(cell))]
    return all(label in _LAST_ROWS or _SUMMARY.fullmatch(label) for label in labels) and any(labels)


def filled_positions(cells: Sequence[Cell]) -> list[int]:
    """The positions that hold something. Rules and code fences count as nothing."""
    if all(isinstance(c, str) and re.fullmatch(r"|[-–—]|[-=_:+]{3,}|```\w*", c) for c in cells):
        return []
    return [position for position, cell in enumerate(cells) if cell != ""]


def has_numbers(cells: Sequence[Cell]) -> bool:
    """Whether a row has a number. A heading may be "2.5%"."""
    return any(is_numeric(cell) and not is_percentage(cell) for cell in cells)


@dataclass(frozen=True)
class Header:
    """A grid's rows from `top` up to `stop`, and all that they say above each column."""

    grid: Grid
    top: int
    stop: int
    headings: list[Contents]

    @property
    def roles(self) -> set[str]:
        return {one.role.name for one in self.headings if one.role}

    def named(self, name: str) -> list[int]:
        """The positions that a user means by `name`: as it is spelt, or else as near as may be."""
        name = tidy(name)
        whole = [one.heading for one in self.headings]
        own = [shown(self.grid.cell(self.stop - 1, at)) for at in range(len(whole))]
        bare = [re.sub(r"\(.*\)|\[.*\]", "", heading) for heading in whole]
        letters = [f"column {self.grid.letters(at)}" for at in range(len(whole))]
        for headings in (whole, own, bare, letters):
            for spelt in (str, str.casefold, key):
                found = [at for at, one in enumerate(headings) if spelt(one) == spelt(name) != ""]
                if found:
                    return found
        return []

    def spelling(self, position: int) -> str:
        """What to call a column so that `named` finds it alone."""
        heading = self.headings[position].heading
        unique = self.named(heading) == [position] and heading.lower() != "none"
        return heading if unique else f"column {self.grid.letters(position)}"


def find_header(grid: Grid, kind: TableKind, named: Collection[str]) -> tuple[Header, int] | None:
    """The header, and its merit: how many of its cells name a role, or were `named` by the user.

    It is the row of words with the most merit, above the first numbers that follow such a row.
    """
    named = set(map(key, named))
    dates = {key(one) for c in kind.columns if c.kind == "year" for one in (c.name, *c.aliases)}
    best, merit = None, (0, 0)
    for row, cells in enumerate(grid.rows[:_SEARCHED_ROWS]):
        texts = [shown(cells[position]) for position in filled_positions(cells)]
        if has_numbers(cells) and not (texts and key(texts[0]) in dates):
            if merit[0] > 2 or (merit[0] and len(texts) == merit[1]):
                break
            continue
        headings = [Contents(0, text, (), kind) for text in texts[:200] if len(text) < 100]
        own = sum(2 if key(c.heading) in named else _merit(c) for c in headings)
        below = next(filter(filled_positions, grid.rows[row + 1 : row + _SEARCHED_ROWS]), [])
        is_alone = len(texts) == 1 and cells[0] != ""
        is_a_title = is_alone and not _is_one_column(grid.rows[row + 1 : row + 6])
        # Right under a header, "(years)" and "animals" are its units, and no header of their own.
        names_values = any(c.role and c.role.values and not c.is_vague for c in headings)
        are_units = best == row - 1 and merit[0] and len(texts) <= merit[1] and not names_values
        may_be = texts and not (is_a_title or are_units) and (own or has_numbers(below))
        if may_be and (own, len(texts)) >= merit:
            best, merit = row, (own, len(texts))
    if best is None:
        return None
    grid = _with_row_names(grid, best)
    top, stop = _extent(grid, best, kind)
    headings = [Contents(at, text, (), kind) for at, text in enumerate(_headings(grid, top, stop))]
    return Header(grid, top, stop, headings), merit[0]


def _merit(one: Contents) -> int:
    """Any word of a title may name a role, so a heading counts twice if all its words are known."""
    return 0 if one.role is None else 1 if one.unknown else 2


def _is_one_column(rows: Sequence[Sequence[Cell]]) -> bool:
    """Whether some rows start a column of numbers with nothing beside it. 2019,40 is two cells."""
    figures = [shown(cells[0]) for cells in rows if has_numbers(cells)]
    if not figures or any(re.match(r"(19|20)\d\d,", text) for text in figures):
        return False
    return all(len(filled_positions(cells)) < 2 for cells in rows)


def _extent(grid: Grid, row: int, kind: TableKind) -> tuple[int, int]:
    """A header with the rows of groups above it, and the rows of names or units below.

    Every word of those rows must then be known, so a row that is wrongly taken in costs a question.
    """

    def are_known(cells: Sequence[Cell]) -> bool:
        texts = (shown(cell) for cell in cells if not re.fullmatch(r"[(\[].*[)\]]", shown(cell)))
        return all(one.lists and not one.entry for text in texts for one in phrases(text, kind))

    top, stop = row, row + 1
    first = filled_positions(grid.rows[row])[0]
    for above in reversed(range(max(row - 3, 0), row) if grid.delimiter != " " else []):
        cells = grid.rows[above]
        if not (filled := filled_positions(cells)):
            if first == 0:  # otherwise the first column's heading is still to come
                break
            continue
        # A title starts in the first column, and is long. A group leaves gaps over its columns.
        is_short = len(shown(cells[filled[0]]).split()) <= 3
        has_gaps = len(filled) > 1 and "" in (*cells[first:], *grid.rows[top])
        is_a_group = has_gaps and is_short and (first > 0 or are_known(cells[:1]))
        to_the_right = filled[0] > first and (is_short or len(filled) > 1)
        if has_numbers(cells) or not (is_a_group or to_the_right):
            break
        top, first = above, min(first, filled[0])
    for below in range(row + 1, min(row + 5, len(grid.rows))):
        cells = grid.rows[below]
        if filled := filled_positions(cells):
            if has_numbers(cells) or all(map(is_missing, cells)):
                break
            if filled[0] <= first and not are_known(cells):
                break
            stop = below + 1
    return top, stop


def _headings(grid: Grid, top: int, stop: int) -> list[str]:
    """Each column's labels, from the top down. A group's name serves the columns on its right."""
    rows = [list(map(shown, cells)) for cells in grid.rows[top:stop] if filled_positions(cells)]
    width = max(map(len, rows))
    block = [cells + [""] * (width - len(cells)) for cells in rows]
    headings, groups = [], [""] * len(block)
    for position in range(width):
        labels = []
        for level, cells in enumerate(block):
            if cells[position]:
                groups[level:] = [cells[position]] + [""] * (len(block) - level - 1)
            if cells[position] or any(lower[position] for lower in block[level + 1 :]):
                labels.append(groups[level])
        headings.append(" ".join(filter(None, labels)))
    return headings


def _with_row_names(grid: Grid, row: int) -> Grid:
    """R's write.table numbers the rows and gives that column no place in the header."""
    body = (cells for cells in grid.rows[row + 1 :] if filled_positions(cells))
    width = len(grid.rows[row]) + 1
    numbered = (len(cells) == width and cells[0] == str(n) for n, cells in enumerate(body, 1))
    if grid.delimiter in (" ", "\t") and all(numbered):
        rows = [["", *cells] for cells in grid.rows[: row + 1]] + grid.rows[row + 1 :]
        return replace(grid, rows=rows)
    return grid


def refuse_years_across(grid: Grid, rows: Sequence[int]) -> None:
    """Refuse a table that has a column for each year, headed by one of `rows`."""
    for row in rows:
        texts = [shown(cell) for cell in grid.rows[row] if cell != ""]
        years = [re.findall(r"(?<![\d.,])(?:19|20)\d\d(?![\d.,])", text) for text in texts]
        are_several = len({own[0] for own in years if own}) > 1
        if are_several and not years[0] and any(years[-2:]):  # the last may be their total
            cause = "the years run across. Turn the table so that each year has a row."
            raise fault(grid.place(row), cause, code="years-across")


@dataclass(frozen=True)
class Body:
    """The rows below a header, sorted by what they are."""

    data: list[int] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)


def find_body(header: Header, named: Mapping[str, Sequence[int]]) -> Body:
    """Sort the rows. Whatever is not plainly a total or a note is data, so that its faults show.

    `named` has the positions that the user has given to some roles.
    """
    grid, body, divider = header.grid, Body(), None
    keys = [*named.get("year", ()), *named.get("age", ())]
    keys += [
        one.position for one in header.headings if one.role and one.role.name in ("year", "age")
    ]
    key_position = keys[0] if keys else None
    if not named and (not keys or has_numbers(grid.rows[header.top])):
        refuse_years_across(grid, range(header.top if keys else 0, header.stop))
    width = 1 + max(one.position for one in header.headings if one.heading)
    for row in range(len(grid.rows)):
        cells = grid.rows[row]
        if header.top <= row < header.stop or not (filled := filled_positions(cells)):
            continue
        own = "" if key_position is None else grid.cell(row, key_position)
        lead = shown(cells[filled[0]])
        # A list of animals may end in the sum or the mean of their ages, as no table of years does.
        if row >= len(grid.rows) - 3 and not year_span(own):
            own = next((cell for cell in cells if key(shown(cell)) in _LAST_ROWS), own)
        is_dated = is_numeric(own)
        is_aside = filled[0] >= width or key(shown(own)) in _LAST_ROWS
        if row < header.top:
            if is_dated and sum(map(is_numeric, cells)) > 1 and len(filled) == width:
                raise fault(grid.place(row), "this row of data lies above the header. Move it.")
        elif is_dated and divider is None:
            body.data.append(row)
        elif not is_dated and (is_total(lead) or is_total(own)):
            body.totals.append(row)
        elif not is_dated and (is_aside or _is_marked(lead, cells, key_position)):
            body.notes.append(row)
        elif _repeats_the_header(header, cells):
            cause = "a second table starts here. Give each table its own file or sheet."
            raise fault(grid.place(row), cause)
        elif _is_prose(cells, grid.delimiter, after_gap=not filled_positions(grid.rows[row - 1])):
            body.notes.append(row)
            divider = row if divider is None else divider
        elif divider is not None:
            raise _among_the_data(grid, divider)
        else:
            body.data.append(row)
    _refuse_split_numbers(header, body.data, width)
    return body


def _is_marked(lead: str, cells: Sequence[Cell], key_position: int | None) -> bool:
    """Whether a row says that it is a note or a mean. With no years, a name might say so too."""
    worded = starts_with_mark(lead) and re.search(r"[A-Za-z]{2}", lead)
    is_a_note = worded or _NOTE.match(lead)
    may_be_a_name = key_position is None and has_numbers(cells) and not re.search("^#|:", lead)
    return bool(_SUMMARY.fullmatch(key(lead)) or (is_a_note and not may_be_a_name))


def _repeats_the_header(header: Header, cells: Sequence[Cell]) -> bool:
    kind = header.headings[0].kind
    roles = (Contents(0, shown(cell), (), kind) for cell in cells[:200])
    return not has_numbers(cells) and sum(bool(one.role and not one.unknown) for one in roles) > 1


def _is_prose(cells: Sequence[Cell], delimiter: str | None, *, after_gap: bool) -> bool:
    """Whether a row is a sentence, and not figures that were typed with another separator."""
    text = (" " if delimiter == " " else ";").join(shown(cell) for cell in cells if cell != "")
    lead, *rest = (one.strip() for one in re.split(r"[;|]|,(?!\d{3}\b)", text))
    pieces = re.split(r"[\s;,|]+", text)
    if re.match(r"\W*\d{3}|=", lead) or is_missing(lead) or not re.search(r"[^\W\d]{2}", lead):
        return False
    # Commas cut a sentence into cells. A year among them may be a citation's.
    figures = [one for one in rest if is_numeric(one) and not year_span(one)]
    if figures or ";=" in text or 2 * sum(map(is_numeric, pieces)) >= len(pieces):
        return False
    length = len(lead.split())
    if len(filled_positions(cells)) > 1 and delimiter != " ":
        return length >= 4
    return length >= 3 if lead[0].isdigit() else after_gap or length >= 2


def _among_the_data(grid: Grid, row: int) -> InputError:
    text = " ".join(map(shown, grid.rows[row])).strip()[:60]
    return fault(
        grid.place(row),
        f"'{text}' stands among the rows of data. If it names the rows below it, give it a column "
        "of its own. If it is a note, start it with # or move it below the table.",
    )


def _refuse_split_numbers(header: Header, rows: Sequence[int], named: int) -> None:
    """An unquoted 1,547 or 0,27 in a comma-separated file moves every later cell along."""
    grid = header.grid
    shortest = max(len(header.headings), min((len(grid.rows[row]) for row in rows), default=0))
    notes = [one.position for one in header.headings[1:] if one.says("remark", "source", "person")]
    for row in rows if grid.delimiter else ():
        cells = list(map(shown, grid.rows[row]))
        typed = str(grid.delimiter).join(cells)
        spills = any(cells[len(header.headings) :])
        if grid.delimiter == ",":
            is_longer = len(cells) > shortest and re.search(r"(^|,)\d{1,3},\d+(,|$)", typed)
            tails = (",".join(cells[position - 1 : position + 1]) for position in notes)
            lands_in_notes = any(re.fullmatch(r"\d{1,3},\d{3}|0,\d+", tail) for tail in tails)
            spills = spills or bool(is_longer) or lands_in_notes or has_numbers(cells[named:])
        if spills:
            raise fault(
                grid.place(row),
                f"'{typed[:80]}' seems to have more cells than the header has names. Name every "
                "column, write numbers such as 1,547 or 0,27 as 1547 or 0.27, and put quotes "
                "around text that holds the separator.",
            )
