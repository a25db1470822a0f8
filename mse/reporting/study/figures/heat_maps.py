"""Outcomes over two crossed settings, with a panel for each value of a third."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, objective_lines, shortened, width_of
from mse.reporting.study.figures.drawing import Drawing, looks, sheets, spread
from mse.reporting.study.figures.sheet import WIDTH, FigureSheet, columns, text_height
from mse.reporting.words import (
    listed,
    probability_text,
    sentences,
    setting_name,
    setting_phrase,
)

if TYPE_CHECKING:
    from mse.reporting.study.design import Design

_MOST_PROCEDURES = 6  # in one figure
_MOST_FACETS = 4
_COLOURS = "cividis"  # rises evenly in lightness, for any colour vision and in grey


@dataclass(frozen=True, kw_only=True)
class _Maps:
    """The panels of one figure. Arrays are panel × row × column."""

    values: Floats
    required: Floats  # what a printed value must not be rounded across
    met: Floats
    extinct: Floats
    limits: tuple[float, float]
    quantity: str
    procedures: list[str]
    objectives: list[list[str]]
    facets: list[str]
    across: tuple[str, list[str]]
    upward: tuple[str, list[str]]
    title: str
    note: str


def drawings(design: Design) -> Iterator[Drawing]:
    """The settings with most values are the axes. Nothing unless `[grid]` crosses two or more."""
    keys = sorted(design.crossed, key=lambda key: -len(design.grid[key]))[:3]
    if len(keys) < 2:
        return
    across, upward, *third = map(design.along, keys)
    base = design.scenario()
    # A scenario's row is linear in the grid's indices, so steps from the base case add up.
    steps = np.add.outer(upward.scenarios, across.scenarios) - 2 * base
    facets, starts, thinned = [""], [base], ""
    if third:
        count = len(third[0].values)
        kept = spread(count, _MOST_FACETS)
        facets = [f"{setting_name(keys[2])}: {third[0].labels[i]}" for i in kept]
        starts = [third[0].scenarios[i] for i in kept]
        thinned = f"{len(kept)} of {count} values of {setting_phrase(keys[2])} are shown" * (
            len(kept) < count
        )
    rows = np.add.outer(starts, steps)
    scenarios = rows.ravel().tolist()
    whole = design.summary(["final_status_median", "extinct"], scenarios)
    whole["level"] = design.levels(scenarios)["final_level"][..., 0]
    whole |= design.weakest(scenarios)
    status = whole["final_status_median"][:, design.shown]
    lowest, highest = np.nanmin(status, initial=0.7), np.nanmax(status, initial=1.0)
    quantities = (
        ("", "probability", "required", (0.0, 1.0), "Probability of meeting the objective"),
        (
            "-status",
            "final_status_median",
            "level",
            (lowest, highest),
            "Median final status",
        ),
    )
    for suffix, column, required, limits, quantity in quantities:
        for ending, procedures, stock in sheets(design, _MOST_PROCEDURES):
            panels = {
                name: whole[name][:, procedures, stock].T.reshape(-1, *steps.shape)
                for name in (column, required, "met", "extinct")
            }
            if np.isnan(panels["met"]).all():
                continue
            label = design.subpopulation_label(stock)
            maps = _Maps(
                values=panels[column],
                required=np.nan_to_num(panels[required]),
                met=panels["met"],
                extinct=panels["extinct"],
                limits=limits,
                quantity=quantity,
                procedures=[look.label for look in looks(design, procedures)],
                objectives=design.objectives_of(procedures, scenarios),
                facets=facets,
                across=(setting_name(keys[0]), across.labels),
                upward=(setting_name(keys[1]), upward.labels),
                title=label,
                note=sentences(
                    design.holding(*keys),
                    thinned,
                    f"Each cell is {design.replicates:,} replicates",
                    "A line parts the cells in which the procedure meets its objective from those "
                    "in which it fails",
                ),
            )
            yield Drawing(
                name=f"heat-map{suffix}{ending}",
                caption=sentences(
                    label,
                    f"{quantity}, over {listed([*map(setting_phrase, keys)])}",
                    "" if suffix else "Of several objectives, the one nearest to failing is shown",
                ),
                draw=functools.partial(_draw, maps),
            )


def _boundary(met: Floats) -> Floats:
    """The edges between cells that differ, as x and y parted by NaN."""
    pieces = [np.empty((0, 2))]
    for row, column in np.argwhere(np.abs(np.diff(met, axis=1)) == 1):
        pieces.append(np.array([[column + 1, row], [column + 1, row + 1], [np.nan, np.nan]]))
    for row, column in np.argwhere(np.abs(np.diff(met, axis=0)) == 1):
        pieces.append(np.array([[column, row + 1], [column + 1, row + 1], [np.nan, np.nan]]))
    return np.vstack(pieces).T


def _map(axes: Axes, maps: _Maps, panel: int, norm: Normalize, size: float | None) -> None:
    """`size` is that of the numbers in the cells, if they have room for any."""
    values, met = maps.values[panel], maps.met[panel]
    axes.pcolormesh(values, cmap=_COLOURS, norm=norm, rasterized=values.size > 400)
    edges = _boundary(met)
    for colour, thickness in (("white", 2.4), ("black", 1.1)):
        axes.plot(*edges, color=colour, lw=thickness, solid_capstyle="projecting")
    for row, column in np.argwhere(np.isfinite(values)) if size else ():
        value = values[row, column]
        text = probability_text(value, maps.required[panel, row, column], 2)
        axes.text(
            column + 0.5,
            row + 0.5,
            text
            + ("†" if maps.extinct[panel, row, column] else "")
            + ("" if met[row, column] else "✗"),
            size=size,
            color="black" if norm(value) > 0.5 else "white",
            ha="center",
            va="center",
        )
    axes.set(xlim=(0, values.shape[1]), ylim=(0, values.shape[0]))
    axes.spines[:].set_visible(False)


def _draw(maps: _Maps) -> Figure:
    count, rows, cells = maps.values.shape
    faceted = len(maps.facets) > 1
    across = len(maps.facets) if faceted else 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    height = float(np.clip(0.32 * rows, 1.5 if down == 1 else 0.7, min(3.0, 6.3 / down)))
    marked_rows = spread(rows, int(height / 0.14))
    row_names = distinct([maps.upward[1][i] for i in marked_rows], 1.3, 7.5)
    left = 0.42 + max(width_of(name, 7.5) for name in row_names)
    lefts, width = columns(left, across, 0.14)
    every = math.ceil(cells / (width / 0.28))
    marked = list(range(every // 2, cells - (every - 1) // 2, every))
    names = distinct([maps.across[1][i] for i in marked], width / len(marked) - 0.03, 7.5, 3)
    size = min(7.0, width / cells / width_of("0.000✗", 1), height / rows * 60)
    titles = distinct(maps.procedures, (WIDTH - left if faceted else width) * 0.85, 8)
    facets = distinct(maps.facets, width, 8)
    head = 0.5 + 0.16 * faceted
    foot = 0.4 + 0.13 * max(name.count("\n") for name in names)
    room = WIDTH - left - 0.2 if faceted else width
    aims = [objective_lines(objectives, room, 6.5, 3) for objectives in maps.objectives]
    above = 0.27 + max(text_height(aim, 6.5) for aim in aims)
    panels = down * (height + above)
    numbered = size >= 4.8
    note = maps.note + " A cross marks a failure." * numbered
    note += " † marks a cell in which some runs go extinct." * bool(
        numbered and (maps.extinct > 0).any()
    )
    sheet = FigureSheet(head + panels + foot + 0.1, note, title=maps.title)
    norm = Normalize(*maps.limits)
    bar = sheet.panel(WIDTH / 2 - 1.4, 0.17, 2.8, 0.1)
    sheet.figure.colorbar(ScalarMappable(norm, _COLOURS), cax=bar, orientation="horizontal")
    sheet.text(WIDTH / 2, 0.06, maps.quantity)
    for panel in range(count):
        row, column = divmod(panel, across)
        top = head + row * (height + above) + above
        axes = sheet.panel(lefts[column], top, width, height)
        _map(axes, maps, panel, norm, size if numbered else None)
        lowest = row == down - 1
        axes.set_xticks(np.add(marked, 0.5) if lowest else [], names if lowest else [])
        axes.set_yticks([] if column else np.add(marked_rows, 0.5), [] if column else row_names)
        if not (faceted and column):
            which = row if faceted else panel
            sheet.text(lefts[column], top - above + 0.17, titles[which], ha="left", weight="bold")
            sheet.text(
                lefts[column], top - above + 0.25, aims[which], ha="left", va="top", size=6.5
            )
        if faceted and row == 0:
            sheet.text(lefts[column] + width / 2, head, facets[column])
    sheet.text((left + WIDTH) / 2, head + panels + foot - 0.1, shortened(maps.across[0], 6, 8))
    sheet.side_label(0.15, head + above, panels - above, maps.upward[0])
    return sheet.figure
