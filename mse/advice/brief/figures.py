"""The figures of advice: the stock's own data, each course, the limit over time, and delay."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mse.advice.answers import Answers
from mse.advice.brief.numbers import percent
from mse.advice.brief.tables import start_label
from mse.advice.terms import Area
from mse.drawing import lettering
from mse.drawing.style import COLOURS, GREY, LINE_STYLES, MARKERS, Format, HouseFigure, new_figure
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
_NARROW = 4.5  # inches, under which panels are stacked


@dataclass(frozen=True)
class _Shown:
    """What a figure is drawn from: the answers, and the chosen stocks and courses' labels."""

    answers: Answers
    stocks: list[int]
    courses: dict[str, str]


def views_of(answers: Answers) -> list[View]:
    return [View(name, functools.partial(_drawing, answers, name)) for name in HEADINGS]


def _drawing(answers: Answers, name: str, choices: Choices) -> Drawing:
    count = len(answers.areas) if name == "trend" else answers.stocks
    names = [answers.stock_name(stock) or str(stock) for stock in range(count)]
    if name == "trend":
        names = [area.name or str(index) for index, area in enumerate(answers.areas)]
    stocks = choices.subpopulations(names) or list(range(min(count, MOST_STOCKS)))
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
        draw=functools.partial(draw, shown),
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


def _grid(format: Format, rows: int, columns: int, height: float) -> tuple[HouseFigure, list[Axes]]:
    """Panels by rows, or one above another if the figure is narrow."""
    if format.width < _NARROW:
        rows, columns = rows * columns, 1
    figure = new_figure(format.width, (0.55 + height * rows) * format.font_size / 8)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.xaxis.set_major_locator(
            MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return figure, panels


def _title(axes: Axes, text: str, format: Format) -> None:
    columns = axes.get_gridspec().ncols  # type: ignore[union-attr]
    width = format.width / columns - 0.8
    axes.set_title(lettering.wrapped(text, width, format.font_size, 2), loc="left")


def _key(figure: HouseFigure, format: Format) -> HouseFigure:
    """One legend for all the panels, in as many columns as fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        size, room = format.font_size, format.width
        beside = 4.5 * size / 72  # inches, for the sample of a line and the gaps around it
        labels = [lettering.shortened(label, room - beside, size) for label in entries]
        widest = max(lettering.width_of(label, size) for label in labels) + beside
        rows = math.ceil(len(labels) / max(int(room // widest), 1))
        columns = math.ceil(len(labels) / rows)
        figure.legend(entries.values(), labels, loc="outside upper center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + (rows - 1) * 1.6 * size / 72)
    return figure


def _surveys(axes: Axes, area: Area) -> None:
    own = area.data.surveys
    spread = np.exp(1.96 * np.sqrt(np.log1p(own.cvs**2)))
    errors = [own.estimates * (1 - 1 / spread), own.estimates * (spread - 1)]
    axes.errorbar(own.years, own.estimates, errors, fmt="ko", ms=3, lw=0.8, label="Surveys")


def _past_bycatch(axes: Axes, area: Area) -> None:
    if (history := area.data.bycatch) is None:
        return
    filled = np.isin(history.years, area.data.filled_years)
    looks = {"Bycatch": (~filled, 0.75), "Bycatch, assumed": (filled, 0.25)}
    for label, (rows, alpha) in looks.items():
        if rows.any():
            years, heights = history.years[rows], history.bycatch[rows]
            axes.bar(years, heights, 0.85, color=COLOURS[1], alpha=alpha, label=label)


def _trend(shown: _Shown, format: Format) -> HouseFigure:
    judged = shown.answers.recent_bycatch is not None
    figure, panels = _grid(format, len(shown.stocks), 2 if judged else 1, 1.35)
    unused = iter(panels)
    for area, row in (shown.answers.recommended[stock] for stock in shown.stocks):
        axes, prefix = next(unused), f"{area.name}: " if area.name else ""
        _surveys(axes, area)
        if trend := area.evidence.trend:
            years = np.linspace(trend.first_year, trend.last_year, 30)
            axes.plot(years, [*map(trend.abundance, years)], color=COLOURS[2], label="Trend")
        _title(axes, f"{prefix}Animals in the stock", format)
        if judged:
            axes = next(unused)
            _past_bycatch(axes, area)
            axes.axhline(row.limit, color=COLOURS[0], lw=1.6, label="The limit", clip_on=False)
            _title(axes, f"{prefix}Deaths a year; the limit is {animals(row.limit)}", format)
    for axes in panels:
        first, last = axes.get_xlim()
        middle, half = (first + last) / 2, (last - first) / 2
        if half < 2 or len(shown.answers.areas[0].data.surveys.years) == 1:
            start, end = axes.dataLim.intervalx
            axes.set_xlim(min(start - 1, middle - 2), max(end + 1, middle + 2))
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return _key(figure, format)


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


def _over_time(
    shown: _Shown, format: Format, label: str, height: float
) -> tuple[HouseFigure, Iterator[tuple[Axes, pd.DataFrame, Area | None]]]:
    """A panel for each stock and end of the range, with its trajectories and its area's data."""
    answers = shown.answers
    figure, panels = _grid(format, len(shown.stocks), len(answers.shown), height)
    places = [(stock, scenario) for stock in shown.stocks for scenario in answers.shown]

    def each() -> Iterator[tuple[Axes, pd.DataFrame, Area | None]]:
        for axes, (stock, scenario) in zip(panels, places, strict=True):
            _title(axes, start_label(answers, scenario, stock), format)
            if scenario == answers.shown[0] or format.width < _NARROW:
                axes.set_ylabel(label)
            rows = answers.beside(answers.trajectories, scenario, stock)
            area = answers.areas[stock] if answers.stocks == len(answers.areas) else None
            yield axes, rows.assign(year=rows["year"] + answers.year), area
        for first in range(0, len(panels), len(answers.shown)):  # a stock's panels share a scale
            own = panels[first : first + len(answers.shown)]
            top = max(axes.get_ylim()[1] for axes in own)
            for axes in own:
                axes.set_ylim(0, top)

    return figure, each()


def _band(axes: Axes, rows: pd.DataFrame, quantity: str, colour: str, **look: Any) -> None:
    low, high = rows[f"{quantity}_q05"], rows[f"{quantity}_q95"]
    axes.fill_between(rows["year"], low, high, color=colour, alpha=0.13, lw=0, **look)


def _allows_any(answers: Answers, rows: pd.DataFrame) -> bool:
    """A limit of 0 has no course of its own among a stock's `rows`."""
    return bool((rows["procedure"] == answers.leading.name).any())


def _projection(shown: _Shown, format: Format) -> HouseFigure:
    answers = shown.answers
    target = answers.summary["target_status"].iloc[0]
    figure, panels = _over_time(shown, format, "Animals", 1.9)
    for axes, rows, area in panels:
        banded = answers.leading.name if _allows_any(answers, rows) else NO_BYCATCH
        for name, label in shown.courses.items():
            own, look = rows[rows["procedure"] == name], _look(answers, name)
            if not own.empty:
                axes.plot(own["year"], own["abundance_median"], label=label, **look)
            if name == banded:
                _band(axes, own, "abundance", look["color"])
        unfished = rows[rows["procedure"] == NO_BYCATCH]
        if answers.record.settings.get("environment.capacity_change") == 0:
            capacity = unfished["abundance_median"].iloc[0] / unfished["status_median"].iloc[0]
            label = f"Target: {percent(target)} of the median K"
            axes.plot(
                unfished["year"].iloc[[0, -1]], [target * capacity] * 2, "k:", lw=0.9, label=label
            )
        if area:
            _surveys(axes, area)
    return _key(figure, format)


def _limit_over_time(shown: _Shown, format: Format) -> HouseFigure:
    figure, panels = _over_time(shown, format, "Animals a year", 1.5)
    for axes, rows, area in panels:
        for name, label in shown.courses.items():
            own, look = rows[rows["procedure"] == name], _look(shown.answers, name)
            if not own.empty:
                axes.step(own["year"], own["limit_median"], where="post", label=label, **look)
                _band(axes, own, "limit", look["color"], step="post")
        if not _allows_any(shown.answers, rows):
            years = rows["year"].min(), rows["year"].max()
            axes.plot(years, [0, 0], color=COLOURS[0], label="The limit, 0", clip_on=False)
        if area:
            _past_bycatch(axes, area)
    return _key(figure, format)


def _yearly_data(quantity: str, shown: _Shown) -> pd.DataFrame:
    answers = shown.answers
    rows = pd.concat(
        answers.beside(answers.trajectories, scenario, stock)
        for stock in shown.stocks
        for scenario in answers.shown
    )
    columns = [f"{quantity}_{end}" for end in ("q05", "median", "q95")]
    rows = rows.loc[rows["procedure"].isin(list(shown.courses))]
    return rows[["scenario", "procedure", "subpopulation", "year", *columns]].reset_index(drop=True)


_DELAYS = [f"recovery_delay_{end}" for end in ("q05", "median", "q95")]


def _delay(shown: _Shown, format: Format) -> HouseFigure:
    answers = shown.answers
    years, target = (
        int(answers.trajectories["year"].max()),
        answers.summary["target_status"].iloc[0],
    )
    figure, panels = _grid(format, len(shown.stocks), 1, 1.8)
    late = 1.12 * years  # where those are drawn that have not recovered: infinite, or null of old
    table = _delay_data(shown).set_index(["procedure", "subpopulation", "scenario"]).sort_index()
    for axes, stock in zip(panels, shown.stocks, strict=True):
        starts = answers.statuses.loc[answers.base, stock]
        below = (starts < target).to_numpy()
        for index, (name, label) in enumerate(shown.courses.items()):
            if (name, stock) not in table.index:  # its limit is 0
                continue
            rows = table.loc[name, stock].loc[answers.base, _DELAYS]
            low, median, high = np.fmin(rows.to_numpy(float), late)[below].T
            axes.errorbar(
                np.flatnonzero(below) + 0.13 * (index - (len(shown.courses) - 1) / 2),
                median,
                [median - low, high - median],
                fmt=MARKERS[index % len(MARKERS)],
                ms=4,
                lw=1,
                color=_look(answers, name)["color"],
                label=label,
            )
        for place in np.flatnonzero(~below).tolist():
            axes.text(place, years / 2, "starts at\ntarget", ha="center", va="center", color=GREY)
        ticks = [tick for tick in MaxNLocator(4).tick_values(0, years) if tick <= 0.9 * years]
        labels = [*(f"{tick:g}" for tick in ticks), f"not by\n{answers.year + years}"]
        axes.set_yticks([*ticks, late], labels)
        axes.axhline(1.05 * years, color=GREY, lw=0.5)
        axes.set_xticks(range(len(starts)), [*map(percent, starts)])
        axes.set(xlim=(-0.5, len(starts) - 0.5), ylim=(-0.04 * years, 1.18 * years))
        axes.set_ylabel(f"Years of delay in\nreaching {percent(target)} of K")
        _title(axes, answers.stock_name(stock) or "", format)
    panels[-1].set_xlabel("Status today, as a share of K")
    return _key(figure, format)


def _delay_data(shown: _Shown) -> pd.DataFrame:
    rows = shown.answers.summary
    rows = rows[
        rows["procedure"].isin(list(shown.courses))
        & rows["scenario"].isin(shown.answers.base)
        & rows["subpopulation"].isin(shown.stocks)
    ]
    columns = ["scenario", "procedure", "subpopulation", "start_status", *_DELAYS]
    return rows[columns].reset_index(drop=True)


_FIGURES: dict[
    str, tuple[Callable[[_Shown, Format], HouseFigure], Callable[[_Shown], pd.DataFrame]]
] = {
    "trend": (_trend, _trend_data),
    "projection": (_projection, functools.partial(_yearly_data, "abundance")),
    "limit-over-time": (_limit_over_time, functools.partial(_yearly_data, "limit")),
    "delay": (_delay, _delay_data),
}
