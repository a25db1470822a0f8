"""Free text: titles, footnotes, notes on cells, and the cells of columns that hold no figures.

Any of it may say that the figures are of pups, in thousands or for half a year, in more ways than
a list could hold. So it is read as headings are, by what we know: each word must be harmless where
it stands, or be part of a name, a date or a citation. Anything else is asked about.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from mse.biology.kinds import animals_in
from mse.files.grid import Grid
from mse.messages import Cure, File, Option
from mse.tables import vocabulary
from mse.tables.cells import is_missing, is_numeric, shown, starts_with_mark
from mse.tables.column import AREA, REMARKS, SPECIES, YEAR, TableKind
from mse.tables.headings import Contents, Phrase, phrases, words
from mse.tables.layout import is_summary, is_total
from mse.tables.sheet import Plan, Sheet, sheets_of
from mse.tables.vocabulary import CREDITS, KEPT, NUMBERED, PLACE_NOUNS
from mse.tables.words import PARTS

SHARE_SEEN = Cure("they are counts, of a known share of the population", Option("seen", "SHARE"))
_MOST_QUOTED, _LONGEST = 8, 1000  # sayings, and letters in one
_OUR_INSTRUCTIONS = "Fill in the sheets Surveys and Bycatch"  # as `mse init workbook` starts them

_NAME = r"[A-ZÀ-ÖØ-Þ][\w'’]*(?:-[A-Z]\w*)*"
_YEAR = r"\b(?:19|20)\d\d(?:[a-d]|[-–/]\d\d)?\b"
_DATE = r"\b\d{4}-\d\d-\d\d\b|\b\d\d?[-/.]\d\d?[-/.]\d{2,4}\b"
_ACRONYM = r"\b[A-Z]\w{0,3}[A-Z]{2,6}\b(?:[- ](?:[IVX]+|\d\d?)\b)?"
_ONE_YEAR = r"^\D*(\d{4})\D*$"
_BY = rf"\bby(?: the)?(?: {_NAME})+"
_LETTER = r"\b[^\W\d]\b"
PLACE = rf"{_NAME} (?:{PLACE_NOUNS})\b|\b(?:{PLACE_NOUNS}) of {_NAME}"
_CITATIONS = (  # which pass wherever they stand
    rf"{_NAME} et al\b\W*(?:{_YEAR}\W*)*",  # Hammond et al. (2013, 2021)
    rf"(?:{_NAME} (?:and|&) )?{_NAME} \((?:{_YEAR}\W*)+",  # Rogan and Mackey (2007)
    rf"{_NAME} (?:and|&) {_NAME}(?:,| {_YEAR})",  # Rogan & Mackey 2007
    rf"(?:{_ACRONYM}|[Ss]ee {_NAME}|[Dd]ata call) {_YEAR}|SCANS[- ][IV]+",  # WGBYC 2022
    rf"(?:\b[A-Z]\. ?)+{_NAME}",  # A. Berg
    rf"(?:\b[RMF]/?V|(?i:{CREDITS}) by(?: the)?)(?:(?: and| of)? {_NAME}\.?)+",  # checked by Anna
    rf"(?i:{CREDITS})(?: on| in|:)? (?:{_DATE}|(?:\d\d? )?(?:{_NAME} )?{_YEAR})",  # saved May 2024
    rf"(?i:\b(?:{NUMBERED})\.? ?(?:no\.? ?)?)[A-Z]?(?:\d[-\d/.]*[a-z]?|[IVX]+)\b",  # Table S2
    rf"{_YEAR} (?:report|assessment|paper)",
    r"https?://\S+|\b[\w.]+@\S+|\b10\.\d{4}/\S+|\b[\w-]+\.(?:R|Rmd|py|csv|xlsx?|pdf)\b",
)
_NAMES_IN_A_TITLE = (
    *(rf"{_YEAR}(?: to {_YEAR})?", _DATE, _LETTER, rf"{_NAME}['’]s", rf"(?:{_NAME} )?(?:{PLACE})"),
    rf"\b(?:in|off|at|around|from)(?: the)?(?:(?:,| and)? {_NAME})+",
    # Capitals tell of a name only among small letters, and not at the start of a sentence.
    rf"(?<=[a-z]{{4}} )(?:{_NAME} ?)+|(?<=[a-z]{{4}}, )(?:{_NAME} ?)+",
    rf"{_ACRONYM}(?=.*[a-z])|(?<=[a-z])\W+{_ACRONYM}",
)
_IS_A_CREDIT = re.compile(
    rf"(?i)\W*(the report's |data )?(source|reference|contact|author|from|{CREDITS})s?\b"
)
_LATIN = re.compile(r"([A-Z][a-z]+)(?: [a-z]+(?:us|a|is|i|um|ens)\b)+")
_SAYS_NOTHING = re.compile(rf"#\S+|=.*|{_DATE}|.*\d:\d\d:\d\d|[\d.]+ \(struck out\)")
_DATING = ("description", "year", "year?")  # a column that may give its row other years
_UNCHANGED = re.compile(rf"(?i)same (?:{KEPT})s?( as (in )?({_YEAR}|before|last time))?")
_OWN_YEAR = re.compile(r"years? (runs? from|that starts? on) 1 \w+( to (the next )?3[01] \w+)?")

_GEOGRAPHY = {"places", "country", "sea", "side", "shore", "ICES area"}
_ANYWHERE = {"linking", "verb", "provenance", "circumstance", "assurance"}
_FISHING = {"gear", "target", "sector", "depth"}
_OF_THE_WHOLE = _ANYWHERE | _GEOGRAPHY | _FISHING | {"subject", "precision", "animal", "credit"}
# A capital makes no name of a word that headings know, such as Pups, unless it is on these lists.
_OF_PAPERWORK = {"source", "data source", "person", "description", "place", "code", "month"}
_MAY_BE_NAMES = _OF_THE_WHOLE | _OF_PAPERWORK


class Setting(NamedTuple):
    """Where a text stands: the `lists` that are harmless there, and the shapes of its `names`."""

    lists: set[str]
    names: tuple[str, ...] = ()


TITLE = Setting(_OF_THE_WHOLE, _NAMES_IN_A_TITLE)
"""Of the whole table. It may say what was counted, and where."""
STATEMENT = Setting(_ANYWHERE | {"subject", "credit"}, (_ACRONYM, _LETTER, _ONE_YEAR, _BY))
"""A sentence. It could confine the figures to a place or a gear, or say what a CV really is."""
REMARK = Setting(_ANYWHERE | {"credit"}, (r"^[a-z]$",))
"""Attached to a figure, so a place or a gear there would set that figure apart from the rest."""
LABEL = Setting(_ANYWHERE | {"subject", "animal", "gear"})
"""Under a heading such as "unit" or "type", where even one letter may change the meaning."""
STATUS = Setting(_ANYWHERE | {"legal status"}, (_LETTER,))
DESCRIPTION = Setting(_ANYWHERE | {"credit", "data source"}, (_ACRONYM, _LETTER))
CREDIT = Setting(
    _OF_THE_WHOLE | {"data source"},
    (_ACRONYM, _LETTER, r"\d+\b(?! ?%)", rf"(?!^{_NAME}$)\b{_NAME}"),
)
"""A source. One word alone, such as Interpolated, is not known to be a name."""
NAME = Setting(
    _GEOGRAPHY | {"linking", "animal", "area", "in a name"}, (_NAME, r"\b\w\w?\b", r"\w*\d\w*")
)
"""Of an area, a person or a ship, or of one of several species."""
ANIMAL = NAME._replace(names=(_LETTER, PLACE, rf"{_NAME}['’]s"))


class Saying(NamedTuple):
    """Something that a table says. A cell has its `column`, and the first `row` that it is in."""

    text: str
    place: File
    part: str
    setting: Setting
    column: Contents | None = None
    row: int = 0


def sayings(sheet: Sheet, *, cells: bool = True) -> Iterator[Saying]:
    """All the free text of a table, or all but that in its columns."""
    name = re.sub(r"(?<!\d)\d\d?\b", "", sheet.file.sheet).replace("_", " ")  # as in Sheet1
    yield Saying(name, sheet.file, "the sheet's name", TITLE)
    yield from _lines(sheet.grid, range(sheet.header.top), "the title")
    yield from _lines(sheet.grid, sheet.body.notes, "a footnote")
    for grid in sheets_of(sheet.table) if sheet.file.sheet else ():
        rows = [[cell for cell in row if cell != ""] for row in grid.rows]
        is_a_table = any(len(row) > 2 or sum(map(is_numeric, row)) > 1 for row in rows)
        is_ours = bool(rows) and shown(grid.cell(0, 0)).startswith(_OUR_INSTRUCTIONS)
        if not (is_a_table or is_ours or grid.file == sheet.file):
            yield from _lines(grid, range(len(rows)), f"the sheet '{grid.file.sheet}'")
    for text in sheet.grid.comments:
        yield Saying(text, sheet.file, "a note on a cell", REMARK)
    for one in sheet.columns if cells else ():
        if heard := _setting(sheet, one):
            is_all_text = one.says("remark", "label") or (one.holds_years and one.says(*_DATING))
            for text in one.texts:
                has_words = is_all_text or re.search(r"[^\W\d]{2}|^\D+$", text)
                if has_words and not _SAYS_NOTHING.fullmatch(text):
                    row = one.row_of(text)
                    yield Saying(text, sheet.place(one, row), f"'{one.heading}'", heard, one, row)


def _lines(grid: Grid, rows: Iterable[int], part: str) -> Iterator[Saying]:
    """Rows of prose, which a delimiter may have cut into cells."""
    for row in rows:
        cells = grid.rows[row]
        text = (" " if grid.delimiter == " " else ", ").join(shown(c) for c in cells if c != "")
        if not text.startswith("sep=") and not is_summary(cells):
            is_attached = starts_with_mark(text) or re.match(r"\d [A-Z]", text)
            setting = CREDIT if _IS_A_CREDIT.match(text) else REMARK if is_attached else TITLE
            yield Saying(re.sub(r"^\d ", "", text), grid.place(row), part, setting)


def _setting(sheet: Sheet, one: Contents) -> Setting | None:
    """How a column's cells are heard, if they are. An unknown column is asked about as a whole."""
    if one in sheet.filters:
        return None
    if one in sheet.all(AREA):
        return None if sheet.is_named(AREA) else NAME
    if one in sheet.all(SPECIES):
        return NAME if one.texts[1:] else ANIMAL
    if len(one.texts) == 1 and one in sheet.roles["fishery"] + sheet.roles["part"]:
        return None if sheet.given("fishery") or sheet.given("part") else TITLE
    if one in sheet.roles["status"]:
        return STATUS
    if one in sheet.all(*sheet.kind.columns):
        return None
    if one.says("remark"):
        return REMARK
    if one.says("label") and not one.says("place") and not one.role:
        return LABEL
    if sheet.is_seen or one.unknown or not one.phrases or (one.role and sheet.is_named(one.role)):
        return None
    if one.says("person", "place") or (one.role and one.role.kind == "text"):
        return NAME
    if re.search(r"(?i)\b(id|record|vessel|ship|boat|aircraft|observer)s?$", one.heading):
        return NAME._replace(lists=NAME.lists | _ANYWHERE)
    return CREDIT if one.says("source") else DESCRIPTION


@cache
def prose(kind: TableKind) -> TableKind:
    """A kind of table with every list that its free text is looked up in."""
    own = vocabulary.of(*(role.name for role in kind.columns))
    lists = {name: f"{kind.words.get(name, '')}, {text}" for name, text in own.items()}
    return TableKind(kind.columns, kind.words | lists, tuple(PARTS))


def not_known(text: str, setting: Setting, kind: TableKind) -> list[Phrase]:
    """The phrases of a text that are neither harmless in its setting nor part of a name."""
    text = _LATIN.sub(lambda name: next(iter(animals_in(name[1])), name[0]), text)
    text = _UNCHANGED.sub("standard", _OWN_YEAR.sub("year", text)).replace("#", " ")
    found = phrases(text.replace("=", " is "), prose(kind))
    if "precision" in setting.lists and any("verb" in one.lists for one in found):
        setting = STATEMENT._replace(lists=STATEMENT.lists | (setting.lists - _OF_THE_WHOLE))
    shapes = (*_CITATIONS, *setting.names)
    names = {word for one in shapes for name in re.findall(one, text) for word in words(name)}

    may_be_names = _MAY_BE_NAMES - ({"month"} if setting.names is NAME.names else set())

    def is_known(one: Phrase) -> bool:
        may_be_a_name = not one.lists or len(one.text) < 3 or one.lists & may_be_names
        return bool(one.lists & setting.lists or (may_be_a_name and names >= {*one.text.split()}))

    return [one for one in found if not is_known(one)]


def doubt_the_remarks(sheet: Sheet, values: list[Contents], *also: str, cells: bool = True) -> None:
    """Ask about all the text that is not known to be harmless. `also` are lists that are, here."""
    if sheet.table.exact or sheet.is_named(REMARKS):
        return
    answered = {"thousand": "thousands", "age class": "all_ages", "no figure": "zero_is_blank"}
    known = {*also, *(name for name, question in answered.items() if sheet.given(question))}
    found = []
    for saying in sayings(sheet, cells=cells):
        unknown = _unknown_in(sheet, saying, values, known)
        if unknown and not (saying.setting is NAME and is_total(saying.text)):
            found.append((saying, unknown))
    if not found:
        return
    quotes = [
        f"{one.part} says '{one.text[:120]}' ({', '.join(dict.fromkeys(p.text for p in own[:4]))})"
        for one, own in found[:_MOST_QUOTED]
    ]
    more = f"; and {len(found) - len(quotes)} more" if len(found) > len(quotes) else ""
    cause = f"the words in brackets are not known to be harmless: {'; '.join(quotes)}{more}"
    sheet.doubt(cause, REMARKS, *_other_readings(sheet, found, values))


def _unknown_in(
    sheet: Sheet, saying: Saying, values: Sequence[Contents], known: set[str]
) -> list[Phrase]:
    """What is not known in one saying, given where it stands and what its rows hold."""
    one, text, lists = saying.column, saying.text, saying.setting.lists | known
    if not 0 < len(text) <= _LONGEST:
        return [Phrase("too long", frozenset())] if text else []
    if one and (one.texts[1:] or len(one.filled) < len(sheet)):
        lists -= {"assurance"}  # "raised" beside some figures says that the others are not
    if saying.setting is NAME:  # the same bay in spring and in autumn is not two areas
        lists -= {"month", "season"}
    if "month" in lists:  # and so may a day of the month
        text = re.sub(r"\b\d\d?(?:[-–]\d\d?)? (?=[A-Z][a-z]{2})", "", text)
    unknown = not_known(text, saying.setting._replace(lists=lists), sheet.kind)
    animals = animals_in(re.sub(PLACE, "", text)) if saying.setting in (TITLE, LABEL) else []
    if any(first not in other and other not in first for first in animals for other in animals):
        unknown += [Phrase(animal, frozenset()) for animal in animals]  # which may be pooled
    if not (one and unknown):
        return unknown
    # A row may name its own year, and say why it is blank.
    rows = [row for row, cell in enumerate(one.cells) if shown(cell) == saying.text]
    years = {shown(own.cells[row])[:4] for own in sheet.all(YEAR) for row in rows}
    if all(is_missing(own.cells[row]) for own in values for row in rows):
        unknown = [phrase for phrase in unknown if "no figure" not in phrase.lists]
    return [phrase for phrase in unknown if {phrase.text} != years]


def _other_readings(
    sheet: Sheet, found: list[tuple[Saying, list[Phrase]]], values: list[Contents]
) -> tuple[list[tuple[str, Plan]], str, list[Cure]]:
    """What such text often means, as the ways, the code and the cures of a doubt."""
    ways: list[tuple[str, Plan]] = []
    cures: list[Cure] = []
    roles, (first, _) = sheet.kind.roles, found[0]
    said = [phrase for _, unknown in found for phrase in unknown]
    lists = {name for phrase in said for name in phrase.lists}
    is_of_all = not any(one.column and one.column.texts[1:] for one, _ in found)
    is_k_alone = [phrase.text for phrase in said] == ["k"]
    is_a_unit = is_k_alone or ("thousand" in lists and not lists & {"effort", "scale"})
    if "thousands" in roles and values and is_a_unit and is_of_all:
        ways.append(("they are thousands of animals", {"thousands": values[:1]}))
    if values and any(one.column and values[0].numbers[one.row] == 0 for one, _ in found):
        ways.append(("a 0 there means that there is no figure", {"zero_is_blank": values[:1]}))
    if "all_ages" in roles and lists & {"age class", "detection"}:
        cures += sheet.options(SHARE_SEEN)
    if first.column and first.column.sorts_the_rows and "" not in first.column.keys:
        cures += sheet.row_cures(first.column, several="part" in roles)
    return ways, "remarks", cures


def doubt_the_scale(sheet: Sheet, values: list[Contents]) -> None:
    """A heading such as "N (1000s)" needs an answer, even if its column is named."""
    scaled = [one for one in values if one.says("thousand", "scale")]
    are_thousands = all(one.says("thousand") and not one.says("scale") for one in values)
    answer = sheet.answer("thousands")
    if scaled and answer is not False and not (are_thousands and answer):
        ways: list[tuple[str, Plan]] = [("they are single animals", {"thousands": []})]
        if are_thousands:
            ways.insert(0, ("they are thousands of animals", {"thousands": values[:1]}))
        cause = f"the numbers under '{scaled[0].heading}' may not be single animals"
        sheet.doubt(cause, None, ways, "unit")


def scale(sheet: Sheet) -> float:
    """How many animals each 1 stands for."""
    if not sheet.answer("thousands"):
        return 1.0
    sheet.notes.append("the numbers are read as thousands of animals")
    return 1000.0
