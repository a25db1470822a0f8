"""What `mse.advise` returns."""

from __future__ import annotations

import html
import json
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.advice.answers import Answers, Limit
from mse.advice.brief.view import Brief
from mse.advice.terms import Area
from mse.drawing.text_table import text_table
from mse.drawing.words import animals
from mse.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.drawing.views import View
    from mse.store.results import StoredResults

_WIDTH = 100
_OTHER_LIMITS = ("unbiased_limit", "cautious_limit", "official_limit", "limit_if_decline_stops")
_OF_ADVICE_ALONE = ["recommended", "verdict", "chance_above", *_OTHER_LIMITS]


class Advice:
    """A real stock's limit and its reasons. `print` shows them, and so does a notebook.

    Attributes:
        limits: A row for each procedure and area, in the order asked for: the `limit`, its Monte
            Carlo interval (`lower`, `upper`), its `first_year` and `last_year`, whether it is
            `recommended`, `recent_bycatch`, the `verdict` on that, its `chance_above` the limit and
            the `cut` needed; and beside them the `unbiased_limit`, `cautious_limit`,
            `official_limit` and `limit_if_decline_stops`.
        doubts: The limit under each doubt. It is NaN where no limit would do.
        projections: Median `abundance` in 10, 20, 50 and 100 years under each course, its share
            `of_today` and `of_no_bycatch`, and the chance of being `extinct`.
        trends: For each area, the yearly change in the logarithm of its surveys, and the range of
            status that they leave.
        findings: What each area's own data say, by `code`.
        recent_bycatch: The mean of the last five known years, over all areas; or None.
        conclusions: The answers in sentences: any decline, then the limit.
        assumptions: What they rest on, by label.
        warnings: Reasons to doubt them.
        answers, brief: The figures behind all that is shown, and its words and tables.
        results: The study's own tables.
        folder: Where the study, its data and its results are.
    """

    def __init__(self, results: StoredResults) -> None:
        self.answers = answers = Answers(results)
        self.results, self.folder = Results.of(results), results.folder
        self.brief = brief = Brief.of(answers)
        self.limits = _limits(brief.limits)
        others = [name for name in answers.limits if name not in answers.roles.procedures]
        doubts = _limits(row for name in others for row in answers.limits[name])
        self.doubts = doubts.drop(columns=_OF_ADVICE_ALONE)
        self.projections = answers.projections
        self.trends = pd.DataFrame(map(_trend, answers.areas)).astype(_TREND_TYPES)
        self.findings = pd.DataFrame(
            [(one.code, one.area, str(one)) for one in brief.findings],
            columns=["code", "area", "message"],
        )
        self.recent_bycatch = answers.recent_bycatch
        self.conclusions = [*brief.answer, *(one.text for one in brief.reasons)]
        self.assumptions = brief.assumptions
        grave = [one for one in brief.findings if one.level == "warning"]
        self.warnings = [str(one) for one in dict.fromkeys([*grave, *brief.warnings])]

    def __fspath__(self) -> str:
        return self.results.__fspath__()

    def __repr__(self) -> str:
        limit = " and ".join(animals(row.limit) for row in self.brief.limits if row.recommended)
        return f"<Advice: {limit} animals a year, in {Path(self.folder)}>"

    def __str__(self) -> str:
        brief = self.brief
        texts = [*self.conclusions, *(f"Warning: {one}" for one in brief.warnings)]
        assumed = [f"{label}: {text}" for label, text in brief.assumptions.items()]
        assumed += [str(one) for one in brief.findings if one.level == "note"]
        return "\n\n".join(
            [
                *map(_wrapped, texts),
                text_table(brief.limits_table.rows),
                "\n".join(_wrapped(text, "  ") for text in assumed),
            ]
        )

    def _repr_html_(self) -> str:
        headings, *rows = self.brief.limits_table.rows
        texts = [*self.conclusions, *(f"Warning: {one}" for one in self.brief.warnings)]
        paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in texts)
        return paragraphs + str(pd.DataFrame(rows, columns=headings).to_html(index=False))

    def views(self) -> list[View]:
        """The figures, before they are drawn. For the package's own use."""
        from mse.advice.brief.figures import views_of

        return views_of(self.answers)

    def figure(self, name: str = "projection", **choices: Any) -> Figure:
        """One figure, as a matplotlib object: "trend", "projection", "limit-over-time" or "delay".

        The `choices`, such as `width="85mm"`, are the options of `mse figure`.
        """
        from mse.drawing.views import figure_of, view_named

        figure: Figure = figure_of(view_named(self.views(), name), **choices)
        return figure

    def figures(self) -> dict[str, Figure]:
        """Every figure, by name."""
        return {view.name: self.figure(view.name) for view in self.views()}

    def to_json(self) -> str:
        """What `--json` prints."""
        document: dict[str, Any] = {}
        for name in ("limits", "doubts", "projections", "trends", "findings"):
            frame = getattr(self, name)
            document[name] = frame.astype(object).where(frame.notna(), None).to_dict("records")
        rest = ("recent_bycatch", "conclusions", "assumptions", "warnings")
        document |= {name: getattr(self, name) for name in rest} | {"folder": str(self.folder)}
        return json.dumps(document, indent=2, allow_nan=False)


def _wrapped(text: str, indent: str = "") -> str:
    """Lines for a terminal, with each percentage kept whole."""
    lines = textwrap.fill(
        text.replace(" %", "\0%"), _WIDTH, subsequent_indent=indent, break_on_hyphens=False
    )
    return lines.replace("\0", " ")


_LIMIT_TYPES: dict[str, Any] = {
    **dict.fromkeys(("limit", "lower", "upper", "value", "recent_bycatch", "cut"), float),
    **dict.fromkeys(("chance_above", *_OTHER_LIMITS), float),
    "whole_animals": "Int64",
}
_TREND_TYPES: dict[str, Any] = {
    **dict.fromkeys(("first_year", "last_year"), "Int64"),
    **dict.fromkeys(("trend", "standard_error"), float),
}


def _limits(rows: Iterable[Limit]) -> pd.DataFrame:
    columns = list(Limit.__dataclass_fields__)
    return pd.DataFrame(map(vars, rows), columns=columns).astype(_LIMIT_TYPES)


def _trend(area: Area) -> dict[str, Any]:
    trend = area.evidence.trend
    return {
        "area": area.name,
        "first_year": trend and trend.first_year,
        "last_year": trend and trend.last_year,
        "trend": trend and trend.slope,
        "standard_error": trend and trend.error,
        "status_low": area.evidence.status[0],
        "status_high": area.evidence.status[1],
    }
