"""From a stock's tables and a question to an ordinary study, with copies of its data."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.stock.areas import AreaData
from mse.studies.settings import SETTINGS

NAME = "advice"
STUDY, SURVEYS, BYCATCH, SPECIES = (
    "study.toml",
    "data/surveys.csv",
    "data/bycatch.csv",
    "data/species.toml",
)
HEADER = "# Written by `mse advise`."


@dataclass(frozen=True, kw_only=True)
class StockStudy:
    """What the study assumes. `mse.advise` says what each field means."""

    title: str
    species: str
    species_growth: float
    growth: float | None
    areas: Sequence[AreaData]
    notes: list[str]
    warnings: list[str]
    objective: dict[str, Any]
    most_recovery_factor: float | None
    statuses: Sequence[float]
    kinds: Sequence[str]
    survey_interval: int | None
    survey_cv: float | None
    survey_bias: float
    bycatch_bias: float
    doubts: bool
    target_status: float
    replicates: int
    seed: int

    def _survey(self) -> dict[str, Any]:
        """By default, future surveys are as frequent and precise as past ones, on average."""
        gaps = [gap for area in self.areas for gap in np.diff(area.surveys.years)]
        cvs = [cv for area in self.areas for cv in area.surveys.cvs[area.surveys.estimates > 0]]
        interval = math.ceil(np.mean(gaps)) if gaps else SETTINGS["survey.interval"].default
        cv = float(f"{np.mean(cvs or [0.0]):.3g}")
        return {
            "history": SURVEYS,
            "interval": interval if self.survey_interval is None else self.survey_interval,
            "cv": cv if self.survey_cv is None else self.survey_cv,
            "bias": self.survey_bias,
        }

    def _doubts(self) -> dict[str, dict[str, float]]:
        """The usual doubts, each on top of what is assumed (Wade 1998; Winship & Hammond)."""
        bycatch, survey = 2 * self.bycatch_bias, round(1.5 * self.survey_bias, 6)
        growth = (self.growth or self.species_growth) / 2
        times = "twice" if bycatch == 2 else f"{bycatch:g} times"
        surveys = (
            f"{100 * (survey - 1):g} % too high" if survey > 1 else f"{survey:g} times the truth"
        )
        return {
            f"bycatch is {times} that reported": {"bycatch.bias": bycatch},
            f"surveys are {surveys}": {"survey.bias": survey},
            f"growth is only {100 * growth:g} % a year": {"population.max_growth_rate": growth},
        }

    def _procedures(self) -> Iterable[str]:
        tune = self.objective | {"across": {"population.initial_status": self.statuses}}
        for kind in self.kinds:
            own: dict[str, Any] = {"kind": kind}
            cap = {}
            if kind == "pbr":
                own["max_growth_rate"] = self.species_growth
                cap = (
                    {"range": [0.0, self.most_recovery_factor]} if self.most_recovery_factor else {}
                )
            cases: dict[str, dict[str, Any]] = {kind.upper(): {}} | {
                f"{kind.upper()} if {doubt}": {"under": under}
                for doubt, under in (self._doubts() if self.doubts else {}).items()
            }
            for name, under in cases.items():
                yield _table("[procedure]", {"name": name, **own}) + _table(
                    "procedure.tune", tune | cap | under
                )
        for held in ("number", "rate") if self.areas[0].bycatch else ():
            name = f"Recent bycatch, as a {held}"
            yield _table("[procedure]", {"name": name, "kind": "recent-bycatch", "held_as": held})

    def text(self) -> str:
        """The study file."""
        top = {
            "name": NAME,
            "title": self.title,
            "seed": self.seed,
            "replicates": self.replicates,
            "years": max(self.objective["horizon"], 100),
            "target_status": self.target_status,
            "objective": self.objective,
        }
        population = {"species": self.species, "max_growth_rate": self.growth}
        bycatch = {"history": BYCATCH if self.areas[0].bycatch else None, "bias": self.bycatch_bias}
        return "\n".join(
            [
                f"{HEADER} Edit it as you like, and in this folder run:\n"
                f"#     mse run {STUDY} --out .\n",
                _table("", top),
                "# The report is a brief on these procedures. The first is the one recommended.\n"
                + _table(
                    "advice",
                    {
                        "procedures": [kind.upper() for kind in self.kinds],
                        "notes": self.notes or None,
                        "warnings": self.warnings or None,
                    },
                ),
                _table("population", population),
                "# The interval and CV are those of future surveys. The bias holds for all.\n"
                + _table("survey", self._survey()),
                _table("bycatch", bycatch),
                "# Today's status is unknown. If you change this list, change each `across` too.\n"
                + _table("grid", {"population.initial_status": self.statuses}),
                *self._procedures(),
            ]
        )

    def write_data(self, folder: Path) -> None:
        """Write the tables as they were read, at the paths that the study gives them."""
        import pandas as pd

        from mse.files.writing import frame_batches, write_csv

        def save(path: str, tables: list[dict[str, Any]]) -> None:
            frame = pd.concat(map(pd.DataFrame, tables)).dropna(axis="columns")  # an unnamed area
            write_csv(frame_batches(frame), folder / path)

        surveys = (area.surveys for area in self.areas)
        save(
            SURVEYS,
            [
                {"area": s.area, "year": s.years, "estimate": s.estimates, "cv": s.cvs}
                for s in surveys
            ],
        )
        if histories := [(area.area, area.bycatch) for area in self.areas if area.bycatch]:
            save(
                BYCATCH, [{"area": a, "year": h.years, "bycatch": h.bycatch} for a, h in histories]
            )


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.item())


def _pair(key: str, value: Any) -> str:
    return f"{json.dumps(key) if '.' in key else key} = {_value(value)}"


def _table(name: str, keys: dict[str, Any]) -> str:
    lines = [_pair(key, value) for key, value in keys.items() if value is not None]
    return "\n".join([f"[{name}]"] * bool(name) + lines) + "\n"
