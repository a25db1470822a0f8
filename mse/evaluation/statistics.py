"""Performance statistics: one number for each replicate and subpopulation.

A statistic is declared once, in STATISTICS. Tables, objectives, comparisons and figures take it
from there. Time runs along the last axis, and infinity stands for "not by the end of the run".
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mse.evaluation.series import Series
from mse.numerics.arrays import Floats

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
Z_95 = 1.959963984540054  # standard errors on each side of a 95 % interval


@dataclass(frozen=True)
class Statistic:
    """`function` gives its value for each replicate and subpopulation of a batch."""

    label: str
    unit: str
    function: Callable[[Series], Floats]


@functools.lru_cache(maxsize=2)  # several statistics of one batch rest on each of these
def _recovered(series: Series) -> Floats:
    return recovery_year(series.status, series.target)


@functools.lru_cache(maxsize=1)
def _of_limits(series: Series) -> tuple[Floats, Floats, Floats]:
    return limit_statistics(series.limits, series.durations, series.set_in)


_OF_K, _YEARLY = "share of K", "animals a year"
STATISTICS = {
    "start_status": Statistic("Initial status", _OF_K, lambda s: s.status[..., 0]),
    "final_status": Statistic("Final status", _OF_K, lambda s: s.status[..., -1]),
    "min_status": Statistic("Lowest status", _OF_K, lambda s: s.status.min(axis=-1)),
    "mean_status": Statistic("Mean status", _OF_K, lambda s: s.status.mean(axis=-1)),
    "start_abundance": Statistic(
        "Initial abundance", "animals", lambda s: s.abundance[..., 0].astype(np.int64)
    ),
    "final_abundance": Statistic(
        "Final abundance", "animals", lambda s: s.abundance[..., -1].astype(np.int64)
    ),
    "recovery_year": Statistic("Time to recover", "years", _recovered),
    "recovery_delay": Statistic(
        "Recovery delay",
        "years",
        lambda s: recovery_delay(_recovered(s), _recovered(s.unfished), s.model.years),
    ),
    "mean_bycatch": Statistic("Mean bycatch", _YEARLY, lambda s: s.bycatch.mean(axis=-1)),
    "mean_bycatch_rate": Statistic(
        "Mean bycatch rate", "share of the population", lambda s: s.bycatch_rate.mean(axis=-1)
    ),
    "mean_limit": Statistic("Mean limit of its areas", _YEARLY, lambda s: _of_limits(s)[0]),
    "limit_cv": Statistic("CV of the limit", "", lambda s: _of_limits(s)[1]),
    "limit_change": Statistic("Change between limits", "share", lambda s: _of_limits(s)[2]),
    "recovery_delay_share": Statistic(
        "Recovery delay",
        "share of the time to recover with no bycatch",
        lambda s: recovery_delay_share(_recovered(s), _recovered(s.unfished)),
    ),
}


def recovery_year(status: Floats, target: float) -> Floats:
    """The first year with status at or above `target`."""
    reached = status >= target
    return np.where(reached.any(axis=-1), reached.argmax(axis=-1), np.inf)


def recovery_delay(year: Floats, year_without_bycatch: Floats, years: int) -> Floats:
    """How much later than without bycatch the same replicate recovers.

    If only the run without bycatch fails to recover, it is taken to do so just after the end.
    """
    return year - np.minimum(year_without_bycatch, years + 1)


def recovery_delay_share(year: Floats, year_without_bycatch: Floats) -> Floats:
    """The delay over the years that the same replicate takes without bycatch.

    It is NaN for one that has no recovery to make, or that makes none even without bycatch.
    """
    timed = (year_without_bycatch > 0) & np.isfinite(year_without_bycatch)
    without = np.where(timed, year_without_bycatch, np.nan)
    return (year - without) / without


def delay_quantiles(
    year: Floats, year_without_bycatch: Floats
) -> tuple[Floats, Floats, int, float]:
    """For one population: the quantiles of delay and of its share, how many replicates are behind
    them, and the share of those that have not recovered.

    They are the ones that have a share. If none had to recover there is no delay; and if none of
    those that had to does so even without bycatch, the quantiles are NaN.
    """
    share = recovery_delay_share(year, year_without_bycatch)
    timed = ~np.isnan(share)
    if not timed.any():
        same = np.full(len(QUANTILES), np.nan if year_without_bycatch.any() else 0.0)
        return same, same, 0, float(same[0])
    delay = year[timed] - year_without_bycatch[timed]
    return (
        quantiles(delay),
        quantiles(share[timed]),
        int(timed.sum()),
        float(np.isinf(delay).mean()),
    )


def quantiles(
    values: Floats, levels: Sequence[float] = tuple(QUANTILES.values()), *, in_place: bool = False
) -> Floats:
    """Quantiles along the last axis, interpolated as NumPy and R do by default.

    Infinity ranks last, and makes infinite any quantile that it has a share in.
    """
    ordered = values if in_place else values.copy()
    ordered.sort(axis=-1)
    position = np.round(np.asarray(levels) * (values.shape[-1] - 1), 9)
    low, high = (
        ordered[..., np.floor(position).astype(int)],
        ordered[..., np.ceil(position).astype(int)],
    )
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), np.inf, low + (high - low) * (position % 1))


def proportion(successes: float, trials: float) -> tuple[float, float, float, float]:
    """An estimated probability, its Monte Carlo standard error, and Wilson's 95 % interval."""
    share, z = successes / trials, Z_95
    centre = (share + z**2 / (2 * trials)) / (1 + z**2 / trials)
    half = z * (share * (1 - share) / trials + (z / (2 * trials)) ** 2) ** 0.5 / (1 + z**2 / trials)
    error = (share * (1 - share) / trials) ** 0.5
    return share, error, min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share)


def years_of_limits(years: int, interval: int, lag: int) -> list[int]:
    """When a procedure sets a new limit. The first applies at once."""
    return [0, *range(interval + lag, years, interval)]


def limit_statistics(
    limits: Floats, durations: Floats, set_in: Sequence[int] | None = None
) -> tuple[Floats, Floats, Floats]:
    """The mean and CV over years of limits that last `durations`, and their relative change.

    The last is the sum of the changes between successive limits, over the sum of their midpoints.
    It compares those that begin in the years `set_in`, since the many small steps of a phase-out
    would drown the changes that surveys bring.
    """
    if limits.shape[-1] == 0:
        nothing = np.zeros(limits.shape[:-1])
        return nothing, nothing, nothing
    weights = durations / durations.sum()
    mean = (limits * weights).sum(axis=-1)
    spread = np.sqrt(((limits - mean[..., None]) ** 2 * weights).sum(axis=-1))
    if set_in is not None:
        limits = limits.compress(np.isin(np.cumsum(durations) - durations, set_in), axis=-1)
    changes = np.abs(np.diff(limits, axis=-1)).sum(axis=-1)
    level = (limits[..., 1:] + limits[..., :-1]).sum(axis=-1) / 2
    return mean, spread / np.maximum(mean, 1e-300), changes / np.maximum(level, 1e-300)
