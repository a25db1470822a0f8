"""What each procedure allows the fishery, against what it leaves of the population."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from mse.drawing.chart import Grid, Panel
from mse.drawing.intervals import Intervals
from mse.drawing.marks import Look
from mse.drawing.views import Drawing, View
from mse.drawing.words import listed, sentences
from mse.reporting.design import Design, is_number
from mse.reporting.figures import outcomes, quantities
from mse.reporting.figures.selection import Selection, view
from mse.reporting.words import parameter_name
from mse.studies.values import text_of


def views(design: Design) -> Iterator[View]:
    """Nothing if no procedure was run."""
    if design.procedures[1:]:
        yield view(design, "trade-off", drawing)


def _frontiers(
    selection: Selection, procedures: list[str]
) -> tuple[dict[Look, dict[str, Any]], list[str]]:
    """Each line's look and members, with their swept values; and the settings that lines follow.

    A line follows the first swept setting of the rule itself. So where objectives are swept too,
    the members of one line are all equally safe.
    """
    lines: dict[Look, dict[str, Any]] = {}
    followed: dict[str, None] = {}
    for name in procedures:
        look, members = selection.look(name), {name: ""}
        if sweep := selection.record.procedure(name).sweep:
            key = min(sweep.values, key=lambda key: key.startswith("tune."))
            every = outcomes.families(selection, key)
            family = next(family for family, own in every.items() if name in own)
            first = next(iter(every[family]))
            label = selection.choices.label(family, family)
            look = replace(selection.look(first), label=label)
            members = {one: value for one, value in every[family].items() if one in procedures}
            if all(map(is_number, members.values())):
                members = dict(sorted(members.items(), key=lambda member: member[1]))
            followed[parameter_name(key)] = None
        lines[look] = members
    return lines, list(followed)


def _series(rows: pd.DataFrame, members: dict[str, Any]) -> pd.DataFrame:
    own = rows[rows["procedure"].isin(members)]
    return own.sort_values("procedure", key=lambda names: names.map([*members].index))


def drawing(selection: Selection) -> Drawing:
    design = selection.design
    procedures = selection.procedures([design.unfished, *design.shown])
    stocks = selection.subpopulations(design.shown_subpopulations)
    rows = selection.rows(procedures, stocks)
    names = quantities.chosen(selection, ["status", "delay"], procedures)
    shown = quantities.quantities(selection, names, rows)
    bycatch = quantities.quantity(selection, "mean_bycatch", rows)
    bycatch = replace(bycatch, label=selection.choices.label("x", bycatch.label))
    rows = rows.assign(x=rows["mean_bycatch_median"])
    lines, followed = _frontiers(selection, procedures)
    scales, grids = [quantity.scale(rows) for quantity in shown], list[Grid]()
    for stock, some in rows.groupby("subpopulation"):
        x, panels = bycatch.scale(some), []
        members = {look: _series(some, own) for look, own in lines.items()}
        for quantity, scale in zip(shown, scales, strict=True):
            series = [
                quantity.points(
                    own,
                    look,
                    judged=design.unfished not in lines[look],
                    across=bycatch.values(own)[[0, 2]],
                    names=[text_of(lines[look][name]) for name in own["procedure"]],
                )
                for look, own in members.items()
            ]
            mark = Intervals(series=series, upright=True, joined=True)
            heading = selection.subpopulation_title(stock)
            panels.append(Panel(x=x, y=scale, mark=mark, heading=heading))
        grids.append([panels])
    joined = (
        followed and f"A line joins a sweep, whose points have their {listed(followed, word='or')}"
    )
    note = sentences(quantities.facts(selection, shown, rows), joined or "")
    subject = "against the bycatch taken. Further to the right, the fishery may kill more animals"
    key = [look.key(joined=len(members) > 1) for look, members in lines.items()]
    columns = [name for one in (bycatch, *shown) for name in one.plotted]
    return Drawing(
        caption=quantities.caption(subject, shown, rows, note),
        data=lambda: selection.data(rows, [*columns, "probability", "met"]),
        draw=selection.chart(grids, note, key=key, least=1.6, height=1.75),
    )
