"""What a stored study compared: its procedures, and the respects in which its scenarios differ."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.reporting.words import scenario_name, setting_name, subpopulation_name
from mse.studies.values import text_of

if TYPE_CHECKING:
    from mse.store.results import StoredResults

INITIAL_STATUS, INTERVAL = "population.initial_status", "survey.interval"
SCENARIO = "scenario"  # the dimension whose values are the base case and each change to it
DEPLETED = 0.3  # the status from which Wade (1998) tests recovery
MOST_PROCEDURES = 24  # in the report's figures and its table of every scenario
MOST_SUBPOPULATIONS = 3  # in the report's figures


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def pages(items: Sequence[Any], most: int) -> Iterator[tuple[str, list[Any]]]:
    """Even shares of at most `most` items, each with the ending of its file's name."""
    shares = np.array_split(np.arange(len(items)), math.ceil(len(items) / most))
    for number, share in enumerate(shares, 1):
        yield "" if number == 1 else f"-{number}", [items[index] for index in share]


@dataclass(frozen=True, kw_only=True)
class Dimension:
    """One respect in which scenarios differ: a setting of `[grid]` or `[vary]`, or the change.

    Attributes:
        values: Rising, if they are numbers.
        axis, places: Where each value lies in `Design.rows`.
    """

    key: str
    values: list[Any]
    axis: int
    places: list[int]

    @classmethod
    def of(cls, key: str, axis: int, values: Mapping[int, Any]) -> Dimension:
        places = list(values)
        if all(map(is_number, values.values())):
            places.sort(key=values.__getitem__)
        return cls(key=key, values=[values[i] for i in places], axis=axis, places=places)

    @property
    def title(self) -> str:
        return "Scenario" if self.key == SCENARIO else setting_name(self.key)

    @property
    def labels(self) -> list[str]:
        return [text_of(value) for value in self.values]

    @property
    def numeric(self) -> bool:
        return all(map(is_number, self.values))


Move = tuple[Dimension, int]  # to the value at this index of a dimension


class Design:
    """The scenarios of a finished study: its changes, crossed with its grid.

    Attributes:
        procedures: The run without bycatch, then each procedure that has results in a scenario.
        changes: The base case, then each entry of `[vary]` and `[[scenario]]`.
        names: Every scenario's name.
        rows: The scenarios' places among those, as an array of change × each setting of the grid.
        dimensions: By key: the grid's, then those of `[vary]`, then the changes as a whole.
        base: The index in `rows` of the scenario that figures show unless asked for another.
    """

    def __init__(self, results: StoredResults) -> None:
        import pandas as pd  # late, as the workers that draw have no need of it

        self.results, self.record = results, results.record
        record, grid = self.record, self.record.grid
        self.replicates = record.replicates
        columns = ["scenario", "procedure", "subpopulation", "final_status_q05"]
        self._finals = results.read("summary", columns=columns)
        simulated = set(self._finals["procedure"].unique())
        self.procedures = [one.name for one in record.procedures if one.name in simulated]
        self.names = pd.Index([scenario.name for scenario in record.scenarios])
        shape = [len(values) for values in grid.values()]
        members: dict[str, list[int]] = {}
        for row, scenario in enumerate(record.scenarios):
            members.setdefault(scenario.change, []).append(row)
        # In advice, a change that sets one of the grid's own settings is not crossed with it.
        self.changes = [name for name, rows in members.items() if len(rows) == np.prod(shape)]
        self.rows = np.reshape([members[name] for name in self.changes], (-1, *shape))
        self.base = (0, *(self._usual(key, values) for key, values in grid.items()))
        self.dimensions = {
            key: Dimension.of(key, axis, dict(enumerate(values)))
            for axis, (key, values) in enumerate(grid.items(), 1)
        }
        self.dimensions |= {dimension.key: dimension for dimension in self._among_changes()}

    def _usual(self, key: str, values: list[Any]) -> int:
        """The place of the study's own value of a setting, or of its default, or of the nearest."""
        usual = self.record.usual.get(key)
        if usual in values:
            return values.index(usual)
        if key == INITIAL_STATUS:
            wanted = np.mean(usual or DEPLETED)
            return int(np.argmin([abs(np.mean(value) - wanted) for value in values]))
        if all(map(is_number, [usual, *values])):
            return int(np.argmin([abs(value - usual) for value in values]))
        return 0

    def _among_changes(self) -> list[Dimension]:
        """Each setting that some changes move alone, and then all the changes by name."""
        if len(self.changes) == 1:
            return []
        alone: dict[str, dict[int, Any]] = {}
        for place, row in enumerate(self.rows.reshape(len(self.changes), -1)[:, 0]):
            changes = self.record.scenarios[row].changes
            if len(own := changes.keys() - self.record.grid.keys()) == 1:
                key = own.pop()
                alone.setdefault(key, {})[place] = changes[key]
        found = []
        for key, values in alone.items():
            usual = self.record.settings.get(key)
            if usual is not None and usual not in values.values():
                values = {0: usual, **values}
            distinct = {text_of(value): place for place, value in values.items()}
            if len(distinct) > 1:
                found.append(Dimension.of(key, 0, {i: values[i] for i in distinct.values()}))
        names = [scenario_name(self.record.changes[change]) for change in self.changes]
        return [*found, Dimension.of(SCENARIO, 0, dict(enumerate(names)))]

    @property
    def crossed(self) -> list[Dimension]:
        """The settings of the grid that have more than one value."""
        return [one for one in self.dimensions.values() if one.axis > 0 and len(one.values) > 1]

    @property
    def shown(self) -> list[int]:
        """The procedures that the report shows. With no other, that is the run without bycatch."""
        return list(range(1, len(self.procedures)))[:MOST_PROCEDURES] or [0]

    def point(self, *moves: Move) -> tuple[int, ...]:
        """An index in `rows`: the base, after these moves."""
        point = list(self.base)
        for dimension, index in moves:
            point[dimension.axis] = dimension.places[index]
        return tuple(point)

    def scenario(self, *moves: Move) -> int:
        """The place among `names` of the base, after these moves."""
        return int(self.rows[self.point(*moves)])

    def sets_only(self, scenario: int, key: str) -> bool:
        """Whether a scenario's change is to this setting alone, which a search of it overrides."""
        return self.record.scenarios[scenario].changes.keys() - self.record.grid.keys() == {key}

    def base_of(self, dimension: Dimension) -> int | None:
        """The index of the value that a dimension has in the base, if it has one."""
        place = self.base[dimension.axis]
        return dimension.places.index(place) if place in dimension.places else None

    def held(self, moves: Sequence[Move] = (), free: Sequence[str] = ()) -> dict[str, Any]:
        """The initial status and the grid's settings after these moves, but for the `free` ones."""
        settings = self.record.scenarios[self.scenario(*moves)].settings
        keys = [INITIAL_STATUS, *self.record.grid]
        return {k: settings[k] for k in keys if k not in free and settings.get(k) is not None}

    def thinned(self, dimension: Dimension, most: int) -> list[int]:
        """At most `most` of a dimension's indices, evenly spread, and always with the base's."""
        count = len(dimension.values)
        kept = np.linspace(0, count - 1, min(count, most)).round().astype(int)
        if (base := self.base_of(dimension)) is not None:
            kept[np.abs(kept - base).argmin()] = base
        return list(kept.tolist())

    def stored(self, table: str, columns: Sequence[str]) -> list[str]:
        """Those of `columns` that the table has."""
        known = self.results.columns(table)
        return [column for column in dict.fromkeys(columns) if column in known]

    @functools.cached_property
    def subpopulations(self) -> int:
        """How many there are, in the scenario that has most."""
        return int(self._finals["subpopulation"].max()) + 1

    @functools.cached_property
    def lowest_first(self) -> list[int]:
        """The subpopulations, from the one that ends lowest in the base case."""
        base = self._finals[self._finals["scenario"] == self.names[self.scenario()]]
        ends = base.groupby("subpopulation")["final_status_q05"].agg(["min", "sum"])
        return list(ends.reindex(range(self.subpopulations)).sort_values(["min", "sum"]).index)

    @functools.cached_property
    def shown_subpopulations(self) -> list[int]:
        """Those that the report shows: all, or the few that end lowest."""
        return sorted(self.lowest_first[:MOST_SUBPOPULATIONS])

    def subpopulation_label(self, subpopulation: int) -> str:
        """Empty if the study has only one."""
        if self.subpopulations == 1:
            return ""
        return subpopulation_name(self.record, subpopulation, "Subpopulation ")
