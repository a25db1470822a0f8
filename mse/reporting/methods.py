"""A paragraph of methods for a manuscript, written from the study."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from mse.biology.species import SPECIES
from mse.drawing.words import counted, listed, sentences
from mse.reporting import cells
from mse.reporting.design import INITIAL_STATUS, Design
from mse.reporting.words import (
    objective_phrase,
    parameter_name,
    parameter_phrase,
    scenario_name,
    setting_phrase,
    species_of,
    status_note,
)
from mse.studies.model import Procedure
from mse.studies.settings import SETTINGS, Settings
from mse.studies.values import text_of, value_of

_MOST = 12  # of anything that is listed
_REFERENCES = {
    "Cooke 1999": "Cooke, J. G. (1999). Improvement of fishery-management advice through "
    "simulation testing of harvest algorithms. ICES Journal of Marine Science 56: 797–810.",
    "Wade 1998": "Wade, P. R. (1998). Calculating limits to the allowable human-caused mortality "
    "of cetaceans and pinnipeds. Marine Mammal Science 14: 1–37.",
    "Winship & Hammond": "Winship, A. & Hammond, P. S. Management framework to assess the impact "
    "of bycatch and recommend safe bycatch limits for common dolphin and other small cetaceans. "
    "Appendix V of the final report of CODA (Cetacean Offshore Distribution and Abundance in the "
    "European Atlantic).",
}
_KINDS = {
    "pbr": "Potential Biological Removal (Wade 1998)",
    "pbr-average": "Potential Biological Removal (Wade 1998) from an average of recent surveys",
    "cla": "the Catch Limit Algorithm (Cooke 1999) as Winship & Hammond adapted it",
    "iwc-cla": "the Catch Limit Algorithm (Cooke 1999) with the IWC's settings",
    "fixed-share": "a fixed share of the latest abundance estimate",
    "constant": "a constant limit",
    "recent-bycatch": "recent bycatch, continued without management",
}
# The settings that the paragraph has words for. Any other is listed if it is not the default.
_WORDED = {
    *("years", "target_status", INITIAL_STATUS, "population.species", "population.assessment"),
    *("population.carrying_capacity", "population.max_growth_rate", "population.density_shape"),
    *("population.density_dependence", "population.names", "population.status_counts"),
    *("population.plus_group", "population.birth_rate_cap", "areas.names"),
    *("survey.interval", "survey.cv", "survey.bias", "survey.error", "survey.history"),
    *("bycatch.bias", "bycatch.cv", "bycatch.error", "bycatch.history"),
}


def methods(design: Design) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    parts = [*_model(design), *_errors(design), *_procedures(design), *_design(design)]
    text = sentences(*parts)
    return text, [reference for cited, reference in _REFERENCES.items() if cited in text]


def _value(design: Design, key: str) -> str:
    """A setting in the base case. A drawn one has no single value."""
    if key in design.record.uncertain and design.settings.get(key) is None:
        return "a drawn value"
    value = design.settings.get(key)
    values = value if isinstance(value, list) else [value]
    return listed((f"{v:,.10g}" if isinstance(v, float) else text_of(v) for v in values), _MOST)


def _has(design: Design, key: str) -> bool:
    return design.settings.get(key) is not None or key in design.record.uncertain


def _model(design: Design) -> Iterator[str]:
    record, settings = design.record, design.settings
    yield (
        "We tested procedures for setting bycatch limits by closed-loop simulation, with "
        f"bycatch-mse {record.versions['bycatch-mse']}. The operating model was the stochastic, "
        "age-structured model of Winship & Hammond, with density dependence in "
        + listed(name.replace("-", " ") for name in settings["population.density_dependence"])
    )
    if assessment := settings.get("population.assessment"):
        yield f"Each replicate's population was drawn from the assessment {assessment}"
    else:
        life = SPECIES.get(settings.get("population.species", ""))
        whose = (
            f"those of the {species_of(record)}" if species_of(record) else "as in the study file"
        )
        yield f"Survival and maturity by age were {whose}" + (
            f", from {life.source}" if life else ""
        )
    stated = {
        "population.max_growth_rate": "the maximum growth rate was {} a year",
        "population.density_shape": "the shape of density dependence z was {}",
        "population.carrying_capacity": "the carrying capacity K was {}",
        INITIAL_STATUS: "the initial status (abundance as a share of K) was {}",
    }
    if record.real_stock:  # its surveys set its size
        del stated["population.carrying_capacity"]
    if facts := [text.format(_value(design, k)) for k, text in stated.items() if _has(design, k)]:
        yield f"In the base case {listed(facts)}"
    if design.complete and design.subpopulations > 1:
        names = f" ({listed(record.subpopulations, _MOST)})" if record.subpopulations else ""
        yield f"There were {design.subpopulations} subpopulations{names}, each judged alone"
    if years := sorted({year for area in record.data for year in area.survey_years}):
        bycatch = " and its past bycatch" * any(area.bycatch for area in record.data)
        yield f"Runs started from the real surveys of {listed(map(str, years), _MOST)}{bycatch}"
    yield status_note(record)


def _errors(design: Design) -> Iterator[str]:
    def value(key: str) -> str:
        return _value(design, key)

    error = {"iwc": "the IWC's model of error"}.get(value("survey.error"), "lognormal error")
    yield (
        f"Surveys came every {value('survey.interval')} years, with {error}, a CV of "
        f"{value('survey.cv')} and a bias of {value('survey.bias')} (1 being none). Each year's "
        f"bycatch was the limit, with {value('bycatch.error')} error, a CV of "
        f"{value('bycatch.cv')} and a bias of {value('bycatch.bias')}"
    )
    defaults = Settings()
    others = [
        f"{setting_phrase(key)} = {text_of(own)}"
        for key, own in design.settings.items()
        if key in SETTINGS
        and key not in _WORDED
        and own not in (None, [[1.0]], value_of(defaults, key))
    ]
    if others:
        yield f"Other departures from the defaults were: {'; '.join(others)}"
    drawn = []
    for key, stated in design.record.uncertain.items():
        own = ", ".join(f"{k} {text_of(v)}" for k, v in stated.items() if k != "distribution")
        drawn.append(f"{setting_phrase(key)} ({stated['distribution']}; {own})")
    if drawn:
        yield f"Each replicate drew its own {listed(drawn, 99)}"


def _rule(procedure: Procedure) -> str:
    """Its kind, and the settings that are neither tuned nor swept."""
    settings = {
        **procedure.parameters,
        "lag": procedure.lag or None,
        "max_change": procedure.max_change,
    }
    if procedure.phase_out:
        settings |= {f"phase-out {k}": v for k, v in procedure.phase_out.model_dump().items()}
    varying = {procedure.tuned, *(procedure.sweep.values if procedure.sweep else ())}
    own = [
        parameter_phrase(k, float(f"{v:.4g}") if isinstance(v, float) else v)
        for k, v in settings.items()
        if v is not None and k not in varying
    ]
    kind = _KINDS.get(procedure.kind, f"our own rule, {procedure.kind}")
    return kind + (f", with {listed(own, 99)}" if own else "")


def _procedures(design: Design) -> Iterator[str]:
    record, entries = design.record, defaultdict(list)
    for procedure in record.procedures[1:]:
        entries[procedure.sweep.of if procedure.sweep else procedure.name].append(procedure)
    aims = defaultdict(list)
    for name, members in list(entries.items())[:_MOST]:
        first = members[0]
        yield f"“{name}” was {_rule(first)}"
        for key in first.sweep.values if first.sweep else ():
            values = dict.fromkeys(text_of(one.sweep.values[key]) for one in members if one.sweep)
            yield f"It was run with its {parameter_name(key)} at {listed(values, _MOST)}"
        tunings = [one for member in members for one in design.tunings.get(member.name, ())]
        goals = dict.fromkeys(
            objective_phrase(aim, one.settings, record.first_year)
            for one in tunings
            for aim in one.objectives
        )
        if tunings:
            each = listed(map(setting_phrase, tunings[0].tuned_for))
            where = (
                f"for each value of {each}" if each else design.where_tuned(first.name, tunings[0])
            )
            found = "" if tunings[1:] else f", which gave {cells.tuned_value(tunings[0])}"
            aim = f"; {'or' if members[1:] else 'and'} to ".join(goals)
            yield (
                f"Its {parameter_name(tunings[0].parameter)} was tuned {where}, for the population "
                f"to {aim}{found}"
            )
        judged = (aim for member in members for aim in member.objectives)
        phrases = dict.fromkeys(
            objective_phrase(a, record.settings, record.first_year) for a in judged
        )
        if design.complete and phrases and phrases.keys() != goals.keys():
            aims["; and to ".join(list(phrases)[:_MOST])].append(f"“{name}”")
    if len(entries) > _MOST:
        yield f"The study file has {counted(len(entries) - _MOST, 'more procedure')}"
    for aim, names in aims.items():
        yield f"Under {listed(names, _MOST)} the objective was to {aim}"
    tuned = [one for own in design.tunings.values() for one in own if one.outcome == "tuned"]
    if tuned and not any(one.is_central for one in tuned):
        yield "A tuned value is the cautious end of its 95 % Monte Carlo interval"
    elif tuned:
        yield "Tuned values have 95 % Monte Carlo intervals"


def _design(design: Design) -> Iterator[str]:
    record = design.record
    if not design.complete:
        yield f"Each tuning took at least {record.replicates:,} replicates (seed {record.seed})"
        return
    if crossed := [f"{setting_phrase(d.key)} ({listed(d.labels, _MOST)})" for d in design.crossed]:
        yield f"We ran every {'combination' if crossed[1:] else 'value'} of {listed(crossed, 99)}"
    if changes := [f"“{scenario_name(label)}”" for label in list(record.changes.values())[1:]]:
        yield f"We also changed the base case in turn: {listed(changes, _MOST)}"
    for key, (low, high) in record.break_even.items():
        yield f"We searched {setting_phrase(key)} from {low:g} to {high:g} for where each fails"
    yield (
        f"Each of the {counted(len(record.scenarios), 'scenario')} had "
        if record.scenarios[1:]
        else "There were "
    ) + (
        f"{counted(record.replicates, 'replicate')} of {_value(design, 'years')} years (seed "
        f"{record.seed}). Every procedure, and a run without bycatch, met the same random numbers. "
        f"Recovery delay is how much later than without bycatch a replicate first reached "
        f"{_value(design, 'target_status')} of K. Probabilities have Wilson's 95 % intervals"
    )
