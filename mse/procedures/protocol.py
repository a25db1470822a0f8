"""What a management procedure sees, and what it must answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Observations:
    """All that is known of one management area, with a row for each replicate.

    Real data make a single row. The arrays are read-only. The survey of year y sees the
    population before year y's bycatch.

    Attributes:
        year: The first year of the limit that is asked for. No survey is later than this.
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
