"""A study's results as Python gives them: a summary for a notebook, and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mse.drawing.page import rendered
from mse.reporting import answer, cautions, report
from mse.reporting.design import Design
from mse.reporting.presentation import presentation_of
from mse.reporting.words import title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.drawing.views import View
    from mse.store.results import StoredResults


def summary_html(results: StoredResults) -> str:
    design = Design(results)
    return rendered(
        report.TEMPLATES / "study_summary.html",
        title=title_of(results.record),
        opening=answer.opening(design),
        sections=report.findings(design, brief=True)[:1],
        warnings=cautions.warnings(design),
        results=results,
    )


def views_of(results: StoredResults) -> list[View]:
    """Every figure that these results can give."""
    return presentation_of(results).views()


def figure(results: StoredResults, name: str, **choices: Any) -> Figure:
    from mse.drawing.views import figure_of, view_named

    drawn: Figure = figure_of(view_named(views_of(results), name), **choices)
    return drawn


def figures(results: StoredResults) -> dict[str, Figure]:
    from mse.drawing.views import figure_of

    views = (view for view in views_of(results) if view.reported and not view.is_blank())
    return {view.name: figure_of(view) for view in views}
