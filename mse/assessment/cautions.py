"""Signs that the priors or the model, and not the data, decided a fit's answer.

A prior's limit matters if the posterior presses against it, or if it alone bounds a population's
size. The priors make a decline if they lean to one that the surveys do not show, even after
allowing for bycatch. The thresholds below are our own judgement.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mse.assessment.priors import SIZES, Parameter, indexed
from mse.assessment.problem import Problem

Tables = Mapping[str, pd.DataFrame]

_CLUMPING = ("natural_concentration", "bycatch_concentration", "observer_size")
_EDGE = 0.05  # the share of a prior's range that counts as near its limit
_REACHED_EDGE, _CROWDED_EDGE = 0.01, 0.15  # shares of the draws that lie there
_NEAREST = 0.1  # the share of draws that stand for those at the limit
_NOISE, _MOVED = 0.15, 0.5  # in posterior standard deviations
_LEANING, _SURE = 2 / 3, 0.95  # probabilities of a decline
_NOTABLE_FALL = 0.1  # over all the model's years
_MOST_OUTLIVING = 0.1  # the share of newborns that max_age may end without a warning


class Caution(NamedTuple):
    """A warning, and the quantities that cannot be called well informed because of it."""

    text: str
    doubted: tuple[str, ...] = ()


def _distance(parameter: Parameter, limit: float, draws: pd.DataFrame) -> pd.Series:
    """How far each draw is from a limit of its prior, as a share of the prior's range."""
    prior = parameter.prior
    scale = np.log if prior.family.startswith("log") else np.positive
    distance = (scale(draws[parameter.name]) - scale(limit)).abs()
    return distance / (scale(prior.upper) - scale(prior.lower))


def _moved_by_limit(distance: pd.Series, tables: Tables) -> tuple[str, ...]:
    """The quantities whose mean would move notably if the prior reached twice as far.

    A mean changes with the limit at the rate of the posterior's density there, times the amount
    by which the draws there differ from the rest.
    """
    draws, reach = (
        tables["posterior"][tables["diagnostics"]["parameter"]],
        distance.quantile(_NEAREST),
    )
    difference = (draws[distance <= reach].mean() - draws.mean()).abs() / draws.std()
    return tuple(draws.columns[(difference > _NOISE) & (difference * _NEAREST > _MOVED * reach)])


def _pressed_limits(problem: Problem, tables: Tables) -> Iterator[Caution]:
    for parameter in problem.estimated:
        name = parameter.name
        for side, limit in (("lower", parameter.prior.lower), ("upper", parameter.prior.upper)):
            # Large values of these only say that the data do not come in clumps.
            unclumped = side == "upper" and parameter.stem in _CLUMPING
            if limit in (0, parameter.greatest) or unclumped:
                continue
            distance = _distance(parameter, limit, tables["posterior"])
            after = (distance < _EDGE).mean()
            before = (_distance(parameter, limit, tables["prior"]) < _EDGE).mean()
            if after > max(_CROWDED_EDGE, 1.5 * before):
                text = (
                    f"{name} presses against the {side} limit of its prior, {limit:,.8g}. "
                    "Widen it under [priors], unless that limit is known"
                )
            elif after > _REACHED_EDGE and side == "upper" and parameter.stem in SIZES:
                text = (
                    f"the data put no upper bound on {name}, so the results depend on the upper "
                    f"limit of its prior, {limit:,.8g}"
                )
            else:
                continue
            moved = [each for each in _moved_by_limit(distance, tables) if each != name]
            if moved:
                text += f". That limit also moves {', '.join(moved)}"
            yield Caution(text, (name, *moved))


def _missed_surveys(problem: Problem, fits: pd.DataFrame) -> Iterator[Caution]:
    cvs = problem.data["abundance"].set_index(["area", "year"])["cv"]
    for survey in fits[fits["data"] == "abundance"].itertuples():
        cv = cvs[problem.areas.index(survey.group), survey.year]
        errors = abs(np.log(survey.observed / survey.median)) / np.sqrt(np.log1p(cv**2))
        if errors > 3:
            where = f" in {survey.group}" if len(problem.areas) > 1 else ""
            yield Caution(
                f"the model misses the survey of {survey.year}{where} by {errors:.1f} standard "
                f"errors: {survey.median:,.0f} fitted, {survey.observed:,.0f} estimated"
            )


class _Trend(NamedTuple):
    """The surveys' own yearly change in the logarithm of abundance, and its standard error."""

    slope: float
    error: float

    def supports(self, slope: float) -> bool:
        """Whether the surveys show a decline, and one about as steep as `slope` or steeper."""
        return bool(ndtr(-self.slope / self.error) >= _SURE and self.slope - self.error <= slope)

    def __str__(self) -> str:
        middle, low, high = 100 * np.expm1(self.slope + self.error * np.array([0, -1.96, 1.96]))
        return f"{middle:+.1f} % a year (95 % interval {low:+.1f} to {high:+.1f})"


def _survey_trend(surveys: pd.DataFrame) -> _Trend | None:
    """A weighted regression with a level for each area, or None if none was surveyed twice."""
    weight = 1 / np.log1p(surveys["cv"] ** 2)
    sums = pd.DataFrame({"years": weight * surveys["year"], "weight": weight})
    sums = sums.groupby(surveys["area"]).transform("sum")
    years = surveys["year"] - sums["years"] / sums["weight"]
    if not (years.abs() > 1e-6).any():
        return None
    information = (weight * years**2).sum()
    slope = (weight * years * np.log(surveys["estimate"])).sum() / information
    return _Trend(slope, information**-0.5)


def _medians(tables: Tables, quantity: str, area: str) -> pd.Series:
    rows = tables["trajectories"]
    rows = rows[(rows["quantity"] == quantity) & (rows["subpopulation"] == area)]
    return rows.set_index("year")["median"]


def _without_bycatch(problem: Problem, tables: Tables) -> pd.DataFrame:
    """The surveys, raised by the share that bycatch had taken in each year before them."""
    surveys = problem.data["abundance"].copy()
    for index, area in enumerate(problem.areas):
        abundance, here = _medians(tables, "abundance", area), surveys["area"] == index
        lost = (_medians(tables, "bycatch", area) / abundance.shift(-1)).shift(1).fillna(0.0)
        raised = (1 + lost).cumprod().reindex(surveys.loc[here, "year"])
        surveys.loc[here, "estimate"] *= raised.to_numpy(float)
    return surveys


def _assumed_declines(problem: Problem, tables: Tables) -> Iterator[Caution]:
    """Flat priors on five survival rates all but assume a decline, which few surveys can refute."""
    model = problem.settings.model
    explained: set[int] = set()
    labels = ("",) if model.shared_birth_rate else problem.areas
    for index, name in enumerate(() if model.density_dependent else indexed("growth_rate", labels)):
        areas = range(len(problem.areas)) if len(labels) == 1 else [index]
        surveys = _without_bycatch(problem, tables)
        trend = _survey_trend(surveys[surveys["area"].isin(areas)])
        growth, assumed = tables["posterior"][name].median(), (tables["prior"][name] < 0).mean()
        if growth >= 0 or assumed < _LEANING or (trend and trend.supports(np.log1p(growth))):
            continue
        seen = "there is no repeated survey"
        if trend:
            seen = f"allowing for bycatch, the surveys alone give {trend}"
        real = trend and trend.supports(trend.slope)
        yield Caution(
            f"{name} {'may overstate the decline' if real else 'is no evidence of a trend'}: "
            f"{seen}, and the priors alone give a decline a probability of {assumed:.2f}. "
            "Name a species, or set the survival rates under [priors]",
            (name,),
        )
        explained.update(areas)
    for index, area in enumerate(problem.areas):
        abundance, surveys = _medians(tables, "abundance", area), problem.data["abundance"]
        fall = 1 - abundance.iloc[-1] / abundance.iloc[0]
        trend = _survey_trend(surveys[surveys["area"] == index])
        if index in explained or fall < _NOTABLE_FALL or (trend and trend.supports(trend.slope)):
            continue
        where = f" in {area}" if len(problem.areas) > 1 else ""
        yield Caution(
            f"the fitted fall of {100 * fall:.0f} %{where} since {problem.years[0]} follows from "
            "the priors and the other data, and the surveys do not show it: "
            + (f"alone they give {trend}" if trend else "none was repeated")
        )


def _uncounted_deaths(problem: Problem, fits: pd.DataFrame) -> Iterator[Caution]:
    """Eq 17 leaves out deaths at max_age, so a lack of old carcasses can pass for long life."""
    outliving = np.prod(fits.loc[fits["data"] == "survival", "median"].to_numpy())
    if outliving > _MOST_OUTLIVING and (fits["data"] == "natural_deaths").any():
        yield Caution(
            f"about {outliving:.0%} of newborns would outlive max_age "
            f"({problem.settings.model.max_age}). Their deaths are not among the natural deaths "
            "that the model expects, so few old carcasses may have been taken for high survival. "
            "Limit the survival of old animals under [priors]"
        )


def cautions(problem: Problem, tables: Tables) -> tuple[list[str], pd.DataFrame]:
    """The warnings about a fit, and its diagnostics with nothing in doubt called well informed."""
    found = [
        *_pressed_limits(problem, tables),
        *_missed_surveys(problem, tables["fits"]),
        *_assumed_declines(problem, tables),
        *_uncounted_deaths(problem, tables["fits"]),
    ]
    diagnostics = tables["diagnostics"].copy()
    doubted = diagnostics["parameter"].isin([name for each in found for name in each.doubted])
    diagnostics.loc[doubted & (diagnostics["informed"] == "well"), "informed"] = "weakly"
    return [each.text for each in found], diagnostics
