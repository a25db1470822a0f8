"""The limit that a rule sets on real data. Every command and table gets it here."""

from __future__ import annotations

from collections.abc import Iterable

from mse.procedures.rule import Rule
from mse.stock.areas import AreaData, real_limit


def limit_under(rule: Rule, area: AreaData, previous: float | None = None) -> float:
    """An area's limit in its `year`: capped if a `previous` limit is given, and phased out."""
    limit = real_limit(rule.create(), area)
    if previous and rule.max_change is not None:  # a limit of 0 could otherwise never rise
        limit = min(max(limit, (1 - rule.max_change) * previous), (1 + rule.max_change) * previous)
    if rule.phase_out:
        limit *= rule.phase_out.share(area.year - int(area.surveys.years[-1]))
    return float(limit)


def limit_interval(
    rule: Rule,
    area: AreaData,
    parameter: str,
    ends: Iterable[float | None],
    previous: float | None = None,
) -> tuple[float | None, float | None]:
    """The lower and upper limit over the two `ends` of a tuned `parameter`. None is an open end."""
    middle = limit_under(rule, area, previous)
    low, high = (
        None if end is None else limit_under(rule.with_value(parameter, end), area, previous)
        for end in ends
    )
    # A larger setting may give a smaller limit.
    falls = (low is not None and low > middle) or (high is not None and high < middle)
    return (high, low) if falls else (low, high)
