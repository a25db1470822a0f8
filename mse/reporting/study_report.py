"""A study's figures and report, made from its stored tables and manifest alone."""

from __future__ import annotations

from pathlib import Path

from mse.reporting.page import write_page
from mse.reporting.study_design import Design
from mse.reporting.study_figures import recovery
from mse.reporting.study_figures.drawing import save
from mse.studies.results import Results
from mse.studies.workers import Workers


def write_report(results: Results, workers: Workers) -> Path:
    """Draw the figures into the folder's `figures`, write `report.html`, and return its path."""
    drawings = list(recovery.drawings(Design(results))) if "summary" in results.tables else []
    tasks = [(drawing, (drawing, results.folder / "figures")) for drawing in drawings]
    figures = list(workers.map(save, tasks, in_order=True))
    path = results.folder / "report.html"
    return write_page(path, "study.html", title=results.manifest["name"], figures=figures)
