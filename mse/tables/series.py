"""What abundance and bycatch files share: years, areas, and numbers of animals."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.tables.cells import readings, shown
from mse.tables.column import Column
from mse.tables.layout import is_total
from mse.tables.sheet import Sheet

YEAR = Column(
    "year",
    (
        *("season", "yr", "survey year", "years", "fishing year", "fishing season"),
        *("calendar year", "year of survey", "année", "año", "ano", "anno", "jahr", "jaar", "år"),
    ),
    "year",
)
AREA = Column(
    "area",
    (
        *("region", "stock", "management area", "management unit", "assessment unit", "mu", "au"),
        *("subarea", "survey area", "area name", "zone", "block", "stratum", "division"),
        *("ices area", "ices division"),
    ),
    "text",
    required=False,
)
SPECIES = Column("species", kind="text", required=False, blank_ok=True)

_IN_THOUSANDS = re.compile(r"(?i)(in |\()(thousands|millions|'?000s?\b)|(?<![a-z])[x×] ?1[ ,.]?000")


def name_key(name: str) -> str:
    """What two spellings of an area's or a fishery's name have in common."""
    return "".join(name.casefold().split())


def check_scope(sheet: Sheet) -> None:
    """Refuse a table of several species, or one whose title or footnote scales its numbers."""
    if SPECIES in sheet.positions:
        names = sheet.read(SPECIES)
        named = np.flatnonzero(names != "").tolist()
        for row in named:
            if name_key(names[row]) != name_key(names[named[0]]):
                raise InputError(
                    f"{sheet.place(SPECIES, row)}: the table has both '{names[named[0]]}' and "
                    f"'{names[row]}'. Give each species its own file or sheet."
                )
    for row in (*range(sheet.header.top), *sheet.body.skipped):
        if scale := _IN_THOUSANDS.search(" ".join(map(shown, sheet.grid.rows[row]))):
            raise InputError(
                f"{sheet.source}, {sheet.grid.line(row)}: '{scale[0]}' suggests that the numbers "
                "are scaled. Give them in single animals, and remove those words."
            )


def rows_by_area(
    sheet: Sheet, rows: Iterable[int], years: NDArray[np.int64]
) -> dict[str | None, list[int]]:
    """Each area's rows in order of year, with the areas in the file's order."""
    if any(any(seasons.values()) for seasons in sheet.seasons.values()):
        sheet.notes.append("a season counts as the year in which it starts")
    if AREA not in sheet.positions or not any(sheet.cells(sheet.positions[AREA])):
        return {None: sorted(rows, key=years.__getitem__)}
    names = [str(name) for name in sheet.read(AREA)]
    if all(min(readings(name).values(), default=0) >= 1000 for name in names):
        raise InputError(
            f"{sheet.place(AREA, 0)}: {names[0]} looks like the size of an area, not its name. "
            "If so, head the column 'area (km2)'. If not, start each name with a letter."
        )
    spellings: dict[str, str] = {}
    areas: dict[str | None, list[int]] = {}
    for row in rows:
        areas.setdefault(spellings.setdefault(name_key(names[row]), names[row]), []).append(row)
    totals = [name for name in spellings.values() if is_total(name)]
    for name in totals if len(totals) < len(areas) else ():
        del areas[name]
        sheet.notes.append(f"the area '{name}' is taken for a sum of the others, and left out")
    return {area: sorted(own, key=years.__getitem__) for area, own in areas.items()}


def refuse_repeats(sheet: Sheet, rows: Iterable[int], years: NDArray[np.int64], cure: str) -> None:
    """Refuse a year that has two of `rows`."""
    seen: dict[int, int] = {}
    for row in rows:
        if (first := seen.setdefault(years[row], row)) != row:
            raise InputError(
                f"{sheet.place(YEAR, row)}: {years[row]} is repeated from {sheet.line(first)}. "
                + cure
            )
