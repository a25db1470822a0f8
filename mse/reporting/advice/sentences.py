"""The answers in plain sentences, for the terminal, the brief and notebooks."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from mse.procedures.simple import RECENT_YEARS
from mse.reporting.advice.answers import Answers
from mse.reporting.words import animals, labelled, listed, probability_text
from mse.studies.study_file import NO_BYCATCH

_PARAMETERS = {"recovery_factor": "a recovery factor F of", "rho": "a multiplier ρ of"}


def percent(share: float) -> str:
    """Never 0 % or 100 % for what is only nearly so."""
    if 0 < share < 0.005:
        return "under 1 %"
    return f"{100 * share:.1f} %" if 0.995 <= share < 0.9995 else f"{100 * share:,.0f} %"


def cut(share: float) -> str:
    """A cut in bycatch, rounded up."""
    decimals = int(share > 0.99)
    return f"{math.ceil(100 * 10**decimals * share - 1e-9) / 10**decimals:g} %"


def interval(row: Any) -> str:
    if np.isnan(row.lower) and np.isnan(row.upper):
        return ""
    return "–".join("?" if np.isnan(end) else animals(end) for end in (row.lower, row.upper))


def percent_range(shares: Iterable[float]) -> str:
    ordered = sorted(shares)
    return " to ".join(dict.fromkeys(map(percent, (ordered[0], ordered[-1]))))


def in_area(area: str | None) -> str:
    return f" in {area}" if isinstance(area, str) else ""


def _stocks(answers: Answers) -> int:
    return int(answers.summary["subpopulation"].nunique())


def objective(answers: Answers) -> str:
    """What the recommended procedure was tuned to, as the end of a sentence."""
    name = answers.recommended[0]
    tune = answers.entries[name].get("tune", {})
    if "status" not in tune or tune.keys() & {"floor", "max_delay", "objective"}:
        return answers.aim(name)
    level = "its maximum net productivity level (MNPL)"
    if not isinstance(tune["status"], str):
        level = f"{100 * tune['status']:g} % of carrying capacity (K)"
    years = tune.get("horizon") or answers.trajectories["year"].max()
    return (
        f"{'each' if _stocks(answers) > 1 else 'the'} stock is at or above {level} in "
        f"{answers.year + years}, after {years} years, with probability {tune['probability']:g}"
    )


def tuned_statuses(answers: Answers) -> list[float]:
    """The statuses that the limit was tuned for. After an edit, the grid's may differ."""
    tune = answers.entries[answers.recommended[0]].get("tune", {})
    for table in (tune.get("across", {}), tune.get("under", {})):
        given = table.get("population.initial_status") or table.get("population", {}).get(
            "initial_status"
        )
        if given is not None:
            return list(np.ravel(given))
    return list(answers.statuses[answers.base])


def _no_limit(answers: Answers, name: str) -> str:
    unfished = answers.objectives[answers.objectives["procedure"] == NO_BYCATCH]
    failing = unfished[~unfished["met"] & unfished["scenario"].isin(answers.base)]
    if failing.empty:
        cause = labelled(answers.tuning.loc[name, "message"])
        return f"No setting of {name} meets the objective. {cause}"
    worst = failing.loc[failing["probability"].idxmin()]
    where = in_area(answers.stock_name(worst["subpopulation"])) * (_stocks(answers) > 1)
    return (
        f"No limit meets the objective, which is that {objective(answers)}. From "
        f"{percent(answers.statuses[worst['scenario']])} of K{where}, the chance is only "
        f"{worst['probability']:.2f} even with no bycatch at all. Allow more years, or ask for a "
        "lower status or probability; or narrow the status, if you know it to be higher."
    )


def _limit(answers: Answers, name: str) -> str:
    rows = list(answers.limits[answers.limits["procedure"] == name].itertuples())
    if np.isnan(rows[0].limit):
        return _no_limit(answers, name)
    figures = listed(
        f"{animals(row.limit)} animals a year{in_area(row.area)}"
        + (f" (95 % Monte Carlo interval {interval(row)})" if interval(row) else "")
        for row in rows
    )
    rule = "the CLA" if name == "CLA" else name
    if isinstance(parameter := rows[0].parameter, str):
        rule += f" with {_PARAMETERS.get(parameter, parameter + ' =')} {rows[0].value:.4g}"
    if name != answers.recommended[0]:
        same = answers.aim(name) == answers.aim(answers.recommended[0])
        aim = "the same objective" if same else f"the objective {answers.aim(name)}"
        if name not in answers.tuning.index:
            return f"Without tuning, {rule} gives {figures}."
        return f"Under {aim}, {rule} gives {figures}."
    start = f"The bycatch limit for {answers.year} is {figures}. It comes from {rule}"
    if name not in answers.tuning.index:
        return f"{start}, which was not tuned.{_together(answers, name)}"
    most = (
        "the most under which"
        if answers.tuning.loc[name, "outcome"] == "tuned"
        else "the most allowed, under which"
    )
    pooled = str(answers.tuning.loc[name, "binding_scenario"]).startswith("reference set")
    return (
        f"{start}, {most} {objective(answers)}{' over the weighted reference set' * pooled}, if it "
        f"is now at {percent_range(tuned_statuses(answers))} of K.{_together(answers, name)} The "
        "limit holds until the next survey, when the same rule sets a new one."
    )


def _together(answers: Answers, name: str) -> str:
    """For several stocks, the chance that all meet the objective at once."""
    if _stocks(answers) == 1:
        return ""
    rows = answers.objectives.query("procedure == @name and scenario in @answers.base")
    return (
        " One setting serves every area, so the hardest stock decides it. The probability is for "
        "each stock alone; that of all meeting the objective together is as low as "
        f"{probability_text(rows['joint_probability'].min(), 0, 2)}."
    )


def missed(answers: Answers, name: str, scenarios: Collection[str]) -> str | None:
    """Which stocks miss the objective, and from which statuses, to follow "missed".

    Empty if a lone stock misses it in all these scenarios; None if none does in any.
    """
    rows = answers.objectives.query("procedure == @name and scenario in @scenarios and not met")
    parts = []
    for stock, own in rows.groupby("subpopulation"):
        starts = answers.statuses[own["scenario"].unique()].sort_values()
        text = f" in {answers.stock_name(stock) or f'subpopulation {stock}'}"
        text *= _stocks(answers) > 1
        if len(starts) < len(scenarios):
            text += f" if the stock is now at {listed(map(percent, starts), word='or')} of K"
        parts.append(text)
    return ", and".join(parts) if parts else None


def _recent(answers: Answers) -> Iterator[str]:
    rows = answers.limits[answers.limits["procedure"] == answers.recommended[0]].itertuples()
    whole = answers.manifest["settings"].get("bycatch.bias") == 1
    reported = "all of it is reported" if whole else "no more goes unreported than was assumed"
    for row, data in zip(rows, answers.data, strict=True):
        years = data["bycatch_years"][-RECENT_YEARS:]
        when = f"the mean of {years[0]}–{years[-1]}" if len(years) > 1 else f"in {years[0]}"
        recent = f"{row.recent_bycatch:{'.2g' if row.recent_bycatch < 10 else ',.0f'}}"
        text = f"Recent bycatch{in_area(row.area)} is {recent} a year ({when})"
        if np.isnan(row.limit):
            yield f"{text}."
            continue
        if row.cut > 0:
            times = f", {row.recent_bycatch / row.limit:,.2f} times the limit" if row.limit else ""
            text += f"{times}. It must be cut by {cut(row.cut)}."
        else:
            share = f", {percent(row.recent_bycatch / row.limit)} of the limit" if row.limit else ""
            text += f"{share}. No cut is needed, if {reported}."
        close = row.lower <= row.recent_bycatch <= row.upper
        yield text + " The two are within Monte Carlo error of each other." * bool(close)
    if not whole:
        yield "Both the limit and recent bycatch count reported animals only."


def _status_quo(answers: Answers) -> Iterator[str]:
    last = answers.projections["years_ahead"].max()
    for name in answers.status_quo:
        held = (
            "the same share of the stock"
            if answers.entries[name].get("held_as") == "rate"
            else "the same number"
        )
        rows = answers.projections.query("procedure == @name and scenario in @answers.base")
        rows = rows[rows["years_ahead"] == last]
        where = missed(answers, name, answers.base)
        verdict = "met" if where is None else f"missed{where}"
        extinct = rows["extinct"].max()
        yield (
            f"If {held} goes on being killed each year, the objective is {verdict}. After {last} "
            f"years the median stock is {percent_range(rows['of_today'])} of today's, and "
            + (
                f"the chance of extinction is up to {percent(extinct)}."
                if extinct
                else "it died out in no future."
            )
        )


def doubt(answers: Answers, name: str) -> str:
    """A doubt's own words, without those of a lone procedure."""
    prefix = f"{answers.recommended[0]} if "
    if answers.aim(name) != answers.aim(answers.recommended[0]):
        return f"{name}, tuned to {answers.aim(name)}"
    return (
        "If " + name.removeprefix(prefix)
        if name.startswith(prefix) and len(answers.recommended) == 1
        else name
    )


def _doubts(answers: Answers) -> Iterator[str]:
    prefix, parts = f"{answers.recommended[0]} if ", []
    aim = answers.aim(answers.recommended[0])
    for name, rows in answers.doubts.groupby("procedure", sort=False):
        if str(name).startswith(prefix) and answers.aim(name) == aim:
            limit = listed(f"{animals(r.limit)}{in_area(r.area)}" for r in rows.itertuples())
            outcome = (
                "no limit would do, not even zero"
                if rows["limit"].isna().all()
                else f"the limit would have to be {limit}"
            )
            parts.append(f"If {str(name).removeprefix(prefix)}, {outcome}.")
    if parts:
        yield " ".join(parts)


def gap(answers: Answers) -> str:
    """Why PBR and the CLA differ today, if both give a limit."""
    kinds = {
        answers.entries[name]["kind"]: name
        for name in answers.recommended
        if name in answers.courses and name in answers.tuning.index
    }
    if not {"pbr", "cla"} <= kinds.keys() or answers.aim(kinds["pbr"]) != answers.aim(kinds["cla"]):
        return ""
    first, later = {}, {}
    for kind in ("pbr", "cla"):
        first[kind] = answers.limits.loc[answers.limits["procedure"] == kinds[kind], "limit"].sum()
        rows = answers.summary[answers.summary["procedure"] == kinds[kind]]
        means = rows.groupby("scenario")["mean_bycatch"].sum()
        later[kind] = listed(
            f"{means[s]:,.0f} from {percent(answers.statuses[s])} of K" for s in answers.shown
        )
    if first["cla"] < first["pbr"]:
        cause = (
            "The CLA starts lower: it allows only what the surveys and bycatch so far show to be "
            "safe, and nothing from a stock that may be under half of K. It can raise the limit as "
            "surveys add up."
        )
    else:
        cause = (
            "The CLA starts higher: it weighs all the surveys and bycatch so far, and cuts the "
            "limit steeply if later surveys show a depleted stock."
        )
    return (
        "Both rules meet the objective, but spread the bycatch differently over time. PBR always "
        f"takes one share of the latest estimate, however depleted the stock. {cause} Over the "
        f"whole run, mean yearly bycatch under PBR is {later['pbr']}; under the CLA, "
        f"{later['cla']}. "
        "Choose one rule and keep to it: taking the higher limit each time was not tested."
    )


def conclusions(answers: Answers) -> list[str]:
    """A paragraph for each question, the limit first."""
    paragraphs = [_limit(answers, answers.recommended[0])]
    if answers.recent_bycatch is None:
        paragraphs.append("No bycatch history was given, so recent bycatch is not judged.")
    else:
        paragraphs += [" ".join(_recent(answers)), " ".join(_status_quo(answers))]
    paragraphs += _doubts(answers)
    others = [_limit(answers, name) for name in answers.recommended[1:]]
    return [*filter(None, [*paragraphs, " ".join([*others, gap(answers)]).strip()])]
