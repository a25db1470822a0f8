"""What a heading means: its words are looked up, and those that are on no list are kept apart."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mse.biology.kinds import is_an_animal
from mse.files.grid import Cell
from mse.numerics.arrays import Floats
from mse.tables.cells import is_missing, readings, shown, without_marks, year_span
from mse.tables.column import Column, TableKind
from mse.tables.words import EVERY_TABLE, PARTS, TAKES_IN, entries

_LONGEST_TERM, _LONGEST_TEXT = 5, 100  # words
_SPELLING = re.compile(
    r"[\u0300-\u036f]|[-–.,;:_/()](?!\d)|(?<=[a-z])[-–.,;:_/(]|['’](?=[a-z])"  # accents come first
)
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ð": "d", "&": "and"})
_ROMAN = {"iii": "3", "iv": "4", "vi": "6", "vii": "7", "viii": "8", "ix": "9"}
_CODES = {  # terms that no list could hold
    "ICES area": re.compile(
        rf"(?:27 |sd |area |subarea |division )(\d\d?)(?: ([a-j]))?|(\d\d?) ([a-j])"
        rf"|({'|'.join(_ROMAN)}) ?([a-j])?"
    ),
    "fleet code": re.compile(r"(?:fleet|fishery) ([a-z]|\d\d?)"),
    "derived": re.compile(r"(\d\d?|three|five) (?:y|yr|year)s? (?:mean|average|avg)"),
}
_ROW_NAMES = ("", "x", "1", "unnamed0", "row", "rownames", "no")
# These leave a role as it is, as in "survey year". With no role beside them, they are harmless.
_SORTING = {"code", "label", "place"}
_SOFT = {"description", "mean", *_SORTING}
_NEUTRAL = {"plain", "raised", "level", "per cent", "thousand", "scale", "animal"}
# These may be said of the values, as in "observed bycatch". "Bycatch by vessels" is not so clear.
_OF_VALUES = {"derived", "observed", "other estimate", "other causes", "age class", "detection"}
_OF_VALUES |= {"density", "sighting"}


def words(text: str) -> list[str]:
    """The words and numbers of a text, in lower case and without accents or footnote marks."""
    if text.isascii() and text.islower() and text.replace(" ", "").isalpha():  # as the lists are
        return text.split()
    text = re.sub(r"(?<=\d) ?%", " ", without_marks(text))  # "95% CI" holds no percentages
    letters = unicodedata.normalize("NFKD", text.replace("×", "x").replace("#", " no "))
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters).casefold()
    return re.findall(r"\d+|[^\W\d_]+|%", spaced)


def key(text: str) -> str:
    """What two spellings of a heading have in common."""
    return "".join(words(text))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What two spellings of an area's or a fishery's name have in common.

    Case, spaces, accents and punctuation do not count, except the punctuation in 4.1 or -1.
    """
    name = re.sub(r"</?(b|i|em|strong)>|&nbsp;", "", name.casefold())  # left by a web page
    letters = unicodedata.normalize("NFKD", "".join(name.split()).translate(_PLAIN_LETTERS))
    return _SPELLING.sub("", letters) or letters


class Phrase(NamedTuple):
    """A word or a few, and the `lists` that have them: none, if they are not known.

    A role's list has its name, with "?" after it if the phrase is vague. `entry` is the usual
    spelling of a part.
    """

    text: str
    lists: frozenset[str]
    entry: str = ""


@lru_cache(maxsize=32)
def _dictionary(kind: TableKind) -> dict[str, tuple[frozenset[str], str]]:
    lists = [*EVERY_TABLE.items(), *kind.words.items(), *((one, PARTS[one]) for one in kind.parts)]
    listed = [(name, entry) for name, text in lists for entry in entries(text) if any(entry)]
    for column in kind.columns:
        listed += [
            (column.name, [column.name, *column.aliases]),
            (f"{column.name}?", [*column.vague]),
        ]
    found: dict[str, tuple[frozenset[str], str]] = {}
    for name, entry in listed:
        for spelling in map(key, entry):
            names, usual = found.get(spelling, (frozenset(), ""))
            found[spelling] = names | {name}, entry[0] if name in kind.parts else usual
    return found


@lru_cache(maxsize=4096)
def phrases(text: str, kind: TableKind) -> tuple[Phrase, ...]:
    """A text as known phrases, each as long as may be, and unknown words."""
    found, rest = [], words(text)
    if len(rest) > _LONGEST_TEXT:
        return (Phrase(f"its {len(rest)} words", frozenset()),)
    while rest:
        starts = (rest[:length] for length in range(min(_LONGEST_TERM, len(rest)), 0, -1))
        phrase = next(filter(None, (_look_up(" ".join(one), kind) for one in starts)), None)
        found.append(phrase or Phrase(rest[0], frozenset()))
        rest = rest[len(found[-1].text.split()) :]
    return tuple(found)


def _look_up(text: str, kind: TableKind) -> Phrase | None:
    joined = text.replace(" ", "")
    singular = re.sub(r"(?<=\w{3})(?<! )((?<=ch)e)?s$|(?<=cv|00)s$", "", text).replace(" ", "")
    if known := _dictionary(kind).get(joined) or _dictionary(kind).get(singular):
        return Phrase(text, *known)
    for name, pattern in _CODES.items() if "gear" in kind.parts else ():
        if code := pattern.fullmatch(text):
            entry = " ".join(_ROMAN.get(piece, piece) for piece in code.groups() if piece)
            return Phrase(text, frozenset({name}), "" if name == "derived" else entry)
    if is_an_animal(text):  # "porpoises" says no more than "animals" does
        alike = _dictionary(kind).get("animals" if text.endswith("s") else "animal")
        lists, _ = alike or _dictionary(kind).get("animals", (frozenset(), ""))
        return Phrase(text, lists | {"animal"})
    return None


Parts = dict[str, set[str]]


def parts_in(found: Sequence[Phrase]) -> Parts:
    """The parts that are named, by their lists. A time is all the months that it spans."""
    parts: Parts = {}
    months, names = [], [entry[0] for entry in entries(PARTS["month"])]
    for phrase in found:
        if "month" in phrase.lists and phrase.entry:
            months.append(names.index(phrase.entry))
        elif "quarter" in phrase.lists and phrase.entry:
            months += [3 * int(phrase.entry[1]) - 3, 3 * int(phrase.entry[1]) - 1]
        elif phrase.entry:
            name = min(phrase.lists & {*PARTS, *_CODES})
            parts.setdefault(name, set()).add(phrase.entry)
    if months:
        span = range(months[0], months[0] + (months[-1] - months[0]) % 12 + 1)
        parts["month"] = {names[month % 12] for month in span}
    return parts


def are_separate(first: Parts, second: Parts) -> bool:
    """Whether no animal can be in both of two parts."""

    def takes_in(wide: str, narrow: str) -> bool:
        within = TAKES_IN.get(wide, "").split(", ")
        return wide == narrow or narrow in within or bool(re.fullmatch(rf"{wide} [a-j]", narrow))

    for name in first.keys() & second.keys():
        pairs = itertools.product(first[name], second[name])
        if not any(takes_in(one, other) or takes_in(other, one) for one, other in pairs):
            return True
    # "Other" is whatever no other column has, unless those differ in some other way.
    other, named = (first, second) if "rest" in first else (second, first)
    return "rest" in other and "rest" not in named


@dataclass(eq=False)
class Contents:
    """One column of a table: its place from 0, its heading, its cells, and what they make it."""

    position: int
    heading: str
    cells: Sequence[Cell]
    kind: TableKind
    decimal_marks: set[str] | None = None  # those that it proves, once they are needed

    @cached_property
    def phrases(self) -> tuple[Phrase, ...]:
        return phrases(self.heading, self.kind)

    @cached_property
    def lists(self) -> set[str]:
        return {name for phrase in self.phrases for name in phrase.lists}

    @cached_property
    def parts(self) -> Parts:
        return parts_in(self.phrases)

    def says(self, *lists: str) -> bool:
        """Whether the heading has a word of any of these lists."""
        return not self.lists.isdisjoint(lists)

    def is_headed(self, letter: str) -> bool:
        """Whether the heading's one known word is a letter. N is the stock, and n a sample."""
        known = [phrase.text for phrase in self.phrases if phrase.lists]
        return known == [letter.lower()] and letter in re.findall(r"[^\W_]+", self.heading)

    @cached_property
    def _marks(self) -> set[str]:
        """The lists by which the heading is of something other than a role."""
        harmless = {*EVERY_TABLE, *self.kind.words, "derived"} - _SOFT - _NEUTRAL
        roles = {name + mark for name in self.kind.roles for mark in ("", "?")}
        own = (phrase.lists for phrase in self.phrases if not phrase.lists & {"plain", *roles})
        return harmless & set().union(*own)

    @property
    def names_the_values(self) -> bool:
        return any(one.values and self.says(one.name, f"{one.name}?") for one in self.kind.columns)

    @cached_property
    def role(self) -> Column | None:
        """The role that the known words of the heading give it, if they give just one.

        Where they name several, the cells rule some out. Then a plain name beats a vague one, and
        then the precedence decides: "N CV" is a CV, and "Fishery bycatch" over numbers the bycatch.
        """
        if self._marks:
            return None
        is_a_part = bool(self.parts.keys() - {"target"})  # alone, a fish is the fishery's catch
        plain = [
            one for one in self.kind.columns if self.says(one.name) or (one.values and is_a_part)
        ]
        roles = [one for one in self.kind.columns if one in plain or self.says(f"{one.name}?")]
        labels = [one for one in roles if one.kind in ("text", "flag")]
        holds_words = self.texts and not re.search(r"[\d=#]", "".join(self.texts))
        if holds_words:  # as "Season" does over summers
            roles = labels if labels or self.says(*_SOFT) else roles
        elif len(roles) > 1:
            roles = [one for one in roles if one.kind != "year" or self.holds_years]
            numbers = [one for one in roles if one not in labels]
            # "Block number" holds names, but "Total number in area" does not.
            is_meant = set(numbers) & set(plain) or self.says("plain", "raised")
            if numbers and is_meant and self.is_numeric:
                roles = numbers
        if self.says("description", "code"):  # a "sample number" counts nothing
            roles = [one for one in roles if one.kind != "count" or one in plain]
        ranks = {one: (one in plain, one.precedence) for one in roles}
        best = [one for one in roles if ranks[one] == max(ranks.values())]
        return best[0] if len(best) == 1 else None

    @property
    def is_vague(self) -> bool:
        return self.role is not None and not self.says(self.role.name) and not self.parts

    @cached_property
    def unknown(self) -> list[str]:
        """The words of the heading that are on no list. A harmless one may have any number."""
        found = [phrase.text for phrase in self.phrases if not phrase.lists]
        if self.says("per cent") and self.role and self.role.kind in ("animals", "count", "year"):
            found.append("%")
        return [word for word in found if not (word.isdigit() and self._marks)]

    @property
    def is_harmless(self) -> bool:
        """Whether the column has no role, and is known to change no other's meaning."""
        if self.unknown or self.role:
            return False
        of_values = self.is_numeric and any(
            c.values and self.says(c.name) for c in self.kind.columns
        )
        if self._marks:
            return not of_values or bool(self._marks & _OF_VALUES)
        if self.says("description") and not self.says(*_SORTING) and not self.is_headed("N"):
            # Numbers under "Aerial" or "Found" may be animals, unless they are years or a serial.
            serial = len(self.cells) > 1 and (np.diff(self.numbers) == 1).all()
            return bool(self.holds_years or serial or not np.isfinite(self.numbers).any())
        return self.says(*_SOFT - {"mean"}) and not of_values

    @cached_property
    def filled(self) -> list[Cell]:
        if self.says("status", "remark"):  # where "unknown" or "no data" says something
            return [cell for cell in self.cells if cell != ""]
        return [cell for cell in self.cells if not is_missing(cell)]

    @cached_property
    def texts(self) -> list[str]:
        """Its different cells."""
        return list(dict.fromkeys(map(shown, self.filled)))

    def row_of(self, text: str) -> int:
        """The first row that has one of its `texts`."""
        return self._rows[text]

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {shown(cell): row for row, cell in reversed(list(enumerate(self.cells)))}

    @cached_property
    def keys(self) -> list[str]:
        """Each cell as a name, to tell rows apart."""
        return [name_key(shown(cell)) for cell in self.cells]

    @cached_property
    def numbers(self) -> Floats:
        """Roughly what each cell says, or NaN. Good for comparing columns, and not for use."""

        def roughly(cell: Cell) -> float:
            found = readings(cell)
            usual = "." in found and "," not in shown(cell)
            return found["."] if usual else max(found.values(), default=np.nan)

        return np.array([roughly(cell) for cell in self.cells])

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it mostly holds numbers, even if some are not computed or have remarks."""
        like = [text for text in map(shown, self.filled) if re.match(r"[-<>~(]?\.?\d|[=#]", text)]
        return 2 * len(like) >= max(1, len(self.filled))

    @property
    def largest(self) -> float:
        return float(np.nan_to_num(self.numbers).max(initial=0))

    @property
    def is_whole(self) -> bool:
        return bool(np.isfinite(self.numbers).any()) and not (np.nan_to_num(self.numbers) % 1).any()

    @cached_property
    def holds_years(self) -> bool:
        """Whether every cell is a recent year, or a span of them."""
        spans = map(year_span, self.texts)
        return bool(self.texts) and all(span and 1800 <= span[0] <= 2200 for span in spans)

    @property
    def sorts_the_rows(self) -> bool:
        """Whether it has several names, or codes such as 1, 2 and 3."""
        are_codes = set(self.numbers) == set(range(1, len(self.texts) + 1))
        return len(self.texts) > 1 and (are_codes or not self.is_numeric)

    @property
    def names_the_rows(self) -> bool:
        """Whether it is headed as R and pandas head the names of the rows."""
        return self.position == 0 and key(self.heading) in _ROW_NAMES

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether those names are mere numbers. Ages may be headed x too, but start at 0."""
        if not self.names_the_rows or not self.is_whole or self.holds_years:
            return False
        if self.role and (key(self.heading) != "x" or 0 in self.numbers):
            return False
        return all(np.diff(self.numbers) > 0) and (len(self.cells) > 1 or self.numbers[0] <= 1)

    def could_hold(self, column: Column) -> bool:
        """Whether its cells are of the kind that a role takes."""
        if column.kind in ("text", "flag", "year"):
            return self.holds_years if column.kind == "year" else bool(self.filled)
        most = np.inf if column.maximum is None else column.maximum
        numeric = self.is_whole if column.kind == "count" else self.is_numeric
        return numeric and not (self.numbers > most).all()
