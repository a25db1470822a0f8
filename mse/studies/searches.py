"""What a study searches for: a procedure's tuned values, and the truth's break-evens."""

from __future__ import annotations

import inspect
import itertools
import json
import math
from collections.abc import Callable, Iterator
from typing import Any

from mse.errors import InputError, placed, suggestion
from mse.evaluation.evidence import fewest_to_confirm
from mse.evaluation.tuning import MAX_TO_CONFIRM
from mse.files.toml_schema import validated
from mse.messages import Cure, File, InProcedure, InScenario, Key
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.studies.data_files import StudyFiles, digest
from mse.studies.model import BreakEven, Case, Record, Scenario, Tuned
from mse.studies.scenarios import (
    Stated,
    changed,
    combinations,
    dotted,
    reference_set,
    stated,
    value_lists,
)
from mse.studies.settings import SETTINGS, STATUS, Settings
from mse.studies.study_file import StudyKeys, TuneKeys
from mse.studies.truth import Truth
from mse.studies.values import BASE, Label, label

_BREAK_EVEN = Key("break_even")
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


def tunings_of(
    keys: StudyKeys, name: str, tune: TuneKeys, rule: Rule, file: File, files: StudyFiles
) -> tuple[Tuned, ...]:
    """A procedure's tunings: one, or one for each combination of its `for_each` settings."""
    with placed(file, InProcedure(name)):
        tune = _fitted_to_grid(keys, tune)
        parameter = tuned_parameter(tune, rule.kind)
        guess, bounds = _search_range(tune, rule, parameter)
        rule = rule.with_value(parameter, guess)
        rule.create()
        if parameter != "max_change":
            bounds = _usable_range(rule, parameter, bounds)
        replicates = _replicates_for(tune, keys.replicates)

    def scenario_of(one: Stated, weight: float | None) -> Scenario:
        return Scenario.of(Truth(one, keys.seed, files), weight)

    return tuple(
        Tuned(
            parameter=parameter,
            objectives=tune.objectives(),
            combination=combination,
            tuned_for={key: cases[0].scenarios[0].changes[key] for key in tune.for_each},
            cases=cases,
            guess=guess,
            bounds=bounds,
            is_central=tune.central,
            precision=tune.precision,
            max_replicates=(tune.max_replicates or MAX_TO_CONFIRM) if tune.precision else None,
            replicates=replicates,
        )
        for combination, cases in tuning_cases(keys, tune, file, name, scenario_of).items()
    )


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


def _replicates_for(tune: TuneKeys, replicates: int) -> int:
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


def _search_range(tune: TuneKeys, rule: Rule, parameter: str) -> tuple[float, tuple[float, float]]:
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


def _usable_range(rule: Rule, parameter: str, bounds: tuple[float, float]) -> tuple[float, float]:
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


def _fitted_to_grid(keys: StudyKeys, tune: TuneKeys) -> TuneKeys:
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
    scenario_of: Callable[[Stated, float | None], Scenario],
) -> dict[str, tuple[Case, ...]]:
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

    def scenario(changes: dict[str, Any], named: Label, weight: float | None = None) -> Scenario:
        place = (file, InProcedure(procedure), Key("tune"), InScenario(str(named)))
        return scenario_of(changed(keys, changes, named, named, place), weight)

    def case(changes: dict[str, Any]) -> Case:
        pooled = [
            scenario(
                one.changes | changes, Label(None if name == BASE else name, changes), one.weight
            )
            for name, one in members.items()
        ]
        named = Label(values=changes, pooled=bool(pooled))
        return Case(label=named, scenarios=tuple(pooled or [scenario(changes, named)]))

    return {
        label(own): tuple(case({**under, **point, **own}) for point in points)
        for own in combinations(each)
    }


def break_even_ranges(keys: StudyKeys, file: File) -> dict[str, tuple[float, float]]:
    ranges = {}
    for key, ends in dotted(keys.break_even, file, _BREAK_EVEN).items():
        place = (file, _BREAK_EVEN, Key(key))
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


def break_evens_of(record: Record) -> Iterator[BreakEven]:
    """By setting, then procedure, then scenario."""
    for setting in record.break_even:
        groups: dict[str, list[Scenario]] = {}
        for one in record.scenarios:
            groups.setdefault(digest(_without(one.changes, setting)), []).append(one)
        shared = [
            (Label(own[0].label.typed, _without(own[0].label.values, setting)), own)
            for own in groups.values()
        ]
        apart = [(one.label, [one]) for one in record.scenarios]  # as each has a rule of its own
        for procedure in record.procedures[1:]:
            for named, scenarios in apart if setting in procedure.for_each else shared:
                if names := tuple(one.name for one in scenarios if procedure.is_meant_for(one)):
                    yield BreakEven(
                        procedure=procedure.name, setting=setting, label=named, scenarios=names
                    )


def _without(values: dict[str, Any], setting: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != setting}


def truth_at(truth: Truth, keys: StudyKeys, named: Label, setting: str, value: float) -> Truth:
    """A scenario's truth, with a break-even's setting at one value."""
    named = named.at({setting: value})
    place = (truth.stated.place[0], _BREAK_EVEN, InScenario(str(named)))
    return truth.moved(keys, {setting: value}, named, place)
