"""What each procedure allows the fishery, against what it leaves of the population."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from mse.drawing.lettering import distinct, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.reporting.study.design import Design
from mse.reporting.study.figures import outcomes
from mse.reporting.study.figures.charts import Chart, Facet
from mse.reporting.study.figures.intervals import QUANTITIES
from mse.reporting.study.figures.selection import FigureSelection, frame_of
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    TICKS,
    FigureSheet,
    columns,
    in_lines,
    numbers,
    room_in,
    round_ticks,
    tallest,
    text_height,
    widest,
)
from mse.reporting.study.trials import Trials

NAME = "trade-off"
_BYCATCH = QUANTITIES["bycatch"]


def views(design: Design) -> Iterator[View]:
    """Nothing if no procedure was run."""
    if len(design.procedures) > 1:
        yield View(NAME, functools.partial(drawing, design))


def drawing(design: Design, choices: Choices) -> Drawing:
    selection = FigureSelection(design, choices)
    procedures, scenarios = selection.procedures([0, *design.shown]), [selection.scenario()]
    trials = Trials(design, scenarios, procedures)
    whole, looks = trials.outcomes(), selection.looks(procedures)
    quantities = outcomes.quantities_of(selection, ["status", "delay"], scenarios, procedures)
    stocks, facets = selection.subpopulations(design.shown_subpopulations), []
    for stock in stocks:
        own = {name: values[:, :, stock] for name, values in whole.items()}
        facets.append(Facet(title=selection.subpopulation_title(stock), outcomes=own, looks=looks))
    shown = [facet.outcomes for facet in facets]
    note = outcomes.facts(selection, scenarios, quantities, shown)
    chart = Chart(
        facets=facets,
        quantities=quantities,
        groups=[""],
        axis=choices.label("x", _BYCATCH.label),
        counted=outcomes.counts_differ(quantities, shown),
        frame=frame_of(choices, note),
    )
    plotted = {name: whole[name] for one in (_BYCATCH, *quantities) for name in one.columns()}
    subject = "against the bycatch taken. Further to the right, the fishery may kill more animals"
    return Drawing(
        caption=outcomes.caption(subject, quantities, shown, note),
        data=functools.partial(trials.table, plotted, stocks),
        draw=functools.partial(_draw, chart),
    )


def _draw(chart: Chart, format: Format) -> HouseFigure:
    room = room_in(format)
    height = 2.3 if len(chart.facets) == 1 and room > 4.5 else 1.8
    scales = [  # of one height, whatever their bands take of it
        chart.scales(height - rough.above - rough.below, upright=True, crowded=True)[place]
        for place, rough in enumerate(chart.scales(height, upright=True, crowded=True))
    ]
    sides = [wrapped(quantity.label, height, SIZE, 3) for quantity in chart.quantities]
    indent = tallest(sides) + widest([text for s in scales for text in s.tick_labels()]) + 0.14
    left, right = MARGIN + indent, room - RIGHT - 0.1
    lefts, width = columns(left, right, len(scales), least=1.6, gap=indent + 0.2)
    titles = [facet.title for facet in chart.facets]
    if chart.counted:
        titles = [f"{facet.title} (delay: {facet.counts()[0]})" for facet in chart.facets]
    titles = distinct(titles, BOLD * (right - left), SIZE, 2)
    head = 0.1 + tallest(titles)
    block, axis = head + height + TICKS, wrapped(chart.axis, right - left, SIZE, 3)
    lines = [
        (facet, title, line)
        for facet, title in zip(chart.facets, titles, strict=True)
        for line in in_lines(range(len(scales)), len(lefts))
    ]
    body = block * len(lines) + text_height(axis) + 0.08
    sheet = FigureSheet(format, body, chart.frame, chart.key())
    most = np.nanmax([_BYCATCH.quantiles(facet.outcomes) for facet in chart.facets]) or 1.0
    ticks = round_ticks(0, 1.04 * most, width / (widest(numbers(round_ticks(0, most, 5))) + 0.2))
    for number, (facet, title, line) in enumerate(lines):
        top, bycatch = number * block + head, _BYCATCH.quantiles(facet.outcomes)
        sheet.heading(left, top - head + 0.06, title)
        for edge, index in zip(lefts, line, strict=False):
            axes, scale = sheet.panel(edge, top, width, height), scales[index]
            values = scale.quantity.quantiles(facet.outcomes)
            for place, look in enumerate(facet.looks):
                level = scale.placed(values[1, 0, place])
                axes.plot(bycatch[[0, 2], 0, place], [level, level], color=look.colour, lw=1.1)
                scale.draw(axes, bycatch[1, :, place], values[..., place], look, size=5)
            scale.annotate(
                axes, bycatch[1], facet.outcomes, inch=1.1 * most / width, half=most / 14
            )
            scale.apply(axes)
            axes.set_xticks(ticks, numbers(ticks))
            axes.set_xlim(-0.05 * most, 1.05 * most)
            sheet.side_label(edge - indent, top, height, sides[index])
    sheet.text((left + right) / 2, block * len(lines), axis, va="top")
    return sheet.figure
