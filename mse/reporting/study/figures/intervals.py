"""Medians with their 90 % intervals, on a scale with a band for the replicates that leave it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from mse.drawing.lettering import width_of
from mse.drawing.words import percentage
from mse.numerics.arrays import Floats
from mse.reporting.study.figures.looks import TARGET_LINE, ProcedureLook, arrowhead
from mse.reporting.study.figures.sheet import (
    SIZE,
    SMALL,
    KeyEntry,
    numbers,
    round_ticks,
    text_height,
    widest,
)

Outcomes = Mapping[str, Floats]  # by the names that `Trials.outcomes` gives them
LEVELS = ("q05", "median", "q95")
LINE = 0.105  # inches that a line of small print takes
_TIP = 0.08  # inches into the band, where a quantile that was not reached is drawn
_CLEAR = 1.7 * _TIP  # inches into the band, beyond the marker there
_STAR: dict[str, Any] = {"marker": (6, 2, 0), "ms": 4.5, "mew": 0.6, "color": "black", "ls": ""}


@dataclass(frozen=True)
class Band:
    """A grey band at one end of an axis, for what has no place on it: infinite values.

    `shares` names the outcome that has the share of the replicates in it, if there is one.
    """

    label: str
    shares: str = ""


@dataclass(frozen=True)
class Quantity:
    """Something with a central value and an interval, such as the quantiles of `summary`.

    Attributes:
        span: The least that its axis covers, so that a trifle is not made to look large.
        factor: From stored values to those on the axis.
        level: What its dashed line is.
    """

    column: str
    label: str
    span: tuple[float, ...]
    above: Band | None = None
    below: Band | None = None
    factor: float = 1.0
    level: str = "Objective"

    @property
    def is_delay(self) -> bool:
        return self.column in ("recovery_delay", "recovery_delay_share")

    def quantiles(self, outcomes: Outcomes, suffix: str = "") -> Floats:
        """The interval's start, the centre and the interval's end, along a new first axis."""
        names = (f"{self.column}{suffix}_{level}" for level in LEVELS)
        return self.factor * np.stack([outcomes[name] for name in names])

    def second(self, outcomes: Outcomes) -> Floats | None:
        """As `quantiles`, if it can have a second value."""
        if f"{self.column}_second_median" not in outcomes:
            return None
        return self.quantiles(outcomes, "_second")

    def levels(self, outcomes: Outcomes) -> Floats:
        """Where its dashed lines are, with a last axis for each procedure's several."""
        return self.factor * outcomes[f"{self.column}_asked"]

    def columns(self) -> list[str]:
        """Those that a figure of it plots."""
        names = [f"{self.column}_{level}" for level in LEVELS]
        if self.is_delay:
            names += ["delay_replicates", "never_recovered"]
        return names + [band.shares for band in (self.above, self.below) if band]


_UNFINISHED = Band("not by\nthe end", "delay_unfinished")
QUANTITIES = {
    "delay": Quantity("recovery_delay", "Recovery delay (years)", (0, 5), _UNFINISHED),
    "share": Quantity(
        "recovery_delay_share", "Recovery delay (% longer)", (0, 5), _UNFINISHED, factor=100
    ),
    "status": Quantity(
        "final_status", "Final status (share of K)", (0.75, 1), below=Band("extinct", "extinct")
    ),
    "bycatch": Quantity("mean_bycatch", "Mean bycatch (animals/year)", (0, 1)),
}


def marks_key(quantities: Sequence[Quantity], outcomes: Sequence[Outcomes]) -> list[KeyEntry]:
    """A legend's entries for the marks that these outcomes bring with them."""
    levels = [q.level for q in quantities for one in outcomes if np.isfinite(q.levels(one)).any()]
    key: list[KeyEntry] = [(Line2D([], [], **TARGET_LINE), level) for level in levels[:1]]
    if any(q.is_delay for q in quantities) and any((one["falls"] > 0).any() for one in outcomes):
        key.append((Line2D([], [], **_STAR), "Falls back"))
    return key


def _range_text(shares: Floats) -> str:
    if percentage(shares.min()) == percentage(shares.max()):
        return percentage(shares.max())
    least, most = np.round(100 * np.array([shares.min(), shares.max()]), 6)
    return f"{np.floor(least):.0f}–{np.ceil(most):.0f}%"


@dataclass(frozen=True, kw_only=True)
class Scale:
    """An axis of values from `low` to `high`, which several panels may share.

    Attributes:
        above, below: The inches that its bands take.
        inch: One inch, in its units.
    """

    quantity: Quantity
    low: float
    high: float
    above: float
    below: float
    inch: float
    upright: bool
    ticks: tuple[float, ...]

    @classmethod
    def of(
        cls,
        quantity: Quantity,
        outcomes: Sequence[Outcomes],
        length: float,
        *,
        upright: bool,
        crowded: bool = False,
    ) -> Scale:
        """For all these outcomes. Where `crowded`, neighbours share a label.

        Its `length` in inches includes its bands only if it lies across the page.
        """
        getters = (quantity.quantiles, quantity.levels, quantity.second)
        parts = [part for one in outcomes for get in getters if (part := get(one)) is not None]
        values = np.concatenate([quantity.span, *(part.ravel() for part in parts)])
        low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()

        def size(band: Band | None, infinity: float) -> float:
            if band is None:
                return 0.0
            needed = (values == infinity).any()
            inches = text_height(band.label) if upright else width_of(band.label, SIZE)
            if band.shares:
                needed |= any((one[band.shares] > 0).any() for one in outcomes)
                written = width_of("88–100%" if crowded else ">99%", SMALL) + 0.06
                inches = max(inches, written + (_CLEAR if quantity.is_delay else 0))
            if quantity.is_delay:
                needed |= any(without_delay(one).any() for one in outcomes)
            return inches if needed else 0.0

        above, below = size(quantity.above, np.inf), size(quantity.below, -np.inf)
        room = length if upright else max(length - above - below, 0.3)
        inch = (high - low or abs(high) or 1.0) / (room - 0.16)
        low, high = low - 0.07 * inch, high + 0.09 * inch
        step = 0.24 if upright else max(widest(numbers(round_ticks(low, high, 4))) + 0.16, 0.4)
        ticks = round_ticks(low, high, room / step, whole=quantity.is_delay)
        for edge, band in ((high, above), (low, below)):
            if band:  # keep clear of the band's own label
                halves = [0.04 if upright else width_of(t, SIZE) / 2 + 0.03 for t in numbers(ticks)]
                ticks = ticks[np.abs(ticks - edge) >= np.multiply(halves, inch)]
        return cls(
            quantity=quantity,
            low=low,
            high=high,
            above=above,
            below=below,
            inch=(high - low) / room,
            upright=upright,
            ticks=tuple(ticks),
        )

    @property
    def length(self) -> float:
        return (self.high - self.low) / self.inch + self.above + self.below

    def placed(self, values: Floats) -> Floats:
        """Values as they are drawn, with the infinite ones just inside their bands."""
        return np.clip(values, self.low - _TIP * self.inch, self.high + _TIP * self.inch)

    def _bands(self) -> list[tuple[Band, float, float]]:
        """Those that it has, each with its two ends."""
        both = (
            (self.quantity.above, self.high, self.high + self.above * self.inch),
            (self.quantity.below, self.low, self.low - self.below * self.inch),
        )
        return [(band, start, end) for band, start, end in both if band and start != end]

    def tick_labels(self) -> list[str]:
        return numbers(self.ticks) + [band.label for band, _, _ in self._bands()]

    def apply(self, axes: Axes, *, labelled: bool = True) -> None:
        ticks = list(self.ticks)
        for _, start, end in self._bands():
            span = axes.axhspan if self.upright else axes.axvspan
            span(start, end, color="#e4e4e4", lw=0, zorder=0.6)
            ticks.append((start + end) / 2)
        axis = axes.yaxis if self.upright else axes.xaxis
        axis.set_ticks(ticks, self.tick_labels() if labelled else [])
        set_limits = axes.set_ylim if self.upright else axes.set_xlim
        set_limits(self.low - self.below * self.inch, self.high + self.above * self.inch)

    def _at(self, places: Any, values: Any) -> tuple[Any, Any]:
        return (places, values) if self.upright else (values, places)

    def draw(
        self,
        axes: Axes,
        places: Floats,
        values: Floats,
        look: ProcedureLook,
        *,
        size: float = 4.5,
        joined: bool = False,
        hollow: NDArray[np.bool_] | None = None,
    ) -> None:
        """An interval at each of `places`, from `values` as `Quantity.quantiles` gives them."""
        beyond = np.isinf(values)
        start, median, end = self.placed(values)
        bars = np.stack([start, end, np.full_like(end, np.nan)], axis=1).ravel()
        axes.plot(*self._at(np.repeat(places, 3), bars), color=look.colour, lw=min(size / 4, 1.1))
        if (open_ended := beyond[2] & ~beyond[1]).any():
            head = arrowhead(*self._at(0, 1), look.colour)
            axes.plot(*self._at(places[open_ended], end[open_ended]), **head)
        if joined:
            line = self._at(places, np.where(beyond[1], np.nan, median))
            axes.plot(*line, color=look.colour, ls=look.line, lw=1.0)
        if hollow is None:
            hollow = np.zeros(len(places), dtype=bool)
        for chosen, face in ((~hollow, look.colour), (hollow, "white")):
            if chosen.any():
                at = self._at(places[chosen], median[chosen])
                axes.plot(*at, **look.points(size), mfc=face, zorder=3)

    def annotate(
        self, axes: Axes, places: Floats, outcomes: Outcomes, *, inch: float, half: float
    ) -> None:
        """The objectives' levels, the band's shares, and the recoveries that do not last.

        `inch` is an inch in the units of `places`, and `half` is half the width of a level's dash.
        """
        self._draw_levels(axes, places, outcomes, half)
        for band, start, end in self._bands():
            if self.quantity.is_delay:
                start += _CLEAR * self.inch
            if band.shares:
                self._write_shares(axes, places, outcomes[band.shares], (start + end) / 2, inch)
        medians = self.quantity.quantiles(outcomes)[1]
        if (
            self.quantity.is_delay
            and (falls := (outcomes["falls"] > 0) & np.isfinite(medians)).any()
        ):
            beside = axes.transData + ScaledTranslation(0.05, 0.05, axes.figure.dpi_scale_trans)
            axes.plot(*self._at(places[falls], medians[falls]), transform=beside, **_STAR)

    def _write_shares(
        self, axes: Axes, places: Floats, shares: Floats, middle: float, inch: float
    ) -> None:
        """Neighbours whose labels would be written over each other get one, with their range."""
        places, shares = places[shares > 0], shares[shares > 0]
        while len(places):
            near = places < places.min() + 0.95 * LINE * inch
            axes.text(
                *self._at(places.min(), middle),
                _range_text(shares[near]),
                size="small",
                rotation=90 if self.upright else 0,
                ha="center",
                va="center",
            )
            places, shares = places[~near], shares[~near]

    def _draw_levels(self, axes: Axes, places: Floats, outcomes: Outcomes, half: float) -> None:
        """A dash at each place for each of its objectives; one line for a level that all share."""
        levels, judged = self.quantity.levels(outcomes), outcomes["judged"] > 0
        for level in np.unique(levels[np.isfinite(levels)]):
            own = (levels == level).any(axis=-1)
            if own[judged].all():
                (axes.axhline if self.upright else axes.axvline)(level, **TARGET_LINE)
            else:
                across = np.add.outer(places[own], [-half, half, np.nan]).ravel()
                style: dict[str, Any] = TARGET_LINE | {"ls": (0, (3, 1.5))}
                axes.plot(*self._at(across, np.full(len(across), level)), **style)


def without_delay(outcomes: Outcomes) -> Any:
    """Where no replicate has a delay to show, as none recovers even with no bycatch."""
    return (outcomes["delay_replicates"] == 0) & np.isnan(outcomes["recovery_delay_median"])


def stripe(axes: Axes, count: int, *, upright: bool) -> None:
    """Shade every other one of `count` groups, which stand at whole numbers."""
    for group in range(1, count, 2):
        span = axes.axvspan if upright else axes.axhspan
        span(group - 0.5, group + 0.5, color="#f5f5f5", lw=0, zorder=0.5)
