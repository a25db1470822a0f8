"""A study's procedures, each with its rule, its objectives and any tuning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mse.errors import InputError, nearest, placed, suggestion
from mse.evaluation.objectives import Objective
from mse.files.toml_schema import validated
from mse.messages import File, InProcedure, Key, tell
from mse.procedures.registry import BUILT_IN, ProcedureType, resolve
from mse.procedures.rule import Rule
from mse.studies.data_files import StudyFiles, digest
from mse.studies.loans import Lender, Loan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import checked_list, combinations
from mse.studies.study_file import (
    MAX_PROCEDURES,
    NO_BYCATCH,
    ProcedureKeys,
    StudyKeys,
    TuneKeys,
    objectives_of,
)
from mse.studies.tuning_plan import (
    TuningPlan,
    fitted_to_grid,
    replicates_for,
    search_range,
    tuned_parameter,
    tuning_cases,
    usable_range,
)
from mse.studies.values import label

DEFAULT_PROBABILITY = 0.95
_OURS = ("sweep", "tuning")
_SWEEP, _TUNING = Key("sweep"), Key("tuning")


def default_objective(target_status: float) -> Objective:
    """What a procedure is judged by if the study states nothing: to end at the target status."""
    return Objective(measure="status", level=target_status, probability=DEFAULT_PROBABILITY)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One of the procedures that the entry named `of` makes, and its own `values`."""

    of: str
    values: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ProcedurePlan:
    """A procedure of a study.

    Attributes:
        rule: None for the run without bycatch. A setting to be tuned holds its first guess.
        objectives: Those that it is judged by, with the default one if there are none.
        also_default: Whether it is judged by the default objective as well.
        tuned: Once tuning is done, the value for each combination that has one.
        loan: The stored tuning that it is taken from.
        projected_in: The changes of the grid in which it is simulated, if not all.
        follows: Another procedure and a factor. If this one is tuned, its value is known to be
            that one's times the factor. If not, it takes that one's value, and sets no real limit.
    """

    name: str
    rule: Rule | None
    objectives: tuple[Objective, ...]
    also_default: bool = False
    tuning: TuningPlan | None = None
    tuned: Mapping[str, float] = field(default_factory=dict)
    loan: Loan | None = None
    sweep: Sweep | None = None
    projected_in: frozenset[str] | None = None
    follows: tuple[str, float] | None = None

    def has_rule_in(self, scenario: ScenarioModel) -> bool:
        """False where the tuning for this scenario of the grid found no value."""
        return self.tuning is None or self.tuning.combination_of(scenario) in self.tuned

    def is_projected_in(self, scenario: ScenarioModel) -> bool:
        return self.projected_in is None or str(scenario.scenario.change) in self.projected_in

    def runs_in(self, scenario: ScenarioModel) -> bool:
        return self.is_projected_in(scenario) and self.has_rule_in(scenario)

    def rule_in(self, scenario: ScenarioModel) -> Rule | None:
        """The rule for a scenario of the grid, with its tuned value if it has one yet."""
        value = None
        if self.rule and self.loan:
            value = self.loan.value_in(scenario).value
        elif self.tuning:
            value = self.tuned.get(self.tuning.combination_of(scenario))
        if self.rule is None:
            return None
        rule = self.rule.for_animal(seal=scenario.population.is_seal)
        return rule if value is None else rule.with_value(self.parameter or "", value)

    def stated(self, rule: Rule, grid: Sequence[ScenarioModel]) -> dict[str, Any]:
        """Every setting of `rule`, but for one that differs between seals and cetaceans here."""
        scenarios = self.tuning.scenarios if self.tuning else grid
        kinds = {scenario.population.is_seal for scenario in scenarios}
        first, *others = (rule.for_animal(seal=seal).all_settings() for seal in kinds)
        return {key: x for key, x in first.items() if all(one[key] == x for one in others)}

    @property
    def parameter(self) -> str | None:
        """The setting that is tuned, here or in the study that lends it."""
        source = self.tuning or self.loan
        return source.parameter if source else None

    @property
    def tuned_for_each(self) -> list[str]:
        """The settings whose every value has a tuning of its own."""
        if self.loan:
            return list(self.loan.values[0].tuned_for)
        return self.tuning.for_each if self.tuning else []

    def objectives_in(self, scenario: ScenarioModel) -> tuple[Objective, ...]:
        if self.objectives and not self.also_default:
            return self.objectives
        default = default_objective(scenario.settings.target_status)
        return tuple(dict.fromkeys([*self.objectives, default]))

    def fingerprint(self) -> str:
        source: Any = None
        if tuning := self.tuning:
            source = (
                (tuning.parameter, tuning.guess, tuning.bounds, tuning.objectives),
                tuning.keys.central,
                [case.weights for case in tuning.all_cases],
                [(scenario.key, scenario.settings.target_status) for scenario in tuning.scenarios],
            )
        elif self.loan:
            source = self.loan.values, self.loan.origin and self.loan.origin.values
        return digest(self.name, self.rule and self.rule.key, self.objectives, source)


def procedure_plans(
    keys: StudyKeys,
    file: File,
    inputs: StudyFiles,
    grid: Sequence[ScenarioModel],
    lender: Lender | None,
) -> list[ProcedurePlan]:
    """The run without bycatch, then each procedure in the file's order."""
    planner = _Planner(keys, file, inputs, grid, lender)
    plans: dict[str, ProcedurePlan] = {}
    for plan in (plan for entry in keys.procedure for plan in planner.plans(entry)):
        if plan.name in plans or plan.name == NO_BYCATCH:
            cause = (
                "is used twice" if plan.name in plans else "is kept for the runs without bycatch"
            )
            raise InputError(
                f"{cause}. Give each procedure a name of its own.",
                place=(file, InProcedure(plan.name), Key("name")),
            )
        plans[plan.name] = plan
        if len(plans) > MAX_PROCEDURES:
            raise InputError(f"makes more than {MAX_PROCEDURES} procedures", place=(file, _SWEEP))
    unfished = ProcedurePlan(name=NO_BYCATCH, rule=None, objectives=objectives_of(keys.objective))
    if not unfished.objectives:
        # It shows what is possible at all, so it must face the same tests as the procedures.
        stated = [objective for plan in plans.values() for objective in plan.objectives]
        unfished = replace(
            unfished,
            objectives=tuple(dict.fromkeys(stated)),
            also_default=any(not plan.objectives for plan in plans.values()),
        )
    return [unfished, *plans.values()]


def loans_of(keys: StudyKeys, folder: Path, lender: Lender | None) -> list[Loan]:
    """The tunings that a study takes from others. A fault in `tuning` itself is met later."""
    loans = []
    for entry in keys.procedure:
        source = (entry.model_extra or {}).get("tuning")
        if lender and source and isinstance(source, str):
            with placed(InProcedure(entry.title) if entry.title else Key("procedure")):
                if not (entry.kind and resolve(entry.kind, folder).takes("tuning")):
                    with placed(_TUNING, File(source)):
                        loans.append(lender(source, folder, entry.name))
    return loans


@dataclass(frozen=True)
class _Planner:
    keys: StudyKeys
    file: File
    inputs: StudyFiles
    grid: Sequence[ScenarioModel]
    lender: Lender | None

    def plans(self, entry: ProcedureKeys) -> list[ProcedurePlan]:
        """The procedures that one `[[procedure]]` makes."""
        settings = dict(entry.model_extra or {})
        with placed(self.file, InProcedure(entry.title) if entry.title else Key("procedure")):
            kind = None
            if entry.kind or "tuning" not in settings:
                kind = resolve(entry.kind, self.inputs.folder)
            # A user's rule keeps a setting of its own that has one of these names.
            ours = {key for key in _OURS if key in settings and not (kind and kind.takes(key))}
            if kind is None or "tuning" in ours:
                return [self._borrowed(entry, kind, settings.pop("tuning", None))]
            if "sweep" in ours:
                points = _sweep_points(entry, kind, settings["sweep"])
        if "sweep" not in ours:
            return [self._plan(entry, kind)]
        return [self._swept(entry, kind, point) for point in points]

    def _swept(
        self, entry: ProcedureKeys, kind: ProcedureType, point: dict[str, Any]
    ) -> ProcedurePlan:
        name = f"{entry.title}, {label(point)}"
        given = entry.model_dump(exclude_unset=True, exclude={"sweep"}) | point
        one = validated(ProcedureKeys, given, self.file, InProcedure(name))
        plan = self._plan(one.model_copy(update={"name": name}), kind)
        return replace(plan, sweep=Sweep(of=entry.title, values=point))

    def _judged_by(
        self, entry: ProcedureKeys, tuned_to: Sequence[Objective]
    ) -> tuple[Objective, ...]:
        own, shared = objectives_of(entry.objective), objectives_of(self.keys.objective)
        return own or tuple(tuned_to) or shared

    def _plan(self, entry: ProcedureKeys, kind: ProcedureType) -> ProcedurePlan:
        rule = Rule(
            kind, dict(entry.model_extra or {}), entry.lag, entry.max_change, entry.phase_out
        )
        with placed(self.file, InProcedure(entry.title)):
            _refuse_misspelt_keys(rule)
            if entry.tune is None:
                rule.create()
                return ProcedurePlan(
                    name=entry.title, rule=rule, objectives=self._judged_by(entry, ())
                )
        tuning = self._tuning(entry.title, entry.tune, rule)
        return ProcedurePlan(
            name=entry.title,
            rule=rule.with_value(tuning.parameter, tuning.guess),
            objectives=self._judged_by(entry, tuning.objectives),
            tuning=tuning,
        )

    def _tuning(self, name: str, tune: TuneKeys, rule: Rule) -> TuningPlan:
        with placed(self.file, InProcedure(name)):
            tune = fitted_to_grid(self.keys, tune)
            parameter = tuned_parameter(tune, rule.kind)
            guess, bounds = search_range(tune, rule, parameter)
            rule = rule.with_value(parameter, guess)
            rule.create()
            if parameter != "max_change":
                bounds = usable_range(rule, parameter, bounds)
            replicates = replicates_for(tune, self.keys.replicates)
        return TuningPlan(
            parameter=parameter,
            guess=guess,
            bounds=bounds,
            scales_limit=rule.kind.kind in BUILT_IN and parameter == rule.kind.tuned_by_default,
            keys=tune,
            replicates=replicates,
            cases=tuning_cases(
                self.keys,
                tune,
                self.file,
                name,
                lambda one: ScenarioModel(one, self.keys.seed, self.inputs),
            ),
        )

    def _borrowed(
        self, entry: ProcedureKeys, kind: ProcedureType | None, folder: Any
    ) -> ProcedurePlan:
        if not isinstance(folder, str) or not folder or self.lender is None:
            raise InputError(
                f'should be a folder of results, such as "results/tuned", not {folder!r}',
                place=(_TUNING,),
            )
        if others := entry.model_fields_set - {"name", "kind", "objective", "tuning"}:
            raise InputError(
                "leave this out. With `tuning`, the procedure is run just as it was tuned",
                place=(Key(min(others)),),
            )
        with placed(_TUNING, File(folder)):
            loan = self.lender(folder, self.inputs.folder, entry.name)
            kind = kind or resolve(loan.kind, self.inputs.folder)
            if kind.fingerprint != loan.code:
                cause = f"was tuned as the kind '{loan.kind}', not '{kind.kind}'"
                if kind.kind not in BUILT_IN and loan.kind not in BUILT_IN:
                    cause = f"was tuned with other code than '{kind.kind}' now has. Tune it again"
                raise InputError(f"'{loan.name}' {cause}", code="other-code")
            _refuse_misnamed(entry.name, loan)
            used = [loan.value_in(scenario) for scenario in self.grid]
            for lent in used:
                if lent.value is None:
                    where = f" with {label(lent.tuned_for)}" if lent.tuned_for else ""
                    raise InputError(
                        f"no value of {loan.parameter} lets '{loan.name}' meet its "
                        f"objective{where}, so there is none to take",
                        code="unattainable",
                    )
            rule = Rule(kind, loan.parameters, loan.lag, loan.max_change, loan.phase_out)
            rule = rule.with_value(loan.parameter, used[0].value or 0.0)
            rule.create()
            objectives = self._judged_by(entry, loan.objectives)
            years = min(scenario.settings.years for scenario in self.grid)
            horizon = max(objective.horizon or 0 for objective in objectives)
            if not entry.objective and horizon > years:
                raise InputError(
                    f"'{loan.name}' was tuned to an objective in year {horizon}, but years is "
                    f"{years} here. Run for longer, or give the procedure an objective of its own",
                    code="past-the-end",
                )
        name = entry.name or loan.name
        for lent in used:
            tell(*(one.within(InProcedure(name), f"tuned in {folder}") for one in lent.warnings))
        return ProcedurePlan(name=name, rule=rule, objectives=objectives, loan=loan)


def _refuse_misnamed(name: str | None, loan: Loan) -> None:
    """A folder's only tuning may take a new name, but a PBR must not be reported as "CLA"."""
    named = (name or "").lower()
    if name != loan.name and {named, loan.kind} <= BUILT_IN.keys() and named not in loan.kind:
        raise InputError(
            f"that study tunes no {name}, only '{loan.name}', of the kind '{loan.kind}'",
            code="no-such-tuning",
        )


def _sweep_points(entry: ProcedureKeys, kind: ProcedureType, sweep: Any) -> list[dict[str, Any]]:
    if not isinstance(sweep, dict) or not sweep:
        example = kind.tuned_by_default or "setting"
        raise InputError(
            f"should be a table, such as {{ {example} = [0.1, 0.5] }}, not {sweep!r}",
            place=(_SWEEP,),
        )
    tuned = tuned_parameter(entry.tune, kind) if entry.tune else None
    known = [*kind.parameters(), "lag", "max_change"]
    for key in sweep:
        cause = None
        if key not in known and (not kind.takes(key) or key in ProcedureKeys.model_fields):
            cause = f"is not a setting of '{kind.kind}'. {suggestion(key, known)}"
        elif key == tuned:
            cause = "is tuned, so it cannot be swept too"
        elif key in entry.model_fields_set:
            cause = "has a value of its own too. Remove one"
        if cause:
            raise InputError(cause, place=(_SWEEP, Key(key)))
    lists = {key: checked_list(values, _SWEEP, Key(key)) for key, values in sweep.items()}
    return list(combinations(lists, _SWEEP))


def _refuse_misspelt_keys(rule: Rule) -> None:
    """The procedure knows only its own keys, so it could not suggest `lag` or `tune`."""
    own, ours = rule.kind.parameters(), [*ProcedureKeys.model_fields, *_OURS]
    for key in rule.parameters.keys() - own.keys() - set(_OURS):
        if (meant := nearest(key, [*own, *ours])) in ours:
            raise InputError(f"unknown key. Did you mean '{meant}'?", place=(Key(key),))
