"""Checking what a TOML file holds against a pydantic model, with errors fit for users."""

from __future__ import annotations

import functools
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from mse.errors import InputError, suggestion
from mse.messages import Key, Message, Part
from mse.ranges import complaint


class Section(BaseModel):
    """A table of a user's file: no unknown keys, no coercion of text to numbers, no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _as_r_sends_it(cls, value: Any, info: ValidationInfo) -> Any:
        """R has no lone values and rarely integers: it sends [0.5] as 0.5, and 200 as 200.0."""
        wanted = _only_type(cls, info.field_name)
        if wanted is int and isinstance(value, float) and value.is_integer():
            return int(value)
        if wanted is list and isinstance(value, int | float | str):
            return [value]
        return value


@functools.cache
def _only_type(table: type[BaseModel], name: str) -> Any:
    """The one type, besides None, that a field takes. None if it takes several."""
    kinds = set(_types_in(table.model_fields[name].annotation)) - {types.NoneType}
    return kinds.pop() if len(kinds) == 1 else None


def _types_in(annotation: Any) -> Iterator[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        yield from _types_in(arguments[0])
    elif origin in (typing.Union, types.UnionType):
        for argument in arguments:
            yield from _types_in(argument)
    else:
        yield origin or annotation


Effect = Literal["start", "nature", "management", "reading"]


@dataclass(frozen=True)
class Declaration:
    """What is known of a setting beyond its type and range.

    Attributes:
        default: Its value when the file gives none.
        label: Its name in figures and reports.
        affects: "start", the biology and the state in year 0; "nature", what befalls the
            population later, with or without bycatch; "management", only the runs with bycatch;
            or "reading", no simulation, but how its results are judged or shown.
        drawable: Whether `[uncertain]` may draw it for each replicate.
        needs: A setting at whose default this one does nothing.
        unit: What an axis or a heading adds to its label.
    """

    default: Any
    label: str
    affects: Effect
    drawable: bool
    needs: str | None
    unit: str


def setting(
    default: Any,
    label: str,
    affects: Effect,
    *,
    drawable: bool = False,
    needs: str | None = None,
    unit: str = "",
    **limits: Any,
) -> Any:
    """Declare a setting of a study. `limits` are pydantic's, such as `ge` and `le`."""
    field = Field(default=default, **limits)
    field.metadata.append(Declaration(default, label, affects, drawable, needs, unit))
    return field


def declarations(table: type[Section], prefix: str = "") -> dict[str, Declaration]:
    """Every setting in and below `table`, by dotted key. One that is not declared is an error."""
    found: dict[str, Declaration] = {}
    for name, field in table.model_fields.items():
        if isinstance(field.default, Section):
            found |= declarations(type(field.default), f"{prefix}{name}.")
        else:
            (found[prefix + name],) = (m for m in field.metadata if isinstance(m, Declaration))
    return found


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: Mapping[str, Any], *place: Part) -> Model:
    """`data` as a `model`, or an InputError with a message for each key at fault, in `place`.

    A message's code is pydantic's name for the fault, such as "less_than_equal".
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults: dict[str, Any] = {}
        for fault in error.errors():
            key = _key(fault["loc"], data, missing=fault["type"] == "missing")
            # Each arm of a union reports; the arm whose type matched has the useful complaint.
            if key not in faults or (_wrong_type(faults[key]) and not _wrong_type(fault)):
                faults[key] = fault
        messages = []
        for key, fault in faults.items():
            if _wrong_type(fault) and any(k.startswith((key + "[", key + ".")) for k in faults):
                continue
            at = (*place, Key(key)) if key else place
            messages += [message.within(*at) for message in _messages(model, fault)]
        raise InputError.of(*messages) from None


def _wrong_type(fault: Any) -> bool:
    return bool(fault["type"].endswith("_type"))


def _messages(model: type[BaseModel], fault: Any) -> Sequence[Message]:
    if isinstance(raised := fault.get("ctx", {}).get("error"), InputError):
        return raised.messages
    return [Message(text=(_cause(model, fault),), code=fault["type"])]


def _key(location: Sequence[int | str], data: Any, *, missing: bool) -> str:
    """The user's spelling of a location, without pydantic's tags for union arms."""
    key = ""
    for position, step in enumerate(location):
        if isinstance(data, Mapping) and step in data:
            key, data = f"{key}.{step}", data[step]
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            key, data = f"{key}[{step}]", data[step]
        elif missing and position == len(location) - 1:
            key = f"{key}.{step}"
    return key.lstrip(".")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _homes(model: type[BaseModel], key: str, prefix: str = "") -> Iterator[str]:
    """The tables in which `key` would be valid."""
    if key in _keys(model):
        yield f"under [{prefix}]" if prefix else "at the top of the file, before any [table]"
    for name, annotation in _keys(model).items():
        for inner in _models_in(annotation):
            yield from _homes(inner, key, f"{prefix}.{name}".lstrip("."))


def _cause(model: type[BaseModel], fault: Any) -> str:
    if fault["type"] == "extra_forbidden":
        *path, key = fault["loc"]
        table = model
        for step in path:
            table = next(_models_in(_keys(table).get(step)), table)
        home = next(_homes(model, key), None)
        return "unknown key. " + (f"It belongs {home}." if home else suggestion(key, _keys(table)))
    if fault["type"] == "missing":
        return "this key is required"
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] in ("model_type", "dict_type"):
        return f"should be a table, not {fault['input']!r}"
    return complaint(fault)
