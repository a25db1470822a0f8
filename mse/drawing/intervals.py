"""The mark of medians and their intervals, some of which may be infinite."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.path import Path

from mse.drawing.chart import Pen
from mse.drawing.lettering import LINE, SMALL, width_of, wrapped
from mse.drawing.marks import LEVEL, Look, segments
from mse.drawing.scales import TIP, Ruler
from mse.drawing.words import percentage
from mse.numerics.arrays import Floats

_STAR: dict[str, Any] = {"marker": (6, 2, 0), "ms": 4.5, "mew": 0.6, "color": "black", "ls": ""}
_HOLLOW: dict[str, Any] = Look("", "black", "o").points() | {"mfc": "white"}


@dataclass(frozen=True, kw_only=True)
class Points:
    """One series. All but `look` and `slot` have an entry for each point.

    Attributes:
        at: Each point's group, or its value on the other scale. `across` is an interval of that.
        values: The intervals' starts, their centres and their ends.
        slot: Its place among the series that stand side by side in a group. None is the middle.
        shares: Of the replicates that are in the scale's band.
        levels: What each is asked to reach. A series that is only there to compare with has None.
        hollow, starred: Which are marked so.
        beside: To be written at the end of its row.
        names: To be written by the points that have room.
    """

    look: Look
    at: Floats
    values: Floats
    slot: int | None = None
    across: Floats | None = None
    shares: Floats | None = None
    levels: Sequence[Sequence[float]] | None = None
    hollow: Any = False
    starred: Any = False
    beside: Sequence[str] = ()
    names: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Intervals:
    """Series of points on an `upright` scale, or on one that lies across the page.

    Attributes:
        slots, apart: How many series stand side by side, and how many inches apart if they can.
        level, hollow: What the key calls a dashed line and a hollow point.
        blank: What to say in a group whose values are missing.
    """

    series: Sequence[Points]
    upright: bool
    joined: bool = False
    slots: int = 1
    apart: float = LINE
    level: str = "Objective"
    hollow: str = "Objective not met"
    blank: str = ""

    def _xy(self, places: Any, values: Any) -> tuple[Any, Any]:
        return (places, values) if self.upright else (values, places)

    def __call__(self, pen: Pen) -> None:
        along, scale = self._xy(pen.x, pen.y)
        step = min(self.apart * along.inch, 0.85 * along.gap / self.slots)
        size = float(np.clip(72 * step / along.inch, 3.0, 4.5)) if self.slots > 1 else 4.5
        places = [
            along.placed(one.at)
            + (0 if one.slot is None else one.slot - (self.slots - 1) / 2) * step
            for one in self.series
        ]
        for one, at in zip(self.series, places, strict=True):
            self._points(pen, one, at, scale, size)
        self._levels(pen, places, along, step)
        self._shares(pen, places, along, scale)
        self._blanks(pen, along, scale)
        self._names(pen, places)

    def _points(self, pen: Pen, one: Points, at: Floats, scale: Ruler, size: float) -> None:
        look, beyond = one.look, np.isinf(one.values)
        start, centre, end = scale.placed(one.values)
        bar = {"color": look.colour, "lw": min(size / 4, 1.1)}
        pen.line(*self._xy(*segments(at, start, end)), **bar)
        if one.across is not None:
            pen.line(*segments(centre, *one.across)[::-1], **bar)
        if (open_ended := beyond[2] & ~beyond[1]).any():
            # Two open strokes, as no series' marker is.
            barbs = Path([self._xy(-0.6, -1), (0, 0), self._xy(0.6, -1)])
            head = {"marker": barbs, "ms": 7, "mew": 0.9, "mfc": "none", "ls": ""}
            pen.line(*self._xy(at[open_ended], end[open_ended]), color=look.colour, **head)
        if self.joined and len(at) > 1:
            pen.line(*self._xy(at, np.where(beyond[1], np.nan, centre)), **look.stroke())
        hollow = np.broadcast_to(one.hollow, at.shape) & ~np.isnan(centre)
        for chosen, face in ((~hollow, look.colour), (hollow, "white")):
            if chosen.any():
                style = look.points(size) | {"mfc": face, "zorder": 3}
                pen.line(*self._xy(at[chosen], centre[chosen]), **style)
        if hollow.any():
            pen.explain(self.hollow, **_HOLLOW)
        if (starred := one.starred & np.isfinite(one.values[1])).any():
            raised = pen.moved(pen.axes.transData, 0.05, 0.05)
            pen.line(*self._xy(at[starred], centre[starred]), transform=raised, **_STAR)
            pen.explain("Falls back", **_STAR)
        margin = pen.moved(pen.axes.get_yaxis_transform(), 0.03, 0)
        for place, text in zip(at, one.beside, strict=False):
            pen.text(1, place, text, in_layout=True, transform=margin, ha="left")

    def _levels(self, pen: Pen, places: Sequence[Floats], along: Ruler, step: float) -> None:
        """A dash at each point for each of its levels; but one line for a level that all share."""
        asked = [
            (place, own)
            for one, at in zip(self.series, places, strict=True)
            for place, own in zip(at, one.levels or (), strict=False)
        ]
        half = step / 2 if self.slots > 1 else min(0.1 * along.inch, along.gap / 2)
        for level in {level for _, own in asked for level in own}:
            at = np.array([place for place, own in asked if level in own])
            if len(at) == len(asked):
                pen.line(*self._xy(along.limits, [level] * 2), **LEVEL)
            else:
                heights, ends = segments(np.full(len(at), level), at - half, at + half)
                pen.line(*self._xy(ends, heights), **LEVEL | {"ls": (0, (3, 1.5))})
            pen.explain(self.level, **LEVEL)

    def _shares(self, pen: Pen, places: Sequence[Floats], along: Ruler, scale: Ruler) -> None:
        """Neighbours whose shares would be written over each other get one, with their range."""
        left = sorted(
            (place, share)
            for one, at in zip(self.series, places, strict=True)
            for place, share in zip(at, () if one.shares is None else one.shares, strict=False)
            if share > 0
        )
        while left:
            side = "above" if "above" in scale.bands else "below"
            middle = np.mean(scale.bands[side]) + (0.8 * TIP * scale.inch if side == "above" else 0)
            first = left[0][0]
            near = [share for place, share in left if place < first + 0.95 * LINE * along.inch]
            text = percentage(max(near))
            if percentage(min(near)) != text:
                least, most = np.round([100 * min(near), 100 * max(near)], 6)
                text = f"{np.floor(least):.0f}–{np.ceil(most):.0f}%"
            pen.text(*self._xy(first, middle), text=text, rotation=90 * self.upright)
            left = left[len(near) :]

    def _blanks(self, pen: Pen, along: Ruler, scale: Ruler) -> None:
        lines = int(min(along.gap / along.inch / (1.1 * LINE), 2))
        if not self.blank or not lines or along.places is None:
            return
        low, high = scale.span
        text = wrapped(self.blank, (high - low) / scale.inch - 0.1, SMALL, lines)
        style = {"rotation": 90, "va": "top"} if self.upright else {"ha": "right"}
        for group in {at for one in self.series for at in one.at[np.isnan(one.values[1])]}:
            place = self._xy(along.placed(group), high - 0.04 * scale.inch)
            pen.text(*place, text=text, **style)

    def _names(self, pen: Pen, places: Sequence[Floats]) -> None:
        """To the right of each point and clear of its line, unless there is no room for it."""
        taken: list[tuple[float, float, float]] = []  # left, right and middle, in inches
        for one, at in zip(self.series, places, strict=True):
            if not any(one.names):
                continue
            rises = np.diff(pen.y.placed(one.values[1, [0, -1]])) * np.diff(at[[0, -1]]) > 0
            up = -0.07 if rises else 0.08
            beside = pen.moved(pen.axes.transData, 0.04, up)
            for x, y, name in zip(at, one.values[1], one.names, strict=True):
                left, middle = x / pen.x.inch, y / pen.y.inch + up
                right = left + width_of(name, SMALL) + 0.06
                clear = (right < a or b < left or abs(middle - c) > LINE for a, b, c in taken)
                inside = right < pen.x.limits[1] / pen.x.inch + 0.06
                if inside and middle < pen.y.span[1] / pen.y.inch and all(clear):
                    taken.append((left, right, middle))
                    pen.text(x, y, name, transform=beside, ha="left")
