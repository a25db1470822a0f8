"""The quantile of the CLA's nominal limit in a filled table, and an estimate of its error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.lane_math import inner
from mse.numerics.lanes import (
    WIDTH,
    Lanes,
    filled,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    total,
    where,
)
from mse.procedures.cla.panels import CUMULATIVE, LIMITS, MASSES, Table

_nodes, _weights = np.polynomial.legendre.leggauss(WIDTH)
_legendre = np.polynomial.legendre.legvander(_nodes, WIDTH - 1).T
# Gauss's nodes and weights on 0 to 1, then the four highest Legendre polynomials at the nodes.
GAUSS = np.ascontiguousarray([[(_nodes + 1) / 2, _weights / 2, *_legendre[-4:]]])
NODES, WEIGHTS, HIGHEST_TERMS, GAUSS_COLUMNS = 0, 1, 2, 6
# The columns of `Workspace.rules`. The last two hold `_above` at the last limit that was tried.
RATE, WEIGHT, ABOVE, DENSITY = range(4)
RULE_COLUMNS = 4

MOST_STEPS = 200  # of the search for the quantile
BISECT_EVERY = 8  # steps, in case Newton's method is circling
NARROWEST_BRACKET = 1e-7  # relative
MOST_GROWTH, LEAST_GROWTH = 4.0, 1e-12  # the search goes no higher than 4 × the limit + this

# These are calibrated against fine integrations of closed-loop data. Crowding is one over the
# number of growth rates that share the density at the limit.
ERROR_PER_TERM = 0.12  # the error in a probability, over the size of the highest Legendre terms,
ERROR_PER_CROWDING = 0.8  # and its rise with crowding
MOST_CROWDING = 0.42  # beyond which those terms say too little
CROWDED_ERROR_AT_ZERO = 3.0  # what replaces the first two then, if the limit is zero
MOST_LEVERAGE = 1.5  # the density may be high at the limit alone
MASS_IN_FOCUS = 0.01  # the weight of the whole posterior, beside the density at the limit
FOCUS_DEVIATIONS = 1.3  # the focus's spread, in standard deviations of the growth rate
LEAST_DENSITY = 1e-300  # keeps it from being zero
LEAST_VARIANCE = 1e-18  # for a fixed growth rate


class Workspace(NamedTuple):
    """The last attempt at the last data set."""

    table: Table
    rules: NDArray[np.float64]  # each block's growth rates and their weights
    starts: NDArray[np.int64]  # each block's first row of the table; then the end; then FULL


class Attempt(NamedTuple):
    limit: float
    leverage: float  # the error in a probability that would change the limit by all of itself
    error: float  # in a probability, from having too few growth rates
    lowest_share: float  # the lowest growth rate's share of the density at the limit
    unswept: float  # the probability that the sweeps left, and could only guess
    centre: float  # the better focus
    spread: float


@inner
def _parabola(table: Table, row: Lanes, column: int) -> tuple[Lanes, Lanes, Lanes]:
    """Its coefficients, from the three columns that hold its values at 0, ½ and 1."""
    start, middle = load(table, row, column), load(table, row, column + 1)
    end = load(table, row, column + 2)
    return start, 4.0 * (middle - start) - (end - start), 2.0 * ((start - middle) + (end - middle))


@inner
def _above(table: Table, first: int, stop: int, limit: float) -> tuple[Lanes, Lanes]:
    """Each lane's mass with a nominal limit above `limit`, and its density there."""
    row = filled(first + 1)
    for index in range(first + 1, stop - 1):
        row = where(load(table, index, LIMITS + 2) > limit, index + 1, row)
    start, linear, square = _parabola(table, row, LIMITS)
    steepness = sqrt(maximum(linear * linear - 4.0 * square * (start - limit), 0.0))
    crossing = (start > limit) & (start + linear + square <= limit) & (steepness > 0.0)
    along = minimum(maximum(2.0 * (start - limit) / (steepness - linear), 0.0), 1.0)
    along = where(crossing, along, where(start > limit, 1.0, 0.0))

    start, linear, square = _parabola(table, row, MASSES)
    within = along * (start + along * (0.5 * linear + along * square * (1 / 3)))
    density = maximum((start + along * (linear + along * square)) / steepness, 0.0)
    return load(table, row - 1.0, CUMULATIVE) + within, where(crossing, density, 0.0)


@inner
def _first_guess(work: Workspace, blocks: int, mass: float, quantile: float) -> float:
    roots = filled(0.0)
    for block in range(blocks):
        for row in range(work.starts[block] + 1, work.starts[block + 1]):
            share = load(work.table, row, CUMULATIVE) - load(work.table, row - 1, CUMULATIVE)
            roots += share * sqrt(maximum(load(work.table, row, LIMITS + 1), 0.0))
    return max(2.0 * quantile * (total(roots) / mass) ** 2, 0.0)


@inner
def _solve(
    work: Workspace, blocks: int, mass: float, quantile: float, tolerance: float
) -> tuple[float, float]:
    """The quantile and its leverage, by Newton's method within a bracket."""
    limit = _first_guess(work, blocks, mass, quantile)
    low, high, high_excess, leverage = -1.0, math.inf, 0.0, 0.0  # low < 0: zero is not ruled out
    for count in range(MOST_STEPS):
        above = density = 0.0
        for block in range(blocks):
            masses, densities = _above(
                work.table, work.starts[block], work.starts[block + 1], limit
            )
            store(work.rules, block, ABOVE, masses)
            store(work.rules, block, DENSITY, densities)
            above, density = above + total(masses) / mass, density + total(densities) / mass
        excess, leverage = 1.0 - above - quantile, density * limit
        if limit == 0.0 and excess >= 0.0:
            return 0.0, excess / tolerance
        if excess < 0.0:
            low = limit
        else:
            high, high_excess = limit, excess
        proposal = limit - excess / density
        if abs(excess) < tolerance * leverage:
            return proposal, leverage
        if low > (1.0 - NARROWEST_BRACKET) * high:
            break
        if limit == 0.0 and high < math.inf:
            proposal = high * excess / (excess - high_excess)
        elif not max(low, 0.0) < proposal < high or (count + 1) % BISECT_EVERY == 0:
            middle = min(0.5 * (low + high), MOST_GROWTH * limit + LEAST_GROWTH)
            proposal = 0.0 if low < 0.0 else middle
        elif high == math.inf:  # across a gap with no density, Newton's step has no bound
            proposal = min(proposal, MOST_GROWTH * limit + LEAST_GROWTH)
        limit = proposal
    return limit, leverage


@inner
def conclude(work: Workspace, blocks: int, quantile: float, tolerance: float) -> Attempt:
    """The limit from a filled table.

    The integrand over growth rate is resolved if its highest Legendre terms are small, and if the
    density at the limit is shared among several rates.
    """
    mass = unswept = 0.0
    for block in range(blocks):
        mass += total(load(work.table, work.starts[block + 1] - 1, CUMULATIVE))
        unswept += total(load(work.table, work.starts[block + 1] - 1, MASSES))
    limit, leverage = _solve(work, blocks, mass, quantile, tolerance)

    density = LEAST_DENSITY
    for block in range(blocks):
        density += total(load(work.rules, block, DENSITY))
    unresolved = crowding = weights = first = second = 0.0
    for block in range(blocks):
        masses = load(work.table, work.starts[block + 1] - 1, CUMULATIVE) * (1.0 / mass)
        balance = load(work.rules, block, ABOVE) * (1.0 / mass) - (1.0 - quantile) * masses
        for column in range(HIGHEST_TERMS, GAUSS_COLUMNS):
            unresolved += abs(total(balance * load(GAUSS, 0, column)))
        shares = load(work.rules, block, DENSITY) * (1.0 / density)
        crowding += total(shares * shares) if limit > 0.0 else total(masses * masses)
        shares += MASS_IN_FOCUS * masses
        rate, spacing = load(work.rules, block, RATE), load(work.rules, block, WEIGHT)
        weights += total(shares)
        first += total(shares * rate)
        second += total(shares * (rate * rate + spacing * spacing * (1 / 12)))
    centre = first / weights
    spread = FOCUS_DEVIATIONS * math.sqrt(max(second / weights - centre * centre, LEAST_VARIANCE))
    error = unresolved * (ERROR_PER_TERM + ERROR_PER_CROWDING * crowding)
    if crowding > MOST_CROWDING:
        error = max(error, leverage) if limit > 0.0 else CROWDED_ERROR_AT_ZERO * unresolved
    if limit > 0.0:
        leverage = min(leverage, MOST_LEVERAGE)
    lowest_share = work.rules[0, DENSITY, 0] / density if limit > 0.0 else 0.0
    return Attempt(limit, leverage, error, lowest_share, unswept / mass, centre, spread)
