"""Random draws for the steps that are too rare to need compiling whole, such as a survey."""

from __future__ import annotations

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.binomial import Scratch, binomial, scratch_for
from mse.numerics.compilation import kernel
from mse.numerics.streams import Keys
from mse.numerics.variates import address, normal, uniform


@kernel()
def _uniforms(keys: Keys, year: int, step: int, area: int, out: Floats) -> None:
    where = address(year, step, 0, area, 0)
    for r in range(keys.size):
        out[r] = uniform(keys[r], where)


@kernel()
def _lognormals(keys: Keys, year: int, step: int, area: int, spread: Floats) -> None:
    where = address(year, step, 0, area, 0)
    for r in range(keys.size):
        spread[r] = math.exp(spread[r] * normal(keys[r], where))


@kernel()
def _binomials(
    keys: Keys, place: tuple[int, int, int, int], n: Floats, p: Floats, out: Floats, work: Scratch
) -> None:
    year, step, stock, area = place
    binomial(keys, address(year, step, stock, area, 0), n, p, out, work)


class Draws:
    """One stream's draws in one year. Each method gives a value for each replicate."""

    def __init__(self, keys: Keys, year: int) -> None:
        self._keys, self._year = keys, int(year)

    def _row(self, values: Floats | float) -> Floats:
        return np.full(len(self._keys), values, dtype=float)

    def uniform(self, step: int, area: int) -> Floats:
        out = self._row(0.0)
        _uniforms(self._keys, self._year, step, area, out)
        return out

    def lognormal(self, step: int, area: int, spread: Floats) -> Floats:
        """Errors with median 1, whose logarithms have the standard deviation `spread`."""
        out = self._row(spread)
        _lognormals(self._keys, self._year, step, area, out)
        return out

    def binomial(self, step: int, stock: int, area: int, n: Floats, p: Floats | float) -> Floats:
        out, work = self._row(0.0), scratch_for(len(self._keys))
        place = self._year, step, stock, area
        _binomials(self._keys, place, self._row(n), self._row(p), out, work)
        return out

    def poisson(self, step: int, area: int, mean: Floats) -> Floats:
        """For small means: the probabilities are added up from zero."""
        counts = np.arange(1.0, mean.max() + 10 * math.sqrt(mean.max()) + 20)[:, None]
        terms = np.cumprod(np.vstack([np.exp(-mean), mean / counts]), axis=0)
        return (np.cumsum(terms, axis=0) < self.uniform(step, area)).sum(axis=0).astype(float)

    def chi_squared(self, step: int, area: int, freedom: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(2.0 * gammaincinv(freedom / 2.0, self.uniform(step, area)))
