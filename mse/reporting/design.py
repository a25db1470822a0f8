"""A stored study as tidy rows, and the respects in which its scenarios differ.

Every table and figure of a report is a selection from `Design.outcomes` or `Design.verdicts`, or
from a stored table, by way of the scenario that stands at some values of the `dimensions`.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.reporting.words import in_scenario, scenario_name, setting_name, subpopulation_name
from mse.studies.model import Procedure, Tuned
from mse.studies.values import Label, text_of

if TYPE_CHECKING:
    from mse.store.results import StoredResults

INITIAL_STATUS, INTERVAL = "population.initial_status", "survey.interval"
SCENARIO = "scenario"  # the dimension whose values are the base case and each change to it
PLACE = ["scenario", "procedure", "subpopulation"]
DEPLETED = 0.3  # the status from which Wade (1998) tests recovery
MOST_PROCEDURES = 24  # in the report's figures, and its tables with a column for each
MOST_SUBPOPULATIONS = 3  # in the report's figures
# A verdict's grade. In the middle two, the required probability is within Monte Carlo error.
FAILS, NEARLY_MEETS, NARROWLY_MEETS, MEETS = range(4)
_OF_A_VERDICT = [
    *("objective", "required", "probability", "probability_se", "lower", "upper", "met"),
    *("replicates", "joint_probability", "level", "mean_margin", "warning"),
]

Point = Mapping[str, str]  # the change, and the text of each of the grid's settings


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def graded(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows like those of `objectives`, with their `grade` and the probability they have to `spare`.

    Their `replicates` become `judged`. A verdict that rests on none is not a close one.
    """
    close = (rows["lower"] <= rows["required"]) & (rows["required"] <= rows["upper"])
    close &= rows["replicates"] != 0
    grade = np.where(rows["met"], MEETS - close, FAILS + close)
    spare = rows["probability"] - rows["required"]
    return rows.rename(columns={"replicates": "judged"}).assign(grade=grade, spare=spare)


def _finished(procedure: Procedure) -> list[Tuned]:
    """Its tunings, own or borrowed, but for any in which it broke."""
    return [tuning for tuning in procedure.tunings if tuning.outcome]


@dataclass(frozen=True)
class Dimension:
    """One respect in which scenarios differ: a setting of `[grid]` or `[vary]`, or the change.

    Attributes:
        values: Rising, if they are numbers.
        axis, places: What each value sets in a `Point`, and to what.
    """

    key: str
    values: Sequence[Any]
    axis: str
    places: Sequence[str]

    @classmethod
    def of(cls, key: str, axis: str, values: Mapping[str, Any]) -> Dimension:
        places = list(values)
        if all(map(is_number, values.values())):
            places.sort(key=values.__getitem__)
        return cls(key, [values[place] for place in places], axis, places)

    @property
    def title(self) -> str:
        return "Scenario" if self.key == SCENARIO else setting_name(self.key)

    @property
    def labels(self) -> list[str]:
        return [text_of(value) for value in self.values]

    @property
    def numeric(self) -> bool:
        return all(map(is_number, self.values))

    def at(self, index: int) -> Point:
        return {self.axis: self.places[index]} if self.axis else {}

    def only(self, indices: Sequence[int]) -> Dimension:
        values, places = ([own[i] for i in indices] for own in (self.values, self.places))
        return replace(self, values=values, places=places)


NO_DIMENSION = Dimension("", [""], "", [""])


class Design:
    """A study's changes, crossed with its grid; and what each procedure did in them.

    Attributes:
        complete: False if it has only been tuned, or its `grid` is not wanted.
        dimensions: By key: the grid's, then those of `[vary]`, then the changes as a whole.
        point: That of the base case: the scenario that is shown unless another is asked for.
    """

    def __init__(self, results: StoredResults, *, grid: bool = True) -> None:
        self.results, self.record = results, results.record
        record = self.record
        self.complete = grid and "summary" in results.tables
        self.tunings = {one.name: _finished(one) for one in record.procedures if _finished(one)}
        self.unfished = record.procedures[0].name
        self._names: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
        for one in record.scenarios:
            values = (text_of(one.changes.get(key, one.settings.get(key))) for key in record.grid)
            self._names[one.change][*values] = one.name
        self.point = {SCENARIO: next(iter(record.changes))}
        self.point |= {
            key: text_of(self._usual(key, values)) for key, values in record.grid.items()
        }
        found = [
            Dimension.of(k, k, {text_of(v): v for v in values}) for k, values in record.grid.items()
        ]
        self.dimensions = {one.key: one for one in (*found, *self._among_changes())}

    def _usual(self, key: str, values: list[Any]) -> Any:
        """Among a grid's values, the study's own, or the default, or the nearest to that."""
        usual = self.record.usual.get(key)
        if usual in values:
            return usual
        if key == INITIAL_STATUS:
            return min(values, key=lambda value: abs(np.mean(value) - np.mean(usual or DEPLETED)))
        if all(map(is_number, [usual, *values])):
            return min(values, key=lambda value: abs(value - usual))
        return values[0]

    def _among_changes(self) -> list[Dimension]:
        """Each setting that some changes move alone, and then all the changes by name."""
        record = self.record
        if len(self._names) < 2:
            return []
        alone: dict[str, dict[str, Any]] = defaultdict(dict)
        for change in self._names:
            if key := self.moves_only(change):
                name = next(iter(self._names[change].values()))
                alone[key][change] = record.scenario(name).changes[key]
        found = []
        for key, values in alone.items():
            usual = record.settings.get(key)
            if usual is not None and usual not in values.values():
                values = {self.point[SCENARIO]: usual, **values}
            places = {text_of(value): change for change, value in values.items()}.values()
            if len(places) > 1:
                found.append(Dimension.of(key, SCENARIO, {one: values[one] for one in places}))
        names = {change: scenario_name(record.changes[change]) for change in self._names}
        return [*found, Dimension.of(SCENARIO, SCENARIO, names)]

    def moves_only(self, change: str) -> str | None:
        """The setting that a change moves, if it moves just one besides the grid's."""
        scenario = self.record.scenario(next(iter(self._names[change].values())))
        own = scenario.changes.keys() - self.record.grid.keys()
        return own.pop() if len(own) == 1 else None

    def scenario(self, moves: Point | None = None, along: Collection[str] = ()) -> str | None:
        """The name of the base case after these moves.

        A change may fix a setting that the grid varies, and then has its own value of it. But if
        that setting is one that the caller goes `along`, it has no scenario at any other value.
        """
        point, keys = {**self.point, **(moves or {})}, list(self.record.grid)
        names, wanted = self._names[point[SCENARIO]], [point[key] for key in keys]
        if tuple(wanted) not in names:
            for place, values in enumerate(map(set, zip(*names, strict=True))):
                if len(values) == 1 and keys[place] not in along:
                    wanted[place] = values.pop()
        return names.get(tuple(wanted))

    @functools.cached_property
    def base(self) -> str:
        return self.scenario() or self.record.scenarios[0].name

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """Those of the base case."""
        if self.complete:
            return self.record.scenario(self.base).settings
        return self.record.usual | self.record.settings

    def held(self, scenario: str, free: Collection[str] = ()) -> dict[str, Any]:
        """A scenario's initial status and settings of the grid, but for the `free` ones."""
        settings = self.record.scenario(scenario).settings
        keys = [INITIAL_STATUS, *self.record.grid]
        return {k: settings[k] for k in keys if k not in free and settings.get(k) is not None}

    @property
    def crossed(self) -> list[Dimension]:
        """The settings of the grid that have more than one value."""
        return [one for one in self.dimensions.values() if one.axis != SCENARIO and one.values[1:]]

    def base_of(self, dimension: Dimension) -> int | None:
        """The index of the value that a dimension has in the base case, if it has one."""
        place = self.point.get(dimension.axis)
        return dimension.places.index(place) if place in dimension.places else None

    def thinned(self, dimension: Dimension, most: int) -> Dimension:
        """With at most `most` of its values, evenly spread, and always with the base case's."""
        count = len(dimension.values)
        kept = np.linspace(0, count - 1, min(count, most)).round().astype(int)
        if (base := self.base_of(dimension)) is not None:
            kept[np.abs(kept - base).argmin()] = base
        return dimension.only(kept.tolist())

    @functools.cached_property
    def verdicts(self) -> pd.DataFrame:
        """The table `objectives`, graded. What an old format lacks is NaN."""
        stored = self.results.columns("objectives")
        wanted = [*PLACE, *_OF_A_VERDICT]
        rows = self.results.read("objectives", columns=[name for name in wanted if name in stored])
        return graded(rows.reindex(columns=wanted))

    @functools.cached_property
    def outcomes(self) -> pd.DataFrame:
        """The table `summary`, with the verdict on each row's objective nearest to failing."""
        weakest = self.verdicts.sort_values(["grade", "spare"]).drop_duplicates(PLACE)
        return self.results.summary_today.merge(weakest, "left", PLACE, suffixes=("_mean", ""))

    @functools.cached_property
    def grades(self) -> pd.DataFrame:
        """By scenario and procedure: the worst over its objectives and subpopulations.

        It fails where no value could be tuned. It is NaN where it broke, or was not meant to run.
        """
        rows = self.outcomes.groupby(["scenario", "procedure"])["grade"].min().unstack()
        names = [scenario.name for scenario in self.record.scenarios]
        rows = rows.reindex(index=names, columns=self.procedures).astype(float)
        for name in self.tunings.keys() & set(self.procedures):
            own, scenarios = self.record.procedure(name), self.record.scenarios
            untuned = [own.is_meant_for(one) and not own.has_rule_in(one) for one in scenarios]
            rows.loc[untuned, name] = FAILS
        return rows

    def where_tuned(self, procedure: str, tuning: Tuned) -> str:
        """Where a tuning was hardest, by how that differs from this study's base case."""
        case, lender = tuning.case(tuning.binding), self.record.procedure(procedure).borrowed
        own = case.scenarios[0].settings
        # The name of a scenario or a reference set stands for all that it sets.
        keys = self.record.grid if case.label.pooled or case.label.typed else own
        other = {key: own[key] for key in keys if key in own and own[key] != self.settings.get(key)}
        label = case.label.at(other)
        where = in_scenario(label)
        if lender and lender.folder:
            where = f"in {lender.folder}" + ("" if label == Label() else f", {where}")
        return where + (f", the hardest of {len(tuning.cases):,}" if tuning.cases[1:] else "")

    @functools.cached_property
    def procedures(self) -> list[str]:
        """The run without bycatch, then each procedure that has results in a scenario."""
        simulated = set(self.outcomes["procedure"].unique())
        return [one.name for one in self.record.procedures if one.name in simulated]

    @property
    def shown(self) -> list[str]:
        """The procedures that the report shows. With no other, that is the run without bycatch."""
        return self.procedures[1 : MOST_PROCEDURES + 1] or self.procedures

    @functools.cached_property
    def subpopulations(self) -> int:
        """How many there are, in the scenario that has most."""
        return int(self.outcomes["subpopulation"].max()) + 1

    @functools.cached_property
    def lowest_first(self) -> list[int]:
        """The subpopulations, from the one that ends lowest in the base case."""
        base = self.outcomes[self.outcomes["scenario"] == self.base]
        ends = base.groupby("subpopulation")["final_status_q05"].agg(["min", "sum"])
        return list(ends.reindex(range(self.subpopulations)).sort_values(["min", "sum"]).index)

    @property
    def shown_subpopulations(self) -> list[int]:
        return sorted(self.lowest_first[:MOST_SUBPOPULATIONS])

    def subpopulation_label(self, subpopulation: int) -> str:
        """Empty if the study has only one."""
        if self.subpopulations == 1:
            return ""
        return subpopulation_name(self.record, int(subpopulation), "Subpopulation ")
