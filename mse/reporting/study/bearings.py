"""What each procedure bears: how far one setting can go before it fails its objective.

The answer comes from the table `break_even`; or for a setting that was not searched, from the two
values of the grid between which the verdict turns.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mse.drawing.words import capitalised, listed, number, sentences
from mse.reporting.study.design import INTERVAL, SCENARIO, Design, Dimension, Move
from mse.reporting.study.grading import FAILS, NARROWLY_MEETS, UNJUDGED
from mse.reporting.words import setting_phrase, settings_phrase

if TYPE_CHECKING:
    from mse.evaluation.objectives import Objective
    from mse.reporting.study.verdicts import Verdicts

_MOST_ROWS = 12  # of a table
_MOST_PROCEDURES = 8


@dataclass(frozen=True)
class Crossing:
    """A value at which the verdict turns. An open end of its interval is infinite."""

    value: float
    lower: float
    upper: float
    met_below: bool


@dataclass(frozen=True, kw_only=True)
class FinishedSearch:
    """A row of the table `break_even`, searched from `low` to `high`."""

    row: int
    outcome: str
    low: float
    high: float
    crossings: list[Crossing]
    objectives: tuple[Objective, ...]
    judged: bool  # False if they are all of delay, and no replicate has a recovery


class Searches:
    """The searches, each under every scenario that shares it."""

    def __init__(self, design: Design) -> None:
        self._design, record = design, design.record
        self._found: dict[tuple[str, str, str], FinishedSearch] = {}
        rows = design.results.break_even.to_dict("records") if record.searches else []
        for place, (row, known) in enumerate(zip(rows, record.searches, strict=True)):
            below = row["met_when"] == "below"
            crossings = [_crossing(row, "", below), _crossing(row, "other_", not below)]
            low, high = record.break_even[known.setting]
            search = FinishedSearch(
                row=place,
                outcome=row["outcome"],
                low=low,
                high=high,
                crossings=[one for one in crossings if one and row["outcome"] == "found"],
                objectives=record.procedure(known.procedure).objectives,
                judged=all(note.code != "none-judged" for note in known.notes),
            )
            for scenario in known.scenarios:
                self._found[known.procedure, known.setting, scenario] = search

    def of(self, procedure: int, key: str, scenario: int) -> FinishedSearch | None:
        design = self._design
        return self._found.get((design.procedures[procedure], key, design.names[scenario]))


def _crossing(row: dict[str, Any], prefix: str, met_below: bool) -> Crossing | None:
    ends = np.array([row[prefix + name] for name in ("value", "lower", "upper")], dtype=float)
    value, lower, upper = np.where(np.isnan(ends), [np.nan, -np.inf, np.inf], ends).tolist()
    return None if math.isnan(value) else Crossing(value, lower, upper, met_below)


@dataclass(frozen=True, kw_only=True)
class Reach:
    """What one procedure bears of one setting, with all else held.

    Attributes:
        shape: It is met "up" or "down" to some value, at "all" or "none", or in some "other" way.
        ends: For "up" and "down", the values between which it surely turns. Else the range tried.
        brief: In a few words, for a table. `limit` is briefer still, with no word of its error.
        clause: In words that follow the procedure's name.
    """

    shape: Literal["up", "down", "all", "none", "other"]
    ends: tuple[float, float]
    brief: str
    clause: str
    limit: str = ""

    def tolerance(self, shape: str) -> tuple[float, float]:
        """The least and most that it may bear, signed so that more is more for that shape."""
        low, high = self.ends if shape == "up" else (-self.ends[1], -self.ends[0])
        return {"all": (high, math.inf), "none": (-math.inf, low)}.get(self.shape, (low, high))


def _throughout(met: bool, name: str, low: float, high: float) -> Reach:
    verb = "bears" if met else "fails at"
    return Reach(
        shape="all" if met else "none",
        ends=(low, high),
        brief=f"{'all' if met else 'none'} of {low:g} to {high:g}",
        clause=f"{verb} every {name} tried, from {low:g} to {high:g}",
    )


def _searched(search: FinishedSearch, name: str) -> Reach:
    if not search.judged:
        clause = f"is not tested by {name}, as no replicate has a recovery to delay"
        return Reach(
            shape="other", ends=(search.low, search.high), brief="none judged", clause=clause
        )
    if not search.crossings:
        return _throughout(search.outcome == "always-met", name, search.low, search.high)
    first, *second = sorted(search.crossings, key=lambda crossing: crossing.value)
    if second:
        span = f"from {number(first.value)} to {number(second[0].value)}"
        brief = f"not {span}" if first.met_below else f"only {span}"
        clause = f"fails with {name} {span}" if first.met_below else f"bears {name} only {span}"
        if first.met_below:
            clause += ", but not on either side of that"
        return Reach(shape="other", ends=(search.low, search.high), brief=brief, clause=clause)
    ends = ["open" if math.isinf(end) else number(end) for end in (first.lower, first.upper)]
    way: Literal["up", "down"] = "up" if first.met_below else "down"
    reach = f"{way} to {number(first.value)}"
    return Reach(
        shape=way,
        ends=(first.lower, first.upper),
        limit=reach,
        brief=f"{reach} ({ends[0]} to {ends[1]})",
        clause=f"bears {name} {reach} (95 % interval {ends[0]} to {ends[1]})",
    )


def _on_grid(dimension: Dimension, graded: Any) -> Reach | None:
    """From its grade at each of a setting's values. None if it lacks one."""
    name, values = setting_phrase(dimension.key), np.array(dimension.values, dtype=float)
    if (graded == UNJUDGED).any():
        return None
    met = graded >= NARROWLY_MEETS
    if met.all() or (graded == FAILS).all():
        return _throughout(bool(met.all()), name, values[0], values[-1])
    marks, words = (
        np.array([f"{value:g}{ends[grade]}" for value, grade in zip(values, graded, strict=True)])
        for ends in (("", "?", "?", ""), ("", " (borderline)", " (only just)", ""))
    )
    turns = np.flatnonzero(np.diff(met))
    if len(turns) != 1:
        brief, clause = f"not {listed(marks)}", f"fails with {name} of {listed(words[~met])}"
        if met.any():
            brief, clause = (
                f"only {listed(marks[met])}",
                f"{clause}, but bears {listed(words[met])}",
            )
        return Reach(shape="other", ends=(values[0], values[-1]), brief=brief, clause=clause)
    failing = values[graded == FAILS]
    way: Literal["up", "down"] = "up"
    last, first = turns[0], turns[0] + 1
    ends = (values[last], failing.min(initial=np.inf))
    if not met[0]:
        way, last, first = "down", first, last
        ends = (failing.max(initial=-np.inf), values[last])
    beyond = []
    if graded[first] != FAILS:
        beyond.append(f"is borderline at {values[first]:g}")
    if len(failing):
        beyond.append(f"fails at {failing[0] if way == 'up' else failing[-1]:g}")
    clause = listed([f"bears {name} {way} to {words[last]}", *beyond])
    if dimension.key == INTERVAL and len(failing):
        clause = (
            f"fails with {'less' if way == 'up' else 'more'} frequent surveys: years between them "
            f"may be {words[last]}, but not {words[first]}"
        )
    limit = f"{way} to {values[last]:g}"
    brief = f"{way} to {marks[last]}, not {marks[first]}"
    return Reach(shape=way, ends=ends, brief=brief, clause=clause, limit=limit)


@dataclass(frozen=True, kw_only=True)
class Bearing:
    """What the procedures bear of one setting, at each value of another.

    Attributes:
        by: That other one, with the labels of its `rows`, among which `base` is the base case's.
        reaches: By procedure, then by row. None where it could not be judged.
    """

    key: str
    searched: bool
    by: Dimension | None
    rows: list[str]
    base: int
    reaches: dict[str, list[Reach | None]]
    held: dict[str, Any]

    @property
    def title(self) -> str:
        return f"{capitalised(setting_phrase(self.key))} that each procedure bears"

    def table(self, procedures: Sequence[str]) -> list[list[str]]:
        """The headings, and then the rows."""
        lines = [[self.by.title if self.by else "", *procedures]]
        for place, label in enumerate(self.rows):
            cells = (self.reaches[name][place] for name in procedures)
            lines.append([label, *(reach.brief if reach else "–" for reach in cells)])
        return lines

    def note(self) -> str:
        how = (
            "The verdict turns between these values of the grid, and [break_even] would find "
            "where. ? marks a verdict within Monte Carlo error"
        )
        if self.searched:
            how = "In brackets are 95 % Monte Carlo intervals"
        return sentences(f"With {settings_phrase(self.held)}" if self.held else "", how)

    def clause(self, procedure: str) -> str:
        """What it bears in the base case, and how that changes with the survey interval."""
        reaches = self.reaches.get(procedure)
        if not reaches or (own := reaches[self.base]) is None:
            return ""
        known = [(row, one) for row, one in zip(self.rows, reaches, strict=True) if one]
        if self.by is None or self.by.key != INTERVAL or len(known) < 2:
            return own.clause
        return f"{own.clause}{_trend(known)}"


def _every(years: str) -> str:
    return "every year" if years == "1" else f"every {years} years"


def _trend(known: list[tuple[str, Reach]]) -> str:
    """A difference is claimed only if it is beyond Monte Carlo error."""
    shapes = {reach.shape for _, reach in known}
    if shapes in ({"all"}, {"none"}):
        return ", however frequent the surveys"
    shapes = shapes - {"all", "none"} or {"up"}
    if len(shapes) > 1 or shapes == {"other"}:
        return ""
    (shape,) = shapes
    least, most = zip(*(reach.tolerance(shape) for _, reach in known), strict=True)
    if max(least) < min(most):
        return ", and much the same at every survey interval"
    if least[0] < most[-1] and least[-1] < most[0]:
        return ", though that varies with the survey interval"
    how = "more" if least[0] >= most[-1] else "less"
    if max(most) - min(least) < 0.1 * abs(max(least)):
        how = f"a little {how}"
    (often, first), (seldom, last) = known[0], known[-1]
    return (
        f". It bears {how} with more frequent surveys: {first.limit or first.brief} with one "
        f"{_every(often)}, against {last.limit or last.brief} with one {_every(seldom)}"
    )


def bearings_of(design: Design, verdicts: Verdicts) -> list[Bearing]:
    """For each setting that was searched, and each of the grid's at which a verdict turns."""
    record, searches, found = design.record, Searches(design), []
    lines = {one.key: one for one in design.crossed if one.numeric}
    # The survey interval comes last, as the others are told by it.
    for key in sorted({**record.break_even, **lines}, key=lambda key: key == INTERVAL):
        others = [design.dimensions.get(INTERVAL), *design.crossed, design.dimensions.get(SCENARIO)]
        by = next((one for one in others if one and one.key != key and len(one.values) > 1), None)
        if key == INTERVAL:
            by = None
        kept = design.thinned(by, _MOST_ROWS) if by else []
        if by and by.key == SCENARIO:
            kept = [i for i in kept if not design.sets_only(design.scenario((by, i)), key)]
        steps: list[list[Move]] = [[(by, index)] for index in kept] if by else [[]]
        reaches, turns = {}, False
        for procedure in design.shown[:_MOST_PROCEDURES]:
            name, own = design.procedures[procedure], list[Reach | None]()
            for step in steps:
                if key in record.break_even:
                    search = searches.of(procedure, key, design.scenario(*step))
                    own.append(_searched(search, setting_phrase(key)) if search else None)
                elif key not in record.procedure(name).for_each:  # else the rule moves with it
                    indices = range(len(lines[key].values))
                    rows = [design.scenario(*step, (lines[key], index)) for index in indices]
                    graded = verdicts.grades[procedure, rows]
                    turns |= bool((graded == FAILS).any() and (graded >= NARROWLY_MEETS).any())
                    own.append(_on_grid(lines[key], graded))
            if any(own):
                reaches[name] = own
        if reaches and (key in record.break_even or turns):
            base = design.base_of(by) if by else None
            found.append(
                Bearing(
                    key=key,
                    searched=key in record.break_even,
                    by=by,
                    rows=[by.labels[index] for index in kept] if by else [""],
                    base=kept.index(base) if base in kept else 0,
                    reaches=reaches,
                    held=design.held(free=[key, by.key if by else ""]),
                )
            )
    return found
