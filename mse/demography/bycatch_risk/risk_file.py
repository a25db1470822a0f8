"""The file that `risk` reads."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.demography.schedules import OLDEST_AGE
from mse.files.toml_schema import Section
from mse.tables import TableFile

MOST_DRAWS = 2_000_000
GrowthFactors = list[Annotated[float, Field(ge=0.5, le=2)]]
Variation = Annotated[float, Field(ge=0, le=5)]


class ReproductionKeys(Section):
    """An age at first reproduction: from a table of maturity, or as a mean and an SD."""

    maturity: TableFile | None = None
    gestation: float = Field(1.0, ge=0, le=3)
    first_reproduction: float | None = Field(None, ge=1, le=100)
    first_reproduction_sd: float = Field(0.0, ge=0, le=20)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.model_fields_set
        if self.maturity is not None and given & {"first_reproduction", "first_reproduction_sd"}:
            raise ValueError("give maturity, or first_reproduction and its SD, not both")
        if self.maturity is None and "gestation" in given:
            raise ValueError("gestation goes only with maturity; first_reproduction includes it")
        if not (given & {"maturity", "first_reproduction", "species"}):
            raise ValueError("give maturity (a file) or first_reproduction")
        return self


class LifeTable(ReproductionKeys):
    """A reference species."""

    name: str | None = None
    species: str | None = None
    file: TableFile | None = None

    @model_validator(mode="after")
    def _one_table(self) -> Self:
        if (self.species is None) == (self.file is None):
            raise ValueError("give either species or file")
        return self


class GrowthSummary(Section):
    """A normal distribution of λ for each calving interval, in place of life tables."""

    mean: GrowthFactors
    sd: list[Annotated[float, Field(ge=0, le=0.2)]]
    median: GrowthFactors | None = None


class Bycatch(Section):
    """Animals a year: from catch rates and effort, or lognormal."""

    catch_rates: TableFile | None = None
    effort: TableFile | None = None
    mean: float | None = Field(None, gt=0)
    cv: Variation | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.model_fields_set not in ({"catch_rates", "effort"}, {"mean", "cv"}):
            raise ValueError("give either catch_rates and effort, or mean and cv")
        return self


class Abundance(Section):
    """A lognormal distribution of abundance."""

    mean: float = Field(ge=1)
    cv: Variation


class RiskFile(Section):
    """Everything that `risk` needs."""

    name: str | None = None
    seed: int = Field(1, ge=0)
    draws: int = Field(100_000, ge=100, le=MOST_DRAWS)
    resamples: int = Field(10_000, ge=100, le=100_000)
    calving_intervals: list[Annotated[float, Field(ge=0.5, le=100)]] = Field(
        min_length=1, max_length=10
    )
    longevity: int | None = Field(None, ge=2, le=OLDEST_AGE)
    reproduction: ReproductionKeys | None = None
    life_table: list[LifeTable] = Field([], max_length=30)
    growth: GrowthSummary | None = None
    bycatch: Bycatch | None = None
    abundance: Abundance | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        count = len(self.calving_intervals)
        if len({f"{interval:g}" for interval in self.calving_intervals}) < count:
            raise ValueError("calving_intervals: a value is repeated")
        if bool(self.life_table) == (self.growth is not None):
            raise ValueError("give either [[life_table]] entries or a [growth] summary")
        if self.life_table and self.reproduction is None:
            raise ValueError("[reproduction] is required, to rescale the life tables")
        if self.growth and self.longevity:
            raise ValueError("longevity: applies only to [[life_table]] entries")
        for key, values in self.growth or ():
            if values is not None and len(values) != count:
                raise ValueError(f"growth.{key}: needs {count} values, one a calving interval")
        return self
