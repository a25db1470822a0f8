"""From a base case and its changes to a list of scenarios."""

from __future__ import annotations

import copy
import itertools
import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError, suggestion
from mse.files.toml_schema import validated
from mse.studies.settings import SETTINGS, Settings
from mse.studies.study_file import MAX_SCENARIOS, StudyKeys
from mse.studies.uncertainty import Distribution
from mse.tables import TableFile

BASE = "base"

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
class Scenario:
    """The base case with some changes.

    Attributes:
        name: Unique within the study.
        change: The entry of `[vary]` or `[[scenario]]` behind it, or "base".
        changes: Every setting that it overrides, by dotted key.
        where: How a message should introduce it.
    """

    name: str
    change: str
    changes: dict[str, Any]
    settings: Settings
    uncertain: dict[str, Distribution]
    where: str

    def get(self, key: str) -> Any:
        """A setting, by its dotted key."""
        table, _, name = key.rpartition(".")
        value = getattr(getattr(self.settings, table) if table else self.settings, name)
        return value.plain() if isinstance(value, TableFile) else value

    def departs(self, key: str) -> bool:
        """Whether this setting is drawn, or is not at its default."""
        return key in self.uncertain or self.get(key) != SETTINGS[key].default

    def gives(self, key: str) -> bool:
        """Whether the user gave this setting, or a distribution for it."""
        table, _, name = key.rpartition(".")
        section = getattr(self.settings, table) if table else self.settings
        return key in self.uncertain or name in section.model_fields_set


def text_of(value: Any) -> str:
    """A setting as it appears in names and text columns."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        return f"[{', '.join(map(text_of, value))}]"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def label(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={text_of(value)}" for key, value in changes.items())


def dotted(
    table: Mapping[str, Any], where: str, valid: Collection[str] = SETTINGS
) -> dict[str, Any]:
    """A table by dotted keys, whether or not the user put them in quotes."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        nested = isinstance(value, dict) and any(key.startswith(f"{name}.") for key in valid)
        for key, inner in (
            ((f"{name}.{k}", v) for k, v in value.items()) if nested else [(name, value)]
        ):
            if key in flat:
                raise InputError(f"{where}: {key}: given twice")
            if key not in valid:
                endings = [other for other in valid if other.endswith(f".{key}")]
                fixed = key in SETTINGS or key in ("seed", "replicates")
                cause = "cannot be changed here" if fixed else "unknown key"
                advice = (
                    f"Did you mean '{endings[0]}'?"
                    if len(endings) == 1
                    else suggestion(key, endings or valid)
                )
                raise InputError(f"{where}: {key}: {cause}. {'' if fixed else advice}".strip())
            flat[key] = inner
    return flat


def value_lists(table: Mapping[str, Any], where: str) -> dict[str, list[Any]]:
    """A table whose every setting has a list of distinct values."""
    lists = dotted(table, where)
    for key, values in lists.items():
        if not isinstance(values, list) or not values:
            raise InputError(
                f"{where}: {key}: should be a list of values, such as [0.5, 1.5], not {values!r}"
            )
        seen: set[str] = set()
        for text in map(text_of, values):
            if text in seen:
                raise InputError(f"{where}: {key}: lists {text} twice")
            seen.add(text)
    return lists


def combinations(
    lists: Mapping[str, list[Any]], where: str, times: int = 1
) -> Iterator[dict[str, Any]]:
    """Every combination of the values, unless `times` as many would be too many."""
    count = times * math.prod(len(values) for values in lists.values())
    if count > MAX_SCENARIOS:
        raise InputError(f"{where}: makes {count:,} scenarios; the most is {MAX_SCENARIOS:,}")
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))


def changed(
    keys: StudyKeys, changes: dict[str, Any], name: str, change: str, where: str
) -> Scenario:
    """The base case with `changes` made."""
    data = copy.deepcopy(keys.model_dump(include=set(Settings.model_fields), exclude_unset=True))
    set_aside = {other for pair in ALTERNATIVES for other in pair if set(pair) & set(changes)}
    if "population.species" in changes and keys.population.survival is not None:
        own = ("maturity", "maturity_age", "maturity_width", "plus_group", "max_survival")
        set_aside |= {f"population.{key}" for key in own}
    if "population.survival" in changes:
        set_aside.discard("population.species")  # which still lends its maturity
    for key in set_aside:
        table, _, inner = key.rpartition(".")
        data.get(table, {}).pop(inner, None)
    for key, value in changes.items():
        table, _, inner = key.rpartition(".")
        (data.setdefault(table, {}) if table else data)[inner] = value
    scenario = Scenario(
        name=name,
        change=change,
        changes=changes,
        settings=validated(Settings, data, where),
        uncertain={k: d for k, d in keys.uncertain.items() if k not in {*changes, *set_aside}},
        where=where,
    )
    for one, other in (*ALTERNATIVES[:-1], ("population.carrying_capacity", "survey.history")):
        if scenario.gives(one) and scenario.gives(other):
            raise InputError(f"{where}: {one}: give this or {other}, not both")
    return scenario


def with_dotted_uncertainty(data: dict[str, Any], file: str) -> dict[str, Any]:
    """A study file's content, with `[uncertain]` by dotted keys and clear of fixed values."""
    if not isinstance(data.get("uncertain"), dict):
        return data
    drawable = [key for key, declared in SETTINGS.items() if declared.drawable]
    uncertain = dotted(data["uncertain"], f"{file}: uncertain", drawable)
    for key in uncertain:
        table, _, name = key.partition(".")
        if isinstance(data.get(table), dict) and name in data[table]:
            raise InputError(f"{file}: {key}: has both a value and a distribution. Remove one.")
    return {**data, "uncertain": uncertain}


def grid_scenarios(keys: StudyKeys, file: str) -> list[Scenario]:
    """The base case and each change, crossed with the grid."""
    grid = value_lists(keys.grid, f"{file}: grid")
    entries: list[tuple[str, dict[str, Any]]] = [(BASE, {})]
    for key, values in value_lists(keys.vary, f"{file}: vary").items():
        entries += [(label({key: value}), {key: value}) for value in values]
    base_has_weight = False
    for entry in keys.scenario:
        where = f"{file}: scenario '{entry.name}'"
        if entry.name == BASE and entry.weight and not entry.set and not base_has_weight:
            base_has_weight = True
        elif entry.name != BASE and "set" not in entry.model_fields_set:
            raise InputError(f"{where}: set is required, to say what it changes")
        else:
            entries.append((entry.name, dotted(entry.set, f"{where}: set")))
    scenarios: dict[str, Scenario] = {}
    for change, changes in entries:
        for key in changes.keys() & grid.keys():
            raise InputError(f"{file}: {key}: is in [grid], so '{change}' cannot change it too")
        for point in combinations(grid, f"{file}: grid", len(entries)):
            plain = change == BASE and not changes
            name = ", ".join(filter(None, ["" if plain else change, label(point)])) or BASE
            if name in scenarios or (change == BASE and changes):
                raise InputError(f"{file}: scenario: two are named '{change}'")
            where = file if name == BASE else f"{file}: in scenario '{name}'"
            scenarios[name] = changed(keys, {**changes, **point}, name, change, where)
    return list(scenarios.values())
