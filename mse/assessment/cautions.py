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

from mse.assessment.declines import surveyed_change
from mse.assessment.priors import SIZES, Parameter, indexed
from mse.assessment.problem import Problem

Tables = Mapping[str, pd.DataFrame]

_CLUMPING = ("natural_concentration", "bycatch_concentration", "observer_size")
_EDGE = 0.05  # the share of a prior's range that counts as near its limit
_REACHED_EDGE, _CROWDED_EDGE = 0.01, 0.15  # shares of the draws that lie there
_NEAREST = 0.1  # the share of draws that stand for those at the limit
_NOISE, _MOVED = 0.15, 0.5  # in posterior standard deviations
_LEANING = 2 / 3  # the priors' probability of a decline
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


def _assumed_declines(problem: Problem, tables: Tables) -> Iterator[Caution]:
    """Flat priors on five survival rates all but assume a decline, which few surveys can refute."""
    model = problem.settings.model
    labels = ("",) if model.shared_birth_rate else problem.areas
    for index, name in enumerate(() if model.density_dependent else indexed("growth_rate", labels)):
        growth, assumed = tables["posterior"][name].median(), (tables["prior"][name] < 0).mean()
        if growth >= 0 or assumed < _LEANING:
            continue
        areas = range(len(problem.areas)) if len(labels) == 1 else [index]
        verdict, seen = "is no evidence of a trend", "too few surveys were repeated"
        if change := surveyed_change(problem.data, areas):
            unfished = change.trend.slope + change.bycatch_rate
            if change.unexplained and unfished - change.trend.error <= np.log1p(growth):
                continue
            verdict = "may overstate the decline" if change.unexplained else verdict
            percent = 100 * np.expm1(unfished)
            seen = f"allowing for bycatch, the surveys alone give {percent:+.1f} % a year"
        yield Caution(
            f"{name} {verdict}: {seen}, and the priors alone give a decline a probability of "
            f"{assumed:.2f}. Take the priors of survival from a species, or narrow them",
            (name,),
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
