"""A figure's frame: a key at the top, a note at the foot, and panels placed in inches between.

Matplotlib's own layout engines would take half the time of drawing, and shrink the panels to
nothing beside a long name. Every length here is for letters of 8 points. A figure with larger
letters is laid out as a narrower one, and enlarged.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mse.drawing.lettering import distinct, width_of, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.numerics.arrays import Floats

T = TypeVar("T")
KeyEntry = tuple[Artist, str]
SIZE, SMALL = 8.0, 8.0 * 0.833  # what matplotlib's sizes "medium" and "small" then are
BOLD = 0.85  # of the room, which bold letters may take when measured as plain ones
MARGIN, RIGHT = 0.06, 0.14
TICKS = 0.2  # below a panel, for one line of tick labels
_KEY_HANDLE = 0.46


@dataclass(frozen=True)
class Frame:
    """The words round a figure. The note has the facts without which it could mislead."""

    title: str
    note: str


def room_in(format: Format) -> float:
    """The width to lay a figure out in."""
    return format.width * SIZE / format.font_size


def text_height(text: str, size: float = SIZE) -> float:
    return (text.count("\n") + 1) * size * 1.25 / 72 if text else 0.0


def widest(texts: Sequence[str], size: float = SIZE) -> float:
    return max((width_of(text, size) for text in texts), default=0.0)


def tallest(texts: Sequence[str], size: float = SIZE) -> float:
    return max((text_height(text, size) for text in texts), default=0.0)


def round_ticks(low: float, high: float, most: float, *, whole: bool = False) -> Floats:
    """Round numbers from `low` to `high`, with at most `most` steps between them."""
    locator = MaxNLocator(int(np.clip(most, 2, 6)), steps=[1, 2, 5, 10], integer=whole)
    ticks = np.round(locator.tick_values(low, high), 12) + 0.0
    return ticks[(ticks >= low) & (ticks <= high)]


def numbers(ticks: Any) -> list[str]:
    return [f"{tick:,.10g}" for tick in ticks]


def legible(inches: Floats, labels: Sequence[str]) -> list[int]:
    """Every so many of an axis's labels, at rising places, so that none runs into the next."""
    halves = np.array([width_of(label, SIZE) / 2 + 0.02 for label in labels])
    starts, ends = inches - halves, inches + halves
    strides = range(1, len(labels) + 1)
    every = next((n for n in strides if (starts[::n][1:] >= ends[::n][:-1]).all()), 1)
    return list(range(0, len(labels), every))


def columns(
    left: float, right: float, count: int, *, least: float, gap: float
) -> tuple[list[float], float]:
    """The left edges and the width of a row of panels.

    If `count` panels of the `least` width will not fit, they are shared evenly among more rows.
    """
    fitting = max(int((right - left + gap) / (least + gap)), 1)
    across = math.ceil(count / math.ceil(count / fitting))
    width = (right - left - gap * (across - 1)) / across
    return [left + index * (width + gap) for index in range(across)], width


def in_lines(items: Sequence[T], across: int) -> list[Sequence[T]]:
    return [items[first : first + across] for first in range(0, len(items), across)]


class FigureSheet:
    """Positions are in inches, from the left edge and down from the top of the body."""

    def __init__(
        self, format: Format, body: float, frame: Frame, key: Sequence[KeyEntry] = ()
    ) -> None:
        self.width = room_in(format)
        room = self.width - 2 * MARGIN
        note = wrapped(frame.note, 0.97 * room, SMALL)
        title = wrapped(frame.title, BOLD * room, SIZE, 3)
        labels = distinct([label for _, label in key], min(room - _KEY_HANDLE, 2.7), SIZE)
        rows = math.ceil(len(key) / max(room // (widest(labels) + _KEY_HANDLE), 1))
        heading = text_height(title)
        self._top = MARGIN + heading + rows * 0.165
        self._height = self._top + body + text_height(note, SMALL) + MARGIN
        self.figure = HouseFigure(figsize=(format.width, self._height * format.font_size / SIZE))
        self.text(MARGIN, body, note, size="small", ha="left", va="top", color="#333333")
        self.text(MARGIN, MARGIN - self._top, title, weight="bold", ha="left", va="top")
        if key:
            legend = self.figure.legend(
                [handle for handle, _ in key],
                ["-"] * len(key),
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - (heading + MARGIN) / self._height),
                ncols=math.ceil(len(key) / rows),
                borderpad=0,
                borderaxespad=0,
                columnspacing=1.2,
                handlelength=2.2,
                handletextpad=0.4,
                labelspacing=0.4,
            )
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(label)  # given directly, a name that starts with _ would be dropped

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = 1 - (self._top + top + height) / self._height
        axes = self.figure.add_axes(
            (left / self.width, bottom, width / self.width, height / self._height)
        )
        # It has no labels or title of its own, and placing them would measure every tick.
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)
        axes.set_title("", y=1)
        return axes

    def text(self, left: float, top: float, text: str, **style: object) -> None:
        """Text, centred on the place unless `style` says otherwise."""
        if text:
            place = (left / self.width, 1 - (self._top + top) / self._height)
            self.figure.text(*place, text).set(**{"ha": "center", "va": "center", **style})

    def heading(self, left: float, top: float, title: str, more: str = "") -> None:
        """A panel's title, with small print under it."""
        self.text(left, top, title, ha="left", va="top", weight="bold")
        self.text(left, top + text_height(title), more, ha="left", va="top", size="small")

    def side_label(self, left: float, top: float, height: float, text: str) -> None:
        """The label, starting at `left`, of a vertical axis that starts at `top`."""
        self.text(left, top + height / 2, text, rotation=90, ha="left", ma="center")
