"""Parallel tempering with differential-evolution proposals, for any compiled target.

A chain is a ladder of rungs. Each rung samples prior × likelihood^power, from power 0 (the
realised prior) to 1 (the posterior). Neighbours trade places in alternating pairs, and warm-up
spaces the powers so that all pairs trade equally often (Syed and coauthors' non-reversible
scheme). A rung proposes the difference of two of its own warm-up draws (as in ter Braak and
Vrugt's DE-MCz), which follows ridges, jumps between modes and needs no gradient. Nothing adapts
after warm-up, and chains share nothing, so R-hat compares independent runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mse._compile import kernel
from mse.biology.leslie import Floats

Target = Callable[[Any, Floats], tuple[float, float]]
ARCHIVE = 500


class Ladder(NamedTuple):
    """The whole state of one chain."""

    powers: Floats
    states: Floats  # rung × (position, log prior, log-likelihood)
    archive: Floats  # rung × past draw × position
    refusals: Floats  # the summed chance that each pair of neighbours refused to trade


def new_ladder(states: Floats, random: np.random.Generator) -> Ladder:
    """A ladder with a rung at each row of `states`, which knows nothing yet of the target."""
    rungs, size = len(states), states.shape[1] - 2
    powers = np.linspace(0, 1, rungs) ** 4
    archive = random.standard_normal((rungs, ARCHIVE, size))
    return Ladder(powers, states.copy(), archive, np.zeros(rungs - 1))


def adapted(ladder: Ladder, trace: Floats) -> Ladder:
    """The ladder for the next round, given the `trace` (draw × rung × state) of the last."""
    barrier = np.concatenate([[0.0], np.cumsum(ladder.refusals + 1e-3)])
    levels = np.linspace(0, barrier[-1], len(barrier))
    powers = np.interp(levels, barrier, ladder.powers**0.25) ** 4
    nearest = np.abs(levels[:, None] - barrier).argmin(axis=1)
    spaced = trace[:: max(1, len(trace) // ARCHIVE)]
    archive = np.ascontiguousarray(spaced[:, nearest, :-2].transpose(1, 0, 2))
    return Ladder(powers, ladder.states[nearest], archive, np.zeros_like(ladder.refusals))


@kernel()
def _propose(state: Floats, archive: Floats, random: np.random.Generator, proposal: Floats) -> None:
    """A symmetric step from `state`."""
    draws, size = archive.shape
    one, other = int(random.random() * draws), int(random.random() * draws)
    kind, scale = random.random(), math.exp(-2 * random.random())
    for index in range(size):
        proposal[index] = state[index]
    if kind < 0.6:  # every coordinate; now and then by the whole difference, to change mode
        scale = 1.0 if kind < 0.05 else scale * 2.4 / math.sqrt(size)
        for index in range(size):
            proposal[index] += scale * (archive[one, index] - archive[other, index])
    elif kind < 0.95:  # one coordinate
        index = int(random.random() * size)
        proposal[index] += 3 * scale * (archive[one, index] - archive[other, index])
    else:  # one coordinate, on any scale, so that a poor archive cannot trap the rung
        proposal[int(random.random() * size)] += 8 * scale**3 * (random.random() - 0.5)


@kernel()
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
            for rung in range(len(powers)):
                _propose(states[rung], ladder.archive[rung], random, proposal)
                log_prior, log_likelihood = target(data, proposal)
                gain = log_prior - states[rung, size]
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
