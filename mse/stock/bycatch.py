"""Bycatch as people have it, with gaps and errors, and how it stands against a limit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist, fmean
from typing import Literal

from mse.procedures.simple import RECENT_YEARS
from mse.stock import us_rules
from mse.tables import FisheryTakes

DOUBTFUL_CHANCE = 0.2  # of being above the limit, beyond which bycatch is not called within it
Doubt = Literal[
    "chance", "latest-year", "official", "old-survey", "high-last-survey", "unmonitored"
]


@dataclass(frozen=True)
class KnownBycatch:
    """The years that have a figure. Any other is unknown, and not zero.

    Attributes:
        cv: That of the recent mean, if the table gives any precision.
        with_unmonitored: The recent mean if a fishery's blank years were like its others, where
            that is higher than with none killed in them.
    """

    by_year: Mapping[int, float]
    cv: float | None = None
    with_unmonitored: float | None = None

    @classmethod
    def of(cls, takes: FisheryTakes) -> KnownBycatch:
        known = cls({year: take.animals for year, take in takes.totals.items()})
        by_fishery = us_rules.pool(takes, known.recent_years).total
        together = us_rules.mean_of([takes.totals[year] for year in known.recent_years])
        higher = by_fishery.animals > 1.01 * known.recent
        return cls(
            known.by_year, by_fishery.cv or together.cv, by_fishery.animals if higher else None
        )

    @property
    def recent_years(self) -> list[int]:
        return sorted(self.by_year)[-RECENT_YEARS:]

    @property
    def recent(self) -> float:
        """The mean of the last five known years."""
        return fmean(self.by_year[year] for year in self.recent_years)

    @property
    def latest(self) -> float:
        return self.by_year[max(self.by_year)]

    def in_year(self, year: int) -> float:
        """A year's figure, or else the mean of the five nearest: the earlier on a tie."""
        if year in self.by_year:
            return self.by_year[year]
        nearest = sorted(self.by_year, key=lambda known: (abs(known - year), known))
        return fmean(self.by_year[known] for known in nearest[:RECENT_YEARS])

    def chance_above(self, limit: float) -> float | None:
        """That the recent mean is truly above `limit`. None if its precision is not known."""
        if not self.cv or not self.recent:
            return None
        if limit <= 0:
            return 1.0
        return NormalDist().cdf(math.log(self.recent / limit) / math.sqrt(math.log1p(self.cv**2)))


@dataclass(frozen=True)
class Verdict:
    """Recent bycatch against a limit. `doubts` say why one that is unclear is not within."""

    kind: Literal["above", "unclear", "within"]
    chance_above: float | None
    doubts: tuple[Doubt, ...] = ()


def verdict(
    known: KnownBycatch, limit: float, *, official: float, survey_age: int, survey_scale: float
) -> Verdict:
    """Recent bycatch is within a limit only if nothing leaves a doubt of it.

    Args:
        official: The reported bycatch that the official rule allows; infinite if there is none.
        survey_age: The years from the latest survey to the limit's first year.
        survey_scale: The share of the limit that is left if that survey was too high.
    """
    chance = known.chance_above(limit)
    if known.recent > limit:
        return Verdict("above", chance)
    tests: dict[Doubt, bool] = {
        "chance": (chance or 0) > DOUBTFUL_CHANCE,
        "latest-year": known.latest > limit,
        "official": known.recent > official,
        "old-survey": survey_age > us_rules.OLD_SURVEY,
        "high-last-survey": known.recent > survey_scale * limit,
        "unmonitored": (known.with_unmonitored or 0) > limit,
    }
    doubts = tuple(doubt for doubt, holds in tests.items() if holds)
    return Verdict("unclear" if doubts else "within", chance, doubts)
