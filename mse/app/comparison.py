"""Answers side by side, with the inputs in which they differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mse.app.form import CHOICES, LABELS, NUMBERS, TABLES
from mse.app.page import part
from mse.app.question import Answer, Asked

Rows = dict[str, list[str]]  # by label, a cell for each answer

_MOST_ROWS = 4  # of a table that are listed where they differ; beyond that they are counted
_ABSENT = "–"


@dataclass(frozen=True)
class _Place:
    """An answer's column. It has a `number` once it is kept."""

    id: str
    number: int | None
    shown: bool


def comparison(
    answered: Mapping[str, tuple[Asked, Answer]], kept: Mapping[str, int], shown: str | None
) -> str:
    """That part of the page. `kept` numbers answers by their ids, and `shown` is an id too."""
    if not kept:
        return ""
    lost = [id for id in kept if id not in answered]
    in_order = sorted(kept.keys() & answered.keys(), key=kept.__getitem__)
    columns = [_Place(id, kept[id], id == shown) for id in in_order]
    if columns and shown and shown in answered and shown not in kept:
        columns.append(_Place(shown, None, True))
    pairs = [answered[column.id] for column in columns]
    inputs = _unlike(_side_by_side([_inputs(*pair) for pair in pairs]))
    for table in TABLES:
        inputs |= _tables(table, [asked for asked, _ in pairs])
    results = _side_by_side([answer.results for _, answer in pairs])
    return part("kept.html", columns=columns, results=results, inputs=inputs, lost=lost)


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
    del shown[LABELS["procedure"]]  # the results name the rule, which may not be the one asked for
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
