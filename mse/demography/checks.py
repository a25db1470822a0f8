"""Options that hold several numbers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.ranges import within

Numbers = float | Sequence[float]


def each_within(name: str, values: Numbers, *ends: float, **bounds: float) -> list[float]:
    """One value or several, each checked, without repeats."""
    numbers = np.ravel(values).tolist()
    if not numbers:
        raise InputError(f"{name} needs at least one value")
    return list(dict.fromkeys(within(name, v, *ends, **bounds) for v in numbers))


def rates_by_age(name: str, given: float | Mapping[str, float], classes: int) -> Floats:
    """One rate for every age, or rates for groups such as `0-2`, `5` and `8+`, age by age."""
    if not isinstance(given, Mapping):
        return np.full(classes, within(name, given, 0, 0.99))
    rates = np.full(classes, np.nan)
    for group, rate in given.items():
        match = re.fullmatch(r"(\d+)(?:[-–](\d+)|(\+))?", str(group).replace(" ", ""))
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"{name}: '{group}' is not an age group like 0-2, 5 or 8+")
        if int(match[1]) >= classes:
            raise InputError(f"{name}: '{group}' is past the oldest age, {classes - 1}")
        ages = slice(int(match[1]), None if match[3] else int(match[2] or match[1]) + 1)
        if not np.isnan(rates[ages]).all():
            raise InputError(f"{name}: '{group}' overlaps another age group")
        rates[ages] = within(f"{name} at ages {group}", rate, 0, 0.99)
    if np.isnan(rates).any():
        raise InputError(
            f"{name}: no group holds age {np.isnan(rates).argmax()}. Give every age a rate, "
            "even if it is 0"
        )
    return rates
