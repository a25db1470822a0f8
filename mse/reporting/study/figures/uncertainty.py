"""The share of the variance in final status that each uncertain setting accounts for."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from mse.reporting.lettering import shortened, width_of
from mse.reporting.study.figures.drawing import Drawing, Look, looks
from mse.reporting.study.figures.intervals import TARGET_LINE
from mse.reporting.study.figures.sheet import MARGIN, WIDTH, FigureSheet
from mse.reporting.words import capitalised, sentences, setting_phrase

if TYPE_CHECKING:
    from mse.reporting.study.design import Design
    from mse.reporting.study.uncertainty import Ranking

NAME = "uncertainty"
_MOST_SETTINGS = 8


def drawings(design: Design, rankings: list[Ranking]) -> Iterator[Drawing]:
    if rankings:
        note = sentences(
            design.holding(),
            f"From {design.replicates:,} replicates",
            "The dashed line is the noise floor: a hollow bar, short of it, may be chance",
        )
        procedures = looks(design, [ranking.procedure for ranking in rankings])
        yield Drawing(
            name=NAME,
            caption="How much of the variation in final status each uncertain setting accounts "
            "for. Those with the longest bars are the most worth measuring.",
            draw=functools.partial(_draw, rankings, procedures, note),
        )


def _draw(rankings: list[Ranking], procedures: list[Look], note: str) -> Figure:
    count = min(len(rankings[0].effects), _MOST_SETTINGS)
    names = {e.key: capitalised(setting_phrase(e.key)) for e in rankings[0].effects}
    left = MARGIN + 0.12 + max(width_of(name, 7.5) for name in names.values())
    width, height = WIDTH - left - 0.25, 0.18 * count + 0.05
    body = len(rankings) * (height + 0.3) + 0.48
    sheet = FigureSheet(body, note)
    for number, (ranking, look) in enumerate(zip(rankings, procedures, strict=True)):
        top, effects = number * (height + 0.3) + 0.25, ranking.effects[:count]
        axes = sheet.panel(left, top, width, height)
        faces = [look.colour if effect.clear else "white" for effect in effects]
        shares = [100 * effect.share for effect in effects]
        axes.barh(range(count), shares, 0.66, color=faces, edgecolor=look.colour, lw=0.7)
        axes.axvline(100 * ranking.floor, **TARGET_LINE)
        axes.set_yticks(range(count), [names[effect.key] for effect in effects])
        axes.set(xlim=(0, 100), ylim=(count - 0.45, -0.55))
        axes.tick_params(labelbottom=number == len(rankings) - 1)
        title = ", ".join(filter(None, (look.label, ranking.subpopulation)))
        sheet.text(left, top - 0.1, shortened(title, width * 0.85, 8), ha="left", weight="bold")
    sheet.text(left + width / 2, body - 0.2, "Share of the variance in final status (%)")
    return sheet.figure
