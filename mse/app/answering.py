"""One call of `mse.advise`, and what the page shows and offers of it."""

from __future__ import annotations

import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mse
from mse._progress import progress
from mse.app.page import part

if TYPE_CHECKING:
    from mse.reporting.advice.advice import Advice

ROUGH_REPLICATES = 200
_ROUGH: dict[str, Any] = {"replicates": ROUGH_REPLICATES, "doubts": False, "ends_only": True}


@dataclass(frozen=True)
class Answer:
    """What is kept of a piece of advice.

    Attributes:
        id: The name of the folder that has its figures and downloads.
        html: Its part of the page.
        used: The values that it took for boxes that may be left empty, by input.
        results: Its main figures by label, to stand beside those of other answers.
    """

    id: str
    html: str
    used: dict[str, float]
    results: dict[str, str]


def answer(question: dict[str, Any], rough: bool, folder: Path) -> Answer:
    """The figures, and unless `rough` the downloads, go in `folder`."""
    lighter = _ROUGH if rough else {}
    in_parallel = not rough and question["procedure"] != "pbr"  # PBR ends before workers start
    try:
        advice = mse.advise(
            **question | lighter,
            out=folder / "results",
            jobs=None if in_parallel else 1,
            report=False,
        )
        names = ["projection", "delay"] + ["limit-over-time"] * (not rough)
        with progress("Drawing", len(names) + (not rough)) as advance:
            if rough:
                for name in names:
                    _draw(advice, name, folder)
                    advance(1)
            else:
                shutil.copy(mse.report(advice.folder, jobs=1), folder)
                for name in names:
                    shutil.copy(advice.folder / "figures" / f"{name}.svg", folder)
                advance(len(names))
                _write_tables(advice, folder / "tables.xlsx")
                _write_study(advice, folder / "study.zip")
        shown = _shown(advice, names)
        html = part("answer.html", **shown, rough=rough, folder=folder.name)
        return Answer(
            folder.name, html.replace(" %", "\N{NO-BREAK SPACE}%"), shown["used"], shown["results"]
        )
    finally:
        shutil.rmtree(folder / "results", ignore_errors=True)


def _draw(advice: Advice, name: str, folder: Path) -> None:
    from mse.reporting.style import house_style

    with house_style():
        figure = advice.figure(name)
        if layout := figure.get_layout_engine():  # or saving would draw it all twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(folder / f"{name}.svg")


def _write_tables(advice: Advice, path: Path) -> None:
    from mse.files.writing import frame_batches, write_workbook

    results = advice.results
    sheets = {"limits": advice.limits, "doubts": advice.doubts, "projections": advice.projections}
    sheets |= {name: results.read(name) for name in ("tuning", "summary", "objectives")}
    sheets["trajectories"] = results.read("trajectories", procedure=list(advice._answers.courses))
    write_workbook({name: frame_batches(frame) for name, frame in sheets.items()}, path)


def _write_study(advice: Advice, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (advice.folder / "study.toml", *sorted((advice.folder / "data").iterdir())):
            archive.write(file, file.relative_to(advice.folder))


def _shown(advice: Advice, figures: list[str]) -> dict[str, Any]:
    from mse.reporting.advice import sentences, tables
    from mse.reporting.advice.figures import CAPTIONS

    answers, manifest = advice._answers, advice.results.manifest
    settings, statuses = manifest["settings"], sentences.tuned_statuses(answers)
    recommended = advice.limits[advice.limits["procedure"] == answers.recommended[0]]
    if recommended["limit"].isna().any():
        raise mse.InputError(advice.conclusions[0])
    used = {
        "status_low": min(statuses),
        "status_high": max(statuses),
        "growth": settings["population.max_growth_rate"],
        "survey_interval": settings["survey.interval"],
        "survey_cv": settings["survey.cv"],
    }
    return {
        "title": manifest["title"],
        "year": answers.year,
        "replicates": manifest["replicates"],
        "headlines": [
            {
                "area": row.area if isinstance(row.area, str) else "",
                "limit": sentences.animals(row.limit),
                "recent": None
                if advice.recent_bycatch is None
                else f"{row.recent_bycatch:,.{int(row.recent_bycatch < 10)}f}",
                "cut": sentences.cut(row.cut) if row.cut > 0 else "",
            }
            for row in recommended.itertuples()
        ],
        "conclusions": advice.conclusions,
        "warnings": [text for text in advice.warnings if "this is rough" not in text],
        "assumptions": advice.assumptions,
        "limits": tables.limits(answers),
        "projections": list(tables.projections(answers, answers.shown)),
        "projection_key": tables.PROJECTION_KEY,
        "captions": {name: CAPTIONS[name] for name in figures},
        "used": used,
        "results": {
            f"Limit, {row.procedure}": sentences.animals(row.limit)
            for row in advice.limits.itertuples()
        },
    }
