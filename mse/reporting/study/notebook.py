"""A study's results as a notebook shows them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mse.reporting.page import rendered
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.words import title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.store.results import Results


def summary_html(results: Results) -> str:
    return rendered(
        "study_summary.html",
        title=title_of(results.manifest),
        conclusion=Conclusion(results),
        results=results,
    )


def figures(results: Results) -> dict[str, Figure]:
    from mse.reporting.study.figures.drawing import drawn
    from mse.reporting.study.report import drawings_of

    return {drawing.name: drawn(drawing) for drawing in drawings_of(Conclusion(results))}
