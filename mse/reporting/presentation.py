"""Every way in which results are shown, in one class, so that a client can have its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.clients import client_of

if TYPE_CHECKING:
    from mse.drawing.views import View
    from mse.running.workers import Workers
    from mse.store.results import StoredResults


class Presentation:
    """The ordinary report. Each method loads only what it needs, since matplotlib is slow to."""

    needs_tuned_values = True  # so that a command fails if an objective is unattainable

    def __init__(self, results: StoredResults) -> None:
        self.results = results

    def show(self, *, grid: bool) -> None:
        """Print the answer; without `grid`, only what the tunings found."""
        from mse.reporting import terminal

        terminal.study(self.results, grid=grid)

    def drawers(self, workers: Workers) -> Workers:
        """Those that will draw the figures, which start to load what that takes."""
        workers.load("mse.drawing.intervals")
        return workers

    def write(self, workers: Workers) -> None:
        """Draw the figures, and write report.html."""
        from mse.reporting.report import write_report

        write_report(self.results, workers)

    def views(self) -> list[View]:
        """Every figure that these results can give."""
        from mse.reporting import figures
        from mse.reporting.design import Design

        return figures.views(Design(self.results))

    def opening_sheet(self) -> Sequence[tuple[str, str]]:
        """Rows of a label and a text, for an exported workbook to open on."""
        return ()


def presentation_of(results: StoredResults) -> Presentation:
    client = client_of(results.record.study)
    return client.presentation(results) if client else Presentation(results)
