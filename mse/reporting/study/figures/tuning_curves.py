"""The probability of meeting each objective, against the value that was tuned."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, numbered, shortened, wrapped
from mse.reporting.study.design import pages
from mse.reporting.study.figures.drawing import Drawing, Look
from mse.reporting.study.figures.intervals import TARGET_LINE
from mse.reporting.study.figures.sheet import FigureSheet, columns, text_height
from mse.reporting.words import (
    capitalised,
    interval_text,
    parameter_name,
    scenario_phrase,
    sentences,
    subpopulation_name,
)

if TYPE_CHECKING:
    import pandas as pd

    from mse.store.results import Results

_MOST_PANELS = 9  # in one figure
_MOST_FIGURES = 6
_OTHERS: dict[str, Any] = {"color": "#999999", "marker": ".", "ms": 4, "ls": ""}


@dataclass(frozen=True, kw_only=True)
class _Panel:
    """One objective of one tuning.

    Attributes:
        curve: Value, probability and its interval, where the objective is hardest to meet.
        others: Value and probability in the other scenarios and subpopulations.
        tuned: The interval's start, the tuned value and the interval's end. NaN if there is none.
    """

    look: Look
    parameter: str
    outcome: str
    required: float
    lines: list[str]
    curve: Floats
    others: Floats
    tuned: tuple[float, float, float]


def _panel(
    tuning: Any, objective: str, points: pd.DataFrame, look: Look, manifest: dict[str, Any]
) -> _Panel:
    binding = points[points["scenario"] == tuning.binding_scenario]
    nearest = binding[binding["value"] == tuning.value]
    stock = (nearest if len(nearest) else binding).groupby("subpopulation")["probability"].mean()
    main = binding[binding["subpopulation"] == stock.idxmin()]
    weakest = subpopulation_name(manifest, int(stock.idxmin()), "Subpopulation ")
    scenarios = points["scenario"].nunique()
    where = f"Worst of {scenarios:,}: " if scenarios > 1 else ""
    outcome = {
        "unattainable": "No value meets "
        + ("the objective" if objective == tuning.objective else "all its objectives"),
        "at-bound": f"Every value tried passes; {tuning.value:g} is used",
    }.get(tuning.outcome, f"Tuned: {tuning.value:g} ({interval_text(tuning.lower, tuning.upper)})")
    lines = [
        outcome,
        objective,
        ""
        if (scenarios, tuning.binding_scenario) == (1, "base")
        else capitalised(where + scenario_phrase(tuning.binding_scenario)),
        f"{weakest}, the weakest of {len(stock)}" if len(stock) > 1 else "",
    ]
    return _Panel(
        look=look,
        parameter=capitalised(parameter_name(tuning.parameter)),
        outcome=tuning.outcome,
        required=points["required"].iloc[0],
        lines=[line for line in lines if line],
        curve=main.drop_duplicates("value")[["value", "probability", "lower", "upper"]].to_numpy(),
        others=points.drop(main.index)[["value", "probability"]].drop_duplicates().to_numpy(),
        tuned=(tuning.lower, tuning.value, tuning.upper),
    )


def drawings(results: Results, procedures: list[str]) -> Iterator[Drawing]:
    """A panel for each objective of each tuning. `procedures` are all those of the study file."""
    tunings = results.tuning[results.tuning["procedure"].isin(procedures)]
    if tunings.empty:
        return
    curves = results.read("tuning_curve", procedure=list(tunings["procedure"]))
    if "combination" not in curves:  # format 1
        tunings, curves = tunings.assign(combination=""), curves.assign(combination="")
    rows = {(row.procedure, row.combination): row for row in tunings.itertuples()}
    looks = {
        name: Look.of(label, place)
        for place, (name, label) in enumerate(zip(procedures, numbered(procedures), strict=True))
    }
    panels = [
        _panel(
            rows[name, combination],
            objective,
            points.sort_values("value"),
            looks[name],
            results.manifest,
        )
        for (name, combination, objective), points in curves.groupby(
            ["procedure", "combination", "objective"], sort=False
        )
    ]
    kept = range(min(len(panels), _MOST_PANELS * _MOST_FIGURES))
    note = sentences(
        f"Each point rests on up to {results.manifest['replicates']:,} replicates, and its band "
        "is a 95 % Monte Carlo interval. The dashed line is the required probability. The upright "
        "line and grey band are the tuned value and its 95 % Monte Carlo interval",
        f"Only {len(kept)} of {len(panels)} curves are drawn" if len(kept) < len(panels) else "",
    )
    for ending, page in pages(kept, _MOST_PANELS):
        yield Drawing(
            name=f"tuning{ending}",
            caption="The probability of meeting each objective, at the values that the tuning "
            "tried. The tuned value is the least cautious at which all of a procedure's "
            "objectives hold.",
            draw=functools.partial(_draw, [panels[index] for index in page], note),
        )


def _window(panel: _Panel) -> tuple[float, float]:
    """The values to show: those near the tuned one, or all if there is none."""
    values, value = panel.curve[:, 0], panel.tuned[1]
    low, high = values[0], values[-1]
    if panel.outcome == "tuned" and value != 0:
        low = max(low, np.nanmin([value - 0.35 * abs(value), panel.tuned[0] - 0.1 * abs(value)]))
        high = min(high, np.nanmax([value + 0.35 * abs(value), panel.tuned[2] + 0.1 * abs(value)]))
    return np.nanmin([low, *panel.tuned]), np.nanmax([high, *panel.tuned])


def _value_axis(axes: Axes, panel: _Panel, low: float, high: float) -> None:
    sizes = np.abs(panel.curve[:, 0])
    sizes = sizes[sizes > 0]
    if panel.outcome != "tuned" and len(sizes) and sizes.max() > 100 * np.median(sizes):
        linear = 10.0 ** math.floor(math.log10(np.median(sizes)))
        axes.set_xscale("symlog", linthresh=linear, linscale=2)
        ends = [
            10.0 ** math.floor(math.log10(abs(end))) * np.sign(end) for end in (low, high) if end
        ]
        axes.set_xticks([0, linear, *ends])
        axes.set_xlim(low - 0.2 * max(abs(low), linear), high + 0.2 * max(abs(high), linear))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        pad = 0.04 * (high - low) or 0.5
        axes.set_xlim(low - pad, high + pad)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _curve(axes: Axes, panel: _Panel) -> None:
    look, (lower, value, upper) = panel.look, panel.tuned
    values, probability, least, most = panel.curve.T
    low, high = _window(panel)
    axes.plot(*panel.others.T, **_OTHERS)
    axes.fill_between(values, least, most, color=look.colour, alpha=0.22, lw=0)
    style: dict[str, Any] = look.points(3) | {"ls": look.line, "lw": 1.0}
    axes.plot(values, probability, **style)
    axes.axhline(panel.required, **TARGET_LINE)
    _value_axis(axes, panel, low, high)
    if not math.isnan(value):
        axes.axvline(value, color="black", lw=0.8)
    if panel.outcome == "tuned":
        ends = np.where(np.isnan([lower, upper]), axes.get_xlim(), [lower, upper])
        axes.axvspan(*ends, color="#e4e4e4", lw=0, zorder=0.5)
    seen = np.interp(np.clip(values, low, high), values, least)
    bottom = min(seen.min(), panel.required - 0.05)
    near = (panel.others[:, 0] >= low) & (panel.others[:, 0] <= high)
    bottom = panel.others[near, 1].min(initial=bottom)
    axes.set_ylim(bottom - 0.04 * (1 - bottom), 1 + 0.04 * (1 - bottom))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw(panels: list[_Panel], note: str) -> Figure:
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    lefts, width = columns(0.6, across, 0.45)
    height = 1.45 if across == 3 else 2.0
    heads = ["\n".join(wrapped(line, width + 0.1, 7, 3) for line in p.lines) for p in panels]
    names = list(dict.fromkeys(panel.look.label for panel in panels))
    titles = dict(zip(names, distinct(names, width * 0.88, 8), strict=True))
    starts = range(0, len(panels), across)
    above = [0.26 + max(text_height(head, 7) for head in heads[i : i + across]) for i in starts]
    ends = np.cumsum(np.add(above, height + 0.45))
    others = (Line2D([], [], **_OTHERS), "Other scenarios or subpopulations")
    sheet = FigureSheet(
        ends[-1], note, [others] if any(len(panel.others) for panel in panels) else []
    )
    for index, panel in enumerate(panels):
        row, column = divmod(index, across)
        left, top = lefts[column], ends[row] - height - 0.45
        _curve(sheet.panel(left, top, width, height), panel)
        sheet.text(
            left, top - above[row] + 0.12, titles[panel.look.label], ha="left", weight="bold"
        )
        sheet.text(left, top - above[row] + 0.21, heads[index], ha="left", va="top", size=7)
        sheet.text(left + width / 2, top + height + 0.28, shortened(panel.parameter, width, 8))
        if column == 0:
            sheet.side_label(0.14, top, height, "Probability")
    return sheet.figure
