"""The figures that some results can give, and the choices for each, as plain text."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.messages import Option

if TYPE_CHECKING:
    from mse.drawing.views import View

_ORDER = ("x", "y", "panels", "hold", "show", "procedure", "subpopulation", "label")


def _line(name: str, options: Sequence[str]) -> str:
    start = f"  {name:<17} "
    return textwrap.fill(
        "; ".join(options),
        98,
        initial_indent=start,
        subsequent_indent=" " * 20,
        break_long_words=False,
        break_on_hyphens=False,
    )


def listing(views: Sequence[View]) -> str:
    """Figures of one kind differ only in their choices, so they are listed together."""
    kinds = defaultdict(list)
    for view in views:
        kinds[view.kind].append(view)
    lines: list[str] = []
    values: dict[str, list[str]] = {}
    for own in kinds.values():
        choices = own[0].choices()
        own[0].make(choices)
        lines.append(", ".join(view.name for view in own))
        for name in _ORDER:
            options = choices.offered.get(name, [])
            if options and (name != "subpopulation" or len(options) > 1):
                lines.append(_line(str(Option(name)), options))
        values |= choices.holdable
    if values:
        lines += ["", "Values to hold, as in --hold SETTING=VALUE"]
        lines += [_line(key, options) for key, options in values.items()]
    return "\n".join(lines)
