"""Finding possible parameters to start a chain from, or saying why there are none."""

from __future__ import annotations

import math

import numpy as np

from mse.assessment.dynamics import (
    ABOVE_CAPACITY,
    CANNOT_REPLACE_ITSELF,
    OUT_OF_REACH,
    POSSIBLE,
    UNBEARABLE_BYCATCH,
)
from mse.assessment.model import PosteriorModel
from mse.assessment.posterior import log_posterior, run_population
from mse.assessment.priors import SIZES
from mse.assessment.problem import Problem
from mse.errors import InputError
from mse.numerics.arrays import Floats

_CANDIDATES, _PARENTS, _GENERATIONS = 400, 60, 60
_IMPOSSIBLE_DATA = UNBEARABLE_BYCATCH / 2  # a fault milder than any of the population's own


def _evaluate(model: PosteriorModel, position: Floats) -> tuple[float, float, float]:
    """The fault, the log prior and the log-likelihood."""
    log_prior, log_likelihood = log_posterior(model, position)
    if math.isfinite(log_prior):
        fault = POSSIBLE if math.isfinite(log_likelihood) else _IMPOSSIBLE_DATA
    else:
        fault = run_population(model)
    return fault, log_prior, log_likelihood


def _explain(problem: Problem, fault: float) -> str:
    if not fault < CANNOT_REPLACE_ITSELF:
        return (
            "no survival, maturity and max_birth_rate that the priors allow let the population "
            "replace itself. Widen those priors"
        )
    if fault >= ABOVE_CAPACITY:
        return "the priors put initial_females above capacity_females, which it cannot exceed"
    if fault >= OUT_OF_REACH:
        return (
            "with so much dispersal, no sizes were found that lead to a recent_abundance which the "
            "priors allow in every subpopulation. Set capacity_females under [priors] in its "
            "place, or initial_females if there is no K"
        )
    if fault < UNBEARABLE_BYCATCH:
        return (
            "the data are impossible for every population that the priors allow. Look for deaths "
            "at an age whose vulnerability is fixed at 0, whose survival is fixed at 1, or that no "
            "animal reaches, and for bycatch seen in a fishery whose rate is fixed at 0"
        )
    years_left = math.floor((fault - UNBEARABLE_BYCATCH) * len(problem.years) - 1e-9)
    year = problem.years[-2] - max(years_left, 0)
    known = problem.data["bycatch"]
    total = known.loc[known["year"] <= year, "bycatch"].sum()
    amount = f" ({total:,.0f} animals of known bycatch by then)" if total else ""
    sizes = dict.fromkeys(p.stem for p in problem.parameters if p.stem in SIZES)
    return (
        f"no population that the priors allow could bear this bycatch: the hardiest found is "
        f"wiped out in {year}{amount}. Check the bycatch and its units, or raise the upper limit "
        f"of {' and '.join(sizes)} under [priors]"
    )


def starting_states(problem: Problem, model: PosteriorModel, random: np.random.Generator) -> Floats:
    """A possible position for each rung, with its log prior and log-likelihood.

    Positions are drawn more widely than the prior. Where too few are possible (under the paper's
    Siler priors, almost no population can replace itself), the least impossible breed the next.
    """
    rungs, size = problem.settings.sampler.temperatures, len(problem.estimated)
    positions = random.logistic(scale=1.5, size=(_CANDIDATES, size))
    for _ in range(_GENERATIONS):
        scores = np.array([_evaluate(model, position) for position in positions])
        order = np.argsort(scores[:, 0], kind="stable")
        if scores[order[rungs - 1], 0] == POSSIBLE:
            return np.column_stack([positions, scores[:, 1:]])[order[:rungs]]
        parents = positions[order[: max(_PARENTS, rungs)]]
        children = random.choice(parents, _CANDIDATES - len(parents))
        children += random.normal(size=children.shape) * random.random((len(children), 1))
        positions = np.concatenate([parents, children])
    raise InputError(f"{problem.where}: {_explain(problem, scores[order[rungs - 1], 0])}")
