"""How far a setting can go before each procedure fails, against another setting."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import listed, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.study.bearings import Searches
from mse.reporting.study.design import INTERVAL, SCENARIO, Design, is_number
from mse.reporting.study.figures import charts
from mse.reporting.study.figures.intervals import LEVELS, Band, Quantity
from mse.reporting.study.figures.recovery import MOST_PANELS, by_scenario
from mse.reporting.study.figures.selection import FigureSelection, frame_of
from mse.reporting.study.trials import Arrays
from mse.reporting.words import setting_phrase

if TYPE_CHECKING:
    from mse.reporting.study.bearings import FinishedSearch

NAME = "break-even"
_ALWAYS, _NEVER = Band("always\nmet"), Band("always\nfails")


def views(design: Design) -> Iterator[View]:
    if design.record.searches:
        yield View(NAME, functools.partial(drawing, design))


def _outcomes(
    key: str, found: Sequence[Sequence[FinishedSearch | None]], rises: bool, base: float
) -> Arrays:
    """Group × procedure. A search with no break-even lies beyond the end that its outcome means."""
    values = np.full((2, 3, len(found), len(found[0])), np.nan)
    for group, own in enumerate(found):
        for procedure, search in enumerate(own):
            if search is None:
                continue
            if search.outcome != "found":
                far = (search.outcome == "always-met") == rises
                values[0, :, group, procedure] = np.inf if far else -np.inf
            for number, crossing in enumerate(search.crossings):
                ends = np.clip([crossing.lower, crossing.upper], search.low, search.high)
                values[number, :, group, procedure] = ends[0], crossing.value, ends[1]
    arrays = {f"{key}_asked": np.full((*values.shape[2:], 1), base, dtype=float)}
    for number, name in enumerate((key, f"{key}_second")):
        arrays |= {f"{name}_{level}": values[number, i] for i, level in enumerate(LEVELS)}
    return arrays | {"judged": np.ones(values.shape[2:])}


def drawing(design: Design, choices: Choices) -> Drawing:
    selection, searches, record = FigureSelection(design, choices), Searches(design), design.record
    known = list(record.break_even)
    keys = [known[place] for place in choices.several("show", known)] or known
    x, panels = selection.dimension("x"), selection.dimension("panels")
    if x is None:
        candidates = [
            design.dimensions.get(INTERVAL),
            *design.crossed,
            design.dimensions.get(SCENARIO),
        ]
        x = selection.first_free([one for one in candidates if one and one.key not in keys])
    for choice, moved in (("x", x), ("panels", panels)):
        if moved and not (keys := [key for key in keys if key != moved.key]):
            raise InputError("a setting has no break-even against itself", place=(Option(choice),))
    procedures = selection.procedures(design.shown)
    groups, steps = by_scenario(selection, x, procedures), selection.steps(panels, MOST_PANELS)
    rows = [[selection.scenario(*a, *b) for b in groups.steps] for a in steps]
    outcomes: list[Arrays] = [{} for _ in steps]
    quantities, shown, sides = [], [], []
    points = 0
    for key in keys:
        # A scenario that sets this very setting has the base case's search, and none of its own.
        blank = {row for own in rows for row in own if design.sets_only(row, key)}
        if blank == set(itertools.chain(*rows)):
            blank = set()
        found = [
            [
                [None if row in blank else searches.of(p, key, row) for p in procedures]
                for row in own
            ]
            for own in rows
        ]
        points += len(procedures) * sum(row not in blank for row in itertools.chain(*rows))
        own = [search for panel in found for search in itertools.chain(*panel) if search]
        ways = {search.crossings[0].met_below for search in own if search.crossings}
        rises = ways != {False}
        base = record.scenarios[selection.scenario()].settings.get(key, np.nan)
        base = base if is_number(base) else np.nan
        for arrays, panel in zip(outcomes, found, strict=True):
            arrays |= _outcomes(key, panel, rises, base)
        name = setting_phrase(key)
        label = choices.label(key, f"Break-even {name}")
        quantities.append(
            Quantity(
                key,
                choices.label("y", label) if key == keys[0] else label,
                (0.8 * base, 1.2 * base) if ways else record.break_even[key],
                above=_ALWAYS if rises else _NEVER,
                below=_NEVER if rises else _ALWAYS,
                level="Base case",
            )
        )
        low, high = record.break_even[key]
        side = f"{name} from {low:g} to {high:g}"
        if len(ways) == 1:
            side += f" (met {'below' if rises else 'above'} the points)"
        shown += own
        sides.append(side)
    if not shown:
        raise InputError("no break-even was found for these choices", place=(Option("procedure"),))
    scenarios = list(itertools.chain(*rows))
    aims = {str(aim) for search in shown for aim in search.objectives}
    note = sentences(
        selection.facts(scenarios, besides=keys if len(keys) == 1 else ()),
        f"The objective is {aims.pop()}" if len(aims) == 1 else "Each has its own objective",
        f"Searched{', one at a time' if len(keys) > 1 else ''}: {listed(sides)}",
        f"Bars are 95 % Monte Carlo intervals, from {design.replicates:,} replicates",
        "A point is missing where the procedure has no result" if len(shown) < points else "",
        "At a hollow point the verdict turns again" if any(s.crossings[1:] for s in shown) else "",
    )
    chart = charts.Chart(
        facets=[
            charts.Facet(title=selection.panel_title(step), outcomes=arrays, looks=groups.looks)
            for step, arrays in zip(steps, outcomes, strict=True)
        ],
        quantities=quantities,
        groups=groups.names,
        values=groups.values,
        axis=groups.axis,
        counted=False,
        apart=0.04,
        frame=frame_of(choices, note),
    )
    return Drawing(
        caption=sentences(
            f"The value at which a procedure just meets its objective, {groups.subject}",
            note,
        ),
        data=lambda: design.results.break_even.iloc[sorted({search.row for search in shown})],
        draw=functools.partial(charts.against_number if groups.values else charts.in_rows, chart),
    )
