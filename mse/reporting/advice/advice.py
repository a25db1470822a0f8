"""What `mse.advise` returns."""

from __future__ import annotations

import html
import json
import textwrap
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from mse.reporting.advice import caveats, sentences, tables
from mse.reporting.advice.answers import Answers
from mse.reporting.text_table import text_table
from mse.reporting.words import animals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.store.results import Results


def _wrapped(text: str) -> str:
    """Lines for a terminal, with each percentage kept whole."""
    return textwrap.fill(text.replace(" %", "\0%"), 100).replace("\0", " ")


class Advice:
    """A real stock's limit and its reasons. `print` shows them, and so does a notebook.

    Attributes:
        limits: A row for each procedure and area, the recommended procedure first: the `limit`,
            its Monte Carlo interval (`lower`, `upper`), `recent_bycatch` and the `cut` needed.
        doubts: The same under each doubt. `limit` is NaN where no limit would do.
        projections: Median `abundance` in 10, 20, 50 and 100 years under each course, its share
            `of_today` and `of_no_bycatch`, and the chance of being `extinct`.
        recent_bycatch: The mean of the last five years, over all areas; None with no history.
        conclusions: The answers in sentences, the limit first.
        assumptions: What they rest on, by label.
        warnings: Reasons to doubt them.
        results: The study's own tables.
        folder: Where the study, its data and its results are.
    """

    def __init__(self, results: Results) -> None:
        self._answers = answers = Answers(results)
        self.results, self.folder = results, results.folder
        self.limits, self.doubts, self.projections = (
            answers.limits,
            answers.doubts,
            answers.projections,
        )
        self.recent_bycatch = answers.recent_bycatch
        self.conclusions = sentences.conclusions(answers)
        self.assumptions = caveats.assumptions(answers)
        self.warnings = caveats.warnings(answers)

    def __fspath__(self) -> str:
        return self.results.__fspath__()

    def __repr__(self) -> str:
        limit = " and ".join(map(animals, self.limits["limit"][: len(self._answers.data)]))
        return f"<Advice: {limit} animals a year, in {Path(self.folder)}>"

    def __str__(self) -> str:
        answers = self._answers
        blocks = [_wrapped(text) for text in self.conclusions]
        blocks.append(text_table(tables.limits(answers)))
        for caption, rows in tables.projections(answers, answers.shown):
            cells = [[cell.split("\n") for cell in row] for row in rows]
            lines = [line for row in cells for line in zip_longest(*row, fillvalue="")]
            blocks.append(f"{caption}\n{text_table(lines)}")
        blocks.append(_wrapped(tables.PROJECTION_KEY))
        blocks.append("\n".join(f"{label}: {text}" for label, text in self.assumptions.items()))
        return "\n\n".join([*blocks, *(_wrapped(f"Warning: {w}") for w in self.warnings)])

    def _repr_html_(self) -> str:
        import pandas as pd

        headings, *rows = tables.limits(self._answers)
        texts = [*self.conclusions, *(f"Warning: {warning}" for warning in self.warnings)]
        paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in texts)
        return paragraphs + str(pd.DataFrame(rows, columns=headings).to_html(index=False))

    def figure(self, name: str = "projection") -> Figure:
        """One figure, as a matplotlib object: "projection", "limit-over-time" or "delay"."""
        from mse.errors import InputError, suggestion
        from mse.reporting.advice.figures import FIGURES
        from mse.reporting.style import house_style

        if name not in FIGURES:
            raise InputError(f"there is no figure '{name}'. {suggestion(name, FIGURES)}")
        with house_style():
            return FIGURES[name](self._answers)

    def figures(self) -> dict[str, Figure]:
        """Every figure, by name."""
        from mse.reporting.advice.figures import FIGURES

        return {name: self.figure(name) for name in FIGURES}

    def to_json(self) -> str:
        """What `--json` prints."""
        frames = {"limits": self.limits, "doubts": self.doubts, "projections": self.projections}
        document = {
            name: frame.astype(object).where(frame.notna(), None).to_dict("records")
            for name, frame in frames.items()
        }
        rest = ("recent_bycatch", "conclusions", "assumptions", "warnings")
        document |= {name: getattr(self, name) for name in rest} | {"folder": str(self.folder)}
        return json.dumps(document, indent=2, allow_nan=False)
