"""What tables of surveys and of bycatch share: years, and the species and areas of their rows."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath

from mse.biology import kinds
from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import Cure
from mse.tables import remarks
from mse.tables.cells import shown
from mse.tables.column import AREA, REMARKS, SPECIES, YEAR, Column
from mse.tables.headings import Contents, are_separate, name_key, parts_in, phrases
from mse.tables.layout import is_total
from mse.tables.roles import doubt_rivals
from mse.tables.sheet import Sheet, quoted
from mse.tables.values import read_role


def one_spelling(names: Iterable[str]) -> list[str]:
    """The same names, with each that is spelt in several ways spelt in one."""
    names = list(map(str, names))
    spellings: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: name.endswith(tuple(".,;:-_"))):
        spellings.setdefault(name_key(name), name)
    return [spellings[name_key(name)] for name in names]


def kinds_of_row(columns: Iterable[Contents]) -> int:
    """How many kinds of row some columns make between them."""
    return len(set(zip(*(one.keys for one in columns), strict=True))) or 1


def tells_apart(one: Contents, others: Sequence[Contents]) -> bool:
    """Whether a column parts rows that are alike in the `others`."""
    return kinds_of_row([*others, one]) > kinds_of_row(others)


def species_of(sheet: Sheet, *, several: bool = False) -> list[str]:
    """Each row's species, or "". Unless `several` are allowed, they must all be the same."""
    names = one_spelling(read_role(sheet, SPECIES)) if SPECIES in sheet else [""]
    each = [name for name in dict.fromkeys(names) if name]
    if len(each) < 2:
        return ["".join(each)] * len(sheet)
    if not several:
        cause = f"the table has both '{each[0]}' and '{each[1]}'."
        raise sheet.rival_rows(sheet[SPECIES], names.index(each[1]), cause)
    if "" in names:
        cause = "the cell is blank. Name the species in every row."
        raise sheet.fault(sheet[SPECIES], names.index(""), cause)
    return names


def check_species(sheet: Sheet, values: Sequence[Contents], species: str | None) -> str | None:
    """Refuse a table of another animal than `species`. Returns the one animal that it names."""
    listed = {name for one in sheet.all(SPECIES) for name in one.keys if name}
    if sheet.answer(SPECIES.name) is False or len(listed) > 1:  # each is paired with its own
        return None
    asked = kinds.animals_in(PurePath(species).stem) if species else []
    texts = [(one.heading, sheet.place_of_header) for one in values]
    for one in sheet.columns:
        if one in sheet.all(AREA, SPECIES) or one.says("label", "place"):
            texts += [(text, sheet.place(one, one.row_of(text))) for text in one.texts]
    for saying in remarks.sayings(sheet, cells=False):
        is_passed = saying.part not in ("the title", "the sheet's name") and sheet.is_named(REMARKS)
        if saying.setting is remarks.TITLE and not is_passed:
            texts.append((saying.text, saying.place))
    named = set()
    for text, place in texts:
        animals = kinds.animals_in(re.sub(remarks.PLACE, "", text[:1000]))  # and not Seal Island
        named |= set(animals)
        fits = any(kinds.may_include(one, own) for one in animals for own in asked)
        if asked and animals and not fits:
            cause = f"the table says '{text[:80]}', but the species is the {asked[0]}."
            cures = [sheet.cure("that species is to stand in for it", SPECIES.name)]
            for one in sheet.columns:
                cures += sheet.row_cures(one) if text in one.texts and one.sorts_the_rows else []
            raise fault(place, cause, code="other-species", cures=cures)
    fullest = max(sorted(named), key=len, default="")
    return fullest if named and all(kinds.may_include(fullest, one) for one in named) else None


def choose_area(sheet: Sheet, role: Column) -> None:
    """Find the column of areas, once the others that tell rows apart are known.

    Of nested areas, such as regions and their blocks, it is the one that each row is about.
    """
    if sheet.is_named(role):
        return
    found = [one for one in sheet.claimants(role) if not one.is_vague or len(one.texts) > 1]
    names = [one for one in found if sheet.table.exact or not all(one.numbers >= 1000)]
    finest = sorted(names or found, key=lambda one: (-kinds_of_row([one]), one.position))[:1]
    sheet.roles[role.name] = finest
    if found and not names:
        sheet.doubt(f"{found[0].texts[0]} looks like the size of an area, not its name", role)
    labels = sheet.all(SPECIES) + sheet.roles["fishery"]
    for one in names:
        is_coarser = tells_apart(finest[0], [one])
        would_do = not tells_apart(finest[0], [one, *labels, *sheet.all(YEAR)])
        if tells_apart(one, finest) or (is_coarser and would_do):
            doubt_rivals(sheet, role, [finest[0], one])
    for one in sheet.unused():
        is_a_place = one.says("place") and one.is_harmless and not one.says("description")
        if is_a_place and tells_apart(one, finest + labels):
            ways = [
                (own.means.format(quoted([one])), {own.name: [*sheet.all(own), one]})
                for own in _sorting(sheet)
            ]
            sheet.doubt(f"the rows of '{one.heading}' may be of different stocks", role, ways)


def _sorting(sheet: Sheet) -> list[Column]:
    """The roles that may be given to a column that tells rows apart."""
    return [role for role in sheet.kind.columns if role.name in ("part", "area") and role.means]


def areas_of(sheet: Sheet, others: Sequence[object]) -> list[str]:
    """Each row's area, or "". `others` is what else tells rows apart, such as their years."""
    if AREA not in sheet or not any(sheet[AREA].cells):
        return [""] * len(sheet)
    if sheet.table.exact:
        return [str(cell).removeprefix("'") for cell in sheet[AREA].cells]
    names = one_spelling(read_role(sheet, AREA))
    if not sheet.is_named(AREA):
        _refuse_slips(sheet, names, others)
    return names


def _refuse_slips(sheet: Sheet, names: list[str], others: Sequence[object]) -> None:
    """Refuse two areas that differ by a slip of the keys, and never have a year in common.

    A slip drops a letter or a "the", swaps two letters, or cuts a word to its initial.
    Iceland and Ireland, or VIIb and VIIIb, are no slips.
    """
    by_key = {name_key(name): name for name in dict.fromkeys(names)}
    for name in by_key.values():
        for slip in _slips(name):
            if (other := by_key.get(name_key(slip), name)) == name:
                continue
            rows = [[row for row, own in enumerate(names) if own == one] for one in (name, other)]
            if {others[row] for row in rows[0]}.isdisjoint(others[row] for row in rows[1]):
                cause = f"'{name}' and '{other}' may be one area. Correct one, or say:"
                cures = [sheet.cure("they are two areas", AREA.name, sheet[AREA])]
                raise sheet.fault(sheet[AREA], min(rows, key=len)[0], cause, "area-spelling", cures)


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


def refuse_overlapping_areas(sheet: Sheet, figures: Mapping[str, Mapping[int, float]]) -> None:
    """Each area gets a limit, so no animal may be in two. `figures` are each one's, by year."""
    if AREA not in sheet or sheet.answer(AREA.name) is not None or sheet[AREA] in sheet.filters:
        return
    years: dict[int, dict[str, float]] = {}
    for area, own in figures.items():
        for year, animals in own.items():
            years.setdefault(year, {})[area] = animals
    doubted = _sums_of_the_others(years.values())
    names = {}  # each area's words and, if all of those are parts that we know, its parts
    for area in figures if 1 < len(figures) <= 200 else ():
        found = phrases(area, remarks.prose(sheet.kind))
        parts = parts_in(found) if all(one.entry for one in found) else {}
        names[area] = {one.text for one in found}, parts
    for (area, (name, parts)), (_, (other, theirs)) in itertools.permutations(names.items(), 2):
        # Orkney North may lie in Orkney, but the dwarf sperm whale is no sperm whale.
        extends = other < name and not kinds.animals_in(area)
        if extends or (parts and theirs and parts != theirs and not are_separate(parts, theirs)):
            doubted.append(area)
    for area in doubted:
        cause = f"'{area}' may count the same animals as another area. Say which is meant:"
        cures = [sheet.cure("the areas are all apart", AREA.name, sheet[AREA])]
        cures += sheet.row_cures(sheet[AREA], several=True)
        raise fault(sheet.place_of_header, cause, code="rival-rows", cures=cures)


def rows_by_stock(
    sheet: Sheet, species: Sequence[str], areas: Sequence[str], rows: Iterable[int]
) -> dict[tuple[str, str], list[int]]:
    """The rows of each species in each area, in the file's order."""
    found: dict[str, dict[str, list[int]]] = {}
    for row in rows:
        found.setdefault(species[row], {}).setdefault(areas[row], []).append(row)
    stocks = {}
    for kind, own in found.items():
        for area, area_rows in own.items():
            if is_total(area) and not all(map(is_total, own)) and not sheet.table.exact:
                sheet.notes.append(f"the area '{area}' is left out, as a sum of the others")
            else:
                stocks[kind, area] = area_rows
    return stocks


def refuse_repeats(sheet: Sheet, rows: Iterable[tuple[int, int, object]]) -> None:
    """Refuse two of `rows`, which each come with a year and any labels, that are alike in both."""
    seen: dict[object, int] = {}
    for row, year, labels in rows:
        if (first := seen.setdefault((year, labels), row)) != row:
            cause = f"{year} is repeated from {sheet.line(first)}."
            raise repeated(sheet, first, row, sheet[YEAR], cause)


def repeated(sheet: Sheet, first: int, second: int, where: Contents, cause: str) -> InputError:
    """The stop for two rows that should be one. It offers whatever column tells them apart."""
    pair, telling = sheet.only([first, second]), []
    for one in sheet.unused() + sheet.filters:
        holds_labels = one.sorts_the_rows or one.holds_years or not one.largest  # as dates do
        if holds_labels and len(set(pair.cells(one.position))) > 1:
            telling.append(one)
    if not telling:
        return sheet.fault(where, second, f"{cause} Keep one row, or add the two together.")
    one = min(telling, key=lambda one: (one.says("remark", "source", "person"), len(one.texts)))
    cures = [
        sheet.cure(own.means.format(quoted([one])), own.name, *sheet.all(own), one)
        for own in _sorting(sheet)
    ]
    cause += f" The rows differ in '{sheet.spelling(one)}'. Say which is meant:"
    return sheet.fault(where, second, cause, "rival-rows", cures + sheet.row_cures(one))


def _sums_of_the_others(years: Iterable[Mapping[str, float]]) -> list[str]:
    """The areas that are the sum of several others in every year, and so not by chance."""
    found: dict[str, list[tuple[bool, float]]] = {}
    for parts in years:
        figures = [animals for animals in parts.values() if animals > 0]
        few = figures if len(figures) <= 12 else []  # among many, some pair adds up by chance
        totals = [sum(pair) for pair in itertools.combinations(few, 2)]
        totals += [sum(figures) / 2] if len(figures) > 2 else []  # if one is all the rest
        for name, animals in parts.items():
            is_sum = any(abs(total - animals) < 0.5 for total in totals)
            found.setdefault(name, []).append((is_sum, animals))
    # In a single year, small or round numbers may add up by chance.
    sums = {name: [n for _, n in own] for name, own in found.items() if all(one for one, _ in own)}
    return [name for name, own in sums.items() if len(own) > 1 or (own[0] > 1000 and own[0] % 100)]


def this_year() -> int:
    return datetime.date.today().year


def refuse_years_to_come(sheet: Sheet, last_years: dict[int, int]) -> None:
    """Refuse figures for the future. `last_years` has each row that holds one, and its year."""
    rows = [row for row, year in last_years.items() if year > this_year()]
    if not rows or sheet.table.exact:
        return
    one, cells = sheet[YEAR], sheet.cells(sheet[YEAR].position)
    future = dict.fromkeys(shown(cells[row]) for row in rows)
    past = [text for text in one.texts if text not in future]
    cures = [Cure("leave out such rows", sheet.table.row_choice(sheet.spelling(one), *past))]
    cause = f"{', '.join(future)} is still to come. Correct the year, or remove the row."
    raise sheet.fault(one, rows[0], cause, "year-to-come", cures if past else ())
