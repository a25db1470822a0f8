"""The checks on a stock's data and on its rule, for `mse limit`, the brief and the page alike."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from mse.messages import Message, warning
from mse.stock.areas import AreaData
from mse.stock.findings import in_area, years_text
from mse.stock.trend import SurveyEvidence
from mse.stock.us_rules import OLD_SURVEY

_FEW_REPLICATES = 200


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
