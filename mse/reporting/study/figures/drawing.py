"""A figure waiting to be drawn, and the look of each procedure in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from mse.reporting.lettering import FONT, numbered, other_families
from mse.reporting.study.design import Design, pages
from mse.reporting.style import COLOURS, GREY, LINE_STYLES, MARKERS, house_style, save_figure

_SETTINGS: Any = {
    "font.family": [FONT, "sans-serif"],
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # placed outright, which saves measuring every tick label
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "svg.fonttype": "none",  # text that can be searched and edited
    "text.usetex": False,
    "savefig.bbox": "standard",
}


@dataclass(frozen=True)
class Look:
    """How a procedure is drawn, in every figure."""

    label: str
    colour: str
    marker: str
    line: Any

    @classmethod
    def of(cls, name: str, place: int) -> Look:
        """The look for a place in the study file."""
        return cls(
            name,
            COLOURS[place % len(COLOURS)],
            MARKERS[place % len(MARKERS)],
            LINE_STYLES[place % len(LINE_STYLES)],
        )

    def points(self, size: float = 4.5) -> dict[str, Any]:
        """Arguments for `plot` that give markers alone."""
        size *= {"*": 1.4, "D": 0.85, "P": 1.15, "X": 1.15}.get(self.marker, 1.0)
        return {"color": self.colour, "marker": self.marker, "ms": size, "mew": 0.8, "ls": ""}

    def key(self, *, joined: bool = False) -> tuple[Line2D, str]:
        """An entry for a legend."""
        style: dict[str, Any] = self.points() | ({"ls": self.line, "lw": 1.0} if joined else {})
        return Line2D([], [], **style), self.label


NO_BYCATCH = Look("No bycatch", GREY, "x", (0, (1, 1.5)))


def looks(design: Design, procedures: Sequence[int]) -> list[Look]:
    labels, places = numbered(design.declared), [design.places[index] for index in procedures]
    return [NO_BYCATCH if place is None else Look.of(labels[place], place) for place in places]


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """A figure's data and words, ready to go to a worker.

    Attributes:
        name: The file's name without its ending. No part of it comes from the user.
        caption: What the report says under it.
        draw: Makes the figure.
    """

    name: str
    caption: str
    draw: Callable[[], Figure]


def drawn(drawing: Drawing) -> Figure:
    """The figure, in the shared style and in fonts that have all its characters."""
    with house_style(), matplotlib.rc_context(_SETTINGS):
        figure = drawing.draw()
        for text in figure.findobj(Text):
            if others := other_families(text.get_text()):
                text.set_fontfamily([FONT, *others])
                text.set_fontweight("normal")  # they may have no bold
    return figure


def save(task: tuple[Drawing, Path]) -> Path:
    """Draw a figure into a folder."""
    drawing, folder = task
    with house_style(), matplotlib.rc_context(_SETTINGS):
        return save_figure(drawn(drawing), folder, drawing.name)


def sheets(design: Design, most: int) -> Iterator[tuple[str, list[int], int]]:
    """For a figure of one subpopulation: each file's ending, procedures and subpopulation."""
    for stock in design.shown_subpopulations:
        prefix = f"-subpopulation-{stock}" if design.subpopulations > 1 else ""
        for ending, procedures in pages(design.shown, most):
            yield prefix + ending, procedures, stock


def spread(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
