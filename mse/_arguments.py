"""Arguments as R passes them, where 200 is 200.0."""

from __future__ import annotations

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from mse.messages import Option
from mse.ranges import whole

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def whole_numbers(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a public function take 200.0 for each keyword that is declared as an `int`."""
    declared = inspect.signature(function).parameters.values()
    counts = {one.name for one in declared if one.annotation in ("int", "int | None")}

    @functools.wraps(function)
    def call(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in counts & keywords.keys():
            keywords[name] = _whole(keywords[name], name)
        return function(*args, **keywords)

    return call


def _whole(value: Any, name: str) -> Any:
    """What is no number at all is left for the function's own checks."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    return whole(Option(name), value)
