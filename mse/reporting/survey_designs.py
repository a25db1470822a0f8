"""What a procedure allows under each of the designs that `tune.for_each` tuned it for.

Tuned values alone would mislead. A more precise survey raises PBR's N_min, so it can allow more
with a lower F. The limit on the real data would too, as a past survey keeps its own CV. And the
limits after each design's first survey are of different years. So designs are compared by the mean
limit over the run, and for PBR also by the limit that one and the same estimate would give.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.sections import ReportSection
from mse.drawing.words import NO_BREAK, animals, sentences
from mse.evaluation.statistics import Z_95
from mse.numerics.arrays import Floats
from mse.reporting.cells import tuned_value
from mse.reporting.design import Design
from mse.reporting.words import setting_name, settings_phrase
from mse.stock.limits import pbr_after_survey
from mse.studies.model import Tuned
from mse.studies.values import column_name, text_of

_ROUND_ESTIMATE = 10_000.0  # where no stock's abundance is known
_MEAN = "Mean limit over the run"
_NONE = (math.nan,) * 3
_PBR_SETTINGS = ("recovery_factor", "max_growth_rate", "percentile")


@dataclass(frozen=True, kw_only=True)
class Designs:
    """One procedure's designs.

    Attributes:
        limits: By their title: for each tuning, an interval's start, the limit and its end.
        rows: The same, for `--data`.
        today: For each tuning, the limit on the real surveys, summed over the areas.
        basis: What the limits are for.
    """

    procedure: str
    tunings: Sequence[Tuned]
    limits: dict[str, Floats]
    rows: pd.DataFrame
    today: list[float]
    basis: str

    @property
    def noun(self) -> str:
        of_surveys = all(key.startswith("survey.") for key in self.tunings[0].tuned_for)
        return "survey design" if of_surveys else "combination"

    def _best(self) -> str:
        """A design allows most only if its interval is clear of all the others'."""
        if _MEAN not in self.limits:
            return "`mse run` adds the mean limits"
        lower, limit, upper = self.limits[_MEAN].T
        best = int(np.nanargmax(limit))
        if np.isfinite(limit).sum() < 2:
            return ""
        if lower[best] <= np.nanmax(np.delete(upper, best)):
            return "Over the run, no design allows more than every other, beyond Monte Carlo error"
        return f"Over the run, it allows most with {settings_phrase(self.tunings[best].tuned_for)}"

    def section(self) -> ReportSection:
        tunings = self.tunings
        table = {
            setting_name(k): [text_of(t.tuned_for[k]) for t in tunings]
            for k in tunings[0].tuned_for
        }
        table["Tuned value"] = [*map(tuned_value, tunings)]
        table |= {title: [*map(_with_interval, own)] for title, own in self.limits.items()}
        past = ""
        if np.isfinite(self.today).any():
            table["Limit on the past surveys"] = [*map(animals, self.today)]
            past = "Past surveys keep their own CV, so they do not show what a better one allows"
        note = sentences(
            self._best(),
            "Compare the limits, and not the tuned values. They are animals a year, with 95 % "
            "Monte Carlo intervals that allow for the tuning's error",
            past,
            self.basis,
        )
        title = f"What {self.procedure} allows under each {self.noun}"
        return ReportSection("designs", title, pd.DataFrame(table), note)


def _with_interval(limits: Floats) -> str:
    lower, limit, upper = map(animals, limits)
    return limit if lower == upper == "–" else f"{limit} ({lower}{NO_BREAK}to{NO_BREAK}{upper})"


def _from_estimate(parameters: dict[str, Any], tuning: Tuned, estimate: float) -> list[float]:
    """PBR's limit from one estimate, at the tuned value and at the ends of its interval."""

    def limit(value: float | None) -> float:
        if value is None or tuning.value is None:
            return math.nan
        own = {tuning.parameter: value} if tuning.parameter in _PBR_SETTINGS else {}
        return pbr_after_survey(parameters | own, estimate, tuning.settings["survey.cv"])

    return [limit(value) for value in (tuning.lower, tuning.value, tuning.upper)]


def _mean_limit(design: Design, name: str, tuning: Tuned) -> tuple[float, float, float]:
    """With an interval for the replicates' error and the tuning's, which is much the larger.

    The limit is taken to be proportional to the tuned value. It rises less than that, since a
    higher limit leaves fewer animals, so the interval errs on the wide side.
    """
    point = {key: text_of(value) for key, value in tuning.tuned_for.items()}
    moves: dict[str, str] = {}
    for key, label in point.items():
        if (dimension := design.dimensions.get(key)) is None or label not in dimension.labels:
            return _NONE
        moves |= dimension.at(dimension.labels.index(label))
    rows = design.outcomes
    rows = rows[(rows["scenario"] == design.scenario(moves)) & (rows["procedure"] == name)]
    if rows.empty:
        return _NONE
    mean, error = rows["mean_limit"].iloc[0], rows["mean_limit_se"].iloc[0]
    ends = [end for end in (tuning.lower, tuning.upper) if end is not None]
    relative = (
        np.ptp([tuning.value, *ends]) / len(ends) / abs(tuning.value)
        if ends and tuning.value
        else 0
    )
    half = math.hypot(Z_95 * error, relative * mean)
    return max(mean - half, 0), mean, mean + half


def _today(design: Design, name: str, tuning: Tuned) -> float:
    if "limits" not in design.results.tables:
        return math.nan
    rows = design.results.limits
    rows = rows[(rows["procedure"] == name) & (rows["combination"] == tuning.combination)]
    return float(rows.groupby("scenario", sort=False)["limit"].sum().head(1).mean())


@functools.lru_cache(1)
def designs_of(design: Design) -> list[Designs]:
    record, found = design.record, []
    for name, tunings in design.tunings.items():
        procedure, keys = record.procedure(name), list(tunings[0].tuned_for)
        if not keys:
            continue
        columns, basis = {}, []
        if procedure.kind == "pbr" and all("survey.cv" in one.settings for one in tunings):
            latest = sum(area.estimates[-1] for area in record.data)
            stated = np.sum(record.settings.get("population.abundance", 0))
            estimate = float(latest or stated or _ROUND_ESTIMATE)
            limits = [_from_estimate(procedure.parameters, one, estimate) for one in tunings]
            columns["limit"] = f"Limit from an estimate of {estimate:,.0f}", np.array(limits)
        own = tunings[0].settings
        if made_at := {key: own[key] for key in record.grid if key in own and key not in keys}:
            basis.append(f"The tunings are with {settings_phrase(made_at)}")
        if design.complete:
            columns["mean_limit"] = _MEAN, np.array([_mean_limit(design, name, t) for t in tunings])
            held = settings_phrase(design.held(design.base, keys))
            basis.append(f"Runs of {design.settings['years']} years" + (held and f", with {held}"))
            if design.subpopulations > 1:
                basis.append(f"Mean limits are for the areas of {design.subpopulation_label(0)}")
        columns = {k: v for k, v in columns.items() if np.isfinite(v[1]).any()}
        rows = pd.DataFrame(
            {"procedure": name}
            | {column_name(key): [text_of(one.tuned_for[key]) for one in tunings] for key in keys}
            | {"value": [one.value for one in tunings]}
        )
        for column, (_, values) in columns.items():
            prefix = "" if column == "limit" else f"{column}_"
            rows[[f"{prefix}lower", column, f"{prefix}upper"]] = values
        found.append(
            Designs(
                procedure=name,
                tunings=tunings,
                limits=dict(columns.values()),
                rows=rows,
                today=[_today(design, name, one) for one in tunings],
                basis=sentences(*basis),
            )
        )
    return found
