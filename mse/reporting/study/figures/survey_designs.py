"""The limit against the survey design, for procedures tuned to each."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, printable, shortened
from mse.reporting.study.design import is_number
from mse.reporting.study.figures.drawing import Drawing, spread
from mse.reporting.study.figures.sheet import FigureSheet, columns
from mse.reporting.style import COLOURS
from mse.reporting.words import (
    animals,
    capitalised,
    sentences,
    setting_name,
    settings_phrase,
)
from mse.studies.scenarios import text_of

if TYPE_CHECKING:
    from mse.reporting.study.survey_designs import Comparison

NAME = "survey-designs"
_MOST_FIGURES = 6
_MOST_LABELS = 8  # of limits, above their bars


def drawings(comparisons: Sequence[Comparison], held: str) -> Iterator[Drawing]:
    """A figure for each procedure that has a limit to show."""
    shown = [c for c in comparisons if any(np.isfinite(o.surveyed[1]) for o in c.options)]
    for number, comparison in enumerate(shown[:_MOST_FIGURES], 1):
        yield Drawing(
            name=NAME if number == 1 else f"{NAME}-{number}",
            caption=f"The limit that each {comparison.noun} allows, when the procedure is tuned "
            "to meet the same objective under each.",
            draw=functools.partial(_draw, comparison, held),
        )


def _bars(axes: Axes, limits: Floats, labelled: bool) -> None:
    """`limits` is series × group × (interval's start, limit, interval's end)."""
    width = min(0.8 / len(limits), 0.4)
    for place, (lower, limit, upper) in enumerate(limits.transpose(0, 2, 1)):
        across = np.arange(len(limit)) + (place - (len(limits) - 1) / 2) * width
        axes.bar(across, np.nan_to_num(limit), 0.92 * width, color=COLOURS[place])
        axes.vlines(across, lower, upper, color="black", lw=0.8)
        tops = np.nan_to_num(np.fmax(limit, upper))
        for x, top, value in zip(across, tops, limit, strict=True) if labelled else ():
            text = "none" if np.isnan(value) else animals(value)
            axes.annotate(text, (x, top), (0, 2), textcoords="offset points", ha="center", size=7)


def _draw(comparison: Comparison, held: str) -> Figure:
    options = comparison.options
    across = max(comparison.keys, key=lambda k: len({text_of(o.settings[k]) for o in options}))
    values = list({text_of(o.settings[across]): o.settings[across] for o in options}.values())
    values = sorted(values) if all(map(is_number, values)) else values
    groups: dict[str, Floats] = defaultdict(lambda: np.full((2, len(values), 3), np.nan))
    for option in options:
        others = settings_phrase({k: v for k, v in option.settings.items() if k != across})
        own = option.surveyed, (np.nan, option.mean, np.nan)
        groups[capitalised(others)][:, values.index(option.settings[across])] = own
    names = [list(groups)[index] for index in spread(len(groups), len(COLOURS) - 1)]
    limits = np.array([groups[name] for name in names])
    titles = [comparison.surveyed_label, "Mean limit over the run"]
    titles = titles[: 1 + bool(np.isfinite(limits[:, 1]).any())]
    whose = comparison.subpopulation and f"Simulated limits are those of {comparison.subpopulation}"
    note = sentences(
        held,
        whose,
        "Black lines are 95 % Monte Carlo intervals" * bool(np.isfinite(limits[..., 0]).any()),
        "A design is missing where no value meets the objective"
        * any(option.tuning["outcome"] == "unattainable" for option in options),
        f"{len(names)} of {len(groups)} series are drawn" * (len(names) < len(groups)),
    )
    key = [(Patch(color=COLOURS[place]), name) for place, name in enumerate(names) if name]
    sheet = FigureSheet(3.15, note, key, shortened(comparison.procedure, 5.5, 9))
    lefts, width = columns(0.75, len(titles), 0.25)
    marked = spread(len(values), 8)
    ticks = distinct([text_of(values[i]) for i in marked], width / len(marked), 7.5)
    for panel, (left, title) in enumerate(zip(lefts, titles, strict=True)):
        axes = sheet.panel(left, 0.3, width, 2.3)
        _bars(axes, limits[:, panel], labelled=len(options) <= _MOST_LABELS)
        axes.set_xticks(marked, ticks)
        axes.set(xlim=(-0.55, len(values) - 0.45), ylim=(0, 1.1 * np.nanmax(limits) or 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.tick_params(labelleft=panel == 0)
        sheet.text(left, 0.18, title, ha="left")
        sheet.text(left + width / 2, 2.92, printable(setting_name(across)))
    sheet.side_label(0.15, 0.3, 2.3, "Animals a year")
    return sheet.figure
