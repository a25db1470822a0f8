"""What a procedure allows under each of the designs that `tune.for_each` tuned it for.

Tuned values alone would mislead. A more precise survey raises PBR's N_min, so it can allow more
with a lower F. The limit on the real data would too, as a past survey keeps its own CV.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.procedures.pbr import PBR
from mse.procedures.protocol import Observations
from mse.reporting.study.design import Design
from mse.reporting.words import (
    animals,
    animals_between,
    capitalised,
    parameter_name,
    sentences,
    setting_name,
    settings_phrase,
)
from mse.store.results import Results, procedure_entries
from mse.studies.scenarios import text_of

_ROUND_ESTIMATE = 10_000.0  # where no stock's abundance is known


@dataclass(frozen=True, kw_only=True)
class Option:
    """One design. Limits are animals a year, and NaN where there is none.

    Attributes:
        tuning: Its row of the table `tuning`.
        today: The limit on the real surveys, summed over the areas.
        surveyed: The limit after a survey of this design, between its interval's ends.
        mean: The mean limit over the run.
    """

    settings: dict[str, Any]
    tuning: dict[str, Any]
    today: float
    surveyed: tuple[float, float, float]
    mean: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One procedure's designs.

    Attributes:
        estimate: The abundance estimate that every `surveyed` limit is for. If None, they are
            medians over the replicates, after the first simulated survey.
        subpopulation: The one that the simulated limits are for, if there are several.
        held: The grid's other settings, at the values that the simulated limits are for.
    """

    procedure: str
    keys: list[str]
    options: list[Option]
    estimate: float | None
    subpopulation: str
    held: dict[str, Any]

    @property
    def noun(self) -> str:
        of_surveys = all(key.startswith("survey.") for key in self.keys)
        return "survey design" if of_surveys else "combination"

    @property
    def surveyed_label(self) -> str:
        if self.estimate is None:
            return "Median limit after the first new survey"
        return f"Limit from an estimate of {self.estimate:,.0f}"

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The headings, and a row for each design. A column with no limit in it is left out."""
        options = self.options
        columns = {
            **{setting_name(k): [text_of(o.settings[k]) for o in options] for k in self.keys},
            capitalised(parameter_name(options[0].tuning["parameter"])): [
                "none" if o.tuning["outcome"] == "unattainable" else f"{o.tuning['value']:g}"
                for o in options
            ],
            self.surveyed_label: [_with_interval(*o.surveyed) for o in options],
            "Mean limit over the run": [animals(o.mean) for o in options],
            "Limit on the past surveys": [animals(o.today) for o in options],
        }
        kept = {head: cells for head, cells in columns.items() if set(cells) != {"–"}}
        return list(kept), [list(row) for row in zip(*kept.values(), strict=True)]

    def note(self) -> str:
        simulated = any(not math.isnan(option.mean) for option in self.options)
        return sentences(
            "Limits are animals a year"
            + ", with 95 % Monte Carlo intervals in brackets" * (self.estimate is not None),
            "Compare the limits, and not the tuned values: a precise survey can allow more with a "
            "lower tuned value" * (self.noun == "survey design"),
            "`mse run` adds the limits" * (self.estimate is None and not simulated),
            "Past surveys keep their own CV, so the limit on them does not show what a better "
            "survey would allow" * any(not math.isnan(option.today) for option in self.options),
            f"Simulated limits are those of {self.subpopulation}" * bool(self.subpopulation),
            f"Simulated limits are with {settings_phrase(self.held)}" * bool(self.held),
        )


def _with_interval(lower: float, limit: float, upper: float) -> str:
    ends = animals_between(lower, upper)
    return animals(limit) + f" ({ends})" * bool(ends)


def comparisons(results: Results, design: Design | None) -> list[Comparison]:
    found = []
    for name, entry in procedure_entries(results.manifest).items():
        keys = (entry.get("tune") or {}).get("for_each") or []
        keys = [keys] if isinstance(keys, str) else list(keys)
        if not keys:
            continue
        rows = results.read("tuning", procedure=name).to_dict("records")
        known_cv = "survey.cv" in {*results.manifest["grid"], *results.manifest["settings"]}
        exact = entry["kind"] == "pbr" and known_cv
        estimate = _estimate(results.manifest) if exact else None
        found.append(
            Comparison(
                procedure=name,
                keys=keys,
                options=[_option(results, design, row, keys, estimate) for row in rows],
                estimate=estimate,
                subpopulation=design.subpopulation_label(0) if design else "",
                held={k: v[design.held[k]] for k, v in design.grid.items() if k not in keys}
                if design
                else {},
            )
        )
    return found


def _estimate(manifest: Mapping[str, Any]) -> float:
    """The latest real estimate, or else the stated abundance, or else a round number."""
    latest = sum(area["estimates"][-1] for area in manifest.get("data") or ())
    stated = np.sum(manifest["settings"].get("population.abundance", 0))
    return float(latest or stated or _ROUND_ESTIMATE)


def _pbr_limit(parameters: dict[str, Any], estimate: float, cv: float) -> float:
    observed = Observations(
        year=0,
        survey_years=np.zeros(1, dtype=np.int64),
        estimates=np.array([[estimate]]),
        cvs=np.array([[cv]]),
        bycatch=np.empty((1, 0)),
    )
    return float(PBR(**parameters).limits(observed)[0])


def _option(
    results: Results,
    design: Design | None,
    row: dict[str, Any],
    keys: list[str],
    estimate: float | None,
) -> Option:
    manifest, columns = results.manifest, {key: key.replace(".", "_") for key in keys}
    grid = manifest["grid"]
    moved = {key: [*map(text_of, grid[key])].index(text_of(row[columns[key]])) for key in keys}
    places = (design.held if design else dict.fromkeys(grid, 0)) | moved
    settings = manifest["settings"] | {key: grid[key][index] for key, index in places.items()}
    today, surveyed, mean = math.nan, [math.nan] * 3, math.nan
    if row["outcome"] != "unattainable":
        if "limits" in results.tables:
            real = results.read(
                "limits", procedure=row["procedure"], combination=row["combination"]
            )
            totals = real.groupby("scenario", sort=False)["limit"].sum()  # one for each data set
            today = totals.head(1).mean()
        if design is not None:
            scenario = design.names[design.scenario(0, moved)]
            where = {"scenario": scenario, "procedure": row["procedure"], "subpopulation": 0}
            mean = results.read("summary", columns=["mean_limit"], **where)["mean_limit"].mean()
            year = settings["survey.interval"] + row["lag"] if "limits" in results.tables else 0
            limits = results.read("trajectories", columns=["limit_median"], year=year, **where)
            surveyed[1] = limits["limit_median"].mean()
        if estimate is not None:
            parameters, tuned = json.loads(row["parameters"]), row["parameter"]
            surveyed = [
                math.nan
                if math.isnan(row[end])
                else _pbr_limit(
                    parameters | ({tuned: row[end]} if tuned in parameters else {}),
                    estimate,
                    settings["survey.cv"],
                )
                for end in ("lower", "value", "upper")
            ]
    return Option(
        settings={key: settings[key] for key in keys},
        tuning=row,
        today=today,
        surveyed=(surveyed[0], surveyed[1], surveyed[2]),
        mean=mean,
    )
