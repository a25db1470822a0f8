"""The parameters of a model, and the prior of each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from mse.assessment.schema import ModelSettings
from mse.errors import InputError, nearest, suggestion
from mse.files.toml_schema import Section, validated

AGE_GROUPS = ("calf", "yearling", "juvenile", "adult", "old")
SILER = ("siler_alpha1", "siler_beta1", "siler_alpha2", "siler_alpha3", "siler_beta3")
SIZES = ("recent_abundance", "capacity_females", "initial_females")
_MOST_CAUGHT = 1e6  # in a year, by one fishery
_TAIL = 8.0  # standard deviations at which a normal or lognormal prior is cut off


@dataclass(frozen=True)
class Prior:
    """A distribution cut to the range from `lower` to `upper`, which are equal if it is fixed.

    `shape` holds the mean and SD of a normal, those of the logarithm of a lognormal, or the two
    exponents of a beta stretched over the range.
    """

    lower: float
    upper: float
    family: str = "uniform"
    shape: tuple[float, float] = (0.0, 0.0)

    @property
    def fixed(self) -> bool:
        return self.lower == self.upper

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.lower:,.8g}"
        first, second = self.shape
        detail = ""
        if self.family == "normal":
            detail = f" (mean {first:,.8g}, SD {second:,.8g})"
        elif self.family == "lognormal":
            detail = f" (median {math.exp(first):,.8g}, CV {math.sqrt(math.expm1(second**2)):.3g})"
        elif self.family == "beta":
            detail = f" ({first:g}, {second:g})"
        return f"{self.family}{detail}, {self.lower:,.8g} to {self.upper:,.8g}"


@dataclass(frozen=True)
class Parameter:
    """A quantity of the model. It has no meaning outside the range from 0 to `greatest`."""

    stem: str
    meaning: str
    prior: Prior
    greatest: float = math.inf
    zero_allowed: bool = True
    label: str | None = None  # its subpopulation or fishery, if there are several

    @property
    def name(self) -> str:
        return _named(self.stem, self.label)

    def for_each(self, labels: tuple[str, ...]) -> list[Parameter]:
        """One of these for each subpopulation or fishery."""
        return [self] if len(labels) == 1 else [replace(self, label=label) for label in labels]


_NO_DEFAULT = Prior(math.nan, math.nan)


def _named(stem: str, label: str | None) -> str:
    return stem if label is None else f"{stem}[{label}]"


class _PriorTable(Section):
    distribution: Literal["uniform", "log-uniform", "normal", "lognormal", "beta"] = "uniform"
    lower: float | None = None
    upper: float | None = None
    mean: float | None = None
    sd: float | None = Field(default=None, gt=0)
    median: float | None = Field(default=None, gt=0)
    cv: float | None = Field(default=None, gt=0, le=100)


_NEEDS = {
    "uniform": ("lower", "upper"),
    "log-uniform": ("lower", "upper"),
    "normal": ("mean", "sd"),
    "beta": ("mean", "sd"),
    "lognormal": ("median", "cv"),
}


def indexed(stem: str, labels: tuple[str, ...]) -> list[str]:
    """The name of a parameter for each subpopulation or fishery: bare if there is only one."""
    return [stem] if len(labels) == 1 else [_named(stem, label) for label in labels]


def fishery_names(effort: pd.DataFrame) -> tuple[str, ...]:
    """The fisheries whose bycatch is estimated, in the order of the effort table."""
    return tuple(dict.fromkeys(effort["fishery"]))


def _life_history(model: ModelSettings) -> Iterator[Parameter]:
    yield Parameter(
        "maturity_age", "Age at which half of females are mature", Prior(3, 13), model.max_age
    )
    yield Parameter("maturity_width", "Width of the maturity ogive", Prior(0, 2), math.inf, False)
    if model.survival == "siler":
        meanings = (
            "Size of the juvenile hazard",
            "Rate at which the juvenile hazard falls",
            "Constant hazard",
            "Size of the senescent hazard",
            "Rate at which the senescent hazard rises",
        )
        for name, meaning in zip(SILER, meanings, strict=True):
            yield Parameter(name, meaning, _NO_DEFAULT)
    ages = ("at age 0", "at age 1", "from age 2 to maturity")
    spans = (*ages, f"from maturity to age {model.old_age - 1}", f"from age {model.old_age}")
    for group, span in zip(AGE_GROUPS, spans, strict=True):
        if model.survival == "age-groups":
            yield Parameter(f"survival_{group}", f"Yearly survival {span}", _NO_DEFAULT, 1)
    for group, span in zip(AGE_GROUPS, spans, strict=True):
        if model.vulnerability == "estimated" and group != "adult":
            meaning = f"Risk of bycatch {span}, relative to an adult's"
            yield Parameter(f"vulnerability_{group}", meaning, Prior(0, 10))


def _sizes(model: ModelSettings) -> Iterator[Parameter]:
    """Each way to say how large a population is.

    The default is flat in the logarithm of recent abundance, which the surveys measure. One that is
    flat in K favours slow growth, since a wider range of K then leads to the abundance surveyed.
    """
    meaning = "Animals of both sexes and all ages, in the year of the latest survey"
    yield Parameter("recent_abundance", meaning, Prior(1, 1e8, "log-uniform"), math.inf, False)
    if model.density_dependent:
        yield Parameter("capacity_females", "Female non-calves at K", _NO_DEFAULT, math.inf, False)
    if not model.start_at_capacity:
        who = "Female non-calves" if model.density_dependent else "Females"
        meaning = f"{who} at the start of the first year"
        yield Parameter("initial_females", meaning, _NO_DEFAULT, math.inf, False)
    if model.density_dependent and not model.start_at_capacity:
        meaning = "Non-calves at the start of the first year, as a share of K"
        yield Parameter("initial_status", meaning, Prior(0.01, 1), 1, False)


def _population(model: ModelSettings, areas: tuple[str, ...]) -> Iterator[Parameter]:
    # The draws depend on the order of the parameters, so those of the start stay after births.
    sizes = [each for size in _sizes(model) for each in size.for_each(areas)]
    yield from (each for each in sizes if not each.stem.startswith("initial"))
    births = "Daughters a year for each mature female"
    if model.density_dependent:
        yield Parameter("max_birth_rate", f"{births}, when rare", Prior(0, 0.5), 0.5, False)
        yield Parameter("density_shape", "Shape of density dependence", Prior(1, 1), 100, False)
    else:
        rate = Parameter("birth_rate", births, Prior(0, 0.5), 0.5, False)
        yield from [rate] if model.shared_birth_rate else rate.for_each(areas)
    yield from (each for each in sizes if each.stem.startswith("initial"))
    if len(areas) > 1:
        leaving = Parameter("dispersal", "Share that leaves each year", Prior(0, 0), 1)
        yield from leaving.for_each(areas)


def _observation(model: ModelSettings, data: Mapping[str, pd.DataFrame]) -> Iterator[Parameter]:
    effort = data["effort"]
    fisheries = fishery_names(effort)
    for fishery in fisheries:
        upper = _MOST_CAUGHT / effort.loc[effort["fishery"] == fishery, "effort"].max()
        meaning = "Animals caught for each unit of effort, at the first year's abundance"
        label = fishery if len(fisheries) > 1 else None
        yield Parameter("bycatch_rate", meaning, Prior(0, float(upper)), label=label)
    if fisheries and model.observer_likelihood == "negative-binomial":
        meaning = "Negative binomial size of observed bycatch: small is clumped"
        yield Parameter("observer_size", meaning, Prior(0.1, 1000, "log-uniform"), 1e9, False)
    for kind in ("natural", "bycatch"):
        if model.age_likelihood == "dirichlet-multinomial" and len(data[f"{kind}_deaths"]):
            meaning = f"Dirichlet concentration of the ages of {kind} deaths: small is clumped"
            prior = Prior(1, 10_000, "log-uniform")
            yield Parameter(f"{kind}_concentration", meaning, prior, 1e9, False)


def _from_table(table: _PriorTable, parameter: Parameter, where: str) -> Prior:
    family, given = table.distribution, table.model_dump(exclude_none=True)
    needs = _NEEDS[family]
    if set(needs) - set(given) or set(given) - {"distribution", "lower", "upper", *needs}:
        raise InputError(f"{where}: a {family} prior is set by {needs[0]} and {needs[1]}")
    first, second = (given[key] for key in needs)
    lower, upper = given.get("lower", 0.0), given.get("upper", parameter.greatest)
    if lower < 0 or upper > parameter.greatest:
        limit = "be negative" if lower < 0 else f"be above {parameter.greatest:g}"
        raise InputError(f"{where}: {parameter.stem} cannot {limit}")
    if lower > upper:
        raise InputError(f"{where}: the lower limit, {lower:g}, is above the upper, {upper:g}")
    if lower == upper:
        if lower == 0 and not parameter.zero_allowed:
            raise InputError(f"{where}: {parameter.stem} must be above 0")
        return Prior(lower, upper)
    if family == "log-uniform" and lower == 0:
        raise InputError(f"{where}: a log-uniform prior needs a lower limit above 0")
    if family.endswith("uniform"):
        return Prior(lower, upper, family)
    if not lower <= first <= upper:
        raise InputError(f"{where}: the {needs[0]}, {first:g}, is outside {lower:g} to {upper:g}")
    if family == "normal":
        reach = _TAIL * second
        return Prior(max(lower, first - reach), min(upper, first + reach), family, (first, second))
    if family == "lognormal":
        log_sd = math.sqrt(math.log1p(second**2))
        reach = math.exp(_TAIL * log_sd)
        shape = (math.log(first), log_sd)
        return Prior(max(lower, first / reach), min(upper, first * reach), family, shape)
    if math.isinf(upper):
        raise InputError(f"{where}: a beta prior needs an upper limit here")
    mean, sd = (first - lower) / (upper - lower), second / (upper - lower)
    weight = mean * (1 - mean) / sd**2 - 1
    if weight <= 0:
        raise InputError(f"{where}: no beta distribution with that mean has so large an sd")
    return Prior(lower, upper, family, (mean * weight, (1 - mean) * weight))


def _parse(value: Any, parameter: Parameter, where: str) -> Prior:
    if type(value) in (int, float):
        value = [value, value]
    if isinstance(value, list) and len(value) == 2:
        value = {"lower": value[0], "upper": value[1]}
    if not isinstance(value, dict):
        raise InputError(
            f"{where}: give a number to fix it, [lower, upper] for a uniform prior, or a table "
            f'such as {{ distribution = "normal", mean = 9, sd = 1 }}, not {value!r}'
        )
    return _from_table(validated(_PriorTable, value, where), parameter, where)


def _replaced(parameter: Parameter, priors: Mapping[str, Any]) -> list[str]:
    """The user's priors on K or on starting numbers, if they leave `parameter` nothing to say."""
    sizes = ("capacity_females", "initial_females")
    given = [stem for stem in sizes if stem in priors or _named(stem, parameter.label) in priors]
    enough = {"recent_abundance": 1, "initial_status": 2}.get(parameter.stem, math.inf)
    return given if len(given) >= enough else []


def parameters(
    model: ModelSettings,
    areas: tuple[str, ...],
    data: Mapping[str, pd.DataFrame],
    priors: Mapping[str, Any],
    where: str,
) -> tuple[Parameter, ...]:
    """Every parameter of the model, with the user's prior or else its default."""
    defaults = [*_population(model, areas), *_life_history(model), *_observation(model, data)]
    valid = dict.fromkeys(key for each in defaults for key in (each.stem, each.name))
    for key in priors:
        if key not in valid:
            hint = suggestion(key, valid)
            if nearest(key, valid):
                hint += f" It has: {', '.join(valid)}."
            raise InputError(f"{where}: priors.{key}: this model has no such parameter. {hint}")
    chosen, lacking = [], []
    for parameter in defaults:
        key = parameter.name if parameter.name in priors else parameter.stem
        if others := _replaced(parameter, priors):
            if key in priors:
                raise InputError(
                    f"{where}: priors.{key}: this follows from {' and '.join(others)}, so they "
                    "cannot all have priors. Remove one"
                )
        elif key in priors:
            prior = _parse(priors[key], parameter, f"{where}: priors.{key}")
            chosen.append(replace(parameter, prior=prior))
        elif parameter.prior is _NO_DEFAULT:
            if parameter.stem not in SIZES:  # which follow from the others
                lacking.append(key)
        elif parameter.prior.upper > parameter.greatest:
            raise InputError(
                f"{where}: the default prior of {key} reaches {parameter.prior.upper:g}, past the "
                f"most this model allows, {parameter.greatest:g}. Set {key} under [priors]"
            )
        else:
            chosen.append(parameter)
    if lacking:
        raise InputError(
            f"{where}: survival has no default prior, because a flat one favours a decline. "
            'Name a species, as in species = "harbour-porpoise" at the top of the file, or set '
            f"{', '.join(lacking)} under [priors]"
        )
    if all(parameter.prior.fixed for parameter in chosen):
        raise InputError(f"{where}: priors: every parameter is fixed, so there is nothing to fit")
    return tuple(chosen)
