"""Giving a column a role only when nothing else in the table could be meant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import Cure, File
from mse.tables.layout.cells import shown
from mse.tables.layout.column import Column
from mse.tables.layout.contents import DESCRIPTION, PRECISION, RUNNING, Contents, any_of
from mse.tables.layout.header import names_years
from mse.tables.layout.headings import key, plain_key, words
from mse.tables.layout.selection import years_across
from mse.tables.layout.sheet import Sheet

_MOST_LISTED = 12
_DERIVED = any_of(r"class|group|[lnqpe] ?x|expected|fitted|predicted|lactating|resting")
_OTHER_YEARS = any_of(r"report|source|birth|start|end|first|last")
_ROW_NAMES = re.compile(r"|x|unnamed 0|1|index|row ?names?")


def choose(sheet: Sheet, column: Column) -> None:
    """Settle which column, if any, plays a role, or stop and ask."""
    if column.name in sheet.header.chosen:
        return
    best = [sheet.contents(p) for p in sheet.header.matches(column, sheet.columns)]
    sheet.positions.pop(column, None)
    free = sheet.unused()
    best = [one for one in best if one.position not in sheet.positions.values()]
    if column.kind == "year":  # a "season" may be summer
        best = [one for one in best if one.says(any_of("year")) or not _is_words(one)]
        best = best or [
            one for one in free[:1] if _ROW_NAMES.fullmatch(one.text) and one.holds_years
        ]
    if not best:
        if column.required:
            raise missing(sheet, column)
        return
    if any(not is_vague(one, column) for one in best):
        best = [one for one in best if not is_vague(one, column)]
    others = [one for one in free if one not in best and _is_rival(one, best[0], column)]
    if len(others) > 1 and np.array_equal(
        np.sum([one.numbers for one in others], 0), best[0].numbers
    ):
        others = []  # its parts, such as males and females
    rivals = distinct(best + others)
    if len(rivals) > 1:
        raise rival_columns(sheet, column, rivals)
    sheet.positions[column] = best[0].position


def is_vague(one: Contents, column: Column) -> bool:
    """Whether a heading, such as "n", is one that other things bear as well."""
    plain = plain_key(one.heading.names[0] if one.heading.names else "")
    return plain in map(key, column.vague)


def _is_words(one: Contents) -> bool:
    return not any(re.search(r"\d", shown(cell)) for cell in one.filled)


def _is_rival(one: Contents, best: Contents, column: Column) -> bool:
    if column.kind == "text" or not could_hold(one, column) or one.is_a_measure:
        return False
    if one.says(_DERIVED) or (column.kind == "year" and one.says(_OTHER_YEARS)):
        return False
    if is_vague(best, column) and column.kind != "year":
        return not (one.holds_years or one.says(DESCRIPTION, any_of("age|year|sex")))
    alike = set(words(column.name)) <= set(one.text.split()) or one.heading.rank(column) is not None
    return alike and not is_vague(one, column)


def could_hold(one: Contents, column: Column) -> bool:
    """Whether a column's cells are of the kind that a role takes."""
    if column.kind == "year":
        return one.holds_years
    if column.kind in ("text", "flag"):
        return not one.is_numeric or column.kind == "text" or not (one.numbers > 1).any()
    most = np.inf if column.maximum is None else column.maximum
    return (one.is_whole if column.kind == "count" else one.is_numeric) and not (
        one.numbers > most
    ).all()


def distinct(columns: Iterable[Contents]) -> list[Contents]:
    """The columns, without any that only repeats an earlier one."""
    found: dict[tuple[object, ...], Contents] = {}
    for one in columns:
        found.setdefault(tuple(one.cells), one)
    return list(found.values())


def missing(
    sheet: Sheet, column: Column, *, several: bool = False, more: Sequence[Cure] = ()
) -> InputError:
    """The stop for a role that no heading names, which offers the columns that could play it."""
    cause = f"no column is named '{column.name}'. The header has {sheet.headings}."
    offered = [one for one in sheet.unused() if could_hold(one, column)]
    if names_years(sheet.header) and not any(one.kind == "year" for one in sheet.positions):
        if column.kind == "year":
            return years_across(sheet.grid, sheet.header.stop - 1, more)
        cause = f"the years run across. Give each year a row, or take one year's {column.name}."
    if not offered:
        return fault(sheet.header_place, f"{cause} Add one.", code="missing-column", cures=more)
    offered = [one for one in offered if not one.says(PRECISION, RUNNING)] or offered
    if len(offered) == 1 and column.kind == "animals":  # offer no column that will be refused
        sheet.check_heading(column, offered[0].position)
    return rival_columns(sheet, column, offered, cause, several=several, more=more)


def rival_columns(
    sheet: Sheet,
    column: Column,
    rivals: Sequence[Contents],
    cause: str = "",
    *,
    several: bool = False,
    otherwise: str = "",
    place: File | None = None,
    more: Sequence[Cure] = (),
    code: str = "rival-columns",
) -> InputError:
    """The stop that offers `rivals`, and after them every other column that has such numbers.

    `several` says that they may be added together, and `otherwise` what it means if none is meant.
    """
    offered = sorted(rivals, key=lambda one: one.position)
    parts = [one for one in offered if not one.says(any_of("totals?|sum"), PRECISION)]
    plain = [one for one in parts if not one.is_a_measure]
    parts = plain if len(plain) > 1 else parts[:2]
    if column.kind not in ("text", "flag"):  # our word lists rank the columns, and hide none
        offered += [one for one in sheet.unused() if one not in rivals and could_hold(one, column)]
    several = several and len(offered) > 1
    cures = []
    for one in offered:
        name = sheet.header.spelling(one.position)
        values = [text[:24] for text in list(dict.fromkeys(map(shown, one.filled)))[:3]]
        choice = sheet.table.column_choice(column.name, name, several=several)
        cures.append(Cure(f"'{sheet.name(one.position) or name}' ({', '.join(values)})", choice))
    if several and len(parts) > 1:
        names = [sheet.header.spelling(one.position) for one in parts]
        cures.append(sheet.cure("separate parts, to be added up", column, *names))
    if otherwise:
        cures.append(sheet.cure(otherwise, column, "none"))
    cause = cause or f"more than one column could be the {column.name.replace('_', ' ')}."
    text = f"{cause} Say which is meant:"
    return fault(place or sheet.header_place, text, code=code, cures=(*cures, *more))


def rival_rows(
    sheet: Sheet,
    one: Contents,
    cause: str,
    *,
    several: bool = False,
    place: File | None = None,
    more: Sequence[Cure] = (),
) -> InputError:
    """The stop for rows of several kinds. `several` says that kinds may be added together."""
    heading = sheet.header.spelling(one.position)
    values = list(dict.fromkeys(shown(cell) for cell in one.cells if cell != ""))
    choices = [sheet.table.row_choice(heading, value, several=several) for value in values]
    choices[_MOST_LISTED:] = [replace(choice, written="") for choice in choices[_MOST_LISTED:]]
    cures = [Cure(f"the rows of '{choice.values[0]}'", choice) for choice in choices]
    if len(values) > _MOST_LISTED:
        cause += f" There are {len(values)} kinds of row."
    if several:
        cause += " Several may be kept, to be added up."
    text = f"{cause} Say which rows to keep:"
    return fault(place or sheet.header_place, text, code="rival-rows", cures=(*cures, *more))
