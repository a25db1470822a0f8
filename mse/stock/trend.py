"""What an area's surveys say: their trend, how far the stock has fallen, and what cannot be so.

They may lower a limit or withhold a verdict, and never raise a limit. So they only move the range
of status down. A posterior in its place was tried: it called a falling stock healthy, and put a
rising one at 0.14 or 0.73 of K according to the shape of density dependence alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mse.numerics.arrays import Floats
from mse.stock.areas import AreaData

USUAL_STATUS = (0.3, 0.9)  # Wade (1998) tests recovery from 0.3
_PROCESS_VARIANCE = 0.1**2  # animals move between surveys, so even a census is not on the trend
_LIKELY = 1.645  # standard errors: 5 % in one tail
_SURE = 2.576  # 0.5 %, for a peak, which was picked because it is high
_TWENTIETH_PERCENTILE = 0.8416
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
        return self.slope < -_LIKELY * self.error

    @property
    def rises(self) -> bool:
        return self.slope > _LIKELY * self.error

    @property
    def yearly_change(self) -> tuple[float, float, float]:
        """As shares of the stock: the lower end of the 95 % interval, the estimate, the upper."""
        low, middle, high = (math.expm1(self.slope + z * self.error) for z in (-1.96, 0, 1.96))
        return low, middle, high

    def abundance(self, year: float) -> float:
        return math.exp(self.last_level + self.slope * (year - self.last_year))


@dataclass(frozen=True, kw_only=True)
class SurveyEvidence:
    """What one area's own data say. It takes two positive estimates with CVs to say anything.

    Attributes:
        decline: Whether the stock has fallen, along the trend or since its highest estimate.
        status: The range that today's abundance may lie in, as a share of a steady K.
        bycatch_rate: The mean share of the stock that was killed in a year of the trend.
        unexplained: Whether the fall is faster than that.
        too_fast: Whether the trend rises faster than a rare population can grow.
        reach: If the latest estimate is too high to be true, the most that it could be.
        survey_scale: That over the latest estimate, or else 1.
    """

    trend: Trend | None = None
    decline: bool = False
    status: tuple[float, float] = USUAL_STATUS
    bycatch_rate: float = 0.0
    unexplained: bool = False
    too_fast: bool = False
    reach: float | None = None
    survey_scale: float = 1.0


def evidence_of(
    area: AreaData, growth: float | None, *, bycatch_bias: float = 1.0, survey_bias: float = 1.0
) -> SurveyEvidence:
    """`growth` is the yearly growth of a rare population. Without it, no rise is too fast."""
    surveys = area.surveys
    usable = (surveys.estimates > 0) & ~np.isnan(surveys.cvs)
    if usable.sum() < 2:
        return SurveyEvidence()
    years, logs = surveys.years[usable].astype(float), np.log(surveys.estimates[usable])
    # The share of animals seen has one error in every count, so it cannot bend the trend.
    sampling = np.log1p(surveys.cvs[usable] ** 2) - math.log1p(area.seen_cv**2)
    variances = np.maximum(sampling, 0) + _PROCESS_VARIANCE
    cautious = _understatement(years, logs, variances) * variances

    trend, peak = _fit(years, logs, variances), int(logs.argmax())
    if 0 < peak < len(logs) - 1:
        since = _fit(years[peak:], logs[peak:], cautious[peak:])
        if since.slope < -_SURE * since.error:
            trend = since

    falls = []  # each on the scale of logarithms, with its standard error
    if trend.falls:
        span = trend.last_year - trend.first_year
        falls.append((trend.slope * span, trend.error * span))
    drop, error = logs[-1] - logs[peak], math.sqrt(cautious[-1] + cautious[peak])
    if drop < -_SURE * error:
        falls.append((drop, error))

    rate = 0.0
    if area.known is not None:
        during = range(trend.first_year, trend.last_year)
        reported = fmean(area.known.in_year(year) / trend.abundance(year) for year in during)
        rate = reported * bycatch_bias * survey_bias
    too_fast, reach = False, None
    if growth is not None:
        too_fast = trend.slope - math.log1p(growth) > _LIKELY * trend.error
        reach = _exceeded_reach(years, logs, variances[-1], growth)
    return SurveyEvidence(
        trend=trend,
        decline=bool(falls),
        status=_status_after(falls),
        bycatch_rate=rate,
        unexplained=trend.slope + rate < -_LIKELY * trend.error,
        too_fast=too_fast,
        reach=reach,
        survey_scale=1.0 if reach is None else reach / math.exp(logs[-1]),
    )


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


def _understatement(years: Floats, logs: Floats, variances: Floats) -> float:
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


def status_below(most: float) -> float:
    """The lowest status to try, where the data alone leave `most`: more may have come before."""
    hundredths = math.floor(75 * most - 1e-9)  # a tie goes down, whatever the machine's last bit
    return min(USUAL_STATUS[0], max(hundredths, 1) / 100)


def _status_after(falls: list[tuple[float, float]]) -> tuple[float, float]:
    """A stock was at most at K before it fell. Of two falls, each end is the lower."""
    low, high = USUAL_STATUS
    for fall, error in falls:
        low = min(low, status_below(math.exp(fall)))
        high = min(high, round(math.exp(fall + _LIKELY * error), 3))
    return low, max(low, high)


def _exceeded_reach(years: Floats, logs: Floats, variance: float, growth: float) -> float | None:
    """The most that any of the three surveys before the last could have grown to, if too little."""
    reach = (logs[-4:-1] + (years[-1] - years[-4:-1]) * math.log1p(growth)).max()
    least = logs[-1] - _TWENTIETH_PERCENTILE * math.sqrt(variance)
    return math.exp(reach) if least > reach else None
