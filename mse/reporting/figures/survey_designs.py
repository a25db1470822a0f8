"""The limit against the survey design, for procedures tuned to each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mse.drawing.chart import Panel
from mse.drawing.marks import HATCHES, Columns
from mse.drawing.scales import Groups, Scale
from mse.drawing.views import Drawing, View
from mse.drawing.words import animals, capitalised, sentences
from mse.reporting.design import Design, Dimension
from mse.reporting.figures.selection import Selection, view
from mse.reporting.survey_designs import Designs, designs_of
from mse.reporting.words import settings_phrase
from mse.studies.values import text_of

NEEDS_NO_GRID = True
_MOST_FIGURES = 6


def _with_limits(design: Design) -> dict[str, Designs]:
    return {one.procedure: one for one in designs_of(design) if one.limits}


def views(design: Design) -> Iterator[View]:
    """A figure for each procedure that has a limit to show."""
    for number, name in enumerate(list(_with_limits(design))[:_MOST_FIGURES], 1):
        ending = "" if number == 1 else f"-{number}"
        yield view(design, "survey-designs", drawing, ending, procedure=name)


def drawing(selection: Selection) -> Drawing:
    choices, known = selection.choices, _with_limits(selection.design)
    designs = [*known.values()][choices.one("procedure", [*known]) or 0]
    settings = [tuning.tuned_for for tuning in designs.tunings]
    axes = [Dimension.of(k, k, {text_of(one[k]): one[k] for one in settings}) for k in settings[0]]
    place = choices.one("x", [one.key for one in axes])
    across = max(axes, key=lambda one: len(one.values)) if place is None else axes[place]
    others = [{k: v for k, v in one.items() if k != across.key} for one in settings]
    series = [capitalised(settings_phrase(one)) for one in others]
    names = list(dict.fromkeys(series))
    groups = [across.places.index(text_of(one[across.key])) for one in settings]
    top = max(np.nanmax(limits) for limits in designs.limits.values())
    x = Groups(selection.axis_title("x", across), across.labels, cells=True)
    y, panels = Scale(choices.label("y", "Animals a year"), 0, 1.1 * top or 1, padded=False), []
    for title, limits in designs.limits.items():
        values = np.full((len(names), 3, len(across.values)), np.nan)
        values[[*map(names.index, series)], :, groups] = limits
        values = values[: len(HATCHES)]
        texts = [[animals(limit) for limit in own] for own in values[:, 1]]
        mark = Columns(names=names[: len(HATCHES)], values=values, texts=texts)
        panels.append(Panel(x=x, y=y, mark=mark, title=title))
    missing = any(tuning.value is None for tuning in designs.tunings)
    note = sentences(
        designs.basis,
        "Black lines are 95 % Monte Carlo intervals",
        "A design is missing where no value meets the objective" if missing else "",
        f"{len(HATCHES)} of {len(names)} series are drawn" if names[len(HATCHES) :] else "",
    )
    subject = (
        f"The limit that each {designs.noun} allows, when {designs.procedure} is tuned to meet "
        "the same objective under each"
    )
    return Drawing(
        caption=sentences(subject, note),
        data=lambda: designs.rows,
        draw=selection.chart([[panels]], note, designs.procedure, least=2.0, height=1.8),
    )
