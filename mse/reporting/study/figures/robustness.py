"""Each change against the base case."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, objective_lines, width_of
from mse.reporting.study.design import Design
from mse.reporting.study.figures import intervals
from mse.reporting.study.figures.drawing import NO_BYCATCH, Drawing, Look, looks, sheets
from mse.reporting.study.figures.intervals import Scale, quantiles
from mse.reporting.study.figures.sheet import MARGIN, WIDTH, FigureSheet, columns, text_height
from mse.reporting.study.grading import MARKS
from mse.reporting.words import probability_text, sentences

_MOST_PROCEDURES = 3  # in one figure
_MOST_CHANGES = 40


def drawings(design: Design) -> Iterator[Drawing]:
    """Nothing if the study has no `[vary]` or `[[scenario]]`."""
    if len(design.changes) == 1:
        return
    series = design.by_change()
    kept = np.arange(len(series.scenarios))
    if len(kept) > _MOST_CHANGES + 1:
        final = design.summary(["final_status_q05"], series.scenarios)["final_status_q05"]
        lowest = np.fmin.reduce(final[1:, design.shown], axis=2).mean(axis=1)
        kept = np.sort([0, *(1 + np.argsort(lowest, kind="stable")[:_MOST_CHANGES])])
    scenarios, labels = [series.scenarios[i] for i in kept], [series.labels[i] for i in kept]
    whole = intervals.outcomes(design, scenarios) | design.weakest(scenarios)
    left_out = f"Of {len(series.scenarios) - 1:,} changes, these {len(kept) - 1} end lowest"
    for ending, procedures, stock in sheets(design, _MOST_PROCEDURES):
        summary = {name: values[:, [0, *procedures], stock] for name, values in whole.items()}
        if np.isnan(summary["met"]).all():
            continue
        label = design.subpopulation_label(stock)
        note = sentences(
            design.holding(None),
            left_out if len(kept) < len(series.scenarios) else "",
            "Beside each row is the probability of meeting the objective (of several, the nearest "
            "to failing); ? marks a verdict within Monte Carlo error",
            intervals.reading_note(design.replicates, summary),
            "The thin coloured line is the median of the base case",
        )
        scales = {name: values[:, :, stock] for name, values in whole.items()}
        aims = design.objectives_of(procedures, scenarios)
        yield Drawing(
            name=f"robustness{ending}",
            caption=sentences(
                label,
                "Final status and recovery delay under each change to the base case",
                "A hollow marker is a scenario in which the procedure fails its objective",
            ),
            draw=functools.partial(
                _draw, summary, scales, looks(design, procedures), aims, labels, note, label
            ),
        )


def _key() -> list[tuple[Line2D, str]]:
    marker: dict[str, Any] = {"color": "black", "marker": "o", "ms": 4.5, "mew": 0.8, "ls": ""}
    return [
        (Line2D([], [], **marker), "Objective met"),
        (Line2D([], [], **marker, mfc="white"), "Not met"),
        NO_BYCATCH.key(),
    ]


def _verdicts(own: dict[str, Floats]) -> list[str]:
    return [
        "" if np.isnan(grade) else f"{probability_text(chance, required, 3)}{MARKS[int(grade)]}"
        for chance, required, grade in zip(
            own["probability"], own["required"], own["grade"], strict=True
        )
    ]


def _draw(
    summary: dict[str, Floats],
    everyone: dict[str, Floats],
    procedures: list[Look],
    objectives: list[list[str]],
    labels: list[str],
    note: str,
    title: str,
) -> Figure:
    """`summary` is change × procedure, from the run without bycatch. `everyone` sets the scales."""
    count = len(labels)
    lines, size = (2, 7.5) if count <= 12 else (1, 7)
    names = distinct(labels, 2.3 if len(procedures) < 3 else 2.0, size, lines)
    left = MARGIN + 0.1 + max(width_of(name, size) for name in names)
    lefts, width = columns(left, len(procedures), 0.52, right=0.52)
    titles = distinct([look.label for look in procedures], width * 0.88, 8, 2)
    aims = [objective_lines(own, width + 0.4, 6.5, 4) for own in objectives]
    under = 0.05 + max(text_height(aim, 6.5) for aim in aims)
    head = 0.1 + under + max(text_height(title, 8) for title in titles)
    height = count * (0.28 if lines == 2 else 0.135)
    sheet = FigureSheet(head + 2 * (height + 0.5), note, _key(), title)
    rows = np.arange(count, dtype=float)
    status = Scale.of_status(
        np.append(quantiles(everyone, "final_status"), everyone["final_level"]),
        width,
        upright=False,
    )
    delay = Scale.of_delay(
        quantiles(everyone, "recovery_delay"), everyone["never_recovered"], width, upright=False
    )
    tiers = (
        (status, quantiles(summary, "final_status"), intervals.STATUS_LABEL),
        (delay, quantiles(summary, "recovery_delay"), intervals.DELAY_LABEL),
    )
    for tier, (scale, values, name) in enumerate(tiers):
        top = head + tier * (height + 0.5)
        sheet.text((left + WIDTH) / 2, top + height + 0.29, name)
        for index, look in enumerate(procedures, 1):
            axes = sheet.panel(lefts[index - 1], top, width, height)
            intervals.stripe(axes, count, upright=False)
            axes.axvline(min(values[1, 0, index], scale.never), color=look.colour, lw=0.5)
            failed = summary["met"][:, index] == 0
            scale.draw(axes, rows, values[..., index], look, size=4, hollow=failed)
            own = {name: column[:, index] for name, column in summary.items()}
            if scale is status:
                axes.plot(values[1, :, 0], rows, **NO_BYCATCH.points(3))
                scale.draw_levels(axes, rows, own["final_level"], 0.5)
                scale.mark_extinctions(axes, rows, own)
                edge = lefts[index - 1]
                heading = {"ha": "left", "va": "bottom", "ma": "left"}
                sheet.text(edge, top - under, titles[index - 1], weight="bold", **heading)
                sheet.text(edge, top - under + 0.02, aims[index - 1], ha="left", va="top", size=6.5)
                for row, verdict in enumerate(_verdicts(own)):
                    middle = top + (row + 0.5) * height / count
                    sheet.text(edge + width + 0.02, middle, verdict, ha="left", size=6)
            else:
                scale.write_shares(axes, rows, own["never_recovered"])
                scale.mark_falls(axes, rows, own)
            scale.apply(axes)
            axes.set(yticks=[], ylim=(count - 0.5, -0.5))
        for row, label in enumerate(names):
            sheet.text(
                left - 0.06, top + (row + 0.5) * height / count, label, ha="right", size=size
            )
    return sheet.figure
