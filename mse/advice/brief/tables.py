"""The brief's tables, as text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mse.advice.answers import HORIZONS, Answers, Limit
from mse.advice.brief.numbers import cut, interval, percent
from mse.advice.brief.sentences import compared
from mse.advice.roles import doubt_words
from mse.advice.terms import Area
from mse.drawing.words import animals
from mse.reporting.words import label_phrase
from mse.stock.findings import in_area
from mse.studies.values import BASE

LIMITS_KEY = (
    "Only the first row is advice. For each doubt the rule's setting was found afresh with that "
    "doubt true. Limits are rounded down. An interval covers only the luck of the simulated "
    "futures, the least of the doubts."
)
PROJECTION_KEY = (
    "The median number of animals, and in brackets its share of today's and of that with no "
    "bycatch. Extinct is the chance of dying out by the last of these years. The last column has "
    "the chance of meeting the objective. Every course takes the data as given."
)


@dataclass(frozen=True)
class TextTable:
    """`rows` has the headings first. A cell may have a second, lesser line."""

    caption: str
    rows: list[list[str]]


def start_label(answers: Answers, scenario: str, stock: int) -> str:
    """Which stock a panel or table is of, and where it starts."""
    name, change = answers.stock_name(stock), answers.record.scenario(scenario).change
    status = f"{percent(answers.statuses.at[scenario, stock])} of K"
    label = f"{name}, if now at {status}" if name else f"If the stock is now at {status}"
    if change == BASE:
        return label
    return f"{label}, with {label_phrase(answers.record.label(change))}"


def _lines(answers: Answers) -> Iterator[tuple[str, list[Limit]]]:
    """Each advised procedure followed by its doubts, any other tuning, and the official rule."""
    advised, others = answers.roles.procedures, dict(answers.limits)
    for name in dict.fromkeys([answers.leading.name, *advised]):
        role = "as advised" if name == answers.leading.name else "for comparison"
        yield f"{name}, {role}", others.pop(name)
        start = "If" if len(advised) == 1 else f"{name} if"
        if answers.falling:
            yield f"{start} the decline stops", answers.if_stopped[name]
            if set(answers.falling) & set(answers.tuned_areas(name)):
                start += " it stops, and"
        for label, doubt in answers.doubts[name].items():
            yield f"{start} {doubt_words(doubt)}", others.pop(label)
    for name, rows in others.items():
        yield f"{name}, tuned to {' and '.join(map(str, answers.aims(name)))}", rows
    if answers.official_rows:
        yield "PBR with the official default", answers.official_rows


def _figure(row: Limit) -> str:
    return "none would do" if math.isnan(row.limit) and row.parameter else animals(row.limit)


def _setting(rows: list[Limit]) -> str:
    values = dict.fromkeys(f"{row.value:.4g}" for row in rows if not math.isnan(row.value))
    return "; ".join(values) or "–"


def _cut_needed(row: Limit) -> str:
    if row.cut is None or math.isnan(row.limit):
        return "–"
    return cut(row.cut) if row.cut else "none"


def limits(answers: Answers) -> TextTable:
    """Each limit as advised, with no bias, under each doubt, and by the official rule."""
    lines = list(_lines(answers))
    title = "Limit, in animals a year"
    if len(answers.areas) > 1:
        rows = [[title, *(str(area.name) for area in answers.areas), "Setting"]]
        rows += [[label, *map(_figure, own), _setting(own)] for label, own in lines]
        return TextTable("", rows)
    rows = [[title, "Limit", "95 % interval", "Setting", "Cut needed"]]
    for label, (row,) in lines:
        rows.append([label, _figure(row), interval(row) or "–", _setting([row]), _cut_needed(row)])
    if answers.recent_bycatch is None:
        rows = [row[:-1] for row in rows]
    return TextTable("", rows)


def by_area(answers: Answers) -> TextTable:
    """The answer, with a line for each area."""
    lines = [_area_line(area, row) for area, row in answers.recommended]
    headings = [heading for heading in lines[0] if any(line[heading] != "–" for line in lines)]
    return TextTable("", [headings, *([line[key] for key in headings] for line in lines)])


def _area_line(area: Area, row: Limit) -> dict[str, str]:
    surveys, change = area.data.surveys, "–"
    if trend := area.evidence.trend:
        low, middle, high = (f"{round(100 * one, 1) + 0.0:+g}" for one in trend.yearly_change)
        change = f"{middle} ({low} to {high})"
    killed, limit = ("–", _figure(row)) if math.isnan(row.limit) else compared(row)
    return {
        "Area": str(area.name),
        "Limit": limit,
        "Recent bycatch": "–" if row.recent_bycatch is None else killed,
        "Verdict": row.verdict or "–",
        "Cut needed": _cut_needed(row) if row.cut else "–",
        "Latest survey": f"{surveys.estimates[-1]:,.0f} in {surveys.years[-1]}",
        "Trend, % a year (95 % interval)": change,
    }


def _abundance(cell: Any) -> str:
    shares = f"({percent(cell['of_today'])}; {percent(cell['of_no_bycatch'])})"
    return f"{cell['abundance']:,.0f}\n{shares}"


def _outcome(answers: Answers, name: str, verdicts: list[dict[str, Any]]) -> str:
    own = (row for row in verdicts if row["procedure"] == name)
    verdict = min(own, key=lambda row: (row["met"], row["probability"]))
    outcome = "met" if verdict["met"] else "missed"
    if verdict["lower"] < verdict["required"] < verdict["upper"]:
        outcome = f"only just {outcome}"
    if answers.aims(name) != answers.aims(answers.leading.name):
        outcome += f": {verdict['objective']}"
    return f"{outcome}\n({percent(verdict['probability'])})"


def projections(answers: Answers, scenarios: Sequence[str]) -> Iterator[TextTable]:
    """For each scenario and subpopulation, each course's abundance over time."""
    for scenario in scenarios:
        for stock in range(answers.stocks):
            table = answers.beside(answers.projections, scenario, stock)
            verdicts = answers.beside(answers.objectives, scenario, stock).to_dict("records")
            ahead = [years for years in HORIZONS if years in set(table["years_ahead"])]
            cells = {
                (row["procedure"], row["years_ahead"]): row for row in table.to_dict("records")
            }
            rows = [["", *(f"After {years} years" for years in ahead), "Extinct", "Objective"]]
            for name, label in answers.courses.items():
                if (name, 0) in cells:
                    rows.append(
                        [
                            label,
                            *(_abundance(cells[name, years]) for years in ahead),
                            percent(cells[name, max(ahead, default=0)]["extinct"]),
                            _outcome(answers, name, verdicts),
                        ]
                    )
            today = f"{table['abundance'].iloc[0]:,.0f} animals in {answers.year}"
            yield TextTable(f"{start_label(answers, scenario, stock)}: {today}", rows)


def data(answers: Answers) -> dict[str, str]:
    """What was read, by label, as running text: a long history would take pages as a table."""
    found = {}
    for area in answers.areas:
        own, where = area.data.surveys, in_area(area.name)
        found[f"Surveys{where}"] = "; ".join(
            f"{year}: {round(estimate, 2):,.10g} (CV {cv:.3g})"
            for year, estimate, cv in zip(own.years, own.estimates, own.cvs, strict=True)
        )
        if known := area.data.known:
            text = "; ".join(f"{year}: {round(n, 2):,.10g}" for year, n in known.by_year.items())
            if known.cv:
                text += f". The recent mean has a CV of {known.cv:.2g}"
            found[f"Bycatch{where}"] = text
    return found
