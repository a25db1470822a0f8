"""What a stock's own data say, in sentences that every command shares."""

from __future__ import annotations

from collections.abc import Iterable

from mse.drawing.words import listed
from mse.messages import Message, note, warning
from mse.stock.areas import AreaData, rounded_down
from mse.stock.trend import SurveyEvidence

CODES = ("unexplained-decline", "decline", "fast-growth", "high-last-survey", "filled-years")
_COLLAPSE = 0.2  # of the highest estimate


def in_area(area: str | None) -> str:
    return f" in {area}" if area else ""


def rate_text(share: float) -> str:
    """A yearly share, to a tenth of a percent."""
    if 0 < share < 0.0005:
        return "under 0.1 %"
    return f"{round(100 * share, 1) + 0.0:g} %"


def change_text(share: float) -> str:
    """A trend or an end of its interval: in whole percents once a tenth no longer matters."""
    return f"{100 * share:.0f} %" if share >= 0.05 else rate_text(share)


def years_text(years: Iterable[int]) -> str:
    """Years with each run of them as a span: "1994–2019 and 2021"."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return listed(spans, len(spans))


def findings(
    area: AreaData, evidence: SurveyEvidence, growth: float | None, limit: float | None = None
) -> list[Message]:
    """The gravest first. `evidence` was judged by this `growth`."""
    texts = {}
    if evidence.unexplained:
        texts["unexplained-decline"] = _unexplained(area, evidence)
    if evidence.decline:
        fallen = "collapsed" if _has_collapsed(area) else "fallen"
        texts["decline"] = (
            f"The stock{in_area(area.area)} has {fallen}: surveys found {_fall(area)}."
        )
    if evidence.too_fast and evidence.trend and growth is not None:
        rise = change_text(evidence.trend.yearly_change[1])
        texts["fast-growth"] = (
            f"The surveys{in_area(area.area)} rise by {rise} a year, though the stock is taken to "
            f"grow by {rate_text(growth)} at most. Animals may be moving in, the method may have "
            "changed, or this may be the wrong species. Any of these could make the limit too high."
        )
    if evidence.reach is not None:
        texts["high-last-survey"] = _high_last_survey(area, evidence, limit)
    found = [warning(text, code=code, area=area.area) for code, text in texts.items()]
    if filled := area.filled_years:
        found.append(
            note(
                f"Bycatch{in_area(area.area)} is unknown for {years_text(filled)}, and is taken to "
                "have been the mean of the nearest known years.",
                code="filled-years",
                area=area.area,
                facts={"years": filled},
            )
        )
    return found


def _has_collapsed(area: AreaData) -> bool:
    return bool(area.surveys.estimates[-1] < _COLLAPSE * area.surveys.estimates.max())


def _fall(area: AreaData) -> str:
    years, estimates = area.surveys.years, area.surveys.estimates
    peak = estimates[:-1].argmax()
    return (
        f"{estimates[peak]:,.0f} animals in {years[peak]} and {estimates[-1]:,.0f} in {years[-1]}"
    )


def _unexplained(area: AreaData, evidence: SurveyEvidence) -> str:
    assert evidence.trend is not None
    fall = change_text(-evidence.trend.yearly_change[1])
    falling = "has collapsed, falling" if _has_collapsed(area) else "is falling"
    if area.known is None:
        cause = "and no bycatch figures were given that could explain it"
    else:
        cause = (
            f"which bycatch of {rate_text(evidence.bycatch_rate)} of the stock a year cannot "
            "explain"
        )
    return (
        f"The stock{in_area(area.area)} {falling} by about {fall} a year, {cause}. Surveys found "
        f"{_fall(area)}. While that goes on, no bycatch can be shown to be safe."
    )


def _high_last_survey(area: AreaData, evidence: SurveyEvidence, limit: float | None) -> str:
    text = (
        f"The latest survey{in_area(area.area)}, of {area.surveys.estimates[-1]:,.0f} animals, may "
        f"be too high: from the surveys before it, the stock could have grown only to "
        f"{evidence.reach:,.0f}."
    )
    if not limit:
        return text
    lower = limit * evidence.survey_scale
    figure = f"{rounded_down(lower):,.0f}" if lower >= 10 else f"{rounded_down(10 * lower) / 10:g}"
    return f"{text} On that number the limit would be {figure}."
