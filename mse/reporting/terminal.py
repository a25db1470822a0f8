"""A study's results as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mse.drawing.sections import filled
from mse.reporting import answer, cautions, report
from mse.reporting.design import Design

if TYPE_CHECKING:
    from mse.store.results import StoredResults


def study(results: StoredResults, *, grid: bool) -> None:
    """Print the answer; without `grid`, only what the tunings found."""
    design = Design(results, grid=grid)
    sections = report.findings(design, brief=True)
    warnings = [filled(f"Warning: {text}") for text in cautions.warnings(design)]
    blocks = [filled(answer.opening(design))] * design.complete
    blocks += [*map(str, sections[:1]), *warnings, *map(str, sections[1:])]
    print(*blocks, sep="\n\n", end="\n\n" if grid else "\n")
