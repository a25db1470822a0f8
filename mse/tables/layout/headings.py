"""Recognising a column by its heading."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from mse.tables.layout.cells import without_marks
from mse.tables.layout.column import Column

_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
_SPELLING = re.compile(
    r"[\u0300-\u036f]|[-–.,;:_/()](?!\d)|(?<=[a-z])[-–.,;:_/(]|['’](?=[a-z])"  # accents come first
)
THOUSAND = r"thousand|tausend|\btsd\b|tusen|tusind|duizend|millier"
_SCALE = re.compile(
    rf"(?i){THOUSAND}|million|hundred|(?<![a-z])([x×*]|per) ?10+"
    r"|(?<!\d)(1[ ,.]?)?000s?\b|10[\^³⁶]|\(k\)|(?-i:^k$)"
)
_THOUSANDS = re.compile(rf"(?i){THOUSAND}|(?<!\d)(1[ ,.]?)?000(?![ ,.]?\d)|10(\^3|³)|\(k\)|^k$")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ð": "d", "&": "and"})
_LOGARITHM = re.compile(r"(?i)\b(log|log10|logarithm|ln)\b")
_NOT_YEARS = re.compile(r"(?i)\b(months?|weeks?|days?)\b")
_NOT_ANIMALS = re.compile(
    r"(?i)\b(t|tonnes?|tons?|kg|km\w*|rate|density|index|per (?!y|annum|season)\w+)\b"
)
_HARMLESS = re.compile(
    r"(animals?|individuals?|ind|n|no|of|in|numbers?|counts?|per|years?|yrs?|y|95|total"
    r"|proportion|fraction|percent|estimated?|all|ages|yes|\b[01]\b| )*"
)


def words(text: str) -> list[str]:
    """The words of a heading, in lower case and without accents or footnote marks."""
    letters = unicodedata.normalize("NFKD", without_marks(text))
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters).casefold())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What two spellings of a heading have in common."""
    return "".join(words(text))


def plain_key(text: str) -> str:
    """The key of a heading without its remarks in brackets."""
    return key(_BRACKETS.sub("", text))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What two spellings of an area's or a fishery's name have in common.

    Case, spaces, accents and punctuation do not count, except the punctuation in 4.1 or -1.
    """
    name = re.sub(r"</?(b|i|em|strong)>|&nbsp;", "", name.casefold())  # left by a web page
    letters = unicodedata.normalize("NFKD", "".join(name.split()).translate(_PLAIN_LETTERS))
    plain = _SPELLING.sub("", letters)
    return plain or letters


def unit_in(text: str) -> str | None:
    """A multiplier or a unit by which `text` is not a plain number of animals."""
    unit = _SCALE.search(text) or _LOGARITHM.search(text) or _NOT_ANIMALS.search(text)
    return unit[0] if unit else None


def is_thousands(unit: str) -> bool:
    """Whether a unit says "thousands" in some way, and nothing else that changes its meaning."""
    rest, count = _THOUSANDS.subn("", unit)
    return (
        count == 1 and not re.search(r"(?i)\d|hundred|\b(tens?|per)\b", rest) and not unit_in(rest)
    )


@lru_cache(maxsize=256)
def keys_of(column: Column) -> frozenset[str]:
    """The key of each heading that a column may have."""
    return frozenset(map(key, (column.name, *column.aliases, *column.vague)))


@dataclass(frozen=True)
class Heading:
    """All that is written above one column.

    Attributes:
        labels: From the top row down, with the name of any group that the column lies under.
        names: Those labels that belong to this column alone, from the bottom up.
    """

    labels: tuple[str, ...]
    names: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join(self.labels)

    @lru_cache(maxsize=4096)  # noqa: B019 (a heading is a few words, and is asked again and again)
    def rank(self, column: Column) -> tuple[int, int] | None:
        """How well this heading names `column`, lowest best; None if it does not."""
        if column.kind == "text" and re.search(r"km|nm[i²2]|\bha\b", str(self), re.I):
            return None  # "Area (km²)" is a size, not a name
        above = self.names[1:]
        if above and column.kind == "text" and key(self.names[0]) not in ("", "text", "name"):
            above = ()  # "Fishery" over "Driftnet" heads a group of one
        for level, label in enumerate((*self.names[:1], str(self), *above)):
            unqualified = _BRACKETS.sub("", label)
            for form in (label, unqualified, re.sub(r"(?i)(per ?cent|pct)$", "", unqualified)):
                if key(form) and key(form) in keys_of(column):
                    return level, int(key(form) != key(column.name))
        return None

    def remarks(self, column: Column) -> str:
        """What the heading says besides the name of `column`, unless that is harmless."""
        wanted = keys_of(column)
        if key(str(self)) in wanted:
            return ""
        rest = [
            " ".join(_BRACKETS.findall(label)) if plain_key(label) in wanted else label
            for label in self.labels
            if key(label) not in wanted
        ]
        return " ".join(part for part in rest if not _HARMLESS.fullmatch(" ".join(words(part))))

    def unexpected_unit(self, column: Column) -> str | None:
        """A multiplier or unit which means that the cells are not what `column` takes."""
        remarks = self.remarks(column)
        unit = _SCALE.search(remarks) or _LOGARITHM.search(remarks)
        if "age" in words(column.name):
            unit = unit or _NOT_YEARS.search(remarks)
        elif column.kind in ("animals", "count"):
            unit = unit or _NOT_ANIMALS.search(remarks)
        if unit and key(unit[0]) not in words(column.name):
            return unit[0]
        return "%" if self.is_percent and column.kind in ("animals", "count") else None

    @property
    def confidence(self) -> int:
        """The level of an interval so headed, in per cent: 95, unless it gives another."""
        level = re.search(r"(?<![\d.,])(?!95)([5-9]\d)(?![\d.,])", str(self))
        return int(level[1]) if level else 95

    @property
    def is_percent(self) -> bool:
        """Whether it declares percentages. The sign in "95% limit" does not."""
        text = re.sub(r"\d ?%", "", str(self))
        return bool(re.search(r"%|per ?cent|(?<![a-z])pct\b", text, re.IGNORECASE))
