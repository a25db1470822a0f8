"""Made-up porpoise stocks, and what a separate implementation made of their surveys."""

from typing import NamedTuple

import numpy as np

from mse.stock.areas import AreaData
from mse.stock.bycatch import KnownBycatch
from mse.stock.findings import findings
from mse.stock.trend import evidence_of
from mse.tables import Surveys

GROWTH = 0.04
YEARS = np.arange(2000, 2025, 4)


def area(years, estimates, cv, bycatch=20.0):
    """`bycatch` is a number for every year, or a figure for each of some years."""
    surveys = Surveys(
        area=None,
        years=np.array(years),
        estimates=np.array(estimates, dtype=float),
        cvs=np.broadcast_to(cv, len(years)).astype(float),
    )
    by_year = bycatch if isinstance(bycatch, dict) else {2020: bycatch}
    return AreaData(surveys, known=KnownBycatch(by_year))


def on_trend(change, years=YEARS):
    return 10_000 * (1 + change) ** (np.array(years) - 2024.0)


def codes(data):
    return {one.code for one in findings(data, evidence_of(data, GROWTH), GROWTH)}


class Known(NamedTuple):
    data: AreaData
    slope: float
    error: float
    bycatch_rate: float
    status: tuple[float, float]
    findings: set[str]


_FALL, _UNEXPLAINED = {"decline"}, {"decline", "unexplained-decline"}
_KILLED = {year: 0.05 * on_trend(-0.03, year) for year in range(2000, 2025)}
STOCKS = {
    "Level": Known(area(YEARS, on_trend(0), 0.15), 0, 0.0085, 0.0020, (0.3, 0.9), set()),
    "Falling 3 %": Known(
        area(YEARS, on_trend(-0.03), 0.15), -0.0305, 0.0085, 0.0014, (0.3, 0.673), _UNEXPLAINED
    ),
    "Falling 3 %, with 5 % killed": Known(
        area(YEARS, on_trend(-0.03), 0.15, _KILLED), -0.0305, 0.0085, 0.05, (0.3, 0.673), _FALL
    ),
    "From 100,000 to 5,000": Known(
        area(range(2000, 2025, 8), [100_000, 40_000, 15_000, 5000], 0.1),
        *(-0.1246, 0.0079, 0.0011, (0.03, 0.069), _UNEXPLAINED),
    ),
    "A crash, and a slow rise": Known(
        area(range(2000, 2025, 6), [100_000, 10_000, 12_000, 15_000, 20_000], 0.1),
        *(-0.0469, 0.0493, 0.0010, (0.14, 0.278), _FALL),
    ),
    "A fall from a peak": Known(
        area([2005, 2016, 2022], [27_900, 42_300, 14_400], [0.39, 0.3, 0.21], 862),
        *(-0.1796, 0.0644, 0.0334, (0.25, 0.643), _UNEXPLAINED),
    ),
    "Rising 8 %": Known(
        area(YEARS, on_trend(0.08), 0.1),
        *(0.0770, 0.0067, 0.0060, (0.3, 0.9), {"fast-growth", "high-last-survey"}),
    ),
    "Level, then 25,000": Known(
        area(YEARS, [10_000] * 6 + [25_000], [0.1] * 6 + [0.5]),
        *(0.0036, 0.0082, 0.0020, (0.3, 0.9), {"high-last-survey"}),
    ),
}


def share_called_declining(change, trials, *, years=YEARS, cv=0.15, true_cv=None, seed=1):
    """Of stocks on a trend, surveyed with lognormal errors."""
    spread = np.sqrt(np.log1p((true_cv or cv) ** 2))
    errors = np.exp(spread * np.random.default_rng(seed).normal(size=(trials, len(years))))
    stocks = (AreaData(area(years, on_trend(change, years) * one, cv).surveys) for one in errors)
    return np.mean([evidence_of(stock, GROWTH).decline for stock in stocks])
