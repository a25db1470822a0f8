"""Finding the bycatch in a table: one column, or the sum of a column for each fishery."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import tell, warning
from mse.tables.columns.choosing import distinct, is_vague, missing, rival_columns
from mse.tables.columns.fisheries import (
    GEAR,
    SEX,
    are_separate,
    is_fishery,
    may_be_a_fleet,
    same_fishery,
)
from mse.tables.layout.cells import is_missing, readings
from mse.tables.layout.column import Column
from mse.tables.layout.contents import (
    AGE_CLASS,
    ANIMAL,
    EFFORT,
    LOWER_END,
    MEASURE,
    NOT_BYCATCH,
    PRECISION,
    RUNNING,
    UPPER_END,
    Contents,
    any_of,
)
from mse.tables.layout.header import Header
from mse.tables.layout.sheet import Sheet, adds_up

_SYNONYMS = ("bycatch", "catch", "removals", "bycatches", "catches", "removal", "takes", "take")
BYCATCH = Column(
    "bycatch",
    (
        *("removals", "bycatches", "removal", "mortality", "deaths", "kills", "killed", "bycaught"),
        *("animals killed", "animals bycaught", "estimated bycatch", "bycatch estimate", "beifang"),
        *("annual bycatch", "number bycaught", "reported bycatch", "bycatch number", "bycatch n"),
        *("bycatch numbers", "n bycatch", "number of animals bycaught", "number killed"),
        *("incidental catch", "incidental mortality", "estimated mortality", "bycatch est"),
        *("bycatch a year", "bycatch per year", "bycatch per annum", "yearly bycatch"),
    ),
    "animals",
    required=False,
    blank_ok=True,
    several=True,
    vague=(
        *("catch", "catches", "takes", "take", "animals", "number of animals", "individuals"),
        *("number caught", "captures", "capturas"),
    ),
)
_TOTAL = Column(
    "total",
    (
        *("sum", "all", "all fisheries", "all fleets", "all gears", "grand total", "totals"),
        *(
            form.format(word)
            for word in (*_SYNONYMS, "mortality")
            for form in ("total {}", "{} total")
        ),
    ),
    "animals",
)

_KILLED = any_of(
    r"by ?(catch|caught)\w*|catch(es)?|caught|takes?|taken|removals?|mortalit\w+|deaths?|dead",
    r"kill\w*|captures?|entangle\w+|injur\w+|m si|struck",
)
_ESTIMATED = any_of(r"est|estim\w+|extrapol\w+|raised|expanded|corrected|adjusted|scaled")
_RATE = any_of(r"rates?|per (?!year|annum|season)\w+|[bc]pue|index|share|proportion|probability")
_WATCHED = any_of(r"obs|observ\w+|monitor\w+|sampled|seen|coverage")
_POPULATION = any_of(
    r"^(estimated |total )?(abundance|population)|n ?hat|n ?best|^n$",
    r"notes?|comments?|remarks?|sources?",
)
_NEVER_ANIMALS = any_of(
    r"effort|days|hours|hauls|trips|tows|landings?|tonnes?|kg|km|coverage|rates?|[bc]pue",
    r"per(?! (year|annum|season))|quota|limit|pbr|alive|released",
)
_OTHER_DEATHS = any_of(r"hunt\w*|harvest\w*|shot|cull\w*|strikes?")
_OTHER_ANIMALS = any_of(
    _OTHER_DEATHS.pattern,
    NOT_BYCATCH.pattern,
    r"sightings?|necrops\w+|examined",
    r"(fe)?males?|calves|pups|adults?|juveniles?",
)
_ALIVE = any_of("alive|released")
_DASHES = ("-", "--", "–", "—", "−")
_MOST_OPTIONAL_PARTS = 8
_SMALL_SHARE = 0.3
"""A column with less than this share of the bycatch is no other version of it."""


def has_bycatch(header: Header) -> int:
    """Whether a header names any bycatch."""
    columns = (Contents(p, heading, ()) for p, heading in enumerate(header.headings))
    return header.score((BYCATCH, _TOTAL)) > 0 or any(map(is_fishery, columns))


class BycatchColumns(NamedTuple):
    """Where a table's bycatch lies.

    Attributes:
        values: Each row's bycatch, or NaN if it is blank.
        whole: The position of the column that holds all of it, if there is one.
        parts: The positions of the columns that add up to it.
    """

    values: NDArray[np.float64]
    whole: int | None
    parts: list[int]

    @property
    def positions(self) -> list[int]:
        """All of them. The first is the one to name in a message."""
        return self.parts if self.whole is None else [self.whole, *self.parts]


def find_bycatch(sheet: Sheet) -> BycatchColumns:
    """Settle which columns hold the bycatch, or stop and ask."""
    if BYCATCH.name in sheet.header.chosen:
        if not (positions := sheet.all_of(BYCATCH)):
            raise missing(sheet, BYCATCH, several=True)
        return BycatchColumns(_sum(sheet, positions), None, positions)
    sheet.positions.pop(BYCATCH, None)
    table = [
        one
        for one in sheet.unused(empty=True)
        if one.may_be_animals or _is_named(one) or (is_fishery(one) and one.filled)
    ]
    possible = [one for one in table if not _is_something_else(one)]
    classes = [one for one in table if is_fishery(one) and one.says(SEX, AGE_CLASS)]
    if not possible and len(classes) > 1:  # with no whole beside them, males and females are parts
        possible = classes
    possible = [one for one in possible if one.filled] or possible
    wholes = [one for one in possible if _is_named(one)]
    if len(possible) > 1:  # "Bycatch (gillnet)" is then a part
        wholes = [one for one in wholes if not _is_qualified(one)]
    rest = [one for one in possible if one not in wholes]
    if len(distinct(wholes)) > 1:
        raise rival_columns(sheet, BYCATCH, possible, several=True)
    if wholes:
        return _whole(sheet, wholes[0], rest, table)
    if not any(map(is_fishery, rest)):
        for one in filter(_is_named, table):
            sheet.check_heading(BYCATCH, one.position)
        raise missing(sheet, BYCATCH, several=True)
    return _sum_of_fisheries(sheet, rest, table)


def unfilled_rows(sheet: Sheet, found: BycatchColumns) -> NDArray[np.bool_]:
    """The rows whose total is 0 only because it sums cells that nobody has filled in."""
    chief, parts = sheet.contents(found.positions[0]), list(map(sheet.contents, found.parts))
    if found.whole is None:  # then only a total that the user has named has parts beside it
        beside = [one for one in sheet.unused() if one.may_be_animals and not one.is_a_measure]
        parts = beside if len(parts) == 1 and _is_total(chief) else []
    if not parts or not (_is_total(chief) or all(map(is_fishery, parts))):
        return np.zeros(len(sheet), dtype=bool)
    # Somebody typed a dash, and with a total of 0 it means none.
    blank = [[is_missing(c) and c not in _DASHES for c in one.cells] for one in parts]
    return (chief.numbers == 0) & np.all(blank, axis=0)


def _is_total(one: Contents) -> bool:
    return one.heading.rank(_TOTAL) is not None


def _is_named(one: Contents) -> bool:
    return one.heading.rank(BYCATCH) is not None or _is_total(one)


def _is_qualified(one: Contents) -> bool:
    if _is_total(one):
        return bool(one.heading.remarks(_TOTAL)) and one.says(GEAR)
    return bool(one.heading.remarks(BYCATCH))


def _is_something_else(one: Contents) -> bool:
    """Whether a heading rules out the bycatch, or a fishery's share of it."""
    if one.says(PRECISION, RUNNING, _POPULATION, _RATE) or one.heading.is_percent:
        return True
    if one.says(_ESTIMATED):  # by whatever means
        return not one.says(_KILLED) and one.says(MEASURE, _OTHER_ANIMALS)
    if one.says(_KILLED):
        of_strandings = one.says(any_of(r"strand\w+")) and one.says(any_of("by ?catch"))
        return one.says(_NEVER_ANIMALS, _WATCHED, _OTHER_ANIMALS) and not of_strandings
    return one.says(MEASURE, _WATCHED, _OTHER_ANIMALS)


def _listed(columns: Iterable[Contents]) -> str:
    return ", ".join(f"'{one.heading}'" for one in columns)


def _read(sheet: Sheet, position: int) -> NDArray[np.float64]:
    sheet.check_heading(BYCATCH, position)
    values = sheet.read(BYCATCH, position)
    if not any(column.kind == "text" and column.several for column in sheet.positions):
        sheet.check_total_rows(BYCATCH, position, values)
    return values


def _sum(sheet: Sheet, positions: list[int]) -> NDArray[np.float64]:
    parts = np.column_stack([_read(sheet, position) for position in positions])
    if len(positions) > 1:
        sheet.notes.append(f"bycatch is the sum of {_listed(map(sheet.contents, positions))}")
    return np.where(np.isnan(parts).all(axis=1), np.nan, np.nansum(parts, axis=1))


def _sum_of_fisheries(sheet: Sheet, parts: list[Contents], table: list[Contents]) -> BycatchColumns:
    """The sum of columns whose headings show them to be different fisheries, with none left out."""
    for one in parts if len(parts) > 2 else ():  # a total under a heading of its own
        others = [other for other in parts if other is not one]
        rows = zip(np.column_stack([other.numbers for other in others]), one.numbers, strict=True)
        several = sum(bool((other.numbers > 0).any()) for other in others) > 1
        if not (several and all(map(is_fishery, others)) and all(itertools.starmap(adds_up, rows))):
            continue
        if not is_fishery(one):
            return _whole(sheet, one, others, table)
        if len(sheet) > 1:  # in a single year it may be chance
            cause = f"'{one.heading}' is the sum of the other fisheries, so it may be their total."
            raise rival_columns(sheet, BYCATCH, parts, cause, several=True)
    left_out = [one for one in table if one not in parts and _may_be_a_part(one, parts)]
    for first, second in itertools.combinations(parts, 2):
        if first.text == second.text:
            raise fault(
                sheet.place(second.position, 0),
                f"column {sheet.grid.letters(first.position)} has "
                "the same heading. Give each fishery its own name, or remove the copy.",
            )
    plain = all(map(is_fishery, parts)) and not left_out
    if not plain or not all(itertools.starmap(are_separate, itertools.combinations(parts, 2))):
        cause = "it is not clear whether these columns are parts of the bycatch or alternatives."
        raise rival_columns(sheet, BYCATCH, parts + left_out, cause, several=True)
    _refuse_several_species(sheet, parts)
    _refuse_observed(sheet, parts, table)
    positions = [one.position for one in parts]
    if len(parts) == 1:
        sheet.notes.append(f"bycatch is read from '{parts[0].heading}'")
    return BycatchColumns(_sum(sheet, positions), None, positions)


def _may_be_a_part(one: Contents, parts: list[Contents]) -> bool:
    """Whether a column that is no fishery's plain bycatch may yet belong in their sum."""
    if one.says(_NEVER_ANIMALS) or one.heading.is_percent:
        return False
    return one.says(_OTHER_DEATHS) or (
        one.says(GEAR, _KILLED) and not any(same_fishery(one, part) for part in parts)
    )


def _whole(
    sheet: Sheet, whole: Contents, rest: list[Contents], table: list[Contents]
) -> BycatchColumns:
    """The column that is headed as all the bycatch, if every other is a part of it or no rival."""
    optional = [one for one in table if one not in (whole, *rest) and one.says(_OTHER_ANIMALS)]
    sheet.proven_mark = _mark_proven_by_totals(sheet, whole, rest)
    totals = _read(sheet, whole.position)
    parts, faults = _parts(sheet, totals, rest, optional)
    if faults:
        fisheries = [one for one in parts if is_fishery(one)]
        nearly = len(parts) > 1 and len(faults) <= len(totals) / 2
        if len(fisheries) > 1 or (rest and (_is_total(whole) or nearly)):
            raise _wrong_total(sheet, whole, parts, faults[0], rest)
        parts = []
    rivals = [one for one in rest if one not in parts and _is_rival(one, whole)]
    if len(distinct([whole, *rivals])) > 1:
        raise rival_columns(sheet, BYCATCH, [whole, *rivals], several=True)
    _refuse_several_species(sheet, parts, whole)
    _refuse_other_causes(sheet, parts, whole, optional)
    _refuse_observed(sheet, [whole], table)
    positions = [one.position for one in parts]
    if parts:
        sheet.notes.append(f"'{whole.heading}' agrees with the sum of {_listed(parts)}")
    if parts and np.isnan(totals).any():
        blank = np.isnan(totals)
        if not _is_total(whole) and not all(map(is_fishery, parts)):
            return BycatchColumns(totals, whole.position, [])
        sheet.notes.append("a blank total is the sum of those columns")
        totals[blank] = _sum(sheet.only(np.flatnonzero(blank).tolist(), notes=[]), positions)
    return BycatchColumns(totals, whole.position, positions)


def _is_rival(one: Contents, whole: Contents) -> bool:
    """Whether a column that is no part of `whole` could be another version of it."""
    if one.says(_KILLED):
        return not (is_fishery(one) and one.says(GEAR) and not (one.numbers > whole.numbers).any())
    if is_fishery(one):
        return bool((one.numbers > whole.numbers).any()) or is_vague(whole, BYCATCH)
    if 2 * len(one.filled) <= len(whole.filled) and one.size_beside(whole) > 10:
        return False  # the occasional surveys, in a table that holds both
    vague = is_vague(whole, BYCATCH) and one.says(ANIMAL)  # then the "catch" is of fish
    return vague or one.says(_ESTIMATED, any_of("total")) or one.size_beside(whole) > _SMALL_SHARE


def _parts(
    sheet: Sheet, totals: NDArray[np.float64], rest: list[Contents], optional: list[Contents]
) -> tuple[list[Contents], list[int]]:
    """The columns that come nearest to adding up to `totals`, and the rows in which they do not."""
    fisheries = [one for one in rest if is_fishery(one)]
    values = {one: _read(sheet, one.position) for one in fisheries}
    for one in (*rest, *optional):
        with contextlib.suppress(InputError):  # then it is not a number of animals
            values.setdefault(one, sheet.read(BYCATCH, one.position))

    def disagreeing(parts: list[Contents]) -> list[int]:
        rows = zip(np.column_stack([values[one] for one in parts]), totals, strict=True)
        return [
            row
            for row, (cells, total) in enumerate(rows)
            if not (np.isnan(total) or np.isnan(cells).all() or adds_up(cells, total))
        ]

    extras = [one for one in values if one not in fisheries]
    left_out = (
        range(len(extras) + 1) if len(extras) <= _MOST_OPTIONAL_PARTS else (0, 1, len(extras))
    )
    choices = [
        [one for one in rest if one in values],
        *(
            [one for one in values if one not in omitted]
            for count in left_out
            for omitted in itertools.combinations(extras, count)
        ),
    ]
    best = min(filter(None, choices), key=lambda choice: len(disagreeing(choice)), default=[])
    return best, disagreeing(best) if best else []


def _wrong_total(
    sheet: Sheet, whole: Contents, parts: list[Contents], row: int, rest: list[Contents]
) -> InputError:
    values = {one: sheet.read(BYCATCH, one.position)[row] for one in (whole, *parts)}
    adding = [one for one in parts if not np.isnan(values[one])]
    cause = (
        f"the total is {values[whole]:.10g}, but the sum of {_listed(adding)} is "
        f"{sum(values[one] for one in adding):.10g}. Correct the row, if it is wrong."
    )
    place = sheet.place(whole.position, row)
    return rival_columns(sheet, BYCATCH, [whole, *rest], cause, several=True, place=place)


def _refuse_several_species(sheet: Sheet, parts: list[Contents], *total: Contents) -> None:
    """A sum over porpoises and seals is the bycatch of neither."""
    animals = [one for one in parts if one.says(ANIMAL)]
    kinds = {match.removesuffix("s") for one in animals for match in ANIMAL.findall(one.text)}
    if len(kinds) > 1 or (len(animals) > 1 and not all(map(is_fishery, animals))):
        cause = "the columns seem to be of different species."
        raise rival_columns(sheet, BYCATCH, [*parts, *total], cause, several=True)


def _refuse_other_causes(
    sheet: Sheet, parts: list[Contents], whole: Contents, beside: list[Contents]
) -> None:
    """A total that takes in natural deaths, or animals that were released, is not the bycatch."""
    doubted = [one for one in parts if one.says(_ALIVE)]
    # Under a total that is called bycatch, "Stranded" may be how some of it was found.
    if not whole.says(any_of(r"by ?(catch|caught)\w*")):
        causes = [one for one in parts if not is_fishery(one)]
        doubted += [one for one in causes if one.says(NOT_BYCATCH, any_of("causes?"))]
        # No list has every cause. Beside gears, the larger part is not taken on trust.
        if any(one.says(GEAR) for one in parts):
            unknown = [
                one for one in causes if not (may_be_a_fleet(one) or one.says(_OTHER_DEATHS))
            ]
            doubted += [one for one in unknown if one.size_beside(whole) > 0.5]
        if not parts:
            natural = [one for one in beside if one.says(any_of(r"natur\w+"))]
            doubted += [one for one in natural if not (one.numbers > whole.numbers).any()]
    for one in doubted:
        if (one.numbers > 0).any():
            cause = f"'{whole.heading}' seems to take in '{one.heading}', which may not be bycatch."
            kept = [part for part in parts if part not in doubted]
            raise rival_columns(sheet, BYCATCH, kept or [whole], cause, several=True)


def _refuse_observed(sheet: Sheet, taken: list[Contents], table: list[Contents]) -> None:
    """Observers see a small share of the bycatch, and their count is not the fleet's."""
    others = [one for one in sheet.unused() if one.position not in [t.position for t in taken]]
    values = np.nansum([one.numbers for one in taken], axis=0)
    lower = (
        one
        for one in table
        if one.says(LOWER_END, any_of("ci")) and not one.says(UPPER_END, MEASURE, _POPULATION)
    )
    below_its_interval = any((one.numbers > values).all() for one in lower)
    watched = [one for one in others if one.says(_WATCHED)]
    is_sample = (
        any(one.says(EFFORT) or one.heading.is_percent for one in watched)
        and all(one.says(EFFORT) or one.heading.is_percent for one in watched)
        and not any(one.says(PRECISION) for one in others)
        and all(one.is_whole and not one.says(_ESTIMATED) for one in taken)
        and values.max() < 100
    )
    cause = "this may be the number that observers saw, and not the estimate for the whole fleet."
    # A share covered says only that there were observers. Hauls watched suggest their own count.
    only_coverage = all(
        one.says(any_of("cover(age)?")) or one.heading.is_percent for one in watched
    )
    is_believed = only_coverage and not any(is_vague(one, BYCATCH) for one in taken)
    if below_its_interval or (is_sample and not is_believed):
        raise rival_columns(sheet, BYCATCH, taken, cause, several=True)
    if is_sample:
        text = (
            f"'{taken[0].heading}' is taken to be the whole fleet's. If it is only what observers "
            f"saw, divide it by '{watched[0].heading}'."
        )
        tell(warning(text, place=(sheet.file,), code="observed-bycatch"))


def _mark_proven_by_totals(sheet: Sheet, whole: Contents, parts: list[Contents]) -> str | None:
    """The one decimal mark under which every row adds up: 1,347 + 234 = 1,581 proves the point."""
    columns = (sheet.cells(one.position) for one in (whole, *parts))
    rows = [list(map(readings, row)) for row in zip(*columns, strict=True)]

    def fits(mark: str) -> bool:
        values = ([found.get(mark, np.nan) for found in row] for row in rows)
        return all(np.isnan(total) or adds_up(np.array(rest), total) for total, *rest in values)

    marks = list(filter(fits, ".,")) if parts else []
    return marks[0] if len(marks) == 1 else None
