"""Recognising a column by its heading."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from mse.tables.cells import without_marks
from mse.tables.column import Column

_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
_SCALE = re.compile(
    r"thousand|million|hundred|(?<![a-z])[x×*] ?10|(?<!\d)(1[ ,.]?)?000s?\b|10[\^³⁶]|\(k\)", re.I
)
_OTHER_UNITS = re.compile(
    r"\b(log\w*|ln|tonnes?|tons?|kg|km\w*|months?|weeks?|rate|density|index)\b", re.I
)
_HARMLESS = re.compile(
    r"(animals?|individuals?|ind|n|no|of|in|numbers?|counts?|per|years?|yrs?|y|95|total"
    r"|proportion|fraction|percent|estimated?|all|ages|yes|[01]| )*"
)


def words(text: str) -> list[str]:
    """The words of a heading, in lower case and without accents or footnote marks."""
    letters = unicodedata.normalize("NFKD", without_marks(text))
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters).casefold())


def key(text: str) -> str:
    """What two spellings of a heading have in common."""
    return "".join(words(text))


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

    def rank(self, column: Column) -> tuple[int, int] | None:
        """How well this heading names `column`, lowest best; None if it does not."""
        if column.kind == "text" and re.search(r"km|nm[i²2]|\bha\b", str(self), re.I):
            return None  # "Area (km²)" is a size, not a name
        wanted = [key(name) for name in (column.name, *column.aliases)]
        for level, label in enumerate((*self.names[:1], str(self), *self.names[1:])):
            unqualified = _BRACKETS.sub("", label)
            for form in (label, unqualified, re.sub(r"(?i)(per ?cent|pct)$", "", unqualified)):
                if key(form) and key(form) in wanted:
                    return level, int(key(form) != wanted[0])
        return None

    def remarks(self, column: Column) -> str:
        """What the heading says besides the name of `column`, unless that is harmless."""
        wanted = {key(name) for name in (column.name, *column.aliases)}
        if key(str(self)) in wanted:
            return ""
        rest = [
            " ".join(_BRACKETS.findall(label)) if key(_BRACKETS.sub("", label)) in wanted else label
            for label in self.labels
            if key(label) not in wanted
        ]
        return " ".join(part for part in rest if not _HARMLESS.fullmatch(" ".join(words(part))))

    def unexpected_unit(self, column: Column) -> str | None:
        """A multiplier or unit which means that the cells are not what `column` takes."""
        remarks = self.remarks(column)
        unit = _SCALE.search(remarks) or _OTHER_UNITS.search(remarks)
        if unit and key(unit[0]) not in key(column.name):
            return unit[0]
        return "%" if self.is_percent and column.kind in ("animals", "count") else None

    @property
    def is_percent(self) -> bool:
        """Whether it declares percentages. The sign in "95% limit" does not."""
        text = re.sub(r"\d ?%", "", str(self))
        return bool(re.search(r"%|per ?cent|(?<![a-z])pct\b", text, re.IGNORECASE))
