"""The keys of a study file beyond its settings: procedures, objectives and scenarios."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from mse.errors import InputError, suggestion
from mse.evaluation.objectives import MEASURES, Objective
from mse.files.toml_schema import Section
from mse.messages import Key
from mse.procedures.phase_out import PhaseOut
from mse.procedures.registry import refuse_unsaved
from mse.studies.advice_keys import AdviceKeys
from mse.studies.settings import MAX_YEARS, Name, Settings, Status, as_list
from mse.studies.uncertainty import Distribution

# Limits, far above real use. Within them a process needs less than 1 GB.
MAX_REPLICATES = 500_000  # times subpopulations
MAX_TO_CONFIRM = 100_000  # replicates that a tuning may take unasked
MAX_SCENARIOS = 20_000
MAX_PROCEDURES = 200

NO_BYCATCH = "no-bycatch"


def _level(value: Any) -> Any:
    if isinstance(value, str) and value.lower() != "mnpl":
        raise ValueError(f'should be a share of K, such as 0.8, or "mnpl", not {value!r}')
    return "mnpl" if isinstance(value, str) else value


Level = Annotated[Status | Literal["mnpl"], BeforeValidator(_level)]


def _from_now(years: Any) -> Any:
    if isinstance(years, int) and MAX_YEARS < years < 3000:
        raise ValueError(
            f"is a number of years from now, such as 50, and not a calendar year like {years}"
        )
    return years


Horizon = Annotated[int, Field(ge=1, le=MAX_YEARS), BeforeValidator(_from_now)]


class ObjectiveKeys(Section):
    status: Level | None = None
    floor: Level | None = None
    max_delay: int | None = Field(default=None, ge=0, le=MAX_YEARS)
    max_delay_share: float | None = Field(default=None, ge=0, le=100)
    horizon: Horizon | None = None
    probability: float | None = Field(default=None, gt=0, le=1)

    def stated(self) -> list[Objective]:
        """An objective for each measure that is given."""
        return [
            Objective(
                measure=measure,
                level=getattr(self, measure),
                probability=self.probability or 0.0,
                horizon=self.horizon if measure in ("status", "floor") else None,
            )
            for measure in MEASURES
            if getattr(self, measure) is not None
        ]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.horizon is not None and self.status is None and self.floor is None:
            raise ValueError("horizon applies to a status or a floor, and neither is given")
        if self.stated() and self.probability is None:
            raise ValueError("probability is required: 0.5 for the median, or 0.95, say")
        if not self.stated() and (self.probability or not getattr(self, "objective", None)):
            raise ValueError(
                "say what must hold: a status, a floor, a max_delay or a max_delay_share"
            )
        return self


Objectives = Annotated[list[ObjectiveKeys], BeforeValidator(as_list)]


def objectives_of(entries: Iterable[ObjectiveKeys]) -> tuple[Objective, ...]:
    return tuple(objective for entry in entries for objective in entry.stated())


class TuneKeys(ObjectiveKeys):
    objective: Objectives = Field(default_factory=list)
    parameter: str | None = None
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    under: dict[str, Any] = Field(default_factory=dict)
    across: dict[str, Any] = Field(default_factory=dict)
    for_each: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    reference_set: bool | None = None  # by default, whether the study has one
    central: bool = False

    def objectives(self) -> tuple[Objective, ...]:
        return objectives_of([self, *self.objective])


class ProcedureKeys(Section):
    """Any other key is `sweep`, `tuning`, or a setting of the procedure, which checks it."""

    model_config = ConfigDict(extra="allow")

    name: Name | None = None
    kind: Annotated[str, BeforeValidator(refuse_unsaved)]
    lag: int = Field(default=0, ge=0, le=MAX_YEARS)
    max_change: float | None = Field(default=None, ge=0, le=100)
    phase_out: PhaseOut | None = None
    tune: TuneKeys | None = None
    objective: Objectives = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _kind_may_be_borrowed(cls, given: Any) -> Any:
        return {"kind": ""} | given if isinstance(given, dict) and "tuning" in given else given

    @property
    def title(self) -> str:
        return self.name or self.kind


class ScenarioKeys(Section):
    name: Name
    set: dict[str, Any] = Field(default_factory=dict)
    weight: float | None = Field(default=None, gt=0, le=1e9)


class StudyKeys(Settings):
    name: Name | None = None
    title: Name | None = None
    advice: AdviceKeys | None = None
    seed: int = Field(default=1, ge=0)
    replicates: int = Field(default=1000, ge=1, le=MAX_REPLICATES)
    objective: Objectives = Field(default_factory=list)
    uncertain: dict[str, Distribution] = Field(default_factory=dict)
    procedure: Annotated[
        list[ProcedureKeys],
        BeforeValidator(as_list),
        Field(min_length=1, max_length=MAX_PROCEDURES),
    ]
    grid: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)
    break_even: dict[str, Any] = Field(default_factory=dict)
    scenario: list[ScenarioKeys] = Field(default_factory=list)

    @model_validator(mode="after")
    def _advice_can_be_given(self) -> Self:
        if self.advice is None:
            return self
        names = [entry.title for entry in self.procedure]
        for name in self.advice.procedures:
            if name not in names:
                cause = f"there is no '{name}'. {suggestion(name, names)}"
                raise InputError(cause, place=(Key("advice.procedures"),))
        if self.survey.history is None:
            raise InputError(
                "needs the real surveys, as ", Key("survey.history"), place=(Key("advice"),)
            )
        return self
