"""The keys of a study file beyond its settings: procedures, objectives and scenarios."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from mse.errors import InputError, suggestion
from mse.evaluation.objectives import MEASURES, Objective
from mse.evaluation.own_statistics import REDUCTIONS
from mse.evaluation.series import SERIES
from mse.files.toml_schema import Section
from mse.messages import Key
from mse.procedures.phase_out import PhaseOut
from mse.procedures.registry import refuse_unsaved
from mse.studies.settings import MAX_YEARS, Name, Settings, Status, as_list
from mse.studies.uncertainty import Distribution

# Limits, far above real use. Within them a process needs less than 1 GB.
MAX_REPLICATES = 500_000  # times subpopulations
MAX_SCENARIOS = 20_000
MAX_PROCEDURES = 200
MAX_STATISTICS = 30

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


_BOUNDS = ("at_least", "at_most")


class ObjectiveKeys(Section):
    status: Level | None = None
    floor: Level | None = None
    max_delay: int | None = Field(default=None, ge=0, le=MAX_YEARS)
    max_delay_share: float | None = Field(default=None, ge=0, le=100)
    statistic: Name | None = None
    at_least: float | None = None
    at_most: float | None = None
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
                statistic=self.statistic if measure in _BOUNDS else None,
            )
            for measure in MEASURES
            if getattr(self, measure) is not None
        ]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.horizon is not None and self.status is None and self.floor is None:
            raise ValueError("horizon applies to a status or a floor, and neither is given")
        if (self.statistic is None) != (self.at_least is None and self.at_most is None):
            raise ValueError("a statistic goes with at_least or at_most, and they with it")
        if self.stated() and self.probability is None:
            raise ValueError("probability is required: 0.5 for the median, or 0.95, say")
        if not self.stated() and (self.probability or not getattr(self, "objective", None)):
            raise ValueError(
                "say what must hold: a status, floor, max_delay, max_delay_share or statistic"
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
    precision: float | None = Field(default=None, gt=0, lt=1)
    max_replicates: int | None = Field(default=None, ge=1, le=MAX_REPLICATES)

    @model_validator(mode="after")
    def _limited_for_a_reason(self) -> Self:
        if self.max_replicates and not self.precision:
            raise ValueError("max_replicates limits a precision, and none is given")
        return self

    def objectives(self) -> tuple[Objective, ...]:
        return objectives_of([self, *self.objective])


def swept_keys(sweep: dict[str, Any]) -> dict[str, Any]:
    """A sweep by dotted keys, whether or not the user put `tune.probability` in quotes."""
    if not isinstance(tune := sweep.get("tune"), dict):
        return sweep
    rest = {key: values for key, values in sweep.items() if key != "tune"}
    return rest | {f"tune.{key}": values for key, values in tune.items()}


class ProcedureKeys(Section):
    """Any other key is `sweep`, `tuning`, `like`, `scenarios`, or a setting of the procedure."""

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
    def _may_be_said_elsewhere(cls, given: Any) -> Any:
        """A kind may be borrowed, and a key of `tune` swept. Its first value stands in for it."""
        if not isinstance(given, dict):
            return given
        if given.keys() & {"tuning", "like"}:
            given = {"kind": ""} | given
        sweep, tune = given.get("sweep"), given.get("tune", {})
        for key, values in swept_keys(sweep).items() if isinstance(sweep, dict) else ():
            table, _, name = key.partition(".")
            if table == "tune" and name in TuneKeys.model_fields and isinstance(tune, dict):
                if name in tune or not as_list(values):
                    cause = "has a value of its own too. Remove one" if name in tune else "is empty"
                    raise InputError(cause, place=(Key("sweep"), Key(key)))
                given = given | {"tune": given.get("tune", {}) | {name: as_list(values)[0]}}
        return given

    @property
    def title(self) -> str:
        return self.name or self.kind


class ScenarioKeys(Section):
    name: Name
    set: dict[str, Any] = Field(default_factory=dict)
    weight: float | None = Field(default=None, gt=0, le=1e9)


class StatisticKeys(Section):
    """A series reduced over some years, or else a function in a file of the user's."""

    of: str | None = None
    years: (
        Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=2)] | None
    ) = None
    by: str = "mean"
    function: str | None = None
    label: Name | None = None
    unit: Name | None = None

    @field_validator("years", mode="before")
    @classmethod
    def _whole_years(cls, years: Any) -> Any:
        """R sends 20 as 20.0."""
        return [int(x) if isinstance(x, float) and x.is_integer() else x for x in as_list(years)]

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.function is not None:
            if others := self.model_fields_set & {"of", "years", "by"}:
                raise ValueError(f"give a function or `{min(others)}`, not both")
        elif self.of not in SERIES:
            raise ValueError(f"`of` should name a series. {suggestion(self.of or '', SERIES)}")
        elif self.by not in REDUCTIONS:
            raise ValueError(f"`by` cannot be '{self.by}'. {suggestion(self.by, REDUCTIONS)}")
        elif self.years and self.years[0] > self.years[-1]:
            raise ValueError("`years` should be one year, or [first, last]")
        return self


class StudyKeys(Settings):
    name: Name | None = None
    title: Name | None = None
    metadata: dict[str, Any] = Field(default_factory=dict)  # kept with the results, and not read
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
    statistics: dict[str, StatisticKeys] = Field(default_factory=dict, max_length=MAX_STATISTICS)
    compare: Name | None = None
    scenario: list[ScenarioKeys] = Field(default_factory=list)
