"""The checks on a stock's data, its rule and its bycatch, for `mse limit` and the brief alike."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.advice.us_rules import OLD_SURVEY
from mse.messages import Message, warning
from mse.stock.areas import AreaData
from mse.stock.bycatch import KnownBycatch
from mse.stock.findings import in_area, years_text
from mse.stock.trend import SurveyEvidence
from mse.tables import Surveys

_FEW_REPLICATES = 200
DOUBTFUL_CHANCE = 0.2  # of being above the limit, beyond which bycatch is not called within it
Doubt = Literal[
    "chance", "latest-year", "official", "old-survey", "high-last-survey", "unmonitored"
]
UNLIKE = 1.5  # the ratio beyond which two CVs, or two gaps between surveys, are unlike
_RECENT = 3  # surveys


def recent_gap(surveys: Surveys) -> float | None:
    """The mean years between the last three, since old surveys say little of future ones."""
    gaps = np.diff(surveys.years[-_RECENT:])
    return float(gaps.mean()) if gaps.size else None


def recent_cv(surveys: Surveys) -> float:
    """The mean CV of the last three estimates above zero, since a zero has none."""
    cvs = surveys.cvs[surveys.estimates > 0][-_RECENT:]
    return float(cvs.mean()) if cvs.size else 0.0


def on_surveys(area: AreaData, now: int) -> list[Message]:
    """Of surveys from which a limit is set in the year `now`."""
    surveys, where = area.surveys, in_area(area.area)
    latest = int(surveys.years[-1])
    texts = {}
    if surveys.dated and now - latest > OLD_SURVEY:
        texts["old-survey"] = (
            f"The latest survey{where}, of {latest}, is {now - latest} years old. After "
            f"{OLD_SURVEY} years an estimate is usually held to be too old to set a limit, and "
            "this one is not adjusted for its age."
        )
    if latest > datetime.date.today().year:
        texts["future-survey"] = (
            f"The latest survey{where} is in {latest}, which is still to come. Check its year."
        )
    if surveys.cvs[-1] == 0 and surveys.estimates[-1] > 0:
        texts["exact-count"] = (
            f"The latest estimate{where} has a CV of 0, so it is taken for an exact count. If its "
            "precision is unknown, the limit is too high."
        )
    if len(surveys.years) > 1 and (empty := surveys.years[surveys.estimates == 0]).size:
        texts["empty-surveys"] = (
            f"The surveys{where} of {years_text(empty.tolist())} found no animals, and are left "
            "out of the trend."
        )
    return [warning(text, code=code, area=area.area) for code, text in texts.items()]


def on_cla(area: AreaData, evidence: SurveyEvidence) -> list[Message]:
    """Of data that the CLA's own model of the stock would misread."""
    history, where = area.bycatch, in_area(area.area)
    texts = {}
    if history is None:
        texts["no-history"] = (
            f"No bycatch history was given{where}, so the CLA assumes almost none. If there was "
            "some, give it, since it changes the limit."
        )
    elif area.surveys.years[0] < history.years[0]:
        texts["late-history"] = (
            f"The bycatch{where} starts in {history.years[0]}, after the survey of "
            f"{area.surveys.years[0]}. The CLA takes the stock to be at K until then."
        )
    if evidence.decline:
        texts["cla-after-decline"] = (
            f"The CLA is not recommended for the stock{where}, which has fallen: it takes a fall "
            "for the effect of high past bycatch, and can then allow far too much. Use PBR."
        )
    return [warning(text, code=code, area=area.area) for code, text in texts.items()]


def on_setting(recovery_factor: float | None, replicates: int | None) -> Iterator[Message]:
    """Of PBR's F, and of the number of replicates behind a tuned value. Either may not apply."""
    if recovery_factor is not None and recovery_factor > 1:
        yield warning(
            f"A recovery factor of {recovery_factor:.3g} is above 1, the most that US law allows.",
            code="high-recovery-factor",
        )
    if replicates is not None and replicates < _FEW_REPLICATES:
        yield warning(
            f"The rule was tuned on only {replicates} replicates, so chance has a large part in "
            "this limit. Use 1,000 or more.",
            code="few-replicates",
        )


@dataclass(frozen=True)
class Verdict:
    """Recent bycatch against a limit. `doubts` say why one that is unclear is not within."""

    kind: Literal["above", "unclear", "within"]
    chance_above: float | None
    doubts: tuple[Doubt, ...] = ()


def verdict(
    known: KnownBycatch, limit: float, *, official: float, survey_age: int, survey_scale: float
) -> Verdict:
    """Recent bycatch is within a limit only if nothing leaves a doubt of it.

    Args:
        official: The reported bycatch that the official rule allows; infinite if there is none.
        survey_age: The years from the latest survey to the limit's first year.
        survey_scale: The share of the limit that is left if that survey was too high.
    """
    chance = known.chance_above(limit)
    if known.recent > limit:
        return Verdict("above", chance)
    tests: dict[Doubt, bool] = {
        "chance": (chance or 0) > DOUBTFUL_CHANCE,
        "latest-year": known.latest > limit,
        "official": known.recent > official,
        "old-survey": survey_age > OLD_SURVEY,
        "high-last-survey": known.recent > survey_scale * limit,
        "unmonitored": (known.with_unmonitored or 0) > limit,
    }
    doubts = tuple(doubt for doubt, holds in tests.items() if holds)
    return Verdict("unclear" if doubts else "within", chance, doubts)
