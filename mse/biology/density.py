"""Density dependence: vital rates at K and when rare.

Every array has a leading axis of draws, of length 1 when all replicates share the value. A rate
is its value at K plus its gain times the relief, 1 - (N / K)^z, where N counts non-calves
(Winship & Hammond, Eq 35; Goujon & Gascuel, Eq 8).
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.errors import InputError
from mse.messages import Key
from mse.numerics.arrays import Floats, Rows
from mse.numerics.roots import row_roots


@dataclass(frozen=True, kw_only=True)
class VitalRates:
    """Survival (draws × ages) and birth rate (draws) at K, and what each gains when rare."""

    survival: Floats
    survival_gain: Floats
    breeding: Floats
    birth_rate: Floats
    birth_gain: Floats
    plus_group: bool

    def __len__(self) -> int:
        return len(self.birth_gain)

    @property
    def ages_at_capacity(self) -> Floats:
        """The share of each age at K (Winship & Hammond, Eq 38)."""
        return leslie.stable_ages(self.survival, 1.0, plus_group=self.plus_group)

    def counted(self, what: str) -> Floats:
        """The share of each age among "all", "non-calves" or "mature" (those that may breed)."""
        if what == "mature":
            return self.breeding
        return np.array([[float(what == "all"), *[1.0] * (self.survival.shape[1] - 1)]])

    def share_at_capacity(self, what: str) -> Floats:
        """The same animals' share of the population at K."""
        if what == "mature":
            return np.asarray((self.ages_at_capacity * self.breeding).sum(axis=1))
        return np.ones(1) if what == "all" else 1.0 - self.ages_at_capacity[:, 0]


def birth_rate_for(
    survival: ArrayLike, breeding: ArrayLike, growth: ArrayLike, plus_group: bool
) -> Floats:
    """The birth rate that gives a growth factor (Winship & Hammond, Eq 36, when that is 1)."""
    with np.errstate(divide="ignore"):
        return 1.0 / leslie.lotka_sum(survival, breeding, growth, plus_group=plus_group)


def vital_rates(
    life: LifeHistory,
    *,
    max_growth_rate: ArrayLike | None = None,
    max_birth_rate: ArrayLike | None = None,
    density_dependence: Collection[str] = ("births",),
) -> VitalRates:
    """The rates of a life history. An error's key is as a species file has it.

    Unless the life history has its own `max_survival`, its survival is that of a rare population,
    and the rates in `density_dependence` share equally the task of stopping growth at K.
    """
    breeding, plus = life.breeding[None], life.plus_group
    rare = np.array(life.max_survival or life.survival)[None]
    cap = life.birth_rate_cap
    replacement = birth_rate_for(life.survival, breeding, 1.0, plus)
    if not replacement[0] < cap:
        raise InputError(
            "too few animals live to breed. Merely to replace them takes a birth rate "
            f"of {replacement[0]:.3g}, and birth_rate_cap is {cap:g}",
            place=(Key("survival"),),
        )
    if max_birth_rate is not None:
        key, fastest = "max_birth_rate", np.atleast_1d(np.asarray(max_birth_rate, float))
        if fastest.max() > cap:
            raise InputError(
                f"{fastest.max():g} is above birth_rate_cap, which is {cap:g}", place=(Key(key),)
            )
    else:
        key = "max_growth_rate"
        rate = np.atleast_1d(life.max_growth_rate if max_growth_rate is None else max_growth_rate)
        fastest = birth_rate_for(rare, breeding, 1.0 + rate, plus)
        if fastest.max() > cap:
            most = leslie.growth_factor(rare, breeding * cap, plus_group=plus)[0] - 1.0
            raise InputError(
                f"{life.name} cannot grow at {rate.max():g} a year. That takes a birth rate "
                f"of {fastest.max():.3g}, and birth_rate_cap is {cap:g}, which allows at most "
                f"{np.floor(most * 1e4) / 1e4:g}",
                place=(Key(key),),
                code="growth-too-fast",
                facts={"most": float(most)},
            )
    if life.max_survival is None and fastest.min() <= replacement[0]:
        raise InputError(
            f"a birth rate of {fastest.min():.4g} gives no growth. It must be above "
            f"{replacement[0]:.6g}, which only replaces those that die",
            place=(Key(key),),
        )
    if life.max_survival is None:
        crowded = _survival_at_capacity(rare, breeding, fastest, plus, set(density_dependence))
    elif set(density_dependence) != {"births"}:
        raise InputError(
            "leave it out, since max_survival already sets it", place=(Key("density_dependence"),)
        )
    elif fastest.min() < replacement[0] * (1 - 1e-6):
        least = leslie.growth_factor(rare, breeding * replacement, plus_group=plus)[0] - 1.0
        raise InputError(
            f"max_survival alone gives growth of {least:.5g} a year when rare, and "
            "births cannot fall as numbers do. Ask for at least that growth",
            place=(Key(key),),
        )
    else:
        crowded = np.array(life.survival)[None]
    birth_rate = birth_rate_for(crowded, breeding, 1.0, plus)
    return VitalRates(
        survival=crowded,
        survival_gain=rare - crowded,
        breeding=breeding,
        birth_rate=birth_rate,
        birth_gain=fastest - birth_rate,
        plus_group=plus,
    )


def _survival_at_capacity(
    rare: Floats, breeding: Floats, fastest: Floats, plus_group: bool, responding: set[str]
) -> Floats:
    if responding == {"births"}:
        return rare
    survival = np.repeat(rare, len(fastest), axis=0)
    fecundity = breeding * fastest[:, None]
    if "adult-survival" in responding:
        growth = leslie.growth_factor(rare, fecundity, plus_group=plus_group)
        left = growth ** (1.0 - 1.0 / len(responding))

        def excess(factor: Floats, rows: Rows) -> Floats:
            lowered = survival[rows] * factor[:, None]
            lowered[:, 0] = rare[0, 0]
            return leslie.lotka_sum(lowered, fecundity[rows], left[rows], plus_group=plus_group) - 1

        factor = row_roots(excess, 1e-6, 1.0, len(fastest))
        if np.isnan(factor).any():
            raise InputError(
                "adult survival alone cannot stop this growth", place=(Key("density_dependence"),)
            )
        survival[:, 1:] *= factor[:, None]
    if "calf-survival" in responding:
        daughters = leslie.lotka_sum(survival, fecundity, 1.0, plus_group=plus_group)
        survival[:, 0] /= daughters ** (0.5 if "births" in responding else 1.0)
    return survival
