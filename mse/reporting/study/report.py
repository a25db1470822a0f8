"""A study's figures and report, made from its stored tables and manifest alone."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mse.evaluation.statistics import proportion
from mse.files.disk import remove, write_atomically
from mse.reporting import words
from mse.reporting.page import number, write_page
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.study.design import MOST_PROCEDURES, Design
from mse.reporting.study.figures import (
    fans,
    heat_maps,
    recovery,
    robustness,
    survey_designs,
    trade_off,
    tuning_curves,
    uncertainty,
)
from mse.reporting.study.figures.drawing import Drawing, save
from mse.reporting.study.grading import FALL_COLUMNS, falls_back
from mse.reporting.study.settings import reproduction
from mse.reporting.study.verdicts import MOST_CHANGES, estimate_of
from mse.reporting.words import percentage, subpopulation_name
from mse.running.workers import Workers
from mse.store.results import Results, procedure_entries

_LEDGER = ".drawn"  # the names of the figures that are ours to remove
_OPENING_ROWS = 40  # a longer table of scenarios goes to the end of the report


def drawings_of(conclusion: Conclusion) -> list[Drawing]:
    """Every figure of a study, in the report's order."""
    results, design = conclusion.results, conclusion.design
    held = design.holding(*(k for c in conclusion.comparisons for k in c.keys)) if design else ""
    designs = list(survey_designs.drawings(conclusion.comparisons, held))
    curves = list(tuning_curves.drawings(results, list(procedure_entries(results.manifest))))
    if design is None:
        return [*designs, *curves]
    others = (fans, robustness, heat_maps, trade_off)
    return [
        *designs,
        *recovery.drawings(design),
        *curves,
        *(drawing for module in others for drawing in module.drawings(design)),
        *uncertainty.drawings(design, conclusion.rankings),
    ]


def _most_telling(conclusion: Conclusion, names: Sequence[str]) -> str:
    """The figure that answers the question which the study's design asks."""
    design, kinds = conclusion.design, [survey_designs.NAME]
    if design is not None:
        kinds += ["robustness"] * (len(design.changes) > 2) + ["abundance", "heat-map"]
        if design.by_initial_status() and conclusion.extinctions.empty:
            kinds.append("recovery-delay")
        kinds += ["robustness"] * (design.by_initial_status() is None) + ["trajectories"]
    endings = [""]
    if design is not None and design.subpopulations > 1:
        endings += [f"-subpopulation-{stock}" for stock in design.lowest_first]
    wanted = (kind + ending for kind in kinds for ending in endings)
    return next((name for name in (*wanted, *names) if name in names), "")


def write_report(results: Results, workers: Workers) -> Path:
    """Draw the figures into the folder's `figures`, write `report.html`, and return its path."""
    manifest, conclusion = results.manifest, Conclusion(results)
    figures = _saved(drawings_of(conclusion), results.folder / "figures", workers)
    opening = _most_telling(conclusion, [drawing.name for drawing, _ in figures])
    sections = {opening: "opening", trade_off.NAME: "trade-off", uncertainty.NAME: "uncertainty"}
    placed = defaultdict(list)
    for drawing, image in figures:
        placed[sections.get(drawing.name, "others")].append((image, drawing.caption))
    return write_page(
        results.folder / "report.html",
        "study.html",
        title=words.title_of(manifest),
        replicates=manifest["replicates"],
        words=words,
        conclusion=conclusion,
        limits=conclusion.limits.to_dict("records"),
        tunings=_tunings(results),
        pooled=_pooled(conclusion),
        grid=conclusion.design and _grid(conclusion, conclusion.design),
        figures=placed,
        reproduction=reproduction(manifest),
    )


def _saved(
    drawings: Sequence[Drawing], folder: Path, workers: Workers
) -> list[tuple[Drawing, Path]]:
    """Draw each figure, and remove those of an earlier report that this one does not have."""
    names, earlier = {drawing.name for drawing in drawings}, set()
    with suppress(FileNotFoundError):
        earlier = set((folder / _LEDGER).read_text(errors="replace").split())
    for name in earlier - names:
        if re.fullmatch(r"[a-z0-9-]+", name):
            for ending in ("png", "svg"):
                remove(folder / f"{name}.{ending}")
    write_atomically(folder / _LEDGER, "\n".join(sorted(names)).encode())
    slowest_first = sorted(drawings, key=lambda drawing: "trajectories" not in drawing.name)
    images = dict(workers.map(save, [(d.name, (d, folder)) for d in slowest_first]))
    return [(drawing, images[drawing.name]) for drawing in drawings]


def _tunings(results: Results) -> list[dict[str, Any]]:
    return [
        row
        | {
            "value": "none" if row["outcome"] == "unattainable" else f"{row['value']:g}",
            "interval": words.interval_text(row["lower"], row["upper"])
            if row["outcome"] == "tuned"
            else "–",
        }
        for row in results.tuning.to_dict("records")
    ]


def _pooled(conclusion: Conclusion) -> dict[str, Any] | None:
    """The reference set's weights and verdicts."""
    (rows, note), results = conclusion.pooled_verdicts(), conclusion.results
    if rows.empty:
        return None
    members = results.scenarios.dropna(subset="weight").drop_duplicates("change")
    return {
        "weights": [
            f"{words.scenario_name(row.change)} ({100 * row.weight:.3g}%)"
            for row in members.itertuples()
        ],
        "rows": [
            {
                "procedure": row.procedure,
                "scenario": words.scenario_name(row.scenario),
                "subpopulation": subpopulation_name(results.manifest, row.subpopulation),
                "objective": row.objective,
                "estimate": estimate_of(row, results.manifest["replicates"]),
            }
            for row in rows.itertuples()
        ],
        "note": note,
        "points": conclusion.reference_set["scenario"].nunique() > 1,
    }


def _left_out(design: Design) -> list[str]:
    """What the figures and tables have no room for."""
    notes, stocks = [], design.shown_subpopulations
    if len(design.procedures) - 1 > MOST_PROCEDURES:
        notes.append(
            f"Of the {len(design.procedures) - 1} procedures, the first {MOST_PROCEDURES} are in "
            "the figures of scenarios and in the tables that have a column for each."
        )
    if len(stocks) < design.subpopulations:
        names = [subpopulation_name(design.results.manifest, stock) for stock in stocks]
        notes.append(
            f"Of the {design.subpopulations} subpopulations, the figures and the trade-off show "
            f"those that end lowest in the base case: {', '.join(names)}."
        )
    return notes


def _grid(conclusion: Conclusion, design: Design) -> dict[str, Any]:
    """The tables about the scenarios."""
    verdicts = conclusion.verdicts
    tables = verdicts.by_scenario()
    long = len(design.names) * design.subpopulations > _OPENING_ROWS
    return {
        "scenarios": len(design.names),
        "procedures": len(design.procedures) - 1,
        "subpopulations": design.subpopulations,
        "overview": verdicts.overview,
        "by_scenario": tables,
        "listed": len(verdicts.listed),
        "numbered": verdicts.numbered,
        "at_end": long,
        "by_change": verdicts.by_change() if long and design.crossed and design.changes[1:] else [],
        "changes_left_out": max(len(design.changes) - MOST_CHANGES, 0),
        "unseen": number(proportion(0, design.replicates)[3], 2),
        "left_out": _left_out(design),
        "held": design.holding(),
        "trade_off": _trade_off(design),
    }


def _years(value: float) -> str:
    return "never" if value == float("inf") else f"{round(value, 1):g}"


def _trade_off(design: Design) -> list[list[str]]:
    """The base case's row for each procedure and subpopulation."""
    columns = [
        *("mean_limit", "limit_change", "mean_bycatch", "mean_bycatch_rate", "never_recovered"),
        *("final_status_median", "final_status_q05", "min_status_q05", *FALL_COLUMNS),
    ]
    stocks = design.shown_subpopulations
    rows, _ = design.read("summary", columns, [design.scenario()], subpopulation=stocks)
    rows = rows.fillna({"recovery_delay_median": float("inf")})
    rows["falls"] = falls_back(rows)
    return [
        [
            row.procedure,
            *[subpopulation_name(design.results.manifest, row.subpopulation)]
            * (design.subpopulations > 1),
            number(row.mean_limit),
            percentage(row.limit_change),
            number(row.mean_bycatch),
            f"{number(100 * row.mean_bycatch_rate, 2)}%",
            *(f"{getattr(row, name):.3f}" for name in columns[5:8]),
            _years(row.recovery_delay_median) + "*" * row.falls,
            percentage(row.never_recovered),
            percentage(row.extinct),
        ]
        for row in rows.itertuples()
    ]
