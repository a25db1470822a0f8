"""Every setting that a scenario may change, declared once.

The file's checks, the store's keys, `[uncertain]`, the operating model's inputs and the figures'
labels are all made from these declarations. docs/developing.md shows how to add one.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from mse.biology.species_file import LifeHistoryKeys, RisksByAge, Share
from mse.errors import suggestion
from mse.files.toml_schema import Section, declarations, setting
from mse.tables import TableFile

MAX_YEARS = 2_000
MAX_PLACES = 50  # subpopulations, and areas
MAX_CAPACITY = 1e9
STATUS = "population.initial_status"
RESPONSES = ("births", "calf-survival", "adult-survival")


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _known_responses(names: list[str]) -> list[str]:
    for name in names:
        if name not in RESPONSES:
            raise ValueError(f"'{name}' cannot depend on density. {suggestion(name, RESPONSES)}")
    return [name for name in RESPONSES if name in names]


def _distinct(names: list[str]) -> list[str]:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"'{name}' is used twice")
    return names


def _share_matrix(rows: list[list[float]]) -> list[list[float]]:
    if len({len(row) for row in rows}) > 1:
        raise ValueError("every row needs the same number of columns, one for each area")
    for index, row in enumerate(rows):
        if sum(row) > 1 + 1e-9:
            raise ValueError(
                f"row {index + 1} sums to {sum(row):g}, which is more than all the animals"
            )
    return rows


_PLACES = Field(min_length=1, max_length=MAX_PLACES)
Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[list[Name], _PLACES, BeforeValidator(as_list), AfterValidator(_distinct)]
Capacity = Annotated[float, Field(ge=1, le=MAX_CAPACITY)]
Status = Annotated[float, Field(gt=0, le=1)]
Bias = Annotated[float, Field(gt=0, le=100)]
Variation = Annotated[float, Field(ge=0, le=5)]
ShareMatrix = Annotated[
    list[Annotated[list[Share], _PLACES]], _PLACES, AfterValidator(_share_matrix)
]


class PopulationKeys(LifeHistoryKeys):
    species: str | None = setting(None, "Species", "start", min_length=1)
    assessment: str | None = setting(None, "Assessment", "start", min_length=1)
    carrying_capacity: Capacity | Annotated[list[Capacity], _PLACES] = setting(
        100_000.0, "Carrying capacity, K", "start", drawable=True
    )
    abundance: Capacity | Annotated[list[Capacity], _PLACES] | None = setting(
        None, "Abundance in year 0", "start", drawable=True
    )
    names: Names | None = setting(None, "Subpopulations", "reading")
    max_birth_rate: float | None = setting(
        None, "Maximum birth rate", "start", drawable=True, gt=0, le=1
    )
    density_shape: float | None = setting(
        None, "Shape of density dependence, z", "start", drawable=True, ge=0.01, le=100
    )
    mnpl: float | None = setting(
        None, "MNPL", "start", unit="share of K", drawable=True, gt=0, lt=1
    )
    density_dependence: Annotated[
        list[str], Field(min_length=1), BeforeValidator(as_list), AfterValidator(_known_responses)
    ] = setting(["births"], "Rates that depend on density", "start")
    initial_status: Status | Annotated[list[Status], _PLACES] | None = setting(
        None, "Initial status", "start", unit="share of K", drawable=True
    )
    history_years: int = setting(15, "Years of past bycatch", "start", ge=0, le=MAX_YEARS)
    dispersal: Share | Annotated[list[Share], _PLACES] = setting(
        0.0, "Dispersal rate", "start", drawable=True
    )
    allee_status: Share = setting(0.0, "Allee effect", "start", unit="share of K", drawable=True)
    status_counts: Literal["all", "non-calves", "mature"] = setting(
        "all", "Animals that status counts", "start"
    )


class SurveyKeys(Section):
    interval: int = setting(10, "Years between surveys", "management", ge=1, le=MAX_YEARS)
    cv: float = setting(0.2, "Survey CV", "management", drawable=True, ge=0, le=3)
    bias: Bias = setting(1.0, "Survey bias", "management", drawable=True)
    cv_bias: float = setting(
        1.0, "True over reported survey CV", "management", drawable=True, ge=0, le=100
    )
    history: TableFile | None = setting(None, "Real surveys", "start")
    centre: Literal["median", "mean"] = setting(
        "median", "Centre of survey estimates", "management"
    )
    bias_change: float = setting(
        0.0, "Change in survey bias over the run", "management", drawable=True, ge=-1, le=10
    )
    exponent: float = setting(
        1.0, "Response of surveys to a decline", "management", drawable=True, ge=0.05, le=5
    )
    counts: Literal["all", "non-calves"] = setting("all", "Animals surveyed", "management")
    error: Literal["lognormal", "iwc"] = setting("lognormal", "Survey error", "management")


class BycatchKeys(Section):
    bias: float = setting(1.0, "Bycatch bias", "management", drawable=True, ge=0, le=100)
    cv: Variation = setting(0.3, "Bycatch CV", "management", drawable=True)
    calf_abandonment: bool = setting(False, "Calves die with their mothers", "start")
    vulnerability: RisksByAge | None = setting(None, "Vulnerability by age", "start")
    history: TableFile | None = setting(None, "Bycatch history", "start")
    unmanaged: float = setting(
        0.0, "Unmanaged bycatch", "management", unit="animals", drawable=True, ge=0, le=MAX_CAPACITY
    )
    unmanaged_rate: Share = setting(0.0, "Unmanaged bycatch rate", "management", drawable=True)
    error: Literal["normal", "lognormal"] = setting(
        "normal", "Yearly error of bycatch", "management"
    )
    timing: Literal["after-survival", "before-survival"] = setting(
        "after-survival", "Timing of bycatch", "start"
    )
    reported: Literal["limit", "estimate"] = setting(
        "limit", "Bycatch that procedures are told", "management"
    )
    estimate_cv: Variation | None = setting(
        None, "CV of bycatch estimates", "management", drawable=True, needs="bycatch.reported"
    )
    estimate_bias: float = setting(
        1.0,
        "Bias of bycatch estimates",
        "management",
        drawable=True,
        needs="bycatch.reported",
        ge=0,
        le=100,
    )
    observer_coverage: float | None = setting(
        None, "Observer coverage", "management", drawable=True, needs="bycatch.reported", gt=0, le=1
    )
    history_reported: Share = setting(
        1.0, "Share of past bycatch reported", "management", drawable=True
    )
    female_vulnerability: float | None = setting(
        None, "Female vulnerability", "start", drawable=True, ge=0, le=100
    )


class EnvironmentKeys(Section):
    birth_cv: Variation = setting(0.0, "CV of the birth rate", "nature", drawable=True)
    birth_autocorrelation: float = setting(
        0.0,
        "Autocorrelation of the birth rate",
        "nature",
        drawable=True,
        needs="environment.birth_cv",
        gt=-1,
        lt=1,
    )
    catastrophe_probability: Share = setting(
        0.0, "Yearly chance of a catastrophe", "nature", drawable=True
    )
    catastrophe_mortality: Share = setting(
        0.5,
        "Share killed by a catastrophe",
        "nature",
        drawable=True,
        needs="environment.catastrophe_probability",
    )
    capacity_change: float = setting(
        0.0, "Change in K over the run", "nature", drawable=True, gt=-1, le=10
    )
    mortality_change: float = setting(
        0.0, "Change in natural mortality over the run", "nature", drawable=True, ge=-1, le=10
    )


class AreaKeys(Section):
    names: Names | None = setting(None, "Areas", "reading")
    survey_share: ShareMatrix | None = setting(None, "Share surveyed in each area", "management")
    bycatch_share: ShareMatrix | None = setting(None, "Share fished in each area", "management")


class Settings(Section):
    """What a scenario may change."""

    years: int = setting(200, "Years simulated", "nature", ge=1, le=MAX_YEARS)
    target_status: Status = setting(0.8, "Target status", "reading", unit="share of K")
    population: PopulationKeys = PopulationKeys()
    survey: SurveyKeys = SurveyKeys()
    bycatch: BycatchKeys = BycatchKeys()
    environment: EnvironmentKeys = EnvironmentKeys()
    areas: AreaKeys = AreaKeys()


SETTINGS = declarations(Settings)  # by dotted key
