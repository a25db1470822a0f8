"""A study's procedures, each with its rule, its objectives and any tuning."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from mse.errors import InputError, nearest, placed
from mse.evaluation.objectives import Objective
from mse.messages import File, InProcedure, Key
from mse.procedures.registry import BUILT_IN, resolve
from mse.procedures.rule import Rule
from mse.studies.data_files import StudyFiles, digest
from mse.studies.scenario_model import ScenarioModel
from mse.studies.study_file import NO_BYCATCH, ProcedureKeys, StudyKeys, objectives_of
from mse.studies.tuning_plan import (
    TuningPlan,
    search_range,
    tuned_parameter,
    tuning_cases,
    usable_range,
)

DEFAULT_PROBABILITY = 0.95


def default_objective(target_status: float) -> Objective:
    """What a procedure is judged by if the study states nothing: to end at the target status."""
    return Objective(measure="status", level=target_status, probability=DEFAULT_PROBABILITY)


@dataclass(frozen=True, kw_only=True)
class ProcedurePlan:
    """A procedure of a study.

    Attributes:
        rule: None for the run without bycatch. A setting to be tuned holds its first guess.
        objectives: Those that it is judged by.
        tuned: Once tuning is done, the value for each combination that has one.
    """

    name: str
    rule: Rule | None
    objectives: tuple[Objective, ...]
    tuning: TuningPlan | None = None
    tuned: Mapping[str, float] = field(default_factory=dict)

    def runs_in(self, scenario: ScenarioModel) -> bool:
        """False where the tuning for this scenario of the grid found no value."""
        return self.tuning is None or self.tuning.combination_of(scenario) in self.tuned

    def rule_in(self, scenario: ScenarioModel) -> Rule | None:
        """The rule, with its tuned value, for a scenario of the grid that it `runs_in`."""
        if self.rule is None or self.tuning is None:
            return self.rule
        value = self.tuned[self.tuning.combination_of(scenario)]
        return self.rule.with_value(self.tuning.parameter, value)

    def objectives_in(self, scenario: ScenarioModel) -> tuple[Objective, ...]:
        return self.objectives or (default_objective(scenario.settings.target_status),)

    def fingerprint(self) -> str:
        tuning = self.tuning and (
            dataclasses.replace(self.tuning, cases={}),
            [case.weights for cases in self.tuning.cases.values() for case in cases],
            [(scenario.key, scenario.settings.target_status) for scenario in self.tuning.scenarios],
        )
        return digest(self.name, self.rule and self.rule.key, self.objectives, tuning)


def procedure_plans(keys: StudyKeys, file: File, inputs: StudyFiles) -> list[ProcedurePlan]:
    """The run without bycatch, then each procedure in the file's order."""
    shared = objectives_of(keys.objective)
    plans = {NO_BYCATCH: ProcedurePlan(name=NO_BYCATCH, rule=None, objectives=shared)}
    for entry in keys.procedure:
        name = entry.title
        with placed(file, InProcedure(name)):
            if name in plans:
                cause = "is used twice"
                if name == NO_BYCATCH:
                    cause = "is kept for the runs without bycatch"
                raise InputError(
                    f"{cause}. Give each procedure a name of its own.", place=(Key("name"),)
                )
            kind = resolve(entry.kind, inputs.folder)
            rule = Rule(
                kind, dict(entry.model_extra or {}), entry.lag, entry.max_change, entry.phase_out
            )
            _refuse_misspelt_keys(rule)
            parameter = tuned_parameter(entry.tune, kind) if entry.tune else None
            if entry.tune and parameter:
                guess, bounds = search_range(entry.tune, rule, parameter)
                rule = rule.with_value(parameter, guess)
            kind.create(rule.parameters)
            if entry.tune and parameter and parameter != "max_change":
                bounds = usable_range(rule, parameter, bounds)
        tuning = None
        if entry.tune and parameter:
            tuning = TuningPlan(
                parameter=parameter,
                guess=guess,
                bounds=bounds,
                scales_limit=entry.kind in BUILT_IN and parameter == kind.tuned_by_default,
                keys=entry.tune,
                cases=tuning_cases(
                    keys, entry.tune, file, name, lambda one: ScenarioModel(one, keys.seed, inputs)
                ),
            )
        objectives = objectives_of(entry.objective) or (tuning.objectives if tuning else shared)
        plans[name] = ProcedurePlan(name=name, rule=rule, objectives=objectives, tuning=tuning)
    return list(plans.values())


def _refuse_misspelt_keys(rule: Rule) -> None:
    """The procedure knows only its own keys, so it could not suggest `lag` or `tune`."""
    own = rule.kind.parameters()
    for key in rule.parameters.keys() - own.keys():
        meant = nearest(key, [*own, *ProcedureKeys.model_fields])
        if meant in ProcedureKeys.model_fields:
            raise InputError(f"unknown key. Did you mean '{meant}'?", place=(Key(key),))
