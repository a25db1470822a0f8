"""Drawing the figures of a demographic result into a folder."""

from __future__ import annotations

import importlib
import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.drawing.style import house_style, new_figure, save_figure


def panels(count: int, columns: int, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, filled row by row. `height` is that of a row, in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(7.0 if columns > 1 else 5.0, height * rows + 0.4)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def draw(result: Any, folder: Path) -> list[Path]:
    """Write each figure as PNG and SVG, and return their paths."""
    figures = importlib.import_module(f"mse.demography.figures.{result.analysis}").figures
    with house_style():
        pngs = [save_figure(figure, folder, name) for name, figure in figures(result)]
    return [path for png in pngs for path in (png, png.with_suffix(".svg"))]
