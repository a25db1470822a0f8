"""The probability of meeting each objective, against the value that was tuned."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from mse.drawing.lettering import distinct, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import capitalised, interval_text, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.numerics.arrays import Floats
from mse.reporting.study.design import pages
from mse.reporting.study.figures.looks import TARGET_LINE, ProcedureLook
from mse.reporting.study.figures.selection import frame_of, looks_of
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    SMALL,
    TICKS,
    FigureSheet,
    Frame,
    columns,
    in_lines,
    legible,
    numbers,
    room_in,
    round_ticks,
    tallest,
)
from mse.reporting.words import label_phrase, parameter_name, settings_phrase, subpopulation_name
from mse.studies.values import Label, text_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.store.results import StoredResults
    from mse.studies.model import Record

NAME = "tuning"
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

    look: ProcedureLook
    parameter: str
    outcome: str
    required: float
    lines: list[str]
    curve: Floats
    others: Floats
    tuned: tuple[float, float, float]


def _panel(
    record: Record, row: Any, points: pd.DataFrame, look: ProcedureLook, choices: Choices
) -> _Panel:
    """`row` is the tuning's own in the table `tuning`."""
    tuning, objective = record.tuning(row.procedure, row.combination), points["objective"].iloc[0]
    binding = points[points["scenario"] == row.binding_scenario]
    nearest = binding[binding["value"] == row.value]
    stock = (nearest if len(nearest) else binding).groupby("subpopulation")["probability"].mean()
    main = binding[binding["subpopulation"] == stock.idxmin()]
    lines = [f"Tuned: {row.value:g} ({interval_text(row.lower, row.upper)})", objective]
    if row.outcome == "at-bound":
        lines[0] = f"Every value tried passes; {row.value:g} is used"
    elif row.outcome == "unattainable":
        which = "the objective" if len(tuning.objectives) == 1 else "all its objectives"
        lines[0] = f"No value meets {which}"
    case = tuning.case(row.binding_scenario)
    if len(tuning.cases) > 1:
        lines.append(f"Worst of {len(tuning.cases):,}: {label_phrase(case.label)}")
    elif case.label != Label():
        lines.append(capitalised(label_phrase(case.label)))
    held = {
        key: tuning.settings.get(key) for key in tuning.tuned_for if key not in case.label.values
    }
    held = {key: value for key, value in held.items() if value is not None and key in record.grid}
    years = " to ".join(map(text_of, sorted(tuning.values("years"))))
    lines.append(f"Runs of {years} years" + (f", with {settings_phrase(held)}" if held else ""))
    if len(stock) > 1:
        weakest = subpopulation_name(record, int(stock.idxmin()), "Subpopulation ")
        lines.append(f"{weakest}, the weakest of {len(stock)}")
    return _Panel(
        look=look,
        parameter=choices.label(row.parameter, capitalised(parameter_name(row.parameter))),
        outcome=row.outcome,
        required=points["required"].iloc[0],
        lines=lines,
        curve=main.drop_duplicates("value")[["value", "probability", "lower", "upper"]].to_numpy(),
        others=points.drop(main.index)[["value", "probability"]].drop_duplicates().to_numpy(),
        tuned=(row.lower, row.value, row.upper),
    )


def _tuned(results: StoredResults) -> list[str]:
    return list(dict.fromkeys(results.tuning["procedure"]))


def views(results: StoredResults) -> Iterator[View]:
    """As many procedures in each as have room, with a panel for each objective of each tuning."""
    if names := _tuned(results):
        tunings = (results.record.procedure(name).tunings for name in names)
        most = max(sum(len(tuning.objectives) for tuning in own) for own in tunings)
        shares = list(pages(names, max(_MOST_PANELS // most, 1)))
        for ending, page in shares[:_MOST_FIGURES]:
            yield View(NAME, functools.partial(drawing, results), {"procedure": page}, ending)


def drawing(results: StoredResults, choices: Choices) -> Drawing:
    record, names = results.record, _tuned(results)
    names = [names[place] for place in choices.several("procedure", names)] or names
    tunings, curves = results.tuning, results.read("tuning_curve", procedure=names)
    if "combination" not in curves:  # format 1
        tunings, curves = tunings.assign(combination=""), curves.assign(combination="")
    rows = {(row.procedure, row.combination): row for row in tunings.itertuples()}
    looks = dict(zip(names, looks_of(record, names, choices), strict=True))
    groups = list(curves.groupby(["procedure", "combination", "objective"], sort=False))
    if not groups:
        raise InputError("no value was tried for it", place=(Option("procedure"),))
    kept = groups[: 2 * _MOST_PANELS]
    panels = [
        _panel(record, rows[name, combination], points.sort_values("value"), looks[name], choices)
        for (name, combination, _), points in kept
    ]
    note = sentences(
        f"Each point rests on up to {record.replicates:,} replicates. Bands are 95 % Monte Carlo "
        "intervals. The dashed line is the required probability, and the upright one the tuned "
        "value",
        f"Only {len(kept)} of {len(groups)} curves are drawn" if len(kept) < len(groups) else "",
    )
    side = choices.label("y", "Probability")
    return Drawing(
        caption=sentences(
            "The probability of meeting each objective, at the values that the tuning tried",
            note,
        ),
        data=lambda: curves.loc[[index for _, points in kept for index in points.index]],
        draw=functools.partial(_draw, panels, side, frame_of(choices, note)),
    )


def _window(panel: _Panel) -> tuple[float, float]:
    """The values to show: those near the tuned one, or all if there is none."""
    values, value = panel.curve[:, 0], panel.tuned[1]
    low, high = values[0], values[-1]
    if panel.outcome == "tuned" and value != 0:
        low = max(low, np.nanmin([value - 0.35 * abs(value), panel.tuned[0] - 0.1 * abs(value)]))
        high = min(high, np.nanmax([value + 0.35 * abs(value), panel.tuned[2] + 0.1 * abs(value)]))
    return np.nanmin([low, *panel.tuned]), np.nanmax([high, *panel.tuned])


def _value_axis(axes: Axes, panel: _Panel, low: float, high: float, width: float) -> None:
    sizes = np.abs(panel.curve[:, 0])
    sizes = sizes[sizes > 0]
    if panel.outcome != "tuned" and len(sizes) and sizes.max() > 100 * np.median(sizes):
        linear = 10.0 ** math.floor(math.log10(np.median(sizes)))
        axes.set_xscale("symlog", linthresh=linear, linscale=2)
        ends = [
            10.0 ** math.floor(math.log10(abs(end))) * np.sign(end) for end in (low, high) if end
        ]
        ticks = np.unique([0, linear, *ends])
        limits = low - 0.2 * max(abs(low), linear), high + 0.2 * max(abs(high), linear)
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        pad = 0.04 * (high - low) or 0.5
        limits = low - pad, high + pad
        ticks = round_ticks(*limits, width / 0.4)
    scaled = axes.xaxis.get_transform().transform(np.append(limits, ticks))
    labels = [f"{tick:g}" for tick in ticks]
    kept = legible(width * scaled[2:] / (scaled[1] - scaled[0]), labels)
    axes.set_xticks(ticks[kept], [labels[index] for index in kept])
    axes.set_xlim(limits)


def _curve(axes: Axes, panel: _Panel, width: float) -> None:
    look, (lower, value, upper) = panel.look, panel.tuned
    values, probability, least, most = panel.curve.T
    low, high = _window(panel)
    axes.plot(*panel.others.T, **_OTHERS)
    axes.fill_between(values, least, most, color=look.colour, alpha=0.22, lw=0)
    style: dict[str, Any] = look.points(3) | {"ls": look.line, "lw": 1.0}
    axes.plot(values, probability, **style)
    axes.axhline(panel.required, **TARGET_LINE)
    _value_axis(axes, panel, low, high, width)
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
    ticks = round_ticks(*axes.get_ylim(), 5)
    axes.set_yticks(ticks, numbers(ticks))


def _draw(panels: list[_Panel], side: str, frame: Frame, format: Format) -> HouseFigure:
    right = room_in(format) - RIGHT - 0.05
    lefts, width = columns(0.62, right, len(panels), least=1.6, gap=0.45)
    height = 1.9 if width > 2.7 else 1.45
    heads = ["\n".join(wrapped(line, width + 0.1, SMALL, 4) for line in p.lines) for p in panels]
    names = list(dict.fromkeys(panel.look.label for panel in panels))
    titles = dict(zip(names, distinct(names, BOLD * width, SIZE), strict=True))
    labels = [wrapped(panel.parameter, width, SIZE, 2) for panel in panels]
    lines = in_lines(range(len(panels)), len(lefts))
    above = [0.24 + tallest([heads[index] for index in line], SMALL) for line in lines]
    below = TICKS + tallest(labels) + 0.08
    ends = np.cumsum(np.add(above, height + below))
    key = []
    if any(len(panel.others) for panel in panels):
        key.append((Line2D([], [], **_OTHERS), "Other scenarios or subpopulations"))
    sheet = FigureSheet(format, ends[-1], frame, key)
    for line, head, end in zip(lines, above, ends, strict=True):
        top = end - height - below
        sheet.side_label(MARGIN, top, height, wrapped(side, height, SIZE, 1))
        for left, index in zip(lefts, line, strict=False):
            _curve(sheet.panel(left, top, width, height), panels[index], width)
            sheet.heading(left, top - head + 0.05, titles[panels[index].look.label], heads[index])
            sheet.text(left + width / 2, top + height + TICKS, labels[index], va="top")
    return sheet.figure
