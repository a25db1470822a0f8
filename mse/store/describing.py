"""The parts of a record that follow from a study's scenarios and procedures.

They serve for a study that is being run, and for one that an earlier release stored.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mse.messages import Message
from mse.store.record import (
    CaseRecord,
    Doubt,
    ProcedureRecord,
    Role,
    ScenarioRecord,
    TuningRecord,
)
from mse.studies.scenarios import Scenario, dotted
from mse.studies.study_file import StudyKeys, TuneKeys
from mse.studies.values import distinct, value_of


def scenario_record(
    scenario: Scenario, settings: dict[str, Any], weight: float | None
) -> ScenarioRecord:
    return ScenarioRecord(
        label=scenario.label,
        change=str(scenario.change),
        changes=scenario.changes,
        settings=settings,
        drawn=tuple(scenario.uncertain),
        weight=weight,
    )


def distributions(keys: StudyKeys) -> dict[str, dict[str, Any]]:
    return {key: drawn.model_dump(exclude_unset=True) for key, drawn in keys.uncertain.items()}


def design_fields(
    keys: StudyKeys, scenarios: Sequence[Scenario], implied: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The fields of a record that say what the study compares.

    `implied` has the base case's values of settings that its file leaves to the species.
    """
    grid = dotted(keys.grid)
    return {
        "grid": {key: _grid_values(key, scenarios) for key in grid},
        "usual": {key: value_of(keys, key) for key in grid} | dict(implied or {}),
        "changes": {str(one.change): one.change for one in scenarios},
        "uncertain": distributions(keys),
        "advice": keys.advice,
    }


def _grid_values(key: str, scenarios: Sequence[Scenario]) -> list[Any]:
    """One for each that the file lists, even if two are spellings of the same."""
    crossed = (one for one in scenarios if key in one.label.values)
    return list({repr(one.label.values[key]): one.changes[key] for one in crossed}.values())


def tuning_record(
    tune: TuneKeys,
    parameter: str,
    combination: str,
    cases: Sequence[CaseRecord],
    varied: Iterable[str],
    notes: Sequence[Message],
) -> TuningRecord:
    tuning = TuningRecord(
        parameter=parameter,
        objectives=tune.objectives(),
        combination=combination,
        tuned_for={key: cases[0].scenarios[0].changes[key] for key in tune.for_each},
        cases=tuple(cases),
        made_at={},
        notes=tuple(notes),
    )
    return replace(tuning, made_at={key: tuning.values(key) for key in varied})


def with_roles(
    procedures: Sequence[ProcedureRecord], tunes: Mapping[str, TuneKeys], keys: StudyKeys
) -> tuple[ProcedureRecord, ...]:
    """Say what part each procedure plays. `tunes` holds the `tune` of each that has one.

    A role follows from what a procedure is, and never from its name, which its user may change.
    """
    names = keys.advice.procedures if keys.advice else []
    advised = [one for name in names for one in procedures if one.name == name]
    cast = []
    for one in procedures:
        role: Role = one.role
        doubt = None
        if one.name in names:
            role = "advised"
        elif one.kind == "recent-bycatch":
            role = "status-quo"
        elif advised and one.name in tunes and tunes[one.name].under:
            role, doubt = "doubt", _doubt(one, advised, tunes)
        cast.append(replace(one, role=role, doubt=doubt))
    return tuple(cast)


def _doubt(
    doubting: ProcedureRecord, advised: Sequence[ProcedureRecord], tunes: Mapping[str, TuneKeys]
) -> Doubt:
    def alike(other: ProcedureRecord) -> tuple[bool, ...]:
        settings = [
            {key: value for key, value in one.parameters.items() if key != doubting.tuned}
            for one in (doubting, other)
        ]
        return len(distinct(settings)) == 1, other.objectives == doubting.objectives

    of = max((one for one in advised if one.kind == doubting.kind), key=alike, default=None)
    assumed = of.tunings[0].settings if of and of.tunings else {}
    own = doubting.tunings[0].scenarios[0].changes
    under = {key: own[key] for key in dotted(tunes[doubting.name].under)}
    added = {key: value for key, value in under.items() if assumed.get(key) != value}
    return Doubt(of=of.name if of else None, changes=added or under)
