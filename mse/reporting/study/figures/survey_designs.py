"""The limit against the survey design, for procedures tuned to each."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mse.drawing.lettering import distinct, width_of, wrapped
from mse.drawing.style import COLOURS, Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import animals, capitalised, sentences
from mse.numerics.arrays import Floats
from mse.reporting.study.design import is_number
from mse.reporting.study.figures.selection import frame_of
from mse.reporting.study.figures.sheet import (
    MARGIN,
    RIGHT,
    SIZE,
    SMALL,
    FigureSheet,
    Frame,
    columns,
    in_lines,
    legible,
    numbers,
    room_in,
    round_ticks,
    tallest,
    text_height,
    widest,
)
from mse.reporting.words import setting_name, settings_phrase
from mse.studies.values import text_of

if TYPE_CHECKING:
    from mse.reporting.study.survey_designs import DesignComparison

NAME = "survey-designs"
_MOST_FIGURES = 6
_HATCHES = ("", "////", "....", "xxxx", "\\" * 4, "----")  # to tell the series apart in grey


@dataclass(frozen=True, kw_only=True)
class _Bars:
    """`limits` is series × panel × group × (interval's start, limit, interval's end)."""

    limits: Floats
    series: list[str]
    titles: list[str]
    groups: list[str]
    axis: str
    side: str
    frame: Frame


def views(comparisons: Sequence[DesignComparison]) -> Iterator[View]:
    """A figure for each procedure that has a limit to show."""
    shown = [c for c in comparisons if any(np.isfinite(o.surveyed[1]) for o in c.options)]
    for number, comparison in enumerate(shown[:_MOST_FIGURES], 1):
        presets, ending = {"procedure": comparison.procedure}, "" if number == 1 else f"-{number}"
        yield View(NAME, functools.partial(drawing, shown), presets, ending)


def drawing(comparisons: Sequence[DesignComparison], choices: Choices) -> Drawing:
    comparison = comparisons[choices.one("procedure", [c.procedure for c in comparisons]) or 0]
    options, keys = comparison.options, comparison.keys
    across = max(keys, key=lambda key: len({text_of(o.settings[key]) for o in options}))
    if (place := choices.one("x", keys)) is not None:
        across = keys[place]
    values = list({text_of(o.settings[across]): o.settings[across] for o in options}.values())
    values = sorted(values) if all(map(is_number, values)) else values
    series: dict[str, Floats] = defaultdict(lambda: np.full((2, len(values), 3), np.nan))
    for option in options:
        others = settings_phrase({k: v for k, v in option.settings.items() if k != across})
        own = option.surveyed, (np.nan, option.mean, np.nan)
        series[capitalised(others)][:, values.index(option.settings[across])] = own
    names = list(series)[: len(_HATCHES)]
    limits, titles = np.array([series[name] for name in names]), [comparison.surveyed_label]
    if np.isfinite(limits[:, 1]).any():
        titles.append("Mean limit over the run")
    notes = [comparison.basis()]
    if np.isfinite(limits[..., 0]).any():
        notes.append("Black lines are 95 % Monte Carlo intervals")
    if any(option.value is None for option in options):
        notes.append("A design is missing where no value meets the objective")
    if len(names) < len(series):
        notes.append(f"{len(names)} of {len(series)} series are drawn")
    bars = _Bars(
        limits=limits,
        series=names,
        titles=titles,
        groups=[text_of(value) for value in values],
        axis=choices.label("x", setting_name(across)),
        side=choices.label("y", "Animals a year"),
        frame=frame_of(choices, sentences(*notes), comparison.procedure),
    )
    return Drawing(
        caption=sentences(
            f"The limit that each {comparison.noun} allows, when {comparison.procedure} is tuned "
            "to meet the same objective under each",
            *notes,
        ),
        data=comparison.data,
        draw=functools.partial(_draw, bars),
    )


def _style(place: int) -> dict[str, Any]:
    return {"facecolor": COLOURS[place], "hatch": _HATCHES[place], "edgecolor": "white", "lw": 0}


def _bars(axes: Axes, limits: Floats, inch: float) -> None:
    """Each has its limit above it, if there is room. `inch` is an inch along the axis."""
    width = min(0.8 / len(limits), 0.4)
    room = width if len(limits) > 1 else 1.0
    labelled = width_of(animals(np.nanmax(limits, initial=999)), SMALL) * inch < room
    for place, (lower, limit, upper) in enumerate(limits.transpose(0, 2, 1)):
        across = np.arange(len(limit)) + (place - (len(limits) - 1) / 2) * width
        axes.bar(across, np.nan_to_num(limit), 0.92 * width, **_style(place))
        axes.vlines(across, lower, upper, color="black", lw=0.8)
        if labelled:
            for x, top, value in zip(across, np.fmax(limit, upper), limit, strict=True):
                at, text = (x, np.nan_to_num(top)), animals(value)
                axes.annotate(
                    text, at, (0, 2), textcoords="offset points", ha="center", size="small"
                )


def _draw(bars: _Bars, format: Format) -> HouseFigure:
    top, height, count = 1.1 * np.nanmax(bars.limits) or 1, 1.9, len(bars.groups)
    ticks, side = round_ticks(0, top, 6), wrapped(bars.side, height, SIZE, 2)
    left, right = (
        MARGIN + text_height(side) + widest(numbers(ticks)) + 0.14,
        room_in(format) - RIGHT,
    )
    lefts, width = columns(left, right, len(bars.titles), least=2.0, gap=0.25)
    titles = distinct(bars.titles, width, SIZE, 2)
    names = distinct(bars.groups, max(width / count - 0.05, 0.4), SIZE, 3)
    marked = legible(np.arange(count) * width / (count + 0.1), names)
    axis, head = wrapped(bars.axis, right - left, SIZE, 2), 0.1 + tallest(titles)
    block = head + height + 0.08 + tallest(names)
    lines = in_lines(range(len(titles)), len(lefts))
    key = [(Patch(**_style(place)), name) for place, name in enumerate(bars.series) if name]
    sheet = FigureSheet(format, block * len(lines) + text_height(axis) + 0.08, bars.frame, key)
    for number, line in enumerate(lines):
        sheet.side_label(MARGIN, number * block + head, height, side)
        for edge, panel in zip(lefts, line, strict=False):
            axes = sheet.panel(edge, number * block + head, width, height)
            _bars(axes, bars.limits[:, panel], (count + 0.1) / width)
            axes.set_xticks(marked, [names[index] for index in marked])
            axes.set_yticks(ticks, numbers(ticks) if edge == left else [])
            axes.set(xlim=(-0.55, count - 0.45), ylim=(0, top))
            sheet.text(edge, number * block + 0.06, titles[panel], ha="left", va="top")
    sheet.text((left + right) / 2, block * len(lines), axis, va="top")
    return sheet.figure
