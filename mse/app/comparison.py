"""Answers side by side, with the inputs in which they differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mse.app.form import CHOICES, LABELS, NUMBERS, TABLES
from mse.app.question import Answer, Asked

Rows = dict[str, list[str]]  # by label, a cell for each answer

_MOST_ROWS = 4  # of a table that are listed where they differ; beyond that they are counted
_ABSENT = "–"


@dataclass(frozen=True)
class Comparison:
    """`results` has every row of the answers, and `inputs` only those that are not all alike."""

    results: Rows
    inputs: Rows


def compare(answered: Sequence[tuple[Asked, Answer]]) -> Comparison:
    questions = [asked for asked, _ in answered]
    inputs = _unlike(_side_by_side([_inputs(*pair) for pair in answered]))
    for table in TABLES:
        inputs |= _tables(table, questions)
    return Comparison(_side_by_side([answer.results for _, answer in answered]), inputs)


def _side_by_side(columns: Sequence[Mapping[str, str]]) -> Rows:
    labels = dict.fromkeys(label for column in columns for label in column)
    return {label: [column.get(label, _ABSENT) for column in columns] for label in labels}


def _unlike(rows: Rows) -> Rows:
    return {label: cells for label, cells in rows.items() if len(set(cells)) > 1}


def _inputs(asked: Asked, answer: Answer) -> dict[str, str]:
    """An empty box counts as the figure that was used for it, which other inputs may have moved."""
    form = asked.form
    shown = {LABELS["title"]: form.options["title"] or _ABSENT}
    for name, choices in CHOICES.items():
        shown[LABELS[name]] = choices[form.choices[name]]
    if form.options["stock_status"] is None:  # its list is hidden, or makes no difference
        del shown[LABELS["stock_status"]]
    for name, number in NUMBERS.items():
        value = form.numbers[name]
        if value is None:
            value = answer.used.get(name)
        if value is not None:
            shown[LABELS[name]] = f"{number.written(value)} {number.unit}".strip()
    return shown


def _tables(table: str, questions: Sequence[Asked]) -> Rows:
    """Tables are compared by the figures that were read from them, whatever their names."""
    readings = [asked.readings.tables.get(table) for asked in questions]
    unlike = _unlike(_side_by_side([reading.figures if reading else {} for reading in readings]))
    if not unlike:
        return {}
    summaries = []
    for reading in readings:
        if reading is None:
            summaries.append("None")
        elif reading.name == TABLES[table]:  # it was typed
            summaries.append(reading.summary)
        else:
            summaries.append(f"{reading.name}: {reading.summary}")
    if len(unlike) > _MOST_ROWS:
        return {f"{TABLES[table]} ({len(unlike):,} rows differ)": summaries}
    rows = {f"{TABLES[table]}, {label}": unlike[label] for label in sorted(unlike)}
    return {TABLES[table]: summaries} | rows
