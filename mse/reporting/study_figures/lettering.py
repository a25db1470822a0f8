"""Fitting users' names into the room that a figure has for them. Widths are in inches."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from matplotlib import font_manager

FONT = "DejaVu Sans"  # which comes with matplotlib, so figures are the same everywhere
_SETTING_NAMES = {
    "population.initial_status": "Initial status (share of K)",
    "population.max_growth_rate": "Maximum growth rate",
    "population.history_years": "Years of past bycatch",
    "survey.bias": "Survey bias",
    "survey.cv": "Survey CV",
    "survey.interval": "Years between surveys",
    "bycatch.bias": "Bycatch bias",
    "bycatch.cv": "Bycatch CV",
}


def setting_name(key: str) -> str:
    return _SETTING_NAMES.get(key, key)


@functools.cache
def _advance(character: str) -> float | None:
    """A character's width as a share of the font's size, or None if the font lacks it."""
    font = font_manager.get_font(font_manager.findfont(FONT))
    if not font.get_char_index(ord(character)):
        return None
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


def printable(text: str) -> str:
    """One line, without control characters. A character that the font lacks is given by number."""
    kept = (c for c in " ".join(text.split()) if not unicodedata.category(c).startswith("C"))
    return "".join(c if _advance(c) is not None else f"[U+{ord(c):04X}]" for c in kept)


def width_of(text: str, size: float) -> float:
    """The width of the longest line, at `size` points."""
    return max(sum(_advance(c) or 0.0 for c in line) for line in text.split("\n")) * size / 72


def _fitting(text: str, width: float, size: float) -> int:
    """How many of the first characters fit."""
    for count, character in enumerate(text):
        width -= width_of(character, size)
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


def wrapped(text: str, width: float, size: float, lines: int = 99) -> str:
    """At most `lines` lines that fit, broken between words where possible."""
    rest, done = printable(text), list[str]()
    while len(done) < lines - 1 and (count := max(_fitting(rest, width, size), 1)) < len(rest):
        breaks = [m.end() for m in re.finditer(r" |(?<=[a-z])[._]", rest[: count + 1])]
        cut = max((at for at in breaks if at <= count or rest[count] == " "), default=count)
        done.append(rest[:cut].rstrip())
        rest = rest[cut:].lstrip()
    return "\n".join([*done, shortened(rest, width, size)])


def distinct(names: Sequence[str], width: float, size: float, lines: int = 1) -> list[str]:
    """Each name made to fit. Those that would then read alike are numbered in order."""
    labels = [wrapped(name, width, size, lines) for name in names]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else wrapped(f"({number}) {name}", width, size, lines)
        for number, (label, name) in enumerate(zip(labels, names, strict=True), 1)
    ]
