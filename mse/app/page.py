"""The page and its parts, as HTML in which users' text stays text."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from htmltools import HTMLDependency
from shiny import ui

from mse._version import __version__
from mse.app import form
from mse.reporting.page import templates_in

STATIC = Path(__file__).parent / "static"

_templates = templates_in(Path(__file__).parent / "templates")
_templates.globals.update(form=form, version=__version__)


def part(template: str, **content: Any) -> str:
    """A filled template."""
    return _templates.get_template(template).render(**content)


def page() -> ui.TagList:
    """The whole page, with the worked example in its form and no answer yet."""
    head = ui.head_content(ui.HTML(part("head.html")))
    # The page shows its own progress. This takes the place of Shiny's, whose script is inline.
    no_spinners = HTMLDependency("shiny-busy-indicators", "999")
    return ui.TagList(head, no_spinners, ui.HTML(part("page.html")))
