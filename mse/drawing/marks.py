"""The marks that a panel may hold: a fan, cells, a curve and bars. `intervals` has one more.

Each is plain arrays, and draws itself when it is called with a `Pen`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from mse.drawing.chart import Pen
from mse.drawing.lettering import SMALL, width_of
from mse.drawing.style import COLOURS, GREY, LINE_STYLES, MARKERS
from mse.numerics.arrays import Floats

LEVEL: dict[str, Any] = {"color": "black", "lw": 0.7, "ls": (0, (5, 3)), "zorder": 1.5}
_FOR_EVEN_AREA = {"*": 1.4, "D": 0.85, "P": 1.15, "X": 1.15}
_SINGLE: dict[str, Any] = {"color": "#222222", "lw": 0.45, "alpha": 0.6}
_SURVEY: dict[str, Any] = {"color": "black", "marker": "o", "ms": 2.5, "ls": "", "zorder": 3}
_OTHERS: dict[str, Any] = {"color": "#999999", "marker": ".", "ms": 4, "ls": ""}
_DOT: dict[str, Any] = {"marker": "o", "ms": 2, "mew": 0.4, "mfc": "white", "mec": "k", "ls": ""}
# Cells that pass are light and those that fail are dark, so grey print shows it too.
_PASSES = LinearSegmentedColormap.from_list("passes", ["#bcdcef", "#eef6fb"])
_FAILS = LinearSegmentedColormap.from_list("fails", ["#3d1600", "#b34d00"])
HATCHES = ("", "////", "....", "xxxx", "\\" * 4, "----")  # to tell bars apart in grey


@dataclass(frozen=True)
class Look:
    """How a series is told from the others: by colour, and in grey by its marker and line."""

    label: str
    colour: str = GREY
    marker: str = "x"
    line: Any = (0, (1, 1.5))

    @classmethod
    def of(cls, label: str, family: int, place: int) -> Look:
        """The members of a family share its colour."""
        marker, line = MARKERS[place % len(MARKERS)], LINE_STYLES[place % len(LINE_STYLES)]
        return cls(label, COLOURS[family % len(COLOURS)], marker, line)

    def points(self, size: float = 4.5) -> dict[str, Any]:
        size *= _FOR_EVEN_AREA.get(self.marker, 1.0)
        return {"color": self.colour, "marker": self.marker, "ms": size, "mew": 0.8, "ls": ""}

    def stroke(self, width: float = 1.0) -> dict[str, Any]:
        return {"color": self.colour, "ls": self.line, "lw": width}

    def key(self, *, joined: bool = False) -> tuple[str, dict[str, Any]]:
        return self.label, self.points() | (self.stroke() if joined else {})


@dataclass(frozen=True, kw_only=True)
class Fan:
    """A median through the years, within its 50 % and 90 % bands.

    Attributes:
        quantiles: Five for each year.
        reference: A median to compare it with, and its look.
        singles: A few replicates, by year and replicate.
        levels: Each objective's level, and the year to which it is drawn.
        surveys: The year, and the interval's start, estimate and end, of each real survey.
    """

    look: Look
    years: Floats
    quantiles: Floats
    reference: tuple[Look, Floats] | None = None
    singles: Floats | None = None
    levels: Sequence[tuple[float, float]] = ()
    surveys: Floats | None = None
    remark: str = ""

    def __call__(self, pen: Pen) -> None:
        years, colour = self.years, self.look.colour
        for low, high, alpha in ((0, 4, 0.2), (1, 3, 0.3)):
            ends = self.quantiles[:, low], self.quantiles[:, high]
            pen.axes.fill_between(years, *ends, color=colour, alpha=alpha, lw=0, in_layout=False)
        pen.line(years, self.quantiles[:, 2], **self.look.stroke(1.2), zorder=2.5)
        if self.reference:
            look, medians = self.reference
            pen.line(years, medians, **look.stroke())
            pen.explain(look.label, **look.stroke())
        for single in () if self.singles is None else self.singles.T:
            pen.line(years, single, **_SINGLE)
            pen.explain("One replicate", **_SINGLE)
        for level, end in self.levels:
            stop = {"marker": "|", "markevery": [1]} if end < years[-1] else {}
            pen.line([years[0], end], [level, level], **LEVEL, **stop)
            pen.explain("Objective", **LEVEL)
        if self.surveys is not None:
            when, lower, estimate, upper = self.surveys
            pen.line(*segments(when, lower, upper), color="black", lw=0.6)
            pen.line(when, estimate, **_SURVEY)
            pen.explain("Survey (90 %)", **_SURVEY)
        if self.remark:
            box = {"fc": "white", "lw": 0, "pad": 1.5, "alpha": 0.85}
            pen.text(0.96, 0.12, self.remark, transform=pen.axes.transAxes, ha="right", bbox=box)


def segments(at: Any, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Separate bars as one broken line, which is much the quickest to draw."""
    return np.repeat(at, 3), np.stack([starts, ends, np.full(len(at), np.nan)], axis=1).ravel()


@dataclass(frozen=True)
class Cells:
    """A heat map. Arrays are by row and column.

    Attributes:
        shades: From 0 for the worst value of any panel to 1 for the best. NaN where there is none.
        widest: The longest text of any panel, so that either all have numbers or none has.
        steps: What the shades 0, 0.5 and 1 stand for, for when there is no room for numbers.
    """

    shades: Floats
    failing: Any
    texts: Any
    widest: str
    steps: Sequence[str]
    failure: str = "Not met"

    def __call__(self, pen: Pen) -> None:
        axes, (rows, columns) = pen.axes, self.shades.shape
        edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
        axes.spines[:].set_visible(False)
        if width_of(self.widest, SMALL) + 0.01 > 1 / pen.x.inch or pen.y.inch > 1 / 0.12:
            even = colormaps["cividis"]  # which rises evenly in lightness
            axes.pcolormesh(*edges, even(self.shades), rasterized=True, in_layout=False)
            pen.line(*np.argwhere(self.failing).T[::-1], **_DOT)
            for shade, label in zip((0.0, 0.5, 1.0), self.steps, strict=True):
                pen.key.setdefault(label, Patch(color=even(shade)))
            pen.explain(self.failure, **_DOT)
            return
        colours = np.where(self.failing[..., None], _FAILS(self.shades), _PASSES(self.shades))
        axes.pcolormesh(*edges, colours, edgecolors="white", lw=0.5, in_layout=False)
        for (row, column), text in np.ndenumerate(self.texts):
            pen.text(column, row, text, color="white" if self.failing[row, column] else "black")
        pen.key.setdefault("Objective met", Patch(color=_PASSES(0.3)))
        pen.key.setdefault(self.failure, Patch(color=_FAILS(0.7)))


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Points joined within their band, against a level that they must reach.

    Attributes:
        values: The interval's start, the estimate and the interval's end, at each of `at`.
        others: The places and values of points that matter less.
        chosen: The start, value and end of an interval of the horizontal axis, if there is one.
    """

    look: Look
    at: Floats
    values: Floats
    level: float
    others: tuple[Floats, Floats]
    chosen: Floats | None = None

    def __call__(self, pen: Pen) -> None:
        def placed(at: Floats) -> Floats:  # on a scale, the curve may run off the panel
            return at if pen.x.places is None else pen.x.placed(at)

        at, (lower, middle, upper) = placed(self.at), self.values
        if len(self.others[0]):
            pen.line(placed(self.others[0]), self.others[1], **_OTHERS)
            pen.explain("Other scenarios or subpopulations", **_OTHERS)
        pen.axes.fill_between(
            at, lower, upper, color=self.look.colour, alpha=0.22, lw=0, in_layout=False
        )
        pen.line(at, middle, **self.look.points(3) | self.look.stroke())
        pen.line(pen.x.limits, [self.level] * 2, **LEVEL)
        if self.chosen is not None:
            start, value, end = pen.x.placed(self.chosen)
            pen.axes.axvspan(start, end, color="#e4e4e4", lw=0, zorder=0.5, in_layout=False)
            pen.line([value] * 2, pen.y.limits, color="black", lw=0.8)


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Upright bars, side by side in each group, each with its interval and its number.

    Attributes:
        values: By series, then the interval's start, the value and its end, then group.
        texts: By series and group.
    """

    names: Sequence[str]
    values: Floats
    texts: Sequence[Sequence[str]]

    def __call__(self, pen: Pen) -> None:
        count, groups = len(self.names), np.arange(self.values.shape[-1])
        width = min(0.8 / count, 0.4)
        widest = max(width_of(text, SMALL) for own in self.texts for text in own)
        roomy = widest * pen.x.inch < (width if count > 1 else 1)
        for place, (lower, value, upper) in enumerate(self.values):
            at = groups + (place - (count - 1) / 2) * width
            style: dict[str, Any] = {"fc": COLOURS[place], "hatch": HATCHES[place], "ec": "white"}
            pen.axes.bar(at, np.nan_to_num(value), 0.92 * width, lw=0, in_layout=False, **style)
            pen.line(*segments(at, lower, upper), color="black", lw=0.8)
            if self.names[place]:
                pen.key.setdefault(self.names[place], Patch(lw=0, **style))
            tops = np.nan_to_num(np.fmax(value, upper)) + 0.02 * pen.y.inch
            for x, top, text in zip(at, tops, self.texts[place] if roomy else (), strict=False):
                pen.text(x, top, text, va="bottom")


@dataclass(frozen=True, kw_only=True)
class Bars:
    """A bar in each named row. One that falls short of the `level` is hollow."""

    colour: str
    values: Floats
    level: float

    def __call__(self, pen: Pen) -> None:
        faces = [self.colour if value > self.level else "white" for value in self.values]
        rows = range(len(self.values))
        pen.axes.barh(rows, self.values, 0.66, color=faces, edgecolor=self.colour, lw=0.7)
        pen.line([self.level] * 2, pen.y.limits, **LEVEL)
