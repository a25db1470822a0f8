"""From a base case and its changes to a list of scenarios."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError, placed, suggestion
from mse.files.toml_schema import validated
from mse.messages import File, InScenario, Key, Part
from mse.studies.settings import SETTINGS, Settings, as_list
from mse.studies.study_file import MAX_SCENARIOS, StudyKeys
from mse.studies.uncertainty import Distribution
from mse.studies.values import BASE, Label, text_of, value_of

Place = tuple[Part, ...]

# Ways of saying the same thing. A change to one sets aside the base case's other.
ALTERNATIVES = (
    ("population.max_growth_rate", "population.max_birth_rate"),
    ("population.density_shape", "population.mnpl"),
    ("population.history_years", "bycatch.history"),
    ("population.carrying_capacity", "population.abundance"),
    ("bycatch.estimate_cv", "bycatch.observer_coverage"),
    ("population.species", "population.survival"),
)


@dataclass(frozen=True, kw_only=True)
class Stated:
    """A scenario as the study states it: the base case, with some changes.

    Attributes:
        label: What its name, which is unique within the study, is made of.
        change: The entry of `[vary]` or `[[scenario]]` behind it, or the base case.
        changes: Every setting that it overrides, by dotted key and in canonical form.
        place: Where a message about it lies.
        base_growth: The growth that the study itself states, which no change or draw moves.
    """

    label: Label
    change: Label
    changes: dict[str, Any]
    settings: Settings
    uncertain: dict[str, Distribution]
    place: Place
    base_growth: float | None = None

    @property
    def name(self) -> str:
        return str(self.label)

    def get(self, key: str) -> Any:
        """A setting, by its dotted key."""
        return value_of(self.settings, key)

    def departs(self, key: str) -> bool:
        """Whether this setting is drawn, or is not at its default."""
        return key in self.uncertain or self.get(key) != SETTINGS[key].default

    def gives(self, key: str) -> bool:
        """Whether the user gave this setting, or a distribution for it."""
        table, _, name = key.rpartition(".")
        section = getattr(self.settings, table) if table else self.settings
        return key in self.uncertain or name in section.model_fields_set


def dotted(
    table: Mapping[str, Any], *place: Part, valid: Collection[str] = SETTINGS
) -> dict[str, Any]:
    """A table by dotted keys, whether or not the user put them in quotes."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        entries = {name: value}
        if isinstance(value, dict) and any(key.startswith(f"{name}.") for key in valid):
            entries = {f"{name}.{key}": inner for key, inner in value.items()}
        for key, inner in entries.items():
            if key in flat:
                raise InputError("given twice", place=(*place, Key(key)))
            if key not in valid:
                raise InputError(_why_not(key, valid), place=(*place, Key(key)))
            flat[key] = inner
    return flat


def _why_not(key: str, valid: Collection[str]) -> str:
    if key in SETTINGS or key in ("seed", "replicates"):
        return "cannot be changed here."
    endings = [other for other in valid if other.endswith(f".{key}")]
    if len(endings) == 1:
        return f"unknown key. Did you mean '{endings[0]}'?"
    return f"unknown key. {suggestion(key, endings or valid)}"


def checked_list(given: Any, *place: Part) -> list[Any]:
    """A list of distinct values. A lone value is a list of one, which R cannot tell from it."""
    values = as_list(given)
    if not values:
        raise InputError("should be a list of values, such as [0.5, 1.5], not []", place=place)
    seen: set[str] = set()
    for text in map(text_of, values):
        if text in seen:
            raise InputError(f"lists {text} twice", place=place)
        seen.add(text)
    return list(values)


def value_lists(table: Mapping[str, Any], *place: Part) -> dict[str, list[Any]]:
    """A table whose every setting has a list of distinct values."""
    lists = dotted(table, *place)
    return {key: checked_list(values, *place, Key(key)) for key, values in lists.items()}


def combinations(
    lists: Mapping[str, list[Any]], *place: Part, times: int = 1
) -> Iterator[dict[str, Any]]:
    """Every combination of the values, unless `times` as many would be too many."""
    count = times * math.prod(len(values) for values in lists.values())
    if count > MAX_SCENARIOS:
        raise InputError(f"makes {count:,} scenarios; the most is {MAX_SCENARIOS:,}", place=place)
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))


def stated(keys: StudyKeys) -> dict[str, Any]:
    """The settings that the study gives a value or a distribution, by dotted key."""
    given = keys.model_dump(include=set(Settings.model_fields), exclude_unset=True)
    return dotted({name: one for name, one in given.items() if one != {}}) | keys.uncertain


def set_aside_by(changes: Collection[str], keys: StudyKeys) -> set[str]:
    """The settings of the base case that these changes make void."""
    void = {other for pair in ALTERNATIVES for other in pair if set(pair) & set(changes)}
    if "population.species" in changes and keys.population.survival is not None:
        own = ("maturity", "maturity_age", "maturity_width", "plus_group", "max_survival")
        void |= {f"population.{key}" for key in own}
    if "population.survival" in changes:
        void.discard("population.species")  # which still lends its maturity
    return void


def changed(
    keys: StudyKeys, changes: Mapping[str, Any], label: Label, change: Label, place: Place
) -> Stated:
    """The base case with `changes` made."""
    data = copy.deepcopy(keys.model_dump(include=set(Settings.model_fields), exclude_unset=True))
    set_aside = set_aside_by(changes, keys)
    for key in set_aside:
        table, _, inner = key.rpartition(".")
        data.get(table, {}).pop(inner, None)
    for key, value in changes.items():
        table, _, inner = key.rpartition(".")
        (data.setdefault(table, {}) if table else data)[inner] = value
    settings = validated(Settings, data, *place)
    scenario = Stated(
        label=label,
        change=change,
        changes={key: value_of(settings, key) for key in changes},
        settings=settings,
        uncertain={k: d for k, d in keys.uncertain.items() if k not in {*changes, *set_aside}},
        place=place,
        base_growth=keys.population.max_growth_rate,
    )
    for one, other in (*ALTERNATIVES[:-1], ("population.carrying_capacity", "survey.history")):
        if scenario.gives(one) and scenario.gives(other):
            raise InputError("give this or ", Key(other), ", not both", place=(*place, Key(one)))
    return scenario


def with_dotted_uncertainty(data: dict[str, Any], file: File) -> dict[str, Any]:
    """A study file's content, with `[uncertain]` by dotted keys and clear of fixed values."""
    if not isinstance(data.get("uncertain"), dict):
        return data
    drawable = [key for key, declared in SETTINGS.items() if declared.drawable]
    uncertain = dotted(data["uncertain"], file, Key("uncertain"), valid=drawable)
    for key in uncertain:
        table, _, name = key.partition(".")
        if isinstance(data.get(table), dict) and name in data[table]:
            raise InputError(
                "has both a value and a distribution. Remove one.", place=(file, Key(key))
            )
    return {**data, "uncertain": uncertain}


def _changes(keys: StudyKeys) -> list[tuple[Label, dict[str, Any]]]:
    """The base case, then each entry of `[vary]` and of `[[scenario]]`, with what it sets."""
    entries: list[tuple[Label, dict[str, Any]]] = [(Label(), {})]
    for key, values in value_lists(keys.vary, Key("vary")).items():
        entries += [(Label(values={key: value}), {key: value}) for value in values]
    base_has_weight = False
    for entry in keys.scenario:
        where = f"scenario '{entry.name}'"
        if entry.name == BASE:
            if entry.set or not entry.weight or base_has_weight:
                raise InputError(f"two are named '{BASE}'", place=(Key("scenario"),))
            base_has_weight = True
        elif "set" not in entry.model_fields_set:
            raise InputError("set is required, to say what it changes", place=(where,))
        else:
            entries.append((Label(entry.name), dotted(entry.set, where, Key("set"))))
    return entries


def grid_scenarios(keys: StudyKeys, file: File) -> list[Stated]:
    """The base case and each change, crossed with the grid."""
    with placed(file):
        grid, entries = value_lists(keys.grid, Key("grid")), _changes(keys)
    scenarios: dict[str, Stated] = {}
    for change, changes in entries:
        crossed = {key: values for key, values in grid.items() if key not in changes}
        # A named scenario may fix a setting of the grid, unless it must be pooled at every point.
        weighted = any(one.weight for one in keys.scenario if one.name == change.typed)
        if len(crossed) < len(grid) and (weighted or not change.typed):
            key = Key(next(key for key in grid if key in changes))
            raise InputError(f"is in [grid], so '{change}' cannot change it too", place=(file, key))
        for point in combinations(crossed, file, Key("grid"), times=len(entries)):
            label = change.at(point)
            if (name := str(label)) in scenarios:
                raise InputError(f"two are named '{change}'", place=(file, Key("scenario")))
            place = (file,) if name == BASE else (file, InScenario(name))
            scenarios[name] = changed(keys, {**changes, **point}, label, change, place)
    return list(scenarios.values())


@dataclass(frozen=True)
class Member:
    """A `[[scenario]]` with a weight, which is here its share of all the weights."""

    changes: dict[str, Any]
    weight: float


def reference_set(keys: StudyKeys, file: File) -> dict[str, Member]:
    """The members by name. A study with no weights has none."""
    weights = {entry.name: entry.weight for entry in keys.scenario if entry.weight is not None}
    return {
        entry.name: Member(
            dotted(entry.set, file, f"scenario '{entry.name}'", Key("set")),
            weights[entry.name] / sum(weights.values()),
        )
        for entry in keys.scenario
        if entry.name in weights
    }


def design_of(keys: StudyKeys, scenarios: Sequence[Stated]) -> dict[str, Any]:
    """The fields of a record that say what the study compares."""

    grid = dotted(keys.grid)

    def values(key: str) -> list[Any]:
        """One for each that the file lists, even if two are spellings of the same."""
        crossed = (one for one in scenarios if key in one.label.values)
        return list({repr(one.label.values[key]): one.changes[key] for one in crossed}.values())

    return {
        "grid": {key: values(key) for key in grid},
        "usual": {key: value_of(keys, key) for key in grid},
        "changes": {str(one.change): one.change for one in scenarios},
        "uncertain": {k: one.model_dump(exclude_unset=True) for k, one in keys.uncertain.items()},
    }
