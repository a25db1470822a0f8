"""The report's tables of which procedure meets its objective in which scenario."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.reporting.study.design import Design, pages
from mse.reporting.study.grading import FAILS, MEETS, NARROWLY_MEETS, NEARLY_MEETS, grades
from mse.reporting.words import (
    probability_text,
    scenario_name,
    setting_name,
    subpopulation_name,
)

MOST_SCENARIOS = 600  # listed one by one
MOST_CHANGES = 60  # counted one by one
_MOST_ESTIMATES = 10_000
_MOST_COLUMNS = 7  # of procedures, across a printed page
_LEAST_GROUP = 8  # of scenarios to a change, for each change to have a table of its own
_ROWS_AT_ONCE = 200_000
_PLACE = ["scenario", "procedure", "subpopulation"]
_ESTIMATE = [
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


@dataclass(frozen=True, kw_only=True)
class Row:
    """The values that name a scenario or a change, and a cell for each procedure."""

    labels: list[str]
    cells: list[Any]


@dataclass(frozen=True, kw_only=True)
class VerdictTable:
    """`procedures` pairs each name with its objective, if that is one and the same throughout."""

    labels: list[str]
    procedures: list[tuple[str, str]]
    rows: list[Row]
    heading: str = ""  # the change that all its rows share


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


def _years_asked_for(warning: str) -> int:
    """The last number in a warning that the run is too short."""
    return int(["-1", *re.findall(r"\d+", warning)][-1])


def _tally(graded: Any) -> dict[str, int]:
    return {
        "met": int((graded >= NARROWLY_MEETS).sum()),
        "close": int(np.isin(graded, (NEARLY_MEETS, NARROWLY_MEETS)).sum()),
        "of": graded.size,
        "grade": int(graded.min()),
    }


class Verdicts:
    """Every procedure's grade in every scenario, read a few procedures at a time.

    A scenario is graded by its worst objective and subpopulation. One that a procedure was not run
    in, as no value met its objective there, is a failure.

    Attributes:
        overview: For each procedure, its objectives, its tally, and its hardest scenario
            unless all are alike. Among equal probabilities, that is the one with least margin.
        listed: The scenarios that `by_scenario` has room for: all, or the hardest.
        numbered: The objectives that cells name by number, once `by_scenario` has been called.
    """

    def __init__(self, design: Design) -> None:
        self._design, count = design, len(design.names)
        self._grades = np.full((len(design.procedures), count), FAILS, dtype=np.int8)
        self._spare, self._margins = np.full((2, count), np.inf)
        self._estimates = np.zeros(count, dtype=int)
        self._columns = sorted({0, *design.shown})
        self.overview: list[dict[str, Any]] = []
        self.numbered: dict[str, int] = {}
        step = max(_ROWS_AT_ONCE // (count * design.subpopulations), 1)
        for first in range(0, len(design.procedures), step):
            names = design.procedures[first : first + step]
            columns = design.stored("objectives", [*_ESTIMATE, "mean_margin", "level", "warning"])
            rows = design.results.read("objectives", columns=[*_PLACE, *columns], procedure=names)
            # Where all die out the margins tie too, and the sooner has the lower mean status.
            last = design.stored("summary", ["mean_status", "final_status_median"])[0]
            status = design.results.read("summary", columns=[*_PLACE, last], procedure=names)
            rows = rows.merge(status.rename(columns={last: "status"}))
            rows["grade"] = grades(rows)
            for index, name in enumerate(names, first):
                self._add(index, rows[rows["procedure"] == name])
        self.listed = self._hardest()

    def _add(self, procedure: int, rows: pd.DataFrame) -> None:
        design = self._design
        scenarios = design.names.get_indexer(rows["scenario"])
        spare = (rows["probability"] - rows["required"]).to_numpy()
        margins = rows["status"].to_numpy()
        if "mean_margin" in rows:  # as a share of the level, since MNPL differs between scenarios
            margins = (rows["mean_margin"] / rows["level"]).round(9).fillna(np.inf).to_numpy()
        self._grades[procedure, scenarios] = MEETS
        np.minimum.at(self._grades[procedure], scenarios, rows["grade"].to_numpy())
        if procedure in design.shown:
            np.minimum.at(self._spare, scenarios, spare)
            np.minimum.at(self._margins, scenarios, margins)
        if procedure in self._columns:
            np.add.at(self._estimates, scenarios, 1)
        hardest = rows.iloc[np.lexsort((rows["status"], margins, spare, rows["met"].to_numpy()))[0]]
        alike = len(set(zip(spare, margins, rows["status"], strict=True))) == 1
        rows = rows.reindex(
            columns=[*{*rows.columns, "joint_probability", "replicates", "warning"}]
        )
        judged = rows["replicates"][rows["objective"].str.contains("delay")]
        warnings = rows["warning"].dropna()
        manifest, stock = design.results.manifest, hardest["subpopulation"]
        self.overview.append(
            {
                "procedure": design.procedures[procedure],
                "objectives": list(rows["objective"].unique()),
                "tally": _tally(self._grades[procedure]),
                "lowest": estimate_of(hardest, design.replicates),
                "lowest_objective": hardest["objective"],
                "scenario": "" if alike else hardest["scenario"],
                "subpopulation": subpopulation_name(manifest, stock, "subpopulation ")
                * (design.subpopulations > 1),
                "joint": None
                if "joint_probability" not in hardest
                else rows["joint_probability"].min(),
                "judged": (int(judged.min()), int(judged.max()))
                if judged.min() < design.replicates
                else None,
                "warning": max(warnings, key=_years_asked_for, default=""),
            }
        )

    def _hardest(self) -> list[int]:
        """The base case, then those that some procedure misses by most, back in their order."""
        spare = self._spare.copy()
        spare[self._design.scenario()] = -np.inf
        order = np.lexsort((self._margins, spare))[:MOST_SCENARIOS]
        fitting = int((np.cumsum(self._estimates[order]) <= _MOST_ESTIMATES).sum())
        return sorted(order[: max(fitting, 1)].tolist())

    def _heads(self, procedures: list[int]) -> list[tuple[str, str]]:
        entries = [self.overview[index] for index in procedures]
        return [(e["procedure"], e["objectives"][0] * (len(e["objectives"]) == 1)) for e in entries]

    def by_change(self) -> list[VerdictTable]:
        """For each change, how many of the grid's scenarios each procedure passes."""
        design = self._design
        graded = self._grades.reshape(len(design.procedures), len(design.changes), -1)
        passes = (graded[design.shown] >= NARROWLY_MEETS).sum(axis=(0, 2))
        passes[0] = -1
        kept = np.sort(np.argsort(passes, kind="stable")[:MOST_CHANGES])
        return [
            VerdictTable(
                labels=["Change"],
                procedures=self._heads(page),
                rows=[
                    Row(
                        labels=[scenario_name(design.changes[i])],
                        cells=[_tally(graded[p, i]) for p in page],
                    )
                    for i in kept
                ],
            )
            for _, page in pages(self._columns, _MOST_COLUMNS)
        ]

    def by_scenario(self) -> list[VerdictTable]:
        """A row for each listed scenario and subpopulation, and a column for each procedure."""
        design = self._design
        rows, places = design.read("objectives", _ESTIMATE, self.listed)
        rows["grade"] = grades(rows)
        cells: dict[tuple[int, int], dict[int, list[Estimate]]] = defaultdict(dict)
        for row, scenario, procedure, stock in zip(rows.itertuples(), *places, strict=True):
            number = None
            if len(self.overview[procedure]["objectives"]) > 1:
                number = self.numbered.setdefault(row.objective, len(self.numbered) + 1)
            line = cells[self.listed[scenario], stock]
            line.setdefault(procedure, []).append(estimate_of(row, design.replicates, number))
            if stock == 0 and design.subpopulations > 1 and "joint_probability" in rows:
                joint = probability_text(row.joint_probability, row.required, 3)
                together = cells[self.listed[scenario], design.subpopulations]
                together.setdefault(procedure, []).append(
                    Estimate(grade=None, probability=joint, objective=number)
                )

        points = {scenario: design.point(scenario) for scenario in self.listed}
        changes = {change for change, _ in points.values()}
        apart = len(design.changes) > 1 and len(points) >= _LEAST_GROUP * len(changes)
        named = not apart and (len(design.changes) > 1 or not design.crossed)
        several = design.subpopulations > 1
        groups = defaultdict(list)
        for scenario, stock in sorted(cells):
            change, point = points[scenario]
            change, who = scenario_name(change), subpopulation_name(design.results.manifest, stock)
            who = who if stock < design.subpopulations else "All together"
            own = [change] * named + [*point.values()] + [who] * several
            groups[change * apart].append((own, cells[scenario, stock]))
        labels = (
            ["Scenario"] * named
            + [*map(setting_name, design.crossed)]
            + ["Subpopulation"] * several
        )
        return [
            VerdictTable(
                heading=heading,
                labels=labels,
                procedures=self._heads(page),
                rows=[
                    Row(labels=own, cells=[line.get(p, []) for p in page]) for own, line in lines
                ],
            )
            for _, page in pages(self._columns, _MOST_COLUMNS if len(labels) <= 3 else 4)
            for heading, lines in groups.items()
        ]
