"""What an axis stands for: numbers, or named groups.

An axis is declared before its figure has a size. Given a length, it becomes a `Ruler`, which has
as many ticks as there is room for. Lengths are inches, for letters of 8 points.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mse.drawing.lettering import LINE, SMALL, distinct, height_of, width_of
from mse.numerics.arrays import Floats

TIP = 0.08  # how far into a band an infinite value is drawn


@dataclass(frozen=True)
class Band:
    """A grey band at one end of a scale, for what has no place on it, such as "not by year 100".

    With `shares`, it has room for the share of the replicates that are in it. Unless it can
    be `reached` by an infinite value, it holds nothing else.
    """

    label: str
    shares: bool = False
    reached: bool = True

    def inches(self, upright: bool) -> float:
        own = height_of(self.label) if upright else width_of(self.label)
        written = width_of("88–99%" if upright else ">99%", SMALL) + (
            2.2 * TIP if self.reached else 0.04
        )
        return max(own, written if self.shares else 0)


@dataclass(frozen=True, kw_only=True)
class Ruler:
    """An axis of a known length.

    Attributes:
        inch: One inch, in its units.
        span: Where its numbers end, and its bands begin.
        bands: The two ends of the band "above" and of that "below", if it has them.
        places, gap: Where each group stands, and the least distance between two.
        striped: Whether the groups are evenly spaced, and so shaded in turn.
    """

    inches: float
    inch: float
    limits: tuple[float, float]
    ticks: Sequence[float]
    labels: Sequence[str]
    span: tuple[float, float] = (-math.inf, math.inf)
    bands: dict[str, tuple[float, float]] = field(default_factory=dict)
    places: Floats | None = None
    gap: float = math.inf
    striped: bool = False

    def placed(self, values: Any) -> Floats:
        """Where values are drawn: a group by its index, and infinity just inside its band."""
        if self.places is not None:
            return np.asarray(self.places[np.asarray(values, dtype=int)])
        low, high = self.span
        return np.asarray(np.clip(values, low - TIP * self.inch, high + TIP * self.inch))


def _round(low: float, high: float, most: float, whole: bool) -> Floats:
    """Round numbers from `low` to `high`, with at most `most` steps between them."""
    locator = MaxNLocator(int(np.clip(most, 2, 6)), steps=[1, 2, 5, 10], integer=whole)
    ticks = np.round(locator.tick_values(low, high), 12) + 0.0
    return np.asarray(ticks[(ticks >= low) & (ticks <= high)])


def _legible(inches: Floats, labels: Sequence[str], upright: bool) -> list[int]:
    """Every so many of an axis's labels, so that none runs into the next."""
    sizes = [0.9 * height_of(text) if upright else width_of(text) + 0.05 for text in labels]
    starts, ends = inches - np.divide(sizes, 2), inches + np.divide(sizes, 2)
    strides = range(1, len(labels) + 1)
    every = next((n for n in strides if (starts[::n][1:] >= ends[::n][:-1]).all()), 1)
    return list(range(0, len(labels), every))


@dataclass(frozen=True, eq=False)
class Scale:
    """Numbers from `low` to `high`. Panels that are given the same one share it.

    Attributes:
        padded: Whether to leave room for a marker at each end.
        whole: Whether ticks are at whole numbers.
        form: How a tick is written.
    """

    label: str
    low: float
    high: float
    above: Band | None = None
    below: Band | None = None
    padded: bool = True
    whole: bool = False
    form: str = ",.10g"

    def length(self, room: float, usual: float) -> float:
        """The height that it asks for, which is more if it has bands."""
        return usual + 0.7 * sum(band.inches(True) for band in (self.above, self.below) if band)

    def ruler(self, inches: float, room: float, *, upright: bool) -> Ruler:
        above, below = (band.inches(upright) if band else 0 for band in (self.above, self.below))
        pad, own = 0.08 * self.padded, max(inches - above - below, 0.3)
        inch = (self.high - self.low or abs(self.high) or 1.0) / (own - 2 * pad)
        low = self.low - pad * inch
        high = low + own * inch
        widest = max(width_of(f"{tick:{self.form}}") for tick in [0, *_round(low, high, 4, False)])
        ticks = _round(low, high, own / (0.21 if upright else max(widest + 0.14, 0.38)), self.whole)
        bands, labels = {}, {}
        for side, band, start, size in (
            ("above", self.above, high, above),
            ("below", self.below, low, -below),
        ):
            if band:  # no number may run into the band's own label
                bands[side] = start, start + size * inch
                labels[start + size * inch / 2] = band.label
                clear = 0.04 if upright else (widest + width_of(band.label) - abs(size)) / 2 + 0.05
                ticks = ticks[np.abs(ticks - start) >= clear * inch]
        labels = {tick: f"{tick:{self.form}}" for tick in ticks} | labels
        return Ruler(
            inches=inches,
            inch=inch,
            limits=(low - below * inch, high + above * inch),
            ticks=list(labels),
            labels=list(labels.values()),
            span=(low, high),
            bands=bands,
        )


@dataclass(frozen=True, eq=False)
class Groups:
    """Named places: from left to right, or in rows from the top down.

    Attributes:
        values: Their numbers, if they may stand on a true scale.
        needs: The inches that the marks of one group take.
        cells: Whether they are side by side as bars or cells are: unshaded, and rising.
    """

    label: str
    names: Sequence[str]
    values: Sequence[float] = ()
    needs: float = LINE
    cells: bool = False

    def _in_rows(self, room: float) -> list[str]:
        longest = min(2.0, 0.3 * room)
        return distinct(self.names, longest, lines=1 if self.names[14:] and longest > 1.5 else 3)

    def length(self, room: float, usual: float) -> float:
        """The height that it asks for. Very many cells share the `usual` one."""
        if self.cells and self.names[16:]:
            return usual
        row = max(*map(height_of, self._in_rows(room)), self.needs + 0.02) + 0.03
        return max(row * len(self.names), 0.8 * self.cells)

    def ruler(self, inches: float, room: float, *, upright: bool) -> Ruler:
        """On a true scale, unless it would be hard to tell which group a mark belongs to."""
        places, gap, to_scale = np.arange(len(self.names), dtype=float), 1.0, False
        if len(self.values) > 1:
            least = float(np.diff(self.values).min())
            if least * inches / (np.ptp(self.values) + least) >= 1.4 * (self.needs - 0.02):
                places, gap, to_scale = np.array(self.values, dtype=float), least, True
        inch = float(np.ptp(places) + gap) / inches
        ticks, names = places, list(self.names)
        if upright:
            names = self._in_rows(room)
        elif not self.values:
            names = distinct(names, max(gap / inch - 0.06, 0.4), lines=3)
        elif to_scale and len(_legible(places / inch, names, upright)) < len(names):
            ticks = _round(places[0], places[-1], inches / 0.4, False)
            names = [f"{tick:,.10g}" for tick in ticks]
        kept = _legible(ticks / inch, names, upright)
        first, last = places[0] - gap / 2, places[-1] + gap / 2
        return Ruler(
            inches=inches,
            inch=inch,
            limits=(last, first) if upright and not self.cells else (first, last),
            ticks=ticks[kept].tolist(),
            labels=[names[index] for index in kept],
            places=places,
            gap=gap,
            striped=not (to_scale or self.cells),
        )
