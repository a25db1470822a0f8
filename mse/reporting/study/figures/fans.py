"""The population and its bycatch year by year: after Winship & Hammond's Fig. 13."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mse.drawing.lettering import distinct, objective_lines, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import capitalised, listed, percentage, sentences
from mse.errors import InputError
from mse.evaluation.statistics import QUANTILES
from mse.messages import Option
from mse.numerics.arrays import Floats
from mse.reporting.study.design import INITIAL_STATUS, SCENARIO, Design, Move
from mse.reporting.study.figures.looks import TARGET_LINE, UNFISHED, ProcedureLook
from mse.reporting.study.figures.recovery import MOST_PANELS
from mse.reporting.study.figures.selection import FigureSelection, frame_of, sheets
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    SMALL,
    TICKS,
    FigureSheet,
    Frame,
    KeyEntry,
    columns,
    in_lines,
    numbers,
    room_in,
    round_ticks,
    tallest,
    text_height,
    widest,
)
from mse.reporting.study.trials import Trials

if TYPE_CHECKING:
    import pandas as pd

_MOST_PROCEDURES = 6  # in one of the report's figures
_SHARED_RATE = 20  # per cent; a scale that went higher would flatten the other procedures
_PAPERS_STATUSES = (0.1, 0.99)
_SERIES = {  # each with the label of its axis, and its name in a caption
    "status": ("Status (share of K)", "status"),
    "bycatch_rate": ("Bycatch (% of population)", "the share of the population killed"),
    "abundance": ("Abundance (animals)", "the number of animals"),
    "bycatch": ("Bycatch (animals a year)", "the number killed"),
}
_SINGLE: dict[str, Any] = {"color": "#222222", "lw": 0.45, "alpha": 0.6}
_SURVEY: dict[str, Any] = {"color": "black", "marker": "o", "ms": 2.5, "ls": "", "zorder": 3}


@dataclass(frozen=True, kw_only=True)
class _Yearly:
    """One quantity. Arrays start with scenario × procedure × year.

    Attributes:
        unfished: The median without bycatch, by scenario and year, if it counts the living.
        singles: A few replicates, along a last axis that may be empty.
        surveys: The year, estimate and CV of each real survey, if they count these animals.
        tops: The end of each procedure's scale.
    """

    name: str
    label: str
    quantiles: Floats
    unfished: Floats | None
    singles: Floats
    surveys: Floats
    tops: Floats


@dataclass(frozen=True, kw_only=True)
class _Fans:
    """`levels` are those of the objectives, with their `horizons`."""

    series: list[_Yearly]
    extinct: Floats
    levels: Floats
    horizons: Floats
    years: Floats
    procedures: list[ProcedureLook]
    objectives: list[list[str]]
    titles: list[str]
    axis: str
    frame: Frame


def views(design: Design) -> Iterator[View]:
    """Numbers of animals, for a real stock; and status."""
    kinds = {"trajectories": ["status", "bycatch_rate"]}
    if design.record.real_stock:
        kinds = {"abundance": ["abundance", "bycatch"], **kinds}
    for name, show in kinds.items():
        yield from sheets(design, name, drawing, _MOST_PROCEDURES, show=show)


def _panels(selection: FigureSelection) -> tuple[list[list[Move]], str]:
    """The moves to each scenario, and a note on how they were picked.

    Unless chosen, they are the initial statuses nearest the paper's; or else the base case and the
    one that ends lowest.
    """
    design = selection.design
    if chosen := selection.dimension("panels"):
        return selection.steps(chosen, MOST_PANELS), ""
    candidates = [*map(design.dimensions.get, (INITIAL_STATUS, SCENARIO)), *design.crossed]
    if (dimension := selection.first_free(candidates)) is None:
        return [[]], ""
    if dimension.key == INITIAL_STATUS:
        means = np.array([np.mean(value) for value in dimension.values])
        picked = {int(np.abs(means - status).argmin()) for status in _PAPERS_STATUSES}
        if len(picked) == 1:
            picked = {int(means.argmin()), int(means.argmax())}
        return [[(dimension, index)] for index in sorted(picked)], ""
    scenarios = [selection.scenario((dimension, i)) for i in range(len(dimension.values))]
    (final,) = Trials(design, scenarios, design.shown).summary("final_status_median").values()
    lowest = np.nan_to_num(np.fmin.reduce(final, axis=2)).mean(axis=1)
    base = design.base_of(dimension) or 0
    lowest[base] = np.inf
    note = f"The second scenario ends lowest of the {len(lowest) - 1:,} alternatives"
    steps = [[(dimension, base)], [(dimension, int(lowest.argmin()))]]
    return steps, note if len(lowest) > 2 else ""


def _by_year(trials: Trials, table: str, names: Sequence[str], stock: int, years: int) -> Floats:
    """By scenario, procedure and year; then by column and replicate."""
    rows, (scenario, procedure, _) = trials.read(
        table, ["year", "replicate", *names], subpopulation=stock
    )
    replicates = np.asarray(rows.get("replicate", 0))
    leading = len(trials.scenarios), len(trials.procedures), years + 1
    values = np.full((*leading, replicates.max(initial=0) + 1, len(names)), np.nan)
    values[scenario, procedure, rows["year"].to_numpy(), replicates] = rows[names]
    return values.reshape(*leading, -1)


def _survey_bounds(surveys: Floats) -> Floats:
    _, estimates, cvs = surveys
    return estimates * np.exp(np.outer([-1.645, 1.645], np.sqrt(np.log1p(cvs**2))))


def _series(trials: Trials, name: str, label: str, stock: int, years: int) -> _Yearly:
    design, record = trials.design, trials.design.record
    both = Trials(design, trials.scenarios, list(dict.fromkeys([0, *trials.procedures])))
    fans = _by_year(both, "trajectories", [f"{name}_{q}" for q in QUANTILES], stock, years)
    quantiles = fans[:, [*map(both.procedures.index, trials.procedures)]]
    unfished, singles, surveys = None, quantiles[..., :0], np.empty((3, 0))
    if name == "bycatch_rate":
        quantiles *= 100
    if name in ("status", "abundance"):
        unfished = fans[:, 0, :, 2]
        if "single_replicates" in design.results.tables:
            singles = _by_year(trials, "single_replicates", [name], stock, years)
    if name == "abundance" and record.first_year and len(record.data) == design.subpopulations == 1:
        (area,) = record.data
        surveys = np.array([area.survey_years, area.estimates, area.cvs], dtype=float)
    tops = np.nanmax(quantiles, axis=(0, 2, 3), initial=0.01 if unfished is None else 1.0)
    if unfished is not None:
        more = (unfished, singles, _survey_bounds(surveys))
        tops[:] = max(np.nanmax(values, initial=tops.max()) for values in more)
    else:
        apart = tops > (_SHARED_RATE if name == "bycatch_rate" else np.inf)
        tops = np.where(apart, tops.max(), tops[~apart].max(initial=0))
    return _Yearly(
        name=name,
        label=label,
        quantiles=quantiles,
        unfished=unfished,
        singles=singles,
        surveys=surveys,
        tops=1.04 * tops,
    )


def drawing(design: Design, choices: Choices) -> Drawing:
    selection = FigureSelection(design, choices)
    steps, picking = _panels(selection)
    scenarios = [selection.scenario(*step) for step in steps]
    procedures, stock = selection.procedures(design.shown), selection.subpopulation()
    trials, years = (
        Trials(design, scenarios, procedures),
        selection.setting_values("years", scenarios),
    )
    names = [list(_SERIES)[place] for place in choices.several("show", list(_SERIES))]
    if "abundance" in names and not design.stored("trajectories", ["abundance_median"]):
        raise InputError(
            "these results are too old to have it", place=(Option("show", "abundance"),)
        )
    labels = [choices.label(name, _SERIES[name][0]) for name in names]
    labels[0] = choices.label("y", labels[0])
    series = [
        _series(trials, name, label, stock, years[-1])
        for name, label in zip(names, labels, strict=True)
    ]
    note = sentences(
        selection.facts(scenarios),
        picking,
        f"Medians, with 50 % and 90 % intervals, of {design.replicates:,} replicates",
        "Bycatch has two scales" if any(np.ptp(s.tops) for s in series) else "",
    )
    aims, title = trials.levels(), selection.subpopulation_title(stock)
    fans = _Fans(
        series=series,
        extinct=trials.summary("extinct")["extinct"][..., stock],
        levels=aims["level"][:, :, stock],
        horizons=aims["horizon"][:, :, stock],
        years=(design.record.first_year or 0) + np.arange(years[-1] + 1.0),
        procedures=selection.looks(procedures),
        objectives=trials.objectives(),
        titles=[selection.panel_title(step) for step in steps],
        axis=choices.label("x", "Year"),
        frame=frame_of(choices, note, title),
    )
    subject = f"{capitalised(listed(_SERIES[name][1] for name in names))}, year by year"
    level = "The objective's level is drawn up to the year in which it is judged"
    return Drawing(
        caption=sentences(title, subject, note, level if "status" in names else ""),
        data=functools.partial(_table, trials, names, stock),
        draw=functools.partial(_draw, fans),
    )


def _table(trials: Trials, names: list[str], stock: int) -> pd.DataFrame:
    wanted = [f"{name}_{level}" for name in names for level in QUANTILES]
    labels = [name for name in trials.design.results.columns("scenarios") if name != "scenario"]
    return trials.read("trajectories", [*labels, "year", *wanted], subpopulation=stock)[0]


def _fan(axes: Axes, fans: _Fans, series: _Yearly, at: tuple[int, int]) -> None:
    years, quantiles, look = fans.years, series.quantiles[at], fans.procedures[at[1]]
    for low, high, alpha in ((0, 4, 0.2), (1, 3, 0.3)):
        axes.fill_between(
            years, quantiles[:, low], quantiles[:, high], color=look.colour, alpha=alpha, lw=0
        )
    axes.plot(years, quantiles[:, 2], color=look.colour, ls=look.line, lw=1.2, zorder=2.5)
    if series.unfished is None:
        return
    axes.plot(years, series.unfished[at[0]], color=UNFISHED.colour, ls=UNFISHED.line, lw=1.0)
    if series.singles.size:
        axes.plot(years, series.singles[at], **_SINGLE)
    for level, horizon in zip(fans.levels[at], fans.horizons[at], strict=True):
        if series.name == "status" and np.isfinite(level):
            end = years[0] + horizon
            marker: dict[str, Any] = {"marker": "|", "markevery": [1]} if end < years[-1] else {}
            axes.plot([years[0], end], [level, level], **TARGET_LINE, **marker)
    if series.surveys.size:
        axes.vlines(series.surveys[0], *_survey_bounds(series.surveys), color="black", lw=0.6)
        axes.plot(*series.surveys[:2], **_SURVEY)
    if fans.extinct[at] > 0:
        text = f"{percentage(fans.extinct[at])} extinct"
        box = {"fc": "white", "lw": 0, "pad": 1.5, "alpha": 0.85}
        axes.text(0.96, 0.07, text, transform=axes.transAxes, ha="right", size="small", bbox=box)


def _key(fans: _Fans) -> list[KeyEntry]:
    unfished = {"color": UNFISHED.colour, "ls": UNFISHED.line, "lw": 1.0}
    entries = {
        "No bycatch": (unfished, any(s.unfished is not None for s in fans.series)),
        "One replicate": (_SINGLE, any(s.singles.size for s in fans.series)),
        "Objective": (TARGET_LINE, any(s.name == "status" for s in fans.series)),
        "Survey (90 %)": (_SURVEY, any(s.surveys.size for s in fans.series)),
    }
    return [(Line2D([], [], **style), name) for name, (style, used) in entries.items() if used]


def _draw(fans: _Fans, format: Format) -> HouseFigure:
    """A block has a row for each procedure and a column for each scenario, of one quantity."""
    room, count, gap = room_in(format), len(fans.procedures), 0.26
    height = {1: 1.5, 2: 1.3, 3: 1.1}.get(count, 0.85)
    ticks = [[round_ticks(0, top, height / 0.25) for top in s.tops] for s in fans.series]
    sides = [wrapped(s.label, count * height + 0.2, SIZE, 2) for s in fans.series]
    indent = tallest(sides) + widest([t for s in ticks for row in s for t in numbers(row)]) + 0.14
    left, right = MARGIN + indent, room - RIGHT - 0.04
    least = len(fans.titles) * (0.95 + gap) - gap
    starts, span = columns(left, right, len(fans.series), least=least, gap=indent + 0.15)
    lefts, width = columns(0, span, len(fans.titles), least=0.8, gap=gap)
    titles = distinct(fans.titles, width + 0.1, SIZE, 3) if any(fans.titles) else fans.titles
    names = distinct([look.label for look in fans.procedures], BOLD * span, SIZE)
    aims = [objective_lines(own, span, SMALL, 3) for own in fans.objectives]
    head, above = tallest(titles) + 0.05, 0.24 + tallest(aims, SMALL)
    axis = wrapped(fans.axis, span, SIZE, 2)
    block = head + count * (height + above) + TICKS + text_height(axis) + 0.05
    lines = [
        (quantities, scenarios)
        for quantities in in_lines(range(len(fans.series)), len(starts))
        for scenarios in in_lines(range(len(titles)), len(lefts))
    ]
    sheet = FigureSheet(format, block * len(lines), fans.frame, _key(fans))
    for number, (quantities, scenarios) in enumerate(lines):
        tops = number * block + head + above + np.arange(count) * (height + above)
        for top, name, aim in zip(tops, names, aims, strict=True):
            sheet.heading(left, top - above + 0.06, name, aim)
        for start, which in zip(starts, quantities, strict=False):
            series, first, bottom = fans.series[which], fans.years[0], tops[-1] + height
            sheet.side_label(start - indent, tops[0], bottom - tops[0], sides[which])
            sheet.text(start + span / 2, bottom + TICKS, axis, va="top")
            if series.surveys.size:
                first = series.surveys[0].min() - 0.03 * len(fans.years)
            years = round_ticks(first, fans.years[-1], width / 0.45, whole=True)
            for edge, column in zip(lefts, scenarios, strict=False):
                sheet.text(start + edge + width / 2, tops[0] - above, titles[column], va="bottom")
                for row, top in enumerate(tops):
                    axes = sheet.panel(start + edge, top, width, height)
                    _fan(axes, fans, series, (column, row))
                    axes.set_xticks(years, [f"{y:g}" for y in years] if top == tops[-1] else [])
                    axes.set_yticks(ticks[which][row], [] if edge else numbers(ticks[which][row]))
                    axes.set(xlim=(first, fans.years[-1]), ylim=(0, series.tops[row]))
    return sheet.figure
