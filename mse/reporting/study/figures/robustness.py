"""Each change against the base case, with a panel for each procedure."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import probability_text, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.study.design import SCENARIO, Design
from mse.reporting.study.figures import charts, outcomes
from mse.reporting.study.figures.selection import FigureSelection, frame_of, sheets
from mse.reporting.study.grading import MARKS
from mse.reporting.study.trials import Arrays, Trials

NAME = "robustness"
_MOST_PROCEDURES = 3  # in one of the report's figures
_MOST_CHANGES = 40


def views(design: Design) -> Iterator[View]:
    """Nothing if the study has no `[vary]` or `[[scenario]]`."""
    if SCENARIO in design.dimensions:
        yield from sheets(design, NAME, drawing, _MOST_PROCEDURES)


def _verdicts(own: Arrays) -> list[str]:
    columns = (own[name][:, -1] for name in ("probability", "required", "grade"))
    return [
        "" if np.isnan(grade) else f"{probability_text(chance, required, 3)}{MARKS[int(grade)]}"
        for chance, required, grade in zip(*columns, strict=True)
    ]


def _lowest(design: Design, scenarios: list[int]) -> list[int]:
    """The base case, and as many of the changes that end lowest as there is room for."""
    final = Trials(design, scenarios, design.shown).summary("final_status_q05")["final_status_q05"]
    lowest = np.nan_to_num(np.fmin.reduce(final[1:], axis=2)).mean(axis=1)
    return sorted([0, *(1 + np.argsort(lowest, kind="stable")[:_MOST_CHANGES]).tolist()])


def drawing(design: Design, choices: Choices) -> Drawing:
    selection = FigureSelection(design, choices)
    changes = selection.first_free([design.dimensions[SCENARIO]])
    if changes is None:
        raise InputError(
            "this figure shows every change, so none can be held", place=(Option("hold"),)
        )
    procedures, stock = selection.procedures(design.shown), selection.subpopulation()
    every = [selection.scenario((changes, index)) for index in range(len(changes.values))]
    kept = _lowest(design, every)
    scenarios = [every[index] for index in kept]
    trials = Trials(design, scenarios, list(dict.fromkeys([0, *procedures])))
    whole, aims = trials.outcomes() | trials.weakest(), trials.objectives()
    quantities = outcomes.quantities_of(selection, ["status", "delay"], scenarios, procedures)
    looks, facets = selection.looks(trials.procedures), []
    for place in map(trials.procedures.index, procedures):
        pair = sorted({0, place})
        own = {name: values[:, pair, stock] for name, values in whole.items()}
        facets.append(
            charts.Facet(
                title=looks[place].label,
                outcomes=own,
                looks=[looks[index] for index in pair],
                objectives=aims[place],
                verdicts=_verdicts(own),
            )
        )
    shown = [facet.outcomes for facet in facets]
    note = sentences(
        outcomes.facts(selection, scenarios, quantities, shown),
        f"Of {len(every) - 1:,} changes, these end lowest" if len(kept) < len(every) else "",
        "Beside each row is the probability of meeting the objective (of several, the nearest to "
        "failing), with ? if the verdict is within Monte Carlo error",
    )
    title = selection.subpopulation_title(stock)
    chart = charts.Chart(
        facets=facets,
        quantities=quantities,
        groups=[selection.value_name((changes, index)) for index in kept],
        counted=outcomes.counts_differ(quantities, shown),
        frame=frame_of(choices, note, title),
    )
    names = [*(name for one in quantities for name in one.columns()), "probability", "required"]
    subject = "under each change to the base case"
    return Drawing(
        caption=sentences(title, outcomes.caption(subject, quantities, shown, note)),
        data=functools.partial(trials.table, {name: whole[name] for name in names}, [stock]),
        draw=functools.partial(charts.in_rows, chart),
    )
