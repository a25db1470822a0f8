"""The look that every figure shares, and how a figure is saved."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from mse.files.disk import drafted

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LINE_STYLES = ("-", (0, (4, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)), (0, (8, 2)))
GREY = "#666666"

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "text.parse_math": False,  # users' names stay text, dollar signs and all
    "svg.hashsalt": "mse",
}


def house_style() -> AbstractContextManager[None]:
    """Draw and save figures inside this context. It leaves the user's own settings alone."""
    return matplotlib.rc_context(_SETTINGS)


def new_figure(width: float = 7.0, height: float = 4.0) -> Figure:
    """An empty figure, sized in inches, that needs no screen."""
    return Figure(figsize=(width, height), layout="constrained")


class _PlainLog(LogFormatter):
    """Labels the ticks that Matplotlib would on a logarithmic axis, but as ordinary numbers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.10g}" if super().__call__(x, pos) else ""


def _plain_log_labels(figure: Figure) -> None:
    """Matplotlib writes them in its markup for mathematics, which the house style leaves raw."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(_PlainLog())
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(_PlainLog())


def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """Write `name.png` and `name.svg` into `folder`, and return the PNG's path."""
    _plain_log_labels(figure)
    with drafted(folder / f"{name}.png") as draft:
        figure.savefig(draft, format="png", dpi=200)
    figure.set_layout_engine("none")  # keep the layout just found, which is most of the cost
    with drafted(folder / f"{name}.svg") as draft:
        figure.savefig(draft, format="svg", metadata={"Date": None})
    return folder / f"{name}.png"
