"""Refining the CLA's integral until its estimated error is small enough.

Growth rates come in blocks of sixteen Gauss nodes, crowded round a focus: the rates at which the
nominal limit passes its quantile. Each attempt estimates its own error and a better focus.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.compilation import kernel
from mse.numerics.lane_math import exp, inner
from mse.numerics.lanes import load, maximum, minimum, store
from mse.procedures.cla.model import CLAConstants, Data, block_of
from mse.procedures.cla.panels import FULL
from mse.procedures.cla.quantile import (
    GAUSS,
    NODES,
    RATE,
    WEIGHT,
    WEIGHTS,
    Attempt,
    Workspace,
    conclude,
)
from mse.procedures.cla.sweep import sweep

MOST_ATTEMPTS = 16
MOST_BLOCKS = 64
FINEST = 12.0
FINEST_CARRIED = 1.5  # to the next survey
LEAST_FOR_SINGLES = 1e-6  # animals caught in all. With fewer, positions may be out of range
MOST_UNSWEPT = 0.01  # of the probability. With more, the limit would be a guess

# The worst error in a probability that sweeps have been seen to make, at a fineness of 1.
SWEEP_ERROR, SWEEP_ERROR_PER_LEVERAGE = 7e-4, 5e-4
FINE_ORDER, COARSE_ORDER = 3, 5  # the power of fineness by which it falls, above and below 1

ERROR_SHARE = 0.6  # of the error allowed: the rates, or the sweep, are refined if theirs is more
AIMED_SHARE = 0.55  # and a sweep is refined to make this much
MOVED, NARROWED = 0.5, 0.6  # a focus is new if it shifts by, or shrinks to, this share of spread
PATIENCE = 4  # attempts in which a new focus is tried before more rates are
LAYER_ERROR, MOST_LAYER_ERROR = 4.0, 0.6  # see `_layer_error`
LAYER_SPREAD = 2.0  # of a focus on that layer, over the lowest rate


class Batch(NamedTuple):
    """The fields of `Data`, with a row for each data set."""

    bycatch: NDArray[np.float64]
    total_bycatch: NDArray[np.float64]
    most_bycatch: NDArray[np.float64]
    survey_times: NDArray[np.int64]
    precisions: NDArray[np.float64]
    log_estimates: NDArray[np.float64]
    mean_log_estimate: NDArray[np.float64]
    precision: NDArray[np.float64]
    zero_weight: float
    zero: Any


class Accuracy(NamedTuple):
    """When to stop refining, and the least effort to start with."""

    tolerance: float  # relative, in the limit
    floor: float  # an error in a probability that is small enough, however near zero the limit
    blocks: int
    least_fineness: float
    rounding: float = 0.0  # the error of a log density, over its size plus the data's precision


class Plan(NamedTuple):
    """How to make an attempt."""

    centre: float  # of the focus
    spread: float
    blocks: int
    fineness: float


@kernel(inline="always")
def _tabulate(
    data: Data, settings: CLAConstants, plan: Plan, work: Workspace
) -> tuple[bool, float]:
    """Sweep each block of growth rates. Returns whether the table had room, and its scale."""
    centre, spread, blocks, fineness = plan
    low, high = settings.min_growth_rate, settings.max_growth_rate
    start = math.asinh((low - centre) / spread)
    length = (math.asinh((high - centre) / spread) - start) / blocks
    row, scale = 0, -math.inf
    for block in range(blocks):
        rising = exp(start + length * (block + load(GAUSS, 0, NODES)))
        falling = 1.0 / rising
        rate = minimum(maximum(centre + 0.5 * spread * (rising - falling), low), high)
        weight = load(GAUSS, 0, WEIGHTS) * (rising + falling)
        store(work.rules, block, RATE, rate)
        store(work.rules, block, WEIGHT, weight * (0.5 * spread * length))
        work.starts[block] = row
        rates = block_of(rate, weight, fineness, data, settings)
        row, scale = sweep(rates, data, work.table, row, scale)
        if row == FULL:
            return False, scale
    work.starts[blocks], work.starts[blocks + 1] = row, FULL
    return True, scale


@inner
def _sweep_error(fineness: float, leverage: float) -> float:
    gain = fineness**FINE_ORDER if fineness > 1.0 else fineness**COARSE_ORDER
    return (SWEEP_ERROR + SWEEP_ERROR_PER_LEVERAGE * min(leverage, 1.0)) / gain


@inner
def _fineness_for(allowed: float, leverage: float) -> float:
    """The inverse of `_sweep_error`."""
    ratio = _sweep_error(1.0, leverage) / allowed
    return ratio ** (1 / FINE_ORDER if ratio > 1.0 else 1 / COARSE_ORDER)


@inner
def _layer_error(attempt: Attempt, lowest_rate: float, min_growth_rate: float) -> float:
    """The error in a probability from missing the layer next to R = 0.

    There the nominal limit is small whatever K is. With a small limit, the layer in which it is
    passed may be thinner than the lowest rate.
    """
    share = attempt.lowest_share
    error = attempt.leverage * share * min(MOST_LAYER_ERROR, LAYER_ERROR * share)
    return error * (1.0 - min_growth_rate / lowest_rate)


@kernel(inline="always")
def _refine(
    data: Data,
    settings: CLAConstants,
    accuracy: Accuracy,
    kept: NDArray[np.float64],
    work: Workspace,
) -> float:
    """The limit, FULL or NaN. `kept` holds a centre, spread and fineness from survey to survey."""
    if accuracy.rounding and data.total_bycatch < LEAST_FOR_SINGLES:
        return math.nan
    centre, spread, on_layer = kept[0], kept[1], False
    blocks, fineness = accuracy.blocks, max(kept[2], accuracy.least_fineness)
    for count in range(MOST_ATTEMPTS):
        fitted, scale = _tabulate(data, settings, Plan(centre, spread, blocks, fineness), work)
        if not fitted:
            return FULL
        if accuracy.rounding * (data.precision + abs(scale)) > accuracy.tolerance:
            return math.nan
        attempt = conclude(work, blocks, settings.quantile, accuracy.tolerance)
        allowed = max(accuracy.tolerance * attempt.leverage, accuracy.floor)
        too_much, lowest = ERROR_SHARE * allowed, work.rules[0, RATE, 0]
        layer_error = _layer_error(attempt, lowest, settings.min_growth_rate)
        rate_error = max(attempt.error, layer_error)
        sweep_error = _sweep_error(fineness, attempt.leverage)
        more_rates = rate_error > too_much and blocks < MOST_BLOCKS
        finer = sweep_error > too_much and fineness < FINEST
        if math.hypot(rate_error, sweep_error) < allowed or not (more_rates or finer):
            break
        moved = abs(attempt.centre - centre) > MOVED * spread or attempt.spread < NARROWED * spread
        crowded = attempt.error >= attempt.leverage
        on_layer = not crowded and (on_layer or layer_error > too_much)
        if on_layer and layer_error > too_much:
            centre, spread = 0.0, LAYER_SPREAD * lowest
        elif not on_layer:
            centre, spread = attempt.centre, attempt.spread
        if more_rates and (on_layer or not moved or count >= PATIENCE):
            blocks = min(2 * blocks, MOST_BLOCKS)
        if finer:
            fineness = min(_fineness_for(AIMED_SHARE * allowed, attempt.leverage), FINEST)
    if not attempt.unswept < max(allowed, MOST_UNSWEPT):
        return math.nan
    kept[0], kept[1] = attempt.centre, attempt.spread
    kept[2] = min(_fineness_for(too_much, attempt.leverage), FINEST_CARRIED)
    return attempt.limit


@kernel()
def fit(
    batch: Batch,
    first_row: int,
    settings: CLAConstants,
    accuracy: Accuracy,
    plans: NDArray[np.float64],
    work: Workspace,
    limits: NDArray[np.float64],
) -> int:
    """From `first_row` on, find each limit (for ρ = 1) that is NaN, and renew its row of `plans`.

    Returns the first row for which the table was too short, or else the number of rows. A limit
    stays NaN if rounding would spoil it, or if it rests on trajectories so unstable that doubles
    cannot tell their Ks apart.
    """
    for row in range(first_row, len(limits)):
        if not math.isnan(limits[row]):
            continue
        data = Data(
            batch.bycatch[row],
            batch.total_bycatch[row],
            batch.most_bycatch[row],
            batch.survey_times,
            batch.precisions[row],
            batch.log_estimates[row],
            batch.mean_log_estimate[row],
            batch.precision[row],
            batch.zero_weight,
            batch.zero,
        )
        limit = _refine(data, settings, accuracy, plans[row], work)
        if limit == FULL:
            return row
        limits[row] = limit
    return len(limits)
