"""How far a setting can go before each procedure fails, against another setting."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.scales import Band
from mse.drawing.views import NOTHING_TO_DRAW, Drawing, View
from mse.drawing.words import listed, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.bearings import searches
from mse.reporting.design import INTERVAL, PLACE, SCENARIO, Design, is_number
from mse.reporting.figures.outcomes import Plot, subject_of
from mse.reporting.figures.quantities import Plotted
from mse.reporting.figures.selection import Selection, view
from mse.reporting.words import setting_phrase

_ALWAYS, _NEVER = Band("always\nmet"), Band("always\nfails")
_ENDS = ("lower", "value", "upper")


def views(design: Design) -> Iterator[View]:
    if design.record.searches:
        yield view(design, "break-even", drawing)


def _points(found: pd.DataFrame, key: str, rises: bool) -> pd.DataFrame:
    """A search with no break-even lies beyond the end of the axis that its outcome means.

    Where the verdict turns a second time, that is a `branch` of its own, and is drawn hollow.
    """
    branches = []
    for branch, prefix in enumerate(("", "other_")):
        values = found[[prefix + end for end in _ENDS]].to_numpy(dtype=float, copy=True)
        turns = ~np.isnan(values[:, 1]) & (found["outcome"] == "found").to_numpy()
        open_ends = found[["range_low", prefix + "value", "range_high"]].to_numpy(dtype=float)
        values = np.where(np.isnan(values), open_ends, values)
        far = np.where((found["outcome"] == "always-met") == rises, np.inf, -np.inf)
        values[~turns] = far[~turns, None]
        rows = found[[*PLACE, "x", "facet"]].assign(branch=branch, met=not branch)
        rows[[f"{key} {end}" for end in _ENDS]] = values
        branches.append(rows[turns] if branch else rows)
    return pd.concat(branches)


def drawing(selection: Selection) -> Drawing:
    design, record, choices = selection.design, selection.record, selection.choices
    known = list(record.break_even)
    keys = [known[place] for place in choices.several("show", known)] or known
    x, panels = selection.asked("x"), selection.asked("panels")
    if x is None:
        candidates = (INTERVAL, *(one.key for one in design.crossed), SCENARIO)
        x = selection.first_free(*(key for key in candidates if key not in keys))
    for choice, moved in (("x", x), ("panels", panels)):
        if moved and not (keys := [key for key in keys if key != moved.key]):
            raise InputError("a setting has no break-even against itself", place=(Option(choice),))
    x, panels = selection.thinned(x, 25), selection.thinned(panels)
    procedures, places = selection.procedures(design.shown), selection.scenarios(x=x, facet=panels)
    found = searches(design, own_only=x.axis == SCENARIO).merge(places).assign(subpopulation=0)
    found = found[found["procedure"].isin(procedures) & found["setting"].isin(keys)]
    if found.empty:
        cause = "no break-even was found for these choices"
        raise InputError(cause, place=(Option("procedure"),), code=NOTHING_TO_DRAW)
    shown, parts, ranges = list[Plotted](), [], []
    for key, own in found.groupby("setting", sort=False):
        ways = set(own.loc[own["outcome"] == "found", "met_when"])
        rises, name = ways != {"above"}, setting_phrase(key)
        base = record.scenario(design.scenario(selection.held) or design.base).settings.get(key)
        bases: list[Any] = [base] if is_number(base) else []
        label = choices.label(key, f"Break-even {name}")
        shown.append(
            Plotted(
                name=key,
                label=label if shown else choices.label("y", label),
                columns=[f"{key} {end}" for end in _ENDS],
                span=np.outer(bases, [0.8, 1.2]).ravel().tolist()
                if ways
                else record.break_even[key],
                above=_ALWAYS if rises else _NEVER,
                below=_NEVER if rises else _ALWAYS,
                levels={tuple(place): bases for place in found[PLACE].to_numpy()},
            )
        )
        parts.append(_points(own, key, rises).set_index([*PLACE, "x", "facet", "branch", "met"]))
        side = f" (met {ways.pop()} the points)" if len(ways) == 1 else ""
        low, high = record.break_even[key]
        ranges.append(f"{name} from {low:g} to {high:g}{side}")
    rows = pd.concat(parts, axis=1).reset_index()
    rows["series"], aims = rows["procedure"], found["objective"].unique()
    looks = {name: selection.look(name) for name in procedures}
    names = selection.names(x) if x.numeric else selection.titles(x)
    if not x.key:
        rows["x"], names = rows["series"].map(procedures.index), [v.label for v in looks.values()]
    points = len(procedures) * len(found[["setting", "x", "facet"]].drop_duplicates())
    note = sentences(
        selection.facts(places, besides=keys if len(keys) == 1 else ()),
        f"The objective is {aims[0]}" if len(aims) == 1 else "Each has its own objective",
        f"Searched{', one at a time' if len(keys) > 1 else ''}: {listed(ranges)}",
        f"Bars are 95 % Monte Carlo intervals, from {record.replicates:,} replicates",
        "A point is missing where the procedure has no result" if len(found) < points else "",
    )
    plot = Plot(
        selection=selection,
        rows=rows,
        shown=shown,
        x=x,
        axis=selection.axis_title("x", x),
        names=names,
        looks=looks,
        facets=selection.titles(panels),
        keyed=bool(x.key),
        marks={"level": "Base case", "hollow": "The verdict turns again"}
        | ({"apart": 0.04} if x.numeric else {}),
    )
    subject = f"The value at which a procedure just meets its objective, {subject_of(x)}"
    return Drawing(
        caption=sentences(subject, note),
        data=lambda: design.results.break_even.iloc[sorted(set(found["row"]))],
        draw=plot.chart(note),
    )
