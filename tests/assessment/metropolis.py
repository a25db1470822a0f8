"""The paper's sampler: one parameter at a time, uniform steps, on the parameters' own scale.

It calls the same compiled model as ours, so that only the algorithms differ. It takes every
prior to be uniform.
"""

import numpy as np

from mse.assessment.dynamics import POSSIBLE
from mse.assessment.model import build_model
from mse.assessment.posterior import run_likelihood, run_population
from mse.numerics.compilation import kernel


@kernel(allocates=True)  # its cache does not see edits of mse/assessment: clear it after one
def _sweeps(model, widths, random, thin, trace):
    values, bounds = model.work.parameters, model.priors.bounds
    run_population(model)
    current, accepted = run_likelihood(model), np.zeros(len(values))
    for draw in range(len(trace)):
        for _ in range(thin):
            for index in range(len(values)):
                old = values[index]
                values[index] += widths[index] * (random.random() - 0.5)
                proposed = -np.inf
                inside = bounds[index, 0] < values[index] < bounds[index, 1]
                if inside and run_population(model) == POSSIBLE:
                    proposed = run_likelihood(model)
                if proposed - current > np.log(random.random()):
                    current = proposed
                    accepted[index] += 1
                else:
                    values[index] = old
        for index in range(len(values)):
            trace[draw, index] = values[index]
    return accepted


def metropolis(problem, start, *, seed, warmup, draws, thin):
    """Draw × parameter. Steps begin at 20 % of `start`, and warm-up aims at 40 % acceptance."""
    model, random, widths = build_model(problem), np.random.default_rng(seed), 0.2 * start
    model.work.parameters[:] = start
    for _ in range(warmup // 100):
        accepted = _sweeps(model, widths, random, 100, np.empty((1, len(start))))
        widths *= np.exp(accepted / 100 - 0.4)
    trace = np.empty((draws, len(start)))
    _sweeps(model, widths, random, thin, trace)
    return trace
