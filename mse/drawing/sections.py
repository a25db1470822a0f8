"""A report is a list of sections, which the terminal and the HTML page both show."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mse.drawing.text_table import text_table
from mse.drawing.words import NO_BREAK

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100  # of the terminal's lines
VERDICTS = ("not met", "borderline", "just met", "met")  # by grade
_NARROWEST = (WIDTH, 40, 30, 24, 18)  # to which a column is wrapped, each tried in turn


@dataclass(frozen=True)
class ReportSection:
    """A title, a table of text, and a note on how to read it.

    Attributes:
        name: What a link to it uses.
        table: A cell may have several lines. A no-break space joins what must not be parted.
        verdicts: The columns whose cells end in one of VERDICTS, and are shaded by it.
        alarms: The columns in which anything but "0%" must not be missed.
        labels: How many of the first columns say whose a row is.
    """

    name: str
    title: str
    table: pd.DataFrame
    note: str = ""
    verdicts: Collection[str] = ()
    alarms: Collection[str] = ()
    labels: int = 1

    def rows(self) -> list[list[tuple[str, str]]]:
        """Each cell's text, and its class on the page."""
        heads = list(self.table.columns)
        return [
            [(text, self._class(head, text)) for head, text in zip(heads, row, strict=True)]
            for row in self.table.to_numpy().tolist()
        ]

    def _class(self, head: str, text: str) -> str:
        if head in self.alarms:
            return "" if text in ("0%", "–") else "grade0"
        if head in self.verdicts:
            plain = text.replace(NO_BREAK, " ")
            return next((f"grade{i}" for i, end in enumerate(VERDICTS) if plain.endswith(end)), "")
        return ""

    def __str__(self) -> str:
        """As R prints a wide table: in parts, each of which starts with the labels."""
        columns = [
            [str(head), *cells]
            for head, cells in zip(self.table.columns, self.table.to_numpy().T, strict=True)
        ]
        if self.labels > 1:  # the first names a group of rows, and is written once for it
            columns[0][1:] = [b * (a != b) for a, b in itertools.pairwise(columns[0])]
        parts = [columns[: self.labels]]
        for column in columns[self.labels :]:
            if parts[-1][self.labels :] and _width([*parts[-1], column], _NARROWEST[-1]) > WIDTH:
                parts.append(columns[: self.labels])
            parts[-1].append(column)
        tables = "\n\n".join(map(_fitted, parts))
        return "\n".join(filter(None, (f"{self.title}:", tables, filled(self.note, "  "))))


def filled(text: str, indent: str = "") -> str:
    """A paragraph, in lines for the terminal."""
    return textwrap.indent("\n".join(_wrapped(text, WIDTH - len(indent))), indent)


def _wrapped(text: str, width: int) -> list[str]:
    text = re.sub(" [≥≤] ", lambda sign: sign[0].replace(" ", NO_BREAK), text)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    lines = (line for part in text.split("\n") for line in wrapper.wrap(part))
    return [line.replace(NO_BREAK, " ") for line in lines] or [""]


def _in_lines(column: Sequence[str], most: int) -> list[list[str]]:
    """A column's cells as lines. Its heading is no wider than they are, if it can help it."""
    cells = [_wrapped(text, most) for text in column[1:]]
    widest = max((len(line) for cell in cells for line in cell), default=0)
    return [_wrapped(column[0], max(widest, most // 3)), *cells]


def _width(columns: Sequence[Sequence[str]], most: int) -> int:
    lines = (itertools.chain(*_in_lines(column, most)) for column in columns)
    return sum(2 + max(map(len, own)) for own in lines)


def _fitted(columns: Sequence[Sequence[str]]) -> str:
    most = next((most for most in _NARROWEST if _width(columns, most) <= WIDTH), _NARROWEST[-1])
    heads, *rows = zip(*(_in_lines(column, most) for column in columns), strict=True)
    depth = max(map(len, heads))
    lines = list(zip(*([""] * (depth - len(head)) + head for head in heads), strict=True))
    lines += [line for row in rows for line in itertools.zip_longest(*row, fillvalue="")]
    return textwrap.indent(text_table(lines, left=range(len(columns))), "  ")
