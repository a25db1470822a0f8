"""The figures of advice: the stock's own data, each course, the limit over time, and delay."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from mse.advice.answers import Answers
from mse.advice.brief.numbers import percent
from mse.advice.brief.tables import start_label
from mse.advice.terms import Area
from mse.drawing.chart import Chart, Panel, Pen
from mse.drawing.intervals import Intervals, Points
from mse.drawing.marks import Look, segments
from mse.drawing.scales import Band, Groups, Scale
from mse.drawing.style import COLOURS, GREY, LINE_STYLES, MARKERS
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import animals
from mse.studies.study_file import NO_BYCATCH

MOST_STOCKS = 4
HEADINGS = {
    "trend": "The surveys, and bycatch against the limit",
    "projection": "What happens to the stock",
    "limit-over-time": "How the limit may change",
    "delay": "How much bycatch delays recovery",
}
_CAPTIONS = {
    "trend": "Each survey's vertical line is its 95 % interval, the range in which the truth very "
    "probably lies. The trend is fitted to the surveys.",
    "projection": "Median abundance under each course, with the data taken as given. The band "
    "holds 90 % of futures under the limit, and is wide because today's abundance, and so K, is "
    "known only from surveys. Past surveys have their 95 % intervals.",
    "limit-over-time": "What each rule allows: the median limit, with 90 % of futures in the band. "
    "Each new survey sets a new limit. Bars are past bycatch.",
    "delay": "How many years later than with no bycatch the stock recovers: the median, and 90 % "
    "of futures. A stock that starts at its target has nothing to recover.",
}
_IF_STOPPED = " Unless a course says that the decline goes on, its unknown cause is taken to stop."
_ENDS = ("q05", "median", "q95")


@dataclass(frozen=True)
class _Shown:
    """What a figure is drawn from: the answers, and the chosen stocks and courses' labels."""

    answers: Answers
    stocks: list[int]
    courses: dict[str, str]


def views_of(answers: Answers) -> list[View]:
    return [View(name, functools.partial(_drawing, answers, name)) for name in HEADINGS]


def _drawing(answers: Answers, name: str, choices: Choices) -> Drawing:
    if name == "trend":
        names = [area.name or str(index) for index, area in enumerate(answers.areas)]
    else:
        names = [answers.stock_name(stock) or str(stock) for stock in range(answers.stocks)]
    stocks = choices.subpopulations(names) or list(range(min(len(names), MOST_STOCKS)))
    offered = {
        "trend": [],
        "projection": list(answers.courses),
        "limit-over-time": [one for one in answers.courses if one in answers.roles.procedures],
        "delay": [one for one in answers.courses if one not in (NO_BYCATCH, answers.decline)],
    }[name]
    if offered:
        offered = [offered[place] for place in choices.several("procedure", offered)] or offered
    shown = _Shown(
        answers, stocks, {one: choices.label(one, answers.courses[one]) for one in offered}
    )
    draw, data = _FIGURES[name]
    return Drawing(
        caption=_CAPTIONS[name] + (_IF_STOPPED if answers.falling and offered else ""),
        data=functools.partial(data, shown),
        draw=draw(shown),
    )


def _look(answers: Answers, name: str) -> dict[str, Any]:
    if name == NO_BYCATCH:
        return {"color": GREY, "linestyle": "-", "linewidth": 0.9}
    if name == answers.decline:
        return {"color": "black", "linestyle": LINE_STYLES[4], "linewidth": 1.4}
    if name == answers.held:
        return {"color": COLOURS[5], "linestyle": LINE_STYLES[3], "linewidth": 1.2}
    if name in answers.status_quo:
        index = answers.status_quo.index(name) % 2
        return {
            "color": COLOURS[(1, 4)[index]],
            "linestyle": LINE_STYLES[1 + index],
            "linewidth": 1.2,
        }
    others = (NO_BYCATCH, answers.decline, answers.held, *answers.status_quo)
    index = [one for one in answers.courses if one not in others].index(name)
    return {"color": COLOURS[(0, 2, 3)[index % 3]], "linewidth": 1.8 if index == 0 else 1.2}


@dataclass
class _Years:
    """The mark of a panel over calendar years: lines, bands and bars, each with its style."""

    title: str
    lines: list[tuple[Any, Any, str, dict[str, Any]]] = field(default_factory=list)
    bands: list[tuple[Any, Any, Any, dict[str, Any]]] = field(default_factory=list)
    bars: list[tuple[Any, Any, str, dict[str, Any]]] = field(default_factory=list)

    def __call__(self, pen: Pen) -> None:
        for years, low, high, style in self.bands:
            pen.axes.fill_between(years, low, high, alpha=0.13, lw=0, in_layout=False, **style)
        for years, values, label, style in self.lines:
            pen.line(years, values, clip_on=False, **style)
            if label:
                pen.explain(label, **style)
        for years, heights, label, style in self.bars:
            pen.axes.bar(years, heights, 0.85, in_layout=False, **style)
            pen.key.setdefault(label, Patch(**style))

    def add_surveys(self, area: Area) -> None:
        own = area.data.surveys
        spread = np.exp(1.96 * np.sqrt(np.log1p(own.cvs**2)))
        ranges = segments(own.years, own.estimates / spread, own.estimates * spread)
        self.lines.append((*ranges, "", {"color": "black", "lw": 0.8}))
        dots = {"color": "black", "marker": "o", "ms": 3, "ls": ""}
        self.lines.append((own.years, own.estimates, "Surveys", dots))

    def add_bycatch(self, area: Area) -> None:
        if (history := area.data.bycatch) is None:
            return
        filled = np.isin(history.years, area.data.filled_years)
        for label, rows, alpha in (("Bycatch", ~filled, 0.75), ("Bycatch, assumed", filled, 0.25)):
            if rows.any():
                style = {"color": COLOURS[1], "alpha": alpha, "lw": 0}
                self.bars.append((history.years[rows], history.bycatch[rows], label, style))


def _panels(marks: Sequence[_Years], label: str = "") -> list[Panel]:
    """Panels that share their scales, which start at no animals and span at least four years."""
    drawn = [(x, y) for one in marks for x, y, *_ in (*one.lines, *one.bars)]
    drawn += [(x, high) for one in marks for x, _, high, _ in one.bands]
    years, heights = (np.concatenate(own) for own in zip(*drawn, strict=True))
    first, last = years.min() - 0.5, years.max() + 0.5
    more = max(4 - (last - first), 0) / 2
    x = Scale("", first - more, last + more, whole=True, form=".0f")
    y = Scale(label, 0, 1.05 * np.nanmax(heights) or 1, padded=False)
    return [Panel(x=x, y=y, mark=one, title=one.title) for one in marks]


def _trend(shown: _Shown) -> Chart:
    rows = []
    for area, row in (shown.answers.recommended[stock] for stock in shown.stocks):
        prefix = f"{area.name}: " if area.name else ""
        stock = _Years(f"{prefix}Animals in the stock")
        stock.add_surveys(area)
        if trend := area.evidence.trend:
            years = np.linspace(trend.first_year, trend.last_year, 30)
            fitted = [*map(trend.abundance, years)]
            stock.lines.append((years, fitted, "Trend", {"color": COLOURS[2]}))
        rows.append(_panels([stock]))
        if history := area.data.bycatch:
            deaths = _Years(f"{prefix}Deaths a year; the limit is {animals(row.limit)}")
            deaths.add_bycatch(area)
            years = history.years[[0, -1]] + [-0.5, 0.5]
            style = {"color": COLOURS[0], "lw": 1.6}
            deaths.lines.append((years, [row.limit] * 2, "The limit", style))
            rows[-1] += _panels([deaths])
    return Chart(grids=[rows], height=1.15, least=1.8)


def _trend_data(shown: _Shown) -> pd.DataFrame:
    rows = []
    for area, limit in (shown.answers.recommended[stock] for stock in shown.stocks):
        own, history, trend = area.data.surveys, area.data.bycatch, area.evidence.trend
        years: dict[int, dict[str, Any]] = {}
        for year, estimate, cv in zip(own.years, own.estimates, own.cvs, strict=True):
            fitted = trend.abundance(year) if trend and year >= trend.first_year else None
            years[year] = {"estimate": estimate, "cv": cv, "fitted": fitted}
        if history is not None:
            for year, killed in zip(history.years, history.bycatch, strict=True):
                filled = year in area.data.filled_years
                years.setdefault(year, {}).update(bycatch=killed, filled=filled)
        rows += [
            {"area": area.name, "year": year, **years[year], "limit": limit.limit}
            for year in sorted(years)
        ]
    return pd.DataFrame(rows)


def _starts(
    answers: Answers, stock: int
) -> Iterator[tuple[_Years, dict[str, pd.DataFrame], Area | None]]:
    """For each end of the range of status: an empty panel, each course's years, and the data."""
    area = answers.areas[stock] if answers.stocks == len(answers.areas) else None
    for scenario in answers.shown:
        rows = answers.beside(answers.trajectories, scenario, stock)
        rows = rows.assign(year=rows["year"] + answers.year)
        courses = {str(name): own for name, own in rows.groupby("procedure")}
        yield _Years(start_label(answers, scenario, stock)), courses, area


def _yearly(rows: pd.DataFrame, quantity: str, *ends: str) -> list[Any]:
    return [rows[name].to_numpy() for name in ("year", *(f"{quantity}_{end}" for end in ends))]


def _projection(shown: _Shown) -> Chart:
    answers, rows = shown.answers, []
    target = answers.summary["target_status"].iloc[0]
    for stock in shown.stocks:
        marks = []
        for mark, courses, area in _starts(answers, stock):
            # A limit of 0 has no course of its own.
            banded = answers.leading.name if answers.leading.name in courses else NO_BYCATCH
            for name in (name for name in shown.courses if name in courses):
                look, own = _look(answers, name), courses[name]
                years, low, median, high = _yearly(own, "abundance", *_ENDS)
                mark.lines.append((years, median, shown.courses[name], look))
                if name == banded:
                    mark.bands.append((years, low, high, {"color": look["color"]}))
            if answers.record.settings.get("environment.capacity_change") == 0:
                unfished = courses[NO_BYCATCH]
                capacity = unfished["abundance_median"].iloc[0] / unfished["status_median"].iloc[0]
                years = unfished["year"].to_numpy()[[0, -1]]
                label = f"Target: {percent(target)} of the median K"
                dotted = {"color": "black", "ls": ":", "lw": 0.9}
                mark.lines.append((years, [target * capacity] * 2, label, dotted))
            if area:
                mark.add_surveys(area)
            marks.append(mark)
        rows.append(_panels(marks, "Animals"))
    return Chart(grids=[rows], height=1.6, least=1.8)


def _limit_over_time(shown: _Shown) -> Chart:
    answers, rows = shown.answers, []
    for stock in shown.stocks:
        marks = []
        for mark, courses, area in _starts(answers, stock):
            for name in (name for name in shown.courses if name in courses):
                look = _look(answers, name) | {"drawstyle": "steps-post"}
                years, low, median, high = _yearly(courses[name], "limit", *_ENDS)
                mark.lines.append((years, median, shown.courses[name], look))
                mark.bands.append((years, low, high, {"color": look["color"], "step": "post"}))
            if answers.leading.name not in courses:
                years = courses[NO_BYCATCH]["year"].to_numpy()[[0, -1]]
                mark.lines.append((years, [0, 0], "The limit, 0", {"color": COLOURS[0]}))
            if area:
                mark.add_bycatch(area)
            marks.append(mark)
        rows.append(_panels(marks, "Animals a year"))
    return Chart(grids=[rows], height=1.3, least=1.8)


def _yearly_data(quantity: str, shown: _Shown) -> pd.DataFrame:
    answers = shown.answers
    rows = pd.concat(
        answers.beside(answers.trajectories, scenario, stock)
        for stock in shown.stocks
        for scenario in answers.shown
    )
    columns = [f"{quantity}_{end}" for end in _ENDS]
    rows = rows.loc[rows["procedure"].isin(list(shown.courses))]
    return rows[["scenario", "procedure", "subpopulation", "year", *columns]].reset_index(drop=True)


def _delay(shown: _Shown) -> Chart:
    answers, rows, key = shown.answers, [], {}
    years = int(answers.trajectories["year"].max())
    target = answers.summary["target_status"].iloc[0]
    never = Band(f"not by\n{answers.year + years}")
    y = Scale(f"Years of delay (to {percent(target)} of K)", 0, years, above=never)
    table = _delay_data(shown).set_index(["procedure", "subpopulation", "scenario"]).sort_index()
    for stock in shown.stocks:
        starts, series = answers.statuses.loc[answers.base, stock].drop_duplicates(), []
        places = np.arange(len(starts), dtype=float)
        for slot, (name, label) in enumerate(shown.courses.items()):
            if (name, stock) in table.index:  # if not, its limit is 0
                delays = table.loc[name, stock].loc[starts.index].drop(columns="start_status")
                # A recovery that has not come is infinite, or null in the tables of old.
                values = np.where(starts < target, delays.fillna(np.inf).T, np.nan)
                look = Look(label, _look(answers, name)["color"], MARKERS[slot % len(MARKERS)])
                series.append(Points(look=look, at=places, values=values, slot=slot))
                key[slot] = look.key()
        slots = len(shown.courses)
        mark = Intervals(series=series, upright=True, slots=slots, blank="starts at target")
        x = Groups("Status today, as a share of K", [*map(percent, starts)])
        rows.append([Panel(x=x, y=y, mark=mark, title=answers.stock_name(stock) or "")])
    return Chart(grids=[rows], height=1.1, key=[key[slot] for slot in sorted(key)])


def _delay_data(shown: _Shown) -> pd.DataFrame:
    rows = shown.answers.summary
    rows = rows[
        rows["procedure"].isin(list(shown.courses))
        & rows["scenario"].isin(shown.answers.base)
        & rows["subpopulation"].isin(shown.stocks)
    ]
    columns = ["scenario", "procedure", "subpopulation", "start_status"]
    columns += [f"recovery_delay_{end}" for end in _ENDS]
    return rows[columns].reset_index(drop=True)


_FIGURES: dict[str, tuple[Callable[[_Shown], Chart], Callable[[_Shown], pd.DataFrame]]] = {
    "trend": (_trend, _trend_data),
    "projection": (_projection, functools.partial(_yearly_data, "abundance")),
    "limit-over-time": (_limit_over_time, functools.partial(_yearly_data, "limit")),
    "delay": (_delay, _delay_data),
}
