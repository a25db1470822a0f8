"""Tables for a terminal."""

from __future__ import annotations

from collections.abc import Container, Sequence

from mse.drawing.encoding import printable


def text_table(rows: Sequence[Sequence[str]], *, left: Container[int] = (0,)) -> str:
    """Lines of aligned cells: the columns numbered in `left` to the left, the rest to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            (cell.ljust if i in left else cell.rjust)(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
