"""What a results folder holds, as typed data.

The tables name scenarios and objectives in text, for people. The program never reads that text:
it is only a key, by which the record gives what it stands for.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    TypeAdapter,
    ValidationInfo,
)

from mse.evaluation.objectives import Objective
from mse.evaluation.series import Quantity
from mse.evaluation.statistics import STATISTICS
from mse.messages import File, InProcedure, InScenario, Key, Message, Option, Part
from mse.procedures.phase_out import PhaseOut
from mse.studies.advice_keys import AdviceKeys
from mse.studies.procedures import Sweep
from mse.studies.values import Label, distinct

_TERMS = {term.__name__: term for term in (File, Key, Option, InProcedure, InScenario, Label)}


def _stored_part(part: Part) -> Any:
    kind = type(part).__name__
    return {"term": kind, **vars(part)} if kind in _TERMS else str(part)


def _read_part(stored: Any) -> Part:
    if isinstance(stored, str):
        return stored
    fields = dict(stored)
    part: Part = _TERMS[fields.pop("term")](**fields)
    return part


def _stored_message(message: Message) -> dict[str, Any]:
    """Its cures are left out, as they are of use only before a run."""
    return {
        "text": [*map(_stored_part, message.text)],
        "place": [*map(_stored_part, message.place)],
        "level": message.level,
        "code": message.code,
        "area": message.area,
        "facts": dict(message.facts),
    }


def _read_message(stored: Any) -> Message:
    parts = {name: tuple(map(_read_part, stored[name])) for name in ("text", "place")}
    return Message(**(stored | parts))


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
Role = Literal["no-bycatch", "advised", "doubt", "status-quo", "other"]


@dataclass(frozen=True, kw_only=True)
class ScenarioRecord:
    """A scenario of the grid, or one that a procedure was tuned in.

    Attributes:
        change: The name of the entry of `[vary]` or `[[scenario]]` behind it, or "base".
        changes: The settings that it overrides.
        settings: Every setting that has one value in force, by dotted key.
        drawn: The settings that each replicate draws.
        weight: Its share of the reference set, if it is in it.
    """

    label: Label
    change: str
    changes: dict[str, Any]
    settings: Resolved
    drawn: tuple[str, ...]
    weight: float | None

    @property
    def name(self) -> str:
        return str(self.label)


@dataclass(frozen=True, kw_only=True)
class CaseRecord:
    """Where a tuning's objectives had to hold: in one scenario, or pooled over several."""

    label: Label
    scenarios: tuple[ScenarioRecord, ...]

    @property
    def name(self) -> str:
        return str(self.label)


@dataclass(frozen=True, kw_only=True)
class TuningRecord:
    """What lies behind a row of the table `tuning`, which has the value that was found.

    Attributes:
        combination: As in that table; empty without `for_each`.
        tuned_for: Its values of the `for_each` settings.
        made_at: Its values of each setting that the study's scenarios vary. There are none if
            the setting was drawn, or followed from other settings.
        notes: What the table's `message` says.
    """

    parameter: str
    objectives: tuple[Objective, ...]
    combination: str
    tuned_for: dict[str, Any]
    cases: tuple[CaseRecord, ...]
    made_at: dict[str, list[Any]]
    notes: tuple[Note, ...]

    @property
    def scenarios(self) -> list[ScenarioRecord]:
        return [scenario for case in self.cases for scenario in case.scenarios]

    def case(self, name: str) -> CaseRecord:
        """By its name in `binding_scenario`, or in the table `tuning_curve`."""
        return next(case for case in self.cases if case.name == name)

    def values(self, key: str) -> list[Any]:
        """Each value that a setting had in the scenarios of this tuning."""
        return distinct(one.settings[key] for one in self.scenarios if key in one.settings)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that had one value throughout this tuning."""
        first, *others = (scenario.settings for scenario in self.scenarios)
        return {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """A procedure tuned again with `changes` to the truth. `of` names the advised one, if any."""

    of: str | None
    changes: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class BorrowedValue:
    """A row of another study's table `tuning`, and what lay behind it."""

    value: float
    lower: float | None
    upper: float | None
    outcome: str
    binding_scenario: str
    tuning: TuningRecord


@dataclass(frozen=True, kw_only=True)
class Borrowed:
    """The stored tuning that a procedure was taken from.

    Attributes:
        folder: As the study file names it.
        study, procedure, replicates, finished: As that folder has them.
        values: One, unless it was tuned for each of several combinations.
        uncertain, data: That study's distributions, and a digest of its real data.
        differences: For each setting of which this study has a value that the tuning had not, the
            values there and the values here. A distribution is given in words.
    """

    folder: str
    study: str
    procedure: str
    replicates: int
    finished: str | None
    values: tuple[BorrowedValue, ...]
    uncertain: dict[str, dict[str, Any]]
    data: str | None
    differences: dict[str, tuple[list[Any], list[Any]]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ProcedureRecord:
    """A procedure of the study, or the run without bycatch, whose `kind` is empty.

    Attributes:
        ran: Whether it has results in any scenario, or would have had after `mse tune`.
        objectives: Each that it is judged by, in any scenario.
        code: Its fingerprint, which for a built-in procedure is its kind.
        parameters: Its settings. A tuned one is left out unless it has one value.
    """

    name: str
    kind: str = ""
    role: Role
    ran: bool = True
    objectives: tuple[Objective, ...]
    code: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    lag: int = 0
    max_change: float | None = None
    phase_out: PhaseOut | None = None
    tunings: tuple[TuningRecord, ...] = ()
    doubt: Doubt | None = None
    sweep: Sweep | None = None
    borrowed: Borrowed | None = None

    @property
    def tuned(self) -> str | None:
        """The setting that was tuned, here or in the study that it is borrowed from."""
        tunings = [one.tuning for one in self.borrowed.values] if self.borrowed else self.tunings
        return tunings[0].parameter if tunings else None

    @property
    def for_each(self) -> list[str]:
        return list(self.tunings[0].tuned_for) if self.tunings else []


@dataclass(frozen=True, kw_only=True)
class SearchRecord:
    """What lies behind a row of the table `break_even`. `scenarios` are those that share it."""

    procedure: str
    setting: str
    label: Label
    scenarios: tuple[str, ...]
    notes: tuple[Note, ...]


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
class Record:
    """A study as it was run. What is said of the stock is None unless every scenario agrees.

    Attributes:
        study: The study file's content, only to be shown.
        first_year: The calendar year of year 0.
        recorded_status: The lowest status that the real history alone would leave.
        subpopulations, areas: Their names.
        settings: Those that the base case has at every point of the grid.
        grid: The values of each setting in `[grid]`.
        usual: For each of those, the study's own value, or else the default, which may be None.
        changes: The base case, then each entry of `[vary]` and `[[scenario]]`, by name.
        uncertain: The distribution of each setting that is drawn.
        procedures: The run without bycatch, then every procedure in the file's order.
        break_even: The range that was searched for each setting.
        searches: In the order of the rows of the table `break_even`.
        years_enough: A length of run in which every delay could be judged, if this one is too
            short and a longer one would do.
    """

    name: str
    title: str | None
    state: str
    seed: int
    replicates: int
    fingerprint: str
    versions: dict[str, str]
    finished: str | None = None
    study: dict[str, Any]
    advice: AdviceKeys | None
    species: str | None
    real_stock: bool
    first_year: int | None
    recorded_status: float | None
    data: tuple[AreaRecord, ...]
    settings: dict[str, Any]

    subpopulations: list[str] | None
    areas: list[str] | None
    grid: dict[str, list[Any]]
    usual: dict[str, Any]
    changes: dict[str, Label]
    uncertain: dict[str, dict[str, Any]]
    scenarios: tuple[ScenarioRecord, ...]
    procedures: tuple[ProcedureRecord, ...]
    notes: tuple[Note, ...]
    break_even: dict[str, tuple[float, float]] = field(default_factory=dict)
    searches: tuple[SearchRecord, ...] = ()
    failures: tuple[Failure, ...] = ()
    years_enough: int | None = None

    @classmethod
    def read(cls, manifest: Mapping[str, Any]) -> Record:
        """From a manifest of today's format."""
        fields = {key: value for key, value in manifest.items() if key not in _own_fields()}
        fields |= {"advice": manifest["study"].get("advice"), **manifest["record"]}
        return _adapter().validate_python(fields, context=manifest["settings"])

    def stored(self) -> dict[str, Any]:
        """For a manifest's key `record`: the fields that its other keys do not hold."""
        stored: dict[str, Any] = _adapter().dump_python(
            self, include=_own_fields(), context=self.settings
        )
        return stored

    @property
    def statistics(self) -> dict[str, Quantity]:
        return {name: Quantity(one.label, one.unit) for name, one in STATISTICS.items()}

    def procedure(self, name: str) -> ProcedureRecord:
        return self._procedures[name]

    def scenario(self, name: str) -> ScenarioRecord:
        """A scenario of the grid."""
        return self._scenarios[name]

    def tuning(self, procedure: str, combination: str | None = None) -> TuningRecord:
        tunings = self.procedure(procedure).tunings
        return next(one for one in tunings if one.combination == (combination or ""))

    def objective(self, text: str) -> Objective:
        """The objective that a table's column `objective` shows as `text`."""
        return self._objectives[text]

    def label(self, name: str) -> Label:
        """What any table's name of a scenario, change, case or combination is made of."""
        return self._labels[name]

    def with_role(self, role: Role) -> list[ProcedureRecord]:
        return [one for one in self.procedures if one.role == role]

    @functools.cached_property
    def _procedures(self) -> dict[str, ProcedureRecord]:
        return {one.name: one for one in self.procedures}

    @functools.cached_property
    def _scenarios(self) -> dict[str, ScenarioRecord]:
        return {one.name: one for one in self.scenarios}

    def _tunings(self) -> Iterator[TuningRecord]:
        for procedure in self.procedures:
            yield from procedure.tunings
            if procedure.borrowed:
                yield from (one.tuning for one in procedure.borrowed.values)

    @functools.cached_property
    def _objectives(self) -> dict[str, Objective]:
        owners: list[ProcedureRecord | TuningRecord] = [*self.procedures, *self._tunings()]
        return {str(objective): objective for owner in owners for objective in owner.objectives}

    @functools.cached_property
    def _labels(self) -> dict[str, Label]:
        labels = [search.label for search in self.searches]
        for tuning in self._tunings():
            typed = tuning.cases[0].label.values
            labels.append(Label(values={key: typed[key] for key in tuning.tuned_for}))
            labels += [case.label for case in tuning.cases]
            labels += [scenario.label for scenario in tuning.scenarios]
        # The names that a user typed come last, so that they win over any that look like them.
        labels += [*self.changes.values(), *(scenario.label for scenario in self.scenarios)]
        return {str(label): label for label in labels}


@functools.cache
def _own_fields() -> set[str]:
    """Those from `subpopulations` on. The rest were keys of the manifest before it had a record."""
    names = [one.name for one in dataclasses.fields(Record)]
    return set(names[names.index("subpopulations") :])


@functools.cache
def _adapter() -> TypeAdapter[Record]:
    return TypeAdapter(Record)
