"""What advice rests on, and the reasons to doubt it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from mse.advice import cautions
from mse.advice.answers import Answers, Limit
from mse.advice.brief.futures import missed
from mse.advice.brief.numbers import percent, percent_range
from mse.advice.brief.sentences import aim, unmonitored
from mse.advice.terms import Area
from mse.biology.species import SPECIES
from mse.drawing.words import capitalised, listed
from mse.messages import Message, Option, warning
from mse.reporting.words import in_scenario, setting_phrase, settings_phrase, species_of
from mse.stock.findings import in_area
from mse.studies.scenarios import dotted
from mse.studies.settings import SETTINGS
from mse.studies.values import BASE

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
        if (key in written or (value != record.settings.get(key) and not key.startswith("areas.")))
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
            only = ", for the limit but not in the projections"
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
    seen, cv = answers.roles.seen, answers.roles.seen_cv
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
    found = [warning(text, code="study") for text in answers.roles.warnings]
    found += _failures(answers)
    for index, (area, row) in enumerate(answers.recommended):
        found += _on_status(answers, area, index)
        found += _on_data(answers, area, row)
    return list(dict.fromkeys([*found, *_on_the_whole(answers)]))


def _failures(answers: Answers) -> Iterator[Message]:
    """Where an advised limit misses its objective, or lets the stock die out."""
    record = answers.record
    for name in (name for name in answers.roles.procedures if name in answers.courses):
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


def _on_status(answers: Answers, area: Area, index: int) -> Iterator[Message]:
    (low, high), where = area.evidence.status, in_area(area.name)
    tried = answers.tuned_statuses(index)
    if answers.overlooks_fall(index):
        yield warning(
            f"After its fall, the stock{where} may be at {percent_range((low, high))} of K, but "
            f"nothing below {percent(tried[0])} was tried. The limit may be too high. Lower ",
            Option("status"),
            ", or leave it out.",
            code="status-above-decline",
            area=area.name,
        )


def _on_data(answers: Answers, area: Area, row: Limit) -> Iterator[Message]:
    """What the verdict has said already is not said again."""
    found = cautions.on_surveys(area.data, max(datetime.date.today().year, answers.year))
    if any(answers.record.procedure(name).kind == "cla" for name in answers.roles.procedures):
        found += cautions.on_cla(area.data, area.evidence)
    if (known := area.data.known) and known.with_unmonitored:
        text = f"Recent bycatch{in_area(area.name)} may be understated: {unmonitored(known)}."
        found.append(warning(text, code="unmonitored", area=area.name))
    verdict = answers.judged(area, row.limit)
    return (one for one in found if not verdict or one.code not in verdict.doubts)


def _on_the_whole(answers: Answers) -> Iterator[Message]:
    record = answers.record
    every = answers.interval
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
    placed = {*answers.roles.procedures, *(name for own in answers.doubts.values() for name in own)}
    tuned_only = (name for name in answers.limits if record.procedure(name).only_in == ())
    if unlike := [f"'{name}'" for name in tuned_only if name not in placed]:
        yield warning(
            f"The rule or the objective differs from the advised one in {listed(unlike, 3)}, so "
            "that does not say how sure the limit is. Make the same edit in each doubt.",
            code="unlike-doubt",
        )
    for name in answers.roles.procedures:
        factor = record.procedure(name).parameters.get("recovery_factor")
        tuned = answers.tunings.get(name, {})
        yield from cautions.on_setting(factor, tuned.get("replicates"))
        if tuned.get("outcome") == "tuned":  # the sum speaks of a bound
            yield from (note.within(name) for note in record.tuning(name).notes)


def species_source(answers: Answers) -> str:
    """Where the life history comes from, if it is built in."""
    life = SPECIES.get(answers.record.settings.get("population.species", ""))
    return life.source if life else "the species file that the study names"
