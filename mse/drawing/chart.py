"""A chart: panels in rows, with a key above and a note below, at any width.

Matplotlib's constrained layout places everything. What it cannot do is done here, from rough
estimates of size: to wrap panels and words that would not fit, and to choose the height. Lengths
are inches for letters of 8 points, so a chart with larger letters is planned as a narrower one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from mse.drawing.lettering import BOLD, SIZE, SMALL, distinct, height_of, width_of, wrapped
from mse.drawing.scales import Groups, Ruler, Scale
from mse.drawing.style import Format, HouseFigure

_PAD = 0.045  # on each side of a panel
_HANDLE = 0.46  # of an entry in the key, besides its words


@dataclass(frozen=True)
class Pen:
    """What a mark draws with. A mark that needs explaining adds itself to the `key`."""

    axes: Axes
    x: Ruler
    y: Ruler
    key: dict[str, Artist]
    enlarged: float

    def line(self, x: Any, y: Any, **style: Any) -> None:
        self.axes.add_artist(Line2D(x, y, **style)).set_in_layout(False)

    def explain(self, label: str, **style: Any) -> None:
        if label not in self.key:
            self.key[label] = Line2D([], [], **style)

    def moved(self, transform: Any, right: float, up: float) -> Any:
        """A transform, and then so many inches further."""
        inches = self.axes.figure.dpi_scale_trans
        return transform + ScaledTranslation(right * self.enlarged, up * self.enlarged, inches)

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        """Small print, by default centred. The layout leaves no room for it, unless told to."""
        usual: dict[str, Any] = {
            "size": "small",
            "ha": "center",
            "va": "center",
            "in_layout": False,
        }
        self.axes.text(x, y, text, **usual | style)


@dataclass(frozen=True, kw_only=True)
class Panel:
    """Neighbours write a shared axis, label or heading only once.

    Attributes:
        heading, details: In bold, with lines of small print under it.
        title: In plain letters, just above the panel.
        beside: The inches that its mark writes in, to its right.
    """

    x: Scale | Groups
    y: Scale | Groups
    mark: Callable[[Pen], None] | None
    heading: str = ""
    details: Sequence[str] = ()
    title: str = ""
    beside: float = 0.0


Grid = Sequence[Sequence[Panel]]  # by row and column


@dataclass
class _Cell:
    """A panel in its place, with the words that it writes."""

    panel: Panel
    y: Ruler
    x_ticks: bool  # whether they are labelled
    y_ticks: bool
    title: str = ""
    details: str = ""
    heading: str = ""
    x_label: tuple[str, float] = ("", 0.5)  # with where it is centred, along the panel
    y_label: tuple[str, float] = ("", 0.5)
    indent: float = 0.0  # for the widest ticks of its column, so that their labels line up

    @property
    def margin(self) -> float:
        label = self.y_label[0] and height_of(self.y_label[0]) + 0.06
        return self.indent + (label or 0) + self.panel.beside + 2 * _PAD + 0.09

    @property
    def head(self) -> float:
        heights = height_of(self.title), height_of(self.details, SMALL), height_of(self.heading)
        return sum(height + 0.02 for height in heights if height) + 0.04 * any(heights)


def _runs(cells: Sequence[_Cell], key: Callable[[_Cell], Any]) -> Iterator[list[_Cell]]:
    """The runs of neighbours that have the same, where that is anything."""
    return (list(run) for same, run in itertools.groupby(cells, key) if same)


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Called with a `Format`, it gives a figure. It holds only plain data, so a worker can draw it.

    Attributes:
        grids: One under another. One that is too wide is cut into blocks of fewer columns.
        height, least: A panel's usual height, and its least width.
        unit: So many columns belong together, and are parted only if they must be.
        note: The facts without which the figure could mislead.
    """

    grids: Sequence[Grid]
    height: float = 1.5
    least: float = 1.15
    unit: int = 1
    key: Sequence[tuple[str, dict[str, Any]]] = ()
    title: str = ""
    note: str = ""

    def __call__(self, format: Format) -> HouseFigure:
        figure = HouseFigure(figsize=(format.width, 1))
        figure.set_layout_engine("constrained", w_pad=_PAD, h_pad=_PAD, wspace=0, hspace=0)
        enlarged = format.font_size / SIZE
        figure.set_figheight(enlarged * self._draw(figure, format.width / enlarged, enlarged))
        return figure

    def draw_into(self, figure: Figure | SubFigure, format: Format) -> None:
        """Fill part of a user's figure, whose size is not ours to choose."""
        enlarged = format.font_size / SIZE
        room, high = (size / figure.dpi / enlarged for size in figure.bbox.size)
        lines, _ = self._planned(room, 1.0)
        words = sum(max(cell.head for cell in line) + 0.3 for line in lines) + 0.45
        words += height_of(wrapped(self.note, 0.95 * room, SMALL), SMALL)
        stretch = (high - words) / sum(line[0].y.inches for line in lines)
        self._draw(figure, room, enlarged, max(stretch, 0.3))

    def _blocks(self, across: int) -> Iterator[Grid]:
        for grid in self.grids:
            count = len(grid[0])
            whole = count if across >= self.unit else self.unit
            unit = self.unit if across >= self.unit else 1
            step = unit * math.ceil(whole / unit / math.ceil(whole / unit / (across // unit)))
            for start in range(0, count, whole):
                for first in range(start, start + whole, step):
                    yield [row[first : min(first + step, start + whole)] for row in grid]

    def _lines(self, across: int, room: float, stretch: float) -> list[list[_Cell]]:
        """The panels in lines of at most `across`, with their upright axes labelled."""
        lines, rulers = [], {}
        usual = self.height * (1.25 if across == 1 and room > 4.5 else 1)
        for block in self._blocks(across):
            for row, under in itertools.zip_longest(block, block[1:]):
                inches = stretch * max(panel.y.length(room, usual) for panel in row)
                line = []
                for place, panel in enumerate(row):
                    if (panel.y, inches) not in rulers:
                        rulers[panel.y, inches] = panel.y.ruler(inches, room, upright=True)
                    x_ticks = under is None or under[place].x is not panel.x
                    y_ticks = place == 0 or row[place - 1].y is not panel.y
                    line.append(_Cell(panel, rulers[panel.y, inches], x_ticks, y_ticks))
                lines.append(line)
        for column in _columns(lines):
            ticks = (text for cell in column if cell.y_ticks for text in cell.y.labels)
            indent = max(map(width_of, ticks), default=0)
            for cell in column:
                cell.indent = indent
            for run in _runs(column, lambda cell: cell.y_ticks and cell.panel.y.label):
                length = sum(cell.y.inches for cell in run) + 0.2
                label = _label(run[0].panel.y.label, length)
                run[(len(run) - 1) // 2].y_label = label, 0.5 if len(run) % 2 else -0.1
        return lines

    def _planned(self, room: float, stretch: float) -> tuple[list[list[_Cell]], float]:
        """As many panels in a line as will fit, and the width that each then has."""
        for across in range(max(len(grid[0]) for grid in self.grids), 0, -1):
            lines = self._lines(across, room, stretch)
            margins = [max(cell.margin for cell in column) for column in _columns(lines)]
            width = (room - sum(margins)) / len(margins)
            if width >= self.least:
                break
        width = max(width, 0.4)
        for above, line, below in zip([[], *lines], lines, [*lines[1:], []], strict=False):
            _head(line, above, width)
            labels = {cell.panel.x.label for cell in line}
            repeated = len(below) >= len(line) and labels == {cell.panel.x.label for cell in below}
            for run in _runs([] if repeated else line, lambda cell: cell.panel.x.label):
                label = _label(run[0].panel.x.label, len(run) * width + 0.1)
                run[(len(run) - 1) // 2].x_label = label, 0.5 if len(run) % 2 else 1.04
        return lines, width

    def _draw(
        self, figure: Figure | SubFigure, room: float, enlarged: float, stretch: float = 1.0
    ) -> float:
        """Returns the height that it needs."""
        lines, width = self._planned(room, stretch)
        heights = [line[0].y.inches for line in lines]
        places = figure.add_gridspec(len(lines), max(map(len, lines)), height_ratios=heights)
        key: dict[str, Artist] = {}
        needed = sum(heights)
        for row, line in enumerate(lines):
            foot = 0.0
            for column, cell in enumerate(line):
                x = cell.panel.x.ruler(width, room, upright=False)
                pen = Pen(figure.add_subplot(places[row, column]), x, cell.y, key, enlarged)
                _frame(pen, cell)
                if cell.panel.mark:
                    cell.panel.mark(pen)
                ticks = max(map(height_of, x.labels), default=0) if cell.x_ticks else 0
                label = cell.x_label[0] and height_of(cell.x_label[0]) + 0.05
                foot = max(foot, ticks + (label or 0))
            needed += max(cell.head for cell in line) + foot + 2 * _PAD + 0.05
        entries = [(label, Line2D([], [], **style)) for label, style in self.key]
        note = wrapped(self.note, 0.97 * room - 2 * _PAD, SMALL)
        if note:
            figure.supxlabel(note, x=_PAD / room, ha="left", size="small", color="#333333")
            needed += height_of(note, SMALL) + 2 * _PAD
        return needed + _legend(figure, self.title, [*entries, *key.items()], room)


def _label(text: str, inches: float) -> str:
    """An axis's label, broken before its unit if it must be broken."""
    name, bracket, unit = text.partition(" (")
    if bracket and width_of(text) > inches >= max(width_of(name), width_of(bracket + unit)):
        return f"{wrapped(name, inches)}\n{wrapped(bracket + unit, inches)}"
    return wrapped(text, inches, lines=3)


def _columns(lines: Sequence[Sequence[_Cell]]) -> list[list[_Cell]]:
    return [[cell for cell in column if cell] for column in itertools.zip_longest(*lines)]


def _heading(cell: _Cell) -> list[str]:
    return [cell.panel.heading, *cell.panel.details] if cell.panel.heading else []


def _head(line: Sequence[_Cell], above: Sequence[_Cell], width: float) -> None:
    """Give a line its titles. A heading spans the panels that share it and its upright axis."""
    continued = [*map(_heading, line)] == [*map(_heading, above[: len(line)])]
    titles = [cell.panel.title for cell in line]
    shared = all(not cell.x_ticks for cell in above)
    if any(titles) and not (shared and titles == [cell.panel.title for cell in above]):
        titles = [wrapped(title, width + 0.08, lines=3) for title in titles]
        for cell, title in zip(line, titles, strict=True):
            cell.title = title
    for first, *others in _runs([] if continued else line, _heading):
        spanned = itertools.takewhile(lambda cell: not cell.y_ticks, others)
        span = (1 + len(list(spanned))) * (width + first.panel.beside)
        first.details = "\n".join(wrapped(text, span, SMALL, 3) for text in first.panel.details)
        first.heading = wrapped(first.panel.heading, BOLD * span, lines=2)
    for part in ("title", "details", "heading"):  # blank lines keep the panels' words level
        texts = [getattr(cell, part) for cell in line]
        for cell, text in zip(line, texts, strict=True) if any(texts) else ():
            missing = max(one.count("\n") for one in texts) - text.count("\n")
            setattr(cell, part, "\n" * missing + (text or " "))


def _frame(pen: Pen, cell: _Cell) -> None:
    """A panel's ticks, bands, stripes, labels and titles."""
    axes = pen.axes
    for ruler, axis, shade, labelled in (
        (pen.x, axes.xaxis, axes.axvspan, cell.x_ticks),
        (pen.y, axes.yaxis, axes.axhspan, cell.y_ticks),
    ):
        unmarked = not labelled and ruler.places is not None and axis is axes.yaxis
        axis.set_ticks([] if unmarked else ruler.ticks, ruler.labels if labelled else [])
        for ends in ruler.bands.values():
            shade(*ends, color="#e4e4e4", lw=0, zorder=0.6, in_layout=False)
        if ruler.striped and ruler.places is not None:
            for place in ruler.places[1::2]:
                shade(place - 0.5, place + 0.5, color="#f5f5f5", lw=0, zorder=0.5, in_layout=False)
    axes.set(xlim=pen.x.limits, ylim=pen.y.limits)
    axes.set_xlabel(cell.x_label[0])
    axes.set_ylabel(cell.y_label[0])
    left = pen.moved(axes.transAxes, -cell.indent - 0.12, 0)
    under = pen.moved(axes.transAxes, 0, -max(map(height_of, pen.x.labels), default=0) - 0.1)
    axes.xaxis.set_label_coords(cell.x_label[1], 0, under)
    axes.yaxis.set_label_coords(0, cell.y_label[1], left)
    up = 0.03
    heads: list[tuple[str, float, float, dict[str, Any]]] = [
        (cell.title, 0.5, SIZE, {"size": "medium"}),
        (cell.details, 0, SMALL, {"ha": "left"}),
        (cell.heading, 0, SIZE, {"size": "medium", "ha": "left", "weight": "bold"}),
    ]
    # A title that stands for a whole column goes above the heading of its first panel.
    for text, x, size, style in heads if cell.x_ticks else [*heads[1:], heads[0]]:
        if text.strip():
            pen.text(
                x,
                1,
                text.lstrip(),
                va="bottom",
                transform=pen.moved(axes.transAxes, 0, up),
                **style,
            )
        if text:
            up += height_of(text, size) + 0.02
    # The layout would widen a panel's margin for a heading that spans its neighbours. So it is
    # told only of a blank title, which stands as high as the heading does.
    axes.set_title(" " if cell.head else "", y=1, pad=72 * pen.enlarged * max(up - 0.08, 0))


def _legend(
    figure: Figure | SubFigure, title: str, entries: Sequence[tuple[str, Artist]], room: float
) -> float:
    """The title and the key, in as many columns as fit. Returns the height that they take."""
    room -= 2 * _PAD
    title = wrapped(title, BOLD * room, lines=3)
    if not entries:
        if title:
            figure.suptitle(title, x=_PAD / room, ha="left", size="medium", weight="bold")
        return height_of(title) + 2 * _PAD * bool(title)
    labels = distinct([label for label, _ in entries], min(room - _HANDLE, 2.7))
    widths = [width_of(label) + _HANDLE for label in labels]
    rows = 1 if sum(widths) <= room else math.ceil(len(labels) / max(room // max(widths), 1))
    legend = figure.legend(
        [handle for _, handle in entries],
        ["-"] * len(entries),
        loc="outside upper left" if title else "outside upper center",
        ncols=math.ceil(len(labels) / rows),
        title=title or None,
        title_fontproperties={"weight": "bold"},
        alignment="left",
        borderpad=0,
        borderaxespad=0.4,
        columnspacing=1.2,
        handlelength=2.2,
        handletextpad=0.4,
        labelspacing=0.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a name that starts with _ would be dropped
    return height_of(title) + 0.16 * rows + 2 * _PAD
