"""The probability of meeting each objective, against the value that was tuned."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.drawing.chart import Panel
from mse.drawing.marks import Curve
from mse.drawing.scales import Groups, Scale
from mse.drawing.views import Drawing, View
from mse.drawing.words import capitalised, interval_text, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.design import Design
from mse.reporting.figures.selection import Selection, pages, view
from mse.reporting.words import parameter_name, subpopulation_name
from mse.studies.model import Tuned
from mse.studies.values import text_of

NEEDS_NO_GRID = True
_MOST_PANELS = 9  # in one of the report's figures
_MOST_FIGURES = 6


def _tuned(design: Design) -> list[str]:
    return [name for name in design.tunings if not design.record.procedure(name).borrowed]


def views(design: Design) -> Iterator[View]:
    """As many procedures in each as have room, with a panel for each objective of each tuning."""
    if names := _tuned(design):
        most = max(sum(len(one.objectives) for one in design.tunings[name]) for name in names)
        for ending, page in list(pages(names, max(_MOST_PANELS // most, 1)))[:_MOST_FIGURES]:
            yield view(design, "tuning", drawing, ending, procedure=page)


def _details(design: Design, name: str, tuning: Tuned, objective: str) -> list[str]:
    if tuning.outcome == "tuned":
        found = f"Tuned: {tuning.value:g} ({interval_text(tuning.lower, tuning.upper)})"
    elif tuning.outcome == "at-bound":
        found = f"Every value tried passes; {tuning.value:g} is used"
    else:
        found = (
            f"No value meets {'all its objectives' if tuning.objectives[1:] else 'the objective'}"
        )
    lengths = {one.settings["years"] for case in tuning.cases for one in case.scenarios}
    years = " to ".join(dict.fromkeys(map(text_of, (min(lengths), max(lengths)))))
    return [found, objective, f"Runs of {years} years, {design.where_tuned(name, tuning)}"]


def _panel(selection: Selection, name: str, tuning: Tuned, points: pd.DataFrame) -> Panel:
    """One objective, in the deciding scenario and the subpopulation that is weakest there."""
    binding = points[points["scenario"] == tuning.binding]
    nearest = binding[binding["value"] == tuning.value]
    stocks = (nearest if len(nearest) else binding).groupby("subpopulation")["probability"].mean()
    main = binding[binding["subpopulation"] == stocks.idxmin()]
    others = points.drop(main.index)[["value", "probability"]].drop_duplicates().to_numpy().T
    curve = main.drop_duplicates("value")[["value", "lower", "probability", "upper"]].to_numpy().T
    details = _details(selection.design, name, tuning, points["objective"].iloc[0])
    if len(stocks) > 1:
        weakest = subpopulation_name(selection.record, int(stocks.idxmin()), "Subpopulation ")
        details.append(f"{weakest}, the weakest of {len(stocks)}")
    label = selection.choices.label(tuning.parameter, capitalised(parameter_name(tuning.parameter)))
    at, low, high, chosen = curve[0], curve[0, 0], curve[0, -1], None
    x: Scale | Groups
    if tuning.outcome == "tuned":  # only the values near the tuned one are of interest
        chosen = np.array([tuning.lower, tuning.value, tuning.upper], dtype=float)
        size = abs(chosen[1]) or high - low
        low = np.nanmin(
            [max(low, np.fmin(chosen[1] - 0.35 * size, chosen[0] - 0.1 * size)), *chosen]
        )
        high = np.nanmax(
            [min(high, np.fmax(chosen[1] + 0.35 * size, chosen[2] + 0.1 * size)), *chosen]
        )
        chosen = np.where(np.isnan(chosen), [-np.inf, 0, np.inf], chosen)
        x, others = Scale(label, low, high), others[:, (others[0] >= low) & (others[0] <= high)]
    else:  # all that were tried, which may span many powers of ten
        tried = np.unique(points["value"])
        x = Groups(label, [f"{value:.3g}" for value in tried], tried.tolist(), needs=0.03)
        at, others = np.searchsorted(tried, at), [np.searchsorted(tried, others[0]), others[1]]
    required, seen = points["required"].iloc[0], np.interp([low, high], curve[0], curve[1])
    inside = curve[1, (curve[0] >= low) & (curve[0] <= high)]
    y = Scale(
        selection.choices.label("y", "Probability"),
        min(*seen, *inside, *others[1], required - 0.05),
        1,
    )
    look = selection.look(name)
    mark = Curve(look=look, at=at, values=curve[1:], level=required, others=others, chosen=chosen)
    return Panel(x=x, y=y, mark=mark, heading=look.label, details=details)


def drawing(selection: Selection) -> Drawing:
    design, names = selection.design, _tuned(selection.design)
    names = [names[place] for place in selection.choices.several("procedure", names)] or names
    curves = design.results.read("tuning_curve", procedure=names)
    combinations = curves.get("combination", pd.Series("", curves.index))  # format 1 has none
    groups = list(curves.groupby(["procedure", combinations, "objective"], sort=False))
    if not groups:
        raise InputError("no value was tried for it", place=(Option("procedure"),))
    kept, panels = groups[: 2 * _MOST_PANELS], []
    for (name, combination, _), points in kept:
        tuning = next(one for one in design.tunings[name] if one.combination == combination)
        panels.append(_panel(selection, name, tuning, points.sort_values("value")))
    most = max(one.replicates for name in names for one in design.tunings[name])
    note = sentences(
        f"Each point rests on up to {most:,} replicates. Bands are 95 % Monte Carlo intervals. The "
        "dashed line is the required probability, and the upright one the tuned value",
        f"Only {len(kept)} of {len(groups)} curves are drawn" if len(kept) < len(groups) else "",
    )
    subject = "The probability of meeting each objective, at the values that the tuning tried"
    return Drawing(
        caption=sentences(subject, note),
        data=lambda: pd.concat(points for _, points in kept),
        draw=selection.chart([[panels]], note, least=1.5),
    )
