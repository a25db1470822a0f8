"""One piece of advice, and what the page shows and offers of it."""

from __future__ import annotations

import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from mse._progress import DRAWING, progress
from mse.advice.brief import figures, numbers
from mse.advice.brief.view import Brief
from mse.advice.question import question_of
from mse.advice.result import Advice
from mse.advice.stock import from_counts
from mse.advice.stock_advice import advise_on
from mse.advice.study import FILES
from mse.api import report
from mse.app.page import part
from mse.app.question import Answer, Asked
from mse.biology.species_file import load_species
from mse.drawing.style import write_figure
from mse.drawing.views import drawn
from mse.drawing.words import animals, capitalised, listed
from mse.files.writing import frame_batches, write_workbook
from mse.messages import collected
from mse.stock.stock import stock_of

_ROUGH: dict[str, Any] = {"replicates": 200, "doubts": False, "ends_only": True}
_ROUGH_FIGURES = ("trend", "projection")
_FINDINGS = {
    "unexplained-decline": "an unexplained fall",
    "decline": "a fall",
    "fast-growth": "growth too fast to be true",
    "high-last-survey": "a last survey too high",
    "out-of-reach": "an objective out of reach",
}


def answer(asked: Asked, rough: bool, folder: Path) -> Answer:
    """The figures, and unless `rough` the downloads, go in `folder`."""
    form, readings = asked.form, asked.readings
    question = question_of(**(form.options | _ROUGH if rough else form.options))
    seen, seen_cv = form.numbers["seen"], form.numbers["seen_cv"]
    in_parallel = not rough and "cla" in question.kinds  # PBR ends before workers could start
    try:
        advice = advise_on(
            from_counts(stock_of(readings.surveys, readings.takes), seen, seen_cv),
            load_species(form.choices["species"]),
            question,
            told=[note for reading in readings.tables.values() for note in reading.notes],
            out=folder / "results",
            jobs=None if in_parallel else 1,
            report=False,
        )
        with progress(DRAWING, 1), collected() as told:
            captions = _sketch(advice, folder) if rough else _publish(advice, folder)
    finally:
        shutil.rmtree(folder / "results", ignore_errors=True)

    brief = advice.brief
    html = part(
        "answer.html",
        brief=brief,
        advised=[row for row in brief.limits if row.recommended],
        numbers=numbers,
        animals=animals,
        warnings=brief.warnings + [one for one in told if one.code == "figure-failed"],
        headings=figures.HEADINGS,
        captions=captions,
        rough=rough,
        folder=folder.name,
    )
    used = {name: value for name, value in brief.used.items() if value is not None}
    return Answer(folder.name, html, used, _results(brief))


def _sketch(advice: Advice, folder: Path) -> dict[str, str]:
    """Draw the main figures, and give their captions."""
    captions = {}
    for view in advice.views():
        if view.name in _ROUGH_FIGURES:
            with suppress(Exception):  # it must not cost the answer, and the full one will say why
                drawing = view.drawing()
                write_figure(drawn(drawing.draw), folder / f"{view.name}.svg", 100)
                captions[view.name] = drawing.caption
    return captions


def _publish(advice: Advice, folder: Path) -> dict[str, str]:
    """Write the downloads and the report's figures, and give their captions."""
    shutil.copy(report(advice.folder, jobs=1), folder)
    captions = {}
    for view in advice.views():
        if (image := advice.folder / "figures" / f"{view.name}.svg").exists():
            shutil.copy(image, folder)
            captions[view.name] = view.drawing().caption

    names = ("limits", "doubts", "trends", "projections")
    sheets = {name: getattr(advice, name) for name in names}
    for name in ("tuning", "summary", "objectives", "trajectories"):
        sheets[name] = advice.results.read(name)
    batches = {name: frame_batches(frame) for name, frame in sheets.items()}
    write_workbook(batches, folder / "tables.xlsx", opening=advice.brief.sheet())

    with zipfile.ZipFile(folder / "study.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in FILES:
            if (advice.folder / name).exists():
                archive.write(advice.folder / name, name)
    return captions


def _results(brief: Brief) -> dict[str, str]:
    results: dict[str, str] = {}
    for advised in (row for row in brief.limits if row.recommended):
        area = advised.area
        own = {"Limit, in animals a year": animals(advised.limit), "Set by": advised.procedure}
        others = {
            "If the decline stops": advised.limit_if_decline_stops,
            "With no bias": advised.unbiased_limit,
            "Official limit": advised.official_limit,
        }
        for row in brief.limits:
            if row.area == area and not row.recommended:
                others[f"{row.procedure} limit, not advised"] = row.limit
        own |= {label: animals(limit) for label, limit in others.items() if limit is not None}
        if advised.recent_bycatch is not None and advised.verdict:
            own["Recent bycatch"] = numbers.deaths(advised.recent_bycatch)
            own["Against the limit"] = advised.verdict.capitalize()
            own["Cut needed"] = numbers.cut(advised.cut) if advised.cut else "–"
        if advised.chance_above is not None:
            own["Chance that it is above"] = numbers.percent(advised.chance_above)
        codes = [one.code for one in brief.findings if one.area == advised.area]
        if "unexplained-decline" in codes and "decline" in codes:  # they are one fall
            codes.remove("decline")
        if found := [text for code, text in _FINDINGS.items() if code in codes]:
            own["Beware of"] = capitalised(listed(found))
        results |= {f"{area}: {label}" if area else label: text for label, text in own.items()}
    return results
