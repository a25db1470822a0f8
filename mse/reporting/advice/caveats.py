"""What advice rests on, and the reasons to doubt it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from typing import Any

from mse.biology.species import SPECIES
from mse.drawing.words import capitalised, listed
from mse.messages import Message, Option, warning
from mse.reporting.advice.answers import Answers, Area, Limit
from mse.reporting.advice.futures import missed
from mse.reporting.advice.numbers import percent, percent_range
from mse.reporting.advice.sentences import aim, unmonitored
from mse.reporting.words import in_scenario, setting_phrase, settings_phrase, species_of
from mse.stock.findings import in_area, years_text
from mse.stock.us_rules import OLD_SURVEY
from mse.studies.scenarios import dotted
from mse.studies.settings import SETTINGS
from mse.studies.study_file import NO_BYCATCH
from mse.studies.values import BASE

_ENOUGH_REPLICATES = 500
_TABLES = {key.partition(".")[0] for key in SETTINGS}
_STATED = (  # the settings that the brief always speaks of
    *("population.species", "population.max_growth_rate", "population.initial_status"),
    *("survey.history", "survey.interval", "survey.cv", "survey.bias"),
    *("bycatch.history", "bycatch.bias", "years"),
)
_VARIES = "varies between futures"


def assumptions(answers: Answers) -> dict[str, str]:
    """What the limit rests on, by label."""
    record, tunings = answers.record, answers.leading.tunings
    settings = tunings[0].settings if tunings else record.settings
    written = dotted({key: own for key, own in record.study.items() if key in _TABLES})
    others = {
        key: value
        for key, value in settings.items()
        if (key in written or value != record.settings.get(key))
        and key not in _STATED
        and SETTINGS[key].affects != "reading"
        and value != SETTINGS[key].default
    }

    def values(key: str, times: float = 1) -> str:
        tried = tunings[0].values(key) if tunings else []
        tried = tried or ([settings[key]] if key in settings else [])
        return " or ".join(f"{times * value:g}" for value in tried)

    def stated(form: str, key: str, times: float = 1) -> str:
        return form.format(values(key, times)) if values(key) else _VARIES

    def bias(form: str, key: str) -> str:
        if settings.get(key) == 1:
            return "None"
        only, projected = "", record.settings.get(key)
        if projected != settings.get(key):
            only = ", but not in the projections"
            if projected not in (None, 1):
                only = f", but {projected:g} times in the projections"
        return capitalised(stated(form, key)) + only

    every = "Every year" if values("survey.interval") == "1" else ""
    found = {
        "Species": f"{capitalised(species_of(record) or 'as in the study')}; growth when rare "
        + stated("{} % a year", "population.max_growth_rate", 100),
        "Objective": capitalised(aim(answers)),
        "Latest survey": "; ".join(map(_latest_survey, answers.areas)),
        "Share counted": _share_counted(answers),
        "Status today": _status_today(answers),
        "Future surveys": f"{every or stated('Every {} years', 'survey.interval')}, with a CV of "
        + stated("{}", "survey.cv"),
        "Survey bias": bias("Estimates are {} times the truth", "survey.bias"),
        "Bycatch bias": bias("True bycatch is {} times that reported", "bycatch.bias"),
        "Other settings": capitalised(settings_phrase(others)),
        "Drawn for each future": capitalised(
            listed(map(setting_phrase, record.uncertain), len(SETTINGS))
        ),
    }
    return {label: text for label, text in found.items() if text}


def _latest_survey(area: Area) -> str:
    own = area.data.surveys
    return f"{own.estimates[-1]:,.0f} (CV {own.cvs[-1]:.3g}) in {own.years[-1]}{in_area(area.name)}"


def _share_counted(answers: Answers) -> str:
    seen, cv = answers.advice.seen, answers.advice.seen_cv
    if seen is None:
        return ""
    return f"{100 * seen:g} % of the stock, " + (f"with a CV of {cv:g}" if cv else "taken as exact")


def _status_today(answers: Answers) -> str:
    statuses, recorded = answers.tuned_statuses(), answers.record.recorded_status
    text = f"{percent_range(statuses)} of K"
    if recorded is not None and recorded < max(statuses) - 0.05:
        stock = "the stock" if len(answers.areas) == 1 else "one stock"
        text += (
            f". {_past_bycatch(answers)} alone would leave {stock} near {percent(recorded)}, so a "
            "higher status means that fewer were killed than that"
        )
    return text


def _past_bycatch(answers: Answers) -> str:
    if any(area.data.filled_years for area in answers.areas):
        return "The recorded and assumed bycatch"
    return "The recorded bycatch"


def warnings(answers: Answers) -> list[Message]:
    """Reasons to doubt the advice, beyond the findings."""
    found = [warning(text, code="study") for text in answers.advice.warnings]
    found += _failures(answers)
    for index, (area, row) in enumerate(answers.recommended):
        found += _on_status(answers, area, index)
        found += _on_data(answers, area, row)
    return [*found, *_on_the_whole(answers), *_on_tunings(answers)]


def _failures(answers: Answers) -> Iterator[Message]:
    """Where an advised limit misses its objective, or lets the stock die out."""
    record = answers.record
    for name in (name for name in answers.advice.procedures if name in answers.courses):
        for change in record.changes:
            own = [one.name for one in record.scenarios if one.change == change]
            if (where := missed(answers, name, own)) is not None:
                case = "The"
                if change != BASE:
                    case = f"{capitalised(in_scenario(record.label(change)))}, the"
                yield warning(f"{case} {name} limit misses its objective{where}.", code="missed")
        rows = answers.summary[answers.summary["procedure"] == name]
        if (worst := rows.loc[rows["extinct"].idxmax()])["extinct"] > 0:
            yield warning(
                f"Even under the {name} limit, the stock"
                f"{in_area(answers.stock_name(worst['subpopulation']))} goes extinct in "
                f"{percent(worst['extinct'])} of futures "
                f"{in_scenario(record.label(worst['scenario']))}.",
                code="extinction",
            )
    own_aims = answers.aims(answers.leading.name)
    for other in {answers.aims(name) for name in (NO_BYCATCH, *answers.status_quo)} - {own_aims}:
        yield warning(
            f"The limit is for the objective {' and '.join(map(str, own_aims))}, but the other "
            f"courses are judged by {' and '.join(map(str, other))}. Give the same in `objective` "
            "and in each `tune`.",
            code="two-objectives",
        )


def _on_status(answers: Answers, area: Area, index: int) -> Iterator[Message]:
    if not area.evidence.decline:
        return
    (low, high), where = area.evidence.status, in_area(area.name)
    tried = answers.tuned_statuses(index if answers.stocks == len(answers.areas) else None)
    if answers.overlooks_fall(index):
        yield warning(
            f"After its fall, the stock{where} may be at {percent_range((low, high))} of K, but "
            f"nothing below {percent(tried[0])} was tried. The limit may be too high. Lower ",
            Option("status"),
            ", or leave it out.",
            code="status-above-decline",
            area=area.name,
        )
    if answers.leading.kind == "cla":
        yield warning(
            f"The CLA is unsafe for the stock{where}, which has fallen. Use PBR.",
            code="cla-after-decline",
            area=area.name,
        )


def _on_data(answers: Answers, area: Area, row: Limit) -> Iterator[Message]:
    surveys, known, where = area.data.surveys, area.data.known, in_area(area.name)
    latest, today = int(surveys.years[-1]), datetime.date.today().year
    texts = {}
    verdict = area.judged(row.limit)
    if known and known.with_unmonitored and not (verdict and "unmonitored" in verdict.doubts):
        texts["unmonitored"] = f"Recent bycatch{where} may be understated: {unmonitored(known)}."
    if max(today, answers.year) - latest > OLD_SURVEY:
        texts["old-survey"] = (
            f"The latest survey{where} was in {latest}. After {OLD_SURVEY} years an estimate is "
            "usually held to be too old to set a limit."
        )
    if latest > today:
        texts["future-survey"] = f"The latest survey{where} is in {latest}, which is still to come."
    if surveys.cvs[-1] == 0:
        texts["exact-count"] = (
            f"The latest estimate{where} has a CV of 0, so it is taken for an exact count."
        )
    if (empty := surveys.years[surveys.estimates == 0]).size:
        texts["empty-surveys"] = (
            f"The surveys{where} of {years_text(empty.tolist())} found no animals, and are left "
            "out of the trend."
        )
    if any(answers.record.procedure(name).kind == "cla" for name in answers.advice.procedures):
        history = area.data.bycatch
        if history is None:
            texts["no-history"] = f"With no bycatch history{where}, the CLA assumes almost none."
        elif surveys.years[0] < history.years[0]:
            texts["late-history"] = (
                f"The bycatch{where} starts in {history.years[0]}, after the first survey. The CLA "
                "takes the stock to be at K until then."
            )
    for code, text in texts.items():
        yield warning(text, code=code, area=area.name)


def _on_the_whole(answers: Answers) -> Iterator[Message]:
    record = answers.record
    if answers.year < datetime.date.today().year:
        yield warning(
            f"The data give a limit for {answers.year}, a year that has already passed. If there "
            "are newer surveys or bycatch figures, add them and ask again.",
            code="year-passed",
        )
    every = record.settings.get("survey.interval")
    if every and all(len(area.data.surveys.years) == 1 for area in answers.areas):
        text = f"The data hold one survey, so a survey every {every} years is an assumption."
        yield warning(text, code="one-survey")
    recorded = record.recorded_status
    if recorded is not None and recorded < answers.tuned_statuses()[0]:
        yield warning(
            f"{_past_bycatch(answers)} alone would leave the stock near {percent(recorded)} of "
            "K, which is below the statuses that were tested. The limit may be too high.",
            code="status-above-history",
        )
    if record.replicates < _ENOUGH_REPLICATES:
        text = f"With {record.replicates} replicates this is rough. Use 1,000 or more."
        yield warning(text, code="few-replicates")


def _on_tunings(answers: Answers) -> Iterator[Message]:
    for name in answers.advice.procedures:
        row: dict[str, Any] | None = answers.tunings.get(name)
        if row is None or row["outcome"] == "unattainable":
            continue
        if row["outcome"] == "tuned":  # the arithmetic says in plain words if it was at a bound
            yield from (note.within(name) for note in answers.record.tuning(name).notes)
        if row["parameter"] == "recovery_factor" and row["value"] > 1:
            text = f"{name}: the recovery factor is above 1, the most that US law allows."
            yield warning(text, code="high-recovery-factor")


def species_source(answers: Answers) -> str:
    """Where the life history comes from, if it is built in."""
    life = SPECIES.get(answers.record.settings.get("population.species", ""))
    return life.source if life else "the species file that the study names"
