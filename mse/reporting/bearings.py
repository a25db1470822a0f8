"""What each procedure bears: how far one setting can go before it fails its objective.

The answer comes from the table `break_even`; or for a setting that was not searched, from the two
values of the grid between which the verdict turns.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.sections import ReportSection
from mse.drawing.words import NO_BREAK, capitalised, listed, number, sentences
from mse.reporting.cautions import of_searches
from mse.reporting.design import (
    FAILS,
    INTERVAL,
    NARROWLY_MEETS,
    NEARLY_MEETS,
    NO_DIMENSION,
    SCENARIO,
    Design,
    Dimension,
)
from mse.reporting.words import procedure_name, setting_phrase, settings_phrase

_MOST_COLUMNS = 8


def searches(design: Design, *, own_only: bool) -> pd.DataFrame:
    """The table `break_even`, with each search under every scenario that shares it.

    A scenario that only sets the very setting searched shares the base case's search. With
    `own_only` it is left out, as it would seem to have been tested.
    """
    record, found = design.record, []
    for row, search in enumerate(record.searches):
        judged = all(note.code != "none-judged" for note in search.notes)
        for name in search.scenarios:
            if not own_only or design.moves_only(record.scenario(name).change) != search.setting:
                found.append((name, row, judged))
    rows = pd.DataFrame(found, columns=["scenario", "row", "judged"])
    return rows.join(design.results.break_even.drop(columns="scenario"), on="row")


def _searched(row: Any) -> tuple[str, str]:
    """What a search found, and its interval."""
    if not row.judged:
        return "none judged", ""
    if row.outcome != "found":
        how_many = "all" if row.outcome == "always-met" else "none"
        return f"{how_many} of {row.range_low:g} to {row.range_high:g}", ""
    below = row.met_when == "below"
    if not pd.isna(row.other_value):
        first, second = sorted((row.value, row.other_value))
        inside = below == (row.value == second)
        return f"{'only' if inside else 'not'} from {number(first)} to {number(second)}", ""
    ends = ("open" if math.isnan(end) else number(end) for end in (row.lower, row.upper))
    interval = " to ".join(ends).replace(" ", NO_BREAK)
    return f"{'up' if below else 'down'} to {number(row.value)}", f" ({interval})"


def on_grid(values: Sequence[float], grades: Any) -> str:
    """From a procedure's grade at each of a setting's rising values. ? marks a close verdict."""
    if np.isnan(grades).any():
        return ""
    met = grades >= NARROWLY_MEETS
    if met.all() or (grades == FAILS).all():
        return f"{'all' if met.all() else 'none'} of {values[0]:g} to {values[-1]:g}"
    pairs = zip(values, np.isin(grades, (NEARLY_MEETS, NARROWLY_MEETS)), strict=True)
    marks = np.array([f"{value:g}{'?' if close else ''}" for value, close in pairs])
    turns = np.flatnonzero(np.diff(met))
    if len(turns) != 1:
        return f"only {listed(marks[met], 99)}" if met.any() else f"not {listed(marks)}"
    before, after = marks[turns[0] : turns[0] + 2]
    return f"up to {before}, not {after}" if met[0] else f"down to {after}, not {before}"


@dataclass(frozen=True)
class Bearing:
    """What the procedures bear of one setting.

    Attributes:
        in_base_case: By procedure, and empty where it could not be judged.
        section: The same at each value of another setting: the survey interval, if that varies.
    """

    key: str
    in_base_case: dict[str, str]
    section: ReportSection | None


def bearings_of(design: Design) -> Iterator[Bearing]:
    """For each setting that was searched, and each of the grid's at which a verdict turns."""
    record, lines = design.record, {one.key: one for one in design.crossed if one.numeric}
    procedures = design.procedures[1:]
    # The survey interval comes last, as the others are told by it.
    for key in sorted({**record.break_even, **lines}, key=lambda key: key == INTERVAL):
        others = [design.dimensions.get(INTERVAL), *design.crossed, design.dimensions.get(SCENARIO)]
        by = next((one for one in others if one and one.key != key and one.values[1:]), None)
        if by is None or (key == INTERVAL and key not in record.break_even):
            by = NO_DIMENSION
        by = design.thinned(by, _MOST_COLUMNS)
        if key in record.break_even:
            cells = _from_searches(design, key, by)
        else:
            cells = _from_grid(design, lines[key], by)
        if not cells:
            continue
        base = design.base_of(by) or 0
        in_base_case = {name: cells.get((name, base), ("", ""))[0] for name in procedures}
        yield Bearing(
            key,
            in_base_case,
            _section(design, key, by, cells) if by.key or key in record.break_even else None,
        )


_Cells = dict[tuple[str, int], tuple[str, str]]  # by procedure and column: a text, and its interval


def _from_searches(design: Design, key: str, by: Dimension) -> _Cells:
    columns = {design.scenario(by.at(index), [by.key]): index for index in range(len(by.values))}
    rows = searches(design, own_only=by.axis == SCENARIO)
    rows = rows[(rows["setting"] == key) & rows["scenario"].isin(columns)]
    return {(row.procedure, columns[row.scenario]): _searched(row) for row in rows.itertuples()}


def _from_grid(design: Design, line: Dimension, by: Dimension) -> _Cells:
    """Nothing unless some verdict turns. A rule that is tuned for each value moves with it."""
    cells, turns = {}, False
    for column in range(len(by.values)):
        points = ({**by.at(column), **line.at(index)} for index in range(len(line.values)))
        table = design.grades.reindex([design.scenario(at, [line.key, by.key]) for at in points])
        for name in design.procedures[1:]:
            if not any(line.key in one.tuned_for for one in design.tunings.get(name, ())):
                grades = table[name].to_numpy()
                turns |= bool((grades == FAILS).any() and (grades >= NARROWLY_MEETS).any())
                cells[name, column] = on_grid(line.values, grades), ""
    return cells if turns else {}


def _section(design: Design, key: str, by: Dimension, cells: _Cells) -> ReportSection:
    procedures = [one for one in design.procedures if any(one == p for p, _ in cells)]
    heads = by.labels
    title = f"{capitalised(setting_phrase(key))} that each procedure bears"
    if by.key == INTERVAL:
        heads = ["A survey every year" if one == "1" else f"Every {one} years" for one in heads]
        title += ", by how often surveys come"
    elif by.key != SCENARIO:
        heads = [
            capitalised(settings_phrase({by.key: one})) if by.key else "Bears" for one in heads
        ]
    table = {"Procedure": [procedure_name(design.record.procedure(name)) for name in procedures]}
    for column in sorted({column for _, column in cells}):
        table[heads[column]] = ["".join(cells.get((one, column), "")) or "–" for one in procedures]
    how = "In brackets are 95 % Monte Carlo intervals"
    if key not in design.record.break_even:
        how = "These are values of the grid, and [break_even] would find where between them the "
        how += "verdict turns. ? marks a verdict within Monte Carlo error"
    held = settings_phrase(design.held(design.base, [key, by.key]))
    note = sentences(held and f"With {held}", how, *of_searches(design, key))
    return ReportSection("bears", title, pd.DataFrame(table), note)
