"""Parallel tempering with learned proposals, for any compiled target.

A chain is a ladder of rungs. Each rung samples prior × likelihood^power, from power 0 (the
realised prior) to 1 (the posterior). Neighbours trade places in alternating pairs, and warm-up
spaces the powers so that all pairs trade equally often (Syed and coauthors' non-reversible
scheme). A rung learns two kinds of step from its own warm-up draws, and neither needs a gradient:
one within a fitted Student's t, which crosses a single mode at once, and the difference of two
past draws (as in ter Braak and Vrugt's DE-MCz), which follows ridges and jumps between modes.
Nothing adapts after warm-up, and chains share nothing, so R-hat compares independent runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compilation import inner, kernel

Target = Callable[[Any, Floats], tuple[float, float]]
ARCHIVE = 1000  # about how many past draws each rung keeps
_DEGREES = 10  # of freedom, of the fitted t
_ELLIPTICAL_SHARE = 0.7
_EXTRA_POSTERIOR_STEPS = 8  # in each sweep: about half of the work goes to the rung that counts


class Ladder(NamedTuple):
    """The whole state of one chain."""

    powers: Floats
    states: Floats  # rung × (position, log prior, log-likelihood)
    archive: Floats  # rung × past draw × position
    centre: Floats  # rung × position: the mean of the archive
    spread: Floats  # rung × the Cholesky factor of the archive's covariance
    refusals: Floats  # the summed chance that each pair of neighbours refused to trade


def _ladder(powers: Floats, states: Floats, archive: Floats) -> Ladder:
    centre = archive.mean(axis=1)
    offsets = archive - centre[:, None]
    covariance = np.einsum("rdi,rdj->rij", offsets, offsets) / archive.shape[1]
    ridge = np.eye(centre.shape[1]) * (1e-4 * covariance + 1e-12)  # for a rung that barely moved
    spread = np.linalg.cholesky(covariance + ridge)
    return Ladder(powers, states, archive, centre, spread, np.zeros(len(powers) - 1))


def new_ladder(states: Floats, random: np.random.Generator) -> Ladder:
    """A ladder with a rung at each row of `states`, which knows nothing yet of the target."""
    rungs, size = len(states), states.shape[1] - 2
    powers = np.linspace(0, 1, rungs) ** 4
    archive = random.standard_normal((rungs, ARCHIVE, size))
    return _ladder(powers, states.copy(), archive)


def adapted(ladder: Ladder, trace: Floats) -> Ladder:
    """The ladder for the next round, given the `trace` (draw × rung × state) of the last."""
    barrier = np.concatenate([[0.0], np.cumsum(ladder.refusals + 1e-3)])
    levels = np.linspace(0, barrier[-1], len(barrier))
    powers = np.interp(levels, barrier, ladder.powers**0.25) ** 4
    nearest = np.abs(levels[:, None] - barrier).argmin(axis=1)
    spaced = trace[:: max(1, len(trace) // ARCHIVE)]
    archive = np.ascontiguousarray(spaced[:, nearest, :-2].transpose(1, 0, 2))
    return _ladder(powers, ladder.states[nearest], archive)


@inner()
def _elliptical_step(
    state: Floats, centre: Floats, spread: Floats, random: np.random.Generator, proposal: Floats
) -> float:
    """A step that would leave a Student's t fitted to the archive as it is (Crank–Nicolson).

    It goes part or all of the way to a fresh draw. Return the log of Hastings's correction.
    """
    size, before, after = len(centre), 0.0, 0.0
    for row in range(size):  # `proposal` holds standardised coordinates until the end
        offset = state[row] - centre[row]
        for column in range(row):
            offset -= spread[row, column] * proposal[column]
        proposal[row] = offset / spread[row, row]
        before += proposal[row] ** 2
    chi_square = 0.0
    for _ in range(_DEGREES + size):
        chi_square += random.standard_normal() ** 2
    fresh = min(1.0, 0.15 + 1.3 * random.random())
    kept, scale = math.sqrt(1 - fresh**2), fresh * math.sqrt((_DEGREES + before) / chi_square)
    for row in range(size):
        proposal[row] = kept * proposal[row] + scale * random.standard_normal()
        after += proposal[row] ** 2
    for row in range(size - 1, -1, -1):
        value = centre[row]
        for column in range(row + 1):
            value += spread[row, column] * proposal[column]
        proposal[row] = value
    return 0.5 * (_DEGREES + size) * math.log((_DEGREES + after) / (_DEGREES + before))


@inner()
def _difference_step(
    state: Floats, archive: Floats, random: np.random.Generator, proposal: Floats
) -> None:
    """A symmetric step from `state`."""
    draws, size = archive.shape
    one, other = int(random.random() * draws), int(random.random() * draws)
    kind, scale = random.random(), math.exp(-2 * random.random())
    for index in range(size):
        proposal[index] = state[index]
    if kind < 0.5:  # every coordinate; now and then by the whole difference, to change mode
        scale = 1.0 if kind < 0.1 else scale * 2.4 / math.sqrt(size)
        for index in range(size):
            proposal[index] += scale * (archive[one, index] - archive[other, index])
    elif kind < 0.85:  # one coordinate
        index = int(random.random() * size)
        proposal[index] += 3 * scale * (archive[one, index] - archive[other, index])
    else:  # one coordinate, on any scale, so that a poor archive cannot trap the rung
        proposal[int(random.random() * size)] += 8 * scale**3 * (random.random() - 0.5)


@inner()
def _trade(ladder: Ladder, first: int, random: np.random.Generator) -> None:
    """Offer every other pair of neighbours, from rung `first`, each other's state."""
    powers, states = ladder.powers, ladder.states
    for rung in range(first, len(powers) - 1, 2):
        gain = (powers[rung + 1] - powers[rung]) * (states[rung, -1] - states[rung + 1, -1])
        chance = 1.0 if gain >= 0 else math.exp(gain) if gain < 0 else 0.0
        ladder.refusals[rung] += 1 - chance
        if random.random() < chance:
            for index in range(states.shape[1]):
                hotter = states[rung, index]
                states[rung, index], states[rung + 1, index] = states[rung + 1, index], hotter


@kernel(inline="always")
def run_ladder(
    target: Target, data: Any, ladder: Ladder, random: np.random.Generator, thin: int, trace: Floats
) -> None:
    """Fill `trace` (draw × rung × state), making `thin` sweeps of the ladder for each draw.

    `target(data, position)` gives the log prior and the log-likelihood. This function is inlined
    into a caller that names its target, because numba cannot cache a function passed as a value.
    """
    powers, states = ladder.powers, ladder.states
    size = states.shape[1] - 2
    proposal = np.empty(size)
    for draw in range(len(trace)):
        for sweep in range(thin):
            for turn in range(len(powers) + _EXTRA_POSTERIOR_STEPS):
                rung, gain = min(turn, len(powers) - 1), 0.0
                if random.random() < _ELLIPTICAL_SHARE:
                    centre, spread = ladder.centre[rung], ladder.spread[rung]
                    gain = _elliptical_step(states[rung], centre, spread, random, proposal)
                else:
                    _difference_step(states[rung], ladder.archive[rung], random, proposal)
                log_prior, log_likelihood = target(data, proposal)
                gain += log_prior - states[rung, size]
                if powers[rung] > 0:
                    gain += powers[rung] * (log_likelihood - states[rung, size + 1])
                if gain >= 0 or random.random() < math.exp(gain):
                    for index in range(size):
                        states[rung, index] = proposal[index]
                    states[rung, size], states[rung, size + 1] = log_prior, log_likelihood
            _trade(ladder, (draw * thin + sweep) % 2, random)
        for rung in range(len(powers)):
            for index in range(size + 2):
                trace[draw, rung, index] = states[rung, index]
