"""The look of each procedure, which is the same in every figure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.path import Path

from mse.drawing.style import COLOURS, GREY, LINE_STYLES, MARKERS

TARGET_LINE: dict[str, Any] = {"color": "black", "lw": 0.7, "ls": (0, (5, 3)), "zorder": 1.5}
_FOR_EVEN_AREA = {"*": 1.4, "D": 0.85, "P": 1.15, "X": 1.15}


@dataclass(frozen=True)
class ProcedureLook:
    label: str
    colour: str
    marker: str
    line: Any

    @classmethod
    def of(cls, label: str, place: int | None) -> ProcedureLook:
        """The look for a place in the study file. The run without bycatch has no place."""
        if place is None:
            return cls(label, GREY, "x", (0, (1, 1.5)))
        return cls(
            label,
            COLOURS[place % len(COLOURS)],
            MARKERS[place % len(MARKERS)],
            LINE_STYLES[place % len(LINE_STYLES)],
        )

    def points(self, size: float = 4.5) -> dict[str, Any]:
        """Arguments for `plot` that give markers alone."""
        size *= _FOR_EVEN_AREA.get(self.marker, 1.0)
        return {"color": self.colour, "marker": self.marker, "ms": size, "mew": 0.8, "ls": ""}

    def key(self, *, joined: bool = False) -> tuple[Line2D, str]:
        """An entry for a legend."""
        style = self.points()
        if joined:
            style |= {"ls": self.line, "lw": 1.0}
        return Line2D([], [], **style), self.label


UNFISHED = ProcedureLook.of("No bycatch", None)


def arrowhead(right: int, up: int, colour: str) -> dict[str, Any]:
    """Arguments for `plot` that give two open strokes, as no procedure's marker is."""
    barbs = [(-right - 0.6 * side * up, -up - 0.6 * side * right) for side in (-1, 1)]
    strokes = Path([barbs[0], (0, 0), barbs[1]])
    return {"marker": strokes, "ms": 7, "mew": 0.9, "mfc": "none", "color": colour, "ls": ""}
