"""From a procedure's `tune` table to what is tuned, over what range, and in which scenarios."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError, suggestion
from mse.evaluation.objectives import Objective
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.studies.data_files import StudyFiles
from mse.studies.reference_set import REFERENCE_SET, check_poolable, reference_set
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import BASE, changed, combinations, dotted, label, value_lists
from mse.studies.study_file import StudyKeys, TuneKeys


@dataclass(frozen=True, kw_only=True)
class TuningCase:
    """Where a tuning's objectives must hold: in one scenario, or pooled over several."""

    name: str
    scenarios: tuple[ScenarioModel, ...]
    weights: tuple[float, ...] = (1.0,)


@dataclass(frozen=True, kw_only=True)
class TuningPlan:
    """How a procedure is tuned.

    Attributes:
        scales_limit: Whether the limit is known to be proportional to the parameter.
        cases: Those of each combination of the `for_each` settings, by its label. Without
            `for_each` there is one combination, labelled "".
    """

    parameter: str
    guess: float
    bounds: tuple[float, float]
    scales_limit: bool
    objectives: tuple[Objective, ...]
    for_each: tuple[str, ...]
    cases: Mapping[str, tuple[TuningCase, ...]]

    @property
    def scenarios(self) -> list[ScenarioModel]:
        return [one for cases in self.cases.values() for case in cases for one in case.scenarios]

    def combination_of(self, scenario: ScenarioModel) -> str:
        """The label of the tuning that a scenario of the grid runs under."""
        return label({key: scenario.scenario.changes[key] for key in self.for_each})


def tuned_parameter(tune: TuneKeys, kind: ProcedureType) -> str:
    known = [*kind.parameters(), "max_change"]
    parameter = tune.parameter or kind.tuned_by_default
    if parameter is None:
        raise InputError(
            f"tune.parameter: say which setting to tune. Choose from: {', '.join(known)}."
        )
    if parameter not in known:
        raise InputError(
            f"tune.parameter: '{parameter}' is not a setting. {suggestion(parameter, known)}"
        )
    return parameter


def search_range(tune: TuneKeys, rule: Rule, parameter: str) -> tuple[float, tuple[float, float]]:
    """Where the search starts, which is the file's value if it has one, and how far it may go."""
    if parameter == "max_change":
        (low, high), guess = (0.0, 100.0), rule.max_change or 0.2
    else:
        low, high = rule.kind.bounds(parameter)
        guess = rule.parameters.get(parameter, rule.kind.first_guess(parameter))
        for value in (guess, rule.kind.parameters()[parameter]):
            unset = value is None or value is inspect.Parameter.empty
            if not unset and (isinstance(value, bool) or not isinstance(value, int | float)):
                raise InputError(f"{parameter}: only a number can be tuned, not {value!r}")
    if tune.range:
        if not low <= tune.range[0] < tune.range[1] <= high:
            raise InputError(
                f"tune.range: must rise, within {parameter}'s own range of {low:g} to {high:g}"
            )
        low, high = tune.range
        guess = guess if low <= guess <= high else (low + high) / 2
    elif not low <= guess <= high:
        raise InputError(f"{parameter}: {guess:g} is outside its range of {low:g} to {high:g}")
    return float(guess), (low, high)


def usable_range(rule: Rule, parameter: str, bounds: tuple[float, float]) -> tuple[float, float]:
    """`bounds`, drawn in to what the procedure accepts beside its other settings."""

    def accepts(value: float) -> bool:
        try:
            rule.kind.create(rule.with_value(parameter, value).parameters)
        except InputError:
            return False
        return True

    guess = rule.parameters[parameter]
    size = abs(guess) or 1.0
    if not any(accepts(guess + step * size) for step in (1.2345e-4, -1.2345e-4)):
        raise InputError(
            f"tune.parameter: {parameter} does not take fractional values, so it cannot be tuned"
        )
    ends = []
    for bound in bounds:
        good, bad = guess, min(max(bound, guess - 2e9 * size), guess + 2e9 * size)
        if accepts(bad):
            ends.append(bound)
            continue
        while abs(bad - good) > 1e-9 * max(size, abs(good)):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if accepts(middle) else (good, middle)
        ends.append(good)
    return ends[0], ends[1]


def _for_each(keys: StudyKeys, tune: TuneKeys, file: str, where: str) -> dict[str, list[Any]]:
    """The grid's values for each setting that gets tunings of its own."""
    grid = value_lists(keys.grid, f"{file}: grid")
    for key in tune.for_each:
        if tune.for_each.count(key) > 1:
            raise InputError(f"{where}.for_each: lists {key} twice")
        if key not in grid:
            dotted({key: None}, f"{where}.for_each")  # which refuses an unknown key
            raise InputError(
                f'{where}.for_each: {key}: is not in [grid]. List its values there: "{key}" = […]'
            )
    return {key: grid[key] for key in tune.for_each}


def tuning_cases(
    keys: StudyKeys, tune: TuneKeys, file: str, where: str, inputs: StudyFiles
) -> dict[str, tuple[TuningCase, ...]]:
    each = _for_each(keys, tune, file, where)
    under = dotted(tune.under, f"{where}.under")
    across = value_lists(tune.across, f"{where}.across")
    given = {"under": under, "across": across, "for_each": each}
    for (one, first), (other, second) in itertools.combinations(given.items(), 2):
        for key in first.keys() & second.keys():
            raise InputError(f"{where}: {key}: is in both {one} and {other}")

    members = {} if tune.reference_set is False else reference_set(keys, file)
    if tune.reference_set and not members:
        raise InputError(f"{where}.reference_set: there is none, as no [[scenario]] has a weight")
    for name, member in members.items():
        for key in member.changes.keys() & {*under, *across}:
            raise InputError(
                f"{where}: {key}: the reference scenario '{name}' changes this too. Remove one, "
                "or tune on the base case with reference_set = false."
            )

    def model(changes: dict[str, Any], name: str) -> ScenarioModel:
        scenario = changed(keys, changes, name, name, f"{where}, in scenario '{name}'")
        return ScenarioModel(scenario, keys.seed, inputs)

    def case(changes: dict[str, Any]) -> TuningCase:
        if not members:
            name = label(changes) or BASE
            return TuningCase(name=name, scenarios=(model(changes, name),))
        ending = f", {label(changes)}" if changes else ""
        pooled = tuple(model(one.changes | changes, name + ending) for name, one in members.items())
        check_poolable(pooled)
        weights = tuple(member.weight for member in members.values())
        return TuningCase(name=REFERENCE_SET + ending, scenarios=pooled, weights=weights)

    times = sum(bool(entry.tune) for entry in keys.procedure) * math.prod(map(len, each.values()))
    times *= len(members) or 1
    points = list(combinations(across, f"{where}.across", times))
    return {
        label(own): tuple(case({**under, **point, **own}) for point in points)
        for own in combinations(each, f"{where}.for_each")
    }
