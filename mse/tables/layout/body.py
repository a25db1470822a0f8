"""Sorting the rows below a header into data, totals and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mse.files.faults import fault
from mse.files.grid import Cell, Grid, Uncomputed
from mse.tables.layout.cells import is_missing, is_numeric, shown, starts_with_mark
from mse.tables.layout.column import Column
from mse.tables.layout.header import Header, filled_positions, has_numbers, header_at
from mse.tables.layout.headings import key

_TOTAL = re.compile(
    r"(grand|overall)?(totals?|totale|totaal|totalt|sum|summe|gesamt|all)"
    r"(all)?(years|ages|areas|fisheries|fleets|gears|\d{6,8})?"
)
_SUMMARY = re.compile(r"(annual)?(mean|average|median|subtotal)(\d{6,8})?")
_NOTE = re.compile(
    r"(?i)(notes?|footnotes?|sources?|n\.?b|data from|references?)\b|#(?![A-Z/]+\d?[!?]|N/A)"
)
_NOTES_HEADING = re.compile(r"(?i)note|comment|remark|source")


def is_total(cell: Cell) -> bool:
    """Whether a cell labels its row as a sum of others."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(key(cell)))


@dataclass(frozen=True)
class Body:
    """The rows below a header, sorted by what they are."""

    data: list[int]
    totals: list[int]
    skipped: list[int]


def find_body(header: Header, positions: dict[Column, int]) -> Body:
    """Sort the rows below a header. A row that may be data is data, so that its faults show."""
    grid = header.grid
    typed = [position for column, position in positions.items() if column.kind != "text"]
    needed = [p for c, p in positions.items() if p in typed and (c.required or c.kind == "year")]
    headed = {position for position, heading in enumerate(header.headings) if heading.labels}
    first, last = min(headed), max(headed)
    if not needed:  # the column that matters is not known yet
        typed = list(range(len(header.headings)))
    body = Body([], [], [])
    divider = None
    after_gap = False
    for row in range(header.stop, len(grid.rows)):
        cells = grid.rows[row]
        if not (filled := filled_positions(cells)):
            after_gap = True
            continue
        lead = shown(cells[filled[0]])
        whole = bool(needed) and all(is_numeric(grid.cell(row, position)) for position in needed)
        is_label = filled[0] in typed or not any(
            column.kind == "year" and is_numeric(grid.cell(row, position))
            for column, position in positions.items()
        )
        if filled[0] > last:  # a stray cell
            body.skipped.append(row)
        elif (is_label and is_total(lead)) or any(is_total(grid.cell(row, p)) for p in needed):
            body.totals.append(row)
        elif (is_label and _SUMMARY.fullmatch(key(lead))) or (not whole and _is_marked_note(lead)):
            body.skipped.append(row)
        elif not whole and _is_another_header(grid, row, positions):
            raise fault(
                grid.place(row),
                "a second table starts here. Give each table "
                "its own file or sheet, or join them under one header.",
            )
        elif not whole and _is_prose(grid, row, typed, after_gap):
            body.skipped.append(row)
            if filled[0] <= first and divider is None:
                divider = row
        elif divider is not None:
            text = " ".join(map(shown, grid.rows[divider])).strip()[:60]
            raise fault(
                grid.place(divider),
                f"'{text}' "
                "stands among the rows of data. If it names the rows below it, give it a column "
                "of its own. If it is a note, start it with # or move it below the table.",
            )
        else:
            _refuse_split_numbers(header, row, last + 1)
            body.data.append(row)
            after_gap = False
    return body


def _is_marked_note(lead: str) -> bool:
    worded = starts_with_mark(lead) and bool(re.search(r"[A-Za-z]{2}", lead))
    return worded or bool(_NOTE.match(lead))


def _is_another_header(grid: Grid, row: int, positions: dict[Column, int]) -> bool:
    if has_numbers(grid.rows[row]):
        return False
    header = header_at(grid, row, row + 1)
    return bool(header.score(list(positions))) and not header.lacks(list(positions))


def _is_prose(grid: Grid, row: int, typed: Sequence[int], after_gap: bool) -> bool:
    """Whether a row is a sentence, which unquoted commas may have cut into several cells."""
    filled = filled_positions(grid.rows[row])
    lead = shown(grid.rows[row][filled[0]])
    if any(isinstance(cell, Uncomputed) for cell in grid.rows[row]) and len(filled) > 1:
        return False
    if grid.delimiter == " ":
        lead = " ".join(map(shown, grid.rows[row]))
    if is_missing(lead) or re.match(r"\W*\d{3}", lead) or not re.search(r"[^\W\d]{2}", lead):
        return False
    length = len(lead.split())
    rest = [shown(grid.cell(row, position)) for position in typed if position != filled[0]]
    if any(re.search(r"\d", text) for text in rest):
        like_data = re.search(r"\d{4}", lead) and any(map(is_numeric, rest))
        return filled[0] in typed and length >= 4 and not like_data
    if lead[0].isdigit():
        return length >= 3
    return after_gap or length >= (2 if len(filled) == 1 else 4)


def _refuse_split_numbers(header: Header, row: int, named: int) -> None:
    """An unquoted 1,547 or 0,27 in a comma-separated file moves every later cell along."""
    grid, cells = header.grid, header.grid.rows[row]
    if grid.delimiter is None:
        return
    width = len(header.headings)
    extra = [cell for cell in cells[named:] if cell != ""]
    suspect = bool(extra) and (len(cells) > width or (grid.delimiter == "," and has_numbers(extra)))
    if grid.delimiter == "," and len(cells) > width and not suspect:
        others = (len(other) for other in grid.rows[header.stop :] if has_numbers(other))
        split = re.search(r"(^|,)\d{1,3},\d+(,|$)", ",".join(map(shown, cells)))
        suspect = bool(split) and min(others, default=width) < len(cells)
    elif grid.delimiter == "," and not suspect:  # or its tail lands in a column of notes
        suspect = any(
            re.fullmatch(r"\d{1,3},\d{3}", f"{before},{cell}")
            and _NOTES_HEADING.match(str(heading))
            for heading, cell, before in zip(header.headings[1:], cells[1:], cells, strict=False)
        )
    if suspect:
        typed = grid.delimiter.join(map(shown, cells))[:80]
        raise fault(
            grid.place(row),
            f"'{typed}' seems to have more cells than the "
            "header has names. Name every column, write numbers such as 1,547 or 0,27 as 1547 "
            "or 0.27, and put quotes around text that holds the separator.",
        )
