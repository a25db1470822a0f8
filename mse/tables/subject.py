"""What a table says that it holds, checked against the question.

A table whose headings are all known may still hold the wrong thing: another species, thousands of
animals, or pups alone. It says so in a title, the name of its sheet, a footnote or a remark. Those
are free text, so here alone we listen for words of caution, and a gap in the list is not safe.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from mse.biology import kinds
from mse.files.faults import fault
from mse.messages import Cure, File, Option
from mse.tables.cells import shown
from mse.tables.column import AREA, SPECIES, Column
from mse.tables.headings import Contents, words
from mse.tables.sheet import Plan, Sheet
from mse.tables.words import CAUTIONS, entries

_CAUTIONS = {
    name: re.compile(rf"\b({'|'.join(' '.join(words(one)) for (one,) in entries(text))})s?\b")
    for name, text in CAUTIONS.items()
}
_THOUSANDS = re.compile(r"thousand|(?<!\d)1? ?000(?! ?\d)|tausend|tsd|tus[ei]n|duizend|millier")
_OTHER_UNITS = re.compile(r"million|hundred|\b(t|kg|tens|per (?!y|annum|season)\w+)\b|%")
_PART_OF_A_YEAR = re.compile(
    r"\b(to|until|through) (\d+ )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov)"
)
_WITH_THE_REST = re.compile(
    r"(adults? )?\b(incl\w*|and|plus|with|from|based on) (\w+ )?(pups|calves|juveniles|adults)"
    r"|(pups|calves) included"
)
_NAMED_PLACE = re.compile(
    r"(?i)\b\w+ (bay|islands?|isle|rocks?|sands?|banks?|point|cove|head|reef|sound|beach)\b"
)
SHARE_SEEN = Cure("they are counts, of a known share of the population", Option("seen", "SHARE"))


class Saying(NamedTuple):
    """Something that a table says of itself. A cell has the `column` that it stands in."""

    text: str
    place: File
    part: str  # "title", "footnote", "heading", "name" (of an area, a species or a part) and so on
    column: Contents | None = None

    @property
    def words(self) -> str:
        return " ".join(words(self.text))

    def __str__(self) -> str:
        where = f"'{self.column.heading}'" if self.column else f"the {self.part}"
        return f"{where} says '{self.text[:80]}'"


def sayings(sheet: Sheet, values: Sequence[Contents]) -> list[Saying]:
    """All that is said of the `values`. A source is passed over: it may be called anything."""
    found = [Saying(sheet.file.sheet, sheet.file, "title")]
    for part, rows in (("title", range(sheet.header.top)), ("footnote", sheet.body.notes)):
        for row in rows:
            text = " ".join(shown(cell) for cell in sheet.grid.rows[row] if cell != "")
            if not re.match(r"(?i)\W*(sources?|references?)\b", text):
                found.append(Saying(text, sheet.grid.place(row), part))
    found += [Saying(text, sheet.file, "note on a cell") for text in sheet.grid.comments]
    found += [Saying(one.heading, sheet.place_of_header, "heading") for one in values]
    for one in sheet.columns:
        if (one.says("remark") or not one.is_numeric) and not one.says("source"):
            part = "name" if one in sheet.all(AREA, SPECIES) + sheet.roles["part"] else "cell"
            first = {shown(cell): row for row, cell in reversed(list(enumerate(one.cells)))}
            found += [Saying(text, sheet.place(one, first[text]), part, one) for text in one.texts]
    return [] if sheet.table.exact else found


def hear(sheet: Sheet, said: Sequence[Saying], role: Column, *lists: str) -> None:
    """Doubt the values if a title or a remark has a word of these lists of cautions."""
    for saying in said:
        if saying.part in ("heading", "name") or saying.column in sheet.filters:
            continue
        heard = any(_CAUTIONS[name].search(saying.words) for name in lists if name)
        heard = heard or saying.part == "note on a cell"  # which is there to qualify its figure
        if heard or (role.several and _PART_OF_A_YEAR.search(saying.words)):
            one = saying.column
            sorts_them = one and one.sorts_the_rows and "" not in one.keys
            cures = sheet.row_cures(one, several=role.several) if one and sorts_them else []
            sheet.doubt(f"{saying}, so the {role.name} may not be what it seems", role, cures=cures)
            return


def doubt_the_scale(sheet: Sheet, values: list[Contents]) -> None:
    """Numbers that are not of single animals need an answer, even if their column is named."""
    answer = sheet.answer("thousands")
    for saying in sayings(sheet, values) if values and answer is not False else ():
        one, text = saying.column, re.sub(r"(\w+ ){1,2}of (km|hooks|hauls|days)", "", saying.words)
        is_a_label = one and (one.says("label") or (one.unknown and len(one.texts) == 1))
        is_a_unit = saying.part == "heading" or is_a_label
        other_unit = is_a_unit and _OTHER_UNITS.search(text)
        heard = saying.part != "name" and _CAUTIONS["scale"].search(text)
        if not (heard or other_unit or (is_a_unit and _THOUSANDS.search(text))):
            continue
        alike = len(one.texts) == 1 if one else len({own.says("scale") for own in values}) == 1
        thousands = alike and not other_unit and (_THOUSANDS.search(text) or "en miles" in text)
        ways: list[tuple[str, Plan]] = [("they are single animals", {"thousands": []})]
        if thousands:
            ways.insert(0, ("they are thousands of animals", {"thousands": values[:1]}))
        if not (thousands and answer):
            cause = f"{saying}, so the numbers may not be single animals"
            sheet.doubt(
                cause, None, ways, "unit", sheet.row_cures(one) if one and not alike else ()
            )
            return


def scale(sheet: Sheet) -> float:
    """How many animals each 1 stands for."""
    if not sheet.answer("thousands"):
        return 1.0
    sheet.notes.append("the numbers are read as thousands of animals")
    return 1000.0


def doubt_the_ages(sheet: Sheet, estimate: Contents) -> None:
    """Pups are not the stock, even if their column is named."""
    for saying in [] if sheet.answer("all_ages") else sayings(sheet, [estimate]):
        text = _WITH_THE_REST.sub("", " ".join(words(_NAMED_PLACE.sub("", saying.text))))
        if saying.part != "name" and _CAUTIONS["age class"].search(text):
            cause = f"{saying}, but the estimates must be of animals of all ages"
            ways = [("they are of all ages", {"all_ages": [estimate]})]
            sheet.doubt(cause, None, ways, "part-of-stock", sheet.options(SHARE_SEEN))
            return


def check_species(sheet: Sheet, values: Sequence[Contents], species: str | None) -> str | None:
    """Refuse a table of another animal than `species`. Returns the one animal that it names."""
    listed = set(sheet[SPECIES].keys) - {""} if SPECIES in sheet else set()
    if sheet.answer(SPECIES.name) is False or len(listed) > 1:  # each is paired with its own
        return None
    asked = kinds.animals_in(PurePath(species).stem) if species else []
    found = [(one, animals) for one in sayings(sheet, values) if (animals := _animals(one))]
    # A title may name a place or a report too, so one that fits excuses the others.
    in_titles = [animal for one, animals in found if one.part == "title" for animal in animals]
    for saying, animals in found:
        candidates = in_titles if saying.part == "title" else animals
        if asked and not any(kinds.may_include(one, own) for one in candidates for own in asked):
            cause = f"the table says '{saying.text[:80]}', but the species is the {asked[0]}."
            cures = [sheet.cure("that species is to stand in for it", SPECIES.name)]
            if saying.column and saying.column.sorts_the_rows:
                cures += sheet.row_cures(saying.column)
            raise fault(saying.place, cause, code="other-species", cures=cures)
    if asked and listed and not found:
        cause = f"the species '{sheet[SPECIES].texts[0]}' is not known"
        sheet.warn(f"{cause}, and is taken to be the {asked[0]}.", "unknown-species")
    named = {animal for _, animals in found for animal in animals}
    fullest = max(sorted(named), key=len, default="")
    return fullest if named and all(kinds.may_include(fullest, one) for one in named) else None


def _animals(saying: Saying) -> list[str]:
    """The animals that the figures are said to be of, and not a place such as Seal Island."""
    one = saying.column
    if saying.part in ("footnote", "note on a cell") or (one and one.says("remark", "description")):
        defines = re.search(r"\b(are for|are of|refers? to|only)\b", saying.words)
        return kinds.animals_in(saying.text) if defines else []
    if saying.part == "heading" or (one and one.says(SPECIES.name)):
        return kinds.animals_in(saying.text)
    animals = kinds.animals_in(_NAMED_PLACE.sub("", saying.text))
    is_clear = (one is None and "mammals" not in saying.words) or len(saying.words.split()) == 1
    return [animal for animal in animals if is_clear or " " in animal]
