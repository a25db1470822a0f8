"""The parts of the page, as HTML in which users' text stays text."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mse._version import __version__
from mse.app import form, wording
from mse.drawing.page import templates_in


def _unbroken(text: str) -> str:
    """So that no line ends between a number and its per cent sign."""
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


_templates = templates_in(Path(__file__).parent / "templates")
_templates.globals.update(form=form, version=__version__)
_templates.filters.update(remark=wording.remark, unplaced=wording.unplaced, unbroken=_unbroken)


def part(template: str, **content: Any) -> str:
    """A filled template."""
    return _templates.get_template(template).render(**content)
