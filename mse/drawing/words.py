"""Numbers and lists in words."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

NO_BREAK = "\N{NO-BREAK SPACE}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def listed(things: Iterable[str], most: int = 6, word: str = "and") -> str:
    items = list(things)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return f" {word} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def sentences(*parts: str) -> str:
    """The parts that are not empty, each ending in a full stop."""
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits, or all the whole ones. Templates have it as a filter."""
    if value is None or math.isnan(value):
        return "–"
    if value == 0 or math.isinf(value):
        return f"{value + 0:g}"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percentage(share: float) -> str:
    """A share in whole percents that rounds neither to none nor to all."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def animals(limit: float) -> str:
    """A limit, rounded down: to whole animals, or under ten to two digits."""
    if math.isnan(limit):
        return "–"
    decimals = 0 if limit >= 10 or limit <= 0 else min(1 - math.floor(math.log10(limit)), 4)
    scaled = np.floor(limit * 10**decimals * (1 + 1e-14))  # or 0.29 × 100 would come to 28
    return f"{scaled / 10**decimals:,.{decimals}f}"


def animals_between(lower: float, upper: float) -> str:
    """A limit's interval. Empty if it has neither end."""
    ends = ["open" if math.isnan(end) else animals(end) for end in (lower, upper)]
    return "" if ends == ["open", "open"] else " to ".join(ends)


def probability_text(probability: float, required: float, digits: int) -> str:
    """With more than `digits` decimals if rounding would cross the requirement, or reach 0 or 1."""
    while digits < 7 and any(
        np.sign(round(probability, digits) - mark) != np.sign(probability - mark)
        for mark in (0.0, required, 1.0)
    ):
        digits += 1
    return f"{probability:.{digits}f}"


def interval_text(lower: float | None, upper: float | None, digits: int = 4) -> str:
    """An interval, either end of which may be open."""
    ends = (end is None or math.isnan(end) or f"{end:.{digits}g}" for end in (lower, upper))
    return " to ".join("open" if end is True else end for end in ends).replace(" ", NO_BREAK)
