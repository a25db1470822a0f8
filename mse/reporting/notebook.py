"""A study's results as a notebook shows them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.drawing.page import rendered
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.words import title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.store.results import StoredResults


def summary_html(results: StoredResults) -> str:
    return rendered(
        Path(__file__).parents[0] / "templates" / "study_summary.html",
        title=title_of(results.record),
        conclusion=Conclusion(results),
        results=results,
    )


def figure(results: StoredResults, name: str, **choices: Any) -> Figure:
    from mse.reporting import figures

    return figures.figure(results, name, **choices)


def figures(results: StoredResults) -> dict[str, Figure]:
    from mse.reporting.figures import figure_of, views_of

    return {view.name: figure_of(view.drawing()) for view in views_of(results)}
