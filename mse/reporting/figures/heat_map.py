"""An outcome over two crossed settings, with a panel for each value of a third."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.chart import Panel
from mse.drawing.lettering import SMALL, width_of
from mse.drawing.marks import Cells
from mse.drawing.scales import Groups
from mse.drawing.views import Drawing, View
from mse.drawing.words import listed, number, percentage, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.design import Design
from mse.reporting.figures import quantities
from mse.reporting.figures.quantities import PROBABILITY, Plotted
from mse.reporting.figures.selection import Selection, sheets
from mse.reporting.words import delay_basis, last_year, setting_phrase, uncapitalised

_MOST_PROCEDURES = 3  # in one of the report's figures
_MOST_VALUES = 100  # along an axis


def views(design: Design) -> Iterator[View]:
    """Nothing unless `[grid]` crosses two or more settings."""
    if len(design.crossed) > 1:
        for name, show in (("heat-map", PROBABILITY), ("heat-map-status", "status")):
            yield from sheets(design, name, drawing, _MOST_PROCEDURES, show=show)


def _text(quantity: Plotted, value: float, required: float) -> str:
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "†"
    if quantity.name == PROBABILITY:  # rounded down, so that it never seems to pass
        digits = max(len(f"{required:g}") - 2, 2)
        return f"{math.floor(value * 10**digits + 1e-9) / 10**digits:.{digits}f}"
    if quantity.name.endswith("_status"):
        return f"{value:.2f}"
    return f"{value:.0f}" if quantity.is_delay else number(value, 2)


def _cells(quantity: Plotted, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Each row's `shade`, `text` and whether it is `failing`; and what three shades stand for.

    A short delay is no good if the stock then falls back, so such a cell is the worst of all.
    """
    values = quantity.values(rows)[1]
    texts = [_text(quantity, *pair) for pair in zip(values, rows["required"], strict=True)]
    fell = (rows["fell_back"].to_numpy() > 0.5) & np.isfinite(values) & quantity.is_delay
    finite = values[np.isfinite(values) & ~fell]
    worst, best = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    if quantity.is_delay or quantity.name == "recovery_year":
        worst, best = best, worst
        values = np.where(np.isinf(values) | fell, 2 * worst + 1, values)
    shades = np.clip((values - best) / (best - worst or -1.0) + 1, 0, 1)
    steps = [_text(quantity, value, 0.5) for value in np.linspace(worst, best, 3)]
    texts = [text + "*" * int(star) for text, star in zip(texts, fell, strict=True)]
    return rows.assign(shade=shades, text=texts, failing=(rows["met"] == 0) | fell), steps


def drawing(selection: Selection) -> Drawing:
    """Unless chosen, the settings with most values are the axes."""
    design, record = selection.design, selection.record
    ranked = sorted(design.crossed, key=lambda dimension: -len(dimension.values))
    given = [selection.asked(choice) for choice in ("x", "y", "panels")]
    x, y, panels = (one or selection.first_free(*ranked) for one in given)
    if not (x.key and y.key):
        raise InputError("a heat map needs two settings that are not held", place=(Option("hold"),))
    x, y = (selection.thinned(one, _MOST_VALUES) for one in (x, y))
    panels = selection.thinned(panels)
    procedures, stock = selection.procedures(design.shown), selection.subpopulation()
    rows = selection.rows(procedures, [stock], x=x, y=y, panel=panels)
    name, *others = quantities.chosen(selection, [PROBABILITY], procedures)
    if others:
        raise InputError("this figure takes only one", place=(Option("show"),))
    quantity = quantities.quantity(selection, name, rows)
    rows, steps = _cells(quantity, rows)
    notes = [selection.facts(rows), f"Each cell is {record.replicates:,} replicates"]
    if quantity.is_delay:
        notes.append(delay_basis(rows))
    if "†" in set(rows["text"]):
        end = last_year(record, selection.setting_values("years", rows))
        notes.append(f"† is not by {end}" if quantity.shares else "† is infinite")
    if fell := rows["text"].str.endswith("*").any():
        notes.append("* marks where most reach the target but fall back below it")
    if rows["extinct"].any():
        notes.append(
            f"In some cells replicates go extinct: up to {percentage(rows['extinct'].max())}"
        )
    across = Groups(selection.axis_title("x", x), selection.names(x), cells=True)
    upward = Groups(selection.axis_title("y", y), selection.names(y), needs=0.15, cells=True)
    widest, lines = max(rows["text"], key=width_of), []
    for procedure in (one for one in procedures if one in set(rows["procedure"])):
        own, line = rows[rows["procedure"] == procedure], []
        words: dict[str, Any] = {"heading": selection.look(procedure).label}
        details = selection.objectives(rows, procedure)
        for place, title in enumerate(selection.titles(panels)):
            some, shape = own[own["panel"] == place], (len(y.values), len(x.values))
            arrays = (
                np.full(shape, np.nan),
                np.full(shape, False),
                np.full(shape, "–", dtype=object),
            )
            for array, column in zip(arrays, ("shade", "failing", "text"), strict=True):
                array[some["y"], some["x"]] = some[column]
            mark = Cells(*arrays, widest, steps, "Not met, or falls back" if fell else "Not met")
            line.append(Panel(x=across, y=upward, mark=mark, title=title, details=details, **words))
        lines.append(line)
    if not panels.key:  # with no third setting, the procedures stand side by side
        lines = [[panel for (panel,) in lines]]
    what = quantity.label if name == PROBABILITY else f"Median {uncapitalised(quantity.label)}"
    title = ": ".join(filter(None, (selection.subpopulation_title(stock), what)))
    cell = max(width_of(widest, SMALL) + 0.03, min(max(map(width_of, across.names)), 0.6) + 0.06)
    least = max(len(x.values) * cell, 1.0) if len(x.values) * cell < 5.5 else 1.7
    over = listed(setting_phrase(one.key) for one in (x, y, panels) if one.key)
    rounded = "The probability is rounded down, and is of the objective nearest to failing"
    columns = [quantity.columns[1], "met", *["delay_replicates", "fell_back"] * quantity.is_delay]
    return Drawing(
        caption=sentences(f"{title}, over {over}", *notes, rounded if name == PROBABILITY else ""),
        data=lambda: selection.data(rows, columns),
        draw=selection.chart(
            [[line] for line in lines], sentences(*notes), title, least=least, height=2
        ),
    )
