"""Writing the manifest: what a results folder holds, and how to make it again."""

from __future__ import annotations

import functools
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from importlib import metadata
from typing import Any

from mse._version import __version__
from mse.messages import Message
from mse.store.describing import (
    design_fields,
    distributions,
    scenario_record,
    tuning_record,
    with_roles,
)
from mse.store.lending import compared
from mse.store.parts import NUMERICS_VERSION
from mse.store.record import (
    AreaRecord,
    Borrowed,
    CaseRecord,
    Failure,
    ProcedureRecord,
    Record,
    ScenarioRecord,
    SearchRecord,
    TuningRecord,
)
from mse.store.results import FORMAT_VERSION
from mse.studies.plan import StudyPlan
from mse.studies.populations.source import PopulationSource
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenarios import value_lists
from mse.studies.values import BASE

_PACKAGES = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")


@dataclass(frozen=True)
class RunFindings:
    """What a run found that its tables do not hold.

    Attributes:
        plans: The procedures that have results, with their tuned values.
        tuning_notes: By procedure and combination.
    """

    plans: Sequence[ProcedurePlan] = ()
    tuning_notes: Mapping[tuple[str, str], Sequence[Message]] = field(default_factory=dict)
    searches: tuple[SearchRecord, ...] = ()
    failures: tuple[Failure, ...] = ()
    years_enough: int | None = None


@functools.cache
def _versions() -> dict[str, str]:
    packages = {package: metadata.version(package) for package in _PACKAGES}
    return {"bycatch-mse": __version__, "python": platform.python_version(), **packages}


def _tunings(
    study: StudyPlan, plan: ProcedurePlan, outcome: RunFindings
) -> tuple[TuningRecord, ...]:
    if plan.tuning is None:
        return ()
    tunings, varied = [], study.varied()
    for combination, cases in plan.tuning.cases.items():
        records = [
            CaseRecord(
                label=case.label,
                scenarios=tuple(
                    scenario_record(
                        one.scenario, one.resolved(), weight if case.label.pooled else None
                    )
                    for one, weight in zip(case.scenarios, case.weights, strict=True)
                ),
            )
            for case in cases
        ]
        notes = outcome.tuning_notes.get((plan.name, combination), ())
        tunings.append(
            tuning_record(
                plan.tuning.keys, plan.tuning.parameter, combination, records, varied, notes
            )
        )
    return tuple(tunings)


def _procedure(study: StudyPlan, plan: ProcedurePlan, outcome: RunFindings) -> ProcedureRecord:
    judged_by = [objective for model in study.grid for objective in plan.objectives_in(model)]
    objectives = tuple(dict.fromkeys(judged_by))
    if (rule := plan.rule) is None:
        return ProcedureRecord(name=plan.name, role="no-bycatch", objectives=objectives)
    ran = next((one for one in outcome.plans if one.name == plan.name), None)
    unsettled = None  # a tuned setting with no value, or with several in the table `tuning`
    if plan.tuning and ran and "" in ran.tuned:
        rule = rule.with_value(plan.tuning.parameter, ran.tuned[""])
    elif plan.tuning:
        unsettled = plan.tuning.parameter
    elif plan.loan and plan.tuned_for_each:
        unsettled = plan.loan.parameter
    elif ran and ran.rule:
        rule = ran.rule
    return ProcedureRecord(
        name=plan.name,
        kind=rule.kind.kind,
        role="other",
        ran=ran is not None,
        objectives=objectives,
        code=rule.kind.fingerprint,
        parameters={k: v for k, v in plan.stated(rule, study.grid).items() if k != unsettled},
        lag=rule.lag,
        max_change=None if unsettled == "max_change" else rule.max_change,
        phase_out=rule.phase_out,
        tunings=_tunings(study, plan, outcome),
        sweep=plan.sweep,
        borrowed=borrowed(study, plan),
    )


def _scenarios(study: StudyPlan) -> list[ScenarioRecord]:
    return [scenario_record(m.scenario, m.resolved(), study.weight_of(m)) for m in study.grid]


def borrowed(study: StudyPlan, plan: ProcedurePlan) -> Borrowed | None:
    """Where a procedure comes from, and what this study assumes that its tuning did not."""
    if plan.loan is None or plan.loan.origin is None:
        return None
    stock = study.grid[0].population.stock
    data = stock.record() if stock else []
    return compared(plan.loan.origin, _scenarios(study), distributions(study.keys), data)


def record_for(study: StudyPlan, state: str, outcome: RunFindings) -> Record:
    def shared(get: Callable[[PopulationSource], Any]) -> Any:
        first, *others = (get(scenario.population) for scenario in study.grid)
        return first if all(other == first for other in others) else None

    scenarios = _scenarios(study)
    first, *others = (one for one in scenarios if one.change == BASE)
    areas = shared(lambda p: p.stock.record() if p.stock else []) or []
    return Record(
        name=study.name,
        title=study.keys.title,
        state=state,
        seed=study.seed,
        replicates=study.replicates,
        fingerprint=study.fingerprint(),
        versions=dict(_versions()),
        study={
            "name": study.name,
            **study.data,
            "seed": study.seed,
            "replicates": study.replicates,
        },
        species=shared(lambda p: p.species_name),
        real_stock=bool(shared(lambda p: p.real)),
        first_year=shared(lambda p: p.first_year),
        recorded_status=study.grid[0].population.recorded_status,
        data=tuple(AreaRecord(**area) for area in areas),
        settings={
            key: value
            for key, value in first.settings.items()
            if key not in first.changes and all(one.settings.get(key) == value for one in others)
        },
        subpopulations=shared(lambda p: p.names),
        areas=shared(lambda p: p.area_names),
        **design_fields(study.keys, [model.scenario for model in study.grid], study.implied()),
        scenarios=tuple(scenarios),
        procedures=with_roles(
            [_procedure(study, plan, outcome) for plan in study.procedures],
            {plan.name: plan.tuning.keys for plan in study.procedures if plan.tuning},
            study.keys,
        ),
        notes=tuple(study.notes),
        break_even=study.break_even,
        searches=outcome.searches,
        failures=outcome.failures,
        years_enough=outcome.years_enough,
    )


def manifest_for(
    study: StudyPlan, state: str, outcome: RunFindings | None = None
) -> dict[str, Any]:
    """The keys that every release has had, for users' own code, and then the rest of the record."""
    record = record_for(study, state, outcome or RunFindings())
    rest = record.stored()
    names = [one.name for one in fields(record) if one.name not in (*rest, "finished", "advice")]
    return {
        "kind": "study",
        "format_version": FORMAT_VERSION,
        "numerics_version": NUMERICS_VERSION,
        **{name: getattr(record, name) for name in names},
        "data": [vars(area) for area in record.data],
        "names": {"subpopulations": record.subpopulations, "areas": record.areas},
        "grid": value_lists(study.keys.grid),
        "changes": {one.change: _own_changes(one, record) for one in record.scenarios},
        "procedures": [_entry(one) for one in record.procedures[1:] if one.ran],
        "notes": [str(note) for note in record.notes],
        "record": rest,
    }


def _own_changes(scenario: ScenarioRecord, record: Record) -> dict[str, Any]:
    from_grid = record.grid.keys() & scenario.label.values.keys()
    return {key: value for key, value in scenario.changes.items() if key not in from_grid}


def _entry(procedure: ProcedureRecord) -> dict[str, Any]:
    names = ("name", "kind", "code", "parameters", "lag", "max_change", "tuned", "for_each")
    phase_out = procedure.phase_out and procedure.phase_out.model_dump()
    return {name: getattr(procedure, name) for name in names} | {"phase_out": phase_out}
