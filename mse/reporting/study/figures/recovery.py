"""Recovery delay and final status against any setting: after Winship & Hammond's Fig. 12."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import capitalised
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.study.design import (
    INITIAL_STATUS,
    SCENARIO,
    Design,
    Dimension,
    Move,
    is_number,
    pages,
)
from mse.reporting.study.figures import charts, outcomes
from mse.reporting.study.figures.looks import ProcedureLook
from mse.reporting.study.figures.selection import FigureSelection, frame_of
from mse.reporting.study.trials import Arrays, Trials
from mse.reporting.words import parameter_name, setting_phrase
from mse.studies.values import text_of

NAME, SWEEP = "recovery-delay", "sweep"
_PROCEDURE = "procedure"  # as a choice of panels
_MOST_PROCEDURES = 8  # in one of the report's figures
_MOST_GROUPS = 25
MOST_PANELS = 6
_MOST_ROWS = 30  # for the scenarios to be shown unasked


def views(design: Design) -> Iterator[View]:
    """One against the scenarios, and one against each setting that a procedure sweeps."""
    for ending, page in pages(design.shown, _MOST_PROCEDURES):
        yield View(NAME, functools.partial(drawing, design, sorted({0, *page})), ending=ending)
    make = functools.partial(drawing, design, design.shown)
    for number, parameter in enumerate(_swept(design), 1):
        yield View(SWEEP, make, {"x": parameter}, "" if number == 1 else f"-{number}")


def _swept(design: Design) -> list[str]:
    sweeps = [design.record.procedure(name).sweep for name in design.procedures]
    return list(dict.fromkeys(key for sweep in sweeps if sweep for key in sweep.values))


@dataclass(frozen=True, kw_only=True)
class Groups:
    """What stands along the axis.

    Attributes:
        steps: The moves to each group's scenario.
        members: The procedure of each group and series, or -1 where there is none.
    """

    names: list[str]
    values: list[float]  # empty unless they are numbers
    steps: list[list[Move]]
    members: list[list[int]]
    looks: list[ProcedureLook]
    axis: str
    subject: str


def by_scenario(selection: FigureSelection, x: Dimension | None, procedures: list[int]) -> Groups:
    steps = selection.steps(x, _MOST_GROUPS)
    names, values, axis, subject = [""], [], "", "under each procedure"
    if x is not None:
        names, axis = (
            [selection.value_name(move) for (move,) in steps],
            selection.axis_title("x", x),
        )
        subject = "by scenario" if x.key == SCENARIO else f"against {setting_phrase(x.key)}"
        if x.numeric:
            values = [x.values[index] for ((_, index),) in steps]
        elif x.key != SCENARIO:
            names = [selection.panel_title(step) for step in steps]
    return Groups(
        names=names,
        values=values,
        steps=steps,
        members=[procedures] * len(steps),
        looks=selection.looks(procedures),
        axis=axis,
        subject=subject,
    )


def _by_parameter(selection: FigureSelection, parameter: str) -> Groups:
    """A series for each procedure that sweeps it, at each value of whatever else it sweeps."""
    design, choices = selection.design, selection.choices
    families: dict[str, dict[str, int]] = {}
    values, origins = {}, {}
    for index, name in enumerate(design.procedures):
        sweep = design.record.procedure(name).sweep
        if sweep and parameter in sweep.values:
            others = [
                f"{parameter_name(key)} = {text_of(value)}"
                for key, value in sweep.values.items()
                if key != parameter
            ]
            family, text = ", ".join([sweep.of, *others]), text_of(sweep.values[parameter])
            families.setdefault(family, {})[text] = index
            values[text], origins[family] = sweep.values[parameter], sweep.of
    known = list(dict.fromkeys(origins.values()))
    wanted = [known[place] for place in choices.several("procedure", known)] or known
    shown = [family for family in families if origins[family] in wanted]
    names = list(dict.fromkeys(text for family in shown for text in families[family]))
    numeric = all(is_number(values[name]) for name in names)
    if numeric:
        names.sort(key=values.__getitem__)
    title = choices.label(parameter, capitalised(parameter_name(parameter)))
    return Groups(
        names=names if numeric else [f"{title} = {name}" for name in names],
        values=[values[name] for name in names] if numeric else [],
        steps=[[]] * len(names),
        members=[[families[family].get(name, -1) for family in shown] for name in names],
        looks=[
            ProcedureLook.of(choices.label(name, name), list(families).index(name))
            for name in shown
        ],
        axis=choices.label("x", title),
        subject=f"against {parameter_name(parameter)}",
    )


def _axes(selection: FigureSelection, usual: list[int]) -> tuple[Groups, Dimension | str | None]:
    """Left to itself it takes initial status, or the grid; and panels, if the grid has more."""
    design = selection.design
    x = selection.asked("x", besides=_swept(design))
    panels = selection.asked("panels", besides=[_PROCEDURE])
    if isinstance(x, str):
        return _by_parameter(selection, x), panels
    procedures = selection.procedures(usual)
    if x is None:
        candidates = [design.dimensions.get(INITIAL_STATUS), *design.crossed]
        if len(design.changes) * len(procedures) <= _MOST_ROWS:
            candidates.append(design.dimensions.get(SCENARIO))
        x = selection.first_free(candidates)
        if panels is None and design.subpopulations == 1:
            panels = selection.first_free(design.crossed)
    return by_scenario(selection, x, procedures), panels


def drawing(design: Design, procedures: list[int], choices: Choices) -> Drawing:
    """`procedures` are those to show unless others are chosen."""
    selection = FigureSelection(design, choices)
    groups, panels = _axes(selection, procedures)
    steps = selection.steps(panels if isinstance(panels, Dimension) else None, MOST_PANELS)
    stocks = selection.subpopulations(design.shown_subpopulations)
    rows = np.array([[selection.scenario(*a, *b) for b in groups.steps] for a in steps])
    members = np.array(groups.members)
    scenarios, procedures = np.unique(rows).tolist(), np.unique(members[members >= 0]).tolist()
    usual = ["delay", "bycatch" if choices.gives("x") and not groups.steps[0] else "status"]
    quantities = outcomes.quantities_of(selection, usual, scenarios, procedures)
    series = list(range(len(groups.looks)))
    if all(quantity.column != "final_status" for quantity in quantities):
        # Without bycatch there is no delay and no bycatch to draw.
        series = [place for place in series if members[0, place] != 0] or series
    pieces = [series]
    if panels == _PROCEDURE:
        pieces = [[place] for place in series if members[0, place] != 0] or pieces
    used = members[:, [place for piece in pieces for place in piece]]
    trials = Trials(design, scenarios, np.unique(used[used >= 0]).tolist())
    whole = trials.outcomes()
    facets = []
    for stock, (step, own), piece in itertools.product(
        stocks, zip(steps, rows, strict=True), pieces
    ):
        looks = [groups.looks[place] for place in piece]
        titles = [selection.subpopulation_title(stock), selection.panel_title(step)]
        if panels == _PROCEDURE:
            titles.append(looks[0].label)
        gathered = _gathered(trials, whole, own, members[:, piece], stock)
        title = "; ".join(filter(None, titles))
        facets.append(charts.Facet(title=title, outcomes=gathered, looks=looks))
    shown = [facet.outcomes for facet in facets]
    if not any((one["judged"] > 0).any() for one in shown):
        raise InputError("nothing was simulated for these choices", place=(Option("procedure"),))
    note = outcomes.facts(selection, scenarios, quantities, shown)
    chart = charts.Chart(
        facets=facets,
        quantities=quantities,
        groups=groups.names,
        values=groups.values,
        axis=groups.axis,
        counted=outcomes.counts_differ(quantities, shown),
        keyed=panels != _PROCEDURE,
        frame=frame_of(choices, note),
    )
    plotted = {name: whole[name] for quantity in quantities for name in quantity.columns()}
    return Drawing(
        caption=outcomes.caption(groups.subject, quantities, shown, note),
        data=functools.partial(trials.table, plotted, stocks),
        draw=functools.partial(charts.against_number if groups.values else charts.in_rows, chart),
    )


def _gathered(
    trials: Trials, whole: Arrays, scenarios: np.ndarray, members: np.ndarray, stock: int
) -> Arrays:
    """Arrays of group × series, for each group's scenario and each series' procedure in it."""
    rows = np.searchsorted(trials.scenarios, scenarios)[:, None]
    columns = np.searchsorted(trials.procedures, members)
    gathered = {name: values[rows, columns, stock] for name, values in whole.items()}
    for values in gathered.values():
        values[members < 0] = np.nan
    return gathered
