"""What each procedure allows the fishery, against what it leaves of the population."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.numerics.arrays import Floats
from mse.reporting.study.figures import intervals
from mse.reporting.study.figures.drawing import Drawing, Look, looks
from mse.reporting.study.figures.intervals import LEVELS, Scale, quantiles
from mse.reporting.study.figures.sheet import WIDTH, FigureSheet, columns
from mse.reporting.words import sentences

if TYPE_CHECKING:
    from mse.reporting.study.design import Design

NAME = "trade-off"


def drawings(design: Design) -> Iterator[Drawing]:
    """Nothing if no procedure was run."""
    if len(design.procedures) == 1:
        return
    bycatch = (f"mean_bycatch_{level}" for level in LEVELS)
    whole = intervals.outcomes(design, [design.scenario()], *bycatch)
    stocks = {
        design.subpopulation_label(stock): {k: v[0, :, stock] for k, v in whole.items()}
        for stock in design.shown_subpopulations
        if np.isfinite(whole["target_status"][0, 0, stock])
    }
    note = sentences(design.holding(), intervals.reading_note(design.replicates, *stocks.values()))
    yield Drawing(
        name=NAME,
        caption="Final status and recovery delay against the bycatch taken. A procedure further "
        "to the right lets the fishery kill more animals.",
        draw=functools.partial(_draw, stocks, looks(design, [0, *design.shown]), note),
    )


def _legible(inches: Floats, shares: Floats) -> Floats:
    """Of shares that would be written over each other, the largest. The rest become zero."""
    kept = np.zeros_like(shares)
    for index in np.argsort(-shares):
        if (np.abs(inches[kept > 0] - inches[index]) > 0.1).all():
            kept[index] = shares[index]
    return kept


def _draw(stocks: dict[str, dict[str, Floats]], procedures: list[Look], note: str) -> Figure:
    lefts, width = columns(0.62, 2, 0.7, right=0.25)
    height, head = (2.5, 0.1) if len(stocks) == 1 else (1.9, 0.25)
    block = head + height + 0.2
    sheet = FigureSheet(block * len(stocks) + 0.28, note, [look.key() for look in procedures])
    for number, (title, summary) in enumerate(stocks.items()):
        top, bycatch = number * block + head, quantiles(summary, "mean_bycatch")
        most = np.nanmax(bycatch) or 1.0
        statuses, delays = quantiles(summary, "final_status"), quantiles(summary, "recovery_delay")
        levels, never = summary["final_level"], summary["never_recovered"]
        status = Scale.of_status(np.append(statuses, levels), height, upright=True)
        delay = Scale.of_delay(delays, never, height, upright=True)
        sides = ((status, statuses, intervals.STATUS_LABEL), (delay, delays, intervals.DELAY_LABEL))
        for left, (scale, values, name) in zip(lefts, sides, strict=True):
            axes = sheet.panel(left, top, width, height)
            for index, look in enumerate(procedures):
                level = min(values[1, index], scale.never)
                axes.plot(bycatch[[0, 2], index], [level, level], color=look.colour, lw=1.1)
                scale.draw(axes, bycatch[1, [index]], values[:, [index]], look, size=5)
            if scale is status:
                scale.draw_levels(axes, bycatch[1, 1:], levels[1:], 0.07 * most)
                scale.mark_extinctions(axes, bycatch[1], summary)
            else:
                scale.mark_falls(axes, bycatch[1], summary)
                scale.write_shares(axes, bycatch[1], _legible(bycatch[1] / most * width, never))
            scale.apply(axes)
            axes.set_xlim(-0.04 * most, 1.04 * most)
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            sheet.side_label(left - 0.47, top, height, name)
        sheet.text(lefts[0], top - 0.1, title, ha="left", weight="bold")
    sheet.text(WIDTH / 2 + 0.2, block * len(stocks) + 0.1, "Mean bycatch (animals a year)")
    return sheet.figure
