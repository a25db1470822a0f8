"""What could go wrong, in a committee's words: the worst courses."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import pandas as pd

from mse.advice.answers import Answers
from mse.advice.brief.numbers import deaths, percent, roughly
from mse.advice.brief.sentences import noun
from mse.drawing.words import listed
from mse.stock.findings import in_area

_WORTH_SAYING = 0.005  # a chance of extinction
_OF_BYCATCH = frozenset({"chance", "latest-year", "unmonitored"})  # doubts of a verdict
_UNBIASED = "These futures take the data as given, without the biases that the limit allows for."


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
    if len(parts) > 1:
        return f"{','.join(parts[:-1])}, and{parts[-1]}"
    return parts[0] if parts else None


def _ends(answers: Answers, name: str, years: int | None = None) -> pd.DataFrame:
    """A course in the base case, so many years ahead or else at the last of the projections."""
    rows = answers.projections[answers.projections["procedure"] == name]
    if name != answers.decline:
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
    if rows.loc[rows["subpopulation"] == worst["subpopulation"], "extinct"].min() == 1:
        extinct = "every simulated future"
    if worst["extinct"] >= 0.5 and answers.stocks == 1:
        return f"{stock} dies out within {years} years in {extinct}"
    where = missed(answers, name, answers.base)
    text = "the objective is still met" if where is None else f"the objective is missed{where}"
    harms, least = [], rows.sort_values("of_today").iloc[0]
    if where is not None and least["of_today"] < 0.9 and worst["extinct"] < 0.5:
        shrunk = "the stock" + _where(answers, least["subpopulation"])
        size = percent(least["of_today"])  # a median, so many futures are worse
        harms.append(f"{shrunk} typically shrinks to as little as {size} of today's size")
        stock = "" if shrunk == stock else stock
    if worst["extinct"] >= _WORTH_SAYING:
        harms.append(f"{stock} dies out in {extinct}".strip())
    if harms:
        text += f"; within {years} years {', and '.join(harms)}"
    doomed = set(rows.loc[rows["extinct"] >= 0.5, "subpopulation"]) - {worst["subpopulation"]}
    if doomed:
        names = listed((str(answers.stock_name(one) or one) for one in sorted(doomed)), len(doomed))
        text += f", and it may well die out in {names} too"
    return text


def _where(answers: Answers, stock: int) -> str:
    return in_area(answers.stock_name(stock)) if answers.stocks > 1 else ""


def worst_case(answers: Answers) -> str:
    """What comes of a decline that goes on, and of bycatch as it is."""
    courses = [*_declines(answers), *_status_quo(answers)]
    if any(name in answers.courses for name in answers.status_quo):
        courses += _understated(answers)
    if courses and answers.guarded:
        courses.append(_UNBIASED)
    return " ".join(courses)


def _understated(answers: Answers) -> Iterator[str]:
    """Those futures carry on the recent mean, which the verdict may just have doubted."""
    doubted = [
        (area, row)
        for area, row in answers.recommended
        if (verdict := answers.judged(area, row.limit)) and _OF_BYCATCH.intersection(verdict.doubts)
    ]
    if doubted:
        means = (
            f"{deaths(row.recent_bycatch or 0)} a year{in_area(row.area)}" for _, row in doubted
        )
        yield f"But that takes bycatch to be {listed(means)}, and it may well be higher."


def _declines(answers: Answers) -> Iterator[str]:
    if answers.decline is None or answers.decline not in answers.courses:
        return
    for stock, rows in _ends(answers, answers.decline, 20).groupby("subpopulation"):
        ends = _ends(answers, answers.decline)
        last = ends[ends["subpopulation"] == stock].sort_values("extinct").iloc[-1]
        least = rows["abundance"].min()
        text = (
            f"If the decline{_where(answers, stock)} goes on, "
            f"{f'about {roughly(least)}' if least >= 2 else 'hardly any'} {noun(answers)}s will be "
            f"left in {rows['year'].iloc[0]}"
        )
        if last["extinct"] >= _WORTH_SAYING:
            chance = percent(min(last["extinct"], 1 - 1e-9))
            text += f", and the chance that none is left by {last['year']} is {chance}"
        yield f"{text}."


def _status_quo(answers: Answers) -> Iterator[str]:
    start = "If"
    if answers.decline in answers.courses:
        start = "If its unknown cause stops but"
    harms = {name: _harm(answers, name) for name in answers.status_quo if name in answers.courses}
    if len(harms) > 1 and len(set(harms.values())) == 1:
        course = "bycatch goes on as now, as a number or as a share of the stock"
        if answers.recent_bycatch == 0:
            course = "there is still no bycatch"
        yield f"{start} {course}, {harms.popitem()[1]}."
        return
    for name, harm in harms.items():
        course = "as many go on dying in fishing gear each year as now"
        if answers.record.procedure(name).parameters.get("held_as") == "rate":
            course = "bycatch goes on taking the same share of the stock"
        yield f"{start} {course}, {harm}."
        start = "If instead"


def resetting(answers: Answers) -> str:
    """That the limit is no fixed quota."""
    if not any(row.limit > 0 for _, row in answers.recommended):
        return ""
    interval = answers.interval
    often = "at each new survey"
    if interval is not None:
        often = "from a new survey every " + ("year" if interval == 1 else f"{interval} years")
    text = f"The limit is no fixed quota: it must be worked out again {often}."
    if answers.held is None or answers.held not in answers.courses:
        return text
    supposing = "If this limit is kept unchanged"
    if answers.guarded:
        supposing += ", and the data do not have the biases that it allows for"
    return f"{text} {supposing}, {_harm(answers, answers.held)}."
