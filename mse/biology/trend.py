"""The trend of a series of surveys, from the surveys alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Floats

PROCESS_VARIANCE = 0.1**2  # animals move between surveys, so even a census is not on the trend
LIKELY = 1.645  # standard errors: 5 % in one tail
SURE = 2.576  # 0.5 %, for a peak, which was picked because it is high
_MEDIAN_OF_CHI_SQUARED = 0.455  # with one degree of freedom
_ENOUGH_FOR_SCATTER = 6  # surveys


@dataclass(frozen=True, kw_only=True)
class Trend:
    """A straight line through the logarithms of the estimates.

    Attributes:
        slope: Its rise in a year, with its standard `error`.
        last_level: Where it stands in the last year.
    """

    first_year: int
    last_year: int
    slope: float
    error: float
    last_level: float

    @property
    def falls(self) -> bool:
        return self.slope < -LIKELY * self.error

    @property
    def rises(self) -> bool:
        return self.slope > LIKELY * self.error

    @property
    def yearly_change(self) -> tuple[float, float, float]:
        """As shares of the stock: the lower end of the 95 % interval, the estimate, the upper."""
        low, middle, high = (math.expm1(self.slope + z * self.error) for z in (-1.96, 0, 1.96))
        return low, middle, high

    def falls_faster_than(self, bycatch_rate: float) -> bool:
        """Whether it would still fall if this share of the stock were not killed each year."""
        return self.slope + bycatch_rate < -LIKELY * self.error

    def abundance(self, year: float) -> float:
        return math.exp(self.last_level + self.slope * (year - self.last_year))


def fit_trend(years: Floats, logs: Floats, variances: Floats) -> Trend:
    """The line through all the surveys or, if they surely fall from a peak, through those since.

    The `variances` of the estimates' `logs` include PROCESS_VARIANCE.
    """
    peak = int(logs.argmax())
    if 0 < peak < len(logs) - 1:
        cautious = understatement(years, logs, variances) * variances
        since = _fit(years[peak:], logs[peak:], cautious[peak:])
        if since.slope < -SURE * since.error:
            return since
    return _fit(years, logs, variances)


def _fit(years: Floats, logs: Floats, variances: Floats) -> Trend:
    """Weighted least squares, with a larger error where the surveys scatter beyond their CVs."""
    weights = 1 / variances
    middle, level = np.average(years, weights=weights), np.average(logs, weights=weights)
    spread = weights @ (years - middle) ** 2
    slope = weights @ ((years - middle) * logs) / spread
    misfit = weights @ (logs - level - slope * (years - middle)) ** 2
    scatter = max(1.0, float(misfit) / (len(years) - 2)) if len(years) > 2 else 1.0
    return Trend(
        first_year=int(years[0]),
        last_year=int(years[-1]),
        slope=float(slope),
        error=math.sqrt(scatter / spread),
        last_level=float(level + slope * (years[-1] - middle)),
    )


def understatement(years: Floats, logs: Floats, variances: Floats) -> float:
    """How many times larger the variances seem than is stated.

    Each survey is compared with the line between its neighbours, and the median is taken, so that
    a real rise and fall is not mistaken for noise.
    """
    if len(years) < _ENOUGH_FOR_SCATTER:
        return 1.0
    later = (years[1:-1] - years[:-2]) / (years[2:] - years[:-2])  # the next survey's weight
    misses = logs[1:-1] - (1 - later) * logs[:-2] - later * logs[2:]
    expected = variances[1:-1] + (1 - later) ** 2 * variances[:-2] + later**2 * variances[2:]
    return max(1.0, float(np.median(misses**2 / expected)) / _MEDIAN_OF_CHI_SQUARED)
