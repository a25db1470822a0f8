"""The limits that `mse limit` found, as JSON and as a DataFrame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mse.advice import us_rules
from mse.advice.limit.tuning import Tuning
from mse.messages import Message
from mse.stock.areas import AreaData, rounded_down
from mse.stock.trend import SurveyEvidence

if TYPE_CHECKING:
    import pandas as pd


def whole_animals(limit: float) -> int:
    """A limit rounded down."""
    return int(rounded_down(limit))


@dataclass(frozen=True, kw_only=True)
class AreaLimit:
    """One area's limit, with the data and settings behind it.

    Attributes:
        lowered: Why an advice allows less than its rule gives, if it does.
        interval: The limits at the ends of the tuning's Monte Carlo interval; None where open.
        minimum_abundance: N_min, if the rule is PBR.
        status: One of `us_rules.STATUSES`, if it is known.
        verdicts: What the United States' rules make of the bycatch, if the rule is PBR.
    """

    data: AreaData
    species: str | None
    parameters: dict[str, Any]
    limit: float
    uncapped_limit: float
    lowered: str
    interval: tuple[float | None, float | None]
    minimum_abundance: float | None
    status: str | None
    verdicts: us_rules.USVerdicts | None
    evidence: SurveyEvidence
    findings: list[Message]

    @property
    def year(self) -> int | None:
        """The first year of the limit, if the surveys have years."""
        return self.data.year if self.data.surveys.dated else None

    def record(self) -> dict[str, Any]:
        """A row of the DataFrame, or an entry of the JSON."""
        surveys = self.data.surveys
        estimate, cv = float(surveys.estimates[-1]), float(surveys.cvs[-1])
        record = {
            "area": surveys.area,
            "limit": self.limit,
            "whole_animals": whole_animals(self.limit),
            "year": self.year,
            "survey_year": int(surveys.years[-1]) if surveys.dated else None,
            "estimate": None if math.isnan(estimate) else estimate,
            "cv": None if math.isnan(cv) else cv,
            "minimum_abundance": self.minimum_abundance,
            "uncapped_limit": self.uncapped_limit,
            "lower": self.interval[0],
            "upper": self.interval[1],
            "species": self.species,
        }
        if self.minimum_abundance is not None:
            record |= {
                "max_growth_rate": self.parameters.get("max_growth_rate"),
                "recovery_factor": self.parameters.get("recovery_factor"),
                "stock_status": self.status,
                "pbr_as_printed": us_rules.as_printed(self.uncapped_limit),
            }
        return record | (self.verdicts.record() if self.verdicts else {})


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits, the tuning behind them, and what the user should be told."""

    kind: str
    tuned: Tuning | None
    seen: float | None
    areas: list[AreaLimit]
    notes: list[Message]
    warnings: list[Message]

    @property
    def parameters(self) -> dict[str, Any]:
        """The procedure's settings. One that differs between stocks is None."""
        return {
            key: value if all(_same(a.parameters[key], value) for a in self.areas) else None
            for key, value in self.areas[0].parameters.items()
        }

    def record(self) -> dict[str, Any]:
        """The JSON. Every entry of `limits` has the same keys."""
        records = [area.record() for area in self.areas]
        blank = dict.fromkeys(key for record in records for key in record)
        return {
            "kind": self.kind,
            "parameters": self.parameters,
            "limits": [blank | record for record in records],
            "tuning": self.tuned.record() if self.tuned else None,
            "findings": [
                {"code": one.code, "area": one.area, "message": str(one)}
                for area in self.areas
                for one in area.findings
            ],
            "notes": [str(one) for one in self.notes],
            "warnings": [str(one) for one in self.warnings],
        }

    def frame(self) -> pd.DataFrame:
        """A row for each area, with the rest of the JSON in `attrs`."""
        import pandas as pd

        rest = self.record()
        records = rest.pop("limits")
        frame = pd.DataFrame(records)
        frame = frame.astype({name: _TYPES[name] for name in frame.columns if name in _TYPES})
        fisheries = [
            {"area": r["area"], **one} for r in records for one in r.get("fisheries") or ()
        ]
        frame.attrs.update(rest, fisheries=fisheries)
        return frame


def _same(one: Any, other: Any) -> bool:
    return one is other or bool(one == other)  # a user's setting may be an array


_TYPES: dict[str, Any] = {
    **dict.fromkeys(
        ("year", "survey_year", "mortality_first_year", "mortality_last_year"), "Int64"
    ),
    **dict.fromkeys(("estimate", "cv", "minimum_abundance", "lower", "upper"), float),
    **dict.fromkeys(("mortality_variance", "mortality_cv", "share_of_pbr"), float),
    **dict.fromkeys(("exceeds_pbr", "strategic", "meets_zero_mortality_goal"), "boolean"),
}
