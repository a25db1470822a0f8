"""From a user's choices for a figure to the rows that it shows."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.chart import Chart, Grid
from mse.drawing.marks import Look
from mse.drawing.views import NOTHING_TO_DRAW, Choices, Drawing, View
from mse.drawing.words import capitalised, listed, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.design import NO_DIMENSION, PLACE, SCENARIO, Design, Dimension
from mse.reporting.words import (
    label_phrase,
    procedure_name,
    setting_phrase,
    settings_phrase,
    status_note,
    subpopulation_name,
)
from mse.studies.values import column_name

MOST_PANELS = 6
Maker = Callable[["Selection"], Drawing]


def view(design: Design, kind: str, make: Maker, ending: str = "", **presets: Any) -> View:
    return View(kind, lambda choices: make(Selection(design, choices)), presets, ending)


def pages(items: Sequence[Any], most: int) -> Iterator[tuple[str, list[Any]]]:
    """Even shares of at most `most` items, each with the ending of its file's name."""
    shares = np.array_split(np.arange(len(items)), math.ceil(len(items) / most))
    for number, share in enumerate(shares, 1):
        yield "" if number == 1 else f"-{number}", [items[index] for index in share]


def sheets(design: Design, kind: str, make: Maker, most: int, **presets: Any) -> Iterator[View]:
    """The report's figures of a kind that shows one subpopulation, and `most` procedures."""
    for stock in design.shown_subpopulations:
        prefix = f"-subpopulation-{stock}" if design.subpopulations > 1 else ""
        presets["subpopulation"] = subpopulation_name(design.record, stock)
        for ending, page in pages(design.shown, most):
            yield view(design, kind, make, prefix + ending, procedure=page, **presets)


class Selection:
    """Gathers, as a figure asks, which dimensions it moves along and where the rest are held."""

    def __init__(self, design: Design, choices: Choices) -> None:
        self.design, self.record, self.choices = design, design.record, choices
        self._free: list[Dimension] = []
        self._left_out: list[str] = []

    @functools.cached_property
    def _held(self) -> list[Dimension]:
        """Each dimension that the user holds, with only that value."""
        dimensions, held = self.design.dimensions, list[Dimension]()
        for key, index in self.choices.held({k: v.labels for k, v in dimensions.items()}).items():
            self._refuse_clash(dimensions[key], "hold", held)
            held.append(dimensions[key].only([index]))
        return held

    @property
    def held(self) -> dict[str, str]:
        """The moves from the base case that the user asked for."""
        return {one.axis: one.places[0] for one in self._held}

    def _refuse_clash(self, dimension: Dimension, choice: str, used: list[Dimension]) -> None:
        for other in (one for one in used if one.axis == dimension.axis):
            cause = f"{dimension.key} is already held, or on another axis"
            if other.key != dimension.key:
                cause = f"the study did not cross {dimension.key} with {other.key}"
            raise InputError(cause, place=(Option(choice),))

    def asked(self, choice: str, besides: Sequence[str] = ()) -> Any:
        """The dimension that the user gave for an axis, or a name from `besides`, or None."""
        varied = {key: one for key, one in self.design.dimensions.items() if one.values[1:]}
        options = [*varied, *besides]
        if (place := self.choices.one(choice, options)) is None:
            return None
        if dimension := varied.get(options[place]):
            self._refuse_clash(dimension, choice, [*self._held, *self._free])
            self._free.append(dimension)
        return dimension or options[place]

    def first_free(self, *candidates: Dimension | str) -> Dimension:
        """For an axis that the user left open: the first that is neither held nor in use."""
        taken = {*self.held, *(one.axis for one in self._free)}
        for one in candidates:
            found = self.design.dimensions.get(one) if isinstance(one, str) else one
            if found and found.values[1:] and found.axis not in taken:
                self._free.append(found)
                return found
        return NO_DIMENSION

    def thinned(self, dimension: Dimension | None, most: int = MOST_PANELS) -> Dimension:
        """With the values that there is room for."""
        if dimension is None or len(dimension.values) <= most:
            return dimension or NO_DIMENSION
        what = "scenarios"
        if dimension.key != SCENARIO:
            what = f"values of {setting_phrase(dimension.key)}"
        self._left_out.append(f"{most} of {len(dimension.values):,} {what} are shown")
        return self.design.thinned(dimension, most)

    def procedures(self, usual: Sequence[str]) -> list[str]:
        known = self.design.procedures
        return [known[place] for place in self.choices.several("procedure", known)] or list(usual)

    def subpopulations(self, usual: Sequence[int]) -> list[int]:
        names = [subpopulation_name(self.record, i) for i in range(self.design.subpopulations)]
        return self.choices.subpopulations(names) or list(usual)

    def subpopulation(self) -> int:
        """For a figure that has room for only one."""
        first, *others = self.subpopulations(self.design.lowest_first[:1])
        if others:
            raise InputError("this figure takes only one", place=(Option("subpopulation"),))
        return first

    def scenarios(self, **along: Dimension) -> pd.DataFrame:
        """For each combination of these dimensions' values, its scenario and their indices."""
        dimensions, found = list(along.values()), []
        keys = [one.key for one in dimensions]
        for indices in itertools.product(*(range(len(one.values)) for one in dimensions)):
            moves = dict(self.held)
            for dimension, index in zip(dimensions, indices, strict=True):
                moves |= dimension.at(index)
            if name := self.design.scenario(moves, keys):
                found.append((name, *indices))
        return pd.DataFrame(found, columns=["scenario", *along])

    def rows(
        self, procedures: Sequence[str], stocks: Sequence[int], **along: Dimension
    ) -> pd.DataFrame:
        """Their rows of `Design.outcomes`, with a column of indices for each dimension."""
        scenarios, rows = self.scenarios(**along), self.design.outcomes
        wanted = zip(PLACE, (scenarios["scenario"], procedures, stocks), strict=True)
        rows = rows[np.all([rows[column].isin(values) for column, values in wanted], axis=0)]
        if rows.empty or set(rows["procedure"]) == {self.design.unfished} != set(procedures):
            cause = "nothing was simulated for these choices"
            raise InputError(cause, place=(Option("procedure"),), code=NOTHING_TO_DRAW)
        return rows.merge(scenarios, on="scenario", suffixes=("_mean", ""))

    def data(self, rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """For `--data`: these columns, after all that says whose each row is."""
        swept = (key for one in self.record.procedures if one.sweep for key in one.sweep.values)
        labels = [*PLACE, *self.design.results.columns("scenarios"), *map(column_name, swept)]
        return rows[[name for name in dict.fromkeys([*labels, *columns]) if name in rows]]

    def look(self, name: str) -> Look:
        """A procedure's place in the study file fixes its look, whichever others are shown."""
        if name == self.design.unfished:
            return Look(self.choices.label(name, "No bycatch"))
        entries = {
            one.name: one.sweep.of if one.sweep else one.name for one in self.record.procedures[1:]
        }
        family = list(dict.fromkeys(entries.values())).index(entries[name])
        label = self.choices.label(name, procedure_name(self.record.procedure(name)))
        return Look.of(label, family, list(entries).index(name))

    def subpopulation_title(self, subpopulation: int) -> str:
        if self.design.subpopulations == 1:
            return ""
        name = subpopulation_name(self.record, subpopulation)
        return self.choices.label(name, self.design.subpopulation_label(subpopulation))

    def axis_title(self, axis: str, dimension: Dimension) -> str:
        if not dimension.key:
            return ""
        return self.choices.label(axis, self.choices.label(dimension.key, dimension.title))

    def names(self, dimension: Dimension) -> list[str]:
        """Its values, as ticks."""
        if dimension.key == SCENARIO:
            return [self.choices.label(name, name) for name in dimension.labels]
        return dimension.labels

    def titles(self, dimension: Dimension) -> list[str]:
        """Its values, as they can stand alone."""
        if dimension.key in (SCENARIO, ""):
            return self.names(dimension)
        name = self.choices.label(dimension.key, capitalised(setting_phrase(dimension.key)))
        return [f"{name} = {label}" for label in dimension.labels]

    def objectives(self, rows: pd.DataFrame, procedure: str) -> list[str]:
        """What a procedure is judged by in these rows' scenarios, for the head of its panel."""
        verdicts = self.design.verdicts
        own = (verdicts["procedure"] == procedure) & verdicts["scenario"].isin(rows["scenario"])
        texts = list(verdicts.loc[own, "objective"].unique())
        return texts if len(texts) < 4 else [f"{len(texts)} objectives"]

    def setting_values(self, key: str, rows: pd.DataFrame) -> list[Any]:
        """The values that a numeric setting has in these rows' scenarios, rising."""
        return sorted({self.record.scenario(name).settings[key] for name in set(rows["scenario"])})

    def facts(self, rows: pd.DataFrame, besides: Sequence[str] = ()) -> str:
        """The length of the runs, and where everything that is not shown is held."""
        design, years = self.design, self.setting_values("years", rows)
        length = " to ".join(dict.fromkeys(f"{year:,}" for year in (years[0], years[-1])))
        free = [*besides, *(one.key for one in self._free)]
        at = [settings_phrase(design.held(design.scenario(self.held) or design.base, free))]
        if (change := self.held.get(SCENARIO)) not in (None, design.point[SCENARIO]):
            at.insert(0, label_phrase(self.record.changes[str(change)]))
        held = listed(filter(None, at))
        if held and SCENARIO in free:
            held += ", unless changed"
        runs = f"Runs of {length} years" + (f", with {held}" if held else "")
        return sentences(runs, *self._left_out, status_note(self.record))

    def chart(self, grids: Sequence[Grid], note: str, title: str = "", **options: Any) -> Chart:
        """With the user's own title and note, if they gave any."""
        title, note = self.choices.label("title", title), self.choices.label("note", note)
        return Chart(grids=grids, title=title, note=note, **options)
