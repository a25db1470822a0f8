"""Recovery delay and final status for each procedure: Winship & Hammond's Fig. 12."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.numerics.arrays import Floats
from mse.reporting.lettering import distinct, width_of
from mse.reporting.study.design import Design, pages
from mse.reporting.study.figures import intervals
from mse.reporting.study.figures.drawing import Drawing, Look, looks, spread
from mse.reporting.study.figures.intervals import Scale, quantiles
from mse.reporting.study.figures.sheet import MARGIN, WIDTH, FigureSheet, columns
from mse.reporting.words import sentences, setting_name, setting_phrase

Summary = dict[str, Floats]  # group × procedure, for one subpopulation
_MOST_PROCEDURES = 10  # in one figure
_MOST_POINTS = 80  # across a panel
_MOST_ROWS = 30


def drawings(design: Design) -> Iterator[Drawing]:
    """Against initial status; failing that, against the grid's first setting or by scenario."""
    series = design.by_initial_status()
    if series is None:
        series = design.along(design.crossed[0]) if design.crossed else design.by_change()
    for ending, page in pages(design.shown, _MOST_PROCEDURES):
        procedures, count = sorted({0, *page}), len(series.scenarios)
        if series.key is None:
            kept = list(range(count)) if count * len(procedures) <= _MOST_ROWS else [0]
            by = "by scenario" if len(kept) > 1 else "in the base case"
            held = design.holding(None) if len(kept) > 1 else design.holding()
        else:
            kept = spread(count, _MOST_POINTS // len(procedures))
            by = f"against {setting_phrase(series.key)}"
            thinned = f"{len(kept)} of {count:,} values are shown" if len(kept) < count else ""
            held = sentences(design.holding(series.key), thinned)
        whole = intervals.outcomes(design, [series.scenarios[i] for i in kept], "recovery_year_q95")
        stocks = {
            design.subpopulation_label(stock): {
                k: v[:, procedures, stock] for k, v in whole.items()
            }
            for stock in design.shown_subpopulations
        }
        note = sentences(
            held,
            _start_note(design, list(stocks.values())),
            intervals.reading_note(design.replicates, *stocks.values()),
        )
        labels = [series.labels[i] for i in kept]
        shared = (stocks, looks(design, procedures), labels, note)
        yield Drawing(
            name=f"recovery-delay{ending}",
            caption=f"Recovery delay and final status {by}. The delay is how many years later a "
            "population first reaches the target status than the same replicate does without "
            "bycatch. It is zero for a population that starts at the target, whatever follows. "
            "“Never” means not by the end of the run.",
            draw=functools.partial(_in_rows, *shared)
            if series.key is None
            else functools.partial(_against_setting, *shared, setting_name(series.key)),
        )


def _start_note(design: Design, summaries: list[Summary]) -> str:
    """Where replicates start if no setting says so, and why there may be no delay to see."""
    starts = np.array([summary["start_status"] for summary in summaries])
    ends = dict.fromkeys(f"{end:.2f}" for end in (np.nanmin(starts), np.nanmax(starts)))
    years = np.array([summary["recovery_year_q95"] for summary in summaries])
    return sentences(
        "" if design.states_initial_status else f"The median initial status is {' to '.join(ends)}",
        ""
        if (years > 0).any()
        else "Nearly all replicates start at or above the target, so have no delay",
    )


def _offsets(count: int, step: float) -> Floats:
    return (np.arange(count) - (count - 1) / 2) * step


def _fill(
    panels: tuple[Axes, Axes],
    summary: Summary,
    procedures: list[Look],
    centres: Floats,
    offsets: Floats,
    length: float,
    *,
    upright: bool,
    joined: bool = False,
) -> None:
    delays, statuses = quantiles(summary, "recovery_delay"), quantiles(summary, "final_status")
    never, levels = summary["never_recovered"], summary["final_level"]
    delay = Scale.of_delay(delays, never, length, upright=upright)
    status = Scale.of_status(np.append(statuses, levels), length, upright=upright)
    for axes, scale, values in zip(panels, (delay, status), (delays, statuses), strict=True):
        for index, look in enumerate(procedures):
            scale.draw(axes, centres + offsets[index], values[..., index], look, joined=joined)
        scale.apply(axes)
        if not joined:
            intervals.stripe(axes, len(centres), upright=upright)
    places, judged = np.add.outer(centres, offsets), slice(len(procedures) > 1, None)
    delay.write_shares(panels[0], places, never)
    delay.mark_falls(panels[0], places, summary)
    status.mark_extinctions(panels[1], places, summary)
    half = np.diff(offsets).min(initial=1.0) / 2
    status.draw_levels(panels[1], places[:, judged], levels[:, judged], half)


def _positions(labels: list[str], procedures: int, width: float) -> tuple[Floats, float, bool]:
    """Where each group stands, the step between its points, and whether that is a true scale.

    It is, unless the values are not numbers, or the points would stray far from them or not fit.
    """
    try:
        values = np.array([float(label) for label in labels])
    except ValueError:
        values = np.zeros(2)
    gap = np.diff(values).min()
    inch = (np.ptp(values) + gap) / width
    if gap > 0 and procedures <= 7 and gap >= max(0.085 * (procedures + 1), 0.35) * inch:
        return values, 0.085 * inch, True
    return np.arange(len(labels), dtype=float), min(0.86 / procedures, 0.15), False


def _against_setting(
    stocks: dict[str, Summary], procedures: list[Look], labels: list[str], note: str, setting: str
) -> Figure:
    left, height, gap = 0.62, 2.0 if len(stocks) == 1 else 1.35, 0.12
    width = WIDTH - left - 0.15
    centres, step, to_scale = _positions(labels, len(procedures), width)
    slot = np.diff(centres).min()
    marked = spread(len(labels), 14)
    ticks = distinct([labels[i] for i in marked], width / len(marked) - 0.03, 7.5, 2)
    block = 2 * height + gap + (0.3 if len(stocks) > 1 else 0.08)
    body = block * len(stocks) + 0.5 + 0.12 * any("\n" in tick for tick in ticks)
    sheet = FigureSheet(body, note, [look.key(joined=to_scale) for look in procedures])
    for number, (title, summary) in enumerate(stocks.items()):
        tops = [(number + 1) * block - height - lift for lift in (height + gap, 0)]
        panels = (
            sheet.panel(left, tops[0], width, height),
            sheet.panel(left, tops[1], width, height),
        )
        offsets = _offsets(len(procedures), step)
        _fill(panels, summary, procedures, centres, offsets, height, upright=True, joined=to_scale)
        names = (intervals.DELAY_LABEL, intervals.STATUS_LABEL)
        for axes, top, name in zip(panels, tops, names, strict=True):
            axes.set_xlim(centres[0] - slot / 2, centres[-1] + slot / 2)
            axes.set_xticks(centres[marked], ticks)
            axes.tick_params(labelbottom=axes is panels[1] and number == len(stocks) - 1)
            sheet.side_label(0.15, top, height, name if height > 1.5 else name.replace(" (", "\n("))
        sheet.text(left, tops[0] - 0.1, title, ha="left", weight="bold")
    sheet.text(left + width / 2, body - 0.18, setting)
    return sheet.figure


def _in_rows(
    stocks: dict[str, Summary], procedures: list[Look], labels: list[str], note: str
) -> Figure:
    """A group of rows for each scenario; or, with only one, a labelled row for each procedure."""
    alone = len(labels) == 1
    names = distinct([look.label for look in procedures] if alone else labels, 1.9, 7.5, 2)
    left = MARGIN + 0.1 + max(width_of(name, 7.5) for name in names)
    lefts, width = columns(left, 2, 0.25)
    row = 0.3 if alone else 0.16 if len(stocks) == 1 else 0.11
    height = max(
        len(labels) * max(len(procedures) * row + 0.08, 0.3), 1.4 if len(stocks) == 1 else 0.8
    )
    block = height + (0.5 if len(stocks) > 1 else 0.3)
    body = block * len(stocks) + 0.25
    sheet = FigureSheet(body, note, [] if alone else [look.key() for look in procedures])
    centres = np.arange(len(labels), dtype=float)
    offsets = _offsets(len(procedures), 0.86 / len(procedures))
    for number, (title, summary) in enumerate(stocks.items()):
        top = (number + 1) * block - height - 0.22
        panels = (
            sheet.panel(lefts[0], top, width, height),
            sheet.panel(lefts[1], top, width, height),
        )
        _fill(panels, summary, procedures, centres, offsets, width, upright=False)
        panels[0].set_yticks(offsets if alone else centres, names)
        panels[1].set_yticks([])
        for axes in panels:
            axes.set_ylim(len(labels) - 0.5, -0.5)
        sheet.text(left, top - 0.1, title, ha="left", weight="bold")
    for edge, name in zip(lefts, (intervals.DELAY_LABEL, intervals.STATUS_LABEL), strict=True):
        sheet.text(edge + width / 2, body - 0.17, name)
    return sheet.figure
