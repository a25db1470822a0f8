"""Writing a report as one HTML file that needs nothing else, not even a network."""

from __future__ import annotations

import base64
import functools
import math
from pathlib import Path
from typing import Any

import jinja2

from mse._version import __version__
from mse.files.disk import write_atomically

_MEDIA_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}


def embedded(image: Path) -> str:
    """A PNG or SVG file as a `data:` address. Templates have it as the filter `embedded`."""
    content = base64.b64encode(image.read_bytes()).decode("ascii")
    return f"data:{_MEDIA_TYPES[image.suffix]};base64,{content}"


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits, or all the whole ones. Templates have it as a filter."""
    if value is None or math.isnan(value):
        return "–"
    if value == 0 or math.isinf(value):
        return f"{value + 0:g}"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


@functools.cache
def templates_in(folder: Path) -> jinja2.Environment:
    """The templates of a folder, which escape all that they are given."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(embedded=embedded, number=number)
    return templates


def rendered(template: str, **content: Any) -> str:
    """A template filled in, with all that it is given escaped."""
    templates = templates_in(Path(__file__).parent / "templates")
    return templates.get_template(template).render(version=__version__, **content)


def write_page(path: Path, template: str, *, title: str, **content: Any) -> Path:
    """Fill a template that extends `base.html`, and put the page at `path` whole or not at all."""
    page = rendered(template, title=title, **content)
    write_atomically(path, page.encode())
    return path
