"""A setting's value as data, as text, and as a column of a table."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mse.messages import Term
from mse.studies.settings import Settings
from mse.tables import TableFile

BASE = "base"
REFERENCE_SET = "reference set"


def value_of(settings: Settings, key: str) -> Any:
    """A setting in its one canonical form: "births" is ["births"], and a bias of 2 is 2.0."""
    table, _, name = key.rpartition(".")
    value = getattr(getattr(settings, table) if table else settings, name)
    return value.plain() if isinstance(value, TableFile) else value


def distinct(values: Iterable[Any]) -> list[Any]:
    """Each value once, in order. Lists and tables are values too, and a set cannot hold them."""
    return list({text_of(value): value for value in values}.values())


def text_of(value: Any) -> str:
    """A setting as it appears in names and text columns."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        return f"[{', '.join(map(text_of, value))}]"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def label(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={text_of(value)}" for key, value in changes.items())


def column_name(key: str) -> str:
    return key.replace(".", "_")


def column_of(values: Sequence[Any]) -> list[Any]:
    """A setting's values as every table holds them: as text, unless they are plain and alike."""
    kinds = {float if type(value) is int else type(value) for value in values if value is not None}
    if len(kinds) > 1 or kinds & {list, dict}:
        return [None if value is None else text_of(value) for value in values]
    return list(values)


@dataclass(frozen=True)
class Label(Term):
    """What the name of a scenario is made of. With nothing, it is the base case.

    Attributes:
        typed: The name that the user gave its `[[scenario]]`, which is never to be reworded.
        values: The settings that the rest of the name shows, as the study file has them.
        pooled: Whether it stands for the whole reference set.
    """

    typed: str | None = None
    values: dict[str, Any] = field(default_factory=dict, hash=False)
    pooled: bool = False

    def __str__(self) -> str:
        """The name that the tables have."""
        start = REFERENCE_SET if self.pooled else self.typed
        return ", ".join(filter(None, (start, label(self.values)))) or BASE

    def at(self, values: Mapping[str, Any]) -> Label:
        """The same, at a point of a grid."""
        return Label(self.typed, {**self.values, **values}, self.pooled)
