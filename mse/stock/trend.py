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

from mse.biology.trend import LIKELY, PROCESS_VARIANCE, SURE, Trend, fit_trend, understatement
from mse.numerics.arrays import Floats
from mse.stock.areas import AreaData

USUAL_STATUS = (0.3, 0.9)  # Wade (1998) tests recovery from 0.3
_TWENTIETH_PERCENTILE = 0.8416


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
    variances = np.maximum(sampling, 0) + PROCESS_VARIANCE
    trend = fit_trend(years, logs, variances)

    falls = []  # each on the scale of logarithms, with its standard error
    if trend.falls:
        span = trend.last_year - trend.first_year
        falls.append((trend.slope * span, trend.error * span))
    cautious, peak = understatement(years, logs, variances) * variances, logs.argmax()
    drop, error = logs[-1] - logs[peak], math.sqrt(cautious[-1] + cautious[peak])
    if drop < -SURE * error:
        falls.append((drop, error))

    rate = 0.0
    if area.known is not None:
        during = range(trend.first_year, trend.last_year)
        reported = fmean(area.known.in_year(year) / trend.abundance(year) for year in during)
        rate = reported * bycatch_bias * survey_bias
    too_fast, reach = False, None
    if growth is not None:
        too_fast = trend.slope - math.log1p(growth) > LIKELY * trend.error
        if usable[-1]:  # the limit rests on the latest survey, and not on the last that is usable
            reach = _exceeded_reach(years, logs, variances[-1], growth)
    return SurveyEvidence(
        trend=trend,
        decline=bool(falls),
        status=_status_after(falls),
        bycatch_rate=rate,
        unexplained=trend.falls_faster_than(rate),
        too_fast=too_fast,
        reach=reach,
        survey_scale=1.0 if reach is None else reach / math.exp(logs[-1]),
    )


def status_below(most: float) -> float:
    """The lowest status to try, where the data alone leave `most`: more may have come before."""
    hundredths = math.floor(75 * most - 1e-9)  # a tie goes down, whatever the machine's last bit
    return min(USUAL_STATUS[0], max(hundredths, 1) / 100)


def _status_after(falls: list[tuple[float, float]]) -> tuple[float, float]:
    """A stock was at most at K before it fell. Of two falls, each end is the lower."""
    low, high = USUAL_STATUS
    for fall, error in falls:
        low = min(low, status_below(math.exp(fall)))
        high = min(high, round(math.exp(fall + LIKELY * error), 3))
    return low, max(low, high)


def _exceeded_reach(years: Floats, logs: Floats, variance: float, growth: float) -> float | None:
    """The most that any of the three surveys before the last could have grown to, if too little."""
    reach = (logs[-4:-1] + (years[-1] - years[-4:-1]) * math.log1p(growth)).max()
    least = logs[-1] - _TWENTIETH_PERCENTILE * math.sqrt(variance)
    return math.exp(reach) if least > reach else None
