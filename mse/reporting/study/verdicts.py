"""Which procedure meets its objective in which scenario."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.drawing.words import probability_text
from mse.reporting.study.design import Design
from mse.reporting.study.grading import FAILS, MEETS, NARROWLY_MEETS, NEARLY_MEETS, UNJUDGED, grades
from mse.reporting.words import subpopulation_name

if TYPE_CHECKING:
    import pandas as pd

    from mse.studies.values import Label

MOST_SCENARIOS = 600  # listed one by one
_MOST_ESTIMATES = 10_000
_ROWS_AT_ONCE = 200_000
_PLACE = ["scenario", "procedure", "subpopulation"]
ESTIMATE_COLUMNS = [
    *("objective", "required", "probability", "probability_se", "lower", "upper", "met"),
    *("replicates", "joint_probability"),
]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One objective's probability.

    Attributes:
        grade: None for the subpopulations together, which no verdict is given on.
        objective: Its number, where a column has several.
        judged: The replicates that it rests on, if those are not all.
    """

    grade: int | None
    probability: str
    error: str = ""
    objective: int | None = None
    judged: int | None = None


def estimate_of(row: Any, replicates: int, objective: int | None = None) -> Estimate:
    """From a graded row of `objectives`, in a study of so many `replicates`."""
    small, judged = 0 < row.probability_se < 0.0005, getattr(row, "replicates", replicates)
    return Estimate(
        grade=int(row.grade),
        probability=probability_text(row.probability, row.required, 3) if judged else "–",
        error=f"{row.probability_se:.{5 if small else 3}f}" if row.probability_se else "",
        objective=objective,
        judged=int(judged) if judged < replicates else None,
    )


@dataclass(frozen=True, kw_only=True)
class Tally:
    """A count of scenarios. `close` ones, met or not, are within Monte Carlo error."""

    met: int
    close: int
    of: int
    grade: int  # the worst

    @classmethod
    def among(cls, graded: Any) -> Tally:
        graded = graded[graded != UNJUDGED]
        return cls(
            met=int((graded >= NARROWLY_MEETS).sum()),
            close=int(np.isin(graded, (NEARLY_MEETS, NARROWLY_MEETS)).sum()),
            of=graded.size,
            grade=int(graded.min(initial=MEETS)),
        )


@dataclass(frozen=True, kw_only=True)
class Overview:
    """How one procedure fares over all the scenarios.

    Attributes:
        lowest: Its worst estimate. Among equal probabilities, that is the one with least margin.
        lowest_objective, subpopulation, scenario: Where that is. No scenario, if all are alike.
        joint: The lowest probability that all subpopulations meet an objective together.
        judged: The fewest and most replicates that a delay is judged on, if not always all.
        warning: What the table `objectives` warns of, where the procedure does worst.
    """

    procedure: str
    objectives: list[str]
    tally: Tally
    lowest: Estimate
    lowest_objective: str
    scenario: Label | None
    subpopulation: str
    joint: float | None
    judged: tuple[int, int] | None
    warning: str
    broken: int  # scenarios in which it raised an error, which the tally leaves out


class Verdicts:
    """Every procedure's grade in every scenario, read a few procedures at a time.

    A scenario is graded by its worst objective and subpopulation. One that a procedure was not run
    in, as no value met its objective there, is a failure. One in which it broke is not judged.

    Attributes:
        grades: By procedure and scenario.
        overview: By name, for each procedure that has results.
        listed: The scenarios that a report has room for: all, or the hardest.
    """

    def __init__(self, design: Design) -> None:
        self._design, count = design, len(design.names)
        self.grades = np.full((len(design.procedures), count), UNJUDGED, dtype=np.int8)
        self._spare, self._margins = np.full((2, count), np.inf)
        self._estimates = np.zeros(count, dtype=int)
        self.overview: dict[str, Overview] = {}
        step = max(_ROWS_AT_ONCE // (count * design.subpopulations), 1)
        columns = design.stored(
            "objectives", [*ESTIMATE_COLUMNS, "mean_margin", "level", "warning"]
        )
        # Where all die out the margins tie too, and the sooner has the lower mean status.
        last = design.stored("summary", ["mean_status", "final_status_median"])[0]
        for first in range(0, len(design.procedures), step):
            names = design.procedures[first : first + step]
            rows = design.results.read("objectives", columns=[*_PLACE, *columns], procedure=names)
            status = design.results.read("summary", columns=[*_PLACE, last], procedure=names)
            rows = rows.merge(status.rename(columns={last: "status"}))
            rows["grade"] = grades(rows)
            for name, own in rows.groupby("procedure", sort=False):
                self._add(design.procedures.index(name), own)
        self.overview = {n: self.overview[n] for n in design.procedures if n in self.overview}
        self.listed = self._hardest()

    def _add(self, procedure: int, rows: pd.DataFrame) -> None:
        design, record = self._design, self._design.record
        name, scenarios = design.procedures[procedure], design.names.get_indexer(rows["scenario"])
        spare = (rows["probability"] - rows["required"]).to_numpy()
        margins = rows["status"].to_numpy()
        if "mean_margin" in rows:  # as a share of the level, since MNPL differs between scenarios
            margins = (rows["mean_margin"] / rows["level"]).round(9).fillna(np.inf).to_numpy()
        if record.procedure(name).for_each and all(f.procedure != name for f in record.failures):
            self.grades[procedure] = FAILS
        self.grades[procedure, scenarios] = MEETS
        np.minimum.at(self.grades[procedure], scenarios, rows["grade"].to_numpy())
        if procedure in design.shown:
            np.minimum.at(self._spare, scenarios, spare)
            np.minimum.at(self._margins, scenarios, margins)
        if procedure in (0, *design.shown):
            np.add.at(self._estimates, scenarios, 1)
        alike = len(set(zip(spare, margins, rows["status"], strict=True))) == 1
        objectives = list(rows["objective"].unique())
        rows = rows.iloc[np.lexsort((rows["status"], margins, spare, rows["met"].to_numpy()))]
        hardest, judged, subpopulation = rows.iloc[0], None, ""
        if "replicates" in rows:
            delays = [text for text in objectives if record.objective(text).is_delay]
            counts = rows["replicates"][rows["objective"].isin(delays)]
            if counts.min() < design.replicates:
                judged = int(counts.min()), int(counts.max())
        if design.subpopulations > 1:
            subpopulation = subpopulation_name(record, hardest["subpopulation"], "subpopulation ")
        warnings = rows["warning"].dropna() if "warning" in rows else []
        self.overview[name] = Overview(
            procedure=name,
            objectives=objectives,
            tally=Tally.among(self.grades[procedure]),
            lowest=estimate_of(hardest, design.replicates),
            lowest_objective=hardest["objective"],
            scenario=None if alike else record.scenario(hardest["scenario"]).label,
            subpopulation=subpopulation,
            joint=rows["joint_probability"].min() if "joint_probability" in rows else None,
            judged=judged,
            warning=next(filter(None, warnings), ""),
            broken=sum((f.procedure, f.stage) == (name, "scenario") for f in record.failures),
        )

    def _hardest(self) -> list[int]:
        """The base case, then those that some procedure misses by most, back in their order."""
        spare = self._spare.copy()
        spare[self._design.scenario()] = -np.inf
        order = np.lexsort((self._margins, spare))[:MOST_SCENARIOS]
        fitting = int((np.cumsum(self._estimates[order]) <= _MOST_ESTIMATES).sum())
        return sorted(order[: max(fitting, 1)].tolist())
