"""What a species' life history says about an assessment's ages and priors.

Each survival rate gets a beta prior about the species' mean at those ages, or each of Siler's
parameters a lognormal about the curve that fits the species best. Maturity's age gets a normal and
its width a lognormal. The birth rate gets a beta about the rate that gives the species' maximum
growth, or half that growth where there is no K. A species states no uncertainty, so the CVs below
are our own choice. That of a beta applies to the distance to the nearer end of its range.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from mse.assessment.priors import AGE_GROUPS, SILER
from mse.assessment.schema import MAX_AGES, ModelSettings
from mse.biology.curves import siler_hazards
from mse.biology.density import birth_rate_for
from mse.biology.leslie import survivorship
from mse.biology.life_history import LifeHistory, maturity_ogive
from mse.biology.species_file import padded
from mse.errors import InputError
from mse.numerics.arrays import Floats

_OUTLIVING = 0.01  # a plus group is cut off where this share of newborns is left
_MORTALITY_CV, _BIRTH_CV, _AGE_CV, _WIDTH_CV = 0.3, 0.3, 0.15, 0.5
_SENESCENCE_CV = 0.1  # of β3, which is an exponent and is multiplied by the age
_LEAST_WIDTH, _LEAST_AGE_SD = 0.25, 0.5  # years
_MOST_SURVIVAL, _MOST_BIRTHS = 0.995, 0.475  # a beta prior needs room above its mean


def _survival(life: LifeHistory, ages: int) -> Floats:
    """Survival when rare. A final 0 only marks the end of life, which is max_age's job here."""
    rates = np.trim_zeros(np.array(life.max_survival or life.survival), "b").tolist() or [0.0]
    return np.array(padded(rates, ages)[:ages])


def _ogive(life: LifeHistory) -> tuple[float, float]:
    """The middle and width of the logistic curve with the same mean and spread of maturing."""
    maturing = np.diff(np.maximum.accumulate(life.maturity), prepend=0.0)
    ages = np.arange(len(maturing)) - 0.5  # those first counted mature at 3 matured at about 2.5
    middle = np.average(ages, weights=maturing)
    variance = np.average((ages - middle) ** 2, weights=maturing) - 1 / 12  # Sheppard's correction
    return max(float(middle), 0.5), max(math.sqrt(3 * max(variance, 0.0)) / math.pi, _LEAST_WIDTH)


def model_keys(life: LifeHistory, given: dict[str, Any]) -> dict[str, Any]:
    """The `[model]` table as `given`, with the species' values for the keys that it leaves out."""
    if not any(life.maturity):
        raise InputError("no animal of this species ever matures")
    oldest = len(life.survival) - 1
    if life.plus_group:
        oldest = max(oldest, (survivorship(_survival(life, MAX_AGES[1] + 1)) > _OUTLIVING).sum())
    keys = {"max_age": int(np.clip(oldest, *MAX_AGES))} | given
    oldest = keys["max_age"]
    if type(oldest) is not int or not MAX_AGES[0] <= oldest <= MAX_AGES[1]:
        return keys  # to be refused with the rest of the file
    keys.setdefault("old_age", min(max(round(oldest * 2 / 3), int(_ogive(life)[0]) + 3), oldest))
    if life.vulnerability:
        keys.setdefault("vulnerability", list(padded(life.vulnerability, oldest + 1)[: oldest + 1]))
    return keys


def _prior(distribution: str, **values: float) -> dict[str, Any]:
    """To four figures, which a person can read and every processor agrees on."""
    return {"distribution": distribution} | {key: float(f"{x:.4g}") for key, x in values.items()}


def _beta(mean: float, greatest: float, cv: float) -> dict[str, Any]:
    return _prior("beta", mean=mean, sd=cv * min(mean, greatest - mean))


def _siler_curve(survival: Floats) -> Floats:
    """The parameters whose hazards are nearest in ratio to these, at the ages that animals reach.

    A species with no fall in old age leaves two of them free, so each is drawn weakly to a usual
    value. The result has three figures, on which every processor agrees.
    """
    hazards, ages = -np.log(survival.clip(0.01, _MOST_SURVIVAL)), np.arange(len(survival))
    weights = np.sqrt(survivorship(survival))
    usual = np.log([hazards[0], 1, hazards.min(), hazards.min() / 100, 4 / len(ages)])

    def misfit(logs: Floats) -> Floats:
        misses = np.log(siler_hazards(ages, 1.0, *np.exp(logs)) / hazards)
        return np.concatenate([weights * misses, 0.1 * (logs - usual)])

    return np.array([float(f"{x:.3g}") for x in np.exp(least_squares(misfit, usual).x)])


def priors(life: LifeHistory, model: ModelSettings) -> tuple[dict[str, Any], list[str]]:
    """Priors centred on the species, as `[priors]` would give them, and what falls short of it."""
    middle, width = _ogive(life)
    if middle >= model.max_age - 1:
        raise InputError(
            f"{life.name} matures at about {middle:.3g}, too late to breed by max_age "
            f"({model.max_age}). Raise max_age"
        )
    found = {
        "maturity_age": _prior("normal", mean=middle, sd=max(_AGE_CV * middle, _LEAST_AGE_SD)),
        "maturity_width": _prior("lognormal", median=width, cv=_WIDTH_CV),
    }
    shortfalls = []
    ages = np.arange(model.max_age + 1)
    survival = _survival(life, len(ages))
    if model.survival == "siler":
        curve = _siler_curve(survival)
        survival = np.exp(-siler_hazards(ages, 1.0, *curve))
        for name, value in zip(SILER, curve, strict=True):
            cv = _SENESCENCE_CV if name == "siler_beta3" else _MORTALITY_CV
            found[name] = _prior("lognormal", median=value, cv=cv)
    else:
        groups = np.where(ages < 2, ages, np.where(ages >= model.old_age, 4, 2 + (ages >= middle)))
        by_age, alive = survival.copy(), survivorship(survival) + 1e-300
        for index, group in enumerate(AGE_GROUPS):
            # A group that is empty at this age of maturity fills from the age beside it.
            members = groups == index if index in groups else ages == max(math.ceil(middle), 2)
            mean = np.clip(
                np.average(by_age[members], weights=alive[members]), 0.01, _MOST_SURVIVAL
            )
            survival[groups == index] = mean
            found[f"survival_{group}"] = _beta(mean, 1.0, _MORTALITY_CV)
    breeding = np.append(0.0, maturity_ogive(len(ages) - 1, middle, width))
    growth = life.max_growth_rate / (1 if model.density_dependent else 2)
    births = float(birth_rate_for(survival, breeding, 1 + growth, False))
    name = "max_birth_rate" if model.density_dependent else "birth_rate"
    found[name] = _beta(min(births, _MOST_BIRTHS), 0.5, _BIRTH_CV)
    if births > 0.5:
        shortfalls.append(
            f"{life.name} needs {births:.2f} daughters a year for each female to grow at "
            f"{100 * growth:.3g} %, and this model allows 0.5, so its priors favour slower "
            "growth"
        )
    return found, shortfalls
