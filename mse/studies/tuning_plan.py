"""From a procedure's `tune` table to what is tuned, over what range, and in which scenarios."""

from __future__ import annotations

import functools
import inspect
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from mse.errors import InputError, placed, suggestion
from mse.evaluation.evidence import fewest_to_confirm
from mse.evaluation.objectives import Objective
from mse.messages import Cure, File, InProcedure, InScenario, Key
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.studies.reference_set import reference_set
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import Scenario, changed, combinations, dotted, stated, value_lists
from mse.studies.settings import SETTINGS, STATUS
from mse.studies.study_file import MAX_TO_CONFIRM, StudyKeys, TuneKeys
from mse.studies.values import BASE, Label, distinct, label

_PARAMETER = Key("tune.parameter")
_SIZES = ("population.abundance", "population.carrying_capacity", "survey.history")
_ANIMALS = ("population.species", "population.survival", "population.assessment")
_NO_NEUTRAL_DEFAULT = {  # each with the other settings that would say the same
    "survey.interval": (),
    "survey.cv": (),
    "years": (),
    **dict.fromkeys(_SIZES, (*_SIZES, "population.assessment")),
    **dict.fromkeys(_ANIMALS, _ANIMALS),
}
_USUAL = {"population.species": "common-dolphin"}
Model = TypeVar("Model", covariant=True)  # a scenario, with or without its files read


@dataclass(frozen=True, kw_only=True)
class TuningCase(Generic[Model]):
    """Where a tuning's objectives must hold: in one scenario, or pooled over several."""

    label: Label
    scenarios: tuple[Model, ...]
    weights: tuple[float, ...] = (1.0,)

    @property
    def name(self) -> str:
        return str(self.label)


Cases = tuple[TuningCase[ScenarioModel], ...]


@dataclass(frozen=True, kw_only=True)
class TuningPlan:
    """How a procedure is tuned.

    Attributes:
        scales_limit: Whether the limit is known to be proportional to the parameter.
        replicates: The study's, or as many as it takes to show that the objectives are met.
        cases: Those of each combination of the `for_each` settings, by its label. Without
            `for_each` there is one combination, labelled "".
    """

    parameter: str
    guess: float
    bounds: tuple[float, float]
    scales_limit: bool
    keys: TuneKeys
    replicates: int
    cases: Mapping[str, Cases]

    @functools.cached_property
    def objectives(self) -> tuple[Objective, ...]:
        return self.keys.objectives()

    @property
    def for_each(self) -> list[str]:
        return self.keys.for_each

    @property
    def all_cases(self) -> list[TuningCase[ScenarioModel]]:
        return [case for cases in self.cases.values() for case in cases]

    @property
    def scenarios(self) -> list[ScenarioModel]:
        return [one for case in self.all_cases for one in case.scenarios]

    def combination_of(self, scenario: ScenarioModel) -> str:
        """The label of the tuning that a scenario of the grid runs under."""
        return label(scenario.scenario.point(self.for_each))


def made_at(cases: Cases, keys: Iterable[str]) -> dict[str, Any]:
    """A tuning's value of each of these settings, or its values if it had several."""
    scenarios = [scenario for case in cases for scenario in case.scenarios]
    found = {}
    for key in keys:
        if values := distinct(v for one in scenarios if (v := one.setting(key)) is not None):
            found[key] = values if len(values) > 1 else values[0]
    return found


def tuned_parameter(tune: TuneKeys, kind: ProcedureType) -> str:
    known = [*kind.parameters(), "max_change"]
    parameter = tune.parameter or kind.tuned_by_default
    if parameter is None:
        raise InputError(
            f"say which setting to tune. Choose from: {', '.join(known)}.", place=(_PARAMETER,)
        )
    if parameter not in known:
        raise InputError(
            f"'{parameter}' is not a setting. {suggestion(parameter, known)}", place=(_PARAMETER,)
        )
    return parameter


def replicates_for(tune: TuneKeys, replicates: int) -> int:
    """No fewer than could close the cautious end of the interval."""
    probability = max(objective.probability for objective in tune.objectives())
    if probability < 1 and (needed := fewest_to_confirm(probability)) <= MAX_TO_CONFIRM:
        return max(replicates, needed)
    if tune.central:
        return replicates
    raise InputError(
        f"no tuning could show that a probability of {probability:.10g} is met. Give a lower one, "
        "such as 0.99",
        place=(Key("tune.probability"),),
        cures=(Cure("Or tune to just these replicates, with true for", Key("tune.central")),),
    )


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
                raise InputError(
                    f"only a number can be tuned, not {value!r}", place=(Key(parameter),)
                )
    if tune.range:
        if not low <= tune.range[0] < tune.range[1] <= high:
            raise InputError(
                f"must rise, within {parameter}'s own range of {low:g} to {high:g}",
                place=(Key("tune.range"),),
            )
        low, high = tune.range
        guess = guess if low <= guess <= high else (low + high) / 2
    elif not low <= guess <= high:
        raise InputError(
            f"{guess:g} is outside its range of {low:g} to {high:g}", place=(Key(parameter),)
        )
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
            f"{parameter} does not take fractional values, so it cannot be tuned",
            place=(_PARAMETER,),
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


def _for_each(keys: StudyKeys, tune: TuneKeys) -> dict[str, list[Any]]:
    """The grid's values for each setting that gets tunings of its own."""
    grid, place = value_lists(keys.grid), Key("tune.for_each")
    for key in tune.for_each:
        if tune.for_each.count(key) > 1:
            raise InputError(f"lists {key} twice", place=(place,))
        if key not in grid:
            dotted({key: None}, place)  # which refuses an unknown key
            raise InputError(
                f'is not in [grid]. List its values there: "{key}" = […]', place=(place, Key(key))
            )
    return {key: grid[key] for key in tune.for_each}


def fitted_to_grid(keys: StudyKeys, tune: TuneKeys) -> TuneKeys:
    """A tuning is made in the base case, but never at a default that the grid contradicts.

    Most defaults say that a bias or a process is absent, and a grid tests the rule against it.
    Those in `_NO_NEUTRAL_DEFAULT` only stand in for what nobody has said.
    """
    grid, each = value_lists(keys.grid), _for_each(keys, tune)
    across = dotted(tune.across, Key("tune.across"))
    members = () if tune.reference_set is False else keys.scenario
    settled = {*dotted(tune.under, Key("tune.under")), *across, *each, *stated(keys)}
    settled |= {key for one in members if one.weight for key in dotted(one.set)}
    if STATUS in grid.keys() - settled:
        tune = tune.model_copy(update={"across": across | {STATUS: grid[STATUS]}})
    for key, alternatives in _NO_NEUTRAL_DEFAULT.items():
        default = SETTINGS[key].default or _USUAL.get(key)
        if key in grid and default not in grid[key] and not {key, *alternatives} & settled:
            listed = f'{{ "{key}" = {json.dumps(grid[key])} }}'
            raise InputError(
                "[grid] varies ",
                Key(key),
                ", but nothing says which value to tune at. Choose one of:",
                place=(Key("tune"),),
                code="tuned-off-the-grid",
                cures=(
                    Cure("To tune at one value, state it in the study", Key(key)),
                    Cure("For one tuning that serves them all", Key(f"tune.across = {listed}")),
                    Cure("For a tuning each", Key(f'tune.for_each = ["{key}"]')),
                ),
            )
    return tune


def tuning_cases(
    keys: StudyKeys,
    tune: TuneKeys,
    file: File,
    procedure: str,
    model_of: Callable[[Scenario], Model],
) -> dict[str, tuple[TuningCase[Model], ...]]:
    """The cases of each combination of the `for_each` settings, by its label."""
    members = {} if tune.reference_set is False else reference_set(keys, file)
    with placed(file, InProcedure(procedure)):
        each = _for_each(keys, tune)
        under = dotted(tune.under, Key("tune.under"))
        across = value_lists(tune.across, Key("tune.across"))
        given = {"under": under, "across": across, "for_each": each}
        for (one, first), (other, second) in itertools.combinations(given.items(), 2):
            for key in first.keys() & second.keys():
                raise InputError(f"is in both {one} and {other}", place=(Key("tune"), Key(key)))
        if tune.reference_set and not members:
            raise InputError(
                "there is none, as no [[scenario]] has a weight", place=(Key("tune.reference_set"),)
            )
        for name, member in members.items():
            for key in member.changes.keys() & {*under, *across}:
                raise InputError(
                    f"the reference scenario '{name}' changes this too. Remove one, or tune on "
                    "the base case with reference_set = false.",
                    place=(Key("tune"), Key(key)),
                )
        times = sum(bool(entry.tune) for entry in keys.procedure) * (len(members) or 1)
        times *= math.prod(map(len, each.values()))
        points = list(combinations(across, Key("tune.across"), times=times))

    def model(changes: dict[str, Any], named: Label) -> Model:
        place = (file, InProcedure(procedure), Key("tune"), InScenario(str(named)))
        return model_of(changed(keys, changes, named, named, place))

    def case(changes: dict[str, Any]) -> TuningCase[Model]:
        if not members:
            named = Label(values=changes)
            return TuningCase(label=named, scenarios=(model(changes, named),))
        return TuningCase(
            label=Label(values=changes, pooled=True),
            scenarios=tuple(
                model(one.changes | changes, Label(None if name == BASE else name, changes))
                for name, one in members.items()
            ),
            weights=tuple(member.weight for member in members.values()),
        )

    return {
        label(own): tuple(case({**under, **point, **own}) for point in points)
        for own in combinations(each)
    }
