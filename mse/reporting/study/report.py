"""A study's figures and report, made from its stored tables and record alone."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mse.drawing import views
from mse.drawing import words as numbers
from mse.drawing.page import write_page
from mse.drawing.words import number, percentage
from mse.evaluation.statistics import proportion
from mse.reporting import words
from mse.reporting.study import clauses
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.study.design import MOST_PROCEDURES, Design
from mse.reporting.study.figures import catalogue, trade_off, uncertainty
from mse.reporting.study.settings import reproduction_of
from mse.reporting.study.trials import Trials
from mse.reporting.study.verdict_tables import MOST_CHANGES, VerdictTable, VerdictTables
from mse.reporting.study.verdicts import estimate_of
from mse.reporting.words import subpopulation_name

if TYPE_CHECKING:
    from mse.running.workers import Workers
    from mse.store.results import StoredResults

_OPENING_ROWS = 40  # a longer table of scenarios goes to the end of the report


@dataclass(frozen=True, kw_only=True)
class _Grid:
    """The report's tables about the scenarios.

    Attributes:
        unseen: How far out an estimate of 0 or 1 may be.
        left_out: What the figures and tables have no room for.
    """

    tables: VerdictTables
    at_end: bool
    by_change: list[VerdictTable]
    changes_left_out: int
    unseen: str
    left_out: list[str]
    held: str
    trade_off: list[list[str]]
    trade_off_note: str


def write_report(results: StoredResults, workers: Workers) -> Path:
    """Draw the figures into the folder's `figures`, write `report.html`, and return its path."""
    record, conclusion = results.record, Conclusion(results)
    drawn, failures = views.pictures(
        catalogue.views(conclusion), results.folder / "figures", workers
    )
    opening = catalogue.most_telling(conclusion, list(drawn))
    sections = {opening: "opening", trade_off.NAME: "trade-off", uncertainty.NAME: "uncertainty"}
    placed = defaultdict(list)
    for name, picture in drawn.items():
        placed[sections.get(name, "others")].append(picture)
    design = conclusion.design
    return write_page(
        results.folder / "report.html",
        Path(__file__).parents[1] / "templates" / "study.html",
        title=words.title_of(record),
        record=record,
        design=design,
        conclusion=conclusion,
        grid=design and _grid(conclusion, design),
        figures=placed,
        failed_figures=[numbers.capitalised(str(failure)) for failure in failures],
        reproduction=reproduction_of(record),
        words=words,
        numbers=numbers,
        clauses=clauses,
        estimate_of=estimate_of,
    )


def _left_out(design: Design) -> list[str]:
    notes, stocks = [], design.shown_subpopulations
    if len(design.procedures) - 1 > MOST_PROCEDURES:
        notes.append(
            f"Of the {len(design.procedures) - 1} procedures, the first {MOST_PROCEDURES} are in "
            "the figures of scenarios and in the tables that have a column for each."
        )
    if len(stocks) < design.subpopulations:
        names = [subpopulation_name(design.record, stock) for stock in stocks]
        notes.append(
            f"Of the {design.subpopulations} subpopulations, the figures and the trade-off show "
            f"those that end lowest in the base case: {', '.join(names)}."
        )
    return notes


def _grid(conclusion: Conclusion, design: Design) -> _Grid:
    tables = VerdictTables(design, conclusion.verdicts)
    long = len(design.names) * design.subpopulations > _OPENING_ROWS
    held = words.settings_phrase(design.held())
    trade_off, note = _trade_off(design)
    return _Grid(
        tables=tables,
        at_end=long,
        by_change=tables.by_change() if long and design.crossed and design.changes[1:] else [],
        changes_left_out=max(len(design.changes) - MOST_CHANGES, 0),
        unseen=number(proportion(0, design.replicates)[3], 2),
        left_out=_left_out(design),
        held=numbers.sentences(
            f"Base case, with {held}" if held else "Base case", words.status_note(design.record)
        ),
        trade_off=trade_off,
        trade_off_note=note,
    )


def _trade_off(design: Design) -> tuple[list[list[str]], str]:
    """The base case's row for each procedure and subpopulation, and a note on its delays."""
    record = design.record
    trials = Trials(design, [design.scenario()], sorted({0, *design.shown}))
    statuses = ("final_status_median", "final_status_q05", "min_status_q05")
    means = ("mean_limit", "limit_change", "mean_bycatch", "mean_bycatch_rate")
    arrays = trials.summary(*statuses, *means, "never_recovered", "extinct") | trials.delays()
    rows = trials.table(arrays, design.shown_subpopulations)
    end = words.last_year(record, [record.scenarios[design.scenario()].settings["years"]])
    lines = []
    for row in rows.itertuples():
        line = [
            row.procedure,
            number(row.mean_limit),
            percentage(row.limit_change),
            number(row.mean_bycatch),
            f"{number(100 * row.mean_bycatch_rate, 2)}%",
            *(f"{getattr(row, name):.3f}" for name in statuses),
            clauses.delay_text(row, end),
            percentage(row.never_recovered),
            percentage(row.extinct),
        ]
        if design.subpopulations > 1:
            line.insert(1, subpopulation_name(record, row.subpopulation))
        lines.append(line)
    return lines, numbers.sentences(*clauses.delay_notes(rows, design.replicates))
