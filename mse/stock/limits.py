"""The limit that a rule sets on real data. Every command and table gets it here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.messages import Cure
from mse.procedures.cla.rule import CLA
from mse.procedures.pbr import PBR, AveragedPBR
from mse.procedures.registry import checked_limits, resolve
from mse.procedures.rule import Rule
from mse.procedures.simple import Constant, FixedShare
from mse.stock.areas import AreaData, place
from mse.tables import Surveys


def check_for_cla(area: AreaData, *cures: Cure) -> None:
    """Refuse surveys that the CLA cannot weigh."""
    surveys = area.surveys
    exact = surveys.years[(surveys.cvs == 0) & (surveys.estimates > 0)]
    if exact.size:
        raise InputError(
            f"the CLA cannot weigh an estimate with a CV of 0 (year {exact[0]}). In the table, "
            "give each count a CV above 0, such as 0.01.",
            place=(place(surveys),),
            code="exact-count",
            cures=cures,
        )


def _full_limit(rule: Rule, area: AreaData) -> float:
    procedure = rule.create()
    if type(procedure) in (PBR, AveragedPBR, FixedShare, Constant):
        area = AreaData(area.surveys)  # these ignore bycatch, so a gap in it is no obstacle
    if isinstance(procedure, CLA):
        check_for_cla(area)
        procedure = procedure.precise()
    return float(checked_limits(procedure, area.observations())[0])


def pbr_after_survey(parameters: Mapping[str, Any], estimate: float, cv: float) -> float:
    """PBR's limit from one imagined survey, by which designs of survey are compared."""
    rule = Rule(resolve("pbr", Path()), dict(parameters))
    surveys = Surveys(
        area=None, years=np.zeros(1, np.int64), estimates=np.array([estimate]), cvs=np.array([cv])
    )
    return limit_under(rule, AreaData(surveys))


def limit_under(rule: Rule, area: AreaData, previous: float | None = None) -> float:
    """An area's limit in its `year`: capped if a `previous` limit is given, and phased out."""
    limit = _full_limit(rule, area)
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
