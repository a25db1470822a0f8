"""What a table says that it holds, checked against the question.

A table can be unambiguous and still hold the wrong thing: another species, thousands of animals,
pups alone, or deaths from every cause. It says so in a title, the name of its sheet, a heading, or
a column of labels. All four are heard in the same way.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Literal, NamedTuple

from mse.biology import kinds
from mse.files.faults import fault
from mse.messages import Cure, File, Option, tell, warning
from mse.tables.columns.choosing import rival_columns, rival_rows
from mse.tables.columns.fisheries import GEAR
from mse.tables.columns.series import SPECIES
from mse.tables.layout.cells import shown
from mse.tables.layout.column import THOUSANDS, Column
from mse.tables.layout.contents import (
    AGE_CLASS,
    BESIDE_THE_REST,
    BYCAUGHT,
    DENSITY,
    EFFORT,
    NOT_BYCATCH,
    PLACE,
    REMARK,
    Contents,
    any_of,
    spaced,
)
from mse.tables.layout.headings import is_thousands, name_key, unit_in
from mse.tables.layout.sheet import Sheet

_SCALED = re.compile(
    r"(?i)(in |\()(thousands|millions|hundreds|'?000s?\b|1[ ,.]?000s)|(?<![a-z])[x×] ?1[ ,.]?000"
    r"|(thousands|millions) of (animals|individuals)"
)
_OF_EFFORT = any_of(f"of {EFFORT.pattern}")
_UNIT = any_of(r"units?|measure\w*|metric|scale|multiplier|quantity|variable|parameter|einheit")
_BYCATCH = any_of(BYCAUGHT.pattern, r"incidental|fisher(y|ies)|entangle\w+")
_CAUSE = any_of(r"causes?|^cod$|diagnosis")
_WHOLE = any_of(r"population|pop|stock")
_COUNTED = any_of(r"counts?|production|only|born|non|number|of|estimates?|abundance")
_NAMED_PLACE = re.compile(
    r"(?i)\b\w+ (bay|islands?|isle|rocks?|sands?|banks?|point|cove|head|reef|sound|beach)\b"
)
_RESTRICTS = re.compile(r"(?i)^\w+ only$|^only \w+$|^(in )?(thousands|millions)$")
_DEFINES = any_of(r"(figures|estimates|numbers|counts|data) (are for|are of|refer to)")
ALL_AGES = Column("all_ages", kind="answer", required=False)


class Saying(NamedTuple):
    """Something that a table says of itself. A label has the `column` that it stands in."""

    text: str
    place: File
    part: Literal["title", "heading", "label"]
    column: Contents | None = None

    @property
    def words(self) -> str:
        return spaced(self.text)

    @property
    def varies(self) -> bool:
        """Whether other rows have other labels, so that the user may choose among them."""
        labels = self.column.filled if self.column else ()
        return len({name_key(shown(label)) for label in labels}) > 1


def _sayings(sheet: Sheet, positions: Sequence[int]) -> Iterator[Saying]:
    """What is said of the numbers at `positions`."""
    if sheet.file.sheet:
        yield Saying(sheet.file.sheet, sheet.file, "title")
    yield from _titles(sheet, range(sheet.header.top))
    # Like a remark, a footnote may be about anything, unless it says what the figures are of.
    yield from (one for one in _titles(sheet, sheet.body.skipped) if _DEFINES.search(one.words))
    first = sheet.header.headings[0]
    if len(first.labels) > len(first.names):  # a short title, taken for the name of a group
        yield Saying(first.labels[0], sheet.grid.place(sheet.header.top), "title")
    for position in positions:
        yield Saying(sheet.name(position), sheet.heading_place(position), "heading")
    naming = [
        sheet.contents(position)
        for column in sheet.positions
        if column.name in ("area", "fishery", "species")
        for position in sheet.all_of(column)
    ]
    for one in (*naming, *sheet.unused(filters=True)):
        if one.says(_UNIT) or not one.is_numeric:
            first_rows = {shown(cell): row for row, cell in reversed(list(enumerate(one.cells)))}
            for text, row in sorted(first_rows.items(), key=lambda pair: pair[1]):
                # A remark may be about anything, unless it says "pups only" or "in thousands".
                if text and (not one.says(REMARK) or _RESTRICTS.search(text)):
                    yield Saying(text, sheet.place(one.position, row), "label", one)


def _titles(sheet: Sheet, rows: Sequence[int]) -> Iterator[Saying]:
    for row in rows:
        if text := " ".join(shown(cell) for cell in sheet.grid.rows[row] if cell != ""):
            yield Saying(text, sheet.grid.place(row), "title")


def names_bycatch(text: str) -> bool:
    """Whether a title or a heading speaks of bycatch."""
    return bool(_BYCATCH.search(spaced(text)))


def check_species(sheet: Sheet, positions: Sequence[int], species: str | None) -> str | None:
    """Refuse a table of another animal than `species`. Returns the one animal that it names."""
    if SPECIES.name in sheet.header.chosen and SPECIES not in sheet.positions:
        return None
    listed = list(filter(None, sheet.read(SPECIES))) if SPECIES in sheet.positions else []
    if len(set(map(name_key, listed))) > 1:
        return None  # each stock is paired with its own
    asked = kinds.animals_in(PurePath(species).stem) if species else []
    said = [(one, animals) for one in _sayings(sheet, positions) if (animals := _animals(one))]
    # A title may name a place or a report too, so one that fits excuses the others.
    in_titles = [animal for one, animals in said if one.part == "title" for animal in animals]
    for saying, animals in said:
        candidates = in_titles if saying.part == "title" else animals
        if asked and not any(kinds.may_include(one, own) for one in candidates for own in asked):
            cause = f"the table says '{saying.text[:80]}', but the species is the {asked[0]}."
            cure = sheet.cure("that species is to stand in for it", SPECIES, "none")
            if saying.column and saying.varies:
                raise rival_rows(sheet, saying.column, cause, place=saying.place, more=[cure])
            raise fault(saying.place, cause, code="other-species", cures=[cure])
    if asked and listed and not said:
        text = f"the species '{listed[0]}' is not known, and is taken to be the {asked[0]}."
        tell(warning(text, place=(sheet.file,), code="unknown-species"))
    named = {animal for _, animals in said for animal in animals}
    fullest = max(sorted(named), key=len, default="")
    return fullest if named and all(kinds.may_include(fullest, one) for one in named) else None


def _animals(saying: Saying) -> list[str]:
    """The animals that are named, and not just a place such as Seal Island."""
    animals = kinds.animals_in(saying.text)
    if saying.column and saying.column.says(any_of("vessel|ship|boat|platform")):
        return []
    if saying.part == "heading" or len(saying.words.split()) == 1:
        return animals
    if saying.column and saying.column.heading.rank(SPECIES) is not None:
        return animals
    if saying.part == "title" and "mammals" not in saying.words:  # as in "mammals and birds"
        return kinds.animals_in(_NAMED_PLACE.sub("", saying.text))
    return [animal for animal in animals if " " in animal]


def scale(sheet: Sheet, positions: Sequence[int]) -> float:
    """How many animals each 1 at `positions` stands for. Any but single animals need an answer."""
    answer = sheet.answer(THOUSANDS)
    for saying in (*_sayings(sheet, positions), *_titles(sheet, sheet.body.skipped)):
        if answer is False or not (unit := _unit_of(sheet, saying)):
            continue
        cause = f"'{unit}' suggests that the numbers are scaled, or are not of animals."
        cures = [sheet.cure("they are single animals", THOUSANDS, "none")]
        if saying.column and saying.varies:
            raise rival_rows(sheet, saying.column, cause, place=saying.place, more=cures)
        if is_thousands(unit) and answer:
            continue
        if is_thousands(unit):
            heading = sheet.header.spelling(positions[0])
            cures.insert(0, sheet.cure("they are thousands of animals", THOUSANDS, heading))
        raise fault(saying.place, f"{cause} Convert them, or say:", code="unit", cures=cures)
    if answer:
        if len({is_thousands(sheet.name(position)) for position in positions}) > 1:
            raise fault(sheet.header_place, "only some columns are in thousands. Convert them.")
        sheet.notes.append("the numbers are read as thousands of animals")
    return 1000.0 if answer else 1.0


def _unit_of(sheet: Sheet, saying: Saying) -> str | None:
    """The multiplier or the unit that a title or a label gives to the animals."""
    if saying.part == "title":
        for found in _SCALED.finditer(saying.text):
            if not _OF_EFFORT.match(spaced(saying.text[found.end() :])):
                return found[0]
        return None
    one = saying.column
    if one is None or one.says(EFFORT, DENSITY):  # a heading is checked as its column is read
        return None
    if re.fullmatch(r"(?i)\W*(thousand|million)s?( (of )?(animals|individuals))?\W*", saying.text):
        return saying.text
    before = [other for other in sheet.unused() if other.position == one.position - 1]
    if any(other.is_numeric and not other.says(any_of("cv|se|sd")) for other in before):
        return None  # it is that column's unit: "Effort, Unit"
    names_areas = one.position in sheet.positions.values()  # as "Management unit" does
    if one.says(_UNIT) and not names_areas and unit_in(saying.text):
        return saying.text
    return saying.text if _SCALED.match(saying.text) else None


def _age_class(sheet: Sheet, positions: Sequence[int]) -> Saying | None:
    """Where the table says that its numbers are of one class of animals, such as pups."""
    is_whole = any(sheet.contents(position).says(_WHOLE) for position in positions)
    for saying in _sayings(sheet, positions):
        words = spaced(_NAMED_PLACE.sub("", saying.text))
        if not AGE_CLASS.search(words) or BESIDE_THE_REST.search(words):
            continue
        if saying.part == "title" and is_whole:
            continue
        # A label says "Pups" or "Pup count". With more words it may be a name: "Calf of Man".
        if saying.part != "label" or not _COUNTED.sub("", AGE_CLASS.sub("", words)).strip():
            return saying
    return None


def check_whole_stock(sheet: Sheet, estimate: Column, *, counts: bool) -> None:
    """Refuse pups for the stock, unless they are `counts` of which the share seen is given."""
    one = sheet.contents(sheet.positions[estimate])
    if counts and one.says(any_of("corrected|adjusted")):
        raise fault(
            sheet.heading_place(one.position),
            "these numbers seem to be corrected already, and would be corrected twice. Leave out ",
            Option("seen"),
            ", or name the column of counts.",
            code="corrected-twice",
        )
    saying = _age_class(sheet, [one.position])
    if saying is None or sheet.answer(ALL_AGES):
        return
    cause = f"'{saying.text[:80]}' may be only a part of the population."
    if saying.column and saying.varies:
        raise rival_rows(sheet, saying.column, cause, place=saying.place)
    if counts:
        return
    others = [other for other in sheet.unused() if other.may_be_animals and not other.is_a_measure]
    if saying.part == "heading" and others:
        raise rival_columns(
            sheet, estimate, others, cause, more=share_seen(sheet), code="part-of-stock"
        )
    cures = share_seen(sheet)
    if saying.part != "heading":  # a title may be about something else
        cures.append(sheet.cure("they are of all ages", ALL_AGES, sheet.spelling(estimate)))
    cause += " The estimates must be of animals of all ages."
    raise fault(saying.place, cause, code="part-of-stock", cures=cures)


def share_seen(sheet: Sheet) -> list[Cure]:
    """The cure for counts that are not of the whole population, where the user has that option."""
    if not sheet.table.takes_options:
        return []
    return [Cure("counts, of a known share of the population", Option("seen", "SHARE"))]


def check_bycatch(sheet: Sheet, positions: Sequence[int], bycatch: Column) -> None:
    """Refuse deaths from other causes, or the bycatch of one age class, unless they were chosen."""
    headed = [sheet.contents(position) for position in positions]
    is_named = bycatch.name in sheet.header.chosen
    sayings = list(_sayings(sheet, positions))
    says_bycatch = any(names_bycatch(one.text) for one in sayings if one.part != "label")
    for saying in sayings:
        one = saying.column
        # No list has every cause of death, so under that heading only fishing is believed.
        is_a_cause = one and one.says(_CAUSE) and not says_bycatch and not GEAR.search(saying.words)
        if not (is_a_cause or NOT_BYCATCH.search(saying.words)) or names_bycatch(saying.text):
            continue
        cause = f"'{saying.text[:80]}' may not be bycatch."
        if one and not sheet.chose_rows_by(one) and _lists_causes(one, saying.words):
            raise rival_rows(sheet, one, cause, several=True, place=saying.place)
        if saying.part == "title" and not (is_named or says_bycatch):
            raise rival_columns(sheet, bycatch, headed, cause, several=True, place=saying.place)
    part = _age_class(sheet, positions)
    if part and part.part != "heading" and not is_named and not part.varies:
        cause = f"'{part.text[:80]}' may be only a part of the bycatch."
        raise rival_columns(sheet, bycatch, headed, cause, several=True, place=part.place)


def _lists_causes(one: Contents, label: str) -> bool:
    """Whether a label is a cause of death, and not a place, or how the bycatch was estimated."""
    if one.says(_CAUSE, any_of("fishery|gear|fleet")):
        return True
    return not one.says(PLACE, any_of("methods?|basis|data|status")) and len(label.split()) <= 2
