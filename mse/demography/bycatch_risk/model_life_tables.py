"""Growth rates from other species' life tables, rescaled and mixed at random (Dans et al. 2003)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.demography.schedules import OLDEST_AGE, breeding_from
from mse.numerics.arrays import Floats

_GONE = 1e-6  # a plus group is followed until this share of newborns is left
_BLOCK = 1000  # draws solved together: small enough to stay in the processor's cache


@dataclass(frozen=True)
class ModelTable:
    """A reference species: its survivorship from age 0, and a first reproduction for each draw."""

    name: str
    survivorship: Floats
    first_reproduction: Floats

    def rescaled(self, ages: Floats, first_reproduction: Floats, draws: slice) -> Floats:
        """Survivorship at `ages` of a species that lives at another pace: T* = T AFR / AFR_j.

        Mortality is constant within each year of the table. In the last, all die at an even pace.
        """
        own_ages = ages * (self.first_reproduction[draws] / first_reproduction[draws])[:, None]
        known = np.arange(len(self.survivorship))
        alive = np.exp(np.interp(own_ages, known, np.log(self.survivorship)))
        return alive * np.clip(len(known) - own_ages, 0.0, 1.0)


def survivorship_of(life: LifeHistory) -> Floats:
    """A species' survivorship when rare, with its plus group written out."""
    survival = np.array(life.max_survival or life.survival)
    if not life.plus_group:
        return leslie.survivorship(survival)
    alive = leslie.survivorship(np.pad(survival, (0, 2000), mode="edge"))
    return alive[alive > _GONE]


def mixed_survivorship(
    tables: Sequence[ModelTable],
    weights: Floats,
    first_reproduction: Floats,
    longevity: int | None,
    draws: slice,
) -> Floats:
    """l(x) = Σ c_j l_j(x) for some of the draws, from age 0 to the oldest that any reaches."""
    reach = max(
        len(table.survivorship) * (first_reproduction / table.first_reproduction)[draws].max()
        for table in tables
    )
    ages = np.arange(min(math.ceil(reach), longevity or OLDEST_AGE) + 1.0)
    return np.sum(
        [
            weights[draws, [number]] * table.rescaled(ages, first_reproduction, draws)
            for number, table in enumerate(tables)
        ],
        axis=0,
    )


def growth_factors(
    tables: Sequence[ModelTable],
    weights: Floats,
    first_reproduction: Floats,
    calving_intervals: Sequence[float],
    longevity: int | None = None,
) -> Floats:
    """λ for each calving interval (rows) and draw; F_i = P_i / (2 CI) from first reproduction."""
    factors = np.empty((len(calving_intervals), len(weights)))
    for start in range(0, len(weights), _BLOCK):
        draws = slice(start, start + _BLOCK)
        alive = mixed_survivorship(tables, weights, first_reproduction, longevity, draws)
        survival = np.zeros_like(alive)
        survival[:, :-1] = alive[:, 1:] / alive[:, :-1].clip(1e-300)
        breeding = breeding_from(first_reproduction[draws], alive.shape[1])
        for row, interval in enumerate(calving_intervals):
            factors[row, draws] = leslie.growth_factor(survival, breeding * 0.5 / interval)
    return factors
