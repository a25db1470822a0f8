"""What a procedure allows under each of the designs that `tune.for_each` tuned it for.

Tuned values alone would mislead. A more precise survey raises PBR's N_min, so it can allow more
with a lower F. The limit on the real data would too, as a past survey keeps its own CV.
"""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.drawing.words import animals, animals_between, capitalised, sentences
from mse.reporting.words import parameter_name, setting_name, settings_phrase
from mse.stock.limits import pbr_after_survey
from mse.studies.values import column_name, text_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.reporting.study.design import Design
    from mse.store.results import StoredResults
    from mse.studies.model import Record, Tuned

_ROUND_ESTIMATE = 10_000.0  # where no stock's abundance is known


@dataclass(frozen=True, kw_only=True)
class SurveyDesign:
    """One design. Limits are animals a year, and NaN where there is none.

    Attributes:
        value: The tuned value. None if none meets the objective.
        today: The limit on the real surveys, summed over the areas.
        surveyed: The limit after a survey of this design, between its interval's ends.
        mean: The mean limit over the run.
    """

    settings: dict[str, Any]
    value: float | None
    today: float
    surveyed: tuple[float, float, float]
    mean: float


@dataclass(frozen=True, kw_only=True)
class DesignComparison:
    """One procedure's designs.

    Attributes:
        estimate: The abundance estimate that every `surveyed` limit is for. If None, they are
            medians over the replicates, after the first simulated survey.
        subpopulation: The one that the simulated limits are for, if there are several.
        held: The grid's other settings, at the values that the simulated limits are for.
        made_at: Those settings, at the values that the tunings were made at.
        years: The length of the simulated runs.
    """

    procedure: str
    parameter: str
    keys: list[str]
    options: list[SurveyDesign]
    estimate: float | None
    subpopulation: str
    held: dict[str, Any]
    made_at: dict[str, Any]
    years: int | None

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
            capitalised(parameter_name(self.parameter)): [
                "none" if o.value is None else f"{o.value:g}" for o in options
            ],
            self.surveyed_label: [_with_interval(*o.surveyed) for o in options],
            "Mean limit over the run": [animals(o.mean) for o in options],
            "Limit on the past surveys": [animals(o.today) for o in options],
        }
        kept = {head: cells for head, cells in columns.items() if set(cells) != {"–"}}
        return list(kept), [list(row) for row in zip(*kept.values(), strict=True)]

    def data(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(
            {
                "procedure": self.procedure,
                **{column_name(key): text_of(value) for key, value in option.settings.items()},
                "value": option.value,
                **dict(zip(("lower", "limit", "upper"), option.surveyed, strict=True)),
                "mean_limit": option.mean,
            }
            for option in self.options
        )

    def basis(self) -> str:
        """What the limits are for."""
        parts = []
        if self.made_at:
            parts.append(f"The tunings are with {settings_phrase(self.made_at)}")
        if any(not math.isnan(option.mean) for option in self.options):
            if self.years:
                parts.append(f"Runs of {self.years} years")
            if self.subpopulation:
                parts.append(f"Simulated limits are those of {self.subpopulation}")
            if self.held:
                parts.append(f"Simulated limits are with {settings_phrase(self.held)}")
        return sentences(*parts)

    def note(self) -> str:
        parts = ["Limits are animals a year"]
        if self.estimate is not None:
            parts[0] += ", with 95 % Monte Carlo intervals in brackets"
        elif all(math.isnan(option.mean) for option in self.options):
            parts.append("`mse run` adds the limits")
        if self.noun == "survey design":
            parts.append(
                "Compare the limits, and not the tuned values: a precise survey can allow more "
                "with a lower tuned value"
            )
        if any(not math.isnan(option.today) for option in self.options):
            parts.append(
                "Past surveys keep their own CV, so the limit on them does not show what a better "
                "survey would allow"
            )
        return sentences(*parts, self.basis())


def _with_interval(lower: float, limit: float, upper: float) -> str:
    ends = animals_between(lower, upper)
    return f"{animals(limit)} ({ends})" if ends else animals(limit)


def comparisons(results: StoredResults, design: Design | None) -> list[DesignComparison]:
    record, found = results.record, []
    for procedure in record.procedures:
        keys = procedure.for_each
        rows = results.tuning[results.tuning["procedure"] == procedure.name].to_dict("records")
        if not keys or not rows:
            continue
        tunings = [record.tuning(procedure.name, row["combination"]) for row in rows]
        exact = procedure.kind == "pbr" and all("survey.cv" in one.settings for one in tunings)
        estimate = _estimate(record) if exact else None
        others = [key for key in record.grid if key not in keys]
        held, made_at = design.held() if design else {}, tunings[0].settings
        found.append(
            DesignComparison(
                procedure=procedure.name,
                parameter=tunings[0].parameter,
                keys=keys,
                options=[
                    _option(results, design, tuning, row, estimate)
                    for tuning, row in zip(tunings, rows, strict=True)
                ],
                estimate=estimate,
                subpopulation=design.subpopulation_label(0) if design else "",
                held={key: held[key] for key in others if key in held},
                made_at={key: made_at[key] for key in others if key in made_at},
                years=record.settings.get("years"),
            )
        )
    return found


def _estimate(record: Record) -> float:
    """The latest real estimate, or else the stated abundance, or else a round number."""
    latest = sum(area.estimates[-1] for area in record.data)
    stated = np.sum(record.settings.get("population.abundance", 0))
    return float(latest or stated or _ROUND_ESTIMATE)


def _simulated(design: Design, tuning: Tuned, row: dict[str, Any]) -> tuple[float, float]:
    """The median limit after the first new survey, and the mean over the run."""
    results, moves = design.results, []
    for key, value in tuning.tuned_for.items():
        dimension = design.dimensions[key]
        moves.append((dimension, dimension.labels.index(text_of(value))))
    scenario = design.record.scenarios[design.scenario(*moves)]
    where = {"scenario": scenario.name, "procedure": row["procedure"], "subpopulation": 0}
    year = scenario.settings["survey.interval"] + row["lag"] if "limits" in results.tables else 0
    limits = results.read("trajectories", columns=["limit_median"], year=year, **where)
    means = results.read("summary", columns=["mean_limit"], **where)
    return limits["limit_median"].mean(), means["mean_limit"].mean()


def _option(
    results: StoredResults,
    design: Design | None,
    tuning: Tuned,
    row: dict[str, Any],
    estimate: float | None,
) -> SurveyDesign:
    today, surveyed, mean, value = math.nan, [math.nan] * 3, math.nan, None
    if row["outcome"] != "unattainable":
        value = row["value"]
        if "limits" in results.tables:
            real = results.read(
                "limits", procedure=row["procedure"], combination=row["combination"]
            )
            totals = real.groupby("scenario", sort=False)["limit"].sum()  # one for each data set
            today = totals.head(1).mean()
        if design is not None:
            surveyed[1], mean = _simulated(design, tuning, row)
        parameters = json.loads(row["parameters"])
        for place, end in enumerate(("lower", "value", "upper")):
            if estimate is not None and not math.isnan(row[end]):
                if tuning.parameter in parameters:
                    parameters[tuning.parameter] = row[end]
                surveyed[place] = pbr_after_survey(
                    parameters, estimate, tuning.settings["survey.cv"]
                )
    return SurveyDesign(
        settings=tuning.tuned_for,
        value=value,
        today=today,
        surveyed=(surveyed[0], surveyed[1], surveyed[2]),
        mean=mean,
    )
