"""Outcomes over two crossed settings, with a panel for each value of a third."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from mse.drawing.lettering import distinct, objective_lines, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import listed, percentage, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.numerics.arrays import Floats
from mse.reporting.study.design import Design, Move
from mse.reporting.study.figures.recovery import MOST_PANELS
from mse.reporting.study.figures.selection import FigureSelection, frame_of, sheets
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    SMALL,
    FigureSheet,
    Frame,
    KeyEntry,
    columns,
    in_lines,
    legible,
    room_in,
    tallest,
    text_height,
    widest,
)
from mse.reporting.study.trials import Arrays, Trials
from mse.reporting.words import last_year, setting_phrase

NAME = "heat-map"
_MOST_PROCEDURES = 3  # in one of the report's figures
_MOST_VALUES = 100  # along an axis
_MOST_ROWS = 16  # with numbers in them
_SHOWS = {
    "probability": ("probability", "Probability of meeting the objective"),
    "status": ("final_status_median", "Median final status (share of K)"),
    "delay": ("recovery_delay_median", "Median recovery delay (years)"),
}
# Cells that meet the objective are light and those that fail are dark, so grey print shows it too.
_MEETS = LinearSegmentedColormap.from_list("meets", ["#bcdcef", "#eef6fb"])
_FAILS = LinearSegmentedColormap.from_list("fails", ["#3d1600", "#b34d00"])
_EVEN = "cividis"  # for cells too small for numbers: it rises evenly in lightness
_DOT: dict[str, Any] = {"marker": "o", "ms": 2, "mew": 0.4, "mfc": "white", "mec": "k", "ls": ""}


@dataclass(frozen=True, kw_only=True)
class _Maps:
    """Arrays are procedure × panel × row × column. Higher `values` are the better ones."""

    values: Floats
    texts: NDArray[np.str_]
    met: Floats
    procedures: list[str]
    objectives: list[list[str]]
    panels: list[str]
    across: tuple[str, list[str]]
    upward: tuple[str, list[str]]
    frame: Frame


def views(design: Design) -> Iterator[View]:
    """Nothing unless `[grid]` crosses two or more settings."""
    if len(design.crossed) < 2:
        return
    for name, show in ((NAME, "probability"), (f"{NAME}-status", "status")):
        yield from sheets(design, name, drawing, _MOST_PROCEDURES, show=show)


def _texts(show: str, arrays: Arrays) -> NDArray[np.str_]:
    """What each cell says."""
    values = arrays[_SHOWS[show][0]]
    texts = np.full(values.shape, "", dtype=object)
    for place, value in np.ndenumerate(values):
        if np.isnan(value):
            texts[place] = "–"
        elif show == "delay":
            texts[place] = "*" if math.isinf(value) else f"{value:.0f}"
        elif show == "status":
            texts[place] = f"{value:.2f}"
        else:  # rounded down, to as many digits as the objective has, so it never seems to pass
            digits = max(len(f"{arrays['required'][place]:g}") - 2, 2)
            texts[place] = f"{math.floor(value * 10**digits + 1e-9) / 10**digits:.{digits}f}"
    return texts.astype(str)


def drawing(design: Design, choices: Choices) -> Drawing:
    """Unless chosen, the settings with most values are the axes."""
    selection = FigureSelection(design, choices)
    ranked = sorted(design.crossed, key=lambda dimension: -len(dimension.values))
    given = [selection.dimension(choice) for choice in ("x", "y", "panels")]
    x, y, panels = (one or selection.first_free(ranked) for one in given)
    if x is None or y is None:
        raise InputError("a heat map needs two settings that are not held", place=(Option("hold"),))
    show = list(_SHOWS)[choices.one("show", list(_SHOWS)) or 0]
    column, quantity = _SHOWS[show]
    across, upward = (selection.steps(one, _MOST_VALUES) for one in (x, y))
    steps = selection.steps(panels, MOST_PANELS)
    scenarios = [selection.scenario(*a, *b, *c) for a in steps for b in upward for c in across]
    procedures, stock = selection.procedures(design.shown), selection.subpopulation()
    trials = Trials(design, scenarios, procedures)
    whole = trials.summary("final_status_median", "extinct") | trials.weakest()
    notes = [selection.facts(scenarios), f"Each cell is {design.replicates:,} replicates"]
    plotted = [column, "met"]
    if show == "delay":
        whole |= trials.delays()
        plotted.append("delay_replicates")
        end = last_year(design.record, selection.setting_values("years", scenarios))
        notes.append(
            "Delay is of those that start below the target and reach it without bycatch; "
            f"* is not by {end}"
        )
    own = {name: values[..., stock] for name, values in whole.items()}
    if (extinct := np.nanmax(own["extinct"], initial=0)) > 0:
        notes.append(f"In some cells replicates go extinct: up to {percentage(extinct)}")

    def by_panel(values: np.ndarray) -> np.ndarray:
        return values.T.reshape(len(procedures), len(steps), len(upward), len(across))

    def names(moves: list[list[Move]]) -> list[str]:
        return [selection.value_name(move) for (move,) in moves]

    title = ": ".join(filter(None, (selection.subpopulation_title(stock), quantity)))
    maps = _Maps(
        values=by_panel(-own[column] if show == "delay" else own[column]),
        texts=by_panel(_texts(show, own)),
        met=by_panel(own["met"]),
        procedures=[look.label for look in selection.looks(procedures)],
        objectives=trials.objectives(),
        panels=[selection.panel_title(step) for step in steps],
        across=(selection.axis_title("x", x), names(across)),
        upward=(selection.axis_title("y", y), names(upward)),
        frame=frame_of(choices, sentences(*notes), title),
    )
    over = listed(setting_phrase(one.key) for one in (x, y, panels) if one)
    if show == "probability":
        notes.append("The probability is rounded down, and is of the objective nearest to failing")
    return Drawing(
        caption=sentences(f"{title}, over {over}", *notes),
        data=functools.partial(trials.table, {name: whole[name] for name in plotted}, [stock]),
        draw=functools.partial(_draw, maps),
    )


def _shades(maps: _Maps) -> tuple[Floats, list[str]]:
    """From 0 for the worst value of any panel to 1 for the best, and those two as written."""
    finite = np.isfinite(maps.values)
    values, texts = maps.values[finite], maps.texts[finite]
    if not values.size:
        return np.zeros(finite.shape), ["", ""]
    shades = np.clip((maps.values - values.min()) / (np.ptp(values) or 1), 0, 1)
    return np.nan_to_num(shades), [texts[values.argmin()], texts[values.argmax()]]


def _numbered(axes: Axes, shades: Floats, met: Floats, texts: NDArray[np.str_]) -> None:
    colours = np.where((met == 0)[..., None], _FAILS(shades), _MEETS(shades))
    colours[np.isnan(met)] = 1.0
    axes.pcolormesh(colours, edgecolors="white", lw=0.5)
    for (row, column), text in np.ndenumerate(texts):
        colour = "white" if met[row, column] == 0 else "black"
        axes.text(column + 0.5, row + 0.5, text, size="small", c=colour, ha="center", va="center")


def _shaded(axes: Axes, shades: Floats, met: Floats) -> None:
    axes.pcolormesh(colormaps[_EVEN](np.where(np.isnan(met), np.nan, shades)), rasterized=True)
    if len(failing := np.argwhere(met == 0) + 0.5):
        axes.plot(failing[:, 1], failing[:, 0], **_DOT)


def _draw(maps: _Maps, format: Format) -> HouseFigure:
    procedures, panels, rows, cells = maps.values.shape
    right = room_in(format) - RIGHT
    row_names = distinct(maps.upward[1], 0.2 * right, SIZE)
    left = MARGIN + 2 * text_height("a") + widest(row_names) + 0.1
    needed = cells * (widest(np.unique(maps.texts).tolist(), SMALL) + 0.025)
    numbered = needed <= right - left and rows <= _MOST_ROWS
    needed = max(needed, cells * (min(widest(maps.across[1]), 0.6) + 0.05))
    # With no third setting, the procedures stand side by side.
    runs = [[(p, f) for f in range(panels)] for p in range(procedures)]
    if panels == 1:
        runs = [[(p, 0) for p in range(procedures)]]
    least = max(needed, 1.0) if numbered else 1.7
    lefts, width = columns(left, right, len(runs[0]), least=least, gap=0.1)
    height = max(0.2 * rows, 0.8) if numbered else 2.0
    names = distinct(maps.across[1], max(width / cells - 0.04, 0.3), SIZE, 3)
    marked = legible(np.arange(cells) * width / cells, names)
    every = math.ceil(0.13 * rows / height)
    span = width if panels == 1 else right - left
    titles = distinct(maps.procedures, BOLD * span, SIZE)
    aims = [objective_lines(objectives, span, SMALL, 4) for objectives in maps.objectives]
    facets = distinct(maps.panels, width, SIZE, 3) if panels > 1 else [""]
    side, axis = (
        wrapped(maps.upward[0], height + 0.3, SIZE, 2),
        wrapped(maps.across[0], right - left, SIZE, 2),
    )
    placed, top = [], 0.0 if numbered else 0.35
    for run in runs:
        for number, line in enumerate(in_lines(run, len(lefts))):
            headed = number == 0 or panels == 1
            start = top + 0.04
            top = start + tallest(facets) + 0.02
            if headed:
                top += text_height("a") + tallest(aims, SMALL) + 0.03
            placed.append((line, start if headed else None, top))
            top += height + 0.07 + tallest(names)
    key: list[KeyEntry] = [(Line2D([], [], **_DOT), "Objective not met")]
    if numbered:
        key = [(Patch(color=_MEETS(0.3)), "Objective met"), (Patch(color=_FAILS(0.7)), "Not met")]
    sheet = FigureSheet(format, top + text_height(axis) + 0.08, maps.frame, key)
    shades, ends = _shades(maps)
    if not numbered:
        bar = sheet.panel(sheet.width / 2 - 0.8, 0.05, 1.6, 0.08)
        bar.imshow([np.linspace(0, 1, 64)], cmap=_EVEN, aspect="auto", extent=(0, 1, 0, 1))
        bar.set_xticks([0, 1], ends)
        bar.set_yticks([])
    for line, heading, edge_top in placed:
        sheet.side_label(left - widest(row_names) - 0.1 - text_height(side), edge_top, height, side)
        for edge, at in zip(lefts, line, strict=False):
            axes = sheet.panel(edge, edge_top, width, height)
            if numbered:
                _numbered(axes, shades[at], maps.met[at], maps.texts[at])
            else:
                _shaded(axes, shades[at], maps.met[at])
            axes.set_xticks(np.add(marked, 0.5), [names[index] for index in marked])
            axes.set_yticks([])
            if edge == left:
                axes.set_yticks(np.arange(0.5, rows, every), row_names[::every])
            axes.set(xlim=(0, cells), ylim=(0, rows))
            axes.spines[:].set_visible(False)
            sheet.text(edge + width / 2, edge_top - 0.03, facets[at[1]], va="bottom")
            if heading is not None and (panels == 1 or edge == left):
                sheet.heading(edge, heading, titles[at[0]], aims[at[0]])
    sheet.text((left + right) / 2, top, axis, va="top")
    return sheet.figure
