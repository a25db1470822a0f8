"""How a kind of table is declared: its columns, and the other words that its headings may have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from mse.tables.words import Lists

Kind = Literal["number", "count", "year", "text", "share", "flag", "cv", "animals"]

LARGEST_PLAIN_CV = 3.0
"""Above this, a CV without a per cent sign is more likely a percentage than a fraction."""

_BOUNDS: dict[str, tuple[float, float]] = {
    "count": (0, 1e15),
    "share": (0, 1),
    "cv": (0, 100),
    "animals": (0, 1e12),
}


@dataclass(frozen=True, eq=False)
class Column:
    """A role that a column may play.

    Attributes:
        name: Its usual heading, and its key in the result.
        aliases: Other headings that mean the same.
        kind: "number"; "animals" (a number from 0); "count" (a whole number from 0); "year"
            (a season gives its first); "share" (0 to 1, or a percentage); "cv" (a fraction or
            a percentage); "flag" (yes or no); or "text".
        required: Whether a table without it is refused.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        blank_ok: Whether a cell may be blank. If so, text reads as "", and any other kind as NaN.
        vague: Headings such as "n", which other things bear too. They yield to a plainer one.
        several: Whether a user may name several columns, to be added up or, for text, joined.
        values: Whether it holds what the table is for. Once a user names such a column, they are
            taken to have seen the others.
        precedence: If a heading names two roles, as "abundance CV" does, the higher is meant.
        group: Roles of one group are found together, so a cure names all of them or none.
        means: What it means to give it to a column, "{}". If so, it is offered to unknown ones.
    """

    name: str
    aliases: Sequence[str] = ()
    kind: Kind = "number"
    required: bool = True
    minimum: float | None = None
    maximum: float | None = None
    blank_ok: bool = False
    vague: Sequence[str] = ()
    several: bool = False
    values: bool = False
    precedence: int = 0
    group: str = ""
    means: str = ""

    def check(self, value: float) -> None:
        """Raise a ValueError if the column cannot hold `value`."""
        least, most = _BOUNDS.get(self.kind, (-math.inf, math.inf))
        least = least if self.minimum is None else self.minimum
        most = most if self.maximum is None else self.maximum
        if value < least:
            raise ValueError(f"{value:.15g} is below {least:g}, the least that is allowed")
        if value > most:
            hint = f". For a percentage, write {value:g}%" if self.kind == "share" else ""
            raise ValueError(f"{value:.15g} is above {most:g}, the most that is allowed{hint}")
        if self.kind == "count" and value != round(value):
            raise ValueError(f"{value:.15g} is not a whole number")


@dataclass(frozen=True, eq=False)
class TableKind:
    """All that is known of one kind of table.

    Attributes:
        columns: Its roles.
        words: Its own lists, beside those of every table. A word of any but "plain" marks a column
            as harmless; `headings` has the exceptions.
        parts: The lists of parts into which its values may be divided, a column for each.
        questions: What a user answers as if it were a role, with a heading or with "none".
    """

    columns: Sequence[Column]
    words: Lists = field(default_factory=dict)
    parts: Sequence[str] = ()
    questions: Sequence[str] = ()

    @property
    def roles(self) -> list[str]:
        """All that may stand before the = of `--column`."""
        common = ("struck_out", "decimals", "percent", REMARKS.name)
        return [*(column.name for column in self.columns), *self.questions, *common]


def spellings(text: str) -> tuple[str, ...]:
    """Headings that are parted by commas."""
    return tuple(" ".join(one.split()) for one in text.split(","))


COUNTS = spellings("count, N, number, frequency, freq, dx, animals")
"""Headings that may count the carcasses in a row."""

YEAR = Column(
    "year",
    spellings("yr, fishing year, calendar year, année, año, anno, Jahr, jaar, år"),
    "year",
    vague=("season", "fishing season", "period"),
    precedence=2,
    means="the year is {}",
)
AREA = Column(
    "area",
    spellings("""region, stock, management area, management unit, assessment unit, MU, AU, subarea,
        sea area, zone, block, stratum, division, ICES area, ICES division"""),
    "text",
    required=False,
    several=True,
    means="{} names areas, each with its own limit",
)
REMARKS = Column("remarks", kind="text", required=False)
"""No column has this role. A user gives it as "read", to pass the text that was asked about."""

SPECIES = Column(
    "species",
    spellings("common name, scientific name, taxon, espèce, especie, Art"),
    "text",
    required=False,
    blank_ok=True,
)
