"""Numbers as the brief writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from mse.advice.answers import Limit
from mse.drawing.words import animals


def percent(share: float) -> str:
    """Never 0 % or 100 % for what is only nearly so."""
    if 0 < share < 0.005:
        return "under 1 %"
    if 0.9995 <= share < 1:
        return "over 99.9 %"
    return f"{100 * share:.1f} %" if 0.995 <= share < 1 else f"{100 * share:,.0f} %"


def percent_range(shares: Iterable[float]) -> str:
    ordered = sorted(shares)
    return " to ".join(dict.fromkeys(map(percent, (ordered[0], ordered[-1]))))


def cut(share: float) -> str:
    """A cut in bycatch, rounded up."""
    decimals = int(share > 0.99)
    return f"{math.ceil(100 * 10**decimals * share - 1e-9) / 10**decimals:g} %"


def deaths(mean: float) -> str:
    """Bycatch, to whole animals, or under ten to two digits."""
    return f"{mean:.2g}" if mean < 9.95 else f"{mean:,.0f}"


def roughly(abundance: float) -> str:
    """A simulated number of animals, to the two digits that it deserves."""
    return f"{float(f'{abundance:.2g}'):,.0f}"


def interval(row: Limit) -> str:
    """A limit's Monte Carlo interval. Empty if it has neither end."""
    if math.isnan(row.lower) and math.isnan(row.upper):
        return ""
    return "–".join("?" if math.isnan(end) else animals(end) for end in (row.lower, row.upper))
