"""The report's tables of verdicts, with a column for each procedure."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mse.drawing.words import probability_text
from mse.reporting.study.design import Design, pages
from mse.reporting.study.grading import NARROWLY_MEETS, UNJUDGED, grades
from mse.reporting.study.trials import Trials
from mse.reporting.study.verdicts import ESTIMATE_COLUMNS, Estimate, Tally, Verdicts, estimate_of
from mse.reporting.words import scenario_name, subpopulation_name
from mse.studies.values import text_of

MOST_CHANGES = 60  # counted one by one
_MOST_COLUMNS = 7  # of procedures, across a printed page
_LEAST_GROUP = 8  # of scenarios to a change, for each change to have a table of its own

Cell = Tally | list[Estimate] | str  # the last says why there is no estimate


@dataclass(frozen=True, kw_only=True)
class Row:
    """The values that name a scenario or a change, and a cell for each procedure."""

    labels: list[str]
    cells: list[Cell]


@dataclass(frozen=True, kw_only=True)
class VerdictTable:
    """`procedures` pairs each name with its objective, if that is one and the same throughout."""

    labels: list[str]
    procedures: list[tuple[str, str]]
    rows: list[Row]
    heading: str = ""  # the change that all its rows share


class VerdictTables:
    """`numbered` has the objectives that cells name by number."""

    def __init__(self, design: Design, verdicts: Verdicts) -> None:
        self._design, self._verdicts = design, verdicts
        self._columns = sorted({0, *design.shown})
        self.numbered: dict[str, int] = {}
        self.by_scenario = self._by_scenario()

    def _objectives(self, procedure: int) -> list[str]:
        overview = self._verdicts.overview.get(self._design.procedures[procedure])
        return overview.objectives if overview else []

    def _heads(self, procedures: list[int]) -> list[tuple[str, str]]:
        aims = map(self._objectives, procedures)
        return [
            (self._design.procedures[index], own[0] if len(own) == 1 else "")
            for index, own in zip(procedures, aims, strict=True)
        ]

    def by_change(self) -> list[VerdictTable]:
        """For each change, how many of the grid's scenarios each procedure passes."""
        design = self._design
        graded = self._verdicts.grades[:, design.rows.reshape(len(design.changes), -1)]
        passes = (graded[design.shown] >= NARROWLY_MEETS).sum(axis=(0, 2))
        passes[0] = -1
        kept = np.sort(np.argsort(passes, kind="stable")[:MOST_CHANGES])
        return [
            VerdictTable(
                labels=["Change"],
                procedures=self._heads(page),
                rows=[
                    Row(
                        labels=[scenario_name(design.record.changes[design.changes[change]])],
                        cells=[Tally.among(graded[procedure, change]) for procedure in page],
                    )
                    for change in kept
                ],
            )
            for _, page in pages(self._columns, _MOST_COLUMNS)
        ]

    def _estimates(self) -> dict[tuple[int, int], dict[int, list[Estimate]]]:
        """By scenario and subpopulation, then procedure. One more subpopulation is all together."""
        design, listed = self._design, self._verdicts.listed
        rows, places = Trials(design, listed, self._columns).read("objectives", ESTIMATE_COLUMNS)
        rows["grade"] = grades(rows)
        cells: dict[tuple[int, int], dict[int, list[Estimate]]] = defaultdict(dict)
        for row, scenario, column, stock in zip(rows.itertuples(), *places, strict=True):
            number, procedure = None, self._columns[column]
            if len(self._objectives(procedure)) > 1:
                number = self.numbered.setdefault(row.objective, len(self.numbered) + 1)
            line = cells[listed[scenario], stock]
            line.setdefault(procedure, []).append(estimate_of(row, design.replicates, number))
            if stock == 0 and design.subpopulations > 1 and "joint_probability" in rows:
                joint = probability_text(row.joint_probability, row.required, 3)
                together = cells[listed[scenario], design.subpopulations]
                together.setdefault(procedure, []).append(
                    Estimate(grade=None, probability=joint, objective=number)
                )
        return cells

    def _by_scenario(self) -> list[VerdictTable]:
        """A row for each listed scenario and subpopulation."""
        design, record, listed = self._design, self._design.record, self._verdicts.listed
        changes = {record.scenarios[scenario].change for scenario in listed}
        apart = len(record.changes) > 1 and len(listed) >= _LEAST_GROUP * len(changes)
        named = not apart and (len(record.changes) > 1 or not design.crossed)
        labels = [dimension.title for dimension in design.crossed]
        if named:
            labels.insert(0, "Scenario")
        if design.subpopulations > 1:
            labels.append("Subpopulation")
        groups = defaultdict(list)
        for (row, stock), estimates in sorted(self._estimates().items()):
            scenario = record.scenarios[row]
            change = scenario_name(record.changes[scenario.change])
            own = [text_of(scenario.label.values.get(one.key, "–")) for one in design.crossed]
            if named:
                own.insert(0, change)
            if stock == design.subpopulations:
                own.append("All together")
            elif design.subpopulations > 1:
                own.append(subpopulation_name(record, stock))
            cells: dict[int, Cell] = {}
            for procedure in self._columns:
                unjudged = self._verdicts.grades[procedure, row] == UNJUDGED
                cells[procedure] = "no results" if unjudged else "no tuned value"
            groups[change if apart else ""].append((own, cells | estimates))
        return [
            VerdictTable(
                heading=heading,
                labels=labels,
                procedures=self._heads(page),
                rows=[Row(labels=own, cells=[line[p] for p in page]) for own, line in lines],
            )
            for _, page in pages(self._columns, _MOST_COLUMNS if len(labels) <= 3 else 4)
            for heading, lines in groups.items()
        ]
