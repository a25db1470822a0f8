"""Integrating the CLA's posterior over final depletion, for sixteen growth rates at once.

A sweep runs from a huge K towards the K at which the population crashes, and stops when nothing of
weight is left. It works on two scales. Trajectories are few: each step covers a part of the last
one's reach, so the steps shrink as fast as the crash comes near. The span between two of them is
cut into panels of Simpson's rule, narrow enough to follow the likelihood.
"""

from __future__ import annotations

import math

from mse.numerics.lane_math import exp, inner, log
from mse.numerics.lanes import Lanes, Mask, Slim, double, filled, like, minimum, some, store, where
from mse.procedures.cla.model import Block, Data, Trajectory, project
from mse.procedures.cla.panels import (
    COLUMNS,
    DEPLETION,
    FULL,
    RELAXATION,
    Progress,
    Stretch,
    Table,
    integrate,
    record,
)
from mse.procedures.cla.span import Point, Span, below_max_depletion, between

# These set the error at a fineness of 1, with those of the panels.
STEP = 0.7  # the fall in log(edge − u) from one trajectory to the next
FULL_STEP_PRECISION = 30.0  # data more precise than this need shorter steps,
STEP_POWER = 0.2  # by this power of the ratio
LONGEST_STEP = 1.4  # times the intended step; a longer one is taken again
MOST_RELAXATION = 2.0  # slack makes a step three times as long at most
OPENING = 7.0  # how far before the bulk the first panel starts, in position,
OPENING_PER_FINENESS = 3.0  # and how much further for each factor e of fineness
FIRST_CAP = 0.02  # the first panel after a maximum depletion below 1, times 1 + precision
FURTHEST_BACK = 40.0  # how far before the opening that maximum is looked for

FIRST_DEFICIT = 1e-7  # the whole bycatch over the first K
LAST_DIGIT = 1e-15  # a smaller step, as a share of u, would be lost in a double
UNBOUNDED = 1e37  # the nominal limit of a lane that has no mass yet


@inner
def _begin(block: Block, table: Table, row: int, scale: float) -> Progress:
    """Write the row that holds no mass."""
    settings, zero = block.settings, like(block.weight, 0.0)
    never = like(zero, -math.inf)
    for column in range(COLUMNS):
        store(table, row, column, filled(0.0))
    spare = like(zero, settings.max_depletion - settings.min_depletion)
    nowhere = Point(zero, never, zero, never, spare, like(zero, UNBOUNDED), zero, zero)
    widest = math.inf if settings.max_depletion == 1.0 else FIRST_CAP / (1.0 + block.precision)
    return Progress(row + 1, scale, nowhere, never, zero, like(zero, widest), zero < 1.0)


@inner
def _log_bulk(first_reach: Lanes, block: Block) -> Slim:
    """The log of the u below which the posterior thins out at least in proportion to u."""
    bulk = like(block.weight, log(first_reach)) + (1.0 - 0.5 * math.log(1.0 + block.precision))
    if block.precision > 0.0:
        bulk = minimum(bulk, math.log(block.settings.max_bias) - block.mean_log_estimate)
    return bulk


@inner
def _stretch(span: Span, log_bulk: Slim, lanes: Mask, unmoved: Mask, block: Block) -> Stretch:
    """All of the span that the prior allows. A lane's first span opens well before the bulk."""
    bulk = log_bulk - span.log_edge
    lead = OPENING + OPENING_PER_FINENESS * math.log(block.fineness)
    start = where(unmoved, minimum(bulk, span.end) - lead, span.start)
    if block.settings.max_depletion < 1.0:
        earliest = where(unmoved, start - FURTHEST_BACK, start)
        start = below_max_depletion(earliest, span, block.settings)
        lanes = lanes & (start < span.end)
    return Stretch(span, start, bulk, lanes)


@inner
def _finish(last_u: Lanes, block: Block, table: Table, progress: Progress) -> None:
    """What is left is negligible, or beyond a double's digits. It keeps the last likelihood."""
    row, here, least = progress.row, progress.here, block.settings.min_depletion
    rest = double(block.weight * here.factor * here.spare)
    rest *= double(exp(here.exponent - progress.scale))
    limit = double(here.limit)
    end = minimum(block.rate / last_u * least * (least - block.settings.protection_level), limit)
    record(table, row, (rest, rest, rest), (limit, 0.5 * (limit + end), end), here)
    store(table, row, DEPLETION, filled(least))


@inner
def sweep(block: Block, data: Data, table: Table, row: int, scale: float) -> tuple[int, float]:
    """Fill the table from `row`. Returns the next free row (or FULL) and the table's new scale."""
    if row + 2 >= len(table):
        return FULL, scale
    progress = _begin(block, table, row, scale)
    shortening = min(1.0, (FULL_STEP_PRECISION / (block.precision + 1.0)) ** STEP_POWER)
    step, zero = STEP / block.fineness * shortening, like(data.zero, 0.0)
    last = Trajectory(filled(0.0), filled(0.0), zero, zero, zero, zero, zero, zero, zero, zero)
    trial, intended = filled(FIRST_DEFICIT / data.total_bycatch), like(zero, step)
    stride = filled(math.inf)  # a cap on the rise of u, which a refused step halves
    log_bulk, active, unmoved, first = zero, progress.active, progress.active, True
    while some(active):
        new, alive = project(trial, block.rate, data, block.settings)
        if first:  # inside the loop, so that `project` is compiled once
            last, log_bulk, first = new, _log_bulk(new.reach, block), False
        else:
            length = new.u - last.u
            longest = new.reach * double(exp(LONGEST_STEP * intended) - 1.0)
            accepted = active & alive & (length < longest)
            stride = where(accepted, 2.0 * stride, 0.5 * length)
            new = where(accepted, new, last)
            stretch = _stretch(between(last, new), log_bulk, accepted, unmoved, block)
            last, unmoved = new, unmoved & ~accepted
            progress = integrate(stretch, block, table, progress)
            if progress.row == FULL:
                return FULL, scale
        intended = step * (1.0 + minimum(RELAXATION * progress.slack, MOST_RELAXATION))
        advance = minimum(last.reach * double(1.0 - exp(-intended)), stride)
        active = active & progress.active & (advance > LAST_DIGIT * last.u)
        trial = where(active, last.u + advance, last.u)
    _finish(last.u, block, table, progress)
    return progress.row + 1, progress.scale
