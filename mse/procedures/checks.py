"""Refusing impossible settings, with the key as the error's place."""

from __future__ import annotations

import math
import numbers

from mse.errors import InputError
from mse.messages import Key


def check_number(
    settings: object,
    key: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    share: bool = False,
) -> None:
    """Refuse the attribute `key` unless it is a finite number within the bounds.

    With `share`, a value that looks like a percentage gets a hint.
    """
    value = getattr(settings, key)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"should be a number, not {value!r}", place=(Key(key),))
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"should be a finite number, not {number}", place=(Key(key),))
    too_low = (above is not None and number <= above) or (
        at_least is not None and number < at_least
    )
    too_high = (below is not None and number >= below) or (at_most is not None and number > at_most)
    if too_low or too_high:
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        rule = " and ".join(f"{word} {end:g}" for word, end in bounds.items() if end is not None)
        hint = f". For {number:g} %, write {number / 100:g}" if share and 1 < number < 100 else ""
        raise InputError(f"should be {rule}, not {number:g}{hint}", place=(Key(key),))
