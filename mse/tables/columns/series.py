"""What abundance and bycatch files share: years, and the areas and species that split the rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.tables.columns.choosing import choose, rival_columns, rival_rows
from mse.tables.layout.body import is_total
from mse.tables.layout.cells import readings, shown
from mse.tables.layout.column import Column
from mse.tables.layout.contents import EFFORT, PLACE, Contents
from mse.tables.layout.headings import name_key
from mse.tables.layout.sheet import Sheet

YEAR = Column(
    "year",
    (
        *("yr", "survey year", "years", "fishing year", "calendar year", "year of survey"),
        *("année", "año", "ano", "anno", "jahr", "jaar", "år"),
    ),
    "year",
    vague=("season", "fishing season"),
)
AREA = Column(
    "area",
    (
        *("region", "stock", "management area", "management unit", "assessment unit", "mu", "au"),
        *("subarea", "survey area", "area name", "zone", "block", "stratum", "division"),
        *("ices area", "ices division", "region label", "stock name"),
    ),
    "text",
    required=False,
    several=True,
)
SPECIES = Column(
    "species", ("species name", "common name", "taxon"), "text", required=False, blank_ok=True
)


def species_of(sheet: Sheet, *, several: bool = False) -> list[str]:
    """Each row's species, or "". Unless `several` are allowed, they must all be the same."""
    choose(sheet, SPECIES)
    names = one_spelling(sheet.read(SPECIES)) if SPECIES in sheet.positions else [""]
    kinds = [name for name in dict.fromkeys(names) if name]
    if len(kinds) < 2:
        return ["".join(kinds)] * len(sheet)
    if not several:
        raise rival_rows(
            sheet,
            sheet.contents(sheet.positions[SPECIES]),
            f"the table has both '{kinds[0]}' and '{kinds[1]}'.",
            place=sheet.place(SPECIES, names.index(kinds[1])),
        )
    if "" in names:
        place = sheet.place(SPECIES, names.index(""))
        raise fault(place, "the cell is blank. Name the species in every row.")
    return names


def areas_of(sheet: Sheet, others: Sequence[object]) -> list[str]:
    """Each row's area, or "". `others` is what else tells rows apart, such as their years."""
    if AREA.name not in sheet.header.chosen:
        _choose_area(sheet, others)
    if AREA not in sheet.positions or not any(sheet.cells(sheet.positions[AREA])):
        return [""] * len(sheet)
    names = one_spelling(sheet.read(AREA))
    if AREA.name in sheet.header.chosen:
        return names
    sizes = all(min(readings(name).values(), default=0) >= 1000 for name in names)
    if sizes:
        raise rival_columns(
            sheet,
            AREA,
            [sheet.contents(sheet.positions[AREA])],
            f"{names[0]} looks like the size of an area, not its name.",
            otherwise="it is a size",
            place=sheet.place(AREA, 0),
        )
    _refuse_slips(sheet, names, others)
    return names


def one_spelling(names: Iterable[str]) -> list[str]:
    """The same names, with each that is spelt in several ways spelt in one."""
    names = list(map(str, names))
    spellings: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: name.endswith(tuple(".,;:-_"))):
        spellings.setdefault(name_key(name), name)
    return [spellings[name_key(name)] for name in names]


def _refuse_slips(sheet: Sheet, names: list[str], others: Sequence[object]) -> None:
    """Refuse two areas that differ by a slip of the keys, and never have a year in common.

    A slip drops a letter or a "the", swaps two letters, or cuts a word to its initial.
    Iceland and Ireland, or VIIb and VIIIb, are no slips.
    """
    by_key = {name_key(name): name for name in names}
    for name in by_key.values():
        for slip in _slips(name):
            if (other := by_key.get(name_key(slip), name)) == name:
                continue
            rows = [[row for row, own in enumerate(names) if own == one] for one in (name, other)]
            if {others[row] for row in rows[0]}.isdisjoint(others[row] for row in rows[1]):
                headings = map(sheet.header.spelling, sheet.all_of(AREA))
                raise fault(
                    sheet.place(AREA, min(rows, key=len)[0]),
                    f"'{name}' and '{other}' may be one area, spelt in two ways. Correct one, or "
                    "say that they differ:",
                    code="area-spelling",
                    cures=[sheet.cure("they are two areas", AREA, *headings)],
                )


def _slips(name: str) -> Iterator[str]:
    yield re.sub(r"(?i)^the |(?<=\w{3})s\b", "", name, count=1)
    for word in re.finditer(r"(?i)\b(?![ivx]+[a-k]?\b)[^\W\d]{4,}\b", name):
        if word[0] != name:
            yield name[: word.start() + 1] + name[word.end() :]
        if len(word[0]) < 5:  # short words that are so alike are often different
            continue
        for at in range(*word.span()):
            yield name[:at] + name[at + 1 :]
            if at + 1 < word.end():
                yield name[:at] + name[at + 1] + name[at] + name[at + 2 :]


def _keys(one: Contents) -> list[str]:
    return [name_key(shown(cell)) for cell in one.cells]


def _count(*labels: Sequence[object]) -> int:
    """How many kinds of row these labels make between them."""
    return len(set(zip(*labels, strict=True)))


def _choose_area(sheet: Sheet, others: Sequence[object]) -> None:
    """Of nested areas, such as regions and their blocks, take the one that each row is about."""
    first = sheet.positions.get(AREA)
    free = [*([] if first is None else [sheet.contents(first)]), *sheet.unused()]
    named = [one for one in free if one.filled and one.heading.rank(AREA) is not None]
    named = [one for one in named if one.text != "mu" or not one.is_numeric]
    named = [one for one in named if not (one.numbers >= 1000).all()] or named  # names, not sizes
    if not named and _count(others) < len(others):  # R's Distance calls its strata labels
        named = [one for one in free if one.text == "label"]
    if not named:
        sheet.positions.pop(AREA, None)
        return
    finest = max(named, key=lambda one: _count(_keys(one)))
    kinds = _count(_keys(finest))
    for one in named:
        nested = _count(_keys(finest), _keys(one)) == kinds
        would_do = _count(_keys(one), others) == _count(_keys(finest), others)
        if not nested or (would_do and _count(_keys(one)) < kinds and finest.text != AREA.name):
            raise rival_columns(sheet, AREA, named, several=False)
    sheet.positions[AREA] = finest.position


def _labels(sheet: Sheet) -> list[Contents]:
    """The unused columns that may sort the rows into kinds: words, or codes such as 1, 2, 3."""
    return [one for one in sheet.unused(filters=True) if not one.is_numeric or _are_codes(one)]


def _are_codes(one: Contents) -> bool:
    if one.says(PLACE) and not one.says(EFFORT) and one.is_whole and not (one.numbers >= 100).any():
        return True
    counts = one.text.endswith("s") or one.text in ("", "n", "k", "no", "number", "1")
    codes = set(one.numbers.tolist())
    return not (counts or one.is_a_measure) and codes == set(range(1, len(codes) + 1))


def refuse_hidden_areas(sheet: Sheet, groups: Iterable[Sequence[int]], *, strict: bool) -> None:
    """Refuse to make one series of rows that an unused column may show to be of different things.

    If `strict`, that is any column of names that is not plainly a description. Otherwise its
    heading must suggest a place.
    """
    if AREA.name in sheet.header.chosen:
        return
    groups = list(groups)
    doubts = [
        one
        for one in _labels(sheet)
        if (strict or one.says(PLACE))
        and not one.describes
        and not (one.is_a_measure and not one.says(PLACE))
        and any(
            len({keys[row] for row in rows} - {""}) > 1 for keys in [_keys(one)] for rows in groups
        )
    ]
    if doubts:
        raise rival_columns(
            sheet,
            AREA,
            doubts + ([sheet.contents(sheet.positions[AREA])] if AREA in sheet.positions else []),
            "the rows may be of different areas or stocks, which cannot make one series.",
            otherwise="every row is of the same population",
        )


def rows_by_stock(
    sheet: Sheet, species: Sequence[str], areas: Sequence[str], rows: Iterable[int]
) -> dict[tuple[str | None, str | None], list[int]]:
    """The rows of each series, in the file's order, under its name and its species.

    The name is the area's. Among several species it is "Grey seal, North".
    """
    found: dict[str, dict[str, list[int]]] = {}
    for row in rows:
        found.setdefault(species[row], {}).setdefault(areas[row], []).append(row)
    stocks = {}
    several_species = len(set(species)) > 1
    for kind, own in found.items():
        for area, area_rows in own.items():
            if is_total(area) and not all(map(is_total, own)):
                sheet.notes.append(
                    f"the area '{area}' is taken for a sum of the others, and left out"
                )
            else:
                name = ", ".join(filter(None, (kind, area))) if several_species else area
                stocks[name or None, kind or None] = area_rows
    return stocks


def note_seasons(sheet: Sheet) -> None:
    """Say how seasons were read, if there were any."""
    if any(any(seasons.values()) for seasons in sheet.seasons.values()):
        sheet.notes.append("a season counts as the year in which it starts")


def repeated(
    sheet: Sheet, first: int, second: int, position: int, cause: str, *roles: Column
) -> InputError:
    """The stop for two rows of one year, which offers whatever column tells them apart.

    `roles` are those that this column might be given, in place of choosing rows by it.
    """
    telling = [
        one
        for one in (*_labels(sheet), *(one for one in sheet.unused() if _is_a_time(one)))
        if _keys(one)[first] != _keys(one)[second]
    ]
    place = sheet.place(position, second)
    if not telling:
        names = " or ".join(f"'{role.name}'" for role in roles)
        return fault(place, f"{cause} Keep one row, or tell the two apart with a column {names}.")
    one = min(telling, key=lambda one: (one.describes, _count(_keys(one))))
    cures = []
    for role in roles:
        headings = [sheet.header.spelling(p) for p in (*sheet.all_of(role), one.position)]
        meaning = "each has its own limit" if role is AREA else "they are parts to be added up"
        cures.append(sheet.cure(meaning, role, *headings))
    name = sheet.header.spelling(one.position)
    return rival_rows(sheet, one, f"{cause} The rows differ in '{name}'.", place=place, more=cures)


def _is_a_time(one: Contents) -> bool:
    return one.holds_years or one.text in ("month", "quarter")


def refuse_repeats(
    sheet: Sheet, rows: Iterable[int], years: NDArray[np.int64], *roles: Column
) -> None:
    """Refuse a year that has two of `rows`."""
    position = next(p for column, p in sheet.positions.items() if column.kind == "year")
    seen: dict[int, int] = {}
    for row in rows:
        if (first := seen.setdefault(years[row], row)) != row:
            cause = f"{years[row]} is repeated from {sheet.line(first)}."
            raise repeated(sheet, first, row, position, cause, *roles)
