"""Tables of carcasses: a count in each row, or a row for each animal."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

import numpy as np

from mse.files.faults import fault
from mse.files.grid import Cell
from mse.tables.columns.choosing import choose, rival_columns, rival_rows
from mse.tables.layout.cells import is_missing, parse_flag, shown
from mse.tables.layout.column import Column
from mse.tables.layout.contents import DESCRIPTION, PLACE, Contents, any_of
from mse.tables.layout.headings import name_key, words
from mse.tables.layout.sheet import Sheet

COUNTS = ("count", "counts", "n", "number", "frequency", "freq", "dx", "animals")

_GROUP = any_of(r"sex|gender|age|years?|season|month|quarter|cause|cod", PLACE.pattern)
_POOLED = re.compile(r"(?i)\b(totals?|all|both|combined|pooled|sum)\b|\+.")
_NOT_COUNTS = any_of(r"age|years?|sex|score|condition|class|stage|glgs?|teeth|tooth|corpora")
_BYCAUGHT = re.compile(r"(?i)by[- ]?(catch|caught)")
_CAPTURE = re.compile(r"(?i)entangle|fish(ery|eries|ing)|\bnets?\b|capture|drown|entrap")
_PLAINLY_BYCAUGHT = re.compile(
    r"(?i)(confirmed |known )?(by[- ]?(catch|caught))|physical trauma by ?catch"
)
_PLAINLY_NOT = re.compile(r"(?i)(no|non|not)[- ]?by[- ]?(catch|caught)")
_NO_CAUSE = re.compile(
    r"(?i)undetermined|indeterminate|unknown|unclear|inconclusive|decompos|pending"
    r"|not (examined|established|determined|known|assessed)|could not|^cbd$"
)


def has_counts(sheet: Sheet, age: Column, deaths: Column) -> bool:
    """Whether a column counts the deaths in each row. If not, each row is plainly one animal."""
    choose(sheet, deaths)
    if deaths.name in sheet.header.chosen:
        return deaths in sheet.positions
    if deaths in sheet.positions:
        _refuse_false_counts(sheet, deaths)
        return True
    ages = sheet.contents(sheet.positions[age])
    known = ages.numbers[np.isfinite(ages.numbers)]
    once_each = len(known) > 1 and len(set(known)) == len(known) and np.ptp(known % 1) < 1e-9
    counts = [one for one in sheet.unused() if _may_count(one, sheet, ages)]
    one_a_row = "each row is one animal"
    if counts:
        cause = f"no column is named '{deaths.name}', but the rows may be counts of animals."
        raise rival_columns(sheet, deaths, counts, cause, several=True, otherwise=one_a_row)
    if once_each:
        raise fault(
            sheet.file,
            "each age appears once, as in a table of counts, but no column is named "
            f"'{deaths.name}'. Add the counts, or say so if there are none:",
            code="missing-column",
            cures=[sheet.cure(one_a_row, deaths, "none")],
        )
    return False


def _may_count(one: Contents, sheet: Sheet, ages: Contents) -> bool:
    """Whether a column of whole numbers could count the animals in its row."""
    if not one.is_whole or one.holds_years or _is_a_serial_number(one):
        return False
    if one.animals or one.says(any_of(*COUNTS, "no|total|deaths|dead|carcasses|individuals")):
        return not one.says(_NOT_COUNTS, any_of("id|length|weight"))
    if one.is_a_measure or one.says(_NOT_COUNTS, DESCRIPTION):
        return False
    # Two rows that nothing else tells apart are two animals, and not two counts.
    others = [sheet.contents(p) for p in range(len(sheet.header.headings)) if p != one.position]
    rows = zip(*(other.cells for other in others), strict=True)
    has_ids = any(other.says(any_of("id|specimen|ref")) for other in others if _is_unique(other))
    return len(set(rows)) == len(sheet) and not has_ids and not (ages.numbers % 0.5 > 0).any()


def _is_unique(one: Contents) -> bool:
    return len(set(one.cells)) == len(one.cells)


def _is_a_serial_number(one: Contents) -> bool:
    return len(one.cells) > 3 and bool((np.diff(one.numbers) == 1).all())


def _refuse_false_counts(sheet: Sheet, deaths: Column) -> None:
    """A column headed "number" may number the rows, and a life table's dx may be scaled."""
    one = sheet.contents(sheet.positions[deaths])
    total = np.nansum(one.numbers)
    if _is_a_serial_number(one) and one.text in ("n", "number"):
        cause = f"'{one.heading}' may number the animals, and not count them."
        raise rival_columns(sheet, deaths, [one], cause, otherwise="each row is one animal")
    if one.text == "dx" and any(abs(total - 10**power) <= 5 for power in (3, 4, 5)):
        cause = (
            f"'{one.heading}' adds up to {total:.0f}, so it may be scaled, and not the carcasses."
        )
        raise rival_columns(sheet, deaths, [one], cause)


def check_parts(sheet: Sheet, keys: Sequence[Column]) -> None:
    """Refuse rows with the same `keys`, unless they are plainly separate animals, to be added.

    They are if a column such as sex or year tells them apart, or one that the user chose rows by.
    """
    own = [sheet.contents(sheet.positions[key]) for key in keys if key in sheet.positions]
    chosen = [position for name in sheet.table.where for position in sheet.header.named(name)]
    others = sheet.unused(filters=True)
    groups = [one for one in others if one.says(_GROUP) or one.position in chosen]
    if _first_repeat(sheet, own) is None:
        return
    if (repeat := _first_repeat(sheet, own + groups)) is not None:
        first, row = repeat
        which = ", ".join(f"{one.heading} {shown(one.cells[row])}" for one in own)
        place = sheet.place(own[0].position, row) if own else sheet.row_place(row)
        cause = f"a second row for {which}."
        if not own:
            cause = f"this is a second row, but there is no column '{keys[0].name}'."
        for one in others:
            if not one.is_numeric and one.cells[first] != one.cells[row]:
                raise rival_rows(sheet, one, cause, several=True, place=place)
        raise fault(place, f"{cause} Add the two together, or remove one.")
    for one in groups:
        pooled = [cell for cell in one.filled if _POOLED.search(shown(cell))]
        if pooled and len(set(one.filled)) > 1 and one.position not in chosen:
            cause = f"the rows of '{pooled[0]}' may repeat the others."
            raise rival_rows(sheet, one, cause, several=True)
    names = ", ".join(f"'{one.heading}'" for one in groups if len(set(one.cells)) > 1)
    sheet.notes.append(f"rows that differ in {names} are added together")
    sheet.reserved.update(one.position for one in groups)


def _first_repeat(sheet: Sheet, columns: Sequence[Contents]) -> tuple[int, int] | None:
    seen: dict[tuple[str, ...], int] = {}
    for row in range(len(sheet)):
        key = tuple(name_key(shown(one.cells[row])) for one in columns)
        if (first := seen.setdefault(key, row)) != row:
            return first, row
    return None


def names_bycatch(cell: Cell) -> bool:
    """Whether a cell has the word, however it is spelt."""
    return bool(_BYCAUGHT.search(" ".join(words(shown(cell)))))


def tells_of_bycatch(one: Contents) -> bool:
    """Whether a column says, animal by animal, that some were bycaught."""
    if one.is_numeric or one.says(any_of("notes?|comments?|remarks?")):
        return bool(_BYCAUGHT.search(str(one.heading))) and set(one.filled) <= {0, 1, "0", "1"}
    return any(map(names_bycatch, (str(one.heading), *one.filled)))


def was_bycaught(cell: Cell, *, causes: bool) -> float:
    """1 or 0 from yes or no or, if it names `causes` of death, from those. NaN if it is unknown."""
    text = " ".join(words(shown(cell)))
    if is_missing(cell) or _NO_CAUSE.search(text):
        return np.nan
    if not causes:
        return float(parse_flag(cell))
    if _PLAINLY_BYCAUGHT.fullmatch(text) or _PLAINLY_NOT.fullmatch(text):
        return float(not _PLAINLY_NOT.fullmatch(text))
    misspelt = difflib.get_close_matches("bycatch", text.split(), cutoff=0.8)
    if misspelt or _BYCAUGHT.search(text) or _CAPTURE.search(text):
        raise ValueError(
            f"it is not clear whether '{cell}' counts as bycatch. Write 'bycatch', another cause "
            "or 'unknown', or add a column 'bycatch' of yes and no."
        )
    return 0.0
