"""The share of the variance in final status that each uncertain setting accounts for."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mse.drawing.lettering import shortened, wrapped
from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import capitalised, sentences
from mse.errors import InputError
from mse.reporting.study import uncertainty
from mse.reporting.study.design import Design
from mse.reporting.study.figures.looks import TARGET_LINE, ProcedureLook
from mse.reporting.study.figures.selection import FigureSelection, frame_of
from mse.reporting.study.figures.sheet import (
    BOLD,
    MARGIN,
    RIGHT,
    SIZE,
    TICKS,
    FigureSheet,
    Frame,
    numbers,
    room_in,
    round_ticks,
    tallest,
    text_height,
    widest,
)
from mse.reporting.study.uncertainty import Ranking
from mse.reporting.words import setting_phrase

if TYPE_CHECKING:
    import pandas as pd

NAME = "uncertainty"
_MOST_SETTINGS = 8


def views(design: Design, rankings: Sequence[Ranking]) -> Iterator[View]:
    if rankings:
        yield View(NAME, functools.partial(drawing, design))


def drawing(design: Design, choices: Choices) -> Drawing:
    selection = FigureSelection(design, choices)
    procedures = selection.procedures(design.shown[: uncertainty.MOST_PROCEDURES])
    rankings = uncertainty.rankings(design, selection.scenario(), procedures)
    if not rankings:
        raise InputError("with these choices, no uncertain setting moves final status")
    keys = [effect.key for effect in rankings[0].effects]
    names = {key: choices.label(key, capitalised(setting_phrase(key))) for key in keys}
    note = sentences(
        selection.facts([selection.scenario()]),
        f"From {design.replicates:,} replicates",
        "The dashed line is the noise floor: a hollow bar, short of it, may be chance",
    )
    looks = selection.looks([ranking.procedure for ranking in rankings])
    axis = choices.label("x", "Share of the variance in final status (%)")
    return Drawing(
        caption=sentences(
            "How much of the variation in final status each uncertain setting accounts for. Those "
            "with the longest bars are the most worth measuring",
            note,
        ),
        data=functools.partial(_table, rankings),
        draw=functools.partial(_draw, rankings, looks, names, axis, frame_of(choices, note)),
    )


def _table(rankings: Sequence[Ranking]) -> pd.DataFrame:
    import pandas as pd

    rows = [
        (ranking.name, ranking.subpopulation, effect.key, effect.share, ranking.floor)
        for ranking in rankings
        for effect in ranking.effects[:_MOST_SETTINGS]
    ]
    return pd.DataFrame(rows, columns=["procedure", "subpopulation", "setting", "share", "floor"])


def _draw(
    rankings: list[Ranking],
    looks: list[ProcedureLook],
    names: dict[str, str],
    axis: str,
    frame: Frame,
    format: Format,
) -> HouseFigure:
    room, count = room_in(format), min(len(names), _MOST_SETTINGS)
    names = {key: wrapped(name, 0.4 * room, SIZE, 3) for key, name in names.items()}
    left = MARGIN + 0.1 + widest(list(names.values()))
    width, height = room - left - RIGHT, (tallest(list(names.values())) + 0.04) * count + 0.05
    axis, ticks = wrapped(axis, width, SIZE, 3), round_ticks(0, 100, width / 0.5)
    bottom = len(rankings) * (height + 0.3) - 0.05 + TICKS
    sheet = FigureSheet(format, bottom + text_height(axis) + 0.08, frame)
    for number, (ranking, look) in enumerate(zip(rankings, looks, strict=True)):
        top, effects = number * (height + 0.3) + 0.25, ranking.effects[:count]
        axes = sheet.panel(left, top, width, height)
        faces = [look.colour if effect.clear else "white" for effect in effects]
        shares = [100 * effect.share for effect in effects]
        axes.barh(range(count), shares, 0.66, color=faces, edgecolor=look.colour, lw=0.7)
        axes.axvline(100 * ranking.floor, **TARGET_LINE)
        axes.set_yticks(range(count), [names[effect.key] for effect in effects])
        axes.set_xticks(ticks, numbers(ticks) if ranking is rankings[-1] else [])
        axes.set(xlim=(0, 100), ylim=(count - 0.45, -0.55))
        title = ", ".join(filter(None, (look.label, ranking.subpopulation)))
        sheet.heading(left, top - 0.16, shortened(title, BOLD * width, SIZE))
    sheet.text(left + width / 2, bottom, axis, va="top")
    return sheet.figure
