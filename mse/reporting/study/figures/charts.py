"""Two layouts for groups of intervals: against a number, or in named rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from mse.drawing.lettering import distinct, objective_lines, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.numerics.arrays import Floats
from mse.reporting.study.figures.intervals import (
    LINE,
    Outcomes,
    Quantity,
    Scale,
    marks_key,
    stripe,
    without_delay,
)
from mse.reporting.study.figures.looks import UNFISHED, ProcedureLook
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    SMALL,
    TICKS,
    FigureSheet,
    Frame,
    KeyEntry,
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


@dataclass(frozen=True, kw_only=True)
class Facet:
    """What one panel shows of each quantity. Its outcomes are group × series.

    Attributes:
        verdicts: For a facet of one procedure, a text for each group. Failures are then hollow.
    """

    title: str
    outcomes: Outcomes
    looks: list[ProcedureLook]
    objectives: list[str] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)

    def counts(self) -> list[str]:
        """How many replicates each group's delays rest on."""
        counts = np.fmax.reduce(self.outcomes["delay_replicates"], axis=1)
        return ["" if np.isnan(count) else f"n = {count:,.0f}" for count in counts]


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Every facet has the same groups, and shares each quantity's scale with the others.

    Attributes:
        groups: Their names. `values` has their numbers, and `axis` says what those are.
        counted: Whether to give each group's number of replicates beside its delays.
        keyed: Whether the series need a legend, which they do not if the titles name them.
        apart: The inches between a group's points, if there is room.
    """

    facets: list[Facet]
    quantities: list[Quantity]
    groups: list[str]
    frame: Frame
    counted: bool
    keyed: bool = True
    apart: float = LINE
    values: Sequence[float] = ()
    axis: str = ""

    def scales(self, length: float, *, upright: bool, crowded: bool = False) -> list[Scale]:
        outcomes = [facet.outcomes for facet in self.facets]
        return [
            Scale.of(quantity, outcomes, length, upright=upright, crowded=crowded)
            for quantity in self.quantities
        ]

    def judged(self) -> NDArray[np.bool_]:
        """Which series are procedures. The run without bycatch is only there to compare with."""
        return np.array([look.marker != UNFISHED.marker for look in self.facets[0].looks])

    def key(self, *, joined: bool = False) -> list[KeyEntry]:
        first = self.facets[0]
        key: list[KeyEntry] = [look.key(joined=joined) for look in first.looks if self.keyed]
        if first.verdicts:
            dot = ProcedureLook("", "black", "o", "-").points()
            key[1:] = [(Line2D([], [], **dot), "Met"), (Line2D([], [], **dot, mfc="w"), "Not met")]
        return key + marks_key(self.quantities, [facet.outcomes for facet in self.facets])


def _offsets(count: int, step: float) -> Floats:
    return (np.arange(count) - (count - 1) / 2) * step


def _fill(
    axes: Axes,
    facet: Facet,
    scale: Scale,
    places: Floats,
    inch: float,
    step: float,
    *,
    joined: bool = False,
) -> None:
    """`places` is group × series, with series `step` apart. `inch` is an inch in its units."""
    outcomes, quantity = facet.outcomes, scale.quantity
    size = float(np.clip(step / inch * 72, 3.0, 4.5))
    values, judged = quantity.quantiles(outcomes), np.nansum(outcomes["judged"], axis=0) > 0
    second = quantity.second(outcomes)
    for index, look in enumerate(facet.looks):
        if judged[index] or quantity.column == "final_status" or not judged.any():
            hollow = outcomes["met"][:, index] == 0 if facet.verdicts else None
            own = values[..., index]
            scale.draw(axes, places[:, index], own, look, size=size, joined=joined, hollow=hollow)
        if second is not None and np.isfinite(second[1, :, index]).any():
            hollow = np.ones(len(places), dtype=bool)
            own = second[..., index]
            scale.draw(axes, places[:, index], own, look, size=size, joined=joined, hollow=hollow)
    scale.annotate(axes, places, outcomes, inch=inch, half=min(step, 0.2 * inch) / 2)


def _say_why_no_delay(axes: Axes, facet: Facet, scale: Scale, centres: Floats, slot: float) -> None:
    """Beside the band, for each group that has no delay. Groups are `slot` inches apart."""
    length = (scale.high - scale.low) / scale.inch
    lines = min(int(slot / text_height("a", SMALL)), 2)
    if not scale.quantity.is_delay or lines == 0:
        return
    text = wrapped("not even without bycatch", length - 0.1, SMALL, lines)
    edge = scale.high - 0.04 * scale.inch
    for centre in centres[without_delay(facet.outcomes).any(axis=1)]:
        if scale.upright:
            axes.text(centre, edge, text, size="small", rotation=90, ha="center", va="top")
        else:
            axes.text(edge, centre, text, size="small", ha="right", va="center")


def _positions(chart: Chart, width: float, series: int) -> tuple[Floats, float, bool]:
    """Where each group stands, the least gap between groups, and whether that is a true scale.

    It is, unless it would be hard to tell which group a point belongs to.
    """
    values = np.array(chart.values, dtype=float)
    if len(values) > 1:
        gap = np.diff(values).min()
        inches = gap * width / (np.ptp(values) + gap)
        if inches >= 1.4 * chart.apart * (series - 0.5):
            return values, gap, True
    return np.arange(len(values), dtype=float), 1.0, False


def _ticks(chart: Chart, centres: Floats, inch: float, to_scale: bool) -> tuple[Floats, list[str]]:
    """At the groups; or at round numbers, if a true scale has no room to name every group."""
    ticks, names = centres, chart.groups
    if to_scale and len(legible(centres / inch, names)) < len(names):
        ticks = round_ticks(centres[0], centres[-1], np.ptp(centres) / inch / 0.35)
        names = numbers(ticks)
    kept = legible(ticks / inch, names)
    return ticks[kept], [names[index] for index in kept]


def against_number(chart: Chart, format: Format) -> HouseFigure:
    """A row of panels for each quantity, with a column for each facet."""
    room, judged = room_in(format), chart.judged()
    series, groups = max(int(judged.sum()), 1), len(chart.groups)
    least = max(1.0, groups * max(widest(chart.groups) + 0.05, 0.07 * series))
    length = 1.6 if len(chart.facets) == 1 and room > 4.5 else 1.25
    if len(chart.quantities) == 1:
        length *= 1.35
    scales = chart.scales(length, upright=True)
    sides = [wrapped(scale.quantity.label, scale.length + 0.1, SIZE, 3) for scale in scales]
    left = MARGIN + tallest(sides) + widest([t for s in scales for t in s.tick_labels()]) + 0.14
    lefts, width = columns(left, room - RIGHT, len(chart.facets), least=least, gap=0.14)
    centres, gap, to_scale = _positions(chart, width, series)
    inch = float(np.ptp(centres) + gap) / width
    step = min(chart.apart * inch, 0.8 * gap / series)
    if step < 0.97 * LINE * inch:
        scales = chart.scales(length, upright=True, crowded=True)
    places = np.repeat(centres[:, None], len(judged), axis=1)
    places[:, judged] += _offsets(int(judged.sum()), step)
    ticks, names = _ticks(chart, centres, inch, to_scale)
    titles = distinct([facet.title for facet in chart.facets], width, SIZE, 4)
    counts = [facet.counts() if chart.counted else [""] * groups for facet in chart.facets]
    longest = widest([text for own in counts for text in own], SMALL)
    turned = longest > gap / inch - 0.02
    head = 0.08 + tallest(titles)
    if chart.counted:
        head += 0.03 + (longest if turned else text_height("n", SMALL))
    starts = head + np.cumsum([0, *(scale.length + 0.14 for scale in scales)])
    block = starts[-1] - 0.14 + TICKS
    lines = in_lines(range(len(chart.facets)), len(lefts))
    axis = wrapped(chart.axis, room - left - RIGHT, SIZE, 3)
    body = block * len(lines) + text_height(axis) + 0.08
    sheet = FigureSheet(format, body, chart.frame, chart.key(joined=True))
    for number, line in enumerate(lines):
        tops = number * block + starts[:-1]
        for top, scale, side in zip(tops, scales, sides, strict=True):
            sheet.side_label(MARGIN, top, scale.length, side)
        for edge, index in zip(lefts, line, strict=False):
            facet = chart.facets[index]
            sheet.text(edge + width / 2, number * block + 0.06, titles[index], va="top")
            across = edge + (centres - centres[0] + gap / 2) / inch
            style = {"size": "small", "va": "bottom", "rotation": 90 if turned else 0}
            for group in legible(across, ["n"] * groups):
                sheet.text(across[group], tops[0] - 0.02, counts[index][group], **style)
            for top, scale in zip(tops, scales, strict=True):
                axes = sheet.panel(edge, top, width, scale.length)
                _fill(axes, facet, scale, places, inch, step, joined=True)
                _say_why_no_delay(axes, facet, scale, centres, gap / inch)
                if not to_scale:
                    stripe(axes, groups, upright=True)
                scale.apply(axes, labelled=edge == left)
                axes.set_xticks(ticks, names if top == tops[-1] else [])
                axes.set_xlim(centres[0] - gap / 2, centres[-1] + gap / 2)
    sheet.text((left + room - RIGHT) / 2, block * len(lines), axis, va="top")
    return sheet.figure


def in_rows(chart: Chart, format: Format) -> HouseFigure:
    """A named row for each group. With only one group, each of its series has a row."""
    room, first = room_in(format), chart.facets[0]
    judged = bool(first.verdicts)
    alone = len(chart.groups) == 1 and chart.keyed and not judged
    names = [look.label for look in first.looks] if alone else chart.groups
    longest = min(2.0, 0.3 * room)
    names = distinct(names, longest, SIZE, 1 if len(names) > 14 and longest > 1.5 else 3)
    series = 1 if alone or judged else len(first.looks)
    row = max(tallest(names) + 0.03, 0.115 * series + 0.05)
    height, left = row * len(names), MARGIN + widest(names) + 0.1
    beside = [text for facet in chart.facets for text in facet.verdicts]
    if chart.counted:
        beside += [text for facet in chart.facets for text in facet.counts()]
    after = max(widest(beside, SMALL) + 0.08, RIGHT)
    # Panels to be compared stand side by side: procedures if each has its own, else quantities.
    facets, quantities = range(len(chart.facets)), range(len(chart.quantities))
    runs = [[(f, q) for q in quantities] for f in facets]
    if judged:
        runs = [[(f, q) for f in facets] for q in quantities]
    lefts, width = columns(left, room - after, len(runs[0]), least=1.15, gap=after + 0.1)
    scales = chart.scales(width, upright=False)
    titles = distinct([facet.title for facet in chart.facets], BOLD * width, SIZE, 2)
    aims = [objective_lines(f.objectives, width + after - MARGIN, SMALL, 4) for f in chart.facets]
    labels = [wrapped(quantity.label, width + 0.1, SIZE, 3) for quantity in chart.quantities]
    head = 0.1 + tallest(titles) + tallest(aims, SMALL)
    under = 0.08 + tallest([text for scale in scales for text in scale.tick_labels()])
    block = head + height + under + tallest(labels) + 0.05
    lines = [line for run in runs for line in in_lines(run, len(lefts))]
    key = chart.key()
    if alone:
        key = key[len(first.looks) :]
    sheet = FigureSheet(format, block * len(lines) + 0.03, chart.frame, key)
    centres = np.arange(len(chart.groups), dtype=float)
    step = 1.0 if alone else 0.115 / row
    if judged:
        step = 0.0
    places = np.add.outer(centres, _offsets(len(first.looks), step))
    rows = places[0] if alone else centres
    for number, line in enumerate(lines):
        top = number * block + head
        for edge, (which, quantity) in zip(lefts, line, strict=False):
            facet, scale = chart.facets[which], scales[quantity]
            axes = sheet.panel(edge, top, width, height)
            stripe(axes, len(centres), upright=False)
            _fill(axes, facet, scale, places, 1 / row, step or 1.0)
            _say_why_no_delay(axes, facet, scale, centres, height / len(centres))
            scale.apply(axes)
            axes.set_yticks(*((rows, names) if edge == left else ([], [])))
            axes.set_ylim(rows[-1] + 0.5, rows[0] - 0.5)
            if judged or edge == left:
                sheet.heading(edge, top - head + 0.07, titles[which], aims[which])
            below = top + height + 0.08 + tallest(scale.tick_labels())
            sheet.text(edge + width / 2, below, labels[quantity], va="top")
            texts = facet.verdicts if quantity == 0 else []
            if scale.quantity.is_delay and chart.counted and not texts:
                texts = facet.counts()
            for place, text in enumerate(texts):
                middle = top + (place + 0.5) * height / len(texts)
                sheet.text(edge + width + 0.03, middle, text, ha="left", size="small")
    return sheet.figure
