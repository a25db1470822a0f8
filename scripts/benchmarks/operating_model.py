"""A whole closed-loop PBR replicate, against NumPy doing only the bulk of its draws."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks import Measurement, best_seconds
from mse.operating.model import Model
from tests.support import model_of, simulate_rule

REPLICATES, YEARS, BATCH = 1000, 200, 256


def _numpy_draws(model: Model) -> None:
    """The survival binomials and the bycatch multinomial, on numbers like the run's own."""
    rng = np.random.default_rng(1)
    numbers = np.tile(np.rint(model.numbers[0, 0] * 0.85).astype(int), (REPLICATES, 1))
    bycatch = int(0.009 * numbers[0].sum())
    for _ in range(YEARS):
        survivors = rng.binomial(numbers, model.rates.survival[0])
        rng.multinomial(bycatch, survivors / survivors.sum(axis=1, keepdims=True))


def _compare(work: str, capacity: int) -> Measurement:
    model = model_of(population={"carrying_capacity": capacity}, survey={"cv_bias": 2.0})

    def ours() -> None:
        for start in range(0, REPLICATES, BATCH):
            batch = range(start, min(start + BATCH, REPLICATES))
            simulate_rule(model, "pbr", batch, recovery_factor=0.53)

    fast, plain = best_seconds(ours), best_seconds(lambda: _numpy_draws(model), repeats=3)
    each = 1e6 / REPLICATES
    return Measurement(
        work, f"{fast * each:.0f} µs", f"NumPy's draws: {plain * each:,.0f} µs", plain / fast
    )


def measure(options: argparse.Namespace) -> list[Measurement]:
    return [
        _compare("A 200-year baseline PBR replicate", 100_000),
        _compare("The same with K = 1,000", 1000),
    ]
