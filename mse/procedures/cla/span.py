"""Cheap points on the CLA's posterior, interpolated between two dear trajectories.

Call the second trajectory's u plus its reach the edge. The summaries of a trajectory are close to
cubics in log(edge − u), whether the crash is far off or near. A point is named by its position,
log(u / (edge − u)), in which the posterior density is smooth at both ends of the range of u.

Trajectories need double precision, as the crash may lie within 10⁻¹⁵ of u. Points seldom do:
they are worked out from logarithms, and a single's rounding is far below the error of the cubics.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mse.numerics.lane_math import exp, inner, log
from mse.numerics.lanes import Slim, like, maximum, minimum, polynomial, where
from mse.procedures.cla.model import Block, CLAConstants, Trajectory, over_bias

Cubic = tuple[Slim, Slim, Slim, Slim]
SHORTEST_SPAN = 1e-6  # in log(edge − u). A lane that has not moved would divide by zero
BISECTIONS = 40


class Span(NamedTuple):
    """The stretch between two trajectories. The cubics' variable runs from 0 to 1 along it."""

    start: Slim  # positions
    end: Slim
    per_edge: Slim
    log_edge: Slim
    origin: Slim  # log(edge / (edge − u)) at the start
    per_length: Slim  # one over the rise of that logarithm
    log_odds: Cubic
    shortfall: Cubic
    misfit: Cubic
    unseen: Cubic


class Point(NamedTuple):
    """A point of a span. The likelihood there is `factor` · exp(`exponent`)."""

    factor: Slim
    exponent: Slim
    # The posterior density, for each unit of position, is `height` · exp(`log_height`).
    height: Slim
    log_height: Slim
    spare: Slim  # the final depletion less its minimum
    limit: Slim  # the nominal limit for ρ = 1 (Eq 25), but negative below the protection level
    log_bias: Slim  # the mean log residual
    zeros: Slim  # minus the weighted log-likelihood of the zero estimates (Eq 24)


class Roughness(NamedTuple):
    """How fast the posterior can change along a span, for each unit of position."""

    odds_slope: Slim  # of the log odds of the final deficit
    bias_slope: Slim  # of the log bias
    fall: Slim  # of the misfit, at its steepest
    curvature: Slim  # of the misfit, at its greatest


@inner
def _hermite(a: Slim, a_slope: Slim, b: Slim, b_slope: Slim) -> Cubic:
    rise = b - a
    return a, a_slope, 3.0 * rise - 2.0 * a_slope - b_slope, a_slope + b_slope - 2.0 * rise


@inner
def between(a: Trajectory, b: Trajectory) -> Span:
    per_reach, edge, slim = 1.0 / b.reach, b.u + b.reach, b.misfit
    # edge − u at the start, over that at the end
    stretch = 1.0 + like(slim, (b.u - a.u) * per_reach)
    first_odds, last_odds = like(slim, a.u * per_reach) / stretch, like(slim, b.u * per_reach)
    length = maximum(log(stretch), SHORTEST_SPAN)
    start, end = length / first_odds, length / last_odds  # log u's rise with the cubics' variable
    return Span(
        log(first_odds),
        log(last_odds),
        1.0 / like(slim, edge),
        like(slim, log(edge)),
        log(1.0 + first_odds),
        1.0 / length,
        _hermite(a.log_odds, a.log_odds_slope * start, b.log_odds, b.log_odds_slope * end),
        _hermite(a.shortfall, a.shortfall_slope * start, b.shortfall, b.shortfall_slope * end),
        _hermite(a.misfit, a.misfit_slope * start, b.misfit, b.misfit_slope * end),
        _hermite(a.unseen, a.unseen_slope * start, b.unseen, b.unseen_slope * end),
    )


@inner
def _locate(position: Slim, span: Span) -> tuple[Slim, Slim, Slim]:
    """u / (edge − u), the cubics' variable, and log u."""
    odds = exp(position)
    closeness = log(1.0 + odds)
    along = (closeness - span.origin) * span.per_length
    along = minimum(maximum(along, 0.0), 1.0)  # in a very short span, rounding could leave it
    return odds, along, position - closeness + span.log_edge


@inner
def point_at(position: Slim, span: Span, block: Block) -> Point:
    settings = block.settings
    odds, along, log_u = _locate(position, span)
    log_bias = log_u + polynomial(along, span.shortfall) + block.mean_log_estimate
    factor, exponent = over_bias(log_bias, block.bias)

    log_odds = log_u + polynomial(along, span.log_odds)
    deficit_odds = exp(log_odds)
    share = 1.0 / (1.0 + deficit_odds)
    spare = (1.0 - settings.min_depletion) * share
    depletion = spare + settings.min_depletion
    capacity = (1.0 + odds) / odds * span.per_edge
    zeros = block.zero_weight * (capacity * maximum(polynomial(along, span.unseen), 0.0))
    exponent -= polynomial(along, span.misfit) + zeros

    # The prior is the rise of the final deficit. Odds below 1 may be far too small for a
    # single, so they join the exponent.
    _, linear, square, cube = span.log_odds
    bend = (linear + along * (2.0 * square + 3.0 * along * cube)) * span.per_length
    log_odds_slope = maximum(1.0 + bend * odds, 0.0) / (1.0 + odds)
    prior = spare * (share * maximum(deficit_odds, 1.0)) * log_odds_slope
    return Point(
        factor,
        exponent,
        factor * prior,
        exponent + minimum(log_odds, 0.0),
        spare,
        like(position, block.rate) * capacity * depletion * (depletion - settings.protection_level),
        log_bias,
        zeros,
    )


@inner
def below_max_depletion(start: Slim, span: Span, settings: CLAConstants) -> Slim:
    """The first position from `start` that the prior on depletion allows, or the span's end."""
    width = settings.max_depletion - settings.min_depletion
    log_odds, end = math.log((1.0 - settings.max_depletion) / width), span.end
    for _ in range(BISECTIONS):
        middle = 0.5 * (start + end)
        _, along, log_u = _locate(middle, span)
        past = log_u + polynomial(along, span.log_odds) > log_odds
        start, end = where(past, start, middle), where(past, middle, end)
    return end


@inner
def roughness(span: Span) -> Roughness:
    _, linear, square, cube = span.log_odds
    odds_slope = maximum((linear + square + cube) * span.per_length, 1.0)
    _, linear, square, cube = span.shortfall
    bias_slope = maximum((linear + square + cube) * span.per_length, 1.0)
    _, linear, square, cube = span.misfit
    speed = span.per_length / (1.0 + exp(-span.end))
    fall = maximum(-minimum(linear, linear + 2.0 * square + 3.0 * cube), 0.0) * speed
    curvature = 2.0 * maximum(abs(square), abs(square + 3.0 * cube)) * speed * speed
    return Roughness(odds_slope, bias_slope, fall, curvature)
