"""A study's report, for the page and the terminal, made from its stored tables and record alone."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.drawing.page import write_page
from mse.drawing.sections import ReportSection
from mse.drawing.words import capitalised
from mse.files.toml_writing import toml_text
from mse.reporting import answer, cautions, tables, uncertainty, words
from mse.reporting.bearings import bearings_of
from mse.reporting.design import MOST_PROCEDURES, Design
from mse.reporting.survey_designs import designs_of
from mse.studies.values import text_of

if TYPE_CHECKING:
    from mse.drawing.views import Mapper
    from mse.store.results import StoredResults

TEMPLATES = Path(__file__).parent / "templates"
_MOST_CHARACTERS = 200_000  # of the study file
_LONGEST_VALUE = 400


def findings(design: Design, *, brief: bool) -> list[ReportSection]:
    """The answer, and the tables that bear on it. If `brief`, only those that add to it."""
    designs = [one.section() for one in designs_of(design)]
    tunings = [answer.tunings(design)] if design.tunings else []
    if not design.complete:
        return [*tunings, *tables.limits(design), *designs]
    bearings = list(bearings_of(design))
    if brief and not any(_needs_saying(design, name) for name in design.tunings):
        tunings = []
    return [
        answer.procedures(design, bearings),
        *(one.section for one in bearings if one.section),
        *tables.comparison(design),
        *tables.limits(design),
        *designs,
        *tunings,
        *tables.hardest(design),
        *tables.pooled(design),
        *uncertainty.sections(design),
        *tables.in_full(design),
    ]


def _needs_saying(design: Design, name: str) -> bool:
    """Whether a procedure's tuning has more to it than the other tables say."""
    first = design.tunings[name][0]
    judged_by = design.record.procedure(name).objectives
    return first.is_central or set(first.objectives) != set(judged_by)


def write_report(results: StoredResults, workers: Mapper) -> Path:
    """Draw the figures into the folder's `figures`, write `report.html`, and return its path."""
    from mse.drawing.views import pictures
    from mse.reporting import figures
    from mse.reporting.methods import methods

    design, record = Design(results), results.record
    views = [view for view in figures.views(design) if view.reported]
    drawn, failures = pictures(views, results.folder / "figures", workers)
    sections, details = findings(design, brief=False), _settings(design)
    if design.complete:
        sections += [*tables.base_case(design), *tables.by_change(design)]
        details = [*tables.by_scenario(design), *details]
    opening, toml = figures.most_telling(design, list(drawn)), toml_text(record.study)
    return write_page(
        results.folder / "report.html",
        TEMPLATES / "study.html",
        title=words.title_of(record),
        opening=answer.opening(design),
        sections=sections,
        details=details,
        warnings=[*cautions.warnings(design), *(capitalised(str(one)) for one in failures)],
        pictures=[drawn[name] for name in sorted(drawn, key=lambda name: name != opening)],
        left_out=_left_out(design) if design.complete else [],
        notes=[note.cause(words.vocabulary_of(record)) for note in record.notes],
        toml=toml if len(toml) <= _MOST_CHARACTERS else "",
        methods=methods(design),
    )


def _left_out(design: Design) -> list[str]:
    notes, stocks = [], design.shown_subpopulations
    if len(design.procedures) - 1 > MOST_PROCEDURES:
        notes.append(
            f"Of the {len(design.procedures) - 1} procedures, the first {MOST_PROCEDURES} are in "
            "the figures of scenarios and in the longer tables."
        )
    if len(stocks) < design.subpopulations:
        notes.append(
            f"Of the {design.subpopulations} subpopulations, the figures show those that end "
            f"lowest in the base case: {', '.join(map(design.subpopulation_label, stocks))}."
        )
    return notes


def _settings(design: Design) -> list[ReportSection]:
    """All that was run, with the defaults that the study file leaves unsaid."""

    def brief(value: Any) -> str:
        text = text_of(value)
        return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"

    record, rules = design.record, []
    for one in (one for one in record.procedures[1:] if one.ran):
        own = {**one.parameters, "lag": one.lag, "max_change": one.max_change}
        own["phase_out"] = one.phase_out and one.phase_out.model_dump()
        settings = ", ".join(
            f"{key} = {brief(value)}" for key, value in own.items() if value is not None
        )
        rules.append((one.name, " ".join(dict.fromkeys([one.kind, one.code])), settings))
    base = [(words.setting_name(key), key, brief(value)) for key, value in record.settings.items()]
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    run = f"Finished {record.finished or '–'}, with the fingerprint {record.fingerprint}. "
    run += f"Versions: {versions}."
    return [
        ReportSection(
            "rules",
            "The procedures as they were run",
            pd.DataFrame(rules, columns=["Procedure", "Kind", "Settings"]),
        ),
        ReportSection(
            "settings",
            "The base case, with defaults",
            pd.DataFrame(base, columns=["Setting", "Key", "Value"]),
            run,
        ),
    ]
