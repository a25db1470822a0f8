"""Each change against the base case, with a panel for each procedure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mse.drawing.chart import Panel
from mse.drawing.intervals import Intervals
from mse.drawing.scales import Groups
from mse.drawing.views import Drawing, View
from mse.drawing.words import sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.design import SCENARIO, Design
from mse.reporting.figures import outcomes, quantities
from mse.reporting.figures.selection import Selection, sheets

_MOST_PROCEDURES = 3  # in one of the report's figures
_MOST_CHANGES = 40


def views(design: Design) -> Iterator[View]:
    """Nothing if the study has no `[vary]` or `[[scenario]]`."""
    if SCENARIO in design.dimensions:
        yield from sheets(design, "robustness", drawing, _MOST_PROCEDURES)


def drawing(selection: Selection) -> Drawing:
    design, changes, left_out = selection.design, selection.first_free(SCENARIO), ""
    if not changes.key:
        cause = "this figure shows every change, so none can be held"
        raise InputError(cause, place=(Option("hold"),))
    procedures, stock = selection.procedures(design.shown), selection.subpopulation()
    if changes.values[_MOST_CHANGES + 1 :]:
        ends = selection.rows(design.shown, [stock], x=changes).groupby("x")["final_status_q05"]
        left_out = f"Of {len(changes.values) - 1:,} changes, these end lowest"
        lowest = ends.mean().drop(0, errors="ignore").nsmallest(_MOST_CHANGES)
        changes = changes.only(sorted([0, *lowest.index]))
    rows = selection.rows([design.unfished, *procedures], [stock], x=changes)
    names = quantities.chosen(selection, ["status", "delay"], procedures)
    shown = quantities.quantities(selection, names, rows)
    of = dict(list(rows.groupby("procedure")))
    y, unfished, grid = Groups("", selection.names(changes)), selection.look(design.unfished), []
    for quantity in shown:
        scale, panels, compared = quantity.scale(rows), [], []
        if outcomes.tells_anything(quantity, of[design.unfished]):
            compared.append(quantity.points(of[design.unfished], unfished, judged=False))
        for name in filter(of.__contains__, procedures):
            look, beside = selection.look(name), outcomes.chances(of[name], quantity)
            mark = Intervals(
                series=[*compared, quantity.points(of[name], look, judged=True, beside=beside)],
                upright=False,
                blank=outcomes.NO_DELAY if quantity.is_delay else "",
            )
            words: dict[str, Any] = {
                "heading": look.label,
                "details": selection.objectives(rows, name),
            }
            panels.append(Panel(x=scale, y=y, mark=mark, beside=outcomes.margin(mark), **words))
        grid.append(panels)
    note = sentences(quantities.facts(selection, shown, rows), left_out, outcomes.BESIDE)
    title = selection.subpopulation_title(stock)
    compared_in = any(outcomes.tells_anything(one, of[design.unfished]) for one in shown)
    columns = [*(name for one in shown for name in one.plotted), "probability", "required", "met"]
    subject = "under each change to the base case"
    return Drawing(
        caption=sentences(title, quantities.caption(subject, shown, rows, note)),
        data=lambda: selection.data(rows, columns),
        draw=selection.chart([grid], note, title, key=[unfished.key()] * compared_in, least=1.1),
    )
