"""The look that every figure shares, and how a figure is saved."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure, SubFigure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from mse.drawing.lettering import FONT, installed_font, other_families
from mse.errors import InputError
from mse.files.disk import drafted
from mse.messages import File, Option

if TYPE_CHECKING:
    import pandas as pd

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LINE_STYLES = ("-", (0, (4, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)), (0, (8, 2)))
GREY = "#666666"

_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0}
_LEAST_WIDTH = 7.0  # millimetres for each point of the font's size
_MOST_WIDTH = 600.0  # millimetres
_ENDINGS: dict[str, dict[str, Any]] = {
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
    ".png": {"pil_kwargs": {"compress_level": 4}},  # twice as quick as 6, and barely larger
    ".tif": {"pil_kwargs": {"compression": "tiff_lzw"}},
    ".tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
}
_SETTINGS: dict[Any, Any] = {
    "font.family": [FONT, "sans-serif"],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "text.parse_math": False,  # users' names stay text, dollar signs and all
    "savefig.dpi": 300,
    "svg.hashsalt": "mse",
    "svg.fonttype": "none",  # text that can be searched and edited
    "pdf.fonttype": 42,  # likewise; and journals refuse the default, Type 3
}


@dataclass(frozen=True, kw_only=True)
class Format:
    """A figure's width in inches, and its lettering in points. Its height follows its content."""

    width: float = 170 / 25.4
    font: str = FONT
    font_size: float = 8.0

    @classmethod
    def chosen(cls, width: str, font: str | None, font_size: float) -> Format:
        """From a user's choices, in which the width has its unit: "85mm"."""
        found = re.fullmatch(r"\s*(\d+\.?\d*)\s*(mm|cm|in)\s*", str(width).lower())
        if not found:
            cause = f"'{width}' is not a width with its unit, such as 85mm, 17cm or 3.5in"
            raise InputError(cause, place=(Option("width"),))
        if not (isinstance(font_size, int | float) and 4 <= font_size <= 40):
            cause = f"should be from 4 to 40 points, not {font_size!r}"
            raise InputError(cause, place=(Option("font_size"),))
        inches, least = float(found[1]) / _PER_INCH[found[2]], _LEAST_WIDTH * font_size
        if not least <= round(inches * 25.4, 6) <= _MOST_WIDTH:
            cause = f"with letters of {font_size:g} points, give {least:g}mm to {_MOST_WIDTH:g}mm"
            raise InputError(f"{cause}, not {width}", place=(Option("width"),))
        return cls(width=inches, font=installed_font(font or FONT), font_size=float(font_size))

    def settings(self) -> dict[str, Any]:
        """Matplotlib's, with finer lines than its own, as suits print."""
        size = self.font_size
        settings = {
            "font.family": list(dict.fromkeys([self.font, FONT, "sans-serif"])),
            "font.size": size,
            "axes.titlesize": size,
            "axes.linewidth": 0.6,
            "axes.formatter.useoffset": False,
        }
        for tick in ("xtick.major", "ytick.major"):
            settings |= {f"{tick}.size": 0.3 * size, f"{tick}.pad": 0.3 * size}
            settings[f"{tick}.width"] = 0.6
        return settings


_in_force: ContextVar[dict[str, Any] | None] = ContextVar("style", default=None)


@contextmanager
def _styled(settings: dict[Any, Any]) -> Iterator[None]:
    if _in_force.get() is settings:
        yield
        return
    token = _in_force.set(settings)
    try:
        with matplotlib.rc_context():
            matplotlib.rcdefaults()  # or a user's matplotlibrc could change a figure, or break it
            matplotlib.rcParams.update(settings)
            yield
    finally:
        _in_force.reset(token)


@contextmanager
def house_style(format: Format | None = None) -> Iterator[None]:
    """Make figures inside this context. It neither uses nor alters the user's own settings."""
    with _styled(_SETTINGS | format.settings() if format else _SETTINGS):
        yield


def give_fonts(figure: Figure | SubFigure) -> None:
    """Add to each text the fonts that have the letters which the usual one lacks."""
    for text in figure.findobj(Text):
        if others := other_families(text.get_text()):
            text.set_fontfamily([*matplotlib.rcParams["font.family"], *others])
            text.set_fontweight("normal")  # they may have no bold


class HouseFigure(Figure):
    """A figure that keeps the style it was made in, wherever it is later shown or saved.

    Matplotlib makes ticks, and reads the settings for a file, only when it comes to draw.

    Attributes:
        caption, data: For a view of results, its caption and the numbers that it plots.
    """

    caption = ""
    data: pd.DataFrame | None = None

    def __init__(self, **options: Any) -> None:
        self._style = _in_force.get() or _SETTINGS
        with _styled(self._style):
            super().__init__(**options)

    def draw(self, renderer: Any) -> None:
        with _styled(self._style):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled(self._style):
            self.finish()
            super().savefig(*arguments, **options)

    def finish(self) -> None:
        """Give each text the fonts that it needs, and logarithmic axes ordinary numbers."""
        give_fonts(self)
        for axis in (axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter(_PlainLog())
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(_PlainLog())

    def settle(self, dpi: float) -> None:
        """Lay it out for good. While it has a layout engine, each saving draws it twice."""
        with _styled(self._style):
            if engine := self.get_layout_engine():
                self.finish()
                self.set_dpi(dpi)
                engine.execute(self)
                self.set_layout_engine(None)

    def _repr_png_(self) -> bytes:
        """A notebook shows it as a picture, although pyplot does not know of it."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


class _PlainLog(LogFormatter):
    """Labels the ticks that Matplotlib would, without the markup that the style leaves raw."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.10g}" if super().__call__(x, pos) else ""


def new_figure(width: float = 7.0, height: float = 4.0) -> HouseFigure:
    """An empty figure, sized in inches, that needs no screen."""
    return HouseFigure(figsize=(width, height), layout="constrained")


def check_ending(path: Path) -> None:
    """Refuse a name that does not say which kind of picture to write."""
    if path.suffix.lower() not in _ENDINGS:
        cause = f"a figure's name should end in one of {', '.join(_ENDINGS)}"
        raise InputError(cause, place=(File(str(path)),))


def write_figure(figure: Figure, path: Path, dpi: float, *, guarded: bool = True) -> None:
    """Write the kind of file that `path` ends in, whole or not at all."""
    check_ending(path)
    ending = path.suffix.lower()
    with drafted(path, guarded=guarded) as draft:
        figure.savefig(draft, format=ending[1:], dpi=dpi, **_ENDINGS[ending])


def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """Write `name.png` and `name.svg` into `folder`, and return the PNG's path."""
    if isinstance(figure, HouseFigure):
        figure.settle(200)
    write_figure(figure, folder / f"{name}.png", 200)
    write_figure(figure, folder / f"{name}.svg", 200)
    return folder / f"{name}.png"
