"""The brief's tables as rows of text, with the headings first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mse.reporting.advice.answers import HORIZONS, Answers
from mse.reporting.advice.sentences import cut, doubt, interval, percent
from mse.reporting.words import animals, scenario_phrase

Rows = list[list[str]]


def start_label(answers: Answers, scenario: str, subpopulation: int) -> str:
    """Which stock a panel or table is of, and where it starts."""
    name, change = answers.stock_name(subpopulation), answers.changes[scenario]
    status = f"{percent(answers.statuses[scenario])} of K"
    label = f"{name}, if now at {status}" if name else f"If the stock is now at {status}"
    return label if change == "base" else f"{label}, with {scenario_phrase(change)}"


def limits(answers: Answers) -> Rows:
    """Each limit as advised, and under each doubt."""
    areas, recent = len(answers.data) > 1, answers.recent_bycatch is not None
    rows = [
        [
            "Limit, in animals a year",
            *["Area"] * areas,
            "Limit",
            "95 % interval",
            "Tuned value",
            *["Cut needed"] * recent,
        ]
    ]
    for table in (answers.limits, answers.doubts):
        for row in table.itertuples():
            found = not np.isnan(row.limit)
            needed = "–" if not found else cut(row.cut) if row.cut > 0 else "none"
            rows.append(
                [
                    f"{row.procedure}, as assumed"
                    if table is answers.limits
                    else doubt(answers, row.procedure),
                    *[str(row.area)] * areas,
                    animals(row.limit) if found else "none would do",
                    interval(row) or "–",
                    "–" if np.isnan(row.value) else f"{row.value:.4g}",
                    *[needed] * recent,
                ]
            )
    return rows


def _abundance(cell: Any) -> str:
    shares = f"({percent(cell['of_today'])}; {percent(cell['of_no_bycatch'])})"
    return f"{cell['abundance']:,.0f}\n{shares}"


def projections(answers: Answers, scenarios: Sequence[str]) -> Iterator[tuple[str, Rows]]:
    """For each scenario and subpopulation: a caption, and each course's abundance over time."""
    for scenario in scenarios:
        own = answers.projections[answers.projections["scenario"] == scenario]
        ahead = [years for years in HORIZONS if years in set(own["years_ahead"])]
        for stock, table in own.groupby("subpopulation"):
            cells = table.set_index(["procedure", "years_ahead"])
            last = ahead[-1] if ahead else 0
            rows = [["", *(f"After {years} years" for years in ahead), "Extinct", "Objective"]]
            verdicts = answers.objectives.query("scenario == @scenario and subpopulation == @stock")
            for name, label in answers.courses.items():
                verdict = (
                    verdicts[verdicts["procedure"] == name]
                    .sort_values(["met", "probability"])
                    .iloc[0]
                )
                close = "only just " * bool(
                    verdict["lower"] < verdict["required"] < verdict["upper"]
                )
                outcome = close + ("met" if verdict["met"] else "missed")
                alike = answers.aim(name) == answers.aim(answers.recommended[0])
                outcome += "" if alike else f": {verdict['objective']}"
                rows.append(
                    [
                        label,
                        *(_abundance(cells.loc[name, years]) for years in ahead),
                        percent(cells.loc[name, last]["extinct"]),
                        f"{outcome}\n({verdict['probability']:.2f})",
                    ]
                )
            today = table.loc[table["years_ahead"] == 0, "abundance"].iloc[0]
            yield (
                f"{start_label(answers, scenario, stock)}: {today:,.0f} animals in {answers.year}",
                rows,
            )


PROJECTION_KEY = (
    "Median abundance, and in brackets its share of today's and of that with no bycatch. Extinct "
    "is the chance of dying out by the last of these years. The last column has the chance of "
    "meeting the objective."
)


def data(answers: Answers) -> Iterator[tuple[str, Rows]]:
    """What was read, for each area."""
    for area in answers.data:
        surveys = dict(
            zip(area["survey_years"], zip(area["estimates"], area["cvs"], strict=True), strict=True)
        )
        bycatch = dict(zip(area["bycatch_years"], area["bycatch"], strict=True))
        rows = [["Year", "Estimate", "CV", "Bycatch"]]
        for year in sorted({*surveys, *bycatch}):
            survey = (
                [f"{surveys[year][0]:,.10g}", f"{surveys[year][1]:.3g}"]
                if year in surveys
                else ["", ""]
            )
            rows.append([str(year), *survey, f"{bycatch[year]:,.6g}" if year in bycatch else ""])
        yield area["area"] or "", rows
