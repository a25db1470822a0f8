"""What a management procedure sees, and what it must answer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mse.numerics.arrays import Replicates
from mse.numerics.streams import one_uniform_each


@dataclass
class Luck:
    """Where a procedure's own random numbers come from. Real data take the defaults."""

    seed: int = 0
    area: int = 0
    replicates: Replicates | None = None
    drawn: int = 0


@dataclass(frozen=True, kw_only=True)
class Observations:
    """All that is known of one management area, with a row for each replicate.

    Real data make a single row. The arrays are read-only. The survey of year y sees the
    population before year y's bycatch.

    Attributes:
        year: The first year of the limit that is asked for. No survey is later than this.
            Years are calendar years for a real stock, and otherwise count from the first managed.
        survey_years: The year of each survey, rising. There is at least one.
        estimates: Abundance estimates, replicates × surveys. An estimate may be zero.
        cvs: Their reported coefficients of variation, replicates × surveys.
        bycatch: Reported bycatch, replicates × years, for the years that end with `year - 1`.
            It has no columns when there is no history. In a simulation, the managed years
            report the limit that was in force.
    """

    year: int
    survey_years: NDArray[np.int64]
    estimates: NDArray[np.float64]
    cvs: NDArray[np.float64]
    bycatch: NDArray[np.float64]
    luck: Luck = field(default_factory=Luck, repr=False, compare=False)

    def uniform(self) -> NDArray[np.float64]:
        """A random number between 0 and 1 for each row, and new ones at each call.

        They are fixed by the study's seed, the replicate, the area, the year and how many were
        drawn before. So results do not depend on the jobs, and a tuning can settle.
        """
        luck = self.luck
        luck.drawn += 1
        rows = range(len(self.estimates)) if luck.replicates is None else luck.replicates
        return one_uniform_each(luck.seed, f"rule {luck.area} {self.year} {luck.drawn}", rows)

    @property
    def bycatch_years(self) -> NDArray[np.int64]:
        """The year of each column of `bycatch`."""
        return np.arange(self.year - self.bycatch.shape[1], self.year)


class Procedure(Protocol):
    """A rule that sets bycatch limits. Its settings are its constructor's keyword arguments.

    A new instance serves each batch of replicates in each area. It is asked in order of time, so
    it may keep state. A row's limit must depend on that row alone.
    """

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The yearly bycatch limit for each replicate: finite, not negative and unrounded."""
        ...
