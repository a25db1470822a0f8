"""Telling the user why they wait."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mse.messages import Message, status, tell, warning

_TITLES = {"operating": "the operating model", "cla": "the CLA", "assessment": "the assessment"}
_UNSAVED = (
    "Compiled code cannot be saved, so each run will compile again. To avoid that, set the "
    "environment variable NUMBA_CACHE_DIR to a folder that you can write to."
)


@functools.cache
def _tell_once(message: Message) -> None:
    """Many kernels are compiled under one title."""
    tell(message)


def tell_compiling(function: Callable[..., Any], *, saved: bool) -> None:
    title = _TITLES.get(Path(inspect.getfile(function)).parent.name, "numerical code")
    if not saved:
        tell_unsaved()
    later = " It is saved, so later runs skip this." if saved else ""
    _tell_once(status(f"Compiling {title}.{later}", code="compiling"))


def tell_unsaved() -> None:
    _tell_once(warning(_UNSAVED))
