"""Bycatch as people have it: by fishery, with gaps and errors. It is pooled as GAMMS IV says."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean

from mse.procedures.simple import RECENT_YEARS
from mse.tables import FisheryTakes, Take


@dataclass(frozen=True)
class Mean:
    """Mean deaths a year. `variance` is that of the mean, or None if no precision was given."""

    animals: float
    variance: float | None

    @property
    def cv(self) -> float | None:
        """None if it is unknown, or nothing was killed."""
        if self.variance is None or not self.animals:
            return None
        return math.sqrt(self.variance) / self.animals


@dataclass(frozen=True, kw_only=True)
class Pooled:
    """A stock's recent mortality.

    Attributes:
        years: The years that are pooled.
        takes: Each fishery's figures, in those of the years in which it was monitored.
        means: Each fishery's mean, or None if it was monitored in none of them.
    """

    years: Sequence[int]
    takes: dict[str | None, dict[int, Take]]
    means: dict[str | None, Mean | None]

    @property
    def total(self) -> Mean:
        """The sum of all the means."""
        return added([mean for mean in self.means.values() if mean])

    @property
    def with_zeros(self) -> float:
        """Yearly mortality if the unmonitored years had none."""
        return sum(t.animals for own in self.takes.values() for t in own.values()) / len(self.years)


def added(means: Sequence[Mean]) -> Mean:
    variances = [mean.variance for mean in means if mean.variance is not None]
    return Mean(math.fsum(mean.animals for mean in means), sum(variances) if variances else None)


def pool(mortality: FisheryTakes, years: Sequence[int]) -> Pooled:
    """Each fishery's mean over `years`. A zero counts, and an unmonitored year does not."""
    takes = {
        fishery: {year: by_year[year] for year in years if year in by_year}
        for fishery, by_year in mortality.takes.items()
    }
    means = {
        fishery: mean_of(list(own.values())) if own else None for fishery, own in takes.items()
    }
    return Pooled(years=years, takes=takes, means=means)


def mean_of(takes: Sequence[Take]) -> Mean:
    """The mean of some years' figures. Years with no variance do not count towards its own."""
    animals = math.fsum(take.animals for take in takes) / len(takes)
    if all(take.variance is None for take in takes):
        return Mean(animals, None)
    # A figure for a period is one estimate, so the errors of its years add and do not cancel.
    errors: dict[range | int, list[float]] = {}
    for index, take in enumerate(takes):
        if take.variance:
            errors.setdefault(take.period or index, []).append(math.sqrt(take.variance))
    years = sum(len(own) for own in errors.values())
    return Mean(animals, sum(sum(own) ** 2 for own in errors.values()) / max(years, 1) ** 2)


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
        by_fishery = pool(takes, known.recent_years).total
        together = mean_of([takes.totals[year] for year in known.recent_years])
        higher = by_fishery.animals > 1.01 * known.recent  # less is not worth a warning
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
