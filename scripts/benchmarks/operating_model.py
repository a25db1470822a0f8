"""Closed-loop replicates: against NumPy doing only the bulk of the draws, and with AVX2."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks import Measurement, best_seconds, readable
from benchmarks.installation import has_avx512, ours
from mse.operating.model import OperatingModel
from tests.support import model_of

REPLICATES, YEARS = 1000, 200


def _numpy_draws(model: OperatingModel) -> None:
    """The survival binomials and the bycatch multinomial, on numbers like the run's own."""
    rng = np.random.default_rng(1)
    numbers = np.tile(np.rint(model.numbers[0, 0] * 0.85).astype(int), (REPLICATES, 1))
    bycatch = int(0.009 * numbers[0].sum())
    for _ in range(YEARS):
        survivors = rng.binomial(numbers, model.rates.survival[0])
        rng.multinomial(bycatch, survivors / survivors.sum(axis=1, keepdims=True))


def _against_numpy(work: str, seconds: float, capacity: int) -> Measurement:
    model = model_of(population={"carrying_capacity": capacity})
    plain = best_seconds(lambda: _numpy_draws(model), repeats=1) / REPLICATES
    return Measurement(
        work, readable(seconds), f"NumPy's draws: {readable(plain)}", plain / seconds
    )


def _cost_of(work: str, seconds: float, other: str, theirs: float) -> Measurement:
    return Measurement(work, readable(seconds), f"{other}: {readable(theirs)}", seconds / theirs)


def measure(options: argparse.Namespace) -> list[Measurement]:
    pbr, sexes, small, cla = ours().probe("pbr", "sexes", "small", "cla")
    rows = [
        _against_numpy("A 200-year PBR replicate", pbr, 100_000),
        _against_numpy("The same with K = 1,000", small, 1000),
        _cost_of("The first with two sexes", sexes, "one", pbr),
        _cost_of("The first with the CLA", cla, "PBR", pbr),
    ]
    if has_avx512():  # most laptops have no more than AVX2
        narrow = ours().probe("pbr", "cla", avx2=True)
        rows += [
            _cost_of(f"{name} with AVX2 alone", seconds, "all of this processor's", widest)
            for name, seconds, widest in zip(("PBR", "The CLA"), narrow, (pbr, cla), strict=True)
        ]
    return rows
