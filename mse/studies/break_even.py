"""From `[break_even]` to the searches that it asks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError
from mse.files.toml_schema import validated
from mse.messages import File, InScenario, Key
from mse.studies.data_files import digest
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import dotted
from mse.studies.settings import Settings
from mse.studies.study_file import StudyKeys
from mse.studies.values import Label

_TABLE = Key("break_even")


@dataclass(frozen=True, kw_only=True)
class BreakEvenPlan:
    """One search: how far `setting` can go, within `bounds`, before a procedure fails.

    Attributes:
        scenarios: Those of the grid that share it, as they differ in nothing but `setting`.
        label: What they have in common.
    """

    procedure: ProcedurePlan
    setting: str
    bounds: tuple[float, float]
    scenarios: tuple[ScenarioModel, ...]
    label: Label

    def at(self, value: float, keys: StudyKeys) -> ScenarioModel:
        """The truth, with the setting at one value."""
        first = self.scenarios[0]
        label = self.label.at({self.setting: value})
        place = (first.scenario.place[0], _TABLE, InScenario(str(label)))
        return first.moved(keys, {self.setting: value}, label, place)


def break_even_ranges(keys: StudyKeys, file: File) -> dict[str, tuple[float, float]]:
    ranges = {}
    for key, ends in dotted(keys.break_even, file, _TABLE).items():
        place = (file, _TABLE, Key(key))
        pair = isinstance(ends, list) and len(ends) == 2 and all(map(_is_number, ends))
        if not pair or not ends[0] < ends[1]:
            raise InputError(
                f"should be the range to search, as [low, high], not {ends!r}", place=place
            )
        low, high = map(float, ends)
        if not _takes_fractions(key, low + (high - low) * 0.381966):
            raise InputError(
                "does not take fractional values, so it has no break-even. List its values in "
                "[grid] instead",
                place=place,
            )
        ranges[key] = low, high
    return ranges


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _takes_fractions(key: str, value: float) -> bool:
    table, _, name = key.rpartition(".")
    try:
        settings = validated(Settings, {table: {name: value}} if table else {name: value})
    except InputError as error:  # a value out of range is refused later, at the range's end
        return error.code.startswith(("greater_than", "less_than"))
    return isinstance(getattr(getattr(settings, table, settings), name), float)


def break_even_plans(
    ranges: dict[str, tuple[float, float]],
    grid: Sequence[ScenarioModel],
    procedures: Sequence[ProcedurePlan],
) -> Iterator[BreakEvenPlan]:
    """By setting, then procedure, then scenario."""
    for setting, bounds in ranges.items():
        for plan in procedures:
            if plan.rule is None:
                continue
            own_tunings = setting in plan.tuned_for_each
            groups: dict[str, list[ScenarioModel]] = {}
            for model in filter(plan.is_projected_in, grid):
                changes = model.scenario.changes
                rest = changes if own_tunings else _without(changes, setting)
                groups.setdefault(digest(rest), []).append(model)
            for models in groups.values():
                label = models[0].scenario.label
                if not own_tunings:
                    label = Label(label.typed, _without(label.values, setting))
                yield BreakEvenPlan(
                    procedure=plan,
                    setting=setting,
                    bounds=bounds,
                    scenarios=tuple(models),
                    label=label,
                )


def _without(values: dict[str, Any], setting: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != setting}
