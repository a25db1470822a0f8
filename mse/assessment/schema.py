"""What an assessment file may hold."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mse.files.toml_schema import Section
from mse.tables import TableFile

ALL = -1  # in place of a year or a subpopulation, for data pooled over them
MOST_YEARS = 300
MAX_AGES = (4, 200)
MOST_CELLS = 12_000_000  # chains × draws × years × subpopulations, all held in memory

Year = Annotated[int, Field(ge=0, le=9999)]
Name = Annotated[str, Field(min_length=1)]


class ModelSettings(Section):
    """`[model]`: the form of the population model and of its likelihoods."""

    first_year: Year | None = None
    last_year: Year | None = None
    max_age: int = Field(default=30, ge=MAX_AGES[0], le=MAX_AGES[1])
    old_age: int = Field(default=20, ge=3)
    survival: Literal["age-groups", "siler"] = "age-groups"
    density_dependent: bool = True
    start_at_capacity: bool = False
    shared_birth_rate: bool = True
    subpopulations: list[Name] | None = Field(default=None, min_length=1, max_length=12)
    vulnerability: Literal["equal", "estimated"] | list[float] = "equal"
    age_likelihood: Literal["multinomial", "dirichlet-multinomial"] = "multinomial"
    observer_likelihood: Literal["poisson", "negative-binomial"] = "poisson"

    @field_validator("vulnerability", mode="before")
    @classmethod
    def _usable_vulnerability(cls, value: Any) -> Any:
        numbers = isinstance(value, list) and all(type(v) in (int, float) for v in value)
        if value not in ("equal", "estimated") and not numbers:
            raise ValueError(
                f'should be "equal", "estimated" or a list of numbers by age, not {value!r}'
            )
        if numbers and (min(value, default=0) < 0 or max(value, default=0) == 0):
            raise ValueError("no value may be negative, and at least one must be above 0")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        grouped = self.survival == "age-groups" or self.vulnerability == "estimated"
        if grouped and self.old_age > self.max_age:
            raise ValueError(
                f"old_age ({self.old_age}), where the last age group begins, is past max_age "
                f"({self.max_age}). Lower old_age"
            )
        if self.start_at_capacity and not self.density_dependent:
            raise ValueError("start_at_capacity needs density_dependent = true")
        if self.density_dependent and not self.shared_birth_rate:
            raise ValueError("shared_birth_rate = false needs density_dependent = false")
        if isinstance(self.vulnerability, list) and len(self.vulnerability) != self.max_age + 1:
            raise ValueError(
                f"vulnerability has {len(self.vulnerability)} values, but ages 0 to "
                f"{self.max_age} need {self.max_age + 1}"
            )
        names = [name.casefold() for name in self.subpopulations or ()]
        if len(set(names)) < len(names):
            raise ValueError("subpopulations holds the same name twice")
        return self


class DataKeys(Section):
    """`[data]`: each table, with its path from the folder of the assessment file."""

    abundance: TableFile | None = None
    bycatch: TableFile | None = None
    effort: TableFile | None = None
    maturity: TableFile | None = None
    pregnancy: TableFile | None = None
    natural_deaths: TableFile | None = None
    bycatch_deaths: TableFile | None = None


class SamplerSettings(Section):
    """`[sampler]`: how long and how widely to sample.

    In one iteration the posterior's rung takes nine steps, and each other rung one. The sampler
    uses no gradient, because the posterior jumps wherever `maturity_age` passes a whole age.
    """

    chains: int = Field(default=4, ge=2, le=64)
    draws: int = Field(default=2500, ge=100, le=20_000)
    thin: int = Field(default=5, ge=1, le=10_000)
    warmup: int = Field(default=4000, ge=200, le=10_000_000)
    temperatures: int = Field(default=8, ge=2, le=32)
    max_doublings: int = Field(default=2, ge=0, le=10)


class AssessmentKeys(Section):
    """A whole assessment file."""

    name: Name | None = None
    source: str = ""
    species: Name | None = None
    seed: int = Field(default=1, ge=0)
    model: ModelSettings = ModelSettings()
    data: DataKeys = DataKeys()
    priors: dict[str, Any] = Field(default_factory=dict)
    sampler: SamplerSettings = SamplerSettings()
