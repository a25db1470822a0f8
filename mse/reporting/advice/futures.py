"""What could go wrong, in a committee's words: the worst courses, and the doubts."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

import pandas as pd

from mse.reporting.advice.answers import Answers
from mse.reporting.advice.numbers import percent, roughly
from mse.reporting.advice.sentences import noun
from mse.reporting.words import animals, listed
from mse.stock.findings import in_area
from mse.studies.advice_plan import DECLINE, doubt_words, is_cautious

_WORTH_SAYING = 0.005  # a chance of extinction


def missed(answers: Answers, name: str, scenarios: Collection[str]) -> str | None:
    """Which stocks miss the objective, and from which statuses, to follow "missed".

    Empty if a lone stock misses it in all these scenarios; None if none does in any.
    """
    rows = answers.objectives
    rows = rows[(rows["procedure"] == name) & rows["scenario"].isin(scenarios) & ~rows["met"]]
    parts = []
    for stock, own in rows.groupby("subpopulation"):
        starts = answers.statuses.loc[own["scenario"].unique(), stock].sort_values()
        text = ""
        if answers.stocks > 1:
            text = f" in {answers.stock_name(stock) or f'subpopulation {stock}'}"
        if len(starts) < len(scenarios):
            share = listed(map(percent, starts), word="or")
            text += f" if the stock is now at {share} of K"
        parts.append(text)
    return ", and".join(parts) if parts else None


def _ends(answers: Answers, name: str, years: int | None = None) -> pd.DataFrame:
    """A course in the base case, so many years ahead or else at the last of the projections."""
    rows = answers.projections[answers.projections["procedure"] == name]
    if name != DECLINE:
        rows = rows[rows["scenario"].isin(answers.base)]
    if years is None or years not in set(rows["years_ahead"]):
        years = rows["years_ahead"].max()
    return rows[rows["years_ahead"] == years]


def _harm(answers: Answers, name: str) -> str:
    """The worst that a course does to any stock from any status, to follow a comma."""
    rows = _ends(answers, name)
    worst = rows.sort_values(["extinct", "of_today"], ascending=[False, True]).iloc[0]
    stock, years = "the stock" + _where(answers, worst["subpopulation"]), worst["years_ahead"]
    extinct = f"up to {percent(worst['extinct'])} of the simulated futures"
    if rows["extinct"].min() == 1:
        extinct = "every simulated future"
    if worst["extinct"] >= 0.5:
        return f"{stock} dies out within {years} years in {extinct}"
    where = missed(answers, name, answers.base)
    text = "the objective is still met" if where is None else f"the objective is missed{where}"
    harms = []
    if where is not None and worst["of_today"] < 0.9:
        harms.append(f"can shrink to {percent(worst['of_today'])} of today's size")
    if worst["extinct"] >= _WORTH_SAYING:
        harms.append(f"dies out in {extinct}")
    if harms:
        text += f"; within {years} years {stock} {', and '.join(harms)}"
    return text


def _where(answers: Answers, stock: int) -> str:
    return in_area(answers.stock_name(stock)) if answers.stocks > 1 else ""


def worst_case(answers: Answers) -> str:
    """What comes of a decline that goes on, of bycatch as it is, and of the gravest doubt."""
    courses = [*_declines(answers), *_status_quo(answers)]
    if courses and answers.advice.cautious:
        courses.append("These futures make no allowance for biased data, which would worsen them.")
    return " ".join([*courses, *_gravest_doubt(answers)])


def _declines(answers: Answers) -> Iterator[str]:
    if DECLINE not in answers.courses:
        return
    for stock, rows in _ends(answers, DECLINE, 20).groupby("subpopulation"):
        ends = _ends(answers, DECLINE)
        last = ends[ends["subpopulation"] == stock].sort_values("extinct").iloc[-1]
        text = (
            f"If the decline{_where(answers, stock)} goes on, about "
            f"{roughly(rows['abundance'].min())} {noun(answers)}s will be left in "
            f"{rows['year'].iloc[0]}"
        )
        if last["extinct"] >= _WORTH_SAYING:
            chance = percent(min(last["extinct"], 1 - 1e-9))
            text += f", and the chance that none is left by {last['year']} is {chance}"
        yield f"{text}."


def _status_quo(answers: Answers) -> Iterator[str]:
    start = "If"
    if DECLINE in answers.courses:
        start = "If its unknown cause stops but"
    harms = {name: _harm(answers, name) for name in answers.status_quo if name in answers.courses}
    if len(harms) > 1 and len(set(harms.values())) == 1:
        course = "bycatch goes on as now, as a number or as a share of the stock"
        yield f"{start} {course}, {harms.popitem()[1]}."
        return
    for name, harm in harms.items():
        course = "as many go on dying in fishing gear each year as now"
        if answers.record.procedure(name).parameters.get("held_as") == "rate":
            course = "bycatch goes on taking the same share of the stock"
        yield f"{start} {course}, {harm}."
        start = "If instead"


def _gravest_doubt(answers: Answers) -> Iterator[str]:
    if not any(row.limit > 0 for _, row in answers.recommended):
        return
    doubts = {name: doubt for name, doubt in answers.doubts[answers.leading.name].items() if doubt}
    totals = {name: sum(row.limit for row in answers.limits[name]) for name in doubts}
    hopeless: dict[tuple[str, ...], str] = {}
    for name in (name for name, total in totals.items() if math.isnan(total)):
        # Of two doubts about one setting, the later is the milder, and so says more.
        hopeless[tuple(doubts[name])] = doubt_words(doubts[name], symbols=False)
    if hopeless:
        yield f"If {', or if '.join(hopeless.values())}, the objective is out of reach."
    elif totals and not is_cautious(doubts[name := min(totals, key=totals.__getitem__)]):
        gravest = doubt_words(doubts[name], symbols=False)
        figures = listed(animals(row.limit) + in_area(row.area) for row in answers.limits[name])
        yield (
            f"Of the doubts that were tried, the gravest is that {gravest}: the limit would then "
            f"have to be {figures}."
        )


def no_quota(answers: Answers) -> str:
    """For the first sentences, if the limit would do harm as a fixed number."""
    if answers.held not in answers.courses or missed(answers, answers.held, answers.base) is None:
        return ""
    return "This is no fixed quota: it is safe only if it is set again after each survey."


def resetting(answers: Answers) -> str:
    """That the limit is no fixed quota."""
    if not answers.leading.ran:
        return ""
    interval = answers.record.settings.get("survey.interval")
    often = "at each new survey"
    if interval is not None:
        often = "from a new survey every " + ("year" if interval == 1 else f"{interval} years")
    text = f"The limit is for {answers.year}, and must be worked out again {often}."
    if answers.held not in answers.courses:
        return text
    supposing = "If this limit is kept unchanged"
    if any(area.evidence.unexplained for area in answers.areas):
        supposing = "If the cause of the fall stops and this limit is kept unchanged"
    text += f" {supposing}, {_harm(answers, answers.held)}"
    if missed(answers, answers.held, answers.base) is None:
        return f"{text}, but nothing would then correct a mistaken assumption."
    return f"{text}."
