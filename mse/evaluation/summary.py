"""From each replicate's statistics to a trial's rows of the table `summary`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.evaluation.statistics import QUANTILES, delay_quantiles, proportion, quantiles
from mse.numerics.arrays import Floats

_DELAYS = ("recovery_delay", "recovery_delay_share")
_WITHOUT_A_MEAN = ("start_status", "recovery_year", *_DELAYS)  # the last three may be infinite
_NO_FALL = 0.005  # of K: so little below the target is no fall that a reader would call one


def summarised(
    values: Mapping[str, Floats], unfished_year: Floats, target: float
) -> dict[str, Any]:
    """Columns with a row for each subpopulation.

    Args:
        values: Each statistic, by replicate and subpopulation.
        unfished_year: The same replicates' year of recovery without bycatch.
        target: The status that counts as recovered.
    """
    names = list(values)
    stacked = np.array([values[name].T for name in names], dtype=float)
    own, unfished = dict(zip(names, stacked, strict=True)), unfished_year.T
    year, final = own["recovery_year"], own["final_status"]
    stocks, count = year.shape
    shares = np.array([proportion(int(hits), count) for hits in (final >= target).sum(axis=1)])
    fell = (final < target - _NO_FALL) | ((year == 0) & (own["min_status"] < target / 2))
    columns = {
        "subpopulation": np.arange(stocks),
        "replicates": np.full(stocks, count),
        "target_status": np.full(stocks, target),
        "start_status": np.median(own["start_status"], axis=1),
        "p_target": shares[:, 0],
        "p_target_se": shares[:, 1],
        "never_recovered": np.isinf(year).mean(axis=1),
        "extinct": (own.get("final_abundance", final) == 0).mean(axis=1),
        "fell_back": (fell & np.isfinite(year)).mean(axis=1),
    }
    spans = dict(zip(names, quantiles(stacked), strict=True))
    *delays, timed, unfinished = map(
        np.array, zip(*map(delay_quantiles, year, unfished), strict=True)
    )
    spans |= zip(_DELAYS, delays, strict=True)
    for name, span in spans.items():
        columns |= {f"{name}_{level}": span[:, i] for i, level in enumerate(QUANTILES)}
    with np.errstate(invalid="ignore"):
        means, errors = stacked.mean(axis=2), stacked.std(axis=2) / np.sqrt(max(count - 1, 1))
    for name, mean, error in zip(names, means, errors, strict=True):
        if name not in _WITHOUT_A_MEAN:
            columns |= {name: mean, f"{name}_se": error}
    return columns | {"delay_replicates": timed, "delay_unfinished": unfinished}
