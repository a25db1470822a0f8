"""The tuned rule that `--tuning` names, as its study's record has it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.advice.limit.request import LimitRequest
from mse.advice.terms import SCALING, Terms, terms_of
from mse.biology.kinds import is_seal
from mse.errors import InputError, placed, suggestion
from mse.messages import Cure, File, Message, Option, warning
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.store.results import open_results
from mse.studies.model import Procedure, Record, Tuned
from mse.studies.settings import STATUS
from mse.studies.uncertainty import Distribution
from mse.studies.values import column_name, text_of


@dataclass(frozen=True)
class Tuning:
    """What one tuning of the procedure `name` has `found`, and the `rule` with that value.

    It has `terms` if its study is an advice.
    """

    study: Record
    name: str
    found: Tuned
    rule: Rule
    terms: Terms | None

    @property
    def species(self) -> list[str]:
        species = self.found.values("population.species")
        if self.study.species and species == [self.study.settings.get("population.species")]:
            return [self.study.species]  # and not the name of its file
        fits = self.found.values("population.assessment")
        assessed = [f"the population of the assessment {source}" for source in fits]
        return species or assessed or ["the study's own life history"]

    @property
    def survey_cvs(self) -> list[float]:
        """Where the CV is drawn, its 5th and 95th percentiles, unless a file had the draws."""
        cvs = self.found.values("survey.cv")
        if all("survey.cv" not in scenario.drawn for scenario in self.found.scenarios):
            return cvs
        drawn = Distribution.model_validate(self.study.uncertain["survey.cv"])
        if drawn.file:
            return cvs
        samples = drawn.kept(np.array(drawn.values)) if drawn.values else None
        ends = drawn.quantiles(np.array([0.05, 0.95]), samples)
        return cvs + [float(f"{end:.3g}") for end in ends]

    @property
    def warnings(self) -> list[Message]:
        """What it and its study warned of. An advice chose its own bounds and statuses."""
        said, found = _said(self.found), []
        if self.found.outcome == "tuned" and said:
            found.append(warning(f"the tuning of '{self.name}' warned: {said}", code="tuning"))
        if self.terms:
            return found
        if self.found.outcome == "at-bound":
            text = f"the tuning of '{self.name}' stopped at a bound. {said}"
            found.append(warning(text.strip(), code="at-bound"))
        lowest = min(
            (x for x in self.found.values(STATUS) if isinstance(x, float)), default=math.inf
        )
        for note in self.study.notes:
            covered = note.code == "left-by-history" and lowest <= note.facts["status"]
            if note.code not in ("read", "tuned-off-the-grid") and not covered:
                found.append(replace(note, level="warning").within("the study noted"))
        return found

    def record(self) -> dict[str, Any]:
        """What the JSON and the DataFrame say of it."""
        found, names = self.found, ("parameter", "value", "lower", "upper", "replicates")
        return {
            "procedure": self.name,
            **{name: getattr(found, name) for name in names},
            "species": self.species,
            "objective": " and ".join(map(str, found.objectives)),
            "years": found.values("years"),
            "survey_interval": found.values("survey.interval"),
            "survey_cv": self.survey_cvs,
            "binding_scenario": found.binding,
            "tuned_for": found.tuned_for,
            "phase_out": self.rule.phase_out and self.rule.phase_out.model_dump(),
        }


def _said(found: Tuned) -> str:
    return " ".join(map(str, found.notes))


def tuning_of(request: LimitRequest, kind: ProcedureType) -> Tuning | None:
    """The tuning that the request names, if any. In advice, one that is out of reach allows 0."""
    if request.tuning is None:
        for option, value in (("procedure", request.procedure), ("tuned-for", request.tuned_for)):
            if value:
                raise InputError(f"--{option} names a tuned procedure, so it needs --tuning DIR")
        return None
    study = open_results(request.tuning).record
    terms = terms_of(study)
    with placed(File(str(Path(request.tuning)))):
        procedure = _procedure(study, request, terms.roles.procedures if terms else [])
        name, found = procedure.name, _tuned_for(procedure, request.tuned_for or {})
        if procedure.code != kind.fingerprint:
            raise InputError(
                f"the code of '{request.kind}' has changed since '{name}' was tuned, so the "
                "tuning no longer holds. Run the study again, or give the settings with --set in "
                "place of --tuning."
            )
        if found.outcome is None:
            raise InputError(f"the tuning of '{name}' did not finish. Run its study again.")
        if found.outcome == "unattainable" and terms and found.parameter in SCALING:
            found = replace(found, value=0.0)
        if found.value is None:
            raise InputError(
                f"no value of {found.parameter} lets '{name}' meet its objective, so it gives no "
                f"limit. {_said(found)}".strip(),
                code="unattainable",
            )
    # A value holds only with the growth that it was tuned with, whatever the data are of.
    hardest = next((x for x in found.cases if x.name == found.binding), found.cases[0]).scenarios[0]
    seal = hardest.is_seal or is_seal(hardest.settings.get("population.species", ""))
    rule = replace(procedure, live=kind).rule(found.value).for_animal(seal=seal)
    return Tuning(study, name, found, rule, terms)


def _procedure(study: Record, request: LimitRequest, advised: list[str]) -> Procedure:
    kinds = {one.name: one.kind for one in study.procedures if one.own_tunings}
    if not kinds:
        raise InputError("this study tuned no procedure")
    if (asked := request.procedure) is not None:
        if asked not in kinds:
            raise InputError(f"no tuned procedure is named '{asked}'. {suggestion(asked, kinds)}")
        kinds = {asked: kinds[asked]}
    names = [name for name, own in kinds.items() if Path(own).name == Path(request.kind).name]
    if not names:
        tuned = ", ".join(f"'{name}' is of kind '{own}'" for name, own in kinds.items())
        raise InputError(f"a tuning of kind '{request.kind}' is needed, but {tuned}")
    names = [name for name in names if name in advised] or names
    if len(names) > 1:
        raise InputError(
            f"several procedures of kind '{request.kind}' were tuned. Choose one with ",
            Option("procedure"),
            f": {', '.join(names)}.",
        )
    return study.procedure(names[0])


def _tuned_for(procedure: Procedure, wanted: Mapping[str, Any]) -> Tuned:
    """The one tuning of a procedure with `for_each` that has the wanted values."""
    keys = {column_name(key): key for key in procedure.for_each}
    for key in wanted:
        if column_name(key) not in keys:
            cure = (
                suggestion(key, procedure.for_each)
                if keys
                else "It was tuned once, so leave this out."
            )
            cause = f"'{procedure.name}' was not tuned for each {key}. {cure}"
            raise InputError(cause, place=(Option("tuned_for"),))
    texts = {keys[column_name(key)]: text_of(value) for key, value in wanted.items()}
    matching = [
        one
        for one in procedure.tunings
        if all(text_of(one.tuned_for[key]) == text for key, text in texts.items())
    ]
    if len(matching) == 1:
        return matching[0]

    def options(one: Tuned) -> Option:
        pairs = [f"{key}={text_of(value)}" for key, value in one.tuned_for.items()]
        quoted = [f'"{pair}"' if " " in pair else pair for pair in pairs]
        return Option("tuned_for", f" {Option('tuned_for')} ".join(quoted))

    cause = f"has {len(matching)} tunings" if matching else "has no such tuning"
    cures = tuple(Cure("", options(one)) for one in matching or procedure.tunings)
    raise InputError(f"'{procedure.name}' {cause}. Choose one of:", cures=cures)
