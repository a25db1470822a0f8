"""Medians with their 90 % intervals, on a scale that may end in "never"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from mse.numerics.arrays import Floats
from mse.reporting.study.design import Design
from mse.reporting.study.figures.drawing import Look
from mse.reporting.study.grading import FALL_COLUMNS, falls_back
from mse.reporting.words import percentage, sentences

LEVELS = ("q05", "median", "q95")
STATUS_LABEL = "Final status (share of K)"
DELAY_LABEL = "Recovery delay (years)"
NEVER_NOTE = (
    "In the grey band is the share of runs that never recover; an arrow is an interval that "
    "reaches them."
)
TARGET_LINE: dict[str, Any] = {"color": "black", "lw": 0.7, "ls": (0, (5, 3)), "zorder": 1.5}


def quantiles(summary: Mapping[str, Floats], name: str) -> Floats:
    """The interval's start, the median and the interval's end, along a new first axis."""
    return np.stack([summary[f"{name}_{level}"] for level in LEVELS])


def outcomes(design: Design, scenarios: Sequence[int], *more: str) -> dict[str, Floats]:
    """What these figures show, by scenario, procedure and subpopulation."""
    spans = (f"{name}_{level}" for name in ("final_status", "recovery_delay") for level in LEVELS)
    summary = design.summary([*spans, "never_recovered", *FALL_COLUMNS, *more], scenarios)
    levels = design.levels(scenarios)["final_level"]
    if len(design.procedures) > 1:
        levels[:, 0] = np.nan  # no line for the run without bycatch, which may have another
    return summary | {"falls": falls_back(summary), "final_level": levels}


def reading_note(replicates: int, *summaries: Mapping[str, Floats]) -> str:
    """How to read the marks that these summaries bring with them."""

    def seen(name: str) -> Floats:
        values = np.concatenate([summary[name].ravel() for summary in summaries])
        return np.unique(values[values > 0])

    targets = seen("target_status")
    return sentences(
        f"Medians and 90 % intervals of {replicates:,} replicates",
        "A black dashed line is the final status that the procedure's own objective asks for"
        * bool(len(seen("final_level"))),
        f"Recovery means reaching {targets[0]:g} of K" if len(targets) == 1 else "",
        NEVER_NOTE * bool(len(seen("never_recovered"))),
        "An asterisk marks a population that reaches the target but does not stay there"
        * bool(len(seen("falls"))),
        "† is the share of runs that go extinct" * bool(len(seen("extinct"))),
    )


@dataclass(frozen=True, kw_only=True)
class Scale:
    """An axis of values from `low` to `high`. From there to `end` is the band for "never"."""

    low: float
    high: float
    end: float
    upright: bool
    ticks: tuple[float, ...]
    never: float  # where a quantile that is never reached is drawn

    @classmethod
    def of_status(cls, values: Floats, length: float, *, upright: bool) -> Scale:
        """From at most 0.75 to at least 1, on an axis of `length` inches."""
        low, high = np.nanmin(values, initial=0.75), np.nanmax(values, initial=1.0)
        return cls._spanning(low, high, length, 0.0, upright, whole=False)

    @classmethod
    def of_delay(cls, values: Floats, never: Floats, length: float, *, upright: bool) -> Scale:
        """With a band if any run `never` recovers."""
        finite = values[np.isfinite(values)]
        band = (0.44 if upright else 0.4) if (never > 0).any() else 0.0
        low, high = finite.min(initial=0), finite.max(initial=5)
        if band:
            high += 0.08 * (high - low)  # so that "never" does not look like a little longer
        return cls._spanning(low, high, length, band, upright, whole=True)

    @classmethod
    def _spanning(
        cls, low: float, high: float, length: float, band: float, upright: bool, *, whole: bool
    ) -> Scale:
        room = length - band
        pad = (high - low) * 0.07 / max(room - 0.14, 0.1)
        count = int(np.clip(room / (0.3 if upright else 0.32), 2, 6))
        locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole)
        ticks = np.round(locator.tick_values(low, high), 9) + 0.0
        low, high = low - pad, high + pad
        inch = (high - low) / room
        last = high - 0.08 * inch if band and not upright else high  # clear of the word "never"
        return cls(
            low=low,
            high=high,
            end=high + band * inch,
            upright=upright,
            ticks=tuple(ticks[(ticks >= low) & (ticks <= last)]),
            never=high + 0.06 * inch,
        )

    def apply(self, axes: Axes) -> None:
        ticks, labels = list(self.ticks), [f"{tick:g}" for tick in self.ticks]
        if self.end > self.high:
            span = axes.axhspan if self.upright else axes.axvspan
            span(self.high, self.end, color="#e4e4e4", lw=0, zorder=0.6)
            ticks, labels = [*ticks, (self.never + self.end) / 2], [*labels, "never"]
        (axes.set_yticks if self.upright else axes.set_xticks)(ticks, labels)
        (axes.set_ylim if self.upright else axes.set_xlim)(self.low, self.end)

    def _at(self, places: Any, values: Any) -> tuple[Any, Any]:
        return (places, values) if self.upright else (values, places)

    def draw(
        self,
        axes: Axes,
        places: Floats,
        values: Floats,
        look: Look,
        *,
        size: float = 4.5,
        joined: bool = False,
        hollow: NDArray[np.bool_] | None = None,
    ) -> None:
        """An interval at each of `places`, from `values` as `quantiles` gives them."""
        never = np.isinf(values)
        start, median, end = np.where(never, self.never, values)
        bars = np.stack([start, end, np.full_like(end, np.nan)], axis=1).ravel()
        axes.plot(*self._at(np.repeat(places, 3), bars), color=look.colour, lw=min(size / 4, 1.1))
        if (open_ended := never[2] & ~never[1]).any():
            head: Any = 10 if self.upright else 9  # matplotlib's carets
            at = self._at(places[open_ended], end[open_ended])
            axes.plot(*at, ls="", marker=head, ms=size * 0.9, mew=0, color=look.colour)
        if joined:
            line = self._at(places, np.where(never[1], np.nan, median))
            axes.plot(*line, color=look.colour, ls=look.line, lw=1.0)
        hollow = np.zeros(len(places), dtype=bool) if hollow is None else hollow
        for chosen, face in ((~hollow, look.colour), (hollow, "white")):
            if chosen.any():
                at = self._at(places[chosen], median[chosen])
                axes.plot(*at, **look.points(size), mfc=face, zorder=3)

    def write_shares(self, axes: Axes, places: Floats, never: Floats) -> None:
        """In the band, the share of runs that never recover."""
        middle = self.never + (self.end - self.never) * 0.57
        for place, share in zip(places[never > 0], never[never > 0], strict=True):
            x, y = self._at(place, middle)
            turn = 90 if self.upright else 0
            axes.text(x, y, percentage(share), size=6.0, rotation=turn, ha="center", va="center")

    def mark_falls(self, axes: Axes, places: Floats, summary: Mapping[str, Floats]) -> None:
        """An asterisk beside each delay of a population that does not stay recovered."""
        falls = summary["falls"] > 0
        for place, delay in zip(
            places[falls], summary["recovery_delay_median"][falls], strict=True
        ):
            self._beside(axes, place, delay, "*", size=10, xytext=(2.5, -3))

    def mark_extinctions(self, axes: Axes, places: Floats, summary: Mapping[str, Floats]) -> None:
        """The share of runs that die out, beside the median of final status."""
        lost = summary["extinct"] > 0
        medians, shares = summary["final_status_median"][lost], summary["extinct"][lost]
        for place, median, share in zip(places[lost], medians, shares, strict=True):
            high = median > (self.low + self.high) / 2
            style: dict[str, Any] = {"ha": "right" if high else "left", "va": "bottom"}
            style["xytext"] = (-4 if high else 4, 0.5)
            if self.upright:
                style = {"rotation": 90, "va": "top" if high else "bottom"}
                style["xytext"] = (1.5, -4 if high else 4)
            self._beside(axes, place, median, f"† {percentage(share)}", size=6, **style)

    def _beside(self, axes: Axes, place: float, value: float, text: str, **style: Any) -> None:
        axes.annotate(text, self._at(place, value), textcoords="offset points", **style)

    def draw_levels(self, axes: Axes, places: Floats, levels: Floats, half: float) -> None:
        """A dash at each place for each of its objectives; one line for a level that all share."""
        for level in np.unique(levels[np.isfinite(levels)]):
            own = (levels == level).any(axis=-1)
            if own.all():
                (axes.axhline if self.upright else axes.axvline)(level, **TARGET_LINE)
            else:
                across = np.add.outer(places[own], [-half, half, np.nan]).ravel()
                style: dict[str, Any] = TARGET_LINE | {"ls": (0, (3, 1.5))}
                axes.plot(*self._at(across, np.full(len(across), level)), **style)


def stripe(axes: Axes, count: int, *, upright: bool) -> None:
    """Shade every other one of `count` groups, which stand at whole numbers."""
    for group in range(1, count, 2):
        span = axes.axvspan if upright else axes.axhspan
        span(group - 0.5, group + 0.5, color="#f5f5f5", lw=0, zorder=0.5)
