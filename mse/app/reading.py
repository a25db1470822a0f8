"""Reading the page's tables, with a list to pick from wherever the reader will not choose."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mse.app.form import Given
from mse.errors import InputError

_MOST_ROWS = 500  # that are shown
_ROLES = {"cv": "CV", "se": "standard error", "lower": "lower bound", "upper": "upper bound"}
_CURE = re.compile(r'(?m)([^.\n]*): (\{"file": .*"columns": .*\})$')
_Effect = tuple[str, str, list[str]]  # "columns" or "where", the role or heading, and its values


@dataclass(frozen=True)
class Pick:
    """A question about a table. `options` has the label of each answer."""

    key: str
    question: str
    options: dict[str, str]
    reason: str = ""
    several: bool = False
    unpicked: str = "Choose…"


@dataclass
class Reading:
    """What came of a table. `source` is what `mse.advise` takes, or None if it was not read."""

    source: dict[str, Any] | None = None
    picks: list[tuple[Pick, list[str]]] = field(default_factory=list)  # each with its answer
    error: str = ""
    summary: str = ""
    rows: list[list[str]] = field(default_factory=list)  # the headings first
    notes: list[str] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)  # all that was read, by area and year


def read_tables(tables: dict[str, Given]) -> dict[str, Reading]:
    """Each table, as far as its picks settle it."""
    readings = {name: Reading() for name in tables}
    for name, given in tables.items():
        try:
            _read(name, given, readings[name])
        except InputError as error:
            readings[name].error = in_page_terms(str(error), [given])
    return readings


def in_page_terms(message: str, tables: Iterable[Given]) -> str:
    """A message with the user's own names for the tables, and no advice about commands."""
    message = re.sub(r" \(`mse limit` and [^)]*\)", "", _CURE.sub("", message)).strip()
    for given in tables:
        message = message.replace(f"{given.path}#", f"{given.name}, sheet ")
        for spelling in (str(given.path), given.path.name):
            message = message.replace(spelling, given.name)
    return message


def _read(name: str, given: Given, reading: Reading) -> None:
    """Ask the reader again after each pick. So a pick counts only while its question is asked."""
    from mse.tables import read_abundance, read_bycatch

    def answer(pick: Pick) -> list[str]:
        chosen = [one for one in pick.options if one in given.picks.get(pick.key, ())]
        chosen = chosen if pick.several else chosen[:1]
        reading.picks.append((pick, chosen))
        return chosen

    source: dict[str, Any] = {"file": str(given.path), "columns": {}, "where": {}}
    if len(sheets := _sheets(given)) > 1:
        for sheet in answer(Pick("sheet", "Which sheet?", sheets, unpicked="The one that fits")):
            source["file"] = f"{given.path}#{sheet}"
    while True:
        try:
            series = read_abundance(source) if name == "abundance" else read_bycatch(source)
            break
        except InputError as stop:
            pick, effects = _question(stop, given, source["columns"])
            if not effects or any(pick.key == asked.key for asked, _ in reading.picks):
                raise
        if not (chosen := answer(pick)):
            return
        part, subject, _ = effects[chosen[0]]
        source[part][subject] = [value for one in chosen for value in effects[one][2]]
    reading.source = source
    _describe(series, reading, given)


def _question(
    stop: InputError, given: Given, settled: dict[str, list[str]]
) -> tuple[Pick, dict[str, _Effect]]:
    """The ways to settle a reader's stop, and what each adds to the columns `settled` so far."""
    from mse.tables import RivalColumns, RivalRows

    message = str(stop)
    reason = in_page_terms(message.split(" Say which")[0].split("\n")[0], [given])
    options: dict[str, str] = {}
    effects: dict[str, _Effect] = {}
    if isinstance(stop, RivalColumns):
        options = {name: f"{name} ({', '.join(values)})" for name, values in stop.rivals.items()}
        options |= {"none": "None of these"} if stop.optional else {}
        effects = {name: ("columns", stop.role, [name]) for name in options}
        question = f"Which column holds the {_ROLES.get(stop.role, stop.role)}?"
        question += " Tick one, or separate parts to add up." * stop.several
        return Pick(f"columns:{stop.role}", question, options, reason, stop.several), effects

    key, question = "", "How should it be read?"
    if isinstance(stop, RivalRows):
        key, question = f"where:{stop.heading}", "Which rows are meant?"
        options = {value: f"Those whose '{stop.heading}' is {value}" for value in stop.values}
        effects = {value: ("where", stop.heading, [value]) for value in options}
    for words, option in _CURE.findall(message):  # other cures, as they would be typed in Python
        for role, named in json.loads(option)["columns"].items():
            headings = named if isinstance(named, list) else [named]
            if headings in (["HEADING"], settled.get(role)):
                continue
            value = f"{role}={headings}"
            options[value] = (
                f"All rows, {words[:1].lower()}{words[1:]}"
                if isinstance(stop, RivalRows)
                else f"Take '{headings[-1]}' as the {_ROLES.get(role, role)}"
            )
            effects[value] = "columns", role, headings
    return Pick(key or " ".join(options), question, options, reason), effects


def _sheets(given: Given) -> dict[str, str]:
    from mse.files.workbook import is_workbook, workbook_grids

    content = given.path.read_bytes()
    grids = workbook_grids(content, given.path, None) if is_workbook(content) else []
    names = (grid.source.removeprefix(f"{given.path}#") for grid in grids)
    return {name: name for name in names if not re.search(r"[/\\]", name)}  # it ends a path


def _describe(series: list[Any], reading: Reading, given: Given) -> None:
    surveys, named = hasattr(series[0], "estimates"), series[0].area is not None
    rows = [
        [*[one.area] * named, str(year)]
        + (
            [f"{one.estimates[row]:,.10g}", f"{one.cvs[row]:.3g}"]
            if surveys
            else [f"{round(one.bycatch[row], 4):,.10g}"]
        )
        for one in series
        for row, year in enumerate(one.years)
    ]
    for row in rows:
        figures = f"{row[-2]} (CV {row[-1]})" if surveys else row[-1]
        reading.figures[" ".join(row[: 1 + named])] = figures
    headings = [*["Area"] * named, "Year", *(["Estimate", "CV"] if surveys else ["Bycatch"])]
    years = sorted({int(year) for one in series for year in one.years})
    count, unit = (len(rows), "survey") if surveys else (len(years), "year")
    reading.summary = (
        f"{count:,} {unit}{'s' * (count > 1)}, "
        + (f"{years[0]}–{years[-1]}" if len(years) > 1 else f"in {years[0]}")
        + f", in {len(series)} areas" * (len(series) > 1)
    )
    reading.rows = [headings, *rows[:_MOST_ROWS]]
    notes = [
        *series[0].notes,
        *[f"the first {_MOST_ROWS} rows are shown"] * (len(rows) > _MOST_ROWS),
    ]
    if (sheet := series[0].source.removeprefix(f"{given.path}#")) != series[0].source:
        notes.insert(0, f"read from the sheet '{sheet}'")
    reading.notes = [in_page_terms(note, [given]) for note in notes]
