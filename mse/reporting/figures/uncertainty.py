"""The share of the variance in final status that each uncertain setting accounts for."""

from __future__ import annotations

from collections.abc import Iterator

from mse.drawing.chart import Panel
from mse.drawing.marks import Bars
from mse.drawing.scales import Groups, Scale
from mse.drawing.views import Drawing, View
from mse.drawing.words import capitalised, sentences
from mse.errors import InputError
from mse.reporting.design import Design
from mse.reporting.figures.selection import Selection, view
from mse.reporting.uncertainty import MOST_PROCEDURES, effects, usual_effects
from mse.reporting.words import setting_phrase

_MOST_SETTINGS = 8


def views(design: Design) -> Iterator[View]:
    if not usual_effects(design).empty:
        yield view(design, "uncertainty", drawing)


def drawing(selection: Selection) -> Drawing:
    design, label, places = selection.design, selection.choices.label, selection.scenarios()
    procedures = selection.procedures(design.shown[:MOST_PROCEDURES])
    rows = effects(design, places["scenario"].item(), tuple(procedures))
    if rows.empty:
        raise InputError("with these choices, no uncertain setting moves final status")
    rows = rows.groupby("procedure").head(_MOST_SETTINGS)
    x = Scale(label("x", "Share of the variance in final status (%)"), 0, 100, padded=False)
    grid = []
    for (name, stock), own in rows.groupby(["procedure", "subpopulation"], sort=False):
        look = selection.look(name)
        names = [label(k, capitalised(setting_phrase(k))) for k in own["setting"]]
        shares, floor = 100 * own["share"].to_numpy(), 100 * own["floor"].iloc[0]
        mark = Bars(colour=look.colour, values=shares, level=floor)
        heading = ", ".join(filter(None, (look.label, stock)))
        grid.append([Panel(x=x, y=Groups("", names, needs=0.13), mark=mark, heading=heading)])
    note = sentences(
        selection.facts(places),
        f"From {rows['replicates'].max():,} replicates",
        "The dashed line is the noise floor: a hollow bar, short of it, may be chance",
    )
    subject = (
        "How much of the variation in final status each uncertain setting accounts for. Those "
        "with the longest bars are the most worth measuring"
    )
    return Drawing(
        caption=sentences(subject, note), data=lambda: rows, draw=selection.chart([grid], note)
    )
