"""Writing a report as one HTML file that needs nothing else, not even a network."""

from __future__ import annotations

import base64
import functools
from pathlib import Path
from typing import Any

import jinja2

from mse._version import __version__
from mse.drawing.words import number
from mse.files.disk import write_atomically

_MEDIA_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}


def embedded(image: Path) -> str:
    """A PNG or SVG file as a `data:` address. Templates have it as the filter `embedded`."""
    content = base64.b64encode(image.read_bytes()).decode("ascii")
    return f"data:{_MEDIA_TYPES[image.suffix]};base64,{content}"


@functools.cache
def templates_in(folder: Path) -> jinja2.Environment:
    """The templates of a folder, and `base.html`. They escape all that they are given."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, Path(__file__).parent / "templates"]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(embedded=embedded, number=number)
    return templates


def rendered(template: Path, **content: Any) -> str:
    """A template filled in, with all that it is given escaped."""
    found = templates_in(template.parent).get_template(template.name)
    return found.render(version=__version__, **content)


def write_page(path: Path, template: Path, *, title: str, **content: Any) -> Path:
    """Fill a template that extends `base.html`, and put the page at `path` whole or not at all."""
    page = rendered(template, title=title, **content)
    write_atomically(path, page.encode())
    return path
