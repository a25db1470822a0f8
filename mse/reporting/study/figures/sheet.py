"""A figure's frame: a key at the top, a note at the foot, and panels placed in inches between.

Matplotlib's own layout engines would take half the time of drawing, and shrink the panels to
nothing beside a long name.
"""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.reporting.lettering import distinct, width_of, wrapped

WIDTH = 7.0
MARGIN = 0.08
_KEY_SIZE, _KEY_HANDLE, _NOTE_SIZE = 8, 0.55, 7


def text_height(text: str, size: float) -> float:
    return (text.count("\n") + 1) * size * 1.25 / 72 if text else 0.0


class _Figure(Figure):
    """A notebook shows it as a picture, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


class FigureSheet:
    """Positions are in inches, from the left edge and down from the top of the body."""

    def __init__(
        self, body: float, note: str, key: Sequence[tuple[Artist, str]] = (), title: str = ""
    ) -> None:
        room = WIDTH - 2 * MARGIN
        note = wrapped(note, room - 0.1, _NOTE_SIZE, 8)
        labels = distinct([label for _, label in key], room / 2 - _KEY_HANDLE, _KEY_SIZE)
        widest = max((width_of(label, _KEY_SIZE) for label in labels), default=0.0)
        rows = math.ceil(len(key) / max(room // (widest + _KEY_HANDLE - 0.1), 1))
        heading = 0.22 if title else 0.0
        self._top = MARGIN + heading + rows * 0.165
        self._height = self._top + body + text_height(note, _NOTE_SIZE) + MARGIN
        self.figure: Figure = _Figure(figsize=(WIDTH, self._height))
        self.figure.set_layout_engine("none")
        self.text(MARGIN, body, note, size=_NOTE_SIZE, ha="left", va="top", color="#444444")
        self.text(MARGIN, MARGIN - self._top, title, size=9, weight="bold", ha="left", va="top")
        if key:
            legend = self.figure.legend(
                [handle for handle, _ in key],
                ["-"] * len(key),
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - (heading + 0.02) / self._height),
                ncols=math.ceil(len(key) / rows),
                fontsize=_KEY_SIZE,
                borderaxespad=0.1,
                columnspacing=1.2,
                handlelength=2.2,
                handletextpad=0.4,
                labelspacing=0.4,
            )
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(label)  # given directly, a name that starts with _ would be dropped

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = 1 - (self._top + top + height) / self._height
        axes = self.figure.add_axes((left / WIDTH, bottom, width / WIDTH, height / self._height))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)  # it has none, and placing it would measure every tick
        return axes

    def text(self, left: float, top: float, text: str, **style: object) -> None:
        """Text, centred on the place unless `style` says otherwise."""
        place = (left / WIDTH, 1 - (self._top + top) / self._height)
        self.figure.text(*place, text).set(**{"ha": "center", "va": "center", **style})

    def side_label(self, left: float, top: float, height: float, text: str) -> None:
        """The label of a vertical axis that starts at `top`."""
        self.text(left, top + height / 2, text, rotation=90)


def columns(left: float, count: int, gap: float, right: float = 0.15) -> tuple[list[float], float]:
    """The left edges of `count` equal panels that fill the sheet from `left`, and their width."""
    width = (WIDTH - right - left - gap * (count - 1)) / count
    return [left + index * (width + gap) for index in range(count)], width
