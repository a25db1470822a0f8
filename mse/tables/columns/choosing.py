"""Giving a column a role only when nothing else in the table could be meant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mse.errors import InputError
from mse.tables.columns.rivals import RivalColumns, RivalRows
from mse.tables.layout.cells import shown
from mse.tables.layout.column import Column
from mse.tables.layout.contents import DESCRIPTION, Contents, any_of
from mse.tables.layout.headings import key, plain_key, words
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


def missing(sheet: Sheet, column: Column, *, several: bool = False) -> InputError:
    """The stop for a role that no heading names, which offers the columns that could play it."""
    names = ", ".join(f"'{heading}'" for heading in sheet.header.headings if heading.labels)
    cause = f"no column is named '{column.name}'. The header has {names[:300]}."
    offered = [one for one in sheet.unused() if could_hold(one, column)]
    if not offered:
        supplied = column.kind == "year" and not column.required
        cure = "Add one" + " (`mse limit` and `advise` take --year in its place)" * supplied
        return InputError(f"{sheet.header_place}: {cause} {cure}.")
    offered = [one for one in offered if not one.is_a_measure] or offered
    return rival_columns(sheet, column, offered, cause, several=several)


def rival_columns(
    sheet: Sheet,
    column: Column,
    rivals: Sequence[Contents],
    cause: str = "",
    *,
    several: bool = False,
    otherwise: str = "",
    place: str = "",
) -> RivalColumns:
    """The stop that lists `rivals`, each with a few values and the option that would choose it.

    `several` says that they may be added together, and `otherwise` what it means if none is meant.
    """
    role, option = column.name, sheet.table.option
    ordered = sorted(rivals, key=lambda one: one.position)
    samples = {
        sheet.header.spelling(one.position): [
            text[:24] for text in list(dict.fromkeys(map(shown, one.filled)))[:3]
        ]
        for one in ordered
    }
    cause = cause or f"more than one column could be the {role.replace('_', ' ')}."
    lines = [f"{place or sheet.header_place}: {cause} Say which is meant:"]
    lines += _aligned(
        (
            f"'{sheet.name(one.position) or name}' ({', '.join(values)})",
            option("columns", role, name),
        )
        for one, (name, values) in zip(ordered, samples.items(), strict=True)
    )
    if several := several and len(samples) > 1:
        example = option("columns", role, *list(samples)[:2])
        lines.append(f"If some are separate parts, to be added up, name each: {example}")
    if otherwise:
        lines.append(f"If {otherwise}: {option('columns', role, 'none')}")
    return RivalColumns(
        "\n".join(lines),
        table=sheet.source,
        role=role,
        rivals=samples,
        several=several,
        optional=bool(otherwise),
    )


def rival_rows(sheet: Sheet, one: Contents, cause: str, *more: str) -> RivalRows:
    """The stop for rows of several kinds. `cause` starts with its place; `more` are other cures."""
    heading = sheet.header.spelling(one.position)
    values = list(dict.fromkeys(shown(cell) for cell in one.cells if cell != ""))
    options = (sheet.table.option("where", heading, value) for value in values[:_MOST_LISTED])
    lines = [f"{cause} Say which rows to keep:", *(f"  {option}" for option in options)]
    if len(values) > _MOST_LISTED:
        lines.append(f"  and so on, for {len(values) - _MOST_LISTED} more")
    return RivalRows("\n".join([*lines, *more]), table=sheet.source, heading=heading, values=values)


def _aligned(pairs: Iterable[tuple[str, str]]) -> list[str]:
    rows = list(pairs)
    width = max(len(left) for left, _ in rows[:_MOST_LISTED])
    lines = [f"  {left:<{width}}   {right}" for left, right in rows[:_MOST_LISTED]]
    return lines + [f"  and {len(rows) - _MOST_LISTED} more"] * (len(rows) > _MOST_LISTED)
