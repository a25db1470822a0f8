"""The CLA's population model and likelihood, for sixteen growth rates at once.

A trajectory is indexed by u = 1/K and followed as its loss, K − N, which keeps its digits when the
population is near K. Every year's deficit, 1 − N/K, rises with u, until the population crashes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.lane_math import exp, inner, log, raised, scaled_tail
from mse.numerics.lanes import (
    Lanes,
    Mask,
    Slim,
    double,
    filled,
    like,
    maximum,
    minimum,
    multiply_add,
    where,
)

CHECK_EVERY = 15  # years, at most, between two looks at how near the crash is
FOLD = 4.0  # see `Trajectory.reach`
LEAST_DEPLETION = 1e-30  # stands in for that of a crashed trajectory, whose logarithm is taken
SERIES_BELOW = 1e-6  # a deficit so small that 1 − (1 − deficit)^z would lose its digits
# Up to this growth rate, a crashed trajectory of the cubic stays crashed unless a year's bycatch
# exceeds K. With more, it could swing from far below zero to above it.
FASTEST_CUBIC = 0.3
FIXED_BIAS = 0.03  # a prior on bias narrower than this, in the likelihood's standard deviations


class CLAConstants(NamedTuple):
    """The CLA's settings of the same names."""

    quantile: float
    protection_level: float
    density_shape: float
    min_growth_rate: float
    max_growth_rate: float
    min_bias: float
    max_bias: float
    min_depletion: float
    max_depletion: float


class Data(NamedTuple):
    """One data set. The bycatch starts no later than the first survey."""

    bycatch: NDArray[np.float64]
    total_bycatch: float
    most_bycatch: float  # in one year
    survey_times: NDArray[np.int64]  # years of bycatch before each survey
    precisions: NDArray[np.float64]  # w / log(1 + CV²), or 0 for a zero estimate
    log_estimates: NDArray[np.float64]  # less `mean_log_estimate`
    mean_log_estimate: float  # weighted by precision
    precision: float  # their sum
    zero_weight: float  # w / zero_scale
    zero: float  # its type, single or double, is that of all `Slim` lanes


class Trajectory(NamedTuple):
    """All that the posterior needs of a trajectory. Each `_slope` is a derivative by log u.

    The four summaries are smooth in u, down to u = 0.
    """

    u: Lanes
    # How far u can rise before the summaries change wildly: the least distance at which a tangent
    # takes a year's depletion to zero, or lowers it by 1 / FOLD. The latter foresees the fold at
    # which the bycatch comes to exceed the largest sustainable yield.
    reach: Lanes
    log_odds: Slim  # log(final deficit / (final depletion − its minimum) / u)
    log_odds_slope: Slim
    shortfall: Slim  # the weighted mean of −log(N/K) over the surveys
    shortfall_slope: Slim
    misfit: Slim  # half the weighted sum of squares of the log residuals, about their mean
    misfit_slope: Slim
    unseen: Slim  # the sum of N/K over the zero estimates
    unseen_slope: Slim


@inner
def _year(
    loss: Lanes, slope: Lanes, u: Lanes, bycatch: float, rate: Lanes, settings: CLAConstants
) -> tuple[Lanes, Lanes]:
    """The loss a year later (Eq 22), and the derivative of the deficit by u."""
    shape = settings.density_shape
    if shape == 2.0 and settings.max_growth_rate <= FASTEST_CUBIC:
        # Horner's rule, whose steps the derivative shares. It just fits sixteen registers.
        cube = -rate * u * u
        bend = multiply_add(cube, loss, 3.0 * rate * u)
        kept = multiply_add(bend, loss, 1.0 - 2.0 * rate)
        derivative = multiply_add(multiply_add(cube, loss, bend), loss, kept)
        return multiply_add(kept, loss, bycatch), multiply_add(slope, derivative, bycatch)
    deficit = loss * u
    left = maximum(1.0 - deficit, LEAST_DEPLETION)
    series = shape * deficit * (1.0 - (shape - 1.0) / 2.0 * deficit)
    room = where(deficit < SERIES_BELOW, series, 1.0 - raised(left, shape))
    derivative = 1.0 + rate * (room - shape * (1.0 - room))
    return loss - rate / u * left * room + bycatch, slope * derivative + bycatch


@inner
def project(u: Lanes, rate: Lanes, data: Data, settings: CLAConstants) -> tuple[Trajectory, Mask]:
    """The trajectories from K = 1/u, and which of them end above the least depletion."""
    loss = slope = filled(0.0)
    zero = like(data.zero, 0.0)
    steepest = shortfall = shortfall_slope = misfit = misfit_slope = unseen = unseen_slope = zero
    year, survey, years, precision_so_far = 0, 0, len(data.bycatch), 0.0
    while year < years or survey < len(data.survey_times):
        due = data.survey_times[survey] if survey < len(data.survey_times) else years + 1
        stop = min(due, year + CHECK_EVERY, years)
        for index in range(np.uint64(year), np.uint64(stop)):
            loss, slope = _year(loss, slope, u, data.bycatch[index], rate, settings)
        year = stop
        depletion = maximum(like(zero, 1.0 - loss * u), LEAST_DEPLETION)
        fall = like(zero, slope * u)
        log_fall = fall / depletion
        steepest = maximum(maximum(log_fall, FOLD * fall), steepest)
        if year == due:
            precision = data.precisions[survey]
            if precision > 0.0:  # Welford's running mean and squares, as sums would cancel
                precision_so_far += precision
                share = precision / precision_so_far
                residual = data.log_estimates[survey] - log(depletion) - shortfall
                change = log_fall - shortfall_slope
                shortfall += share * residual
                shortfall_slope += share * change
                weighted = precision * (1.0 - share) * residual
                misfit += weighted * residual
                misfit_slope += weighted * change
            else:
                unseen += depletion
                unseen_slope -= fall
            survey += 1

    spare = (1.0 - settings.min_depletion) - loss * u
    inverse = 1.0 / spare
    final_fall = slope * u * inverse
    trajectory = Trajectory(
        u,
        u / maximum(final_fall, double(steepest)),
        like(zero, log(loss * inverse)),
        like(zero, final_fall + (slope - loss) / loss),
        shortfall,
        shortfall_slope,
        0.5 * misfit,
        misfit_slope,
        unseen,
        unseen_slope,
    )
    return trajectory, (spare > 0.0) & (data.most_bycatch * u < 1.0)


class BiasPrior(NamedTuple):
    """Where the ends of the prior on bias cut the likelihood off, as values of the log bias."""

    low: float
    high: float
    root_precision: float


class Block(NamedTuple):
    """What stays the same through a sweep: its growth rates, and the data without their series."""

    rate: Lanes
    weight: Slim  # of each rate, in the integral over growth rate
    fineness: float  # steps and panels shrink in proportion to it
    settings: CLAConstants
    bias: BiasPrior
    mean_log_estimate: float
    precision: float
    zero_weight: float


@inner
def block_of(
    rate: Lanes, weight: Lanes, fineness: float, data: Data, settings: CLAConstants
) -> Block:
    shift = 1.0 / data.precision if data.precision > 0.0 else 0.0
    low = math.log(settings.min_bias) - shift if settings.min_bias > 0.0 else -math.inf
    bias = BiasPrior(low, math.log(settings.max_bias) - shift, math.sqrt(data.precision))
    mean, precision = data.mean_log_estimate, data.precision
    slim_weight = like(data.zero, weight)
    return Block(rate, slim_weight, fineness, settings, bias, mean, precision, data.zero_weight)


@inner
def over_bias(log_bias: Slim, prior: BiasPrior) -> tuple[Slim, Slim]:
    """Eq 23's integral over bias, as (a, b) with the value a · exp(b), so that none underflows.

    `log_bias` is the mean log residual. Up to a constant, the integral is exp(log_bias) times the
    normal probability between the ends of the prior.
    """
    if prior.root_precision == 0.0:
        return like(log_bias, 1.0), like(log_bias, 0.0)
    upper = (prior.high - log_bias) * prior.root_precision
    if prior.low == -math.inf:
        tail, exponent = scaled_tail(abs(upper)), -0.5 * upper * upper
        inside = upper > 0.0
        return where(inside, 1.0 - tail * exp(exponent), tail), log_bias + where(
            inside, 0.0, exponent
        )
    lower = (prior.low - log_bias) * prior.root_precision
    if (prior.high - prior.low) * prior.root_precision < FIXED_BIAS:
        return like(log_bias, 1.0), log_bias - 0.125 * (upper + lower) * (upper + lower)
    near, far = minimum(abs(upper), abs(lower)), maximum(abs(upper), abs(lower))
    inside, exponent = (lower < 0.0) & (upper > 0.0), -0.5 * near * near
    far_tail = scaled_tail(far) * exp(-0.5 * far * far - exponent)
    tails = scaled_tail(near) + where(inside, far_tail, -far_tail)
    return where(inside, 1.0 - tails * exp(exponent), tails), log_bias + where(
        inside, 0.0, exponent
    )
