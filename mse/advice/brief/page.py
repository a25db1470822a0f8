"""The report of advice: a page that stands alone, then what lies behind it."""

from __future__ import annotations

import datetime
from pathlib import Path

from mse.advice.answers import Answers
from mse.advice.brief import caveats, figures, tables
from mse.advice.brief.view import Brief
from mse.drawing import views
from mse.drawing.page import write_page
from mse.running.workers import Workers

_MOST_SCENARIOS = 60  # with a table each


def write_brief(answers: Answers, brief: Brief, folder: Path, workers: Workers) -> None:
    """Draw the figures into the folder's `figures`, and write `report.html`."""
    record = answers.record
    pictures, failures = views.pictures(figures.views_of(answers), folder / "figures", workers)
    others = [
        one.name
        for one in record.scenarios
        if one.name not in answers.shown and one.change not in answers.roles.declines
    ]
    made = datetime.date.today()
    if record.finished:
        made = datetime.datetime.fromisoformat(record.finished).date()
    write_page(
        folder / "report.html",
        Path(__file__).with_name("brief.html"),
        title=brief.title,
        brief=brief,
        date=f"{made.day} {made:%B %Y}",
        several=len(answers.areas) > 1,
        pictures=pictures,
        failures=failures,
        other_projections=list(tables.projections(answers, others[:_MOST_SCENARIOS])),
        scenarios_left_out=max(len(others) - _MOST_SCENARIOS, 0),
        stocks_left_out=max(answers.stocks - figures.MOST_STOCKS, 0),
        data=tables.data(answers),
        has_cla=any(record.procedure(name).kind == "cla" for name in answers.roles.procedures),
        species_source=caveats.species_source(answers),
        has_study_file=(folder / "study.toml").is_file(),
        seed=record.seed,
    )
