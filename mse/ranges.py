"""Refusing a number that is out of its range, in the same words wherever the user gave it.

pydantic checks the keys of a file as they are declared. `within` hands it any other number.
"""

from __future__ import annotations

import numbers

from pydantic_core import ErrorDetails, SchemaValidator, ValidationError, core_schema

from mse.errors import InputError
from mse.messages import Key, Term

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def within(
    name: str | Term,
    value: object,
    at_least: float | None = None,
    at_most: float | None = None,
    *,
    above: float | None = None,
    below: float | None = None,
) -> float:
    """`value`, if it is a finite number within the bounds. The error's place is `name`."""
    schema = core_schema.float_schema(
        ge=at_least, le=at_most, gt=above, lt=below, allow_inf_nan=False, strict=True
    )
    try:
        return float(SchemaValidator(schema).validate_python(value))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(complaint(fault), place=_place(name), code=fault["type"]) from None


def whole(
    name: str | Term, value: object, at_least: int | None = None, at_most: int | None = None
) -> int:
    """The same for a whole number, which R sends as 200.0."""
    number = within(name, value, at_least, at_most)
    if not number.is_integer():
        raise InputError(f"should be a whole number, not {number}", place=_place(name))
    return int(value if isinstance(value, numbers.Integral) else number)  # floats round long seeds


def _place(name: str | Term) -> tuple[Term]:
    return (Key(name) if isinstance(name, str) else name,)


def complaint(fault: ErrorDetails) -> str:
    """What pydantic found wrong with a value, in a user's words."""
    value, context = fault["input"], fault.get("ctx", {})
    for key in _BOUNDS.keys() & context.keys():
        bound = context[key]
        text = f"should be {_BOUNDS[key]} {_plain(bound)}, not {_plain(value)}"
        if key in ("lt", "le") and 0 < bound <= 1 < value <= 100 * bound:
            text += f". For {value:g} %, write {value / 100:g}"
        return text
    rule = fault["msg"].removeprefix("Input ").replace("a valid number", "a number")
    return f"{rule}, not {value!r}"


def _plain(number: float) -> str:
    return f"{number:.12g}" if isinstance(number, float) else str(number)
