"""The table `[advice]`, which makes a study's report a brief on a real stock's limit."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.errors import suggestion
from mse.files.toml_schema import Section
from mse.stock.bycatch import KnownBycatch
from mse.studies.settings import Name, as_list


class OfficialKeys(Section):
    """PBR as the authority behind the objective sets it, with no tuning."""

    recovery_factor: float = Field(ge=0)
    max_growth_rate: float = Field(gt=0, lt=1)


class KnownKeys(Section):
    """What an area's own table said, beyond the yearly figures of `bycatch.history`."""

    filled_years: list[int] = Field(default_factory=list)
    cv: float | None = Field(default=None, ge=0)
    with_unmonitored: float | None = Field(default=None, ge=0)


class AdviceKeys(Section):
    """Each doubt is a table of settings, under which the advised procedures are tuned again.

    Attributes:
        procedures: Those whose limits the brief gives.
        recommended: The one that it leads with; by default, the first.
        further_doubts: Those for the recommended procedure alone.
        cautious: In format 3, that the advised limits are those under the doubt of both biases.
        never_reset: Whether to project today's limit kept for good.
        declines: The scenarios in which an unexplained decline goes on, each with its area's place.
        seen, seen_cv: How counts were made into the estimates of `survey.history`.
        bycatch: For each area, in the order of the tables.
        data_digest: That of the data from which `bycatch`, `declines` and the statuses came.
        notes: On how the user's tables were read.
    """

    procedures: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)]
    recommended: Name | None = None
    doubts: list[dict[str, Any]] = Field(default_factory=list)
    further_doubts: list[dict[str, Any]] = Field(default_factory=list)
    cautious: bool = False
    official: OfficialKeys | None = None
    never_reset: bool = False
    declines: dict[Name, Annotated[int, Field(ge=0)]] = Field(default_factory=dict)
    seen: float | None = Field(default=None, gt=0, le=1)
    seen_cv: float = Field(default=0.0, ge=0)
    bycatch: list[KnownKeys] = Field(default_factory=list)
    data_digest: str | None = None
    notes: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _recommends_one_of_its_own(self) -> Self:
        if self.leading not in self.procedures:
            cure = suggestion(self.leading, self.procedures)
            raise ValueError(f"recommended: '{self.leading}' is not among its procedures. {cure}")
        return self

    @property
    def leading(self) -> str:
        """The recommended procedure."""
        return self.recommended or self.procedures[0]

    def known_bycatch(self, area: int, history: dict[int, float]) -> KnownBycatch | None:
        """The part of an area's history that was known, and not filled in."""
        own = self.bycatch[area] if area < len(self.bycatch) else KnownKeys()
        known = {year: animals for year, animals in history.items() if year not in own.filled_years}
        return KnownBycatch(known, own.cv, own.with_unmonitored) if known else None
