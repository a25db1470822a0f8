"""Which of one stock's rows of bycatch are added up: its fisheries, and never their totals."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables.columns import series
from mse.tables.columns.choosing import rival_rows
from mse.tables.columns.periods import YEAR
from mse.tables.layout.body import is_total
from mse.tables.layout.column import Column
from mse.tables.layout.headings import name_key
from mse.tables.layout.sheet import Sheet, adds_up

FISHERY = Column(
    "fishery",
    ("fleet", "gear", "métier", "gear type", "fisheries"),
    "text",
    required=False,
    several=True,
)

_DIVIDES = re.compile(r"sex|age( class| group)?|quarter|month")
_NO_FISHERY = re.compile(
    r"(?i)\b((sub)?totals?|all(?! other)|combined|overall|mean|average|of which|observed|lower"
    r"|upper|pbr|quota|limit)\b"
)


@dataclass(frozen=True)
class BycatchRows:
    """Every row of a table of bycatch.

    Attributes:
        years: The years that each stands for.
        fisheries: Each one's fishery, or "".
        animals: Each one's bycatch in one year, or NaN.
        position: The column to name in a message about that.
    """

    sheet: Sheet
    years: Sequence[range]
    fisheries: Sequence[str]
    animals: Floats
    position: int

    @cached_property
    def fleets(self) -> list[str]:
        """Each row's fishery, without the sex, age or time of year by which it may be divided."""
        columns = map(self.sheet.contents, self.sheet.all_of(FISHERY))
        kept = [one.position for one in columns if not _DIVIDES.fullmatch(one.text)]
        if kept == self.sheet.all_of(FISHERY):
            return list(self.fisheries)
        names = [self.sheet.read(FISHERY, position) for position in kept]
        rows = range(len(self.sheet))
        return series.one_spelling(", ".join(own[row] for own in names) for row in rows)

    def by_year(self, rows: Sequence[int]) -> dict[int, list[int]]:
        """One stock's rows in each year, in order. No fishery may have two in a year."""
        seen: dict[tuple[str, int], int] = {}
        found: dict[int, list[int]] = {}
        for row in rows:
            for year in self.years[row]:
                if (first := seen.setdefault((self.fisheries[row], year), row)) != row:
                    cause = f"{year} is repeated from {self.sheet.line(first)}."
                    position = self.sheet.positions[YEAR]
                    raise series.repeated(
                        self.sheet, first, row, position, cause, FISHERY, series.AREA
                    )
                found.setdefault(year, []).append(row)
        self._refuse_overlap(list(found.values()))
        return dict(sorted(found.items()))

    def added(self, year: int, rows: Sequence[int]) -> list[int]:
        """Of one stock's rows in a year, those that make up its bycatch. A total must agree."""
        known = [row for row in rows if not np.isnan(self.animals[row])]
        parts = [row for row in known if not is_total(self.fisheries[row])] or known[:1]
        for row in set(known) - set(parts):
            if not adds_up(self.animals[parts], self.animals[row]):
                raise fault(
                    self.sheet.place(self.position, row),
                    f"the total is {self.animals[row]:.10g}, but the fisheries of {year} add up "
                    f"to {self.animals[parts].sum():.10g}. Correct it, or remove the rows of "
                    "totals.",
                )
        return parts

    def is_unfilled(self, rows: Sequence[int]) -> bool:
        """Whether a year has a row with a total of 0, and only blank rows for its fisheries."""
        totals = [row for row in rows if is_total(self.fisheries[row])]
        parts = [row for row in rows if row not in totals]
        blank = bool(totals and parts and np.isnan(self.animals[parts]).all())
        return blank and bool((self.animals[totals] == 0).all())

    def _refuse_overlap(self, years: list[list[int]]) -> None:
        """Refuse a "fishery" that is by its name, or in every year, a summary of the others."""
        is_their_sum: dict[str, list[bool]] = {}
        doubted = []
        for rows in years:
            parts = [row for row in rows if not is_total(self.fisheries[row])]
            animals = self.animals[parts]
            for index, row in enumerate(parts):
                name, others = self.fisheries[row], np.delete(animals, index)
                is_sum = np.count_nonzero(others > 0) > 1 and adds_up(others, animals[index])
                is_their_sum.setdefault(name, []).append(bool(is_sum))
                if len(others) and _NO_FISHERY.search(name):
                    doubted.append(name)
        doubted += [name for name, sums in is_their_sum.items() if len(sums) > 1 and all(sums)]
        chosen = {name_key(value) for values in self.sheet.table.where.values() for value in values}
        for name in doubted:
            if name_key(name) not in chosen:
                raise rival_rows(
                    self.sheet,
                    self.sheet.contents(self.sheet.positions[FISHERY]),
                    f"'{name}' may not be a separate fishery, to be added to the others.",
                    several=True,
                )
