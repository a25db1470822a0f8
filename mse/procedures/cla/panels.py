"""Simpson's rule along a span of the CLA's posterior, and the table that it fills."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.lane_math import exp, inner, log
from mse.numerics.lanes import (
    Lanes,
    Mask,
    Slim,
    double,
    largest,
    like,
    load,
    maximum,
    minimum,
    safe_power,
    some,
    sqrt,
    store,
    total,
    where,
)
from mse.procedures.cla.model import BiasPrior, Block
from mse.procedures.cla.span import Point, Roughness, Span, point_at, roughness

# A table has a row for each panel, these columns, and a lane for each growth rate. A sweep's first
# row holds no mass. Masses are weighted for the integral over growth rate.
Table = NDArray[np.float64]
CUMULATIVE = 0  # the mass up to the end of the panel
MASSES = 1  # three columns: the density at its start, middle and end, times its width
LIMITS = 4  # three columns: the nominal limit there
DEPLETION, LOG_BIAS = 7, 8  # at the end of the panel
COLUMNS = 9
FULL = -1  # in place of a row: the table is too short

# These set the error at a fineness of 1, which scripts/validation/limits.py measures.
PANEL = 0.5  # the widest panel, in position or in the log odds of depletion
PANEL_DEVIATIONS = 1.3  # and in standard deviations of the likelihood
TAIL_WIDENING = 0.5  # how panels widen for each unit of position by which they precede the bulk
ZEROS_CURVATURE = 4.0  # the most curvature from zero estimates that counts, over 1 + precision
FELT_WITHIN = 2.5  # standard deviations: how near an end of the prior on bias has an effect
APPROACH = 0.4  # the share of the way to the upper end of that prior that a panel may cover
LOWER_APPROACH = 0.05  # and to the lower end
CLIMB = 2.0 * PANEL  # the rise in log-likelihood that is allowed in a panel of that approach
CAP_GROWTH = 0.4  # of `Progress.widest`, from one panel to the next
LAST_PANEL = 1.2  # how far a panel is stretched to finish its span
RELAXATION = 0.08  # how steps widen, and panels twice as much, for each unit of slack
NEGLIGIBLE = 4e-5  # the share of the mass that may be left
NEIGHBOURS = 0.1  # the share of all lanes' mass that a lane past its peak may count as its own

HEADROOM = 20.0  # how far a log density may exceed the table's scale
LEAST_ROOT_PRECISION = 1e-9  # for data in which every estimate is zero
BELOW_FLOOR = 20.0  # a mass this far below the least that `exp` gives stands in for zero


class Progress(NamedTuple):
    """How far a sweep has come."""

    row: int  # the table's next free row
    scale: float  # every mass in the table is divided by exp(scale)
    here: Point
    peak: Slim  # the highest exponent so far
    slack: Slim  # 0, or about the log of the mass found over the mass that is left
    widest: Slim  # a cap on the panels, where the prior on depletion makes the posterior steep
    active: Mask


class Stretch(NamedTuple):
    """The part of a span that is to be integrated: from `start` to its end, in some lanes."""

    span: Span
    start: Slim
    bulk: Slim  # the position before which the posterior thins out
    lanes: Mask


Triple = tuple[Lanes, Lanes, Lanes]  # at a panel's start, middle and end


@inner
def record(table: Table, row: int, masses: Triple, limits: Triple, end: Point) -> Lanes:
    """Store a panel. Returns the mass up to its end."""
    mass = (masses[0] + 4.0 * masses[1] + masses[2]) * (1 / 6)
    cumulative = load(table, row - 1, CUMULATIVE) + mass
    store(table, row, CUMULATIVE, cumulative)
    for index in range(3):
        store(table, row, MASSES + index, masses[index])
        store(table, row, LIMITS + index, limits[index])
    store(table, row, LOG_BIAS, double(end.log_bias))
    return cumulative


@inner
def _mass(point: Point, width: Slim, scale: float) -> Lanes:
    return double(width * point.height * exp(point.log_height - scale))


@inner
def _clearance(log_bias: Slim, prior: BiasPrior) -> Slim:
    """How many standard deviations the log bias can rise before it feels an end of its prior."""
    ahead = (prior.high - log_bias) * prior.root_precision - FELT_WITHIN
    if prior.low == -math.inf:
        return ahead
    short = (prior.low - log_bias) * prior.root_precision
    return where(short < -FELT_WITHIN, ahead, LOWER_APPROACH * short)


@inner
def _width(here: Point, before_bulk: Slim, rough: Roughness, block: Block) -> Slim:
    """The widest panel from `here` that can follow the prior, the misfit and the bias."""
    width = PANEL / rough.odds_slope * (1.0 + TAIL_WIDENING * maximum(before_bulk - 1.0, 0.0))
    zeros = minimum(here.zeros, ZEROS_CURVATURE + ZEROS_CURVATURE * block.precision)
    width = minimum(width, PANEL_DEVIATIONS / sqrt(rough.curvature + zeros))
    # A likelihood that climbs steeply to a cut-off piles its mass there: close in by degrees.
    deviation = 1.0 / (rough.bias_slope * max(block.bias.root_precision, LEAST_ROOT_PRECISION))
    clear = _clearance(here.log_bias, block.bias) * deviation
    clear = minimum(clear, maximum(APPROACH * clear, CLIMB / rough.fall))
    return minimum(width, maximum(clear, PANEL_DEVIATIONS * deviation))


@inner
def _shrink(table: Table, rows: int, factor: float) -> None:
    for row in range(rows):
        for column in range(LIMITS):
            store(table, row, column, load(table, row, column) * factor)


@inner
def integrate(stretch: Stretch, block: Block, table: Table, progress: Progress) -> Progress:
    """Add the stretch's panels to the table, or as many as come before the rest is negligible."""
    span, position, bulk, moving = stretch
    row, scale, here, peak, slack, widest, active = progress
    here = where(moving, point_at(position, span, block), here)
    rough, weight, fineness = roughness(span), block.weight, block.fineness
    negligible = math.log(NEGLIGIBLE / fineness**4)
    floor = -safe_power(weight)
    tiny = math.exp(floor - BELOW_FLOOR)
    while some(moving):
        if row + 2 >= len(table):
            return Progress(FULL, scale, here, peak, slack, widest, active)
        width = minimum(_width(here, bulk - position, rough, block), widest)
        width *= (1.0 + 2.0 * RELAXATION * slack) * (1.0 / fineness)
        left = span.end - position
        closing = left < LAST_PANEL * width
        width = where(moving, where(closing, left, minimum(width, 0.5 * left)), 0.0)
        widest = where(moving, widest * (1.0 + CAP_GROWTH / fineness), widest)

        start = here
        middle = where(moving, point_at(position + 0.5 * width, span, block), here)
        width = (position + width) - position  # the step that is really taken, once rounded
        position += width
        here = where(moving, point_at(position, span, block), here)
        highest = maximum(maximum(start.log_height, middle.log_height), here.log_height)
        if some(highest > scale + HEADROOM):
            _shrink(table, row, math.exp(scale - largest(highest)))
            scale = largest(highest)
        width *= weight
        masses = _mass(start, width, scale), _mass(middle, width, scale), _mass(here, width, scale)
        limits = double(start.limit), double(middle.limit), double(here.limit)
        found = like(weight, record(table, row, masses, limits, here))
        store(table, row, DEPLETION, double(here.spare) + block.settings.min_depletion)
        row += 1

        peak = maximum(maximum(start.exponent, middle.exponent), maximum(here.exponent, peak))
        falling = here.exponent < peak - 1.0
        found += where(falling, like(found, NEIGHBOURS * total(found)), tiny)
        # The log of the mass that is left over that found. Below the floor of `exp` the masses say
        # nothing, so a lane that may yet climb goes by the prior alone.
        level = here.exponent - scale
        blind = (level < floor) & ~falling
        remainder = log(here.spare * where(blind, 1.0, weight * here.factor / found) + tiny)
        remainder = where(moving, remainder + where(blind, 0.0, level), 0.0)
        slack = where(moving, maximum(-remainder - 1.0, 0.0), slack)
        active = active & ~(remainder < negligible)
        moving = moving & active & ~closing
    return Progress(row, scale, here, peak, slack, widest, active)
