"""The one model of a study. It is the plan before a run, and with its results the manifest after.

The tables name scenarios and objectives in text, for people. The program never reads that text: it
is only a key, by which the record gives what it stands for.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    TypeAdapter,
    ValidationInfo,
)

from mse.evaluation.objectives import Objective
from mse.evaluation.series import Quantity
from mse.messages import File, InProcedure, InScenario, Key, Message, Option, Part
from mse.procedures.phase_out import PhaseOut
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.studies.truth import Truth
from mse.studies.values import Label, column_name, column_of, distinct

_TERMS = {term.__name__: term for term in (File, Key, Option, InProcedure, InScenario, Label)}
_DEFAULT_PROBABILITY = 0.95


def _stored_message(message: Message) -> dict[str, Any]:
    """Its cures are left out, as they are of use only before a run."""

    def stored(part: Part) -> Any:
        kind = type(part).__name__
        return {"term": kind, **vars(part)} if kind in _TERMS else str(part)

    parts = {name: [*map(stored, getattr(message, name))] for name in ("text", "place")}
    rest = {name: getattr(message, name) for name in ("level", "code", "area")}
    return parts | rest | {"facts": dict(message.facts)}


def _read_message(stored: Any) -> Message:
    def read(part: Any) -> Any:
        if isinstance(part, str):
            return part
        return _TERMS[part["term"]](**{k: v for k, v in part.items() if k != "term"})

    return Message(**(stored | {name: (*map(read, stored[name]),) for name in ("text", "place")}))


def _departures(settings: dict[str, Any], info: SerializationInfo) -> dict[str, Any]:
    """A study may have thousands of scenarios, so each stores only how it leaves the base case."""
    base: Mapping[str, Any] = info.context or {}
    return {
        key: settings.get(key) for key in {**base, **settings} if settings.get(key) != base.get(key)
    }


def _with_base(departures: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
    settings = {**(info.context or {}), **departures}
    return {key: value for key, value in settings.items() if value is not None}


Note = Annotated[Message, PlainValidator(_read_message), PlainSerializer(_stored_message)]
Resolved = Annotated[dict[str, Any], AfterValidator(_with_base), PlainSerializer(_departures)]
Stage = Literal["tuning", "limit", "scenario", "break-even"]
# Marks what only a study that is about to run has. It is not stored.
_LIVE = (PlainValidator(lambda value: value), PlainSerializer(str), Field(exclude=True))


def default_objective(target_status: float) -> Objective:
    """What a procedure is judged by if the study states nothing: to end at the target status."""
    return Objective(measure="status", level=target_status, probability=_DEFAULT_PROBABILITY)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One set of assumptions about the truth: in the grid, or where a procedure is tuned.

    Attributes:
        change: The name of the entry of `[vary]` or `[[scenario]]` behind it, or "base".
        changes: The settings that it overrides.
        settings: Every setting that has one value in force, by dotted key.
        drawn: The settings that each replicate draws.
        weight: Its share of the reference set, if it is in it.
        is_seal: Whether a rule takes its animal for a seal.
        key: Names all that determines its simulation, the content of its files included.
    """

    label: Label
    change: str
    changes: dict[str, Any]
    settings: Resolved
    drawn: tuple[str, ...]
    weight: float | None = None
    is_seal: bool = field(default=False, compare=False)
    key: str = field(default="", compare=False)
    live: Annotated[Truth | None, *_LIVE] = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, truth: Truth, weight: float | None = None) -> Scenario:
        stated = truth.stated
        return cls(
            label=stated.label,
            change=str(stated.change),
            changes=stated.changes,
            settings=truth.resolved,
            drawn=tuple(stated.uncertain),
            weight=weight,
            is_seal=truth.population.is_seal,
            key=truth.key if truth.population.ready else "",
            live=truth,
        )

    @functools.cached_property
    def name(self) -> str:
        return str(self.label)

    @property
    def truth(self) -> Truth:
        """What builds its operating model."""
        assert self.live is not None, "a stored scenario has not had its files read"
        return self.live


@dataclass(frozen=True, kw_only=True)
class Case:
    """Where a search's objectives must hold: in one scenario, or pooled over several."""

    label: Label
    scenarios: tuple[Scenario, ...]

    @property
    def name(self) -> str:
        return str(self.label)

    @property
    def weights(self) -> list[float]:
        return [one.weight or 1.0 for one in self.scenarios]


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """A tuning: what is asked of it, and once it has an `outcome`, what it found.

    Attributes:
        tuned_for: Its values of the `for_each` settings, which `combination` names.
        guess, bounds: Where the search starts, and how far it may go.
        is_central: Whether the value is the central one, and not the interval's cautious end.
        precision, max_replicates: The relative half-width of interval to reach, and within what.
        replicates: Those that it starts with, and in the end those that it took.
        value: None if the objectives are unattainable.
        lower, upper: Its 95 % Monte Carlo interval, of which `cautious` names an end.
        binding: The name of the case that was hardest.
        extinct: The share of replicates that die out there by the end of the run.
    """

    parameter: str
    objectives: tuple[Objective, ...]
    combination: str = ""
    tuned_for: dict[str, Any]
    cases: tuple[Case, ...]
    guess: Annotated[float, *_LIVE] = field(default=0.0, compare=False)
    bounds: Annotated[tuple[float, float], *_LIVE] = field(default=(0.0, 0.0), compare=False)
    is_central: bool
    precision: float | None = None
    max_replicates: int | None = None
    replicates: int
    outcome: Literal["tuned", "at-bound", "unattainable"] | None = None
    value: float | None = None
    central: float | None = None
    lower: float | None = None
    upper: float | None = None
    cautious: Literal["lower", "upper"] | None = None
    binding: str = ""
    extinct: float | None = None
    notes: tuple[Note, ...] = ()

    @property
    def scenarios(self) -> list[Scenario]:
        return [scenario for case in self.cases for scenario in case.scenarios]

    @property
    def best(self) -> float:
        """The value, or until there is one the first guess."""
        return self.guess if self.value is None else self.value

    def case(self, name: str) -> Case:
        return next(case for case in self.cases if case.name == name)

    def values(self, key: str) -> list[Any]:
        """Each value that a setting had in the scenarios of this tuning."""
        return distinct(one.settings[key] for one in self.scenarios if key in one.settings)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that had one value throughout this tuning."""
        first, *others = (scenario.settings for scenario in self.scenarios)
        return {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}

    def serves(self, scenario: Scenario) -> bool:
        """Whether it was made for this scenario's values of the `for_each` settings."""
        return all(
            scenario.changes.get(key, scenario.settings.get(key)) == value
            for key, value in self.tuned_for.items()
        )


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One of the procedures that the entry named `of` makes, and its own `values`."""

    of: str
    values: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Borrowed:
    """Whose tunings a procedure has. `folder` is as the study names it, or None for its own."""

    folder: str | None
    study: str
    procedure: str


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """A procedure of the study, or the run without bycatch, whose `kind` is empty.

    Attributes:
        code: Its fingerprint, which for a built-in procedure is its kind.
        parameters: Its settings. One is left out if scenarios differ in it: a value tuned for
            each, or the growth assumed of seals and of cetaceans.
        objectives: Each that it is judged by, in any scenario.
        judged_by: The same, with None for the default objective, which follows the scenario.
        only_in: The changes of the grid that it runs in, if not all.
        ran: Whether it has results in any scenario, or would have had after `mse tune`.
    """

    name: str
    kind: str = ""
    code: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    lag: int = 0
    max_change: float | None = None
    phase_out: PhaseOut | None = None
    objectives: tuple[Objective, ...] = ()
    judged_by: Annotated[tuple[Objective | None, ...], *_LIVE] = field(default=(), compare=False)
    only_in: tuple[str, ...] | None = None
    sweep: Sweep | None = None
    tunings: tuple[Tuned, ...] = ()
    borrowed: Borrowed | None = None
    ran: bool = True
    live: Annotated[ProcedureType | None, *_LIVE] = field(default=None, compare=False, repr=False)

    @property
    def tuned(self) -> str | None:
        """The setting that is tuned, here or by a lender."""
        return self.tunings[0].parameter if self.tunings else None

    @property
    def for_each(self) -> list[str]:
        return list(self.tunings[0].tuned_for) if self.tunings else []

    @property
    def own_tunings(self) -> tuple[Tuned, ...]:
        return () if self.borrowed else self.tunings

    @property
    def tuned_as(self) -> str:
        """The procedure of this study whose tunings it has. Empty if they are another study's."""
        if self.borrowed is None:
            return self.name
        return "" if self.borrowed.folder else self.borrowed.procedure

    def with_tunings(self, tunings: tuple[Tuned, ...]) -> Procedure:
        """The same with what its tunings found. A lone value takes its place among the settings."""
        found = [one.value for one in tunings if one.value is not None]
        done = replace(self, tunings=tunings, ran=bool(found))
        if not found or done.for_each:
            return done
        rule = done.rule(found[0])
        return replace(done, parameters=rule.parameters, max_change=rule.max_change)

    def tuning_in(self, scenario: Scenario) -> Tuned | None:
        return next((one for one in self.tunings if one.serves(scenario)), None)

    def is_meant_for(self, scenario: Scenario) -> bool:
        return self.only_in is None or scenario.change in self.only_in

    def has_rule_in(self, scenario: Scenario) -> bool:
        """False where the tuning for this scenario has found no value."""
        tuning = self.tuning_in(scenario)
        return not self.tunings or (tuning is not None and tuning.value is not None)

    def runs_in(self, scenario: Scenario) -> bool:
        return self.is_meant_for(scenario) and self.has_rule_in(scenario)

    def rule(self, value: float | None = None, truth: Truth | None = None) -> Rule:
        """With its tuned setting at `value`, and for the animal of `truth`."""
        kind = self.live or ProcedureType(self.kind, self.code)
        rule = Rule(kind, self.parameters, self.lag, self.max_change, self.phase_out)
        if value is not None:
            rule = rule.with_value(self.tunings[0].parameter, value)
        return rule.for_animal(seal=truth.population.is_seal) if truth else rule

    def rule_in(self, scenario: Scenario) -> Rule | None:
        """None for the run without bycatch. Until it is tuned, a first guess stands in."""
        if not self.kind:
            return None
        tuning = self.tuning_in(scenario)
        return self.rule(tuning.best if tuning else None, scenario.truth)

    def objectives_at(self, target_status: float) -> tuple[Objective, ...]:
        """Those that it is judged by in a scenario with this target."""
        default = default_objective(target_status)
        return tuple(dict.fromkeys(one or default for one in self.judged_by))


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """A row of the table `break_even`: a tuning in which the truth moves, and the rule does not.

    Its `scenarios` differ in nothing but `setting`, and `label` is what they have in common.
    """

    procedure: str
    setting: str
    label: Label
    scenarios: tuple[str, ...]
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Failure:
    """Work that has no rows in the tables, because its procedure failed in it."""

    procedure: str
    stage: Stage
    scenario: str
    message: Note


@dataclass(frozen=True, kw_only=True)
class AreaRecord:
    """The real surveys and bycatch of one area."""

    area: str | None
    survey_years: list[int]
    estimates: list[float]
    cvs: list[float]
    bycatch_years: list[int]
    bycatch: list[float]


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Where a study's files are, seen from its results, and a digest of each as it was run."""

    home: str
    files: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Record:
    """A whole study. What is said of the stock is None unless every scenario agrees.

    Attributes:
        fingerprint: Changes whenever a table, a figure or the report would.
        study: The study file's content, with any settings that a lender or the surveys supplied.
        first_year: The calendar year of year 0.
        recorded_status: The lowest status that the real history alone would leave.
        subpopulations, areas: Their names.
        settings: Those that the base case has at every point of the grid.
        grid: The values of each setting in `[grid]`.
        usual: For each of those, the study's own value, or else the default, which may be None.
        changes: The base case, then each entry of `[vary]` and `[[scenario]]`, by name.
        uncertain: The distribution of each setting that is drawn.
        procedures: The run without bycatch, then every procedure in the file's order.
        statistics: The built-in ones, then the study's own.
        compare: The procedure that the others are set against.
        break_even: The range that is searched for each setting.
        searches: In the order of the rows of the table `break_even`.
    """

    name: str
    title: str | None = None
    state: Literal["running", "tuned", "complete"] = "running"
    seed: int
    replicates: int
    fingerprint: str
    versions: dict[str, str]
    finished: str | None = None
    study: dict[str, Any]
    sources: Sources | None = None
    species: str | None
    real_stock: bool
    first_year: int | None
    recorded_status: float | None
    data: tuple[AreaRecord, ...]
    subpopulations: list[str] | None
    areas: list[str] | None
    settings: dict[str, Any]
    grid: dict[str, list[Any]]
    usual: dict[str, Any]
    changes: dict[str, Label]
    uncertain: dict[str, dict[str, Any]]
    scenarios: tuple[Scenario, ...]
    procedures: tuple[Procedure, ...]
    statistics: dict[str, Quantity]
    compare: str | None = None
    break_even: dict[str, tuple[float, float]] = field(default_factory=dict)
    searches: tuple[BreakEven, ...] = ()
    notes: tuple[Note, ...] = ()
    failures: tuple[Failure, ...] = ()

    @classmethod
    def read(cls, dump: Mapping[str, Any]) -> Record:
        procedures = [dump["no_bycatch"], *dump["procedures"]]
        return _adapter().validate_python(
            {**dump, "procedures": procedures}, context=dump["settings"]
        )

    def dump(self) -> dict[str, Any]:
        dump: dict[str, Any] = _adapter().dump_python(self, context=self.settings)
        dump["no_bycatch"], *dump["procedures"] = dump["procedures"]  # only the user's are listed
        return dump

    def procedure(self, name: str) -> Procedure:
        return self._procedures[name]

    def scenario(self, name: str) -> Scenario:
        """A scenario of the grid."""
        return self._scenarios[name]

    def tuning(self, procedure: str, combination: str | None = None) -> Tuned:
        tunings = self.procedure(procedure).tunings
        return next(one for one in tunings if one.combination == (combination or ""))

    def own_tunings(self) -> list[tuple[Procedure, Tuned]]:
        """Those that this study makes, and does not borrow."""
        return [(one, tuning) for one in self.procedures for tuning in one.own_tunings]

    def every_scenario(self) -> Iterator[Scenario]:
        """Those of the grid, and then those that it tunes in."""
        yield from self.scenarios
        for _, tuning in self.own_tunings():
            yield from tuning.scenarios

    def objective(self, text: str) -> Objective:
        """The objective that a table's column `objective` shows as `text`."""
        return self._objectives[text]

    def label(self, name: str) -> Label:
        """What any table's name of a scenario, change, case or combination is made of."""
        return self._labels[name]

    @property
    def varied(self) -> list[str]:
        """The settings that any scenario changes."""
        return list(dict.fromkeys(key for one in self.scenarios for key in one.changes))

    def scenario_columns(self) -> dict[str, list[Any]]:
        """The table `scenarios`, whose columns also label the rows of the others."""
        columns: dict[str, list[Any]] = {
            "scenario": [one.name for one in self.scenarios],
            "change": [one.change for one in self.scenarios],
        }
        for key in self.varied:
            columns[column_name(key)] = column_of([one.settings.get(key) for one in self.scenarios])
        if any(one.weight for one in self.scenarios):
            columns["weight"] = [one.weight for one in self.scenarios]
        return columns

    @functools.cached_property
    def _procedures(self) -> dict[str, Procedure]:
        return {one.name: one for one in self.procedures}

    @functools.cached_property
    def _scenarios(self) -> dict[str, Scenario]:
        return {one.name: one for one in self.scenarios}

    @functools.cached_property
    def _objectives(self) -> dict[str, Objective]:
        found = [aim for one in self.procedures for aim in one.objectives]
        found += [aim for one in self.procedures for own in one.tunings for aim in own.objectives]
        return {str(objective): objective for objective in found}

    @functools.cached_property
    def _labels(self) -> dict[str, Label]:
        labels = [search.label for search in self.searches]
        for tuning in (tuning for one in self.procedures for tuning in one.tunings):
            typed = tuning.cases[0].label.values
            labels.append(Label(values={key: typed[key] for key in tuning.tuned_for}))
            labels += [case.label for case in tuning.cases]
            labels += [scenario.label for scenario in tuning.scenarios]
        # The names that a user typed come last, so that they win over any that look like them.
        labels += [*self.changes.values(), *(scenario.label for scenario in self.scenarios)]
        return {str(label): label for label in labels}


@functools.cache
def _adapter() -> TypeAdapter[Record]:
    return TypeAdapter(Record)
