"""The population and its bycatch year by year: Winship & Hammond's Fig. 13."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.evaluation.statistics import QUANTILES
from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, objective_lines, width_of
from mse.reporting.study.figures.drawing import NO_BYCATCH, Drawing, Look, looks, sheets
from mse.reporting.study.figures.intervals import TARGET_LINE
from mse.reporting.study.figures.sheet import WIDTH, FigureSheet, text_height
from mse.reporting.words import percentage, sentences, setting_name

if TYPE_CHECKING:
    from mse.reporting.study.design import Design

_MOST_PROCEDURES = 6  # in one figure
_SHARED_RATE = 20  # per cent; a scale that went higher would flatten the other procedures
_PAPERS_STATUSES = (0.1, 0.99)
_AXES = {
    "status": "Status (share of K)",
    "bycatch_rate": "Bycatch (% of population)",
    "abundance": "Abundance (animals)",
    "bycatch": "Bycatch (animals a year)",
}


@dataclass(frozen=True, kw_only=True)
class _Fans:
    """One figure. Arrays start with scenario × procedure, and the first has no bycatch.

    Attributes:
        series: The quantiles of the population and then of its bycatch, by year.
        singles: The population in a few replicates, by year and replicate.
        levels: Those of the objectives, with their `horizons`, if the population is a status.
        surveys: The year, estimate and CV of each real survey, if they count these animals.
    """

    series: dict[str, Floats]
    singles: Floats
    extinct: Floats
    levels: Floats
    horizons: Floats
    surveys: Floats
    first_year: int
    procedures: list[Look]
    objectives: list[list[str]]
    titles: list[str]
    note: str
    label: str


def _chosen(design: Design) -> tuple[list[int], list[str], str]:
    """One or two scenarios, with their titles and a note on the other settings.

    They are the initial statuses nearest the paper's; or else the base case and the hardest.
    """
    if (series := design.by_initial_status()) is not None:
        means = np.array([np.mean(value) for value in series.values])
        picked = list(dict.fromkeys(int(np.abs(means - s).argmin()) for s in _PAPERS_STATUSES))
        if len(picked) == 1:
            picked = list(dict.fromkeys([int(means.argmin()), int(means.argmax())]))
        titles = [f"Initial status {series.labels[i]}" for i in picked]
        return [series.scenarios[i] for i in picked], titles, design.holding(series.key)
    if len(design.changes) > 1:
        series, base = design.by_change(), 0
    elif design.crossed:
        series = design.along(design.crossed[0])
        base = series.scenarios.index(design.scenario())
    else:
        return [design.scenario()], [""], design.holding()
    final = design.summary(["final_status_median"], series.scenarios)["final_status_median"]
    lowest = np.nan_to_num(np.fmin.reduce(final[:, design.shown], axis=2)).mean(axis=1)
    lowest[base] = np.inf
    picked = [base, int(lowest.argmin())]
    prefix = "" if series.key is None else f"{setting_name(series.key)} = "
    others = f"The second scenario ends lowest of the {len(lowest) - 1:,} alternatives"
    return (
        [series.scenarios[i] for i in picked],
        [prefix + series.labels[i] for i in picked],
        sentences(design.holding(series.key), others if len(lowest) > 2 else ""),
    )


def _by_year(
    design: Design, table: str, columns: Sequence[str], scenarios: Sequence[int]
) -> Floats:
    """By scenario, procedure, shown subpopulation and year; then by column and replicate."""
    stocks = design.shown_subpopulations
    rows, (scenario, procedure, stock) = design.read(
        table, ["year", "replicate", *columns], scenarios, subpopulation=stocks
    )
    years, replicates = rows["year"].to_numpy(), np.asarray(rows.get("replicate", 0))
    leading = len(scenarios), design.shown[-1] + 1, len(stocks), years.max() + 1
    values = np.full((*leading, replicates.max() + 1, len(columns)), np.nan)
    values[scenario, procedure, np.searchsorted(stocks, stock), years, replicates] = rows[columns]
    return values.reshape(*leading, -1)


def _surveys(design: Design) -> Floats:
    """The real surveys, where they are of the one subpopulation."""
    data = design.results.manifest.get("data") or []
    if len(data) != 1 or design.subpopulations > 1 or not design.first_year:
        return np.empty((3, 0))
    return np.array([data[0][name] for name in ("survey_years", "estimates", "cvs")], dtype=float)


def drawings(design: Design) -> Iterator[Drawing]:
    """Numbers of animals, for a real stock; and status."""
    if design.results.manifest.get("real_stock"):
        caption = "The number of animals, and the number killed, in each year of management"
        yield from _drawings(design, "abundance", ("abundance", "bycatch"), caption)
    caption = "Status, and the share of the population killed, in each year of management"
    yield from _drawings(design, "trajectories", ("status", "bycatch_rate"), caption)


def _drawings(design: Design, name: str, names: tuple[str, str], caption: str) -> Iterator[Drawing]:
    scenarios, titles, held = _chosen(design)
    columns = [f"{series}_{level}" for series in names for level in QUANTILES]
    fans = _by_year(design, "trajectories", columns, scenarios)
    singles = fans[..., :0]
    if "single_replicates" in design.results.tables:
        singles = _by_year(design, "single_replicates", [names[0]], scenarios)
    extinct, aims = design.summary(["extinct"], scenarios)["extinct"], design.levels(scenarios)
    of_status = names[0] == "status"
    surveys = np.empty((3, 0)) if of_status else _surveys(design)
    note = sentences(
        held,
        f"Medians, with 50 % and 90 % intervals, of {design.replicates:,} replicates",
        "Thin lines are single replicates" * bool(singles.size),
        "The grey dotted line is the median without bycatch",
        "The black dashed line is the level in the procedure's own objective, up to the year in "
        "which it is judged" * of_status,
        "Black points are the surveys, with 90 % intervals" * bool(surveys.size),
    )
    for ending, procedures, stock in sheets(design, _MOST_PROCEDURES):
        rows, place = [0, *procedures], design.shown_subpopulations.index(stock)
        own = fans[:, rows, place]
        if np.isnan(own).all():
            continue
        label = design.subpopulation_label(stock)
        figure = _Fans(
            series={names[0]: own[..., :5], names[1]: own[..., 5:] * (100 if of_status else 1)},
            singles=singles[:, rows, place],
            extinct=extinct[:, rows, stock],
            levels=aims["level"][:, rows, stock, : None if of_status else 0],
            horizons=aims["horizon"][:, rows, stock, : None if of_status else 0],
            surveys=surveys,
            first_year=design.first_year,
            procedures=looks(design, procedures),
            objectives=design.objectives_of(procedures, scenarios),
            titles=titles,
            note=note,
            label=label,
        )
        yield Drawing(
            name=name + ending,
            caption=sentences(
                label, caption, "A single replicate wanders more than the median does"
            ),
            draw=functools.partial(_draw, figure),
        )


def _fan(axes: Axes, years: Floats, quantiles: Floats, look: Look) -> None:
    for low, high, alpha in ((0, 4, 0.2), (1, 3, 0.3)):
        axes.fill_between(
            years, quantiles[:, low], quantiles[:, high], color=look.colour, alpha=alpha, lw=0
        )
    axes.plot(years, quantiles[:, 2], color=look.colour, ls=look.line, lw=1.2, zorder=2.5)


def _ticks(low: float, top: float, count: int) -> Floats:
    ticks = np.round(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, top), 12)
    return ticks[(ticks >= low) & (ticks <= top)]


def _survey_bounds(surveys: Floats) -> Floats:
    _, estimates, cvs = surveys
    return estimates * np.exp(np.outer([-1.645, 1.645], np.sqrt(np.log1p(cvs**2))))


def _population(axes: Axes, fans: _Fans, years: Floats, at: tuple[int, int]) -> None:
    """What the population's panel has beside its fan."""
    median = next(iter(fans.series.values()))[at[0], 0, :, 2]
    axes.plot(years, median, color=NO_BYCATCH.colour, ls=NO_BYCATCH.line, lw=1.0)
    if fans.singles.size:
        axes.plot(years, fans.singles[at], color="#222222", lw=0.45, alpha=0.6)
    for level, horizon in zip(fans.levels[at], fans.horizons[at], strict=True):
        if np.isfinite(level):
            end = min(years[0] + horizon, years[-1])
            marker: dict[str, Any] = {"marker": "|", "markevery": [1]} if end < years[-1] else {}
            axes.plot([years[0], end], [level, level], **TARGET_LINE, **marker)
    if fans.surveys.size:
        axes.vlines(fans.surveys[0], *_survey_bounds(fans.surveys), color="black", lw=0.6)
        axes.plot(*fans.surveys[:2], "o", color="black", ms=2.5, zorder=3)
    if fans.extinct[at] > 0:
        text = f"{percentage(fans.extinct[at])} extinct"
        box = {"fc": "white", "lw": 0, "pad": 1.5, "alpha": 0.85}
        axes.text(0.96, 0.07, text, transform=axes.transAxes, ha="right", size=7, bbox=box)


def _draw(fans: _Fans) -> Figure:
    (name, population), (_, bycatch) = fans.series.items()
    count, note = len(fans.procedures), fans.note
    years = fans.first_year + np.arange(population.shape[2], dtype=float)
    highest = np.nanmax(np.append(population, fans.singles), initial=1.0)
    tops = [
        np.full(count, np.nanmax(_survey_bounds(fans.surveys), initial=highest)),
        np.nanmax(bycatch[:, 1:], axis=(0, 2, 3), initial=0.01),
    ]
    if name != "status" or tops[1].max() <= _SHARED_RATE:
        tops[1][:] = tops[1].max()
    elif count > 1:
        note += " Each row has its own scale of bycatch."
    height, gap = {1: 1.9, 2: 1.55, 3: 1.25}.get(count, 1.0), 0.24
    ticks = [[_ticks(0, 1.04 * top, 4 if height < 1.2 else 6) for top in side] for side in tops]
    labels = [[[f"{tick:,.10g}" for tick in row] for row in side] for side in ticks]
    indents = [0.36 + max(width_of(t, 7.5) for row in side for t in row) for side in labels]
    half = (WIDTH - sum(indents) - 0.33) / 2
    edges = indents[0], sum(indents) + half + 0.13
    width = (half - gap * (len(fans.titles) - 1)) / len(fans.titles)
    titles = distinct(fans.titles, width + 0.1, 8, 3)
    head = max(text_height(title, 8) for title in titles) + 0.05
    above = 0.27 if max(map(len, fans.objectives)) < 2 else 0.38  # for the name and objectives
    rows = count * (height + above)
    sheet = FigureSheet(head + rows + 0.48, note, title=fans.label)
    for side, (series, values) in enumerate(fans.series.items()):
        sheet.side_label(
            edges[side] - indents[side] + 0.14, head + above, rows - above, _AXES[series]
        )
        sheet.text(edges[side] + half / 2, head + rows + 0.3, "Year")
        first = years[0]
        if side == 0 and fans.surveys.size:
            first = fans.surveys[0].min() - 0.03 * len(years)
        across = _ticks(first, years[-1], min(len(years) - 1, 3 if len(titles) > 1 else 5))
        for column, title in enumerate(titles):
            start = edges[side] + column * (width + gap)
            sheet.text(start + width / 2, head, title, va="bottom")
            for row, look in enumerate(fans.procedures):
                axes = sheet.panel(start, head + row * (height + above) + above, width, height)
                _fan(axes, years, values[column, row + 1], look)
                if side == 0:
                    _population(axes, fans, years, (column, row + 1))
                axes.set_xticks(across, [f"{year:g}" for year in across])
                axes.set_yticks(ticks[side][row], labels[side][row])
                axes.set(xlim=(first, years[-1]), ylim=(0, 1.04 * tops[side][row]))
                axes.tick_params(labelleft=column == 0, labelbottom=row == count - 1)
    names = distinct([look.label for look in fans.procedures], half * 0.88, 8)
    for row, (label, objectives) in enumerate(zip(names, fans.objectives, strict=True)):
        top, taken = head + row * (height + above) + above - 0.03, 1.15 * width_of(label, 8) + 0.12
        sheet.text(edges[0], top, label, ha="left", va="bottom", weight="bold")
        # Beside the name if there is room, and otherwise over the other half.
        left, room = (edges[0] + taken, half - taken) if taken < 0.4 * half else (edges[1], half)
        aims = objective_lines(objectives, room + 0.15, 6.5, 2)
        sheet.text(left, top, aims, ha="left", va="bottom", size=6.5)
    return sheet.figure
