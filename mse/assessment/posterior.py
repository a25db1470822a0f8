"""The compiled log-posterior, on the unbounded scale that the sampler walks.

Each parameter is the logit of its place between the limits of its prior (between their
logarithms, for a log-uniform or lognormal prior).
"""

from __future__ import annotations

import math

import numpy as np

from mse.assessment.backwards import solve
from mse.assessment.dynamics import (
    FROM_PYTHON,
    INTERNAL,
    POSSIBLE,
    fault_at_start,
    project,
    set_life_history,
    set_start,
)
from mse.assessment.likelihood import log_likelihood
from mse.assessment.model import BETA, LOG_UNIFORM, LOGNORMAL, NORMAL, PosteriorModel, Priors
from mse.numerics.arrays import Floats
from mse.numerics.compilation import inner, kernel
from mse.numerics.tempering import Ladder, run_ladder


@inner(**INTERNAL)
def _set_parameters(priors: Priors, position: Floats, parameters: Floats) -> float:
    """Fill in the parameters at `position`, and return the log of the prior's density there."""
    log_density = 0.0
    for index in range(len(position)):
        family, logit = priors.family[index], position[index]
        lower, upper = priors.bounds[index, 0], priors.bounds[index, 1]
        first, second = priors.shape[index, 0], priors.shape[index, 1]
        logarithmic = family in (LOG_UNIFORM, LOGNORMAL)
        if logarithmic:
            lower, upper = math.log(lower), math.log(upper)
        odds = math.exp(-abs(logit))
        value = lower + (upper - lower) * (1.0 if logit > 0 else odds) / (1 + odds)
        log_share = min(logit, 0.0) - math.log(1 + odds)
        if family == BETA:
            log_density += first * log_share + second * (log_share - logit)
        else:
            log_density += 2 * log_share - logit
        if family in (NORMAL, LOGNORMAL):
            log_density -= 0.5 * ((value - first) / second) ** 2
        parameters[index] = math.exp(value) if logarithmic else value
    return log_density


@kernel(**INTERNAL)
def run_population(model: PosteriorModel) -> float:
    """Project the population for `model.work.parameters`; return POSSIBLE or the fault."""
    source, structure, work = model.priors.source, model.structure, model.work
    for place in range(len(source)):
        if source[place] >= 0:
            work.values[place] = work.parameters[source[place]]
    at_capacity = set_life_history(structure, work)
    fault, projected = fault_at_start(structure, work, at_capacity), 0
    if fault != POSSIBLE:
        return fault
    for area in range(len(work.numbers)):
        set_start(structure, work, area, at_capacity)
        if work.first_size[area] == 0:
            projected = max(projected, structure.recent_year[area] + 1)
    if projected:
        fault = solve(structure, work, projected, at_capacity)
    if fault != POSSIBLE:
        return fault
    return project(structure, work, projected, len(work.census), at_capacity)[0]


@kernel(**INTERNAL)
def log_posterior(model: PosteriorModel, position: Floats) -> tuple[float, float]:
    """The log prior and log-likelihood at `position`. Both are -inf where it is impossible."""
    log_prior = _set_parameters(model.priors, position, model.work.parameters)
    if run_population(model) != POSSIBLE:
        return -math.inf, -math.inf
    return log_prior, log_likelihood(model.structure, model.observations, model.work)


@kernel(**FROM_PYTHON)
def run_likelihood(model: PosteriorModel) -> float:
    """The log-likelihood of the population last projected."""
    return log_likelihood(model.structure, model.observations, model.work)


@kernel(**FROM_PYTHON)
def _constrain(priors: Priors, positions: Floats, parameters: Floats) -> None:
    for row in range(len(positions)):
        _set_parameters(priors, positions[row], parameters[row])


def constrained(model: PosteriorModel, positions: Floats) -> Floats:
    """The parameters at each row of `positions`."""
    parameters = np.empty(positions.shape)
    _constrain(model.priors, np.array(positions, order="C"), parameters)
    return parameters


@kernel(allocates=True)
def advance(
    model: PosteriorModel, ladder: Ladder, random: np.random.Generator, thin: int, trace: Floats
) -> None:
    """`run_ladder` on this posterior."""
    run_ladder(log_posterior, model, ladder, random, thin, trace)
