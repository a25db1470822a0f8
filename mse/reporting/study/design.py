"""What a stored study compared, and which of its scenarios the figures show."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.numerics.arrays import Floats
from mse.reporting.study.grading import grades
from mse.reporting.words import (
    Aim,
    scenario_name,
    sentences,
    settings_phrase,
    status_note,
    subpopulation_name,
)
from mse.store.results import Results, procedure_entries
from mse.studies.scenarios import text_of
from mse.studies.settings import Settings
from mse.studies.study_file import NO_BYCATCH

if TYPE_CHECKING:
    import pandas as pd

INITIAL_STATUS = "population.initial_status"
DEPLETED = 0.3  # the status from which Wade (1998) tests recovery
MOST_PROCEDURES = 24  # in the figures and the table of every scenario
MOST_SUBPOPULATIONS = 3  # in the figures
_MOST_LEVELS = 3  # of one procedure's objectives, in a figure
_NEVER_IF_NULL = ("recovery_delay_", "recovery_year_")


@dataclass(frozen=True, kw_only=True)
class Series:
    """Scenarios that differ in one respect.

    Attributes:
        key: The setting that differs, or None if they are the study's changes.
        values: That setting's value in each, or the name of each change.
        scenarios: Their rows in the table `scenarios`.
    """

    key: str | None
    values: list[Any]
    scenarios: list[int]

    @property
    def labels(self) -> list[str]:
        return [text_of(value) for value in self.values]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def pages(items: Sequence[int], most: int) -> Iterator[tuple[str, list[int]]]:
    """Even shares of at most `most` items, each with the ending of its file's name."""
    for number, page in enumerate(np.array_split(items, math.ceil(len(items) / most)), 1):
        yield "" if number == 1 else f"-{number}", page.tolist()


def _nested(table: Any, key: str) -> Any:
    for part in key.split("."):
        table = table.get(part) if isinstance(table, Mapping) else None
    return table


class Design:
    """The scenarios of a finished study: its changes, crossed with its grid.

    Attributes:
        first_year: The calendar year of year 0, for a real stock; otherwise 0.
        procedures: The run without bycatch, then each procedure that was run.
        declared: Every procedure of the study file, whether or not it was run.
        places: Each procedure's place in the study file, which fixes its look. None for no bycatch.
        grid: The values of each setting in `[grid]`.
        changes: The base case, then each entry of `[vary]` and `[[scenario]]`.
        names: Every scenario's name.
        rows: The scenarios' rows, as an array of change × each setting of the grid.
        held: For each setting of the grid, the index of the value at which figures hold it.
    """

    def __init__(self, results: Results) -> None:
        import pandas as pd  # late, as the workers that draw have no need of it

        self.results, manifest = results, results.manifest
        self.replicates: int = manifest["replicates"]
        self.first_year: int = manifest.get("first_year") or 0
        self.procedures = [NO_BYCATCH, *(entry["name"] for entry in manifest["procedures"])]
        self._procedures = pd.Index(self.procedures)
        self.declared = list(procedure_entries(manifest))
        self.places = [None, *(self.declared.index(name) for name in self.procedures[1:])]
        self.grid: dict[str, list[Any]] = manifest["grid"]
        self.changes: list[str] = list(manifest["changes"])
        self.names = pd.Index(results.read("scenarios", columns=["scenario"])["scenario"])
        shape = [len(self.changes), *map(len, self.grid.values())]
        self.rows = np.arange(len(self.names)).reshape(shape)
        self.held = {key: self._usual(key, values) for key, values in self.grid.items()}

    def _usual(self, key: str, values: list[Any]) -> int:
        """The study's own value of a setting, or its default, or else the grid's first."""
        for usual in (_nested(self.results.manifest["study"], key), _nested(_defaults(), key)):
            if usual in values:
                return values.index(usual)
        if key == INITIAL_STATUS:
            return int(np.argmin([abs(np.mean(value) - DEPLETED) for value in values]))
        return 0

    @property
    def shown(self) -> list[int]:
        """The procedures that figures show. With no other, that is the run without bycatch."""
        return list(range(1, len(self.procedures)))[:MOST_PROCEDURES] or [0]

    @property
    def crossed(self) -> list[str]:
        """The settings of the grid that have more than one value."""
        return [key for key, values in self.grid.items() if len(values) > 1]

    @property
    def states_initial_status(self) -> bool:
        """False if it is drawn for each replicate, or follows from an assessment or a history."""
        return INITIAL_STATUS in self.grid or INITIAL_STATUS in self.results.manifest["settings"]

    def scenario(self, change: int = 0, moved: Mapping[str, int] | None = None) -> int:
        """The row of a change, with the grid at its held values but for those `moved`."""
        return int(self.rows[(change, *{**self.held, **(moved or {})}.values())])

    def point(self, scenario: int) -> tuple[str, dict[str, str]]:
        """A scenario's change, and its value of each crossed setting."""
        change, *indices = np.unravel_index(scenario, self.rows.shape)
        pairs = zip(self.grid.items(), indices, strict=True)
        return self.changes[change], {k: text_of(v[i]) for (k, v), i in pairs if len(v) > 1}

    def along(self, key: str) -> Series:
        """The base case at each of the grid's values of a setting, rising if they are numbers."""
        scenarios = [self.scenario(0, {key: index}) for index in range(len(self.grid[key]))]
        return _rising(key, self.grid[key], scenarios)

    def by_change(self) -> Series:
        """The base case and each change."""
        names = [*map(scenario_name, self.changes)]
        return Series(key=None, values=names, scenarios=[*map(self.scenario, range(len(names)))])

    def by_initial_status(self) -> Series | None:
        """The base case at each initial status, whether `[grid]` or `[vary]` moves it."""
        if INITIAL_STATUS in self.crossed:
            return self.along(INITIAL_STATUS)
        manifest = self.results.manifest
        found = {}
        for index, changed in enumerate(manifest["changes"].values()):
            value = changed.get(INITIAL_STATUS, manifest["settings"].get(INITIAL_STATUS))
            if changed.keys() <= {INITIAL_STATUS} and value is not None:
                found[text_of(value)] = (value, self.scenario(index))
        if len(found) < 2:
            return None
        values, scenarios = zip(*found.values(), strict=True)
        return _rising(INITIAL_STATUS, values, scenarios)

    def holding(self, *free: str | None) -> str:
        """A sentence on where the settings are held, apart from `free` ones (None: the changes)."""
        held = {k: values[self.held[k]] for k, values in self.grid.items() if k not in free}
        start = self.results.manifest["settings"].get(INITIAL_STATUS)
        if start is not None and INITIAL_STATUS not in free:
            held = {INITIAL_STATUS: start, **held}
        at = settings_phrase(held)
        sentence = f"Base case, with {at}" if at else "Base case"
        if None in free:
            sentence = f"Unless changed, {at}" if at else ""
        return sentences(sentence, status_note(self.results.manifest))

    def stored(self, table: str, columns: Sequence[str]) -> list[str]:
        """Those of `columns` that the table has."""
        known = self.results.columns(table)
        return [column for column in dict.fromkeys(columns) if column in known]

    def read(
        self, table: str, columns: Sequence[str], scenarios: Sequence[int], **where: Any
    ) -> tuple[pd.DataFrame, tuple[Any, Any, Any]]:
        """Some scenarios' rows, with each row's place by scenario, procedure and subpopulation.

        Columns that results of an earlier format lack are left out.
        """
        names = self.names[list(scenarios)]
        rows = self.results.read(
            table,
            columns=["scenario", "procedure", "subpopulation", *self.stored(table, columns)],
            scenario=list(names),
            procedure=self.procedures[: MOST_PROCEDURES + 1],
            **where,
        )
        return rows, (
            names.get_indexer(rows["scenario"]),
            self._procedures.get_indexer(rows["procedure"]),
            rows["subpopulation"].to_numpy(),
        )

    def summary(self, columns: Sequence[str], scenarios: Sequence[int]) -> dict[str, Floats]:
        """Arrays of scenario × procedure × subpopulation.

        Infinity stands for never, and NaN for a subpopulation that the scenario does not have.
        """
        rows, places = self.read("summary", columns, scenarios)
        arrays = {}
        for column in columns:
            null = np.inf if column.startswith(_NEVER_IF_NULL) else np.nan
            arrays[column] = self.blank(len(scenarios))
            arrays[column][places] = rows[column].fillna(null)
        return arrays

    def weakest(self, scenarios: Sequence[int]) -> dict[str, Floats]:
        """As `summary`: `probability`, `required`, `met` and `grade` for the weakest objective."""
        columns = ["probability", "required", "met"]
        rows, places = self.read(
            "objectives", [*columns, "lower", "upper", "replicates"], scenarios
        )
        rows["grade"] = grades(rows)
        spare = (rows["probability"] - rows["required"]).to_numpy()
        order = np.lexsort((spare, rows["met"].to_numpy()))
        arrays = {column: self.blank(len(scenarios)) for column in (*columns, "grade")}
        flat = np.ravel_multi_index(places, arrays["met"].shape)
        cells, first = np.unique(flat[order], return_index=True)
        for column, array in arrays.items():
            array.flat[cells] = rows[column].to_numpy()[order[first]]
        return arrays

    def levels(self, scenarios: Sequence[int]) -> dict[str, Floats]:
        """As `summary`, with a last axis for a procedure's own objectives, padded with NaN.

        `level` is the status that an objective is about, and `horizon` the year that it is judged
        in. `final_level` is the level again, if it is final status that is judged.
        """
        rows, places = self.read("objectives", ["objective", "level"], scenarios)
        aims = [
            *map({text: Aim.of(text) for text in set(rows["objective"])}.get, rows["objective"])
        ]
        measure, level, horizon = (
            np.array([getattr(aim, name) for aim in aims])
            for name in ("measure", "level", "horizon")
        )
        targets = self.summary(["target_status"], scenarios)["target_status"][places]
        level = np.where(measure == "max_delay", targets, rows.get("level", level))
        years = self.results.manifest["settings"].get("years", np.inf)
        final = np.where((measure == "status") & (horizon >= years), level, np.nan)
        order = rows.groupby(["scenario", "procedure", "subpopulation"]).cumcount().to_numpy()
        kept, arrays = order < _MOST_LEVELS, {}
        for name, values in (("level", level), ("horizon", horizon), ("final_level", final)):
            arrays[name] = np.full((*self.blank(len(scenarios)).shape, _MOST_LEVELS), np.nan)
            arrays[name][tuple(index[kept] for index in (*places, order))] = values[kept]
        return arrays

    def objectives_of(self, procedures: Sequence[int], scenarios: Sequence[int]) -> list[list[str]]:
        """Each procedure's objectives in those scenarios."""
        rows, (_, procedure, _) = self.read("objectives", ["objective"], scenarios)
        return [list(rows["objective"][procedure == index].unique()) for index in procedures]

    def blank(self, *leading: int) -> Floats:
        """NaNs, with a procedure and a subpopulation axis after the `leading` ones."""
        return np.full((*leading, self.shown[-1] + 1, self.subpopulations), np.nan)

    @functools.cached_property
    def subpopulations(self) -> int:
        """How many there are, in the scenario that has most."""
        rows = self.results.read("summary", columns=["subpopulation"], procedure=NO_BYCATCH)
        return int(rows["subpopulation"].max()) + 1

    @functools.cached_property
    def lowest_first(self) -> list[int]:
        """The subpopulations, from the one that ends lowest in the base case."""
        final = self.summary(["final_status_q05"], [self.scenario()])["final_status_q05"]
        return list(np.lexsort((np.nansum(final[0], axis=0), np.fmin.reduce(final[0]))).tolist())

    @functools.cached_property
    def shown_subpopulations(self) -> list[int]:
        """Those that figures show: all, or the few that end lowest."""
        return sorted(self.lowest_first[:MOST_SUBPOPULATIONS])

    def subpopulation_label(self, subpopulation: int) -> str:
        """Empty if the study has only one."""
        name = subpopulation_name(self.results.manifest, subpopulation, "Subpopulation ")
        return name if self.subpopulations > 1 else ""


@functools.cache
def _defaults() -> dict[str, Any]:
    return Settings().model_dump()


def _rising(key: str, values: Sequence[Any], scenarios: Sequence[int]) -> Series:
    order = list(range(len(values)))
    if all(map(is_number, values)):
        order.sort(key=values.__getitem__)
    return Series(
        key=key, values=[values[i] for i in order], scenarios=[scenarios[i] for i in order]
    )
