"""Fitting users' names into the room that a figure has for them. Widths are in inches."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from matplotlib import font_manager, rcParams

from mse.errors import InputError
from mse.messages import Option, tell, warning

FONT = "DejaVu Sans"  # which comes with matplotlib, so figures are the same everywhere
SIZE, SMALL = 8.0, 8.0 * 0.833  # points: what matplotlib's "medium" and "small" are by default
LINE = 0.105  # the inches that a line of small print needs
BOLD = 0.85  # of the room, which bold letters may take when they are measured as plain ones
# Journals ask for the first of each group. The others were made with letters of the same widths.
_TWINS = (
    ("Arial", "Helvetica", "Liberation Sans", "Arimo", "Nimbus Sans"),
    ("Times New Roman", "Times", "Liberation Serif", "Tinos", "Nimbus Roman"),
)


@functools.cache
def _fonts() -> dict[str, str]:
    """The file of each installed family's plain face."""
    plain = (f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400))
    return {
        font.name: font.fname
        for font in sorted(plain, key=lambda font: (font.name, font.fname))
        if not re.match(r"last ?resort|\.|cm[a-z]+10|.*emoji", font.name, re.IGNORECASE)
    }


def installed_font(name: str) -> str:
    """The family of that name; or with a warning, one that was made to stand in for it."""
    families = {family.lower(): family for family in _fonts()}
    if name.lower() in families:
        return families[name.lower()]
    for twins in _TWINS:
        present = [twin for twin in twins if twin in _fonts()]
        if present and name.lower() in map(str.lower, twins):
            text = f"{name} is not installed. {present[0]}, which has its widths, is used instead."
            tell(warning(text, place=(Option("font"),), code="font-replaced"))
            return present[0]
    raise InputError(
        f"'{name}' is not installed. Choose from: {', '.join(_fonts())}.", place=(Option("font"),)
    )


@functools.cache
def _glyph_in(first: str, character: str) -> tuple[str, float] | None:
    for family in (first, FONT, *_fonts()):
        with suppress(KeyError, OSError, RuntimeError):  # it has gone, or cannot be scaled
            file = _fonts()[family]
            if family in (first, FONT):  # the very face that matplotlib will draw with
                file = font_manager.findfont(font_manager.FontProperties(family=[family]))
            font = font_manager.get_font(file)
            if font.get_char_index(ord(character)):
                font.set_size(100, 72)
                return family, font.load_char(ord(character)).linearHoriAdvance / 65536 / 100
    return None


def _glyph(character: str) -> tuple[str, float] | None:
    """A family that has the character, and its width as a share of the font's size."""
    return _glyph_in(rcParams["font.family"][0], character)


@functools.lru_cache(4096)
def _ems(family: str, text: str) -> float:
    lines = ((_glyph_in(family, character) for character in line) for line in text.split("\n"))
    return max(sum(glyph[1] for glyph in line if glyph) for line in lines)


def other_families(text: str) -> list[str]:
    """The installed fonts that supply what the usual one lacks, such as Chinese or Thai."""
    glyphs = (_glyph(character) for character in set(text) if not character.isascii())
    return sorted({glyph[0] for glyph in glyphs if glyph} - {*rcParams["font.family"]})


def printable(text: str) -> str:
    """One line, without control characters. A character that no font has is given by number."""
    kept = (c for c in " ".join(text.split()) if not unicodedata.category(c).startswith("C"))
    return "".join(c if _glyph(c) else f"[U+{ord(c):04X}]" for c in kept)


def height_of(text: str, size: float = SIZE) -> float:
    return (text.count("\n") + 1) * size * 1.2 / 72 if text else 0.0


def width_of(text: str, size: float = SIZE) -> float:
    """The width of the longest line, at `size` points."""
    return _ems(rcParams["font.family"][0], text) * size / 72


def _fitting(text: str, width: float, size: float) -> int:
    """How many of the first characters fit."""
    family = rcParams["font.family"][0]
    for count, character in enumerate(text):
        width -= _ems(family, character) * size / 72
        if width < -1e-9:
            return count
    return len(text)


def shortened(text: str, width: float, size: float) -> str:
    """One line that fits. The middle goes, as names tend to differ at their ends."""
    text = printable(text)
    if width_of(text, size) <= width:
        return text
    half = (width - width_of("…", size)) / 2
    head, tail = _fitting(text, half, size), _fitting(text[::-1], half, size)
    return f"{text[:head]}…{text[len(text) - tail :]}"


def wrapped(text: str, width: float, size: float = SIZE, lines: int = 99) -> str:
    """At most `lines` lines that fit, broken between words where possible."""
    rest, done = printable(text), list[str]()
    while len(done) < lines - 1 and (count := max(_fitting(rest, width, size), 1)) < len(rest):
        breaks = [m.end() for m in re.finditer(r" |(?<=[a-z])[._-]", rest[: count + 1])]
        cut = max((at for at in breaks if at <= count or rest[count] == " "), default=count)
        done.append(rest[:cut].rstrip())
        rest = rest[cut:].lstrip()
    return "\n".join([*done, shortened(rest, width, size)])


def distinct(names: Sequence[str], width: float, size: float = SIZE, lines: int = 1) -> list[str]:
    """Each name made to fit. Those that would then read alike are numbered in order."""
    labels = [wrapped(name, width, size, lines) for name in names]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else wrapped(f"({number}) {name}", width, size, lines)
        for number, (label, name) in enumerate(zip(labels, names, strict=True), 1)
    ]
