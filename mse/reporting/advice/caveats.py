"""What advice rests on, and the reasons to doubt it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from mse.biology.species import SPECIES
from mse.reporting.advice.answers import Answers
from mse.reporting.advice.sentences import (
    in_area,
    missed,
    objective,
    percent,
    percent_range,
    tuned_statuses,
)
from mse.reporting.words import (
    capitalised,
    in_scenario,
    listed,
    setting_phrase,
    settings_phrase,
    species_of,
)
from mse.studies.scenarios import BASE, dotted
from mse.studies.settings import SETTINGS
from mse.studies.study_file import NO_BYCATCH

_OLD_SURVEY = 8  # years; GAMMS IV
_TABLES = {key.partition(".")[0] for key in SETTINGS}
_STATED = (  # the settings that the brief always speaks of
    *("population.species", "population.max_growth_rate", "population.initial_status"),
    *("survey.history", "survey.interval", "survey.cv", "survey.bias"),
    *("bycatch.history", "bycatch.bias", "years"),
)


def assumptions(answers: Answers) -> dict[str, str]:
    """What the limit rests on, by label."""
    study = answers.manifest["study"]
    drawn = list(study.get("uncertain", {}))
    tune = answers.entries[answers.recommended[0]].get("tune") or {}
    under = dotted(tune.get("under", {}), "")
    settings = answers.manifest["settings"] | under
    varied = {*drawn, *dotted(tune.get("across", {}), "")}
    settings = {key: given for key, given in settings.items() if key not in varied}
    written = {*dotted({k: v for k, v in study.items() if k in _TABLES}, ""), *under}
    others = {
        key: given
        for key, given in settings.items()
        if key in written - {*_STATED}
        and SETTINGS[key].affects != "reading"
        and given != SETTINGS[key].default
    }

    def value(key: str, form: str, times: float = 1) -> str:
        return form.format(times * settings[key]) if key in settings else "varies between futures"

    def bias(key: str, form: str) -> str:
        return "None" if settings.get(key) == 1 else value(key, form)

    found = {
        "Species": f"{capitalised(species_of(answers.manifest) or 'as in the study')}; "
        "growth when rare "
        f"{value('population.max_growth_rate', '{:g} % a year', 100)}",
        "Objective": f"That {objective(answers)}",
        "Latest survey": "; ".join(
            f"{d['estimates'][-1]:,.0f} (CV {d['cvs'][-1]:.3g}) "
            f"in {d['survey_years'][-1]}{in_area(d['area'])}"
            for d in answers.data
        ),
        "Status today": _status_today(answers),
        "Future surveys": f"{value('survey.interval', 'Every {:g} years')}, with a CV of "
        f"{value('survey.cv', '{:g}')}",
        "Survey bias": bias("survey.bias", "Estimates are {:g} times the truth"),
        "Bycatch bias": bias("bycatch.bias", "True bycatch is {:g} times that reported"),
        "Other settings": capitalised(settings_phrase(others)),
        "Drawn for each future": capitalised(listed(map(setting_phrase, drawn), len(SETTINGS))),
    }
    return {label: text for label, text in found.items() if text}


def _status_today(answers: Answers) -> str:
    statuses, recorded = tuned_statuses(answers), answers.manifest.get("recorded_status")
    text = f"{percent_range(statuses)} of K"
    if recorded is not None and recorded < max(statuses) - 0.05:
        stock = "the stock" if len(answers.data) == 1 else "one stock"
        text += (
            f". The recorded bycatch alone would leave {stock} near {percent(recorded)}, so a "
            "higher status means that fewer were killed than is recorded"
        )
    return text


def _failures(answers: Answers) -> Iterator[str]:
    """Where an advised limit misses its objective, or lets the stock die out."""
    for name in (name for name in answers.recommended if name in answers.courses):
        for change, own in answers.changes.groupby(answers.changes, sort=False):
            if (where := missed(answers, name, list(own.index))) is not None:
                case = f"{capitalised(in_scenario(change))}, the" if change != BASE else "The"
                yield f"{case} {name} limit misses its objective{where}."
        rows = answers.summary[answers.summary["procedure"] == name]
        if (worst := rows.loc[rows["extinct"].idxmax()])["extinct"] > 0:
            yield (
                f"Even under the {name} limit, the stock"
                f"{in_area(answers.stock_name(worst['subpopulation']))} goes extinct in "
                f"{percent(worst['extinct'])} of futures {in_scenario(worst['scenario'])}."
            )
    aim = answers.aim(answers.recommended[0])
    for other in {answers.aim(name) for name in (NO_BYCATCH, *answers.status_quo)} - {aim}:
        yield (
            f"The limit is for the objective {aim}, but the other courses are judged by {other}. "
            "Give the same in `objective` and in each `tune`."
        )


def warnings(answers: Answers) -> list[str]:
    """Reasons to doubt the advice."""
    found = list(answers.manifest["study"]["advice"].get("warnings", ()))
    found += _failures(answers)
    today = datetime.date.today().year
    for data in answers.data:
        year, where = data["survey_years"][-1], in_area(data["area"])
        if max(today, answers.year) - year > _OLD_SURVEY:
            found.append(
                f"The latest survey{where} was in {year}. After {_OLD_SURVEY} years an estimate is "
                "usually held to be too old to set a limit."
            )
        if year > today:
            found.append(f"The latest survey{where} is in {year}, which is still to come.")
        fitted = any(answers.entries[name]["kind"] == "cla" for name in answers.recommended)
        if fitted and not data["bycatch"]:
            found.append(f"With no bycatch history{where}, the CLA assumes almost none.")
        elif fitted and data["survey_years"][0] < data["bycatch_years"][0]:
            found.append(
                f"The bycatch{where} starts in {data['bycatch_years'][0]}, after the first survey. "
                "The CLA takes the stock to be at K until then."
            )
        if data["cvs"][-1] == 0:
            found.append(
                f"The latest estimate{where} has a CV of 0, so it is taken for an exact count."
            )
    if all(len(data["survey_years"]) == 1 for data in answers.data):
        every = answers.manifest["settings"].get("survey.interval")
        found += [
            f"The data hold one survey, so a survey every {every} years is an assumption."
        ] * bool(every)
    recorded = answers.manifest.get("recorded_status")
    if recorded is not None and recorded < min(tuned_statuses(answers)):
        found.append(
            f"The recorded bycatch alone would leave the stock near {percent(recorded)} of K, "
            "which is below the statuses that were tested. The limit may be too high."
        )
    for name in answers.recommended:
        if name in answers.tuning.index:
            row = answers.tuning.loc[name]
            found += [f"{name}: {row['message']}"] * bool(
                row["message"] and row["outcome"] != "unattainable"
            )
            if row["parameter"] == "recovery_factor" and row["value"] > 1:
                found.append(
                    f"{name}: the recovery factor is above 1, the most that US law allows."
                )
    if answers.manifest["replicates"] < 500:
        found.append(
            f"With {answers.manifest['replicates']} replicates this is rough. Use 1,000 or more."
        )
    return found


def species_source(answers: Answers) -> str:
    """Where the life history comes from, if it is built in."""
    life = SPECIES.get(answers.manifest["settings"].get("population.species"))
    return life.source if life else "the species file that the study names"
